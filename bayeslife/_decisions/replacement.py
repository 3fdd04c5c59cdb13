"""The age at which to replace a unit that has not failed."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Caution, Cautioned
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import chance, figure, rounded
from bayeslife._answers.nodes import Nodes
from bayeslife._answers.pickling import PicklesFunctions
from bayeslife._answers.quantity import Quantity, Question
from bayeslife._answers.sampled import Sampled
from bayeslife._arguments import Array, in_unit, positive
from bayeslife._decisions.failure_times import FailureTime
from bayeslife._decisions.finite_horizon import MOST_CELLS, HorizonCosts
from bayeslife._decisions.predictive import Predictive
from bayeslife._errors import ArgumentError
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._numerics.links import LOG
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._progress import working

_LEAST_SAVING = 1e-3  # of the cost of running to failure
_MOST_NODES = 10_000
_HORIZON_POINTS = 2000


@dataclass(frozen=True)
class Costs:
    """The costs of replacing a unit on plan and after a failure, in the long run."""

    family: Family
    planned: float
    unplanned: float

    def log_rate(self, age: float, theta: Theta) -> Array:
        """Return the log long-run cost per unit of time, replacing at this age or on failure."""
        if age == math.inf:
            return np.asarray(math.log(self.unplanned) - self.family.log_mean(theta))
        failing = np.exp(self.family.log_cdf(NUMPY, math.log(age), theta))
        return np.asarray(
            np.log(self.planned + (self.unplanned - self.planned) * failing)
            - self.family.log_restricted_mean(math.log(age), theta)
        )


@dataclass(frozen=True, repr=False)
class Replacement(Cautioned, PicklesFunctions):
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
    horizon : float or None
        The time over which the rates are averaged; None for the long run.
    """

    age: float
    expected_cost_rate: float
    expected_run_to_failure_rate: float
    cost_rate: Answer
    saving: Answer
    curve: tuple[Array, Array]
    unit: str | None
    horizon: float | None = None

    @property
    def pays(self) -> bool:
        """Whether any planned replacement is expected to cost less than running to failure."""
        return math.isfinite(self.age)

    def _in_words(self) -> str:
        if any(caution.kind == "long_run" for caution in self._cautions):
            return "The long run cannot say whether replacing early pays."
        unit, span = f" {self.unit}" if self.unit else "", self.horizon or 1.0
        cost = f"cost over {figure(span)}{unit}" if self.horizon else "cost rate"
        baseline = figure(span * self.expected_run_to_failure_rate)
        if not self.pays:
            return (
                f"Replacing early does not pay: run to failure, at an expected {cost} of "
                f"{baseline}."
            )
        low, high = (rounded(span * end) for end in self.saving.interval())
        saved = span * (self.expected_run_to_failure_rate - self.expected_cost_rate)
        return (
            f"Replace at age {figure(self.age)}{unit}: an expected {cost} of "
            f"{figure(span * self.expected_cost_rate)}, against {baseline} running to "
            f"failure. The expected saving is {rounded(saved)} (95% interval {low} to {high}), "
            f"and the probability of a saving is {chance(float(self.saving.sf(0)))}."
        )


@dataclass(frozen=True)
class _Search:
    """The best age that was found, its expected cost rate, and that of running to failure."""

    age: float
    rate: float
    baseline: float
    curve: tuple[Array, Array]

    @property
    def pays(self) -> bool:
        return self.rate < self.baseline * (1 - _LEAST_SAVING)


def _expected(costs: Costs | HorizonCosts, age: float, nodes: Nodes) -> float:
    return float(nodes.weight @ np.exp(costs.log_rate(age, nodes.theta))[:, 0])


def _search_long_run(costs: Costs, predictive: Predictive) -> _Search:
    """Return the best age in the long run, from a scan of ages and then Brent's method."""
    from scipy.optimize import minimize_scalar

    nodes = scanned = predictive.nodes()
    if len(costs.family.parameters) > 2 or nodes.weight.size > _MOST_NODES:
        nodes, scanned = nodes.thinned(5000), nodes.thinned(600)
    # Too early an age costs more in planned replacements alone than running to failure does.
    baseline = _expected(costs, math.inf, nodes)
    first, last = (
        FailureTime(predictive, 1, 1, 0.0).ppf(np.array([0.02, 0.999])).clip(1e-150, 1e150)
    )
    ages = np.geomspace(max(min(first, costs.planned / (baseline or 1e-300)), 1e-150), last, 50)
    rates = np.array([_expected(costs, age, scanned) for age in ages])
    best = int(rates.argmin())
    found = minimize_scalar(
        lambda log_age: _expected(costs, math.exp(log_age), nodes),
        bounds=np.log(ages[[max(best - 1, 0), min(best + 1, ages.size - 1)]]),
        options={"xatol": 1e-5},
    )
    return _Search(math.exp(found.x), float(found.fun), baseline, (ages, rates))


def _search_horizon(costs: HorizonCosts, predictive: Predictive) -> _Search:
    """Return the best age over a limited time, from a coarse scan and then a fine one."""
    nodes, scanned = (predictive.nodes(_HORIZON_POINTS).thinned(n) for n in (_HORIZON_POINTS, 150))
    baseline = _expected(costs, math.inf, nodes)
    most = min(max(baseline * costs.horizon / costs.planned, 20), MOST_CELLS)
    ages = costs.ages_between(costs.horizon / most, costs.horizon, 30)
    rates = np.array([_expected(costs, age, scanned) for age in ages])
    best = int(rates.argmin())
    close = costs.ages_between(ages[max(best - 1, 0)], ages[min(best + 1, ages.size - 1)], 9)
    rate, age = min((_expected(costs, age, nodes), age) for age in {*close, ages[best]})
    return _Search(float(age), rate, baseline, (ages, rates))


def _typical_lives(predictive: Predictive) -> Array:
    """Return the quartiles of the lives that end, at the posterior's centre."""
    family, centre = predictive.family, predictive.centre
    failing = np.exp(family.log_cdf(NUMPY, np.array([700.0]), centre))
    shares = failing * np.array([0.25, 0.5, 0.75])
    return np.asarray(np.exp(family.log_quantile(NUMPY, np.log1p(-shares), centre)))


def _horizon_costs(costs: Costs, predictive: Predictive, horizon: float) -> HorizonCosts:
    early, median, late = _typical_lives(predictive)
    step = min(horizon / 100, np.fmin(median, late - early) / 8)
    if horizon > MOST_CELLS * median / 4:
        raise ArgumentError(
            f"The horizon is over {MOST_CELLS // 4:,} median lives, too many to follow one by one. "
            "Give a shorter one, or leave it out for the long run."
        )
    step = max(step, horizon / MOST_CELLS)
    return HorizonCosts(costs.family, costs.planned, costs.unplanned, horizon, step)


def _long_run_cautions(costs: Costs, predictive: Predictive, found: _Search) -> list[Caution]:
    """Return a caution if the long run rests on a few units that last almost for ever."""
    family = costs.family
    if found.pays or family.theory.monotone_hazard or costs.unplanned <= costs.planned:
        return []
    horizon = float(f"{5 * _typical_lives(predictive)[1]:.1g}")
    if np.all(family.tail_index(predictive.centre) > 1):
        limited = _search_horizon(_horizon_costs(costs, predictive, horizon), predictive)
        if not limited.rate < 0.95 * limited.baseline:
            return []
        cause = "a few units last far longer than the rest"
    else:
        cause = "the mean life is infinite, as when some units never fail"
    text = (
        f"By this model {cause}. In the long run such a unit fills the place, so that running to "
        "failure seems cheap; over a limited time, replacing early may well pay. Say for how long "
        f"a unit is needed, as in {option('horizon', int(horizon) if horizon >= 1 else horizon)}."
    )
    return [Caution("long_run", text)]


def _cost_rate(conditional: Conditional, costs: Costs | HorizonCosts, age: float) -> Answer:
    def log_rate(theta: Theta) -> Array:
        return costs.log_rate(age, conditional.questions.local(theta))

    if isinstance(costs, Costs):
        return conditional.answer(Question("cost rate", [Quantity("cost rate", LOG, log_rate)]))
    token = conditional.posterior.token  # a grid's own points would be too many to solve at
    sampled = Sampled(
        {token: conditional.posterior},
        lambda points: np.exp(log_rate(points[token]))[:, 0],
        count=_HORIZON_POINTS,
    )
    return Answer("cost rate", [sampled])


@quiet
@working("Seeking the best age")
def best_replacement(
    conditional: Conditional, planned: float, unplanned: float, horizon: float | None = None
) -> Replacement:
    """Return the replacement age with the least posterior expected cost."""
    predictive, unit = Predictive(conditional), conditional.spec.data.unit
    prices = Costs(
        conditional.family, positive("planned", planned), positive("unplanned", unplanned)
    )
    costs: Costs | HorizonCosts = prices
    if horizon is None:
        found = _search_long_run(prices, predictive)
        cautions = _long_run_cautions(prices, predictive, found)
    else:
        horizon = positive("horizon", in_unit("horizon", horizon, unit))
        costs = _horizon_costs(prices, predictive, horizon)
        found, cautions = _search_horizon(costs, predictive), []
    age, rate = (found.age, found.rate) if found.pays else (math.inf, found.baseline)
    cost_rate = _cost_rate(conditional, costs, age)
    saving = _cost_rate(conditional, costs, math.inf) - cost_rate
    saving.name = "saving"
    return Replacement(
        age, rate, found.baseline, cost_rate, saving, found.curve, unit, horizon
    )._cautioned(cautions)
