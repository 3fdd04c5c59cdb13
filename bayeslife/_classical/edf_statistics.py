"""How far a sample lies from a model, under any censoring.

Each life is put on the probability scale, where it is uniform if the model holds. A censored
life is spread evenly over the part of that scale that it could occupy. For complete data the
statistics are the textbook ones.

That scale hides the ages of late entrants, and with them any trend in the hazard. Where they are
the most, each failure is placed instead by the share of all the units' fitted hazard that lies
below its age (the total time on test), which is uniform too.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.simulation import Samples
from bayeslife._data.table import tally
from bayeslife._families.distribution import Theta
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import NUMPY, quiet

_NARROWEST = 1e-7
_EDGE = 1e-15


@dataclass(frozen=True)
class Uniformity:
    """The units' summed distribution on (0, 1); arrays are (samples, knots)."""

    knots: Array
    before: Array
    after: Array
    """Its value just before and just after each knot; it is straight in between."""
    units: Array

    def kolmogorov_smirnov(self) -> Array:
        return np.asarray(
            np.maximum(np.abs(self.before - self.knots), np.abs(self.after - self.knots)).max(
                axis=1
            )
        )

    @quiet
    def anderson_darling(self) -> Array:
        start = self.knots[:, :-1].clip(_EDGE, 1 - _EDGE)
        stop = self.knots[:, 1:].clip(_EDGE, 1 - _EDGE)
        first, last = (self.after - self.knots)[:, :-1], (self.before - self.knots)[:, 1:]
        slope = (last - first) / (stop - start)
        at_zero = first - slope * start
        early, late = np.log(stop / start), np.log1p(-start) - np.log1p(-stop)
        exact = at_zero**2 * early + (at_zero + slope) ** 2 * late - slope**2 * (stop - start)
        steep = (first**2 + first * last + last**2) / 3 * (early + late)  # where `exact` cancels
        return np.asarray(self.units * np.where(np.abs(slope) < 1e3, exact, steep).sum(axis=1))

    def chi_square(self, edges: Array) -> Array:
        """Return the chi-square statistic, over bins whose `edges` run from 0 to 1."""
        below = np.array(
            [
                np.interp(edges, np.repeat(knots, 2), np.column_stack(sides).ravel())
                for knots, *sides in zip(self.knots, self.before, self.after, strict=True)
            ]
        )
        below[:, 0] = 0.0
        expected = np.diff(edges)
        return np.asarray(self.units * ((np.diff(below) - expected) ** 2 / expected).sum(axis=1))


def own_sample(spec: Specification) -> tuple[Samples, Array]:
    """Return the data as one sample, and its rows' counts."""
    data, rows = spec.data, np.flatnonzero(spec.data.count > 0)[None]
    return Samples(data.lower[rows], data.upper[rows], data.entry[rows], None, rows), data.count[
        rows
    ]


def _hazards(spec: Specification, theta: Theta, samples: Samples) -> list[Array]:
    """Return the cumulative hazard at each row's entry, lower bound and upper bound."""
    lives, own = spec.lives(theta, samples.row)

    def hazard(times: Array) -> Array:
        inside = (times > 0) & (times < np.inf)
        value = -lives.log_sf(NUMPY, np.log(np.where(inside, times, 1.0)), own)
        return np.where(inside, value, np.where(times > 0, np.inf, 0.0))

    low, high = hazard(samples.lower), hazard(samples.upper)
    return [hazard(samples.entry) if samples.entry.any() else np.zeros(low.shape), low, high]


@quiet
def probability_bounds(spec: Specification, theta: Theta, samples: Samples) -> tuple[Array, Array]:
    """Return each life's bounds on the probability scale, given that it is on record."""
    entered, *bounds = _hazards(spec, theta, samples)
    within: Array | float = 1.0
    if spec.data._right_truncated:
        ends = np.broadcast_to(spec.data._recorded_until[samples.row], samples.upper.shape)
        cut = replace(samples, upper=ends)
        within = -np.expm1(entered - _hazards(spec, theta, cut)[2])
    low, high = (np.nan_to_num(-np.expm1(entered - h) / within, nan=1.0).clip(0, 1) for h in bounds)
    return low, high


def by_time_on_test(spec: Specification) -> bool:
    """Return whether to test on the total time on test, which is valid only for a fitted scale."""
    scaled = spec.form.name in spec.free if spec.form else not spec.fixed
    return (
        scaled
        and not spec.data._right_truncated
        and 2 * tally(spec.data)["late_entry"] > spec.data.n_units
    )


def _time_on_test(
    spec: Specification, theta: Theta, samples: Samples, counts: Array | float
) -> tuple[Array, Array]:
    """Return each life's bounds as shares of the total fitted hazard below them."""
    entered, low, high = _hazards(spec, theta, samples)
    low = np.maximum(low, entered)
    high = np.where(samples.upper < np.inf, high, low)
    units = np.broadcast_to(counts, low.shape)
    knots = np.hstack([low, high, entered, (low + high) / 2])
    order = np.argsort(knots, axis=1, kind="stable")
    at_risk = np.cumsum(
        np.take_along_axis(np.hstack([0 * units, 0 * units, units, -units]), order, 1), axis=1
    )
    gained = at_risk[:, :-1] * np.diff(np.take_along_axis(knots, order, 1))
    shares = np.zeros(knots.shape)
    np.put_along_axis(
        shares, order[:, 1:], np.cumsum(gained, axis=1) / gained.sum(axis=1, keepdims=True), 1
    )
    low, high, *_ = np.hsplit(np.nan_to_num(shares).clip(0, 1), 4)
    return low, high


@quiet
def uniformity(
    spec: Specification, theta: Theta, samples: Samples, counts: Array | float = 1.0
) -> Uniformity:
    """Return the samples' distribution on the scale that is uniform if the model holds."""
    if by_time_on_test(spec):
        low, high = _time_on_test(spec, theta, samples, counts)
        counts = counts * (samples.upper < np.inf)
    else:
        low, high = probability_bounds(spec, theta, samples)
    units = np.broadcast_to(counts, low.shape).sum(axis=1)
    share = np.broadcast_to(counts, low.shape) / np.maximum(units, 1)[:, None]
    spread = high - low > _NARROWEST
    density, none = np.where(spread, share / (high - low), 0.0), np.zeros((len(low), 1))
    knots = np.hstack([none, low, high, none + 1])
    order = np.argsort(knots, axis=1, kind="stable")
    knots, bends, jumps = (
        np.take_along_axis(values, order, axis=1)
        for values in (
            knots,
            np.hstack([none, density, -density, none]),
            np.hstack([none, share * ~spread, 0 * share, none]),
        )
    )
    rises = np.hstack([none, np.cumsum(bends, axis=1)[:, :-1] * np.diff(knots)])
    after = np.cumsum(rises + jumps, axis=1)
    return Uniformity(knots, after - jumps, after, units)
