"""What a history shows without a model: the mean cumulative function, and Laplace's test."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayeslife._arguments import Array, probability
from bayeslife._repairable.history import History, as_history

if TYPE_CHECKING:
    import pandas as pd


def _robust_variance(history: History, ages: Array, events: Array, watched: Array) -> Array:
    """Lawless and Nadeau's sum of each system's squared residual, built up age by age.

    The residuals add up to 0, so those of the systems still watched follow from the ended ones.
    """
    (time, count), (start, end) = history._events, history._windows
    pairs, which = np.unique(
        history._owner * ages.size + np.searchsorted(ages, time), return_inverse=True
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


def mcf(history: Any, level: float = 0.95) -> pd.DataFrame:
    """Nelson's mean cumulative function: the events that a system has had by each age.

    Parameters
    ----------
    history : History or DataFrame
        The log.
    level : float, default 0.95
        Of the pointwise bands, which are normal on the log scale.

    Returns
    -------
    DataFrame
        Columns time, mcf, se, lower and upper. The standard error is Lawless and Nadeau's, which
        allows systems to differ, and is too small if they are few. For one system it is Poisson's.
        Events are counted from the earliest age under watch, which is ``attrs["from_age"]``.
    """
    import pandas as pd

    history = as_history(history)
    (time, count), (start, end) = history._events, history._windows
    ages, place = np.unique(time, return_inverse=True)
    events = np.bincount(place, count, ages.size)
    watched = np.searchsorted(np.sort(start), ages, "right") - np.searchsorted(np.sort(end), ages)
    mean, robust = np.cumsum(events / watched), history.n_systems > 1 and ages.size > 0
    poisson = np.cumsum(events / watched**2)
    se = np.sqrt(_robust_variance(history, ages, events, watched) if robust else poisson)
    factor = np.exp(special.ndtri((1 + probability("level", level)) / 2) * se / mean)
    table = pd.DataFrame(
        {"time": ages, "mcf": mean, "se": se, "lower": mean / factor, "upper": mean * factor}
    )
    table.attrs.update(
        level=level, from_age=float(start.min()), se="robust" if robust else "Poisson"
    )
    return table


def laplace(history: History) -> tuple[float, float]:
    """The statistic and its two-sided p-value. An event that ends a record does not count."""
    (time, count), (start, end), owner = history._events, history._windows, history._owner
    weight, closing = count.astype(float), np.flatnonzero(time == end[owner])
    weight[closing[np.unique(owner[closing], return_index=True)[1]]] -= 1
    variance = weight @ (end - start)[owner] ** 2 / 12
    if not variance:
        return math.nan, math.nan
    statistic = float(weight @ (time - (start + end)[owner] / 2) / math.sqrt(variance))
    return statistic, float(2 * special.ndtr(-abs(statistic)))
