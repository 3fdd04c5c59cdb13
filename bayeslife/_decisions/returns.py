"""Warranty returns in each coming period, from the units in the field and those yet to be sold."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import printable
from bayeslife._answers.nodes import Nodes
from bayeslife._arguments import Array, floats, in_unit, positive, probability, whole
from bayeslife._data.life_data import LifeData
from bayeslife._decisions.fleet import Fleet, has_survivors, in_lots, log_present_ages
from bayeslife._decisions.forecast import FailureCount, count_table
from bayeslife._errors import ArgumentError, warn
from bayeslife._families.distribution import Theta
from bayeslife._model.likelihood import Block, merge_ties
from bayeslife._numerics.counts import Counts

if TYPE_CHECKING:
    import pandas as pd

_MOST_PERIODS = 1000
_MOST_AGES = 2000


@dataclass(frozen=True)
class _Lots:
    """Some units that may be returned: those in the field, or those yet to be sold."""

    fleet: Fleet
    block: Block
    delay: Array | float
    """How long from now until each row's units are in use."""


@dataclass
class _Claims:
    """The returns under warranty from a `start` up to a horizon."""

    conditional: Conditional
    lots: list[_Lots]
    warranty: float
    start: float = 0.0

    @property
    def most(self) -> float:
        return sum(lots.fleet.units for lots in self.lots)

    def nodes(self) -> Nodes:
        return self.lots[0].fleet.nodes()

    def _failed(self, lots: _Lots, theta: Theta, time: float) -> Array:
        left = np.maximum(self.warranty - np.exp(log_present_ages(lots.block)), 0) * (1 - 1e-15)
        span = np.clip(time - lots.delay, 0, np.where(left > 1e-9 * time, left, 0))
        return lots.fleet.chances(lots.block, theta, span)

    def _chances(self, lots: _Lots, theta: Theta, horizon: float) -> Array:
        before = self._failed(lots, theta, self.start) if self.start else 0.0
        return np.asarray(np.maximum(self._failed(lots, theta, horizon) - before, 0))

    def counts(self, theta: Theta, horizon: float) -> Counts:
        trials = np.concatenate([lots.block.weight for lots in self.lots])
        return Counts.joined(
            [
                Counts.of(np.hstack([self._chances(v, some, horizon) for v in self.lots]), trials)
                for some in in_lots(theta, trials.size)
            ]
        )


def _in_the_field(fitted: Conditional, horizon: float, warranty: float) -> list[_Lots]:
    if not has_survivors(fitted):
        return []
    fleet = Fleet(fitted)
    merged = merge_ties(fleet.block)
    if len(merged) > _MOST_AGES:  # then in strata of age, of which the covered are kept apart
        covered = np.exp(log_present_ages(merged)) < warranty
        merged = fleet.stratified(merged[covered] if covered.any() else merged, horizon, _MOST_AGES)
    return [_Lots(fleet, merged, 0.0)]


def _to_be_sold(fitted: Conditional, sales: Array, period: float) -> list[_Lots]:
    """Return the units yet to be sold, each period's as a lot that starts later."""
    if ((sales < 0) | (sales % 1 != 0)).any():
        raise ArgumentError("sales holds a whole number of units for each coming period.")
    if not sales.any():
        return []
    predictor, names = fitted.spec.predictor, None
    if predictor and predictor.group and (fitted.in_a_new_group or not fitted.questions.settled):
        names = {predictor.group: [f"(new {number})" for number in range(sales.size)]}
    if predictor and predictor.names:
        fitted.questions.require_condition()
    fleet = Fleet(fitted, LifeData(np.zeros(sales.size), False, count=sales, covariates=names))
    return [_Lots(fleet, fleet.block, period * fleet.rows)]


def _counted(fitted: Conditional, in_field: list[_Lots], sold: int, warranty: float) -> str:
    """Return the words for which units a forecast counts, and under what warranty."""
    unit = f" {fitted.spec.data.unit}" if fitted.spec.data.unit else ""
    where = f" {fitted.where}" * bool(fitted.label and not in_field)
    parts = [lots.fleet.description for lots in in_field]
    parts += [f"{sold:,} units yet to be sold{where}" if sold else "no more sales"]
    cover = f"a warranty of {warranty:g}{unit}" if warranty < math.inf else "no end to the warranty"
    return f"{', and '.join(parts)}, with {cover}"


class ReturnsForecast(Answer):
    """The warranty returns in each coming period, with all the methods of `Answer`.

    Attributes
    ----------
    total : Answer
        The returns over all the periods. Its interval is not the sum of theirs.
    cost : float or None
        Of one return.
    counted : str
        Which units it counts, at what conditions and under what warranty.
    """

    def __init__(
        self,
        fitted: Conditional,
        periods: int,
        sales: Any,
        warranty: Any,
        cost: Any,
        period: Any,
        covering: float,
    ) -> None:
        unit = fitted.spec.data.unit
        if (periods := whole("periods", periods, 1)) > _MOST_PERIODS:
            raise ArgumentError(
                f"The limit is {_MOST_PERIODS:,} periods; use a longer {option('period')}."
            )
        length = positive("period", in_unit("period", period, unit))
        cover = (
            math.inf
            if warranty is None
            else positive("warranty", in_unit("warranty", warranty, unit))
        )
        self.cost = None if cost is None else positive("cost", cost)
        sold = np.ravel(floats("sales", 0 if sales is None else sales))
        sold = sold[:periods] if np.ndim(sales) else np.repeat(sold, periods)
        in_field = _in_the_field(fitted, periods * length, cover)
        if not (lots := in_field + _to_be_sold(fitted, sold, length)):
            raise ArgumentError(f"There are no survivors to forecast for; give {option('sales')}.")
        self._covering = _checked(covering)
        self.counted = _counted(fitted, in_field, int(sold.sum()), cover)
        claims, numbers = _Claims(fitted, lots, cover), np.arange(1, periods + 1)
        each = [FailureCount(replace(claims, start=(n - 1) * length), n * length) for n in numbers]
        super().__init__("returns", each, "period", numbers)
        self.total = Answer("total returns", [FailureCount(claims, periods * length)])
        reach = [one.fleet.ages_at_stake(periods * length)[1] for one in in_field]
        self._ages = 0.0, min(max([*reach, periods * length * bool(sold.sum())]), cover)
        doubts = [doubt for one in in_field for doubt in one.fleet.cautions(cover)]
        self._cautioned(doubts).total._cautioned(doubts)
        for doubt in doubts:
            warn(doubt.text)

    def reserve(self, probability: float | None = None) -> float:
        """Return the money that covers the total with a `probability`, by default its own."""
        if self.cost is None:
            raise ArgumentError(f"A reserve needs the cost of one return; give {option('cost')}.")
        covering = self._covering if probability is None else _checked(probability)
        return self.cost * float(self.total.ppf(covering))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return a row a period, and then "total", with intervals at `level`.

        Returns
        -------
        DataFrame
            The mean, median, lower and upper; with a cost, expected_cost and reserve too.
        """
        import pandas as pd

        parts = [count_table(one, level, self._covering) for one in (self, self.total)]
        index = pd.Index([*range(1, self.shape[0] + 1), "total"], object, name="period")
        table = pd.concat(parts).set_axis(index)
        enough = table.pop("spares")
        if self.cost is None:
            return table
        return table.assign(expected_cost=self.cost * table["mean"], reserve=self.cost * enough)

    def _in_words(self) -> str:
        counted = printable(f"It counts {self.counted}.")
        return "\n".join([super()._in_words(), self.total._in_words(), counted])


def _checked(value: float) -> float:
    return probability("probability", value)
