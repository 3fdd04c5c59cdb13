"""From a form to the calls that fit a model and question it."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import bayeslife
from bayeslife._app.calls import Call, Variable
from bayeslife._app.form import Form, parsed
from bayeslife._app.kept import Kept, digest
from bayeslife._app.source import Source
from bayeslife._app.stresses import Stress, formula_of, stresses_of
from bayeslife._data.views import table_behind
from bayeslife._decisions.fleet import has_survivors
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families import family_named
from bayeslife._report.phrases import Level
from bayeslife._report.questions import QUESTIONS, Query

SEED = 1


def level_of(form: Form) -> Level:
    return Level.of(form.percentage("level", "Credible level (%)") or 0.95, form["bound"] or None)


def arguments_of(query: Query, form: Form, kind: str = "") -> dict[str, Any] | None:
    """Return what a question's boxes hold, or None until those that it needs are filled in."""
    values: dict[str, Any] = {}
    for one in (one for one in query.inputs if not one.kinds or kind in one.kinds):
        readers: dict[str, Any] = {"number": form.number, "percent": form.percentage}
        readers |= {"numbers": form.numbers, "text": lambda name, _: form[name]}
        value = (
            readers[one.takes](one.name, one.label)
            if one.takes in readers
            else form[one.name] == "on"
        )
        if value is False or value in (None, "", []):
            if one.hint is None:
                return None
        else:
            values[one.keyword] = value
    if "counts" in values and "ages" not in values:
        values["ages"] = [0] * len(values["counts"])
    return values


class Analysis:
    """A form's data and model. Whatever is costly is worked out once, and then `kept`."""

    def __init__(self, form: Form, kept: Kept, source: Source | None = None) -> None:
        self.form, self.kept, self.source = form, kept, source or Source(form, kept)

    def changed(self, controls: dict[str, str]) -> Analysis:
        """Return the analysis of the same data under other controls of the model."""
        return Analysis(self.form.changed(controls | {"method": ""}), self.kept, self.source)

    @cached_property
    def data(self) -> Any:
        if not self.source.saved:
            return self.source.read()
        return (
            getattr(self.fit, "history", None)
            or getattr(self.fit, "readings", None)
            or self.fit.data
        )

    @property
    def kind(self) -> str:
        """The kind of data, by which the page chooses its controls and questions."""
        table = table_behind(self.data)
        return "chart" if table._account and table._account.timing else str(table._kind)

    @cached_property
    def stresses(self) -> list[Stress]:
        frame = table_behind(self.data)._covariates
        if self.source.saved:  # only its model's own count, and a schedule's are not in the data
            predictor = self.fit._conditional.spec.predictor
            frame = predictor and predictor.frame[predictor.variables]
        key = digest(self.source.key, "stresses")
        found: list[Stress] = self.kept.data.made(key, lambda: stresses_of(frame, self.kind))
        return found

    # The fit.

    def _prior(self, family: str) -> Any:
        """Return `prior=` from the boxes of ranges and the named prior."""
        form = self.form
        stated: dict[str, Any] = form.assignments("prior", "Other priors", "rate = Gamma(1, 0)")
        if self.kind == "readings":
            return stated or None
        if shape := form.pair("shape", "The shape"):
            own = family_named(family).shape
            stated[own.name if own else "shape"] = Call("bl.priors.between", *shape)
        if (life := form.pair("life", "The life")) and self.kind != "repairs":
            stated[form["life_name"] or "b10"] = Call("bl.priors.between", *life)
        if stated and form["preset"]:
            raise ArgumentError("Give ranges, or choose a named prior, but not both.")
        return stated or form["preset"] or None

    def _excluded(self) -> dict[str, list[str]] | None:
        excluded: dict[str, list[str]] = {}
        for pair in filter(str.strip, self.form["exclude"].split(";")):
            name, _, value = pair.partition("=")
            excluded.setdefault(name.strip(), []).append(value.strip())
        return excluded or None

    def fitting(self, method: str = "auto") -> Call:
        """Return the call that fits the model to the script's `data`."""
        form, family = self.form, self.form["family"] or "weibull"
        fixed = form.assignments("fixed", "Fixed values", "shape = 2")
        shared = {
            "prior": self._prior("weibull" if self.kind == "repairs" else family),
            "fixed": {name: parsed(text, "Fixed values") for name, text in fixed.items()} or None,
            "formula": formula_of(form, self.stresses),
        }

        def call(path: str, first: Any, boxes: tuple[str, ...], **own: Any) -> Call:
            given = shared | {name: form[name] or None for name in boxes} | own
            return Call(path, Variable("data"), first, **given, method=method, seed=SEED)

        if self.kind == "repairs":
            return call("bl.repairable.fit", form["process"] or "power_law", ("group", "repair"))
        if self.kind != "readings":
            boxes = ("group", "shape_formula", "effect", "missing")
            return call("bl.fit", family, boxes, exclude=self._excluded())
        if (limit := form.number("limit", "Limit")) is None:
            raise ArgumentError("Give the “Limit”, under Model: the reading that means failure.")
        own = ("model", "clock", "transform")
        return call("bl.degradation.fit", limit, own, exclude=self._excluded())

    def key(self, method: str) -> str:
        """Return a digest of all that a fit depends on."""
        return digest(self.source.key, "" if self.source.saved else str(self.fitting(method)))

    @property
    def method(self) -> str:
        """NUTS, if it was asked for and has finished; else the quickest."""
        sampled = self.form["method"] == "nuts" and not self.source.saved
        return "nuts" if sampled and self.key("nuts") in self.kept.fits else "auto"

    @cached_property
    def fit(self) -> Any:
        def fitted() -> Any:
            return self._opened() if self.source.saved else self.fitting().run(data=self.data)

        return self.kept.fits.made(self.key(self.method), fitted)

    def _opened(self) -> Any:
        """Return an uploaded saved fit, through a temporary file since `load` takes only a path."""
        assert self.source.upload is not None
        with tempfile.TemporaryDirectory(prefix="bayeslife-") as folder:
            (path := Path(folder, "fit.nc")).write_bytes(self.source.upload.content)
            try:
                return bayeslife.load(path)
            except DataError as error:
                raise DataError(str(error).replace(str(path), self.source.upload.name)) from None

    # The condition of use, and the questions.

    @cached_property
    def levels_in_use(self) -> dict[str, Any]:
        """The levels that are given for the model's covariates; None for those that are not."""
        predictor, given = self.fit._conditional.spec.predictor, {}
        numeric = {one.name for one in self.stresses if one.numeric}
        for name in predictor.variables if predictor else ():
            box = f"use:{name}"
            value = self.form.number(box, f"{name} in use") if name in numeric else self.form[box]
            if value not in (None, "") or name != predictor.group:
                given[name] = None if value == "" else value
        return given

    @cached_property
    def placing(self) -> Call | None:
        """The call that gives the answers in use, or for a new group; None while a level lacks."""
        spec, given = self.fit._conditional.spec, self.levels_in_use
        if not spec.predictor or None in given.values():
            return None
        unseen = spec.n_groups and spec.predictor.group not in given
        return Call("fit.new_group" if unseen and self.kind != "repairs" else "fit.at", **given)

    @cached_property
    def use(self) -> Any:
        if self.placing is None:
            return self.fit
        placing, key = self.placing, digest(self.key(self.method), str(self.placing))
        return self.kept.fits.made(key, lambda: placing.run(fit=self.fit))

    def comparing(self) -> Call | None:
        """Return the call that compares the column chosen, or else the model's first of labels."""
        predictor = self.fit._conditional.spec.predictor
        labels = [
            one.name
            for one in self.stresses
            if one.comparable and predictor and one.name in predictor.variables
            if one.name == self.form["versus"]
            or one.name not in (*predictor.numeric, predictor.group)
        ]
        if not (
            column := self.form["versus"]
            if self.form["versus"] in labels
            else next(iter(labels), "")
        ):
            return None
        others = {name: value for name, value in self.levels_in_use.items() if name != column}
        return Call("fit.versus", column, **others)

    def questions(self) -> Iterator[tuple[str, Query]]:
        return ((name, query) for name, query in QUESTIONS.items() if self.kind in query.kinds)

    def asking(self, query: Query) -> Call | None:
        """Return a question's call, once its boxes are filled in."""
        if (values := arguments_of(query, self.form, self.kind)) is None:
            return None
        if "top" in values:
            values["level"] = float(level_of(self.form))
        on_record = query.of_the_fleet and "ages" not in values
        in_use = self.kind != "readings" and has_survivors(self.use._conditional)
        return Call(f"{'fit' if on_record and not in_use else 'use'}.{query.method}", **values)
