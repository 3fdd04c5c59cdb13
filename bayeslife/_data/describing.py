"""What a table holds, in numbers and in words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.scheme import Scheme

if TYPE_CHECKING:
    import pandas as pd

    from bayeslife._data.life_data import LifeData


def kinds(lower: Array, upper: Array) -> dict[str, Array]:
    """Which rows are of each kind, under the names of the likelihood's terms."""
    exact, running = lower == upper, upper == np.inf
    bounded, from_zero = ~(exact | running), lower == 0
    return {
        "failures": exact,
        "survivors": running,
        "left_censored": bounded & from_zero,
        "interval_censored": bounded & ~from_zero,
    }


def units_in(data: LifeData, rows: Array) -> int:
    """The number of units in the rows of a mask."""
    if data.count.strides[0]:
        return int(data.count @ rows)
    return int(data.count[0] * np.count_nonzero(rows))


def tally(data: LifeData) -> dict[str, int]:
    """The number of units of each kind, and of those that entered late."""
    masks = kinds(data.lower, data.upper) | {"late_entry": data.entry > 0}
    return {kind: units_in(data, mask) for kind, mask in masks.items()}


def last_seen(data: LifeData) -> Array:
    """Each row's last known age."""
    return np.where(data.upper == np.inf, data.lower, data.upper)


def longest_time(data: LifeData) -> float:
    """The greatest age on record."""
    return float(np.max(last_seen(data), where=data.count.all() or data.count > 0, initial=0.0))


def causes(data: LifeData) -> list[Any]:
    """The failures' known causes, sorted."""
    if data.cause is None:
        return []
    found = set(data.cause[(data.upper < np.inf) & (data.count > 0)].tolist()) - {None}
    return sorted(found, key=lambda label: (isinstance(label, str), label))


def infer_scheme(data: LifeData) -> Scheme:
    """The named scheme that would give this table, if there is one."""
    units, n = tally(data), data.n_units
    if units["failures"] == n and not units["late_entry"]:
        return Scheme.complete(n)
    rows = {kind: mask & (data.count > 0) for kind, mask in kinds(data.lower, data.upper).items()}
    failures, ends = data.lower[rows["failures"]], data.lower[rows["survivors"]]
    starts = data.upper[rows["left_censored"]]
    if units["late_entry"] or units["interval_censored"]:
        return Scheme("general", n)
    if failures.size and (ends == failures.max()).all() and (starts == failures.min()).all():
        if starts.size:
            return Scheme.doubly_type_ii(n, units["left_censored"], units["survivors"])
        return Scheme.type_ii(n, units["failures"])
    if not starts.size and ends.min() == ends.max() > failures.max(initial=0.0):
        return Scheme.type_i(n, float(ends[0]))
    return Scheme("general", n)


def with_covariates(table: pd.DataFrame, covariates: pd.DataFrame) -> pd.DataFrame:
    """A table of rows, with their covariates beside them under names that do not clash."""
    return table.join(covariates.rename(columns=lambda name: name + "_covariate" * (name in table)))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def describe(data: LifeData) -> str:
    """One line: units, failures, survivors, the scheme and the unit of time."""
    units = tally(data)
    vague = [
        f"{units[kind]:,} {kind.replace('_', '-')}"
        for kind in ("left_censored", "interval_censored")
        if units[kind]
    ]
    failures = plural(data.n_failures, "failure") + (f" ({', '.join(vague)})" if vague else "")
    parts = [f"{plural(data.n_units, 'unit')}, {failures}, {plural(data.n_survivors, 'survivor')}"]
    if units["late_entry"]:
        parts.append(f"{units['late_entry']:,} entered late")
    if data.scheme.kind != "general":
        parts.append(str(data.scheme))
    if data.unit:
        parts.append(f"time in {data.unit}")
    return "; ".join(parts)
