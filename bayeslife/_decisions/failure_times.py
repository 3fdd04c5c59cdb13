"""Lives that are yet to be seen: a new unit's, and the k-th failure among n."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from bayeslife._answers.answer import Answer
from bayeslife._answers.contrasts import combine
from bayeslife._answers.marginal import Marginal, invert
from bayeslife._answers.nodes import Nodes
from bayeslife._arguments import Array, whole
from bayeslife._data.life_data import LifeData
from bayeslife._decisions.predictive import Certain, Predictive
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families.distribution import EXPONENTIAL_LOG_WEIGHTS, EXPONENTIAL_NODES, Theta
from bayeslife._numerics.gauss_rules import unit_interval_rule
from bayeslife._numerics.ops import NUMPY, log_sum_exp, quiet

_NEVER = 1e300  # the search stops at the greatest float, where some units never fail
_LOG_ETERNITY = 1e4


class FailureTime(Marginal):
    """The age at failure number `rank` among `units` that are all running at one age."""

    def __init__(self, predictive: Predictive, units: int, rank: int, age: float) -> None:
        self._predictive, self._rank, self._rest = predictive, rank, units - rank + 1
        self.low = age
        if not isinstance(predictive.posterior, Certain):  # or lives would seem to move together
            self.posterior = predictive.posterior

    @cached_property
    def _nodes(self) -> Nodes:
        return self._predictive.nodes(4000 if self._rank > 3 else 0)

    def _log_life(self, log_survival: Array, theta: Theta) -> Array:
        family = self._predictive.family
        reached = family.log_sf(NUMPY, math.log(self.low), theta) if self.low else 0.0
        return np.asarray(family.log_quantile(NUMPY, reached + log_survival, theta))

    def _log_survival_at(self, tail: Array) -> Array:
        """Return the log survival which the failure's age exceeds with probability exp(-tail)."""
        early = special.betaincinv(self._rank, self._rest, -np.expm1(-tail))
        return np.asarray(
            np.where(
                early < 0.5,
                np.log1p(-early),
                np.log(special.betaincinv(self._rest, self._rank, np.exp(-tail))),
            )
        )

    @quiet
    def cdf(self, values: Array) -> Array:
        def below(time: float) -> float:
            if not self.low < time < math.inf:
                return float(time > self.low)
            hazard = np.exp(
                self._predictive.questions.log_hazard_between(
                    self.low, time - self.low, self._nodes.theta
                )
            )
            return float(
                self._nodes.weight
                @ special.betainc(self._rank, self._rest, -np.expm1(-hazard))[:, 0]
            )

        return np.array([below(time) for time in values.tolist()])

    @quiet
    def ppf(self, probabilities: Array) -> Array:
        typical = (
            float(
                np.exp(self._log_life(self._log_survival_at(np.log(2.0)), self._predictive.centre))[
                    0
                ]
            )
            - self.low
        )
        unit = typical if 0 < typical < math.inf else self.low or 1.0
        found = self.low + unit * np.exp(
            invert(lambda z: self.cdf(self.low + unit * np.exp(z)), probabilities)
        )
        return np.where(found > _NEVER, np.inf, found)

    @quiet
    def draws(self) -> Array:
        theta = self._predictive.draws()
        tail = self._predictive.generator(1).standard_exponential(
            (*next(iter(theta.values())).shape[:2], 1)
        )
        return np.asarray(np.exp(self._log_life(self._log_survival_at(tail), theta))[..., 0])

    @quiet
    def _log_mean(self, log_function: Callable[[Array], Array], order: float) -> float:
        """Return log E[a function of the log age], which grows as the age to this order."""
        family, log_survival = self._predictive.family, self._log_survival_at(EXPONENTIAL_NODES)

        def given(theta: Theta) -> Array:
            value = log_sum_exp(
                log_function(self._log_life(log_survival, theta)) + EXPONENTIAL_LOG_WEIGHTS, axis=-1
            )[..., None]
            return np.where(
                order > 0
                and np.isfinite(index := family.tail_index(theta)) & (order >= self._rest * index),
                np.inf,
                value,
            )

        return self._predictive.log_mean(given)

    @quiet
    def log_mean_power(self, power: float) -> float:
        if power == 1 and self._rank == self._rest == 1:
            family, age = self._predictive.family, self.low
            return self._predictive.log_mean(
                lambda theta: (
                    np.logaddexp(math.log(age), family.log_mean_residual(math.log(age), theta))
                    if age
                    else family.log_mean(theta)
                )
            )
        if power < 0 and not self.low:
            raise ArgumentError("For a predicted life, the entropy loss needs a constant below 0.")
        return self._log_mean(lambda log_life: power * log_life, power)

    def log_mean_exp(self, factor: float) -> float:
        if factor > 0:
            raise ArgumentError("For a predicted life, the LINEX loss needs a constant above 0.")
        return self._log_mean(lambda log_life: factor * np.exp(log_life), 0.0)

    @quiet
    def mean(self) -> float:
        return float(np.exp(self.log_mean_power(1.0)))

    def std(self) -> float:
        return self.std_from_powers()


def test_duration(predictive: Predictive, n: int, r: int) -> Answer:
    """Return the time at which failure `r` of `n` new units comes."""
    n, r = whole("n", n, 1), whole("r", r, 1)
    if r > n:
        raise ArgumentError(f"A test of {n} units cannot reach failure {r}.")
    answer = Answer(f"time of failure {r} of {n}", [FailureTime(predictive, n, r, 0.0)])
    return answer._from_data_in(predictive.questions.spec.data.unit)


def later_failure(predictive: Predictive, data: LifeData, number: int) -> Answer:
    """Return the time of a later failure in a running test whose survivors share one age."""
    ages = np.unique(data.lower[data.running & (data.count > 0)])
    if ages.size != 1:
        raise DataError(
            "This needs a running test, whose survivors are all of one age. For a fleet of mixed "
            "ages use forecast."
        )
    if not data.n_failures < whole("number", number, 1) <= data.n_units:
        raise ArgumentError(
            f"{data.n_failures} of {data.n_units} units have failed, so number must be from "
            f"{data.n_failures + 1} to {data.n_units}."
        )
    return Answer(
        f"time of failure {number} of {data.n_units}",
        [FailureTime(predictive, data.n_survivors, number - data.n_failures, float(ages[0]))],
    )._from_data_in(data.unit)


@quiet
def outlasts(first: Predictive, second: Predictive) -> tuple[float, float]:
    """Return the chances that a new unit of the first kind fails later, and that neither fails."""
    if not first.posterior.is_same(second.posterior):
        one, other = (FailureTime(predictive, 1, 1, 0.0) for predictive in (first, second))
        ratio = combine(one, other, "", ratio=True)
        return 1 - float(ratio.cdf(np.ones(1))[0]), ratio.tie
    (share, weight), ours, theirs = unit_interval_rule(), first.nodes(), second.nodes()
    cured, other_cured = (
        np.exp(kind.family.log_sf(NUMPY, _LOG_ETERNITY, nodes.theta))
        * (kind.family.tail_index(nodes.theta) == 0)
        for kind, nodes in ((first, ours), (second, theirs))
    )
    survival = other_cured + (1 - other_cured) * share
    log_life = second.family.log_quantile(NUMPY, np.log(survival), theirs.theta)
    later = np.exp(first.family.log_sf(NUMPY, log_life, ours.theta)) * (1 - other_cured)
    return float(ours.weight @ later @ weight), float(ours.weight @ (cured * other_cured)[:, 0])
