"""A lifetime distribution, as functions on the log scale.

They take the back end, log time and `theta`: its parameters by name, each on
its linked scale (the log of a shape, a scale or a rate; `mu` as it is; the logit of a weight).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import TypeAlias

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._numerics.newton import rising_root
from bayeslife._numerics.ops import NUMPY, Ops, log_sum_exp

Theta: TypeAlias = Mapping[str, Tensor]
NEVER = -1e300
"""The log of a chance of 0, where minus infinity would lead to NaN."""

LOG_TIME_RATIO, LOG_HAZARD_RATIO = "log time ratio", "log hazard ratio"
"""Keys of `theta` for what covariates do to a family that has no parameter to take it."""

# Nodes and log weights for the mean of a function of a unit exponential variable.
_POSITIONS = np.arange(-3.6, 5.0, 0.1)
_LOG_NODES = _POSITIONS - np.exp(-_POSITIONS)
EXPONENTIAL_NODES = np.exp(_LOG_NODES)
EXPONENTIAL_LOG_WEIGHTS = np.log(0.1 * (1 + np.exp(-_POSITIONS))) + _LOG_NODES - EXPONENTIAL_NODES

# Gauss panels in log time that double in width back from an age.
_EDGES = np.r_[0.0, 30.0 / 2.0 ** np.arange(11, -1, -1)]
_POINTS, _SHARES = np.polynomial.legendre.leggauss(6)
_BACK = (_EDGES[:-1, None] + np.outer(np.diff(_EDGES), (_POINTS + 1) / 2)).ravel()
_LOG_WEIGHTS = np.log(np.outer(np.diff(_EDGES), _SHARES / 2).ravel()) - _BACK


def log_total(xp: Ops, log_terms: Iterable[Tensor]) -> Tensor:
    """Return the log of a sum, from the terms' logs. A floor keeps vanished terms from NaN."""
    if xp is not NUMPY:
        return reduce(xp.logaddexp, [xp.where(term < NEVER, NEVER, term) for term in log_terms])
    terms = list(log_terms)
    peak = reduce(np.maximum, terms)
    origin = np.clip(peak, NEVER, -NEVER)
    if len(terms) == 2:  # the usual case, with half the exponentials
        return origin + np.log1p(np.exp(np.maximum(np.minimum(*terms) - origin, -700.0)))
    return origin + np.log(np.maximum(sum(np.exp(term - origin) for term in terms), 1.0))


class Distribution(ABC):
    """A lifetime distribution, for which a subclass need only give the density and survival.

    The methods without `xp` are for NumPy alone.
    """

    span_cost = 1
    """The work of the chance of a span of time, in densities."""

    @abstractmethod
    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor: ...

    @abstractmethod
    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor: ...

    def log_intensity(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        """Return the log hazard, as a term of the likelihood."""
        return self.log_pdf(xp, log_time, theta) - self.log_sf(xp, log_time, theta)

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return xp.log1mexp(self.log_sf(xp, log_time, theta))

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        """Return the log time with this log survival; by default solved for, in NumPy alone."""
        log_target = np.log(-log_survival)

        def excess(log_time: Array) -> tuple[Array, Array]:
            log_total = self.log_cumulative_hazard(log_time, theta)
            slope = np.exp(log_time + self.log_hazard(log_time, theta) - log_total)
            return log_total - log_target, slope

        return rising_root(excess, *self.quantile_bounds(log_survival, theta))

    def quantile_bounds(self, log_survival: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
        return -800.0, 800.0

    def log_between(self, xp: Ops, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        """Return the log probability of an interval, from whichever tail keeps its digits."""
        cdf_upper = self.log_cdf(xp, log_upper, theta)
        early = cdf_upper < -0.7
        whole = xp.where(early, cdf_upper, self.log_sf(xp, log_lower, theta))
        part = xp.where(
            early, self.log_cdf(xp, log_lower, theta), self.log_sf(xp, log_upper, theta)
        )
        return whole + xp.log1mexp(part - whole)

    def rough_log_between(self, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        """Return `log_between` to about four digits, for a forecast; it need not be smooth."""
        return self.log_between(NUMPY, log_lower, log_upper, theta)

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_pdf(NUMPY, log_time, theta) - self.log_sf(NUMPY, log_time, theta)

    def log_cumulative_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        log_cdf = self.log_cdf(NUMPY, log_time, theta)
        return np.where(log_cdf < -36, log_cdf, np.log(-self.log_sf(NUMPY, log_time, theta)))

    def tail_index(self, theta: Theta) -> Tensor:
        """Return the order from which the life's moments are infinite."""
        return np.inf

    def log_mean(self, theta: Theta) -> Tensor:
        return self.log_mean_residual(-np.inf, theta)

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        """Return the log mean life left at an age; by default an integral over the quantiles."""
        wide = {name: np.asarray(value)[..., None] for name, value in theta.items()}
        reached = self.log_sf(NUMPY, log_age, wide) if log_age > -np.inf else 0.0
        log_life: Array = self.log_quantile(NUMPY, reached - EXPONENTIAL_NODES, wide)
        log_left = log_life + NUMPY.log1mexp(np.minimum(log_age - log_life, 0.0))
        return log_sum_exp(log_left + EXPONENTIAL_LOG_WEIGHTS, axis=-1)

    def log_restricted_mean(self, log_age: float, theta: Theta) -> Array:
        """Return the log mean life up to an age; a sum where the mean less its tail cancels."""
        log_mean = self.log_mean(theta)
        cut_off = (
            self.log_sf(NUMPY, log_age, theta) + self.log_mean_residual(log_age, theta) - log_mean
        )
        summed = log_sum_exp(self.log_sf(NUMPY, log_age - _BACK, theta) + _LOG_WEIGHTS, axis=-1)
        return np.asarray(
            np.where(
                cut_off < -0.1, log_mean + NUMPY.log1mexp(cut_off), log_age + summed[..., None]
            )
        )

    def draw(
        self, entry: Array, theta: Theta, rng: np.random.Generator
    ) -> tuple[Array, Array | None]:
        """Return random lives of units that reached some ages, and their causes if any."""
        reached = (
            np.where(entry > 0, self.log_sf(NUMPY, np.log(entry), theta), 0.0)
            if entry.any()
            else 0.0
        )
        log_survival = reached - rng.standard_exponential(entry.shape)
        return as_lives(self.log_quantile(NUMPY, log_survival, theta)), None

    def draw_before(
        self, entry: Array, cutoff: Array, theta: Theta, rng: np.random.Generator
    ) -> Array:
        """Return random lives of units that reached `entry` and failed by `cutoff`."""
        reached, left = (
            np.where(age == 0, 0.0, self.log_sf(NUMPY, np.log(age).clip(-700, 700), theta))
            for age in (entry, cutoff)
        )
        within = np.expm1(np.where(cutoff < np.inf, left, -np.inf) - reached)
        log_survival = reached + np.log1p(within * (1 - rng.random(entry.shape)))
        return np.asarray(
            np.minimum(as_lives(self.log_quantile(NUMPY, log_survival, theta)), cutoff)
        )


def as_lives(log_life: Array) -> Array:
    """Return lives from their logs, kept within what a double holds unless a unit never fails."""
    return np.where(log_life == np.inf, np.inf, np.exp(log_life.clip(-700, 700)))
