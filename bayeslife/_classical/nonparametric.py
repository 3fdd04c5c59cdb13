"""Reliability curves that assume no family."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayeslife._answers.answer import shaped
from bayeslife._arguments import Array, floats, probability, times
from bayeslife._classical.risk_table import RestrictedMean, RiskTable, count_below
from bayeslife._data import editing
from bayeslife._data.conversion import as_life_data
from bayeslife._data.describing import last_seen
from bayeslife._data.life_data import LifeData
from bayeslife._data.table import tally
from bayeslife._errors import DataError, warn
from bayeslife._numerics.ops import quiet

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROUNDS = 20_000
_MOST_EDGES = 400
_THIN = 5  # units at risk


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
    _risk: ClassVar[RiskTable | None] = None

    def __call__(self, t: ArrayLike) -> Any:
        """Return the reliability at age `t`; within a step's span, that before the step."""
        ages = floats("t", t)
        return shaped(
            np.r_[1.0, self.reliability][np.searchsorted(self.time, ages, "right")], ages.shape
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the curve as a table, with a row for each step."""
        import pandas as pd

        return pd.DataFrame(
            {k: v for k, v in vars(self).items() if v is not None and not k.startswith("_")}
        )

    def restricted_mean(self, t: float, level: float = 0.95) -> RestrictedMean:
        """Return the area under a Kaplan-Meier curve up to age `t`, with an interval at `level`."""
        if self._risk is None:
            raise DataError("A restricted mean needs timed failures; use classical.kaplan_meier.")
        return self._risk.restricted_mean(t, probability("level", level))


def sound_start(data: LifeData) -> float:
    """Return the entry age from which no failure falls among a few units that many more will join.

    Such a failure takes a great step from the curve, on which all its later values rest.
    """
    failed = data.failed & (data.count > 0)
    if not (data.entry.any() and failed.any()):
        return 0.0
    time, place = np.unique(data.upper[failed], return_inverse=True)
    entered = count_below(data.entry, data.count, time)
    at_risk = entered - count_below(last_seen(data), data.count, time)
    most_later = np.maximum.accumulate(at_risk[::-1])[::-1]
    emptied = (np.bincount(place, data.count[failed]) >= at_risk) & (entered < data.n_units)
    thin = (emptied & (most_later > at_risk)) | ((at_risk < _THIN) & (most_later >= 4 * at_risk))
    thin &= at_risk > 0
    later = data.entry[(data.entry >= time[thin].max(initial=0.0)) & (data.count > 0)]
    return float(later.min()) if thin.any() and later.size else 0.0


def from_age(data: LifeData, start: float) -> LifeData:
    """Return the units still running after an age, as if none had been watched before it."""
    rows = (last_seen(data) > start) & ((data.lower >= start) | (data.entry >= start))
    if not data.count[rows].any():
        raise DataError(f"No unit is known to have run beyond start = {start:g}.")
    return editing.take(data, rows, entry=np.maximum(data.entry, start))


def thin_start_warning(start: float) -> str:
    return (
        f"A failure before age {start:g} came when few units had entered, and would pull all the "
        "rest of the curve down with it."
    )


@quiet
def kaplan_meier(data: Any, level: float = 0.95, *, start: float = 0.0) -> SurvivalCurve:
    """Return the Kaplan-Meier estimate, with counts and late entry.

    Parameters
    ----------
    data : LifeData
        Timed failures and survivors. With late entry the curve is conditional on reaching the
        first entry age.
    level : float, default 0.95
        Of the pointwise limits, which are Greenwood's on the log(-log) scale.
    start : float, default 0
        Give the reliability of units that reach this age, where too few had entered before it.
    """
    table = _starting(data, start)
    if tally(table)["failures"] < table.n_failures or table._right_truncated:
        raise DataError(
            "Kaplan-Meier needs timed failures; for left- or interval-censored units, or with a "
            "cutoff, use "
            "classical.turnbull."
        )
    return _product_limit(table, level)


def _starting(data: Any, start: float) -> LifeData:
    """Return the data from a `start` age on, with a warning if few had entered by then."""
    table = as_life_data(data)
    if start := float(times("start", start, table.unit)):
        table = from_age(table, start)
    if sound := sound_start(table):
        warn(
            f"{thin_start_warning(sound)} For the units that reach that age, give "
            f"start={sound:.15g}."
        )
    return table


@quiet
def _product_limit(table: LifeData, level: float) -> SurvivalCurve:
    """Return the Kaplan-Meier curve, with Greenwood's limits on the log(-log) scale."""
    risk = RiskTable.of(table)
    log_reliability = risk.log_reliability
    spread = np.sqrt(np.cumsum(risk.greenwood)) / -log_reliability
    reach = special.ndtri((1 + probability("level", level)) / 2) * spread
    lower, upper = (np.exp(log_reliability * np.exp(side * reach)) for side in (1, -1))
    curve = SurvivalCurve(risk.time, risk.time, np.exp(log_reliability), lower, upper)
    vars(curve)["_risk"] = risk
    return curve


def _spans(first: Array, last: Array, values: Array, size: int) -> Array:
    """Return each cell's sum of the values of the rows that cover it, from first to last - 1."""
    return np.asarray(
        np.cumsum(np.bincount(first, values, size + 1) - np.bincount(last, values, size + 1))[:-1]
    )


@quiet
def self_consistent(
    lower: Array, upper: Array, entry: Array, count: Array, cutoff: Array, tolerance: float
) -> tuple[SurvivalCurve, bool]:
    """Return Turnbull's (1976) curve by EM with SQUAREM steps, and whether it converged."""
    lower = np.maximum(lower, entry)
    opens = np.where(lower == upper, np.nextafter(lower, 0), lower)
    entry = np.minimum(entry, opens)
    truncated = bool((cutoff < np.inf).any())
    edges = np.unique(np.r_[opens, upper, entry, cutoff[cutoff < upper.max()]])
    # Mass lies only where a row's opening is followed at once by a row's end or an entry.
    is_cell = np.isin(edges[:-1], np.r_[opens, cutoff]) & np.isin(edges[1:], np.r_[upper, entry])
    start, stop = edges[:-1][is_cell], edges[1:][is_cell]
    cells = np.column_stack(
        [
            np.searchsorted(start, opens),
            np.searchsorted(stop, upper, "right"),
            np.searchsorted(start, entry),
            np.searchsorted(stop, cutoff, "right"),
        ]
    )
    cells, place = np.unique(cells, axis=0, return_inverse=True)
    first, last, entered, cut = cells.T
    weight, size = np.bincount(place.ravel(), count), start.size

    def improve(mass: Array) -> tuple[Array, float]:
        above = np.r_[np.cumsum(mass[::-1])[::-1], 0.0]
        inside = above[first] - above[last]
        # Product limits of the expected failures: with late entry, quicker than Turnbull's step.
        ending = (mass * _spans(first, last, weight / inside, size)).clip(0)
        if truncated:  # each unit on record stands for others that failed outside its window
            seen = above[entered] - above[cut]
            unseen = mass * ((weight / seen).sum() - _spans(entered, cut, weight / seen, size))
            better = ending + unseen.clip(0)
            return better / better.sum(), float(weight @ np.log(inside / seen))
        at_risk = np.cumsum((ending - np.bincount(entered, weight, size + 1)[:-1])[::-1])[::-1]
        at_risk = at_risk + np.bincount(entered, weight, size + 1)[:-1]
        hazard = np.nan_to_num(ending / at_risk).clip(0, 1 - 1e-12)
        better = hazard * np.r_[1.0, np.cumprod(1 - hazard)[:-1]]
        return better / better.sum(), float(weight @ np.log(inside / above[entered]))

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


def _held_columns(data: LifeData) -> tuple[Array, Array, Array, Array, Array]:
    held = data.count > 0
    cutoff = data._recorded_until[held]
    units = data.count if data.weight is None else data.count * data.weight / data._typical_weight
    return data.lower[held], data.upper[held], data.entry[held], units[held], cutoff


def turnbull(data: Any, *, start: float = 0.0) -> SurvivalCurve:
    """Turnbull's estimate, for any mix of censoring and truncation.

    Parameters
    ----------
    data : LifeData
        Any. With a cutoff, the curve is that of the units which fail by the latest one.
    start : float, default 0
        As for `kaplan_meier`.
    """
    table = _starting(data, start)
    curve, converged = self_consistent(*_held_columns(table), 1e-10)
    if not converged:
        warn(
            "Turnbull's estimate had not settled; with late entry it may not be unique. Treat "
            "the curve as rough."
        )
    return curve


def rough_curve(data: LifeData) -> SurvivalCurve:
    """Return whichever estimate applies, quickly and only as finely as a plot needs."""
    lower, upper, entry, count, cutoff = _held_columns(data)
    if not data._right_truncated and ((lower == upper) | (upper == np.inf)).all():
        return _product_limit(data, 0.95)
    edges = np.unique(np.r_[0.0, lower, upper, entry, np.inf])
    if edges.size > _MOST_EDGES:
        # Entries, survivors and failures all move up to a coarse grid, so their errors cancel.
        ranks = np.r_[
            np.linspace(0, edges.size - 1, _MOST_EDGES), np.geomspace(1, edges.size - 2, 40)
        ]
        edges = edges[np.unique(ranks.astype(int))]
        low, high, entered = (np.searchsorted(edges, column) for column in (lower, upper, entry))
        low = np.minimum(low, high - 1)
        lower, upper, entry = edges[low], edges[high], edges[np.minimum(entered, low)]
        cutoff = edges[np.searchsorted(edges, cutoff)]
    return self_consistent(lower, upper, entry, count, cutoff, 1e-7)[0]


def from_sound_start(data: LifeData) -> LifeData:
    """Return the part of the data that gives a sound curve, and warn if that is not all."""
    if not (start := sound_start(data)):
        return data
    warn(f"{thin_start_warning(start)} The data are drawn from that age on.")
    return from_age(data, start)
