"""Columns of labels in a saved fit: codes, and levels that keep their type and their order."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._arguments import Array

# Each type's parts, and the way back from them. A subclass stands before its base.
_TYPES: dict[str, tuple[type, Callable[[Any], Any], Callable[..., Any]]] = {
    "decimal": (Decimal, lambda v: [str(v)], Decimal),
    "fraction": (Fraction, lambda v: [v.numerator, v.denominator], Fraction),
    "interval": (pd.Interval, lambda v: [v.left, v.right, v.closed], pd.Interval),
    "timestamp": (pd.Timestamp, lambda v: [v.isoformat()], pd.Timestamp),
    "datetime": (datetime.datetime, lambda v: [v.isoformat()], datetime.datetime.fromisoformat),
    "date": (datetime.date, lambda v: [v.isoformat()], datetime.date.fromisoformat),
    "time": (datetime.time, lambda v: [v.isoformat()], datetime.time.fromisoformat),
    "timedelta": (datetime.timedelta, lambda v: [pd.Timedelta(v).isoformat()], pd.Timedelta),
    "period": (pd.Period, lambda v: [str(v), v.freqstr], pd.Period),
    "bytes": (bytes, lambda v: [v.hex()], bytes.fromhex),
    "tuple": (tuple, list, lambda *parts: parts),
}
_TEXT = "text"


def to_json(level: Any) -> Any:
    """Return a plain value as it is, and any other as its type and its parts."""
    level = level.item() if isinstance(level, np.number | np.bool_ | np.str_) else level
    if level is None or type(level) in (str, int, float, bool):
        return level
    for name, (kind, parts, _) in _TYPES.items():
        if isinstance(level, kind):
            return {"type": name, "parts": list(map(to_json, parts(level)))}
    return {"type": _TEXT, "parts": [str(level)]}


def from_json(level: Any) -> Any:
    if not isinstance(level, dict):
        return level
    make = str if level["type"] == _TEXT else _TYPES[level["type"]][2]
    return make(*map(from_json, level["parts"]))


def encode(column: pd.Series) -> tuple[Array, dict[str, Any]]:
    """Return numbers as they are, and anything else as codes with its levels for the header."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return column.to_numpy(), {}
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), {
            "levels": list(map(to_json, column.cat.categories.tolist())),
            "dtype": "category",
            "ordered": bool(column.cat.ordered),
        }
    try:
        codes, found = pd.factorize(column)
    except TypeError:  # such as lists, which no model can use
        return encode(column.astype(str))
    levels = list(map(to_json, found.tolist()))
    if any(isinstance(level, dict) and level["type"] == _TEXT for level in levels):
        return encode(column.astype("category"))  # as text, they might sort in another order
    return codes, {"levels": levels, "dtype": str(column.dtype)}


def decode(values: Array, notes: Mapping[str, Any]) -> Any:
    if "levels" not in notes:
        return values
    levels = pd.Index(list(map(from_json, notes["levels"])), tupleize_cols=False)
    if notes["dtype"] == "category":
        return pd.Categorical.from_codes(values, levels, notes["ordered"])
    column = pd.Series([*map(from_json, notes["levels"]), None], dtype=object).take(values)
    try:
        return column.reset_index(drop=True).astype(notes["dtype"])
    except (TypeError, ValueError, NotImplementedError):  # a type that pandas cannot name again
        return column.reset_index(drop=True)
