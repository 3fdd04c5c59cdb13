"""A number that is worked out at many points, drawn from one posterior or from several."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from bayeslife._answers.marginal import Marginal, contrast, shortest_window
from bayeslife._answers.posterior import Posterior, ScoreMarginal
from bayeslife._arguments import Array
from bayeslife._families.distribution import Theta
from bayeslife._numerics.ops import log_sum_exp, quiet

POINTS = 2**16
_DRAWS = (4, 1000)
Points = Mapping[Hashable, Theta]
"""For each source, its parameters as (points, 1) arrays."""


class Source(Protocol):
    """Something uncertain, which is independent of all other sources."""

    @property
    def effective_size(self) -> float: ...

    def even_points(self, count: int) -> Theta:
        """Return `count` points of equal weight, in any order."""


def joint_points(sources: Mapping[Hashable, Source], count: int, seed: int = 0) -> Points:
    """Return a Latin hypercube: each source's own even points, paired at random."""
    rng = np.random.default_rng(seed)
    orders = {key: rng.permutation(count) for key in sources}
    return {
        key: {name: value[orders[key]] for name, value in source.even_points(count).items()}
        for key, source in sources.items()
    }


class Sampled(Marginal):
    """A marginal known by its values at many joint points.

    `endless` says whether the mean of a power is infinite, which no points could show.
    """

    def __init__(
        self,
        sources: Mapping[Hashable, Source],
        function: Callable[[Points], Array],
        limits: tuple[float, float] = (0.0, math.inf),
        endless: Callable[[float], bool] = lambda power: False,
        count: int = POINTS,
    ) -> None:
        self.sources, self.function, self._endless, self.count = sources, function, endless, count
        self.low, self.high = limits

    @classmethod
    def of(cls, marginal: Marginal) -> Sampled | None:
        if isinstance(marginal, ScoreMarginal):
            posterior: Posterior = marginal.posterior
            return cls(
                {posterior.token: posterior},
                lambda points: marginal.quantity.value(points[posterior.token]),
                (marginal.low, marginal.high),
                lambda power: marginal.log_mean_power(power) == math.inf,
            )
        return marginal if isinstance(marginal, Sampled) else None

    @property
    def effective_size(self) -> float:
        return min([self.count, *(source.effective_size for source in self.sources.values())])

    @cached_property
    @quiet
    def _values(self) -> Array:
        return np.broadcast_to(self.function(joint_points(self.sources, self.count)), self.count)

    @cached_property
    def _ordered(self) -> Array:
        return np.sort(self._values)

    def cdf(self, values: Array) -> Array:
        return np.asarray(np.searchsorted(self._ordered, values, "right") / self.count)

    def ppf(self, probabilities: Array) -> Array:
        return np.asarray(self._ordered[(probabilities * self.count).astype(int)])

    def draws(self) -> Array:
        return np.resize(self._values, _DRAWS)

    @quiet
    def mean(self) -> float:
        if self._endless(1.0):
            return math.inf if self.low > -math.inf else math.nan
        return float(self._values.mean())

    @quiet
    def std(self) -> float:
        finite = np.isfinite(self._values).all() and not self._endless(2.0)
        return float(self._values.std()) if finite else math.inf

    def shortest_interval(self, level: float) -> tuple[float, float]:
        return shortest_window(self._values, level)

    def _log_mean(self, logs: Any) -> float:
        return float(log_sum_exp(logs)) - math.log(self.count)

    @quiet
    def log_mean_exp(self, factor: float) -> float:
        endless = factor > 0 and self._endless(2.0)
        return math.inf if endless else self._log_mean(factor * self._values)

    @quiet
    def log_mean_power(self, power: float) -> float:
        return math.inf if self._endless(power) else self._log_mean(power * np.log(self._values))

    def paired(self, other: Sampled, *, ratio: bool) -> Sampled:
        """Return the ratio or the difference of two marginals that may share a source."""
        found = Sampled(
            {**self.sources, **other.sources},
            lambda points: contrast(self.function(points), other.function(points), ratio=ratio),
            (0.0, math.inf) if ratio else (self.low - other.high, self.high - other.low),
            lambda power: self._endless(power) or other._endless(-power if ratio else power),
            min(self.count, other.count),
        )
        if self.infinite_share and other.infinite_share:
            points = joint_points(found.sources, found.count)
            with np.errstate(all="ignore"):
                found.tie = np.mean(
                    np.minimum(self.function(points), other.function(points)) == np.inf
                )
        return found
