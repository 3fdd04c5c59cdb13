"""Tables from a list of failures and the rule that stopped the test."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._arguments import Array, whole
from bayeslife._data import columns
from bayeslife._data.scheme import Scheme
from bayeslife._errors import ArgumentError, DataError

if TYPE_CHECKING:
    from bayeslife._data.life_data import LifeData


def _scheme(make: Callable[[], Scheme]) -> Scheme:
    """Here a scheme's numbers are part of the data."""
    try:
        return make()
    except ArgumentError as error:
        raise DataError(str(error)) from None


def _recorded(failures: Any) -> Array:
    times = columns.ages("time", failures)
    if not times.size:
        raise DataError("This scheme needs a failure. For none, use LifeData.type_i([], n=, end=).")
    return times


def _with_survivors(
    table: type[LifeData], times: Array, at: Any, survivors: Any, cause: Any, unit: str | None
) -> LifeData:
    at, survivors = np.atleast_1d(at), np.atleast_1d(survivors)
    at, survivors = at[survivors > 0], survivors[survivors > 0]
    labels = columns.cause_labels(cause, times.size)
    return table(
        np.append(times, at),
        np.arange(times.size + at.size) < times.size,
        count=np.append(np.ones(times.size), survivors),
        cause=None if labels is None else [*labels, *[None] * at.size],
        unit=unit,
    )


def type_i(
    table: type[LifeData], failures: Any, n: int, end: float, cause: Any, unit: str | None
) -> LifeData:
    columns.refuse_reordered(failures=failures, cause=cause)
    times, scheme = columns.ages("time", failures), _scheme(lambda: Scheme.type_i(n, end))
    if times.size > scheme.n:
        raise DataError(f"There are {times.size} failures but n is {n}; n counts every unit.")
    columns.refuse_first(
        times > end, "time", lambda row: f"a failure at {times[row]:g} is after end = {end:g}."
    )
    return _with_survivors(table, times, end, scheme.n - times.size, cause, unit)._noting(scheme)


def type_ii(table: type[LifeData], failures: Any, n: int, cause: Any, unit: str | None) -> LifeData:
    columns.refuse_reordered(failures=failures, cause=cause)
    times = _recorded(failures)
    scheme = _scheme(lambda: Scheme.type_ii(n, times.size))
    return _with_survivors(table, times, times.max(), scheme.right, cause, unit)._noting(scheme)


def doubly_type_ii(
    table: type[LifeData], failures: Any, left: int, right: int, unit: str | None
) -> LifeData:
    times = table(_recorded(failures)).lower
    scheme = _scheme(
        lambda: Scheme.doubly_type_ii(
            whole("left", left) + times.size + whole("right", right), left, right
        )
    )
    lower, upper = np.r_[0.0, times, times.max()], np.r_[times.min(), times, np.inf]
    count = np.r_[scheme.left, np.ones(times.size), scheme.right]
    held = count > 0
    return table.from_intervals(lower[held], upper[held], count=count[held], unit=unit)._noting(
        scheme
    )


def progressive(
    table: type[LifeData], failures: Any, removed: Sequence[int], unit: str | None
) -> LifeData:
    columns.refuse_reordered(failures=failures, removed=removed)
    times, given = _recorded(failures), _scheme(lambda: Scheme.progressive(removed))
    if len(given.removed) != times.size:
        raise DataError(
            f"removed has {len(given.removed)} values but there are {times.size} failures."
        )
    in_time_order = Scheme.progressive(
        np.array(given.removed)[np.argsort(times, kind="stable")].tolist()
    )
    return _with_survivors(table, times, times, given.removed, None, unit)._noting(in_time_order)
