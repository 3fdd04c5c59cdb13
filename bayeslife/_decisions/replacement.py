"""The age at which to replace a unit that has not failed."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import chance, figure, rounded
from bayeslife._answers.posterior import Nodes
from bayeslife._answers.quantity import Quantity, Question
from bayeslife._arguments import Array, positive
from bayeslife._decisions.failure_times import FailureTime
from bayeslife._decisions.predictive import Predictive
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._numerics.links import LOG
from bayeslife._numerics.ops import NUMPY, quiet

_LEAST_SAVING = 1e-3  # of the cost of running to failure
_MOST_NODES = 10_000


@dataclass(frozen=True)
class Costs:
    family: Family
    planned: float
    unplanned: float

    def log_rate(self, age: float, theta: Theta) -> Array:
        """Log of the long-run cost per unit of time, replacing at this age or on failure."""
        if age == math.inf:
            return np.asarray(math.log(self.unplanned) - self.family.log_mean(theta))
        failing = np.exp(self.family.log_cdf(NUMPY, math.log(age), theta))
        return np.asarray(
            np.log(self.planned + (self.unplanned - self.planned) * failing)
            - self.family.log_restricted_mean(math.log(age), theta)
        )


@dataclass(frozen=True, repr=False)
class Replacement:
    """The best age for a planned replacement.

    Attributes
    ----------
    age : float
        The age with the least posterior expected cost rate; infinite if replacing does not pay.
    expected_cost_rate, expected_run_to_failure_rate : float
        Cost per unit of time with this policy, and with no planned replacement.
    cost_rate, saving : Answer
        The posterior of the cost rate at `age`, and of the rate saved over running to failure.
    curve : tuple of ndarray
        Ages, and the expected cost rate at each.
    """

    age: float
    expected_cost_rate: float
    expected_run_to_failure_rate: float
    cost_rate: Answer
    saving: Answer
    curve: tuple[Array, Array]
    unit: str | None

    @property
    def pays(self) -> bool:
        """Whether any planned replacement is expected to cost less than running to failure."""
        return math.isfinite(self.age)

    def __repr__(self) -> str:
        baseline = figure(self.expected_run_to_failure_rate)
        if not self.expected_run_to_failure_rate:
            return (
                "Replacing early does not pay: by this model the mean life is infinite, as when "
                "some units never fail, so running to failure costs nothing in the long run."
            )
        if not self.pays:
            return (
                "Replacing early does not pay: run to failure, at an expected cost rate of "
                f"{baseline}."
            )
        low, high = map(rounded, self.saving.interval())
        saved = self.expected_run_to_failure_rate - self.expected_cost_rate
        return (
            f"Replace at age {figure(self.age)}{f' {self.unit}' if self.unit else ''}: an expected "
            f"cost rate of {figure(self.expected_cost_rate)}, against {baseline} running to "
            f"failure. The expected saving is {rounded(saved)} (95% interval {low} to {high}), "
            f"and the probability of a saving is {chance(float(self.saving.sf(0)))}."
        )


@quiet
def best_replacement(conditional: Conditional, planned: float, unplanned: float) -> Replacement:
    from scipy.optimize import minimize_scalar

    costs = Costs(
        conditional.family, positive("planned", planned), positive("unplanned", unplanned)
    )
    predictive = Predictive(conditional)
    nodes = scanned = predictive.nodes()
    if len(conditional.family.parameters) > 2 or nodes.weight.size > _MOST_NODES:
        nodes, scanned = nodes.thinned(5000), nodes.thinned(600)

    def expected(age: float, nodes: Nodes = nodes) -> float:
        return float(nodes.weight @ np.exp(costs.log_rate(age, nodes.theta))[:, 0])

    # Too early an age costs more in planned replacements alone than running to failure does.
    baseline = expected(math.inf)
    first, last = (
        FailureTime(predictive, 1, 1, 0.0).ppf(np.array([0.02, 0.999])).clip(1e-150, 1e150)
    )
    ages = np.geomspace(max(min(first, costs.planned / (baseline or 1e-300)), 1e-150), last, 50)
    rates = np.array([expected(age, scanned) for age in ages])
    best = int(rates.argmin())
    found = minimize_scalar(
        lambda log_age: expected(math.exp(log_age)),
        bounds=np.log(ages[[max(best - 1, 0), min(best + 1, ages.size - 1)]]),
        options={"xatol": 1e-5},
    )
    age, rate = (
        (math.exp(found.x), float(found.fun))
        if found.fun < baseline * (1 - _LEAST_SAVING)
        else (math.inf, baseline)
    )

    def cost_at(stop: float) -> Answer:
        quantity = Quantity(
            "cost rate", LOG, lambda theta: costs.log_rate(stop, conditional.questions.local(theta))
        )
        return conditional.answer(Question(quantity.name, [quantity]))

    saving = cost_at(math.inf) - cost_at(age)
    saving.name = "saving"
    return Replacement(
        age, rate, baseline, cost_at(age), saving, (ages, rates), conditional.spec.data.unit
    )
