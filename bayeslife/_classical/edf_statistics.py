"""How far a sample lies from a model, under any censoring.

Each life is put on the probability scale, where it is uniform if the model holds. A censored
life is spread evenly over the part of that scale that it could occupy. For complete data the
statistics are the textbook ones.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.simulation import Samples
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
    units: float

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
        """Over bins whose `edges` run from 0 to 1."""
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
    """The data as one sample, and its rows' counts."""
    data, rows = spec.data, np.flatnonzero(spec.data.count > 0)[None]
    return Samples(data.lower[rows], data.upper[rows], data.entry[rows], None, rows), data.count[
        rows
    ]


@quiet
def probability_bounds(spec: Specification, theta: Theta, samples: Samples) -> tuple[Array, Array]:
    """Each life's bounds on the probability scale, given that it reached its entry age."""
    own = spec.predictor.rows[samples.row].apply(spec.family, theta) if spec.predictor else theta

    def log_survival(times: Array) -> Array:
        inside = (times > 0) & (times < np.inf)
        value = spec.family.log_sf(NUMPY, np.log(np.where(inside, times, 1.0)), own)
        return np.where(inside, value, np.where(times > 0, -np.inf, 0.0))

    entered = log_survival(samples.entry) if samples.entry.any() else 0.0
    low, high = (
        np.nan_to_num(-np.expm1(log_survival(t) - entered), nan=1.0).clip(0, 1)
        for t in (samples.lower, samples.upper)
    )
    return low, high


@quiet
def uniformity(
    spec: Specification, theta: Theta, samples: Samples, counts: Array | float = 1.0
) -> Uniformity:
    low, high = probability_bounds(spec, theta, samples)
    share, spread = np.broadcast_to(counts / spec.data.n_units, low.shape), high - low > _NARROWEST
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
    return Uniformity(knots, after - jumps, after, spec.data.n_units)
