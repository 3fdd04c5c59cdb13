"""What is simulated under imperfect repair, where each repair changes what follows it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.quantity import Quantity, Question
from bayeslife._answers.questions import Questions
from bayeslife._answers.sampled import Points, Sampled
from bayeslife._arguments import Array
from bayeslife._decisions.fleet import Fleet, in_lots
from bayeslife._families.distribution import Theta
from bayeslife._model.likelihood import Block
from bayeslife._model.regression.conditions import lives_at
from bayeslife._numerics.links import LOG
from bayeslife._numerics.ops import quiet
from bayeslife._repairable.events import EventTable
from bayeslife._repairable.virtual_age import Q_PREVENTIVE, VirtualAge

_PATHS = 256
_SIMULATED_SYSTEMS = 400_000  # over all the draws of a forecast
DRAWS = 512


class CommonRandomNumbers:
    """The same stratified draws at every point, so that a mean is smooth in the parameters."""

    def __init__(self, paths: int) -> None:
        self._rng, self._quantiles = (
            np.random.default_rng(0),
            -np.log((np.arange(paths) + 0.5) / paths),
        )

    def standard_exponential(self, shape: tuple[int, ...]) -> Array:
        return np.asarray(self._rng.permutation(self._quantiles) / self._quantiles.mean())


def from_new(
    model: VirtualAge, theta: Theta, age: float, paths: int = _PATHS
) -> tuple[Array, Array]:
    """Return the mean events of a new system by an age, and its mean intensity then."""
    new = np.zeros(paths)
    virtual, _, _, met = model.run(theta, new, new, age, CommonRandomNumbers(paths))
    intensity = np.exp(model.log_hazard(np.log(virtual.clip(1e-300)), theta))
    return met.mean(axis=-1, keepdims=True), intensity.mean(axis=-1, keepdims=True)


def of_new_systems(questions: Questions, name: str, age: Any) -> Question:
    """Return the "MCF", the "intensity" or the "MTBF" of systems that start new."""
    model = questions.family
    assert isinstance(model, VirtualAge)

    def linked(time: float, theta: Theta) -> Array:
        return np.asarray(
            np.log(from_new(model, theta, time)[name != "MCF"]) * (-1 if name == "MTBF" else 1)
        )

    question = questions._over_time(name, age, LOG, linked, "age")
    logged = Q_PREVENTIVE in questions.spec.parameters
    return replace(question, name=question.name + ", with no preventive work" * logged)


def of_the_fleet_now(questions: Questions, name: str, systems: Array) -> Question:
    """Return the mean "intensity" of some systems at their present virtual ages, or its "MTBF"."""
    model, data = questions.family, questions.spec.data
    assert isinstance(model, VirtualAge) and isinstance(data, EventTable)
    questions.require_condition()

    def at_points(theta: Theta) -> Array:
        ages = model.present(data, theta)[0][..., systems].clip(1e-300)
        log_rates = model.log_hazard(np.log(ages), questions.local(theta))
        return np.asarray(
            special.logsumexp(log_rates, axis=-1, keepdims=True) - math.log(ages.shape[-1])
        )

    def linked(theta: Theta) -> Array:
        shape = np.broadcast_shapes(*(np.shape(value)[:-1] for value in theta.values()))
        flat = {
            k: np.broadcast_to(v, (*shape, np.shape(v)[-1])).reshape(-1, np.shape(v)[-1])
            for k, v in theta.items()
        }
        found = np.vstack([at_points(lot) for lot in in_lots(flat, len(data))]).reshape(*shape, 1)
        return np.asarray(-found if name == "MTBF" else found)

    return Question(name, [Quantity(name, LOG, linked)])


def present_mtbfs(fitted: Conditional) -> Array:
    """Return each system's MTBF at its own virtual age and conditions, as (draws, systems)."""
    spec, model, data = fitted.spec, fitted.spec.family, fitted.spec.data
    assert isinstance(model, VirtualAge) and isinstance(data, EventTable)

    def at_points(theta: Theta) -> Array:
        ages = model.present(data, theta)[0][..., data.owner[data.is_end]]
        lives, own = spec.lives(theta, data.is_end)
        return np.asarray(np.exp(-lives.log_hazard(np.log(ages.clip(1e-300)), own)))

    lots = in_lots(fitted.posterior.even_points(4 * DRAWS), len(data))
    return np.vstack([at_points(lot) for lot in lots])


def at_few_points(fitted: Conditional, quantity: Quantity) -> Sampled:
    """Return the marginal of a simulated quantity, which is too dear for a whole grid."""
    token = fitted.posterior.token
    return Sampled(
        {token: fitted.posterior}, lambda points: quantity.value(points[token]), count=DRAWS
    )


class ImperfectRepairFleet(Fleet):
    """Systems that each run on from their virtual age; one given by its age has had no repair."""

    events, members, most = "repairs", "system", math.inf

    @property
    def description(self) -> str:
        own = self.data is self.conditional.spec.data
        state = "each from its own virtual age" if own else "taken never to have been repaired"
        return f"{super().description}, {state}, with no preventive work to come"

    def _simulated(
        self, block: Block, theta: Theta, horizon: float, rng: Any
    ) -> tuple[Array, Array]:
        """Return the events of one system of each row, and their mean."""
        model, data = self.conditional.spec.family, self.data
        assert isinstance(model, VirtualAge)
        age, after = np.exp(block.log_time), np.zeros(len(block))
        if data is self.conditional.spec.data and isinstance(data, EventTable):
            systems = np.asarray(block.columns, int)[0]
            age, after = (part[..., systems] for part in model.present(data, theta))
        own = lives_at(block.conditions, model, self.local(theta))[1]
        return model.run(own, age, after, horizon, rng)[2:]

    def numbered(self) -> ImperfectRepairFleet:
        """Return the fleet with each row's system in its block, to follow any choice of rows."""
        if isinstance(self.data, EventTable):
            self.block = replace(self.block, columns=self.data.owner[self.rows][None])
        return self

    @quiet
    def hazards(self, block: Block, theta: Theta, horizon: Array | float) -> Array:
        model = self.conditional.spec.family
        first = replace(block, columns=None)
        if block.columns is not None and isinstance(model, VirtualAge):
            ages = model.present(self.data, theta)[0][..., np.asarray(block.columns, int)[0]]  # type: ignore[arg-type]
            first = replace(first, log_time=np.log(ages))
        return super().hazards(first, theta, horizon)

    @quiet
    def expected(self, block: Block, theta: Theta, horizon: float) -> Array:
        return self._simulated(block, theta, horizon, np.random.default_rng(0))[1]

    def own_count(self, horizon: float) -> Sampled:
        """Return the fleet's repairs within a horizon, simulated at each posterior point."""
        posterior, block = self.conditional.posterior, self.block
        each = block[np.repeat(np.arange(len(block)), block.weight.astype(int))]

        def total(points: Points) -> Array:
            rng = np.random.default_rng(posterior.sampling.seed)
            lots = in_lots(points[posterior.token], max(len(each), len(self.data)))
            return np.concatenate(
                [self._simulated(each, lot, horizon, rng)[0].sum(axis=-1) for lot in lots]
            )

        draws = int(np.clip(_SIMULATED_SYSTEMS / len(each), 1000, 2**14))
        return Sampled({posterior.token: posterior}, total, count=draws)


def events_between_work(model: VirtualAge, theta: Theta, interval: float, span: float) -> Array:
    """Return the mean events per unit of time, with preventive work at each interval.

    Work of a kind that the log does not have is taken to leave a system as good as new; otherwise
    the mean is over a span from new.
    """
    paths = _PATHS // 8
    if Q_PREVENTIVE not in theta:
        return np.asarray(from_new(model, theta, interval, paths)[0] / interval)
    age = after = np.zeros(paths)
    total, luck, cycles = np.zeros(1), CommonRandomNumbers(paths), max(round(span / interval), 1)
    for _ in range(cycles):
        age, after, _, met = model.run(theta, age, after, interval, luck)
        age = after = model.age_after_work(age, after, theta, Q_PREVENTIVE)
        total = total + met.mean(axis=-1, keepdims=True)
    return np.asarray(total / (cycles * interval))
