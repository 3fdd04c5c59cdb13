"""The number of events among independent units of unequal chances, in many scenarios at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._numerics.ops import quiet

WINDOW = 65  # odd, so that no frequency falls where a fair trial's transform vanishes
_NARROW_VARIANCE = 16.0
_TURNS = 2 * np.pi * np.arange(WINDOW // 2 + 1) / WINDOW


@dataclass(frozen=True)
class Counts:
    """The distribution of a number of events, for each of many scenarios.

    With a small variance it is exact, by Fourier inversion on a window about the mean. With a large
    one it is Edgeworth's series.
    """

    cumulants: Array
    """The first four, as (4, scenarios)."""
    narrow: Array
    start: Array
    cumulative: Array
    """(narrow scenarios, window)."""

    @classmethod
    @quiet
    def of(cls, chances: Array, trials: Array) -> Counts:
        """Return the counts of successes, given `chances` as (scenarios, kinds of trial)."""
        spread = chances * (1 - chances)
        cumulants = (
            np.stack([chances, spread, spread * (1 - 2 * chances), spread * (1 - 6 * spread)])
            @ trials
        )
        narrow = cumulants[1] <= _NARROW_VARIANCE
        start = np.maximum(np.round(cumulants[0, narrow]) - WINDOW // 2, 0)
        own, own_spread = chances[narrow], spread[narrow]
        transform = np.empty((len(own), _TURNS.size), complex)
        for index, turn in enumerate(_TURNS):
            fall = 1 - np.cos(turn)
            size = np.log1p(-2 * fall * own_spread) @ trials / 2
            angle = np.arctan2(own * np.sin(turn), 1 - fall * own) @ trials
            transform[:, index] = np.exp(size - 1j * (angle - turn * start))
        return cls._transformed(cumulants, narrow, start, transform)

    @classmethod
    @quiet
    def of_repeats(cls, masses: Array, units: Array) -> Counts:
        """Return the counts of events among units that can each have several.

        `masses` is (scenarios, kinds of unit, events): a unit's chance of 0, 1, 2 and so on.
        """
        events = np.arange(masses.shape[-1])
        mean = masses @ events
        gaps = events - mean[..., None]
        squares = masses * gaps * gaps
        second, third, fourth = (
            v.sum(axis=-1) for v in (squares, squares * gaps, squares * gaps**2)
        )
        cumulants = np.stack([mean, second, third, fourth - 3 * second**2]) @ units
        narrow = cumulants[1] <= _NARROW_VARIANCE
        start = np.maximum(np.round(cumulants[0, narrow]) - WINDOW // 2, 0)
        drift = (
            mean[narrow, :, None] * _TURNS
        )  # without it, the angle turns slowly enough to follow
        each = masses[narrow] @ np.exp(-1j * np.outer(events, _TURNS)) * np.exp(1j * drift)
        logs = np.log(np.abs(each) + 1e-300) + 1j * (np.unwrap(np.angle(each)) - drift)
        transform = np.exp(units @ logs + 1j * np.outer(start, _TURNS))
        return cls._transformed(cumulants, narrow, start, transform)

    @classmethod
    def _transformed(
        cls, cumulants: Array, narrow: Array, start: Array, transform: Array
    ) -> Counts:
        masses = np.fft.irfft(transform, WINDOW)
        masses = np.where(masses > 1e-14, masses, 0.0)
        return cls(
            cumulants, narrow, start, np.cumsum(masses, axis=1) / masses.sum(axis=1, keepdims=True)
        )

    @classmethod
    def joined(cls, parts: list[Counts]) -> Counts:
        """Return the scenarios of several `Counts` as one."""
        return cls(
            np.hstack([part.cumulants for part in parts]),
            *(
                np.concatenate([getattr(part, name) for part in parts])
                for name in ("narrow", "start", "cumulative")
            ),
        )

    @cached_property
    def _wide(self) -> tuple[Array, ...]:
        """Return the mean, deviation, skewness and excess kurtosis of the wide scenarios."""
        mean, variance, third, fourth = self.cumulants[:, ~self.narrow]
        variance, fourth = variance - 1 / 12, fourth + 1 / 120  # Sheppard's corrections
        return mean, np.sqrt(variance), third / variance**1.5, fourth / variance**2

    def cdf(self, count: Array | float) -> Array:
        """Return each scenario's chance of at most `count` events."""
        counts, result = np.broadcast_to(count, self.narrow.shape), np.empty(self.narrow.shape)
        place = (counts[self.narrow] - self.start).clip(-1, WINDOW - 1).astype(int)
        result[self.narrow] = np.where(
            place < 0, 0.0, self.cumulative[np.arange(place.size), place]
        )
        mean, deviation, skew, excess = self._wide
        z = ((counts[~self.narrow] + 0.5 - mean) / deviation).clip(-40, 40)
        square = z * z
        series = (
            skew / 6 * (square - 1)
            + excess / 24 * z * (square - 3)
            + skew * skew / 72 * z * (square * (square - 10) + 15)
        )
        result[~self.narrow] = special.ndtr(z) - np.exp(-square / 2) / np.sqrt(2 * np.pi) * series
        return result.clip(0, 1)


@dataclass(frozen=True)
class PoissonCounts:
    """Poisson counts, one for each scenario, with the interface of `Counts`."""

    means: Array

    @property
    def cumulants(self) -> Array:
        return np.broadcast_to(self.means, (4, self.means.size))

    def cdf(self, count: Array | float) -> Array:
        return np.asarray(special.pdtr(count, self.means))
