"""From a form to the calls that fit a model and question it, and the script that repeats them."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import bayeslife
from bayeslife._app.calls import Call, Variable, written
from bayeslife._app.data import Source
from bayeslife._app.form import Form
from bayeslife._decisions.fleet import has_survivors
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families import family_named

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
        form, formula = self.form, None
        if stress := form["stress"]:
            name = stress if stress.isidentifier() else f"`{stress}`"
            formula = RELATIONSHIPS.get(form["relationship"], "{}").format(name)
        repairs = self.source.kind == "repairs"
        model = (form["process"] or "power_law") if repairs else (form["family"] or "weibull")
        return Call(
            "bl.repairable.fit" if repairs else "bl.fit",
            Variable("data"),
            model,
            prior=self._prior("weibull" if repairs else model),
            formula=formula,
            group=form["group"] or None,
            method=method,
            seed=SEED,
        )

    @property
    def needs_sampling(self) -> bool:
        """Only NUTS takes a pooled model, which is too slow to wait for in a request."""
        return bool(self.form["group"]) and not self.source.saved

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
        """Of use, for a model with one covariate."""
        predictor = fit._conditional.spec.predictor
        if not (predictor and predictor.formula and self.form["use"]):
            return {}
        name = predictor.formula.variables[0]
        numeric = name in predictor.formula.numeric
        return {name: self.form.number("use", "In use") if numeric else self.form["use"]}

    def placing(self, fit: Any) -> Call | None:
        """The call that gives the answers at that condition, or for a new group."""
        condition, spec = self.condition(fit), fit._conditional.spec
        if not (condition or (spec.n_groups and not spec.slopes)):
            return None
        path = "fit.new_group" if spec.n_groups and not spec.data._repeats else "fit.at"
        return Call(path, **condition)

    def questions(self, fit: Any) -> Iterator[tuple[str, Callable[[], Call | None]]]:
        """Each box's name, and what makes its call once it is filled in."""
        form, data = self.form, fit._conditional.spec.data

        def given(path: str, *boxes: tuple[str, str], **more: Any) -> Call | None:
            values = [form.number(*box) for box in boxes]
            return None if None in values else Call(path, *values, **more)

        def costs(path: str, **boxes: tuple[str, str]) -> Call | None:
            values = {name: form.number(*box) for name, box in boxes.items()}
            return None if None in values.values() else Call(path, **values)

        def life() -> Call | None:
            share = form.number("percent", "The share failed")
            if share is not None and not 0 < share < 100:
                raise ArgumentError("The share failed is a percentage between 0 and 100.")
            return None if share is None else Call("use.life", share / 100)

        def returns() -> Call | None:
            return given(
                "fit.forecast_returns",
                ("periods", "Periods ahead"),
                sales=form.number("sales", "Sales"),
                warranty=form.number("warranty", "The warranty"),
                cost=form.number("cost", "The cost"),
            )

        horizon, placed = ("horizon", "Further time"), self.placing(fit)
        in_use = placed and has_survivors(placed.run(fit=fit)._conditional)
        forecast = "use.forecast" if in_use else "fit.forecast"
        if data._repeats:
            yield "forecast", lambda: given(forecast, horizon)
            yield "growth", lambda: given("use.time_to_mtbf", ("target", "The MTBF"))
            both = {
                "repair": ("repair_cost", "A repair"),
                "overhaul": ("overhaul_cost", "An overhaul"),
            }
            yield "overhaul", lambda: costs("use.overhaul", **both)
            return
        if data._account and data._account.timing:
            yield "returns", returns
        yield "life", life
        yield "reliability", lambda: given("use.reliability", ("age", "The age"))
        yield (
            "forecast",
            lambda: given(forecast, horizon, replaced=form["replaced"] == "on" or None),
        )
        both = {"planned": ("planned", "Planned"), "unplanned": ("unplanned", "After a failure")}
        needed = {"horizon": ("needed_for", "Needed for")} if form["needed_for"] else {}
        yield "replacement", lambda: costs("use.replacement", **both, **needed)

    def script(self, fit: Any, method: str) -> str:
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
        for name, make in self.questions(fit):
            if (call := make()) and (placed or fit._questions.settled or call.path[:3] == "fit"):
                lines.append(f"print({call}{'.summary()' * (name in ('forecast', 'returns'))})")
        return "\n".join(lines) + "\n"
