"""What a table holds, in numbers and in words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.table import LifeTable, tally

if TYPE_CHECKING:
    import pandas as pd


def last_seen(data: LifeTable) -> Array:
    """Each row's last known age."""
    return np.where(data.upper == np.inf, data.lower, data.upper)


def longest_time(data: LifeTable) -> float:
    """The greatest age on record."""
    return float(np.max(last_seen(data), where=data.count.all() or data.count > 0, initial=0.0))


def causes(data: LifeTable) -> list[Any]:
    """The failures' known causes, sorted."""
    if data.cause is None:
        return []
    found = set(data.cause[(data.upper < np.inf) & (data.count > 0)].tolist()) - {None}
    return sorted(found, key=lambda label: (isinstance(label, str), label))


def with_covariates(table: pd.DataFrame, covariates: pd.DataFrame) -> pd.DataFrame:
    """A table of rows, with their covariates beside them under names that do not clash."""
    return table.join(covariates.rename(columns=lambda name: name + "_covariate" * (name in table)))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def describe(data: LifeTable) -> str:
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
