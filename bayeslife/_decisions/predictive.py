"""What is known of one lifetime distribution: a posterior, or values that are simply given."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.nodes import Nodes
from bayeslife._answers.posterior import Posterior, Sampling, ScoreMarginal
from bayeslife._answers.quantity import Quantity
from bayeslife._answers.questions import Questions
from bayeslife._arguments import Array
from bayeslife._errors import ArgumentError
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._model.log_density import LogDensity
from bayeslife._model.specification import Specification
from bayeslife._model.tail_probes import Tilt
from bayeslife._numerics.links import LOG

_GIVEN_DRAWS = (4, 1000)


class Certain(Posterior):
    """Given values, as a posterior with all its mass on them."""

    method = "assumed"

    def __init__(self, spec: Specification, theta: Theta) -> None:
        super().__init__(LogDensity(spec, [], {}), Sampling(*_GIVEN_DRAWS[::-1], 0))
        self.centre = theta

    def _draw(self, rng: np.random.Generator) -> Theta:
        return {name: np.broadcast_to(v, (*_GIVEN_DRAWS, 1)) for name, v in self.centre.items()}

    def nodes(self, at_least: int = 0) -> Nodes:
        return Nodes({name: value[None] for name, value in self.centre.items()}, np.zeros(1))

    def marginal(self, quantity: Quantity) -> ScoreMarginal:
        raise ArgumentError("Assumed values have no posterior.")

    def tilted_nodes(self, tilt: Tilt, cover: Array) -> Nodes:
        return Nodes(self.nodes().theta, np.ravel(tilt(self.nodes().theta)))


@dataclass(frozen=True)
class Predictive:
    """What is known of lives at one condition; each `Theta` holds the family's own parameters."""

    conditional: Conditional

    def __post_init__(self) -> None:
        self.questions.require_condition()

    @property
    def questions(self) -> Questions:
        return self.conditional.questions

    @property
    def family(self) -> Family:
        return self.questions.family

    @property
    def posterior(self) -> Posterior:
        return self.conditional.posterior

    @property
    def centre(self) -> Theta:
        return self.conditional.centre

    def nodes(self, at_least: int = 0) -> Nodes:
        return self.conditional.nodes(at_least)

    def draws(self) -> Theta:
        return self.questions.local(self.posterior.draws)

    def generator(self, purpose: int) -> np.random.Generator:
        """Return a source of noise that follows the fit's seed but not its draws."""
        return np.random.default_rng([self.posterior.sampling.seed, purpose])

    def log_mean(self, log_value: Callable[[Theta], Array]) -> float:
        """Return the log posterior mean of a positive function, which may be infinite."""
        if isinstance(self.posterior, Certain):
            return float(log_value(self.centre)[0])
        return self.posterior.marginal(
            Quantity("", LOG, lambda theta: log_value(self.questions.local(theta)))
        ).log_mean_power(1.0)
