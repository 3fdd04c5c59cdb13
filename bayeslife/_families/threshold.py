"""A failure-free time before the base family begins, as in the three-parameter Weibull."""

from __future__ import annotations

import math
import re

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.describing import log_failure_times, log_typical_failure
from bayeslife._data.table import LifeTable
from bayeslife._families.contract import Family
from bayeslife._families.distribution import NEVER, Theta
from bayeslife._families.mean_life import SummedMeans
from bayeslife._families.optional.prior_rules import WeakScale
from bayeslife._families.optional.search import Coordinates
from bayeslife._families.wrapper import Wrapper
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.distributions import Prior, Uniform
from bayeslife._priors.parameter import Parameter

_CLOSEST = 1e-9  # to the first failure, as a share of it; no time is recorded so finely


def _beyond(xp: Ops, log_time: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
    """Return which times are past the threshold, and for those the log of the excess."""
    gap = theta["threshold"] - log_time
    return gap < 0, xp.where(gap < 0, log_time + xp.log1mexp(xp.where(gap < 0, gap, -1.0)), 0.0)


def _log_first(data: LifeTable) -> float:
    return float(log_failure_times(data)[0].min())


class Threshold(Wrapper, SummedMeans):
    """A family shifted by a failure-free time."""

    kind = "threshold"
    own = Parameter("threshold", edge=-1)

    def __init__(self, base: Family) -> None:
        super().__init__(base)
        self.survival_formula = re.sub(r"\bt\b", "(t - threshold)", base.survival_formula)
        self.stretches_time, self.climbs = False, max(base.search.climbs, 8)
        self.spike = "It grows without bound as the threshold nears the first failure."

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        begun, log_excess = _beyond(xp, log_time, theta)
        return xp.where(begun, self.lives.log_pdf(xp, log_excess, theta), NEVER)

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        begun, log_excess = _beyond(xp, log_time, theta)
        return xp.where(begun, self.lives.log_cdf(xp, log_excess, theta), NEVER)

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        begun, log_excess = _beyond(xp, log_time, theta)
        return xp.where(begun, self.base.log_sf(xp, log_excess, theta), 0.0)

    def log_between(self, xp: Ops, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        (begun, low), high = _beyond(xp, log_lower, theta), _beyond(xp, log_upper, theta)[1]
        inside = self.lives.log_between(xp, xp.where(begun, low, high - 1), high, theta)
        return xp.where(begun, inside, self.log_cdf(xp, log_upper, theta))

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        begun, log_excess = _beyond(NUMPY, log_time, theta)
        return np.where(begun, self.base.log_hazard(log_excess, theta), NEVER)

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        return np.logaddexp(theta["threshold"], self.base.log_quantile(xp, log_survival, theta))

    def tail_index(self, theta: Theta) -> Tensor:
        return self.base.tail_index(theta)

    def log_mean(self, theta: Theta) -> Tensor:
        return np.logaddexp(theta["threshold"], self.base.log_mean(theta))

    def draw(
        self, entry: Array, theta: Theta, rng: np.random.Generator
    ) -> tuple[Array, Array | None]:
        threshold = np.exp(theta["threshold"])
        life, cause = self.base.draw(np.maximum(entry - threshold, 0.0), theta, rng)
        return threshold + life, cause

    def _highest_threshold(self, data: LifeTable) -> float:
        """Return the highest threshold allowed, which is just below the first failure.

        Tied first failures would make the posterior improper, so they are taken as rounded.
        """
        log_times = log_failure_times(data)[0]
        first, later = np.exp(log_times.min()), np.exp(log_times[log_times > log_times.min()])
        timed = (data.lower == data.upper) & np.isclose(data.upper, first, rtol=1e-12, atol=0)
        if data.count[timed].sum() > 1:
            return float(first - np.diff(np.unique([0.0, first, *later[:10_000]])).min() / 2)
        return float(first * (1 - _CLOSEST))

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        if name == self.own.name:
            return Uniform(0, self._highest_threshold(data))
        if (
            self.shape
            and name == self.shape.name
            and np.unique(log_failure_times(data)[0]).size < 5
        ):
            return self.base.prior_rules.proper_prior(name, data, WeakScale.about(data))
        return self.base.prior_rules.default_prior(name, data)

    def numbers(self, data: LifeTable) -> dict[str, float]:
        first, typical = _log_first(data), log_typical_failure(data)
        own = {
            "first failure": first,
            "threshold reach": first - typical if typical > first + 1e-12 else -1.0,
        }
        bound = (
            {"high threshold": math.log(self._highest_threshold(data))} if data.n_failures else {}
        )
        return self.base.search.numbers(data) | own | bound

    def unfold(self, point: Coordinates) -> None:
        """Take the base's coordinates from what is left of a typical life past the threshold."""
        xp, first = point.xp, point.number("first failure")
        share = point.take(self.own.name, first) - first
        taken = xp.where(share < 0, share, 0.0) + point.number("threshold reach")
        self.base.search.unfold(point.part(log_shrink=xp.log1mexp(taken)))

    def _moved(self, data: LifeTable, share: float, life: float, spread: float) -> dict[str, float]:
        """Return starting values with the threshold at a share of its highest value."""
        threshold = math.log(share * self._highest_threshold(data))
        left = math.log(max(-math.expm1(threshold - life), 1e-9))
        return {
            self.own.name: threshold,
            **self.base.search.guess(data, life + left, min(spread - left, 1)),
        }

    def guess(self, data: LifeTable, log_life: float, log_spread: float) -> dict[str, float]:
        return self._moved(data, 0.3, log_life, log_spread)

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        log_times, typical = log_failure_times(data)[0], log_typical_failure(data)
        spread = math.log(np.std(log_times) or 0.3)
        plain = [
            {self.own.name: _log_first(data) - 2, **one} for one in self.base.search.guesses(data)
        ]
        shares = (0.05, 0.3, 0.6, 0.9, 0.99, 1 - (typical - log_times.min()) / 3)
        return plain + [self._moved(data, s, typical, spread) for s in shares if 0 < s < 1]

    def is_spurious(self, data: LifeTable, theta: Theta) -> Tensor:
        touching = theta["threshold"] > math.log(self._highest_threshold(data)) - 1e3 * _CLOSEST
        return touching | self.base.search.is_spurious(data, theta)
