"""Validation of the columns of a life table, once, on entry."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._arguments import Array
from bayeslife._arguments.durations import as_seconds, holds_dates_or_durations, seconds_in
from bayeslife._arguments.frames import as_pandas
from bayeslife._errors import DataError, RowError, refuse_first, refuse_impossible_ages

if TYPE_CHECKING:
    import pandas as pd

MAX_UNITS = 1e15  # counts stay exact in double precision


def _vector(name: str, values: Any, rows: int | None, dtype: type | None = None) -> Array:
    """Return one column as a flat array; a single value is repeated over the rows."""
    if isinstance(values, range) or hasattr(values, "__next__"):
        values = list(values)
    try:
        array = np.asarray(values, dtype=dtype)
    except ValueError:
        raise DataError(f"{name} must be one flat list of values.") from None
    if np.ma.is_masked(values):
        refuse_first(np.ma.getmaskarray(values), name, lambda _: f"{name} is masked; fill it in.")
    if array.ndim == 0 and rows is not None:
        return np.broadcast_to(array, rows)
    if array.ndim != 1:
        raise DataError(
            f"{name} must be one flat list of values, not {type(values).__name__} of shape "
            f"{array.shape}. For a table use LifeData.from_frame, for a file bayeslife.read."
        )
    if rows is not None and len(array) != rows:
        raise DataError(
            f"{name} has {len(array)} values but there are {rows} times; give one each."
        )
    return array


def refuse_reordered(**given: Any) -> None:
    """Refuse pandas columns that were sorted apart, since columns pair up by position."""
    labelled = [(name, column) for name, column in given.items() if hasattr(column, "iloc")]
    for name, column in labelled[1:]:
        first, own, other = labelled[0][0], labelled[0][1].index, column.index
        if len(own) == len(other) and not own.equals(other) and own.isin(other).all():
            raise DataError(
                f"{first} and {name} have the same index in different orders, so it is not clear "
                "which values belong together. Align them with reindex, or pass .to_numpy() to "
                "pair them by position."
            )


def numbers(
    name: str,
    values: Any,
    rows: int | None = None,
    *,
    none: float = np.nan,
    unit: str | None = None,
) -> Array:
    """Return a private float copy of a column with no missing value; None reads as `none`."""
    array = _vector(name, values, rows)
    if (seconds := as_seconds(array)) is not None and (size := seconds_in(unit)):
        array = np.where(np.isnan(seconds), none, seconds / size)
    if array.dtype.kind == "c" or holds_dates_or_durations(array):
        raise DataError(
            f"{name} must hold plain numbers, not {array.dtype}. Divide durations by a unit, "
            "such as pandas.Timedelta(days=1), or use LifeData.from_frame for dates."
        )
    if array.dtype.kind in "fiub":
        result = array.astype(float)
    else:
        result = np.empty(len(array))
        for row, value in enumerate(array.tolist()):
            try:
                result[row] = none if value is None else float(value)
            except (TypeError, ValueError, OverflowError):
                raise RowError(row, name, f"{name} is {value!r}; write a number.") from None
    refuse_first(np.isnan(result), name, lambda _: _missing_value_message(name))
    return result


def _missing_value_message(name: str) -> str:
    """Return the message for a missing value in the column of this name."""
    remedy = {"upper": "inf for a survivor", "lower": "0 for a left-censored unit", "entry": "0"}
    remedy["cutoff"] = "inf for a unit that would be on record whatever its life"
    return f"{name} is missing; write {remedy.get(name, 'its value')}, or remove the row."


def ages(
    name: str,
    values: Any,
    rows: int | None = None,
    *,
    none: float = np.nan,
    unit: str | None = None,
) -> Array:
    """Return a column of finite times, none below zero."""
    array = numbers(name, values, rows, none=none, unit=unit)
    refuse_impossible_ages(array, name, name)
    return array


def failure_flags(values: Any, rows: int) -> Array:
    """Return a mask of the failures, from booleans or from 1 and 0."""
    array = _vector("failed", values, rows)
    if array.dtype.kind == "b":
        return array
    if array.dtype.kind in "US":
        raise DataError(
            f"failed holds words such as {str(array[0])!r}. Say which is a failure, as in "
            "failed=[word == 'F' for word in status], or use LifeData.from_frame."
        )
    codes = numbers("failed", array)
    refuse_first(
        (codes != 0) & (codes != 1),
        "failed",
        lambda row: (
            f"failed is {codes[row]:g}, but must be 1 (failure) or 0 (survivor). Say "
            f"which value is a failure, as in failed=(numpy.array(status) == {codes[row]:g})."
        ),
    )
    return np.asarray(codes == 1)


def counts(values: Any, rows: int) -> Array:
    """Return each row's whole number of units, one by default."""
    if values is None:
        return np.broadcast_to(np.int64(1), rows)
    array = numbers("count", values, rows)
    refuse_first(
        (array < 0) | (array != np.floor(array)) | (array > MAX_UNITS),
        "count",
        lambda row: f"count is {array[row]:g}; write a whole number of units from 0 to 1e15.",
    )
    if not 0 < array.sum() <= MAX_UNITS:
        raise DataError(f"The counts add up to {array.sum():g}; there must be 1 to 1e15 units.")
    return array.astype(np.int64)


def check_bounds(lower: Array, upper: Array, entry: Array, count: Array) -> None:
    """Refuse rows that no unit could have produced."""
    refuse_first(
        lower > upper,
        "lower",
        lambda row: f"lower ({lower[row]:g}) is above upper ({upper[row]:g}); swap or mend them.",
    )
    refuse_first(
        (upper == 0) & (count > 0),
        "time",
        lambda _: (
            "a failure at time 0 has no likelihood. If it failed before a first check at "
            "time t, record it as left-censored (lower 0, upper t); if it was dead on arrival, "
            "leave it out and report it apart."
        ),
    )
    if entry.any():
        time = np.where(np.isinf(upper), lower, upper)
        refuse_first(
            (entry > time) | ((entry == upper) & (lower < upper)),
            "entry",
            lambda row: (
                f"entry ({entry[row]:g}) is not before the time ({time[row]:g}). The "
                "time is the unit's total age, not the time since it entered."
            ),
        )


def cutoffs(
    values: Any, lower: Array, upper: Array, count: Array, unit: str | None
) -> Array | None:
    """Return the age by which each row had to fail to be on record; None if no row has one."""
    if values is None:
        return None
    cutoff = numbers("cutoff", values, lower.size, none=np.inf, unit=unit)
    refuse_first(
        (upper == np.inf) & (cutoff < np.inf) & (count > 0),
        "cutoff",
        lambda row: (
            f"it is a survivor, but cutoff ({cutoff[row]:g}) says that only units which failed by "
            "then are on record. If survivors are on record too, the data are censored, not "
            "truncated: leave cutoff out, or make it inf in these rows."
        ),
    )
    refuse_first(
        (upper > cutoff) & (count > 0),
        "cutoff",
        lambda row: (
            f"it failed at {upper[row]:g}, after its cutoff ({cutoff[row]:g}). The cutoff is the "
            "age by which a unit had to fail to be on record."
        ),
    )
    return cutoff if (cutoff[count > 0] < np.inf).any() else None


def present_ages(values: Any, lower: Array, upper: Array, unit: str | None) -> Array | None:
    """Return each row's age by now, or None if no survivor is older than its record."""
    if values is None:
        return None
    present, running = ages("present_age", values, lower.size, unit=unit), upper == np.inf
    refuse_first(
        running & (present < lower),
        "present_age",
        lambda row: f"present_age ({present[row]:g}) is below the age last seen ({lower[row]:g}).",
    )
    return present if (present > lower)[running].any() else None


def sampling_weights(values: Any, rows: int) -> Array | None:
    """Return how many units of the population each unit on record stands for."""
    if values is None:
        return None
    weight = numbers("weight", values, rows)
    refuse_first(
        ~((weight > 0) & (weight < np.inf)),
        "weight",
        lambda row: f"the weight is {weight[row]:g}; it must be above 0, or the row left out.",
    )
    return weight


def cause_labels(values: Any, rows: int) -> Array | None:
    """Return each row's cause as text or a number, with None where it is unknown."""
    if values is None:
        return None
    import pandas as pd

    codes, found = pd.factorize(_vector("cause", values, rows, dtype=object))
    labels = [_plain_label(label) for label in found]
    return np.asarray(np.array([*labels, None], dtype=object)[codes])


def _plain_label(label: Any) -> Any:
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, int | float):
        return int(label) if float(label).is_integer() else label
    return str(label).strip() or None


def covariate_table(values: Any, rows: int) -> pd.DataFrame | None:
    """Return a private copy of the covariates, numbered from 0."""
    if values is None:
        return None
    try:
        frame = as_pandas(values).copy().reset_index(drop=True).rename(columns=str)
    except (TypeError, ValueError) as error:
        raise DataError(f"covariates must be a DataFrame or a dict of columns: {error}.") from None
    if not len(frame.columns):
        return None
    if len(frame) != rows:
        raise DataError(f"covariates have {len(frame)} rows but there are {rows} times.")
    if frame.columns.has_duplicates:
        raise DataError("Two covariates have the same name; rename one.")
    return frame
