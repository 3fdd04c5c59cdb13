"""Repairs to come, the test time that growth needs, and when to overhaul."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Cautioned
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import chance, rounded
from bayeslife._answers.pickling import PicklesFunctions
from bayeslife._answers.quantity import Quantity, Question
from bayeslife._answers.sampled import Points, Sampled
from bayeslife._arguments import Array, in_unit, positive
from bayeslife._arguments import probability as checked
from bayeslife._data.describing import plural
from bayeslife._decisions.fleet import Fleet, in_lots
from bayeslife._decisions.signed_values import OwnScatter
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Theta
from bayeslife._model.likelihood import Block
from bayeslife._numerics.counts import PoissonCounts
from bayeslife._numerics.links import LOG
from bayeslife._numerics.ops import quiet
from bayeslife._progress import working
from bayeslife._repairable import futures
from bayeslife._repairable.virtual_age import Q_PREVENTIVE, VirtualAge

_COUNTS_MARKED = 100  # at which a budget asks for the chance; it interpolates between them
_FURTHEST = 100.0  # times the oldest system's age


class MinimalRepairFleet(Fleet):
    """Systems that each run on from their own age, as bad after a repair as before it."""

    events, members, most = "repairs", "system", math.inf

    def expected(self, block: Block, theta: Theta, horizon: float) -> Array:
        return self.hazards(block, theta, horizon)

    def counts(self, theta: Theta, horizon: float) -> PoissonCounts:
        blocks = self.kinds(horizon)
        means = [
            sum(self.hazards(block, lot, horizon) @ block.weight for block in blocks)
            for lot in in_lots(theta, sum(map(len, blocks)))
        ]
        return PoissonCounts(np.concatenate(means))


class Growth(Answer):
    """The age at which each system reaches an MTBF, with all the methods of `Answer`.

    Attributes
    ----------
    total : Answer
        The test time of all the systems together by then: their number times that age.
    """

    def __init__(self, fitted: Conditional, mtbf: float, now: float, n_systems: int) -> None:
        unit, posterior = fitted.spec.data.unit, fitted.posterior
        self._wanted = wanted = positive("mtbf", in_unit("mtbf", mtbf, unit))
        fitted.questions.require_condition()
        if fitted.family.name != "weibull":
            raise ArgumentError(
                "Growth is carried on by a power law alone, under minimal repair; use "
                f"{option('process', 'power_law')}."
            )

        def age(points: Points) -> Array:
            theta = fitted.questions.local(points[posterior.token])
            short = math.log(wanted) + fitted.family.log_hazard(math.log(now), theta)
            growth = np.maximum(-np.expm1(theta["shape"]), 0.0)
            return np.asarray(now * np.exp(np.where(short > 0, short / growth, 0.0))[:, 0])

        def times(factor: int) -> Sampled:
            # However little of the posterior lies near no growth, it has no mean.
            return Sampled(
                {posterior.token: posterior},
                lambda points: factor * age(points),
                (factor * now, math.inf),
                lambda power: "shape" in fitted.spec.free and power > 0,
            )

        super().__init__(f"age of each system at an MTBF of {wanted:g}", [times(1)])
        whole = f"total time of {plural(n_systems, 'system')} by then"
        self.total = Answer(whole, [times(n_systems)])._from_data_in(unit)
        self._from_data_in(unit)
        self._worsening = float(fitted.named("shape").sf(1 - 1e-12))

    def _outlook(self) -> list[str]:
        """Return what must be said beside the figures, if growth is in doubt."""
        if self._worsening < 0.025:
            return []
        never, reached = self._marginals[0].infinite_share, self.cdf(self._marginals[0].low)
        trend = (
            f"the systems are getting worse, or no better (probability {chance(self._worsening)})"
        )
        if reached > 0.5:
            return [f"That MTBF is probably reached already, but it will not last if {trend}."]
        if self._worsening > 0.5:
            return [f"That MTBF is probably never reached, since {trend}."]
        return [f"That MTBF is never reached if {trend}."] * (never >= 0.025)

    def _in_words(self) -> str:
        return "\n".join([super()._in_words(), self.total._in_words(), *self._outlook()])


@dataclass(frozen=True, repr=False)
class Overhaul(Cautioned, PicklesFunctions):
    """The best interval between overhauls, each of which leaves a system as good as new.

    Attributes
    ----------
    interval : float
        That with the least posterior expected cost rate; infinite if overhauls do not pay.
    expected_cost_rate : float
        The cost of repairs and overhauls per unit of time. If they do not pay, that of repairs.
    cost_rate : Answer
        Its posterior.
    """

    interval: float
    expected_cost_rate: float
    cost_rate: Answer
    longest: float
    unit: str | None

    @property
    def pays(self) -> bool:
        """Whether there is a best interval."""
        return math.isfinite(self.interval)

    def _in_words(self) -> str:
        if not self.pays:
            return "Overhauls do not pay: the systems are not shown to wear out fast enough."
        low, high = self.cost_rate.interval()
        beyond = f" That is beyond the oldest system ({self.longest:g}), and rests on the model."
        return (
            f"Overhaul every {self.interval:,.4g}{f' {self.unit}' if self.unit else ''}: an "
            f"expected cost rate of {self.expected_cost_rate:.4g} (95% interval {low:.3g} to "
            f"{high:.3g})."
        ) + beyond * (self.interval > self.longest)


def _simulated_overhaul(
    fitted: Conditional,
    model: VirtualAge,
    repair: float,
    overhaul: float,
    longest: float,
    worsening: float,
) -> Overhaul:
    """Return the best of a ladder of intervals, under imperfect repair."""
    theta = fitted.questions.local(fitted.posterior.even_points(128))

    def rate(interval: float, at: Theta, fixed: float = overhaul) -> Array:
        return np.asarray(
            fixed / interval + repair * futures.events_between_work(model, at, interval, longest)
        )

    own_kind = Q_PREVENTIVE in theta  # whose intervals divide the span
    ladder = (
        longest / np.unique(np.geomspace(1, 40, 22).round())[::-1]
        if own_kind
        else np.geomspace(longest / 100, 5 * longest, 32)
    )
    costs = np.full(ladder.size, np.inf)
    for place, interval in enumerate(ladder):
        costs[place] = rate(interval, theta).mean()
        if costs[place] > 2 * costs.min():  # longer intervals may hold repairs without end
            break
    best = float(ladder[place := int(costs.argmin())])
    if not own_kind and 0 < place < ladder.size - 1:
        curve = np.polyfit(np.log(ladder[place - 1 : place + 2]), costs[place - 1 : place + 2], 2)
        best = float(np.exp(-curve[1] / (2 * curve[0])))
    pays = worsening > 0.5 and place < ladder.size - 1
    interval, fixed = (best, overhaul) if pays else (longest, 0.0)
    quantity = Quantity(
        "cost rate", LOG, lambda at: np.log(rate(interval, fitted.questions.local(at), fixed))
    )
    answer = Answer(quantity.name, [futures.at_few_points(fitted, quantity)])
    return Overhaul(
        best if pays else math.inf, answer.mean(), answer, longest, fitted.spec.data.unit
    )


class Budget(Answer):
    """The cost of the repairs to come, with all the methods of `Answer`.

    Each repair costs as one of those on record did, under a Bayesian bootstrap of their costs.
    """

    def __init__(self, repairs: Answer, costs: Array, covering: float, seed: int) -> None:
        counts, self._covering = repairs._marginals[0], covering
        source = OwnScatter()

        def total(points: Points) -> Array:
            rng, shares = np.random.default_rng(seed), np.exp(points[source]["log survival"][:, 0])
            low, high = counts.ppf(np.array([1e-4, 1 - 1e-4]))
            marks = np.unique(np.geomspace(low + 1, high + 1, _COUNTS_MARKED).round() - 1)
            events = np.ceil(np.interp(shares, counts.cdf(marks), marks))
            bins = np.array_split(np.sort(costs), min(costs.size, 200))
            weights = rng.dirichlet([len(one) for one in bins], events.size)
            return np.asarray(
                rng.multinomial(events.astype(int), weights) @ [one.mean() for one in bins]
            )

        super().__init__(
            repairs.name.replace("repairs", "cost of repairs"),
            [Sampled({source: source}, total, count=2**13)],
        )
        self._cautioned_by(repairs.cautions)

    def reserve(self, probability: float | None = None) -> float:
        """Return the money that covers the cost with a `probability`, by default its own."""
        return float(
            self.ppf(self._covering if probability is None else checked("probability", probability))
        )

    def _in_words(self) -> str:
        return (
            f"{super()._in_words()}\nExpect {rounded(self.mean())}; a reserve of "
            f"{rounded(self.reserve())} covers it with {100 * self._covering:g}% probability. "
            "Preventive work is not counted."
        )


@quiet
@working("Seeking the best interval")
def best_overhaul(
    fitted: Conditional, repair: float, overhaul: float, longest: float, worsening: float
) -> Overhaul:
    """Return the interval between overhauls with the least posterior expected cost rate."""
    from scipy.optimize import minimize_scalar

    repair, overhaul, nodes = (
        positive("repair", repair),
        positive("overhaul", overhaul),
        fitted.nodes(),
    )

    if isinstance(model := fitted.family, VirtualAge):
        return _simulated_overhaul(fitted, model, repair, overhaul, longest, worsening)

    def log_rate(log_age: float, theta: Theta, fixed: float = overhaul) -> Array:
        repairs = np.exp(fitted.family.log_cumulative_hazard(log_age, theta))
        return np.asarray(np.log(fixed + repair * repairs) - log_age)

    def expected(log_age: float, fixed: float = overhaul) -> float:
        return float(nodes.weight @ np.exp(log_rate(log_age, nodes.theta, fixed))[:, 0])

    # Phases or a bathtub can give several dips, so the whole range is scanned first.
    ladder = np.log(longest * np.r_[1e-9, np.geomspace(1e-3, _FURTHEST, 41)])
    lowest = int(np.nanargmin([expected(log_age) for log_age in ladder]))
    bounds = ladder[max(lowest - 1, 0)], ladder[min(lowest + 1, ladder.size - 1)]
    best = float(minimize_scalar(expected, bounds=bounds, options={"xatol": 1e-6}).x)
    # Doubt about the trend alone gives a best interval, so wear-out must be likelier than not.
    later = fitted.family.log_hazard(max(best + 1, math.log(longest)), nodes.theta)
    worse = later > fitted.family.log_cumulative_hazard(best, nodes.theta) - best + 1e-9
    pays = bool(nodes.weight @ worse[:, 0] > 0.5 and best < ladder[-1] - 0.01)
    at, fixed = (best, overhaul) if pays else (math.log(longest), 0.0)
    rate = Quantity(
        "cost rate", LOG, lambda theta: log_rate(at, fitted.questions.local(theta), fixed)
    )
    return Overhaul(
        math.exp(best) if pays else math.inf,
        expected(at, fixed),
        fitted.answer(Question(rate.name, [rate])),
        longest,
        fitted.spec.data.unit,
    )
