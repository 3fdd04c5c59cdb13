"""Many samples at once under a censoring scheme.

Lives come from unit exponential cumulative hazards, so every family is served by its quantile.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.describing import last_seen
from bayeslife._data.life_data import LifeData
from bayeslife._data.life_terms import kinds
from bayeslife._data.scheme import Scheme
from bayeslife._errors import ArgumentError

MAX_SIMULATED_UNITS = 10_000_000
_LONG_WAIT = 100  # times the longest life that ends

Lives = Callable[[Array, Array], tuple[Array, Array | None]]
"""Gives (samples, units) lives and components, from each unit's entry age and row of the data."""


@dataclass(frozen=True)
class Samples:
    """Tables of one row a unit; every array is (samples, units)."""

    lower: Array
    upper: Array
    entry: Array
    component: Array | None
    row: Array
    """The row of the original data that each stands for."""


def _stop_by_failures(scheme: Scheme, life: Array, rng: np.random.Generator) -> tuple[Array, ...]:
    """Return the bounds, and the unit behind each row, under a type II scheme."""
    order = np.argsort(life, axis=1)
    ordered = np.take_along_axis(life, order, axis=1)
    if scheme.kind == "progressive":
        lower, upper = ordered.copy(), ordered.copy()
        running, sample = np.ones(life.shape, bool), np.arange(len(life))
        luck = rng.random(life.shape)
        for removed in scheme.removed:
            first = running.argmax(axis=1)
            running[sample, first] = False
            if removed:
                lots = np.where(running, luck, 2.0)
                out = sample[:, None], np.argpartition(lots, removed - 1, axis=1)[:, :removed]
                lower[out] = ordered[sample, first][:, None]
                upper[out] = np.inf
                running[out] = False
        return lower, upper, order
    lower, upper = ordered.copy(), ordered
    left, last = scheme.left, scheme.n - scheme.right - 1
    lower[:, :left], upper[:, :left] = 0.0, ordered[:, left, None]
    lower[:, last + 1 :], upper[:, last + 1 :] = lower[:, last, None], np.inf
    return lower, upper, order


def _inspect(life: Array, moments: Array) -> tuple[Array, Array]:
    """Return the inspections just before and just after each life."""
    edges = np.r_[0.0, moments, np.inf]
    slot = np.searchsorted(moments, life)
    return edges[slot], edges[slot + 1]


def _stop_at(lower: Array, upper: Array, life: Array, end: Array | float) -> tuple[Array, Array]:
    """Return the bounds with each unit that outlives `end` made a survivor there."""
    running = life > end
    return np.where(running, end, lower), np.where(running, np.inf, np.minimum(upper, end))


def _follow_up(data: LifeData, row: Array, samples: int, rng: np.random.Generator) -> Array:
    """Return when watching would have ended: known for a survivor, and drawn for a failure.

    The draw is from the Kaplan-Meier estimate of the censoring times, beyond the failure.
    """
    seen, running = last_seen(data)[row], data.running[row]
    ends, leaving = np.unique(seen[running], return_counts=True)
    watched = np.searchsorted(np.sort(data.entry[row]), ends, "right") - np.searchsorted(
        np.sort(seen), ends
    )
    watched -= np.searchsorted(np.sort(seen[~running]), ends, "right") - np.searchsorted(
        np.sort(seen[~running]), ends
    )
    hazard = np.r_[0.0, np.cumsum(-np.log1p(-np.minimum(leaving / watched, 1 - 1e-15)))]
    reach = hazard[np.searchsorted(ends, seen)] + rng.exponential(size=(samples, row.size))
    drawn = np.r_[ends, np.inf][np.searchsorted(hazard[1:], reach)]
    return np.where(running, seen, drawn)


def _as_observed(
    data: LifeData, row: Array, life: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the bounds of new lives, observed as the data's own units were."""
    kind = kinds(data.lower[row], data.upper[row])
    exact, inspected = kind["failures"], kind["interval_censored"]
    low, high, seen = data.lower[row], data.upper[row], last_seen(data)[row]
    if not exact.any() and not inspected.any() and kind["left_censored"].any():
        return _stop_at(np.zeros(1), seen, life, seen)  # each unit was looked at once
    lower, upper = life, life
    if inspected.any():
        bracketed = inspected | kind["left_censored"]
        moments = np.unique(np.r_[low[bracketed], high[bracketed]])
        moments = moments[moments > 0]
        # A survivor would have been recorded as some failure was.
        like = np.where(
            kind["survivors"],
            rng.choice(np.flatnonzero(~kind["survivors"]), life.shape),
            np.arange(row.size),
        )
        inside = np.searchsorted(moments, high[bracketed]) - np.searchsorted(
            moments, low[bracketed], "right"
        )
        if not inside.any():
            start, stop = _inspect(life, moments)
        else:  # no common schedule: each unit keeps its own period
            width = np.where(bracketed, high - low, 1.0)[like]
            start = low[like] + np.floor((life - low[like]) / width) * width
            start, stop = np.maximum(start, 0.0), start + width
        lower, upper = np.where(exact[like], life, start), np.where(exact[like], life, stop)
    elif kind["left_censored"].any():  # lives too short to be timed
        limits = np.unique(high[kind["left_censored"]])
        common = limits[limits <= low[exact].min()].max(initial=0.0)
        limit = np.where(kind["left_censored"], high, common)
        lower, upper = np.where(life < limit, 0.0, life), np.maximum(life, limit)
    until = data._recorded_until[row]
    end = np.where(until < np.inf, until, _follow_up(data, row, len(life), rng))
    return _stop_at(
        lower, upper, life, np.where((life == np.inf) & (end == np.inf), seen.max(), end)
    )


def simulate(
    plan: Scheme | LifeData, lives: Lives, samples: int, rng: np.random.Generator
) -> Samples:
    """Return samples of new lives, censored by a scheme or as a table's own units were."""
    scheme = plan.scheme if isinstance(plan, LifeData) else plan
    if not isinstance(scheme, Scheme):
        raise ArgumentError(
            "scheme must be such as Scheme.type_ii(n=20, r=10), or a LifeData to imitate."
        )
    if scheme.n > MAX_SIMULATED_UNITS:
        raise ArgumentError(
            f"Cannot simulate {scheme.n:,} units; the limit is {MAX_SIMULATED_UNITS:,}."
        )
    if isinstance(plan, LifeData):
        row = np.repeat(np.arange(len(plan)), plan.count)
        entry = plan.entry[row]
    else:
        row, entry = np.zeros(scheme.n, int), np.zeros(scheme.n)
    entries, rows = (np.broadcast_to(column, (samples, scheme.n)) for column in (entry, row))
    life, component = lives(entries, row)
    if scheme.kind in ("type_ii", "doubly_type_ii", "progressive"):
        lower, upper, order = _stop_by_failures(scheme, life, rng)
        component = None if component is None else np.take_along_axis(component, order, axis=1)
        rows = row[order]
    elif scheme.kind == "inspections":
        lower, upper = _inspect(life, np.array(scheme.times))
    elif scheme.kind != "general":
        end = (scheme.end or np.inf) * (
            rng.random(life.shape) if scheme.kind == "staggered" else 1.0
        )
        lower, upper = _stop_at(life, life, life, end)
    elif isinstance(plan, LifeData):
        lower, upper = _as_observed(plan, row, life, rng)
    else:
        raise ArgumentError("A general scheme has no rule of its own; pass the data in its place.")
    if (never := lower == np.inf).any():
        # The awaited failure never comes. To stop at the last one would hide that from a fit.
        end = _LONG_WAIT * (life[life < np.inf].max(initial=0.0) or 1e30)
        untimed = (lower == 0) & (upper == np.inf) & never.any(axis=1, keepdims=True)
        lower = np.where(never | (untimed & (np.sort(life) == np.inf)), end, lower)
        upper = np.where(untimed & (lower == 0), end, upper)
    return Samples(lower, upper, entries, component, rows)
