"""Tables from a list of failures and the rule that stopped the test."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bayeslife._arguments import Array, in_unit, whole
from bayeslife._data import columns
from bayeslife._data.scheme import Scheme
from bayeslife._data.table import Table
from bayeslife._errors import ArgumentError, DataError, refuse_first


def _scheme(make: Callable[[], Scheme]) -> Scheme:
    """Return a scheme, with any fault in its numbers raised as a fault of the data."""
    try:
        return make()
    except ArgumentError as error:
        raise DataError(str(error)) from None


def _recorded(failures: Any, unit: str | None) -> Array:
    """Return the failure times of a scheme that needs at least one."""
    times = columns.ages("time", failures, unit=unit)
    if not times.size:
        raise DataError("This scheme needs a failure. For none, use LifeData.type_i([], n=, end=).")
    return times


def _with_survivors(
    table: type[Table], times: Array, at: Any, survivors: Any, cause: Any, unit: str | None
) -> Table:
    """Return a table of failures, and of the given numbers of survivors `at` some ages."""
    at, survivors = np.atleast_1d(at), np.atleast_1d(survivors)
    at, survivors = at[survivors > 0], survivors[survivors > 0]
    labels = columns.cause_labels(cause, times.size)
    return table.from_intervals(
        np.append(times, at),
        np.append(times, np.full(at.size, np.inf)),
        count=np.append(np.ones(times.size), survivors),
        cause=None if labels is None else [*labels, *[None] * at.size],
        unit=unit,
    )


def type_i(
    table: type[Table], failures: Any, n: int, end: float, cause: Any, unit: str | None
) -> Table:
    columns.refuse_reordered(failures=failures, cause=cause)
    end = in_unit("end", end, unit)
    times = columns.ages("time", failures, unit=unit)
    scheme = _scheme(lambda: Scheme.type_i(n, end))
    if times.size > scheme.n:
        raise DataError(f"There are {times.size} failures but n is {n}; n counts every unit.")
    refuse_first(
        times > end, "time", lambda row: f"a failure at {times[row]:g} is after end = {end:g}."
    )
    return _with_survivors(table, times, end, scheme.n - times.size, cause, unit)._noting(scheme)


def type_ii(table: type[Table], failures: Any, n: int, cause: Any, unit: str | None) -> Table:
    columns.refuse_reordered(failures=failures, cause=cause)
    times = _recorded(failures, unit)
    scheme = _scheme(lambda: Scheme.type_ii(n, times.size))
    return _with_survivors(table, times, times.max(), scheme.right, cause, unit)._noting(scheme)


def doubly_type_ii(
    table: type[Table], failures: Any, left: int, right: int, unit: str | None
) -> Table:
    times = _recorded(failures, unit)
    table.from_intervals(times, times)  # so that a fault is named by its place among these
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
    table: type[Table], failures: Any, removed: Sequence[int], unit: str | None
) -> Table:
    columns.refuse_reordered(failures=failures, removed=removed)
    times, given = _recorded(failures, unit), _scheme(lambda: Scheme.progressive(removed))
    if len(given.removed) != times.size:
        raise DataError(
            f"removed has {len(given.removed)} values but there are {times.size} failures."
        )
    in_time_order = Scheme.progressive(
        np.array(given.removed)[np.argsort(times, kind="stable")].tolist()
    )
    return _with_survivors(table, times, times, given.removed, None, unit)._noting(in_time_order)
