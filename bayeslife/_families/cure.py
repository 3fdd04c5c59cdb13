"""The cure model, or defective subpopulation: only a share of the units can fail."""

from __future__ import annotations

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.table import LifeTable
from bayeslife._families.composite import Part
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._families.optional.prior_rules import WeakScale
from bayeslife._families.optional.search import Coordinates
from bayeslife._families.wrapper import Wrapper
from bayeslife._numerics.links import LOGIT
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.distributions import Prior, Uniform
from bayeslife._priors.parameter import Parameter


def _log_share(xp: Ops, theta: Theta, side: int = 1) -> Tensor:
    """Return the log of the susceptible share; with `side` -1, of the cured share."""
    return LOGIT.log_value(xp, side * theta["susceptible"])


class Cure(Wrapper):
    """A family in which only the share `susceptible` of the units can fail."""

    kind = "cure"
    own = Parameter("susceptible", LOGIT, edge=1)

    def __init__(self, base: Family) -> None:
        super().__init__(base)
        self.survival_formula = f"1 - susceptible + susceptible {Part(base, '').formula}"
        self.complements = {"cured": self.own.name, **base.structure.complements}

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return _log_share(xp, theta) + self.lives.log_pdf(xp, log_time, theta)

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return _log_share(xp, theta) + self.lives.log_cdf(xp, log_time, theta)

    def log_between(self, xp: Ops, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        return _log_share(xp, theta) + self.lives.log_between(xp, log_lower, log_upper, theta)

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        share, left = _log_share(xp, theta), self.base.log_sf(xp, log_time, theta)
        if xp is NUMPY:  # the same in a third of the time, as no gradient needs guarding
            lost = np.exp(share) * np.expm1(left)
            if (few := lost > -0.5).all():
                return np.log1p(lost)
            return np.where(
                few, np.log1p(lost), xp.logaddexp(_log_share(xp, theta, -1), share + left)
            )
        failed = self.log_cdf(xp, log_time, theta)
        few = failed < -0.7
        late = xp.logaddexp(_log_share(xp, theta, -1), share + left)
        return xp.where(few, xp.log1mexp(xp.where(few, failed, -1.0)), late)

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        share, cured = _log_share(xp, theta), _log_share(xp, theta, -1)
        failed = xp.log1mexp(log_survival) - share
        late = log_survival + xp.log1mexp(cured - log_survival) - share
        reached = log_survival > cured
        own = xp.where(reached, xp.where(failed < -0.7, xp.log1mexp(failed), late), -1.0)
        return xp.where(reached, self.base.log_quantile(xp, own, theta), np.inf)

    def tail_index(self, theta: Theta) -> Tensor:
        return np.where(_log_share(NUMPY, theta, -1) > -40, 0.0, self.base.tail_index(theta))

    def log_mean(self, theta: Theta) -> Tensor:
        return np.where(self.tail_index(theta) > 0, self.base.log_mean(theta), np.inf)

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        if not np.any(mortal := self.tail_index(theta) > 0):
            return np.full(mortal.shape, np.inf)
        return np.where(mortal, self.base.log_mean_residual(log_age, theta), np.inf)

    def log_restricted_mean(self, log_age: float, theta: Theta) -> Array:
        failing = _log_share(NUMPY, theta) + self.base.log_restricted_mean(log_age, theta)
        return np.asarray(np.logaddexp(_log_share(NUMPY, theta, -1) + log_age, failing))

    def draw(
        self, entry: Array, theta: Theta, rng: np.random.Generator
    ) -> tuple[Array, Array | None]:
        life, cause = self.base.draw(entry, theta, rng)
        reached = np.where(entry > 0, self.log_sf(NUMPY, np.log(entry), theta), 0.0)
        cured = np.log(rng.random(entry.shape)) < _log_share(NUMPY, theta, -1) - reached
        return np.where(cured, np.inf, life), cause

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        """Return a proper prior; under 1/scale a thin ridge lets `susceptible` run to 1."""
        if name == self.own.name:
            return Uniform(0, 1)
        return self.base.prior_rules.proper_prior(name, data, WeakScale.at_the_failures(data))

    def unfold(self, point: Coordinates) -> None:
        point.take(self.own.name)
        self.base.search.unfold(point)

    def guess(self, data: LifeTable, log_life: float, log_spread: float) -> dict[str, float]:
        odds = np.log((data.n_failures + 0.5) / (data.n_survivors + 0.5))
        return {
            self.own.name: float(odds) + 0.5,
            **self.base.search.guess(data, log_life, log_spread),
        }

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        least = self.guess(data, 0.0, 0.0)[self.own.name]
        shares = (least - 0.5, least + 1, max(least, 0) + 3)
        return [
            {self.own.name: odds, **one}
            for one in self.base.search.guesses(data)
            for odds in shares
        ]
