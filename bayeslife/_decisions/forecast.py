"""Failures to come in a fleet, with the parameters' uncertainty and the fleet's own luck."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import flat_draws
from bayeslife._answers.marginal import Marginal
from bayeslife._arguments import Array, floats, probability, times, whole
from bayeslife._decisions.fleet import Fleet
from bayeslife._errors import ArgumentError
from bayeslife._numerics.ops import log_sum_exp, quiet

if TYPE_CHECKING:
    import pandas as pd

_NODES = 8000


class FailureCount(Marginal):
    """The number of a fleet's units that fail within a horizon, none being replaced."""

    def __init__(self, fleet: Fleet, horizon: float) -> None:
        self._fleet = fleet
        self._horizon = horizon
        self.posterior = fleet.conditional.posterior
        self.high = fleet.units
        nodes = self.posterior.nodes(_NODES)
        self._weight, self._counts = nodes.weight, fleet.counts(nodes.theta, horizon)

    def cdf(self, values: Array) -> Array:
        inside = [
            min(self._weight @ self._counts.cdf(count), 1.0)
            for count in np.floor(values.clip(0, self.high))
        ]
        return np.where(values < 0, 0.0, np.where(values >= self.high, 1.0, inside))

    def _least_reaching(self, cdf: Callable[[Array], Array], probabilities: Array) -> Array:
        low = np.full(probabilities.shape, -1.0)
        high = np.full(probabilities.shape, float(self.high))
        while (unsettled := high - low > 1).any():
            middle = np.floor((low + high) / 2)
            enough = cdf(middle) >= probabilities - 1e-12
            low = np.where(unsettled & ~enough, middle, low)
            high = np.where(unsettled & enough, middle, high)
        return high

    def ppf(self, probabilities: Array) -> Array:
        return self._least_reaching(self.cdf, probabilities)

    def draws(self) -> Array:
        """Horizons share their noise, so that a later one has no fewer failures."""
        sampling = self.posterior.sampling
        luck = np.random.default_rng([sampling.seed, 2]).random(sampling.chains * sampling.draws)
        counts = self._fleet.counts(flat_draws(self.posterior), self._horizon)
        return self._least_reaching(counts.cdf, luck).reshape(sampling.chains, -1).astype(int)

    def mean(self) -> float:
        return float(self._weight @ self._counts.cumulants[0])

    def std(self) -> float:
        means, variances = self._counts.cumulants[:2]
        return math.sqrt(self._weight @ (variances + (means - self.mean()) ** 2))

    def shortest_interval(self, level: float) -> tuple[float, float]:
        first, last = self.quantiles(np.array([1e-6, 1 - level]))
        lows = np.unique(np.linspace(first, last, 60).round())
        highs = self.quantiles(np.minimum(self.cdf(lows - 1) + level, 1.0))
        best = int((highs - lows).argmin())
        return float(lows[best]), float(highs[best])

    @quiet
    def log_mean_exp(self, factor: float) -> float:
        nodes, fleet = self.posterior.nodes(_NODES), self._fleet
        given = sum(
            np.log1p(fleet.chances(block, nodes.theta, self._horizon) * np.expm1(factor))
            @ block.weight
            for block in fleet.kinds(self._horizon)
        )
        return float(log_sum_exp(given + nodes.log_weight))

    @quiet
    def log_mean_power(self, power: float) -> float:
        if power < 0:
            return math.inf  # no failure at all is always possible
        edges = np.unique(np.linspace(0, self.ppf(np.array([1 - 1e-9]))[0], 2000).round())
        return float(np.log(np.diff(self.cdf(edges)) @ ((edges[1:] + edges[:-1] + 1) / 2) ** power))


class Forecast(Answer):
    """The number of failures within each horizon, with all the methods of `Answer`.

    A count takes whole values, so an interval holds at least the probability asked for.
    """

    def __init__(self, fleet: Fleet, horizon: ArrayLike) -> None:
        self._fleet = fleet
        self._horizons = times("horizon", horizon, fleet.conditional.spec.data.unit)
        if not self._horizons.size:
            raise ArgumentError("Give at least one horizon.")
        name = "failures" if self._horizons.ndim else f"failures within {self._horizons:g}"
        super().__init__(
            name,
            [FailureCount(fleet, span) for span in self._horizons.ravel().tolist()],
            "horizon",
            self._horizons,
        )

    def pmf(self, k: ArrayLike) -> Any:
        """The probability of exactly `k` failures."""
        counts = floats("k", k)
        return np.maximum(self.cdf(counts) - self.cdf(np.ceil(counts) - 1), 0.0)

    def spares(self, service_level: float = 0.95) -> Any:
        """The fewest spares that are enough with probability `service_level`."""
        needed = np.asarray(self.ppf(probability("service_level", service_level))).astype(int)
        return needed if self.shape else int(needed)

    def at_risk(self, top: int = 10) -> pd.DataFrame:
        """The `top` rows of the fleet whose units are likeliest to fail within the last horizon."""
        return self._fleet.at_risk(float(self._horizons.max()), whole("top", top, 1))

    def by_mode(self, level: float = 0.95, service_level: float = 0.95) -> pd.DataFrame:
        """The `summary` of the failures from each competing mode, and of their total."""
        import pandas as pd

        modes = self._fleet.conditional.family.modes or [None]  # which is refused
        parts = {one: Forecast(self._fleet.from_mode(one), self._horizons) for one in modes}
        tables = {name: one.summary(level, service_level) for name, one in parts.items()}
        return pd.concat(tables | {"total": self.summary(level, service_level)}, names=["mode"])

    def summary(self, level: float = 0.95, service_level: float = 0.95) -> pd.DataFrame:
        """A row a horizon: the mean, the median, an interval at `level`, and the spares."""
        import pandas as pd

        lower, upper = self.interval(level)
        columns = {
            "mean": self.mean(),
            "median": self.median(),
            "lower": lower,
            "upper": upper,
            "spares": self.spares(service_level),
        }
        table = pd.DataFrame(
            {name: np.ravel(values) for name, values in columns.items()},
            pd.Index(self._horizons.ravel(), name="horizon"),
        )
        return table.astype(dict.fromkeys(table.columns[1:], int))
