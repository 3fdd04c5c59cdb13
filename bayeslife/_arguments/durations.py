"""Durations, which carry a unit of their own, as numbers in the data's unit."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SPELLINGS = {
    "ms millisecond milliseconds": 1e-3,
    "s sec secs second seconds": 1.0,
    "min mins minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
    "kh kilohour kilohours": 3.6e6,
    "d day days": 86_400.0,
    "wk wks week weeks": 604_800.0,
    "month months": 2_629_800.0,  # a twelfth of a year of 365.25 days
    "y yr yrs year years": 31_557_600.0,
}
_SECONDS = {word: size for words, size in _SPELLINGS.items() for word in words.split()}
DURATION_TYPES = (datetime.timedelta, np.timedelta64)
DIVIDE = "Divide it by the length of one unit, such as pandas.Timedelta(hours=1)."


def seconds_in(unit: str | None) -> float | None:
    """Return the length of a unit of clock time; None for cycles, miles and the like."""
    return _SECONDS.get(str(unit).strip().casefold())


def as_seconds(values: Any) -> NDArray[Any] | None:
    """Return Python, NumPy, pandas, Polars or Arrow durations in seconds; otherwise None."""
    if isinstance(values, float | int):
        return None
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        return None
    if array.dtype.kind == "O" and array.size and isinstance(array.flat[0], DURATION_TYPES):
        import pandas as pd

        if all(isinstance(one, DURATION_TYPES) or pd.isna(one) is True for one in array.flat):
            array = pd.to_timedelta(array.ravel()).to_numpy().reshape(array.shape)
    if array.dtype.kind != "m":
        return None
    if np.datetime_data(array.dtype)[0] in ("Y", "M"):  # NumPy will not divide these by seconds
        return np.asarray(array / np.timedelta64(1, "M") * _SECONDS["month"])
    return np.asarray(array / np.timedelta64(1, "s"))


def holds_dates_or_durations(array: NDArray[Any]) -> bool:
    """Return whether an array holds times that NumPy would turn into nanoseconds."""
    kinds = (*DURATION_TYPES, datetime.date, np.datetime64)
    return array.dtype.kind in "mM" or (
        array.dtype.kind == "O" and any(isinstance(one, kinds) for one in array.flat)
    )
