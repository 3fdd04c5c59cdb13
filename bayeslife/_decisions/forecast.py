"""Failures to come in a fleet, with the parameters' uncertainty and the fleet's own luck."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional, flat_draws, some
from bayeslife._answers.marginal import Marginal
from bayeslife._arguments import Array, floats, probability, times, whole
from bayeslife._data import editing
from bayeslife._data.describing import with_covariates
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._model.likelihood import Block, merge_ties
from bayeslife._model.reduction import reduce_block
from bayeslife._numerics.counts import Counts
from bayeslife._numerics.ops import NUMPY, log_sum_exp, quiet

if TYPE_CHECKING:
    import pandas as pd

_NODES = 8000
_MOST_KINDS = 1000
_VALUES_AT_ONCE = 200_000


@quiet
def _chances(block: Block, family: Family, theta: Theta, horizon: float) -> Array:
    """The chance that one unit of each row fails within the horizon."""
    own = theta if block.conditions is None else block.conditions.apply(family, theta)
    new = np.isinf(block.log_time)
    before = np.where(new, 0.0, family.log_sf(NUMPY, np.where(new, 0.0, block.log_time), own))
    after = (
        family.log_sf(NUMPY, np.logaddexp(block.log_time, np.log(horizon)), own)
        if horizon
        else before
    )
    return np.asarray(np.nan_to_num(-np.expm1(after - before), nan=float(horizon > 0)).clip(0, 1))


class Fleet:
    """Running units, by default the data's own survivors."""

    @quiet
    def __init__(
        self, conditional: Conditional, fleet: Any = None, ages: Any = None, counts: Any = None
    ) -> None:
        spec = conditional.spec
        conditional.questions.require_one_row()
        if ages is not None and fleet is None:
            fleet = LifeData(
                ages if np.ndim(ages) else [ages], False, count=counts, unit=spec.data.unit
            )
        elif (
            ages is not None
            or counts is not None
            or not (fleet is None or isinstance(fleet, LifeData))
        ):
            raise DataError(
                "Give the fleet as ages= with any counts=, or as fleet=, a LifeData whose "
                "survivors are the fleet."
            )
        self.conditional, self.data = conditional, spec.data if fleet is None else fleet
        editing.require_same_unit(spec.data, self.data)
        self.rows = np.flatnonzero((self.data.upper == np.inf) & (self.data.count > 0))
        if not self.rows.size:
            raise DataError(
                "There are no survivors to forecast for; give a fleet with ages= and counts=."
            )
        conditions = None
        if spec.predictor and not conditional.questions.settled:
            if self.data._covariates is None:
                conditional.questions.require_condition()
            conditions = spec.predictor.conditions(self.data._covariates)[self.rows]
        self.block = Block(
            "survivors",
            None,
            np.log(self.data.lower[self.rows]),
            None,
            self.data.count[self.rows].astype(float),
            conditions,
        )
        self.units = self.data.n_survivors

    def chances(self, block: Block, theta: Theta, horizon: float) -> Array:
        return _chances(
            block, self.conditional.spec.family, self.conditional.questions.local(theta), horizon
        )

    @cached_property
    def _few_kinds(self) -> list[Block]:
        merged = merge_ties(self.block)
        new = np.isinf(merged.log_time)
        return [
            part
            for part in (
                merged[new],
                reduce_block(merged[~new], 8) if not new.all() else merged[:0],
            )
            if len(part)
        ]

    def kinds(self, horizon: float) -> list[Block]:
        """A few weighted rows that stand for the fleet."""
        return [
            self._stratified(block, horizon) if len(block) > _MOST_KINDS else block
            for block in self._few_kinds
        ]

    def _stratified(self, block: Block, horizon: float) -> Block:
        """Where every unit has its own covariates: the middle row of strata of equal risk."""
        chances = self.chances(block, self.conditional.posterior.centre, horizon)
        order = np.argsort(chances)
        block, chances = block[order], chances[order]
        risk = (
            np.cumsum(block.weight * chances) / (block.weight @ chances or 1.0)
            + np.cumsum(block.weight) / block.weight.sum()
        )
        starts = np.unique(
            np.searchsorted(risk, np.linspace(0, risk[-1], _MOST_KINDS, endpoint=False))
        )
        middles = (starts + np.r_[starts[1:], len(block)] - 1) // 2
        return replace(block[middles], weight=np.add.reduceat(block.weight, starts))

    def counts(self, theta: Theta, horizon: float) -> Counts:
        blocks = self.kinds(horizon)
        trials = np.concatenate([block.weight for block in blocks])
        points = len(next(iter(theta.values())))
        size = max(1, _VALUES_AT_ONCE // trials.size)
        lots = (some(theta, slice(start, start + size)) for start in range(0, points, size))
        return Counts.joined(
            [
                Counts.of(
                    np.hstack([self.chances(block, lot, horizon) for block in blocks]), trials
                )
                for lot in lots
            ]
        )

    def at_risk(self, horizon: float, top: int) -> pd.DataFrame:
        """Rows are short-listed at the centre, then ranked by their posterior chance."""
        import pandas as pd

        short = np.argsort(
            -self.chances(self.block, self.conditional.posterior.centre, horizon), kind="stable"
        )[: max(500, 2 * top)]
        nodes = self.conditional.posterior.nodes()
        parts = np.array_split(short, -(-short.size // 100))
        chance = np.concatenate(
            [nodes.weight @ self.chances(self.block[part], nodes.theta, horizon) for part in parts]
        )
        best = np.argsort(-chance, kind="stable")[:top]
        rows, data = self.rows[short[best]], self.data
        table = pd.DataFrame(
            {"age": data.lower[rows], "count": data.count[rows], "probability": chance[best]},
            pd.Index(rows, name="row"),
        )
        table["expected_failures"] = table["count"] * table["probability"]
        if data._covariates is not None:
            table = with_covariates(table, data._covariates)
        return table if data._labels is None else table.set_axis(data._labels[rows])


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
