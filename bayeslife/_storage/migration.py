"""The header of an earlier format, as the present one would have it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from formulaic import Formula as Parsed

from bayeslife._errors import ArgumentError
from bayeslife._model.regression.formula_text import FormulaText
from bayeslife._model.regression.predictor import variable_name
from bayeslife._reading.account import UNKNOWN_AGES


def _as_fitted(formula: str | None) -> str | None:
    """Return the terms that were fitted, where part of a formula was lost as not arithmetic."""
    try:
        FormulaText(formula or "").refuse_arithmetic()
    except ArgumentError:
        return " + ".join(
            ":".join(
                f"`{f.expr}`" if f.eval_method.value == "lookup" else f.expr for f in term.factors
            )
            for term in Parsed(formula)
        )
    return formula


def _fitted_order(
    name: str, levels: list[str], group: str | None, posterior: xr.Dataset
) -> list[str]:
    """Return a column's levels in the order that the draws' names show; format 1 lost it."""
    if name == group:
        named = [str(level) for level in posterior["group"].values]
    else:
        variables = ":".join(map(str, posterior.data_vars))
        places = {
            level: place
            for level in levels
            for term in (name, f"C({name})", f"C(`{name}`)")
            for mark in ("T.", "")
            if (place := f":{variables}".find(variable_name(f":{term}[{mark}{level}]"))) >= 0
        }
        named = sorted(places, key=places.__getitem__)
    return [*(level for level in levels if level not in named), *named] if named else sorted(levels)


def _from_format_1(header: dict[str, Any], datasets: Mapping[str, xr.Dataset]) -> dict[str, Any]:
    """Return a header of format 1 as one of format 2."""
    model, table = header["model"], datasets["constant_data"]
    model["formula"] = _as_fitted(model["formula"])
    for key, notes in header["columns"].items():
        levels = notes.get("levels")
        if (
            key != "cause"
            and notes.get("dtype") == "object"
            and all(isinstance(v, str) for v in levels)
        ):
            order = _fitted_order(notes["name"], levels, model["group"], datasets["posterior"])
            if order != sorted(levels) and sorted(order) == sorted(levels):
                table[key] = "row", np.array([*map(order.index, levels), -1])[table[key].values]
                notes |= {"levels": order, "dtype": "category", "ordered": False}
    return header | {"reading": None, "index": [], "fallback": False}


def _doubt_present_ages(header: dict[str, Any], table: xr.Dataset) -> None:
    """Add a doubt to a chart saved before format 4, which kept no present ages of its lots."""
    reading, ends = header["reading"], table["lower"].values[table["upper"].values == np.inf]
    if not (reading and reading.get("timing") and ends.size):
        return
    if (ends == ends.max()).sum() > 1 or any("records end at" in note for note in reading["notes"]):
        text = (
            f"This fit was saved without its lots' present ages. Their records end at age "
            f"{ends.max():g}, and a forecast beyond that age takes the older lots to be no older, "
            "which can put it far off. Read the chart and fit it again."
        )
        reading["doubts"].append({"columns": list(UNKNOWN_AGES), "text": text})


def upgraded(
    header: dict[str, Any], datasets: Mapping[str, xr.Dataset], version: int
) -> dict[str, Any]:
    """Return the header of a file of any format as the present format would have it."""
    if version == 1:
        header = _from_format_1(header, datasets)
    if version < 4:  # format 3 only adds to format 2
        for doubt in header["reading"]["doubts"] if header["reading"] else ():
            doubt["text"] = re.sub(r" \(--[a-z][^()]*\)", "", doubt["text"])  # it named flags too
        _doubt_present_ages(header, datasets["observed_data"])
    return {"kind": "repairs" if header.get("repairs") else "lives"} | header
