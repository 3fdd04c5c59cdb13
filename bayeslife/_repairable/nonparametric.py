"""What a history shows without a model: the mean cumulative function, and Laplace's test."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from bayeslife._advice import option
from bayeslife._arguments import Array, choice, probability
from bayeslife._errors import DataError
from bayeslife._numerics.ops import quiet
from bayeslife._repairable.events import COST
from bayeslife._repairable.history import History, as_history

if TYPE_CHECKING:
    import pandas as pd


class Work(NamedTuple):
    """The system and the age of each piece of work, with its events or its cost."""

    owner: Array
    time: Array
    amount: Array


def work_of(history: History, of: str) -> Work:
    """Return a history's events, or with `of="cost"` the cost of each piece of work."""
    table = history._table
    if of == "events":
        return Work(history._owner, *history._events)
    if (cost := table.column(COST)) is None:
        raise DataError(f"The log has no costs; name their column with {option('cost')}.")
    if (blank := table.failed & np.isnan(cost)).any():
        raise DataError(
            f"The work at age {table.upper[blank][0]:g} has no cost; fill it in, if need be with 0."
        )
    rows = table.failed & (cost > 0)
    return Work(table.owner[rows], table.upper[rows], cost[rows])


def _variance_with_windows(
    history: History, work: Work, ages: Array, events: Array, watched: Array
) -> Array:
    """Return Lawless and Nadeau's sum of squared residuals, system by system."""
    (start, end), total = history._windows, np.zeros(ages.size)
    first, last = np.searchsorted(ages, start), np.searchsorted(ages, end, "right")
    for system in range(history.n_systems):
        own, spans = work.owner == system, history._window_owner == system
        edges = np.bincount(first[spans], None, ages.size + 1) - np.bincount(
            last[spans], None, ages.size + 1
        )
        had = np.bincount(np.searchsorted(ages, work.time[own]), work.amount[own], ages.size)
        total += np.cumsum((had - (np.cumsum(edges)[:-1] > 0) * events / watched) / watched) ** 2
    return total


def _robust_variance(
    history: History, work: Work, ages: Array, events: Array, watched: Array
) -> Array:
    """Return Lawless and Nadeau's (1995) variance of the MCF, built up age by age.

    The residuals add up to 0, so those of the systems still watched follow from the ended ones.
    """
    if history._window_owner.size > history.n_systems:
        return _variance_with_windows(history, work, ages, events, watched)
    (time, count), (start, end) = (work.time, work.amount), history._windows
    pairs, which = np.unique(
        work.owner * ages.size + np.searchsorted(ages, time), return_inverse=True
    )
    owner, step = np.divmod(pairs, ages.size)
    own = np.bincount(which, count) / watched[step]
    share = events / watched**2
    owed = np.r_[0.0, np.cumsum(share)]
    owed_at_start = owed[np.searchsorted(ages, start)]
    earned = np.cumsum(own) - own
    earned -= earned[np.searchsorted(owner, owner)]
    before = earned - (owed[step] - owed_at_start[owner])
    last = np.searchsorted(ages, end, "right")
    final = np.bincount(owner, own, end.size) - (owed[last] - owed_at_start)
    ended = np.cumsum(np.bincount(last, final, ages.size + 1))[:-1]
    gained = np.bincount(step, own * (2 * before + own), ages.size)
    return np.asarray(np.cumsum(gained + 2 * share * ended - watched * share**2).clip(0))


def mcf(history: Any, level: float = 0.95, *, of: str = "events") -> pd.DataFrame:
    """Nelson's mean cumulative function: the events that a system has had by each age.

    Parameters
    ----------
    history : History or DataFrame
        The log.
    level : float, default 0.95
        Of the pointwise bands, which are normal on the log scale.
    of : {"events", "cost"}
        What adds up; the cost is that of all work, preventive too.

    Returns
    -------
    DataFrame
        Columns time, mcf, se, lower and upper. The standard error is Lawless and Nadeau's, which
        allows systems to differ, and is too small if they are few. For one system it is Poisson's.
        Events are counted from the earliest age under watch, which is ``attrs["from_age"]``.
    """
    import pandas as pd

    history = as_history(history)
    work, (start, end) = (
        work_of(history, choice("value of of", of, ("events", "cost"))),
        history._windows,
    )
    time, count = work.time, work.amount
    ages, place = np.unique(time, return_inverse=True)
    events = np.bincount(place, count, ages.size)
    watched = np.searchsorted(np.sort(start), ages, "right") - np.searchsorted(np.sort(end), ages)
    mean, robust = np.cumsum(events / watched), history.n_systems > 1 and ages.size > 0
    poisson = np.cumsum(np.bincount(place, count ** (1 + (of == "cost")), ages.size) / watched**2)
    se = np.sqrt(_robust_variance(history, work, ages, events, watched) if robust else poisson)
    factor = np.exp(special.ndtri((1 + probability("level", level)) / 2) * se / mean)
    table = pd.DataFrame(
        {"time": ages, "mcf": mean, "se": se, "lower": mean / factor, "upper": mean * factor}
    )
    table.attrs.update(
        of=of, level=level, from_age=float(start.min()), se="robust" if robust else "Poisson"
    )
    return table


@quiet
def laplace(history: History) -> tuple[float, float]:
    """Return Laplace's statistic and two-sided p-value. An event that ends a record is left out."""
    (time, count), (start, end), table = history._events, history._windows, history._table
    owner, since = history._owner, table.lower[history._is_event]
    weight, closing = count.astype(float), np.flatnonzero(since == history._records[1][owner])
    weight[closing[np.unique(owner[closing], return_index=True)[1]]] -= 1
    # Without a trend, a system's events are uniform over the spans in which it was watched.
    span, first, second = (
        np.bincount(history._window_owner, (end**k - start**k) / k)[owner] for k in (1, 2, 3)
    )
    middle, spread = first / span, second / span - (first / span) ** 2
    variance = weight @ np.nan_to_num(spread)
    if not variance > 0:
        return math.nan, math.nan
    statistic = float(weight @ np.nan_to_num((since + time) / 2 - middle) / math.sqrt(variance))
    return statistic, float(2 * special.ndtr(-abs(statistic)))
