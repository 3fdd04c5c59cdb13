"""Failures to come in a fleet, with the parameters' uncertainty and the fleet's own luck."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._advice import option
from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional, flat_draws
from bayeslife._answers.figures import printable
from bayeslife._answers.marginal import Marginal
from bayeslife._answers.nodes import Nodes
from bayeslife._arguments import Array, floats, probability, times, whole
from bayeslife._decisions.fleet import Fleet
from bayeslife._decisions.renewal import left_out
from bayeslife._errors import ArgumentError, warn
from bayeslife._families.distribution import Theta
from bayeslife._numerics.counts import Counts, PoissonCounts
from bayeslife._numerics.ops import log_sum_exp, quiet
from bayeslife._progress import working

if TYPE_CHECKING:
    import pandas as pd

_NOTICEABLE = 0.1  # a share of the failures


class Counted(Protocol):
    """Something whose events can be counted, given the parameters."""

    conditional: Conditional

    @property
    def most(self) -> float: ...

    def nodes(self) -> Nodes: ...

    def counts(self, theta: Theta, horizon: float) -> Counts | PoissonCounts: ...


class FailureCount(Marginal):
    """The number of events within a horizon."""

    def __init__(self, fleet: Counted, horizon: float) -> None:
        self._fleet = fleet
        self._horizon = horizon
        self.posterior = fleet.conditional.posterior
        self.high = fleet.most
        nodes = fleet.nodes()
        self._weight, self._counts = nodes.weight, fleet.counts(nodes.theta, horizon)

    def cdf(self, values: Array) -> Array:
        counts = np.floor(values.clip(0, min(self.high, 1e16)))
        inside = np.minimum([self._weight @ self._counts.cdf(count) for count in counts], 1.0)
        return np.where(values < 0, 0.0, np.where(values >= self.high, 1.0, inside))

    def _least_reaching(self, cdf: Callable[[Array], Array], probabilities: Array) -> Array:
        """Return the least count at which a distribution function reaches each probability."""
        low = np.full(probabilities.shape, -1.0)
        high = np.full(probabilities.shape, float(self.high if self.high < math.inf else 64))
        while (short := (high < min(self.high, 1e15)) & (cdf(high) < probabilities - 1e-12)).any():
            low, high = np.where(short, high, low), np.where(short, 4 * high, high)
        while (unsettled := high - low > 1).any():
            middle = np.floor((low + high) / 2)
            enough = cdf(middle) >= probabilities - 1e-12
            low = np.where(unsettled & ~enough, middle, low)
            high = np.where(unsettled & enough, middle, high)
        return high

    def ppf(self, probabilities: Array) -> Array:
        return self._least_reaching(self.cdf, probabilities)

    def draws(self) -> Array:
        """Return draws of the count. Horizons share their noise, so a later one has no fewer."""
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
        nodes, fleet = self._fleet.nodes(), self._fleet
        if self.high == math.inf or not isinstance(fleet, Fleet):
            raise ArgumentError("This forecast has no LINEX estimate; use spares() or ppf().")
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

    Attributes
    ----------
    counted : str
        Which units it counts, and at what conditions.
    """

    @working("Forecasting")
    def __init__(self, fleet: Fleet, horizon: ArrayLike) -> None:
        self._fleet = fleet
        self._horizons = times("horizon", horizon, fleet.conditional.spec.data.unit)
        if not self._horizons.size:
            raise ArgumentError("Give at least one horizon.")
        name = fleet.events if self._horizons.ndim else f"{fleet.events} within {self._horizons:g}"
        super().__init__(
            name,
            [
                fleet.own_count(span) or FailureCount(fleet, span)
                for span in self._horizons.ravel().tolist()
            ],
            "horizon",
            self._horizons,
        )
        self.counted = fleet.description
        for doubt in self._cautioned(fleet.cautions())._cautions:
            warn(doubt.text)

    def pmf(self, k: ArrayLike) -> Any:
        """Return the probability of exactly `k` failures."""
        counts = floats("k", k)
        return np.maximum(self.cdf(counts) - self.cdf(np.ceil(counts) - 1), 0.0)

    def spares(self, service_level: float = 0.95) -> Any:
        """Return the fewest spares that are enough with probability `service_level`."""
        needed = np.asarray(self.ppf(probability("service_level", service_level))).astype(int)
        return needed if self.shape else int(needed)

    def cautions(self) -> list[Caution]:
        """Return the reasons to doubt this forecast, such as that replacements would fail too."""
        return [*super().cautions(), *self._not_replaced()]

    def _not_replaced(self) -> list[Caution]:
        """Return the caution that the replacements' own failures would add noticeably."""
        fleet, horizon = self._fleet, float(self._horizons.max())
        if fleet.most == math.inf or fleet.block.component is not None or not fleet.data._lives_end:
            return []
        first, every = left_out(fleet, horizon)
        if every - first < max(_NOTICEABLE * first, 0.2):
            return []
        more = f"about {100 * (every / first - 1):,.0f}%" if every < math.inf else "many"
        text = (
            f"This forecast leaves out the failures of the replacements, which would add {more} "
            f"more within {horizon:g}. If failed units are replaced, use "
            f"{option('replaced', True)}."
        )
        return [Caution("not_replaced", text)]

    def _in_words(self) -> str:
        return f"{super()._in_words()}\n{printable(f'It counts {self.counted}.')}"

    def at_risk(self, top: int = 10) -> pd.DataFrame:
        """Return the `top` rows of the fleet that are likeliest to fail by the last horizon."""
        return self._fleet.at_risk(float(self._horizons.max()), whole("top", top, 1))

    def by_mode(self, level: float = 0.95, service_level: float = 0.95) -> pd.DataFrame:
        """Return the `summary` of the failures from each competing mode, and of their total."""
        import pandas as pd

        modes = self._fleet.conditional.family.structure.modes or [None]  # which is refused
        parts = {one: Forecast(self._fleet.from_mode(one), self._horizons) for one in modes}
        tables = {name: one.summary(level, service_level) for name, one in parts.items()}
        return pd.concat(tables | {"total": self.summary(level, service_level)}, names=["mode"])

    def summary(self, level: float = 0.95, service_level: float = 0.95) -> pd.DataFrame:
        """Return a row a horizon: the mean, the median, an interval at `level`, and the spares."""
        table = count_table(self, level, probability("service_level", service_level))
        return table.set_axis(self._horizons.ravel()).rename_axis("horizon")


def count_table(counts: Answer, level: float, service_level: float) -> pd.DataFrame:
    """Return a table of counts' means, medians, intervals and spares."""
    import pandas as pd

    lower, upper = counts.interval(level)
    columns = {
        "mean": np.round(counts.mean(), 15),  # so that a vanishing one prints as 0
        "median": counts.median(),
        "lower": lower,
        "upper": upper,
        "spares": counts.ppf(service_level),
    }
    table = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
    return table.astype(dict.fromkeys(table.columns[1:], int))
