"""What a lifetime family is.

A family's functions take the back end, log time and `theta`: its parameters by name, each on
its linked scale (the log of a shape, a scale or a rate; `mu` as it is; the logit of a weight).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._numerics.links import IDENTITY, LOG, LOGIT, Link
from bayeslife._numerics.ops import NUMPY, Ops, log_sum_exp

Theta: TypeAlias = Mapping[str, Tensor]

# Nodes and log weights for the mean of a function of a unit exponential variable.
_POSITIONS = np.arange(-3.6, 5.0, 0.1)
_LOG_NODES = _POSITIONS - np.exp(-_POSITIONS)
EXPONENTIAL_NODES = np.exp(_LOG_NODES)
EXPONENTIAL_LOG_WEIGHTS = np.log(0.1 * (1 + np.exp(-_POSITIONS))) + _LOG_NODES - EXPONENTIAL_NODES


@dataclass(frozen=True)
class Parameter:
    """A named parameter and the scale on which it is unbounded."""

    name: str
    link: Link = LOG
    own_jeffreys: tuple[str, Callable[[Ops, Tensor], Tensor]] | None = None
    """The formula and log density of its Jeffreys prior, if not the one usual for its link."""

    @property
    def jeffreys_formula(self) -> str:
        if self.own_jeffreys:
            return self.own_jeffreys[0]
        return {LOG: f"1/{self.name}", IDENTITY: "flat", LOGIT: "Beta(0.5, 0.5)"}[self.link]

    def log_jeffreys(self, xp: Ops, linked: Tensor) -> Tensor:
        """Log density of the parameter's own Jeffreys prior for complete data."""
        if self.own_jeffreys:
            return self.own_jeffreys[1](xp, linked)
        return -(0.5 if self.link is LOGIT else 1.0) * self.link.log_slope(xp, linked)


class Family(ABC):
    """A lifetime distribution. The methods without `xp` are needed in NumPy alone."""

    name: str
    survival_formula: str
    parameters: tuple[Parameter, ...]

    @abstractmethod
    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor: ...

    @abstractmethod
    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor: ...

    @abstractmethod
    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor: ...

    @abstractmethod
    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        """The log time with this log survival, which keeps its digits in both tails."""

    def log_between(self, xp: Ops, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        """Log probability of an interval, from whichever tail keeps its digits."""
        cdf_upper = self.log_cdf(xp, log_upper, theta)
        early = cdf_upper < -0.7
        whole = xp.where(early, cdf_upper, self.log_sf(xp, log_lower, theta))
        part = xp.where(
            early, self.log_cdf(xp, log_lower, theta), self.log_sf(xp, log_upper, theta)
        )
        return whole + xp.log1mexp(part - whole)

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_pdf(NUMPY, log_time, theta) - self.log_sf(NUMPY, log_time, theta)

    def log_cumulative_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        log_cdf = self.log_cdf(NUMPY, log_time, theta)
        return np.where(log_cdf < -36, log_cdf, np.log(-self.log_sf(NUMPY, log_time, theta)))

    def tail_index(self, theta: Theta) -> Tensor:
        """The order from which the life's moments are infinite."""
        return np.inf

    def log_mean(self, theta: Theta) -> Tensor:
        return self.log_mean_residual(-np.inf, theta)

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        """Log of the mean life left at an age; by default an integral over the quantiles."""
        wide = {name: np.asarray(value)[..., None] for name, value in theta.items()}
        reached = self.log_sf(NUMPY, log_age, wide) if log_age > -np.inf else 0.0
        log_life: Array = self.log_quantile(NUMPY, reached - EXPONENTIAL_NODES, wide)
        log_left = log_life + NUMPY.log1mexp(np.minimum(log_age - log_life, 0.0))
        return log_sum_exp(log_left + EXPONENTIAL_LOG_WEIGHTS, axis=-1)


@dataclass(frozen=True)
class ScaleForm:
    """A way to state a family's scale: its linked value is power x log scale + offset."""

    parameter: Parameter
    power: float
    offset: Callable[[Ops, Theta], Tensor] = lambda xp, theta: 0.0
    times_shape: bool = False
    """The power is multiplied by the shape."""

    @property
    def name(self) -> str:
        return self.parameter.name

    def log_factor(self, theta: Theta) -> Tensor:
        """Log of the size of the whole power."""
        return np.log(abs(self.power)) + (theta["shape"] if self.times_shape else 0.0)

    def _whole_power(self, xp: Ops, theta: Theta) -> Tensor:
        return self.power * xp.exp(theta["shape"]) if self.times_shape else self.power

    def from_log_scale(self, xp: Ops, log_scale: Tensor, theta: Theta) -> Tensor:
        return self._whole_power(xp, theta) * log_scale + self.offset(xp, theta)

    def to_log_scale(self, xp: Ops, linked: Tensor, theta: Theta) -> Tensor:
        return (linked - self.offset(xp, theta)) / self._whole_power(xp, theta)


class ScaleFamily(Family):
    """A family whose lives are a scale times a standard life with at most one shape."""

    scale: ScaleForm
    shape: Parameter | None = None
    largest_log_shape = 30.0
    """Beyond it the density is lost in rounding."""
    derived: tuple[ScaleForm, ...] = ()
    """Other forms of the scale that summaries show."""
    other_forms: tuple[ScaleForm, ...] = ()
    """Forms that may carry a prior or be asked for, but are not shown."""

    def log_scale(self, theta: Theta) -> Tensor:
        return theta[self.scale.name] / self.scale.power

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        """Roughly the centre and the log spread of the standard life's log.

        Only the sampler's and the grid's coordinates depend on it, never a result.
        """
        return 0.0, 0.0

    def hazard_power(self, theta: Theta) -> float | None:
        """The k for which S(t) = exp(-(t/scale)^k), if `theta` settles one."""
        return None
