"""Reliability curves that assume no family."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayeslife._answers.answer import shaped
from bayeslife._arguments import Array, floats, probability
from bayeslife._data.conversion import as_life_data
from bayeslife._data.life_data import LifeData
from bayeslife._errors import DataError, warn
from bayeslife._numerics.ops import quiet

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROUNDS = 20_000


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """A step curve of reliability.

    Attributes
    ----------
    time, reliability : ndarray
        The age at which each step is complete, and the reliability after it.
    start : ndarray
        The age from which each step may lie; the same as `time` for timed failures.
    lower, upper : ndarray or None
        Pointwise confidence limits, for Kaplan-Meier.
    """

    start: Array
    time: Array
    reliability: Array
    lower: Array | None = None
    upper: Array | None = None

    def __call__(self, t: ArrayLike) -> Any:
        """The reliability at age `t`; within a step's span, that before the step."""
        ages = floats("t", t)
        return shaped(
            np.r_[1.0, self.reliability][np.searchsorted(self.time, ages, "right")], ages.shape
        )

    def to_frame(self) -> pd.DataFrame:
        """One row a step."""
        import pandas as pd

        return pd.DataFrame(
            {name: column for name, column in vars(self).items() if column is not None}
        )


def _count_below(values: Array, counts: Array, limits: Array) -> Array:
    order = np.argsort(values)
    return np.asarray(np.r_[0, np.cumsum(counts[order])][np.searchsorted(values[order], limits)])


@quiet
def kaplan_meier(data: Any, level: float = 0.95) -> SurvivalCurve:
    """The Kaplan-Meier estimate, with counts and late entry.

    Parameters
    ----------
    data : LifeData
        Timed failures and survivors. With late entry the curve is conditional on reaching the
        first entry age.
    level : float, default 0.95
        Of the pointwise limits, which are Greenwood's on the log(-log) scale.
    """
    table = as_life_data(data)
    timed, held = (table.lower == table.upper) & (table.count > 0), table.count > 0
    if (held & ~timed & (table.upper < np.inf)).any():
        raise DataError(
            "Kaplan-Meier needs timed failures; for left- or interval-censored units use "
            "classical.turnbull."
        )
    time, place = np.unique(table.lower[timed], return_inverse=True)
    failures = np.bincount(place, table.count[timed], time.size)
    # A unit that fails at its very entry was at risk just before.
    entry = np.where(
        timed & (table.entry == table.lower), np.nextafter(table.entry, 0), table.entry
    )
    at_risk = (
        _count_below(entry, table.count, time) - _count_below(table.lower, table.count, time)
    ).astype(float)
    log_reliability = np.cumsum(np.log1p(-failures / at_risk))
    spread = np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures)))) / -log_reliability
    reach = special.ndtri((1 + probability("level", level)) / 2) * spread
    lower, upper = (np.exp(log_reliability * np.exp(side * reach)) for side in (1, -1))
    return SurvivalCurve(time, time, np.exp(log_reliability), lower, upper)


def _spans(first: Array, last: Array, values: Array, size: int) -> Array:
    """For each cell, the sum of the values of the rows whose cells first to last - 1 hold it."""
    return np.asarray(
        np.cumsum(np.bincount(first, values, size + 1) - np.bincount(last, values, size + 1))[:-1]
    )


@quiet
def self_consistent(
    lower: Array, upper: Array, entry: Array, count: Array, tolerance: float
) -> tuple[SurvivalCurve, bool]:
    """Turnbull's EM, hastened by squared extrapolation; also whether it converged."""
    lower = np.maximum(lower, entry)
    opens = np.where(lower == upper, np.nextafter(lower, 0), lower)
    entry = np.minimum(entry, opens)
    edges = np.unique(np.r_[opens, upper, entry])
    # Mass lies only where a row's opening is followed at once by a row's end or an entry.
    is_cell = np.isin(edges[:-1], opens) & np.isin(edges[1:], np.r_[upper, entry])
    start, stop = edges[:-1][is_cell], edges[1:][is_cell]
    cells = np.column_stack(
        [
            np.searchsorted(start, opens),
            np.searchsorted(stop, upper, "right"),
            np.searchsorted(start, entry),
        ]
    )
    cells, place = np.unique(cells, axis=0, return_inverse=True)
    (first, last, entered), weight, size = cells.T, np.bincount(place.ravel(), count), start.size

    def improve(mass: Array) -> tuple[Array, float]:
        above = np.r_[np.cumsum(mass[::-1])[::-1], 0.0]
        inside = above[first] - above[last]
        expected = mass * (
            _spans(first, last, weight / inside, size)
            + _spans(0 * entered, entered, weight / above[entered], size)
        )
        return expected.clip(0) / expected.sum(), float(weight @ np.log(inside / above[entered]))

    mass, converged = np.full(size, 1 / size), False
    for _ in range(_MOST_ROUNDS):
        once, height = improve(mass)
        twice = improve(once)[0]
        move, bend = once - mass, twice - 2 * once + mass
        if converged := bool(np.abs(move).sum() < tolerance):
            break
        stride = max(np.linalg.norm(move) / (np.linalg.norm(bend) or 1.0), 1.0)
        leap = np.maximum(mass + 2 * stride * move + stride**2 * bend, twice / 100)
        landed, leap_height = improve(leap / leap.sum())
        mass = landed if leap_height >= height and np.isfinite(landed).all() else twice
    shown = (stop < np.inf) & (mass > 100 * tolerance / size**0.5)
    start = np.where(np.nextafter(start, np.inf) == stop, stop, start)
    return SurvivalCurve(start[shown], stop[shown], (1 - np.cumsum(mass)).clip(0)[shown]), converged


def turnbull(data: Any) -> SurvivalCurve:
    """Turnbull's estimate, for any mix of censoring and late entry.

    Parameters
    ----------
    data : LifeData
        Any.
    """
    table = as_life_data(data)
    held = table.count > 0
    curve, converged = self_consistent(
        table.lower[held], table.upper[held], table.entry[held], table.count[held], 1e-10
    )
    if not converged:
        warn(
            "Turnbull's estimate had not settled; with late entry it may not be unique. Treat "
            "the curve as rough."
        )
    return curve


def rough_curve(data: LifeData) -> SurvivalCurve:
    """Whichever estimate applies, quickly and as finely as a plot needs."""
    lower, upper, entry, count = (
        column[data.count > 0] for column in (data.lower, data.upper, data.entry, data.count)
    )
    if ((lower == upper) | (upper == np.inf)).all():
        return kaplan_meier(data)
    edges = np.unique(np.r_[0.0, lower, upper, entry, np.inf])
    if edges.size > 300:  # widen each row to a coarse grid of the ages
        edges = edges[
            np.unique(
                np.r_[
                    np.linspace(0, edges.size - 1, 150), np.geomspace(1, edges.size - 2, 40)
                ].astype(int)
            )
        ]
        lower, entry = (
            edges[np.searchsorted(edges, column, "right") - 1] for column in (lower, entry)
        )
        upper = edges[np.searchsorted(edges, upper)]
    return self_consistent(lower, upper, entry, count, 1e-7)[0]
