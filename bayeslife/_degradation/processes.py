"""Processes of independent increments: Wiener's, which may turn back, and the gamma, which cannot.

A unit fails when its reading first reaches the limit. Covariates speed up the whole process.
"""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np
from scipy import special

from bayeslife._advice import option
from bayeslife._arguments import Array, Tensor
from bayeslife._data.table import LifeTable
from bayeslife._degradation.crossing import (
    CLOCKS,
    POWER,
    Crossing,
    Settings,
)
from bayeslife._degradation.table import ReadingTable, Series
from bayeslife._errors import DataError
from bayeslife._families.distribution import Theta, log_total
from bayeslife._families.optional.search import Coordinates
from bayeslife._numerics.links import IDENTITY
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._numerics.ragged import padded, unstacked
from bayeslife._priors.distributions import JEFFREYS, LogNormal, Prior
from bayeslife._priors.parameter import Parameter

_LEFT, _SINCE = "distance left", "clock since"
_MOST_STARTS = 15


class IncrementProcess(Crossing):
    """Readings that move by independent increments. `own` names their mean rate and scatter."""

    own: tuple[Parameter, Parameter]

    def __init__(self, settings: Settings, data: ReadingTable) -> None:
        super().__init__(settings, data)
        series = data.series
        starts = self.transformed(series.value[series.time == 0])
        if data.subject is None or (starts.size < len(data) and self._known_start(data) is None):
            raise DataError(
                f"The {self.name} process needs several readings of each unit, from time 0. Give a "
                f"common start, as in {option('fixed', {'start': 0})}, or use "
                f"{option('model', 'paths')}."
            )
        shares = (np.arange(size := min(np.unique(starts).size or 1, _MOST_STARTS)) + 0.5) / size
        starts = np.quantile(starts, shares) if size > 1 else np.array([self.origin])
        self._distances = np.maximum(self.direction * (self.limit - starts), 1e-300).tolist()
        self.parameters = (*[POWER] * (settings.clock == "power"), *self.own)
        self.survival_formula = f"a {self.name} process in {CLOCKS[settings.clock]}"
        _, before, after, change = self.steps(data)
        spans = self.clock(after, {"power": 0.0}) - self.clock(before, {"power": 0.0})
        self.rate = float(change.sum() / spans.sum())
        self.variance = float(np.mean((change - self.rate * spans) ** 2 / spans))
        if change.size < 3 or self.variance * spans.sum() < 1e-18 * change.sum() ** 2:
            raise DataError(
                "The readings are too few, or too regular, to show any scatter; add more."
            )

    def _known_start(self, data: ReadingTable) -> float | None:
        return data.defined_start if self.settings.start is None else self.settings.start

    def scored(self, data: ReadingTable) -> Series:
        return data.series.where(data.series.time > 0)

    def steps(self, data: ReadingTable) -> tuple[Array, Array, Array, Array]:
        """Return each increment's unit, its two times, and its size towards the limit."""
        series = data.series
        value, first, later = self.transformed(series.value), series.first, series.time > 0
        before = np.where(first, 0.0, np.roll(series.time, 1))
        change = self.direction * (value - np.where(first, self.origin, np.roll(value, 1)))
        return series.owner[later], before[later], series.time[later], change[later]

    @abstractmethod
    def _statistic(self, change: Array) -> Array:
        """Return what the likelihood needs of the increments, beside their sum."""

    @abstractmethod
    def _log_steps(self, xp: Ops, span: Tensor, sums: list[Tensor], theta: Theta) -> Tensor:
        """Return the log density of steps of one length, from their number and their two sums."""

    @abstractmethod
    def _log_chance(self, left: Tensor, span: Tensor, theta: Theta, *, crossed: bool) -> Array:
        """Return the log chance of having crossed a distance within a span of the clock, or not."""

    def columns(self, data: ReadingTable) -> Array:
        """Return each unit's increments; on a linear clock, steps of one length count together."""
        owner, before, after, change = self.steps(data)
        if self.settings.clock == "linear":
            before, after = 0 * before, after - before
        keys, place = np.unique(owner + 1j * after, return_inverse=True)
        sums = [np.bincount(place, v) for v in (None, change, self._statistic(change))]
        earlier = np.bincount(place, before) / sums[0]
        units = keys.real.astype(int)
        matrix = padded(
            units, len(data), (earlier, 0.0), (keys.imag, 1.0), *((v, 0.0) for v in sums)
        )
        last = self.transformed(data.series.value[data.series.last])
        return np.vstack(
            [self.log_jacobian(data), self.direction * (self.limit - last), data.lower, matrix]
        )

    def log_likelihood(self, xp: Ops, columns: Tensor, theta: Theta) -> Tensor:
        before, after, *sums = unstacked(columns[3:], theta, 5)
        span = (self.clock(after, theta, xp) - self.clock(before, theta, xp)) * self.pace(xp, theta)
        return columns[0] + self._log_steps(xp, span, sums, theta).sum(axis=0)

    def given_readings(self, columns: Array, theta: Theta) -> Theta:
        return {
            **theta,
            _LEFT: np.maximum(columns[1], 1e-300),
            _SINCE: self.clock(columns[2], theta),
        }

    def _chance(self, log_time: Tensor, theta: Theta, *, crossed: bool) -> Tensor:
        """Return the log chance of having crossed the limit by a log age, or of not having."""
        clock = self.clock(np.exp(np.minimum(log_time, 300)), theta) - theta.get(_SINCE, 0.0)
        span = np.clip(clock * self.pace(NUMPY, theta), 1e-200, 1e200)
        distances = [theta[_LEFT]] if _LEFT in theta else self._distances
        each = [self._log_chance(left, span, theta, crossed=crossed) for left in distances]
        return (
            np.minimum(log_total(NUMPY, each) - math.log(len(each)), 0.0) if each[1:] else each[0]
        )

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._chance(log_time, theta, crossed=False)

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._chance(log_time, theta, crossed=True)

    @abstractmethod
    def _closing_rate(self, theta: Theta) -> Tensor:
        """Return the mean change towards the limit for each unit of the clock."""

    @abstractmethod
    def _variance(self, theta: Theta) -> Tensor:
        """Return the variance of the change for each unit of the clock."""

    def quantile_bounds(self, log_survival: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
        """Return a range about the quantile that normal increments would give."""
        rate, left = np.abs(self._closing_rate(theta)), theta.get(_LEFT, np.mean(self._distances))
        half = -special.ndtri_exp(log_survival) * np.sqrt(self._variance(theta) / rate / left) / 2
        span = left / rate * np.exp(2 * np.arcsinh(half.clip(-50, 50))) / self.pace(NUMPY, theta)
        centre = self.log_time_at(span + theta.get(_SINCE, 0.0), theta).clip(-300, 250)
        return centre - 40, centre + 40

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        return LogNormal(0.0, 1.0) if name == "power" else JEFFREYS

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        numbers = self.numbers(data)
        return [{one.name: numbers[f"rough {one.name}"] for one in self.own}]


class Wiener(IncrementProcess):
    """Brownian motion with a drift, whose lives are inverse Gaussian."""

    own = (Parameter("drift", IDENTITY), Parameter("sigma"))

    def _statistic(self, change: Array) -> Array:
        return change**2

    def _closing_rate(self, theta: Theta) -> Tensor:
        return self.direction * theta["drift"]

    def _variance(self, theta: Theta) -> Tensor:
        return np.exp(2 * theta["sigma"])

    def _log_steps(self, xp: Ops, span: Tensor, sums: list[Tensor], theta: Theta) -> Tensor:
        (count, total, squares), rate = sums, self._closing_rate(theta)
        gaps = squares / span - 2 * rate * total + count * rate * rate * span
        sizes = count * (xp.log(2 * math.pi * span) + 2 * theta["sigma"])
        return -0.5 * (sizes + gaps * xp.exp(-2 * theta["sigma"]))

    def _log_chance(self, left: Tensor, span: Tensor, theta: Theta, *, crossed: bool) -> Array:
        """Return the inverse Gaussian's log chance, which holds for a drift of either sign."""
        rate, sigma = self._closing_rate(theta), np.exp(theta["sigma"])
        spread = sigma * np.sqrt(span)
        ahead = (rate * span - left) / spread
        back = 2 * rate * left / sigma**2 + special.log_ndtr(-(rate * span + left) / spread)
        if crossed:
            return np.asarray(np.minimum(np.logaddexp(special.log_ndtr(ahead), back), 0.0))
        short = special.log_ndtr(-ahead)
        return np.asarray(short + NUMPY.log1mexp(np.minimum(back - short, -1e-17)))

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        found = super().log_quantile(xp, log_survival, theta)
        return np.where(self.log_sf(xp, np.array(300.0), theta) < log_survival, found, np.inf)

    def tail_index(self, theta: Theta) -> Tensor:
        return np.where(self._closing_rate(theta) > 0, np.inf, 0.0)

    def log_mean(self, theta: Theta) -> Tensor:
        if self.settings.clock != "linear":
            return super().log_mean(theta)
        rate = np.maximum(self._closing_rate(theta), 0.0) * self.pace(NUMPY, theta)
        return np.log(np.mean(self._distances) / rate)

    def value_quantile(self, share: Tensor, time: Array, theta: Theta) -> Array:
        span = (self.clock(time, theta) - theta.get(_SINCE, 0.0)) * self.pace(NUMPY, theta)
        start = self.limit - self.direction * theta[_LEFT] if _LEFT in theta else self.origin
        spread = np.exp(theta["sigma"]) * np.sqrt(np.maximum(span, 0))
        return np.asarray(start + theta["drift"] * span + special.ndtri(share) * spread)

    def numbers(self, data: LifeTable) -> dict[str, float]:
        log_sigma = 0.5 * math.log(self.variance)
        unit = log_sigma - 0.5 * math.log(self.clock(self.last_time, {"power": 0.0}))
        return {
            "rough drift": self.direction * self.rate,
            "rough sigma": log_sigma,
            "drift unit": unit,
        }

    def unfold(self, point: Coordinates) -> None:
        if POWER in self.parameters:
            point.take("power")
        point.take("drift", point.number("rough drift"), point.number("drift unit"))
        point.take("sigma", point.number("rough sigma"))


class GammaProcess(IncrementProcess):
    """Increments that are gamma, with a mean of `rate` times their span, and this `scale`."""

    own = (Parameter("rate"), Parameter("scale"))

    def __init__(self, settings: Settings, data: ReadingTable) -> None:
        super().__init__(settings, data)
        owner, _, after, change = self.steps(data)
        if (back := change <= 0).any():
            row = int(back.argmax())
            seen = (
                "stays level"
                if change[row] == 0
                else "decreases"
                if self.direction > 0
                else "increases"
            )
            raise DataError(
                f"The reading of unit {data._subject_of(owner[row])!r} {seen} at time "
                f"{after[row]:g}, but under the gamma process every step is towards the limit. Use "
                f"{option('model', 'wiener')} or {option('model', 'paths')}, which allow for noise."
            )

    def _statistic(self, change: Array) -> Array:
        return np.asarray(np.log(change))

    def _closing_rate(self, theta: Theta) -> Tensor:
        return np.exp(theta["rate"])

    def _variance(self, theta: Theta) -> Tensor:
        return np.exp(theta["rate"] + theta["scale"])

    def _log_steps(self, xp: Ops, span: Tensor, sums: list[Tensor], theta: Theta) -> Tensor:
        (count, total, logs), shape = sums, span * xp.exp(theta["rate"] - theta["scale"])
        constant = count * (xp.gammaln(shape) + shape * theta["scale"])
        return (shape - 1) * logs - total * xp.exp(-theta["scale"]) - constant

    def _log_chance(self, left: Tensor, span: Tensor, theta: Theta, *, crossed: bool) -> Array:
        shape = np.clip(span * np.exp(theta["rate"] - theta["scale"]), 1e-200, 1e15)
        chance = special.gammaincc if crossed else special.gammainc
        return np.asarray(np.log(np.maximum(chance(shape, left * np.exp(-theta["scale"])), 1e-300)))

    def value_quantile(self, share: Tensor, time: Array, theta: Theta) -> Array:
        span = (self.clock(time, theta) - theta.get(_SINCE, 0.0)) * self.pace(NUMPY, theta)
        start = self.limit - self.direction * theta[_LEFT] if _LEFT in theta else self.origin
        shape = np.maximum(span, 1e-200) * np.exp(theta["rate"] - theta["scale"])
        moved = special.gammaincinv(shape, share if self.direction > 0 else 1 - share)
        return np.asarray(start + self.direction * np.exp(theta["scale"]) * moved)

    def numbers(self, data: LifeTable) -> dict[str, float]:
        return {
            "rough rate": math.log(self.rate),
            "rough scale": math.log(self.variance / self.rate),
        }

    def unfold(self, point: Coordinates) -> None:
        if POWER in self.parameters:
            point.take("power")
        for one in self.own:
            point.take(one.name, point.number(f"rough {one.name}"))
