"""Royston and Parmar's (2002) family: a natural cubic spline for the log cumulative hazard.

The spline's slope is a sum of quadratic B-splines with positive weights, so the hazard is positive
at every age. `shape` is the first weight and each `ratio` a later one over it: with all of them 1,
the family is the Weibull. `level` is the cumulative hazard at the failures' geometric mean age.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array, Tensor
from bayeslife._data.describing import log_exposure, log_failure_times
from bayeslife._data.table import LifeTable
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families.contract import Family, Structure
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.exponential import Exponential
from bayeslife._families.mean_life import SummedMeans
from bayeslife._families.optional.prior_rules import PriorRules, WeakScale
from bayeslife._families.optional.search import Coordinates, Search
from bayeslife._families.optional.theory import Theory
from bayeslife._numerics.newton import rising_root
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.distributions import LogNormal, Prior, between
from bayeslife._priors.parameter import Parameter

MOST_KNOTS = 8
_FAILURES_FOR_ONE_MORE_KNOT = (40, 400, 2000)


def _quantiles(values: Array, counts: Array, shares: Array) -> Array:
    """Return the quantiles of repeated values, by linear interpolation as NumPy and R have it."""
    order = np.argsort(values)
    total, place = np.cumsum(counts[order]), shares * (counts.sum() - 1)
    below, above = (
        values[order][np.searchsorted(total, rank, "right")]
        for rank in (np.floor(place), np.ceil(place))
    )
    return np.asarray(below + (above - below) * (place % 1))


def _slope_basis(knots: Array) -> Array:
    """Return each B-spline's coefficients of 1 and of each (u - knot)^2 past that knot."""
    from scipy.interpolate import BSpline

    grid = np.interp(np.linspace(0, knots.size - 1, 4 * knots.size), range(knots.size), knots)
    splines = BSpline.design_matrix(grid, np.r_[0, 0, knots, 1, 1], 2).toarray()
    natural = splines[:, 1:-1].copy()  # equal weights at each end leave no curvature there
    natural[:, 0] += splines[:, 0]
    natural[:, -1] += splines[:, -1]
    powers = np.column_stack([np.ones(grid.size), np.maximum(grid[:, None] - knots[:-1], 0) ** 2])
    return np.asarray(np.linalg.lstsq(powers, natural)[0].T)


class Spline(SummedMeans, Structure, Search, PriorRules, Theory):
    """A spline with `inner` knots; with None, their number follows from that of the failures."""

    shape = Parameter("shape")
    climbs = 1

    def __init__(self, inner: int | None, knots: Sequence[float] = (), middle: float = 0.0) -> None:
        self._inner, self._middle, self.constants = inner, middle, (*knots, middle)
        self.name = "spline" if inner is None else f"spline({inner})"
        self._ratios = [f"ratio_{number + 1}" for number in range(inner or 0)]
        ratios = (Parameter(name, edge=-1) for name in self._ratios)
        self.parameters = (Parameter("shape"), *ratios, Parameter("level"))
        ages = ", ".join(f"{age:.4g}" for age in np.exp(knots))
        self.survival_formula = f"exp(-exp(a natural cubic spline in ln t, with knots at {ages}))"
        if len(knots):
            self._first, self._span = float(knots[0]), float(knots[-1] - knots[0])
            self._knots = (np.array(knots) - self._first) / self._span
            self._basis = _slope_basis(self._knots)
            self._at_middle = [float(v) for v in self._integrals(NUMPY, np.array(middle))]

    def for_data(self, data: LifeTable, components: int | None) -> Family:
        """Return the spline with its knots at quantiles of the log failure times."""
        super().for_data(data, components)
        log_times, counts = log_failure_times(data)
        distinct, inner = np.unique(log_times), self._inner
        if inner is None:
            inner = 1 + int(np.searchsorted(_FAILURES_FOR_ONE_MORE_KNOT, data.n_failures, "right"))
            inner = max(min(inner, distinct.size - 2), 1)
        if distinct.size < inner + 2:
            fewer = f"spline({distinct.size - 2})" if distinct.size > 2 else "weibull"
            raise DataError(
                f"spline({inner}) needs failures at {inner + 2} different ages for its knots. "
                f"Use {option('family', fewer)}."
            )
        shares = np.linspace(0, 1, inner + 2)
        knots = _quantiles(log_times, counts, shares)
        if np.diff(knots).min() <= 0:  # many ties
            knots = np.quantile(distinct, shares)
        return Spline(inner, knots.tolist(), float(np.average(log_times, weights=counts)))

    def for_parameters(self, names: Sequence[str]) -> Family:
        raise ArgumentError(
            "A spline's knots come from data, so its parameters alone make no distribution. Use a "
            "fit's own predict_life(), or the piecewise family."
        )

    def _past_knots(self, xp: Ops, log_time: Tensor) -> tuple[Tensor, list[Tensor]]:
        """Return a log time's place between the end knots, and its distance past each knot."""
        place = (log_time - self._first) / self._span
        inside = xp.where(place < 1, place, 1.0)
        return place, [xp.where(inside > k, inside - k, 0.0) for k in self._knots[:-1].tolist()]

    def _slopes(self, xp: Ops, log_time: Tensor) -> list[Tensor]:
        """Return each B-spline's value at a log time."""
        squares = [past * past for past in self._past_knots(xp, log_time)[1]]
        return [
            sum((c * square for c, square in zip(row[1:], squares, strict=True)), row[0] + 1e-12)
            for row in self._basis.tolist()
        ]

    def _integrals(self, xp: Ops, log_time: Tensor) -> list[Tensor]:
        """Return each B-spline's integral up to a log time."""
        place, pasts = self._past_knots(xp, log_time)
        cubes = [past * past * past / 3 for past in pasts]
        inside = [
            sum(c * cube for c, cube in zip(row[1:], cubes, strict=True))
            for row in self._basis.tolist()
        ]
        inside[0] = inside[0] + xp.where(place < 1, place, 1.0)
        inside[-1] = inside[-1] + xp.where(place > 1, place - 1, 0.0)
        return [self._span * part for part in inside]

    def _weighted(self, xp: Ops, parts: Sequence[Tensor], theta: Theta) -> Tensor:
        """Return the sum of one part for each B-spline, times that spline's weight."""
        weights = [xp.exp(theta["shape"] + theta[name]) for name in self._ratios]
        later = (weight * part for weight, part in zip(weights, parts[1:], strict=True))
        return sum(later, xp.exp(theta["shape"]) * parts[0])

    def _log_total(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        """Return the log cumulative hazard."""
        parts = zip(self._integrals(xp, log_time), self._at_middle, strict=True)
        return theta["level"] + self._weighted(xp, [part - at for part, at in parts], theta)

    def _log_rise(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        """Return the log of the hazard over the cumulative hazard."""
        return xp.log(self._weighted(xp, self._slopes(xp, log_time), theta)) - log_time

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return -xp.saturating_exp(self._log_total(xp, log_time, theta))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return xp.log_gumbel_cdf(self._log_total(xp, log_time, theta))

    def log_intensity(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._log_total(xp, log_time, theta) + self._log_rise(xp, log_time, theta)

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        total = self._log_total(xp, log_time, theta)
        return total - xp.saturating_exp(total) + self._log_rise(xp, log_time, theta)

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_intensity(NUMPY, log_time, theta)

    def log_cumulative_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return self._log_total(NUMPY, log_time, theta)

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        """Return the log quantile, by solving a cubic between knots or a line beyond them."""
        knots, aim = self._first + self._span * self._knots, np.log(-log_survival)
        wide = {name: np.asarray(value)[..., None] for name, value in theta.items()}
        gaps = aim[..., None] - self._log_total(NUMPY, knots, wide)
        slopes = np.broadcast_to(
            self._weighted(NUMPY, self._slopes(NUMPY, knots), wide), gaps.shape
        )
        piece = (gaps[..., 1:-1] > 0).sum(axis=-1, keepdims=True)
        start, width = knots[piece[..., 0]], np.diff(knots)[piece[..., 0]]
        left, right, early, late = (
            np.take_along_axis(values, piece + end, -1)[..., 0]
            for values in (gaps, slopes)
            for end in (0, 1)
        )
        rise, inside = (left - right) / width, (left > 0) & (right < 0)
        square, cube = 3 * rise - 2 * early - late, early + late - 2 * rise  # Hermite's form

        def excess(x: Array) -> tuple[Array, Array]:
            value = width * x * (early + x * (square + x * cube)) - left
            return np.where(inside, value, 0.0), width * (early + x * (2 * square + 3 * x * cube))

        within = start + width * rising_root(excess, np.zeros(left.shape), np.ones(left.shape))
        outside = np.where(left > 0, start + width + right / late, start + left / early)
        return np.where(inside, within, outside)

    def with_hazard_ratio(self, xp: Ops, theta: Theta, log_ratio: Tensor) -> Theta:
        return {**theta, "level": theta["level"] + log_ratio}

    def _level_at(self, data: LifeTable, shape: float) -> float:
        """Return the log level of the Weibull of this shape that fits best."""
        return float(np.log(data.n_failures) - log_exposure(data, shape) + shape * self._middle)

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        if name == "shape":
            return between(*self.shape_ranges.weak)
        if name == "level":
            return LogNormal(round(self._level_at(data, 1.0), 2), 4.0)
        return LogNormal(0.0, 1.0)

    def proper_prior(self, name: str, data: LifeTable, weak: WeakScale) -> Prior:
        return self.default_prior(name, data)

    def unfold(self, point: Coordinates) -> None:
        """Take a mean log slope as the first coordinate; the data tell it better than `shape`."""
        ratios = [point.take(name) for name in self._ratios]
        mean = point.xp.log(sum(map(point.xp.exp, ratios), 1.0) / (len(ratios) + 1))
        point.take("shape", -mean)
        point.take("level")

    def guess(self, data: LifeTable, log_life: float, log_spread: float) -> dict[str, float]:
        level = float(np.exp(-log_spread) * (self._middle - log_life))
        return {"shape": -log_spread, "level": level, **dict.fromkeys(self._ratios, 0.0)}

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        straight = dict.fromkeys(self._ratios, 0.0)
        return [
            {"shape": log_shape, "level": self._level_at(data, np.exp(log_shape)), **straight}
            for log_shape in np.arange(-2, 4.5, 0.5).tolist()
        ]

    def paper(self, theta: Theta) -> tuple[Distribution, Theta]:
        return Exponential(), {"rate": 0.0}
