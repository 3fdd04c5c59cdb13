"""The kinds of part: those with a fitted or assumed life, and those that pass or fail at once."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from uuid import UUID, uuid4

import numpy as np
from scipy import special

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.posterior import Posterior
from bayeslife._answers.sampled import Points
from bayeslife._arguments import Array, whole
from bayeslife._decisions.predictive import Certain
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Theta
from bayeslife._numerics.ops import NUMPY
from bayeslife._priors.distributions import Beta

Chances = tuple[Array, Array]
"""Of working and of having failed, each with its own digits."""


@dataclass(frozen=True, repr=False)
class PassFail:
    """A part that works on demand or does not, whatever the time.

    Attributes
    ----------
    alpha, beta : float
        Its reliability has this beta posterior.
    """

    alpha: float
    beta: float
    token: UUID = field(default_factory=uuid4)
    effective_size = math.inf

    def even_points(self, count: int) -> Theta:
        """Return the part's chance of failing, at `count` evenly spread quantiles."""
        knots = np.linspace(-5, 5, 1001)
        failing = special.betaincinv(self.beta, self.alpha, special.ndtr(knots))
        wanted = special.ndtri((np.arange(count)[:, None] + 0.5) / count)
        return {"failing": np.exp(np.interp(wanted, knots, np.log(failing + 1e-300)))}

    def __repr__(self) -> str:
        return f"<PassFail: Beta({self.alpha:g}, {self.beta:g})>"


def pass_fail(passes: int, trials: int, *, prior: Beta | None = None) -> PassFail:
    """Return a part known from pass-fail tests.

    Parameters
    ----------
    passes, trials : int
        The trials that it passed, and all of them.
    prior : priors.Beta, optional
        On its reliability; by default Jeffreys', Beta(0.5, 0.5).
    """
    passes, trials = whole("passes", passes), whole("trials", trials)
    if passes > trials:
        raise ArgumentError(f"passes ({passes}) cannot be more than trials ({trials}).")
    if not isinstance(prior := prior or Beta(0.5, 0.5), Beta):
        raise ArgumentError("The prior of a pass-fail part is a bayeslife.priors.Beta.")
    return PassFail(prior.alpha + passes, prior.beta + trials - passes)


@dataclass(frozen=True)
class Demanded:
    """A part that works on demand or does not."""

    source: PassFail
    unit = None
    label = "pass-fail"

    @property
    def kind(self) -> Hashable:
        return self.source.token

    def chances(self, points: Points, log_time: Array | float) -> Chances:
        failing = points[self.source.token]["failing"]
        return 1 - failing, failing

    def tail_index(self, points: Points) -> Array:
        return np.zeros(1)

    def endless(self, quantity: str, power: float) -> bool:
        return True


@dataclass(frozen=True)
class Ageing:
    """A part with a fitted or assumed life, at one condition."""

    asked: Conditional

    @property
    def source(self) -> Posterior:
        return self.asked.posterior

    @property
    def unit(self) -> str | None:
        return self.asked.spec.data.unit

    @property
    def kind(self) -> Hashable:
        """One fit at one condition."""
        return self.source.token, self.asked.label

    @property
    def label(self) -> str:
        name = self.asked.spec.data.source or self.asked.family.name
        return name[:40] + f", {self.asked.label}" * bool(self.asked.label)

    def _theta(self, points: Points) -> Theta:
        return self.asked.questions.local(points[self.source.token])

    def chances(self, points: Points, log_time: Array | float) -> Chances:
        left = self.asked.family.log_sf(NUMPY, log_time, self._theta(points))
        left = np.nan_to_num(left, nan=-np.inf).clip(None, 0)
        return np.exp(left), -np.expm1(left)

    def log_ages(self, points: Points, hazards: Array) -> Array:
        return np.asarray(self.asked.family.log_quantile(NUMPY, -hazards, self._theta(points)))

    def tail_index(self, points: Points) -> Array:
        return np.asarray(self.asked.family.tail_index(self._theta(points)))

    def endless(self, quantity: str, power: float) -> bool:
        """Return whether the posterior mean of a power of one of its own lives is infinite."""
        if isinstance(self.source, Certain):
            return False
        own = self.source.marginal(self.asked.questions.named(quantity).only)
        return own.log_mean_power(power) == math.inf


Part = Demanded | Ageing
