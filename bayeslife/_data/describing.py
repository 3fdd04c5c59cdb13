"""What a table holds, in numbers and in words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.table import LifeTable, tally
from bayeslife._numerics.ops import NUMPY, log_sum_exp, quiet

if TYPE_CHECKING:
    import pandas as pd

_MASKED = {"unknown", "unk", "masked", "undetermined", "not known", "n/a", "na", "?", "-"}


def last_seen(data: LifeTable) -> Array:
    """Return each row's last known age."""
    return np.where(data.running, data.lower, data.upper)


def longest_time(data: LifeTable) -> float:
    """Return the greatest age on record."""
    return float(np.max(last_seen(data), where=data.count.all() or data.count > 0, initial=0.0))


def causes(data: LifeTable) -> list[Any]:
    """Return the failures' known causes, sorted."""
    if data.cause is None:
        return []
    found = set(data.cause[data.failed & (data.count > 0)].tolist()) - {None}
    return sorted(found, key=lambda label: (isinstance(label, str), label))


def known_causes(data: LifeTable) -> list[Any]:
    """Return the labels of the causes, less the words that say that a cause is not known."""
    return [label for label in causes(data) if str(label).casefold() not in _MASKED]


def with_covariates(table: pd.DataFrame, covariates: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its covariates beside it, under names that do not clash."""
    return table.join(covariates.rename(columns=lambda name: name + "_covariate" * (name in table)))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def describe(data: LifeTable) -> str:
    """Return one line on the units, failures, survivors, censoring and unit of time."""
    units = tally(data)
    untimed = [
        f"{units[kind]:,} {kind.replace('_', '-')}"
        for kind in ("left_censored", "interval_censored")
        if units[kind]
    ]
    failures = plural(data.n_failures, "failure") + (f" ({', '.join(untimed)})" if untimed else "")
    parts = [f"{plural(data.n_units, 'unit')}, {failures}, {plural(data.n_survivors, 'survivor')}"]
    if units["late_entry"]:
        parts.append(f"{units['late_entry']:,} entered late")
    if data._right_truncated:
        parts.append(f"{units['cutoff']:,} right-truncated")
    if data.scheme.kind != "general":
        parts.append(str(data.scheme))
    if data._spans is not None:
        parts.append(f"each a subject, with {plural(data._spans.owner.size, 'row')} in all")
    if data.weight is not None:
        parts.append(f"sampling weights from {data.weight.min():.4g} to {data.weight.max():.4g}")
    if data.unit:
        parts.append(f"time in {data.unit}")
    return "; ".join(parts)


@quiet
def log_exposure(data: LifeTable, power: float) -> float:
    """Return the log of the sum over units of age^power - entry^power."""
    seen = last_seen(data)
    at_risk = (seen > data.entry) & (data.count > 0)
    log_seen = power * np.log(seen[at_risk])
    if data.entry.any():
        log_seen += NUMPY.log1mexp(power * np.log(data.entry[at_risk]) - log_seen)
    return float(log_sum_exp(log_seen + np.log(data.count[at_risk]))) if at_risk.any() else -np.inf


def log_crude_life(data: LifeTable) -> float:
    """Return the log of the time at risk per failure, which sets the data's own scale."""
    exposure = float(((last_seen(data) - data.entry) * data.count).sum())
    return float(np.log((exposure or 1.0) / max(data.n_failures, 0.5)))


def log_failure_times(data: LifeTable) -> tuple[Array, Array]:
    """Return the failures' log ages and counts; with no failure, the greatest log age."""
    failed = data.failed & (data.count > 0)
    if not failed.any():
        return np.log([longest_time(data) or 1.0]), np.ones(1)
    return np.log(data.upper[failed]), data.count[failed].astype(float)


def log_typical_failure(data: LifeTable) -> float:
    """Return the mean log age of the failures."""
    log_times, counts = log_failure_times(data)
    return float(np.average(log_times, weights=counts))


def only_failures_on_record(data: LifeTable) -> bool:
    """Return whether every row is right-truncated."""
    return data._right_truncated and bool((data._recorded_until[data.count > 0] < np.inf).all())


def timed_rows(data: LifeTable) -> tuple[Array, Array, Array] | None:
    """Return each row's log age, units and failures; None unless all are simply right-censored."""
    timed, held = data.lower == data.upper, (data.count > 0) & (data.lower > 0)
    if data._truncated or not data._takes_closed_forms or not (timed | data.running).all():
        return None
    rows = slice(None) if held.all() else held
    count = data.count[rows].astype(float)
    return np.log(data.lower[rows]), count, count * timed[rows]
