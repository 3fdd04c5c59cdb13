"""Straight paths on a clock, with a start and a slope for each unit (Lu and Meeker, 1993).

The two are bivariate normal over units and are integrated out, so a unit counts only by its own
least-squares line. In a destructive test the paths are all one, and the noise is the scatter.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife._advice import option
from bayeslife._arguments import Array, Tensor
from bayeslife._data.table import LifeTable
from bayeslife._degradation.crossing import (
    CLOCKS,
    POWER,
    Crossing,
    Lines,
    Settings,
)
from bayeslife._degradation.table import ReadingTable
from bayeslife._errors import DataError
from bayeslife._families.distribution import Theta
from bayeslife._families.optional.search import Coordinates
from bayeslife._families.scale import life_fraction
from bayeslife._numerics.links import CORRELATION, IDENTITY
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._numerics.ragged import padded, unstacked
from bayeslife._priors.distributions import JEFFREYS, LogNormal, Normal, Prior, Uniform
from bayeslife._priors.parameter import Parameter

_OWN = "own line"


def _flat(xp: Ops, linked: Tensor) -> Tensor:
    return 0.0 * linked


class _Moments(NamedTuple):
    """The means, the variances and the covariance of a unit's start and slope."""

    start: Tensor
    slope: Tensor
    of_start: Tensor
    of_slope: Tensor
    between: Tensor

    def variance_at(self, clock: Tensor) -> Tensor:
        return self.of_start + clock * (2 * self.between + clock * self.of_slope)


class Paths(Crossing):
    """Units that each drift along their own straight line, read with noise."""

    def __init__(self, settings: Settings, data: ReadingTable) -> None:
        super().__init__(settings, data)
        self.destructive, free_start = data.subject is None, settings.start is None
        slope = Parameter(settings.life) if settings.life else Parameter("slope_mean", IDENTITY)
        own = [Parameter("start_mean", IDENTITY)] * free_start + [slope]
        if not self.destructive:
            own += [Parameter("start_sd", edge=-1)] * free_start + [Parameter("slope_sd", edge=-1)]
            own += [Parameter("correlation", CORRELATION, ("flat", _flat), 2)] * free_start
        self.parameters = (*own, *[POWER] * (settings.clock == "power"), Parameter("noise_sd"))
        self.name = "destructive" if self.destructive else "paths"
        self.survival_formula = f"start + slope {CLOCKS[settings.clock]} + noise"
        self.climbs = 6
        self._set_rough_sizes(data)
        self.constants += (self.rough["noise"], self.range)

    def _set_rough_sizes(self, data: ReadingTable) -> None:
        """Set rough sizes for the priors and the search, and refuse what cannot be fitted."""
        series = self.measured(data)
        clock = self.clock(series.time, {"power": 0.0})
        whole = Lines.through(0 * series.owner, clock, series.value, 1)
        own = (
            whole
            if self.destructive
            else Lines.through(series.owner, clock, series.value, len(data))
        )
        spare = float(np.maximum(own.size - 2, 0).sum())
        self.reach = float(clock.max())
        self.range = float(np.ptp(np.r_[series.value, self.origin])) or 1.0
        if not self.destructive and (len(data) < 2 or own.size.max() < 2):
            raise DataError(
                "Paths need two units or more, with several readings each. If each reading "
                f"destroys its unit, leave {option('subject')} out; for one unit, use "
                f"{option('model', 'wiener')}."
            )
        noise = math.sqrt(own.residual.sum() / spare) if spare else 0.0
        if not spare and self.settings.start is not None and series.time.size > len(data):
            noise = self.range / 20
        if noise < 1e-9 * self.range:
            raise DataError(
                "The readings lie exactly on their lines, or are too few to leave any scatter, so "
                "their noise cannot be told. Give some unit three, or use "
                f"{option('model', 'wiener')}."
            )
        slopes = (
            own.slope[own.spread > 0] if own.spread.any() else (own.value - self.origin) / own.clock
        )
        self.rough = {
            "noise": noise,
            "slope": float(slopes.mean()),
            "slope sd": max(float(slopes.std()), noise / self.reach),
        }

    def columns(self, data: ReadingTable) -> Array:
        series = self.measured(data)
        if "power" in (parameter.name for parameter in self.parameters):
            jacobian = -series.value * (self.settings.transform == "log")
            each = (series.time, series.value - self.origin, np.ones(series.time.size), jacobian)
            return padded(series.owner, len(data), *((column, 0.0) for column in each))
        lines = Lines.through(
            series.owner, self.clock(series.time, {}), series.value - self.origin, len(data)
        )
        return np.array([*vars(lines).values(), self.log_jacobian(data)])

    def _lines(self, xp: Ops, columns: Tensor, theta: Theta) -> tuple[Lines, Tensor]:
        """Return the units' lines, with values measured from the origin, and the log Jacobian."""
        if "power" not in theta:
            return Lines(*(columns[row] for row in range(6))), columns[6]
        time, value, held, jacobian = unstacked(columns, theta, 4)
        clock, size = self.clock(time, theta, xp), held.sum(axis=0)
        x, y = (v.sum(axis=0) / xp.where(size > 0, size, 1.0) for v in (clock, value))
        across, up = held * (clock - x), held * (value - y)
        spread = (across * across).sum(axis=0)
        slope = (across * up).sum(axis=0) / xp.where(size > 1, spread, 1.0)
        residual = (up * up).sum(axis=0) - slope * slope * spread
        return Lines(size, x, y, spread, slope, residual), jacobian.sum(axis=0)

    def _moments(self, xp: Ops, theta: Theta) -> _Moments:
        """Return the moments at the covariates in `theta`, with the start from the origin."""
        if f"{_OWN} 0" in theta:
            return _Moments(*(theta[f"{_OWN} {index}"] for index in range(5)))
        start_sd, slope_sd = (
            xp.exp(theta[n]) if n in theta else 0.0 for n in ("start_sd", "slope_sd")
        )
        between = (
            start_sd * slope_sd * CORRELATION.value(xp, theta["correlation"])
            if "correlation" in theta
            else 0.0
        )
        start = theta["start_mean"] - self.origin if "start_mean" in theta else 0.0
        found = _Moments(start, theta.get("slope_mean"), start_sd**2, slope_sd**2, between)
        slope, pace = found.slope, self.pace(xp, theta)
        if life := self.settings.life:
            clock = self.clock(xp.exp(theta[life]), theta, xp)
            spread = (found.variance_at(clock) + self._scatter(xp, theta)) ** 0.5
            slope = (
                self.limit
                - self.origin
                - start
                + self.direction * special.ndtri(life_fraction(life)) * spread
            ) / clock
        return _Moments(
            start, slope * pace, found.of_start, found.of_slope * pace**2, between * pace
        )

    def _scatter(self, xp: Ops, theta: Theta) -> Tensor:
        """Return the variance that belongs to the unit, and not to its line or its measurement."""
        return xp.exp(2 * theta["noise_sd"]) if self.destructive else 0.0

    def _weighted_gaps(
        self, xp: Ops, lines: Lines, own: _Moments, theta: Theta
    ) -> tuple[Tensor, ...]:
        """Return the lines' gaps in mean and slope, each weighted by their inverse covariance."""
        noise, x = xp.exp(2 * theta["noise_sd"]), lines.clock
        level, tilt = lines.value - own.start - own.slope * x, lines.slope - own.slope
        cross = own.between + own.of_slope * x
        first, second = lines.size * own.variance_at(x) + noise, lines.spread * own.of_slope + noise
        shared = own.of_start * own.of_slope - own.between**2
        determinant = noise * (first + second - noise) + lines.size * lines.spread * xp.where(
            shared > 0, shared, 0.0
        )
        by_level = lines.size * (second * level - lines.spread * cross * tilt) / determinant
        by_tilt = lines.spread * (first * tilt - lines.size * cross * level) / determinant
        return level, tilt, by_level, by_tilt, determinant

    def log_likelihood(self, xp: Ops, columns: Tensor, theta: Theta) -> Tensor:
        lines, jacobian = self._lines(xp, columns, theta)
        level, tilt, by_level, by_tilt, determinant = self._weighted_gaps(
            xp, lines, self._moments(xp, theta), theta
        )
        squares = (
            lines.residual * xp.exp(-2 * theta["noise_sd"]) + level * by_level + tilt * by_tilt
        )
        squares = xp.where(squares > -1e-6, squares, math.inf)  # below 0 only by rounding
        sizes = lines.size * math.log(2 * math.pi) + 2 * (lines.size - 2) * theta["noise_sd"]
        return jacobian - 0.5 * (sizes + xp.log(determinant) + squares)

    def given_readings(self, columns: Array, theta: Theta) -> Theta:
        """Return the parameters with each unit's own line, by Bayes' rule for normals."""
        lines, own = self._lines(NUMPY, columns, theta)[0], self._moments(NUMPY, theta)
        _, _, by_level, by_tilt, determinant = self._weighted_gaps(NUMPY, lines, own, theta)
        x, noise = lines.clock, np.exp(2 * theta["noise_sd"])
        shared = np.maximum(own.of_start * own.of_slope - own.between**2, 0.0)
        found = (
            own.start + (own.of_start + own.between * x) * by_level + own.between * by_tilt,
            own.slope + (own.between + own.of_slope * x) * by_level + own.of_slope * by_tilt,
            noise
            * (noise * own.of_start + shared * (lines.spread + lines.size * x * x))
            / determinant,
            noise * (noise * own.of_slope + shared * lines.size) / determinant,
            noise * (noise * own.between - shared * lines.size * x) / determinant,
        )
        return {**theta, **{f"{_OWN} {index}": value for index, value in enumerate(found)}}

    def _towards_the_limit(self, theta: Theta) -> _Moments:
        """Return the moments of the distance left at the start, and of the rate of closing it."""
        own = self._moments(NUMPY, theta)
        left = self.direction * (self.limit - self.origin - own.start)
        of_start = own.of_start + self._scatter(NUMPY, theta)
        return _Moments(left, self.direction * own.slope, of_start, own.of_slope, own.between)

    def _score(self, log_time: Tensor, theta: Theta) -> Array:
        """Return the z of the share of units that have crossed the limit by a log age."""
        own, clock = (
            self._towards_the_limit(theta),
            self.clock(np.exp(np.minimum(log_time, 300)), theta),
        )
        clock = np.minimum(clock, 1e100)
        return np.asarray(
            (own.slope * clock - own.start) / np.sqrt(np.maximum(own.variance_at(clock), 1e-300))
        )

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return special.log_ndtr(-self._score(log_time, theta).clip(-1e100, 1e100))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return special.log_ndtr(self._score(log_time, theta).clip(-1e100, 1e100))

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        """Return the log quantile; the clock at which the score is z solves a quadratic."""
        own, z = self._towards_the_limit(theta), -special.ndtri_exp(log_survival)
        square, constant = own.slope**2 - z * z * own.of_slope, own.start**2 - z * z * own.of_start
        linear = own.slope * own.start + z * z * own.between
        root = np.sqrt(np.maximum(linear**2 - square * constant, 0.0))
        clock = np.where(z < 0, constant / (linear + root), (linear + root) / square)
        clock = np.where(z * np.sqrt(own.of_slope) >= own.slope, np.inf, clock)
        return self.log_time_at(
            np.where(z * np.sqrt(own.of_start) <= -own.start, 0.0, clock), theta
        )

    def tail_index(self, theta: Theta) -> Tensor:
        """Return 0, since normal slopes leave some units that never cross, however few."""
        return np.where(self.destructive & (self._towards_the_limit(theta).slope > 0), np.inf, 0.0)

    def value_quantile(self, share: Tensor, time: Array, theta: Theta) -> Array:
        own, clock = self._moments(NUMPY, theta), self.clock(time, theta)
        spread = np.sqrt(np.maximum(own.variance_at(clock), 0) + self._scatter(NUMPY, theta))
        return np.asarray(
            self.origin + own.start + own.slope * clock + special.ndtri(share) * spread
        )

    def within_precision(self, theta: Theta) -> Tensor:
        inside = abs(theta["noise_sd"] - math.log(self.rough["noise"])) < 14
        widest = {"start_sd": 1e4 * self.range, "slope_sd": 1e4 * self.range / self.reach}
        for name in (name for name in widest if name in theta):
            inside = inside & (theta[name] < math.log(widest[name]))
        return inside & super().within_precision(theta)

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        """Return a prior that, for a deviation, is nearly flat over the readings' range."""
        widths = {"start_sd": self.range / 4, "slope_sd": self.range / self.reach}
        if name in widths:
            return Normal(0.0, float(f"{widths[name]:.2g}"))
        return {"correlation": Uniform(-1, 1), "power": LogNormal(0.0, 1.0)}.get(name, JEFFREYS)

    def numbers(self, data: LifeTable) -> dict[str, float]:
        logs = {f"log {name}": math.log(self.rough[name]) for name in ("noise", "slope sd")}
        return logs | {
            "origin": self.origin,
            "slope": self.rough["slope"],
            "log last": math.log(self.last_time),
        }

    def unfold(self, point: Coordinates) -> None:
        noise, slope_sd = point.number("log noise"), point.number("log slope sd")
        places: dict[str, Sequence[Tensor]] = {
            "start_mean": (point.number("origin"), noise),
            "slope_mean": (point.number("slope"), slope_sd),
            "start_sd": (noise,),
            "slope_sd": (slope_sd,),
            "noise_sd": (noise,),
            str(self.settings.life): (point.number("log last"),),
        }
        for parameter in self.parameters:
            point.take(parameter.name, *places.get(parameter.name, ()))

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        noise, slope_sd = (math.log(self.rough[name]) for name in ("noise", "slope sd"))
        known = {"start_mean": self.origin, "slope_mean": self.rough["slope"], "noise_sd": noise}
        tries = (
            known
            | {
                "start_sd": noise + wider,
                "slope_sd": slope_sd,
                str(self.settings.life): math.log(self.last_time) + later,
            }
            | {"correlation": lean}
            for lean in (-1.5, 1.5)
            for wider in (-0.5, 1.5, 3.5)
            for later in (-1, 0, 1, 3)
        )
        names = [parameter.name for parameter in self.parameters]
        return [{name: value for name, value in one.items() if name in names} for one in tries]
