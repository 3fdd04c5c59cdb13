"""From a form to the calls that fit a model and question it, and the script that repeats them."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import bayeslife
from bayeslife._app.calls import Call, Variable, written
from bayeslife._app.data import Source
from bayeslife._app.form import Form
from bayeslife._decisions.fleet import has_survivors
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families import family_named
from bayeslife._report.questions import QUESTIONS, Input

SEED = 1
RELATIONSHIPS = {
    "linear": "{}",
    "arrhenius": "arrhenius({})",
    "arrhenius, from kelvin": "arrhenius({} - 273.15)",
    "arrhenius, from Fahrenheit": "arrhenius(({} - 32) / 1.8)",
    "arrhenius, surely Celsius": "arrhenius(I({}))",
    "eyring": "eyring({})",
    "eyring, from kelvin": "eyring({} - 273.15)",
    "inverse power": "inverse_power({})",
}


def kind_of(data: Any) -> str:
    """Return the kind of data by which the page chooses its controls and questions."""
    return "chart" if data._account and data._account.timing else str(data.kind)


class Analysis:
    def __init__(self, form: Form) -> None:
        self.form, self.source = form, Source(form)

    def _prior(self, family: str) -> Any:
        form, stated = self.form, {}
        if shape := form.pair("shape", "The shape"):
            own = family_named(family).shape
            stated[own.name if own else "shape"] = Call("bl.priors.between", *shape)
        if (life := form.pair("life", "The life")) and self.source.kind != "repairs":
            stated[form["life_name"] or "b10"] = Call("bl.priors.between", *life)
        if stated and form["preset"]:
            raise ArgumentError("Give ranges, or choose a named prior, but not both.")
        return stated or form["preset"] or None

    def fitting(self, method: str = "auto") -> Call:
        form = self.form
        formula: Any = None
        if stress := form["stress"]:
            name = stress if stress.isidentifier() else f"`{stress}`"
            formula = RELATIONSHIPS.get(form["relationship"], "{}").format(name)
        formula = form.by_name("formula") or form["formula"] or formula
        if self.source.kind == "readings":
            if (limit := form.number("limit", "Limit")) is None:
                raise ArgumentError(
                    "Give the “Limit”, under Model: the reading that means failure."
                )
            chosen = {name: form[name] or None for name in ("model", "clock", "transform")}
            exclude = self._of_lives_alone()["exclude"]
            return Call(
                "bl.degradation.fit",
                Variable("data"),
                limit=limit,
                **chosen,
                formula=formula,
                exclude=exclude,
                method=method,
                seed=SEED,
            )
        repairs = self.source.kind == "repairs"
        model = (form["process"] or "power_law") if repairs else (form["family"] or "weibull")
        return Call(
            "bl.repairable.fit" if repairs else "bl.fit",
            Variable("data"),
            model,
            prior=self._prior("weibull" if repairs else model),
            formula=formula,
            group=form["group"] or None,
            **({"repair": form["repair"] or None} if repairs else self._of_lives_alone()),
            method=method,
            seed=SEED,
        )

    def _of_lives_alone(self) -> dict[str, Any]:
        given = {name: self.form[name] or None for name in ("shape_formula", "effect", "missing")}
        excluded: dict[str, list[str]] = {}
        for pair in filter(str.strip, self.form["exclude"].split(";")):
            name, _, value = pair.partition("=")
            excluded.setdefault(name.strip(), []).append(value.strip())
        return given | {"exclude": excluded or None}

    @property
    def needs_sampling(self) -> bool:
        """Only NUTS takes a pooled model, which is too slow to wait for in a request."""
        return bool(self.form["group"]) and not self.source.saved and self.source.kind != "readings"

    def key(self, method: str) -> str:
        """All that a fit depends on."""
        upload = self.source.upload
        calls = "" if self.source.saved else f"{self.source.call} {self.fitting(method)}"
        return hashlib.sha256(calls.encode() + (upload.content if upload else b"")).hexdigest()

    def opened(self) -> Any:
        """The library opens only files, so a saved fit is on disk for that moment."""
        assert self.source.upload is not None
        with tempfile.TemporaryDirectory(prefix="bayeslife-") as folder:
            (path := Path(folder, "fit.nc")).write_bytes(self.source.upload.content)
            try:
                return bayeslife.load(path)
            except DataError as error:
                raise DataError(str(error).replace(str(path), self.source.upload.name)) from None

    def condition(self, fit: Any) -> dict[str, Any]:
        """Return the condition of use: one value, or NAME = VALUE for each covariate."""
        predictor = fit._conditional.spec.predictor
        if not (predictor and predictor.names and self.form["use"]):
            return {}
        given = self.form.by_name("use") or {predictor.variables[0]: self.form["use"]}
        numeric = {name.casefold() for name in predictor.numeric}
        return {
            name: Form({"use": text}).number("use", "In use")
            if name.casefold() in numeric
            else text
            for name, text in given.items()
        }

    def placing(self, fit: Any) -> Call | None:
        """The call that gives the answers at that condition, or for a new group."""
        condition, spec = self.condition(fit), fit._conditional.spec
        if not (condition or (spec.n_groups and not spec.coefficients)):
            return None
        path = "fit.new_group" if spec.n_groups and hasattr(fit, "new_group") else "fit.at"
        return Call(path, **condition)

    def calls(self, fit: Any, use: Any) -> Iterator[tuple[str, Callable[[], Call | None]]]:
        """Yield each question's name, and what makes its call once its boxes are filled in."""
        kind, in_use = kind_of(fit._conditional.spec.data), has_survivors(use._conditional)
        for name, query in QUESTIONS.items():
            if kind in query.kinds:
                asked = "fit" if query.of_the_fleet and not (in_use and use is not fit) else "use"
                inputs = [one for one in query.inputs if kind in (one.kinds or query.kinds)]
                yield name, partial(self._call, f"{asked}.{query.method}", inputs)

    def _call(self, path: str, inputs: list[Input]) -> Call | None:
        values: dict[str, Any] = {}
        for one in inputs:
            value = (
                self.form[one.name] == "on" or None
                if one.tick
                else self.form.number(one.name, one.label)
            )
            if value is None and one.hint is None:
                return None
            if one.percent and value is not None and not 0 < value < 100:
                raise ArgumentError(f"{one.label} is a percentage between 0 and 100.")
            values[one.keyword] = value / 100 if one.percent and value else value
        return Call(path, **values)

    def script(self, fit: Any, use: Any, method: str) -> str:
        upload = self.source.upload
        lines = ["import io", ""] * bool(upload and upload.pasted) + ["import bayeslife as bl", ""]
        lines += ["# Run this in the folder that holds the file."] * bool(
            upload and not upload.pasted
        )
        if self.source.saved:
            lines += [f"fit = bl.load({written(upload)})"]
        else:
            lines += [f"data = {self.source.call}", f"fit = {self.fitting(method)}"]
        placed = self.placing(fit)
        lines += ["print(fit)", f"use = {placed or 'fit'}", *["print(use)"] * bool(placed)]
        for name, make in self.calls(fit, use):
            if (call := make()) and (placed or fit._questions.settled or call.path[:3] == "fit"):
                lines.append(f"print({call}{'.summary()' * QUESTIONS[name].of_the_fleet})")
        return "\n".join(lines) + "\n"
