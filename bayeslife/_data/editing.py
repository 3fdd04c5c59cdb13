"""New tables from old ones: some rows, two tables joined, a test stopped earlier."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._arguments import Array, positive, whole
from bayeslife._data import columns
from bayeslife._data.scheme import Scheme
from bayeslife._errors import DataError

if TYPE_CHECKING:
    from bayeslife._data.life_data import LifeData


def take(data: LifeData, rows: Array, **changed: Any) -> LifeData:
    """Some rows, with any whole column replaced first."""
    own = {name: getattr(data, name) for name in ("lower", "upper", "count", "entry", "cause")}
    picked: dict[str, Any] = {k: None if v is None else v[rows] for k, v in (own | changed).items()}
    covariates = None if data._covariates is None else data._covariates.iloc[rows]
    return data.from_intervals(**picked, covariates=covariates, unit=data.unit)._noting(
        source=data.source
    )


def require_same_unit(first: LifeData, second: LifeData) -> None:
    if first.unit and second.unit and first.unit.casefold() != second.unit.casefold():
        raise DataError(
            f"One data set is in {first.unit} and the other in {second.unit}; convert one."
        )


def join(first: LifeData, second: LifeData) -> LifeData:
    """The rows of one table followed by those of another."""
    import pandas as pd

    require_same_unit(first, second)
    both = (first, second)
    stacked: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in both])
        for name in ("lower", "upper", "count", "entry")
    }
    if any(part.cause is not None for part in both):
        stacked["cause"] = np.concatenate(
            [np.full(len(part), None) if part.cause is None else part.cause for part in both]
        )
    frames = [pd.DataFrame(part._covariates, index=range(len(part))) for part in both]
    return first.from_intervals(
        **stacked, covariates=pd.concat(frames), unit=first.unit or second.unit
    )


def _time_of_failure(data: LifeData, number: int) -> float:
    failed = np.flatnonzero(data.upper < np.inf)
    if number > data.n_failures:
        raise DataError(f"after_failures is {number} but the data hold {data.n_failures} failures.")
    failed = failed[np.argsort(data.upper[failed])]
    return float(data.upper[failed][np.searchsorted(np.cumsum(data.count[failed]), number)])


def censor(data: LifeData, after_failures: int | None, at_time: float | None) -> LifeData:
    """Stop at an age: later units become survivors, and those not yet entered drop out."""
    if after_failures is None:
        stop = positive("at_time", at_time)
    else:
        stop = _time_of_failure(data, whole("after_failures", after_failures, 1))
    entered, later = data.entry <= stop, data.upper > stop
    columns.refuse_first(
        entered
        & later
        & (np.maximum(data.lower, data.entry) < stop)
        & (data.upper < np.inf)
        & (data.count > 0),
        "upper",
        lambda row: (
            f"it failed between {data.lower[row]:g} and {data.upper[row]:g}, so its "
            f"state at {stop:g} is unknown. Stop at an inspection time."
        ),
    )
    lower = np.maximum(np.minimum(data.lower, stop), np.where(later, data.entry, 0.0))
    changed = {"lower": lower, "upper": np.where(later, np.inf, data.upper)}
    if data.cause is not None:
        changed["cause"] = np.where(later, np.full(len(data), None), data.cause)
    stopped = take(data, np.flatnonzero(entered), **changed)
    if after_failures is None and data.scheme.kind == "complete":
        stopped._noting(Scheme.type_i(data.n_units, stop))
    return stopped
