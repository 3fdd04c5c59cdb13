"""The distribution of one number, whichever way it is known."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife._arguments import Array
from bayeslife._numerics.ops import quiet


class Marginal(ABC):
    """The distribution of one number. `cdf` and `ppf` take flat arrays; `ppf` never 0 or 1."""

    low: float = 0.0
    high: float = math.inf
    posterior: Any = None
    """The posterior that it rests on; two marginals that share one are not independent."""

    @property
    def effective_size(self) -> float:
        """The number of independent draws that this is worth; infinite if it rests on none."""
        return float(self.posterior.effective_size) if self.posterior else math.inf

    tie: float = 0.0
    """Of a ratio or a difference: the probability that both sides are infinite."""

    @cached_property
    def infinite_share(self) -> float:
        """The probability that the value is infinite, as the life of a cured unit is."""
        share = 0.0 if self.high < math.inf else 1 - float(self.cdf(np.array([1e300]))[0])
        return 0.0 if share < 1e-7 else 1.0 if share > 1 - 1e-7 else share

    @abstractmethod
    def cdf(self, values: Array) -> Array: ...

    @abstractmethod
    def ppf(self, probabilities: Array) -> Array: ...

    @abstractmethod
    def draws(self) -> Array:
        """Return draws of the value, as (chains, draws)."""

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def std(self) -> float: ...

    @abstractmethod
    def log_mean_exp(self, factor: float) -> float:
        """Return log E[exp(factor x value)]."""

    @abstractmethod
    def log_mean_power(self, power: float) -> float:
        """Return log E[value^power]."""

    @quiet
    def std_from_powers(self) -> float:
        first, second = self.log_mean_power(1.0), self.log_mean_power(2.0)
        return (
            math.inf
            if second == math.inf
            else float(np.exp(first) * np.sqrt(max(np.expm1(second - 2 * first), 0.0)))
        )

    def quantiles(self, probabilities: Array) -> Array:
        """Return `ppf`, with the ends of the range at 0 and 1."""
        result = np.where(probabilities <= 0, self.low, self.high)
        inside = (probabilities > 0) & (probabilities < 1)
        if inside.any():
            result[inside] = self.ppf(probabilities[inside])
        return result

    def rough_ppf(self, probabilities: Array) -> Array:
        """Return quantiles good to the width of a drawn line, where that is much quicker."""
        return self.ppf(probabilities)

    @quiet
    def shortest_interval(self, level: float) -> tuple[float, float]:
        """Return the shortest interval, by narrowing in on the probability left below it."""
        first, last = 0.0, 1 - level
        for _ in range(8):
            below = np.linspace(first, last, 11)
            low, high = self.quantiles(np.r_[below, below + level]).reshape(2, -1)
            best = int(np.nan_to_num(high - low, nan=np.inf, posinf=np.inf).argmin())
            first, last = below[max(best - 1, 0)], below[min(best + 1, 10)]
        return float(low[best]), float(high[best])


def shortest_window(values: Array, level: float) -> tuple[float, float]:
    """Return the shortest interval that holds a share of some draws."""
    ordered = np.sort(values, axis=None)
    inside = min(int(level * ordered.size), ordered.size - 1)
    with np.errstate(invalid="ignore"):
        widths = ordered[inside:] - ordered[: ordered.size - inside]
    start = int(np.where(np.isnan(widths), np.inf, widths).argmin())
    return float(ordered[start]), float(ordered[start + inside])


def invert(cdf: Callable[[Array], Array], probabilities: Array) -> Array:
    """Return where a rising function of a variable of about unit size reaches each probability."""
    place, step = np.zeros(probabilities.shape), 32.0
    for _ in range(42):
        place += np.where(cdf(np.sinh(place)) < probabilities, step, -step)
        step /= 2
    return np.sinh(place)


def contrast(first: Array, second: Array, *, ratio: bool) -> Array:
    """Return ratios or differences, in which equal values tie even if they are 0 or infinite."""
    with np.errstate(all="ignore"):
        return np.where(first == second, float(ratio), first / second if ratio else first - second)
