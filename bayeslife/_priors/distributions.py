"""The priors that users state."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

from scipy import special

from bayeslife._arguments import number, positive, probability
from bayeslife._errors import ArgumentError
from bayeslife._numerics.links import LOG, LOGIT
from bayeslife._priors import densities
from bayeslife._priors.densities import Density, Kernel
from bayeslife._priors.parameter import Parameter

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True, repr=False)
class Prior(ABC):
    """Base of the priors. One that reaches beyond its parameter's range is cut to that range."""

    @abstractmethod
    def _on(self, parameter: Parameter) -> Density: ...

    def _mass(self, low: float, high: float) -> float:
        """Return the probability of a part of the prior's own range."""
        return 1.0

    def _density(
        self,
        parameter: Parameter,
        kernel: Kernel,
        numbers: tuple[float, ...],
        log_constant: float | None,
        support: tuple[float, float] = (-math.inf, math.inf),
    ) -> Density:
        """Return this prior's density on a parameter, cut to that parameter's range."""
        link = parameter.link
        low, high = max(support[0], link.low), min(support[1], link.high)
        if low >= high or not (mass := self._mass(low, high)) > 0:
            raise ArgumentError(
                f"{self} leaves no room for {parameter.name}, which lies between "
                f"{link.low:g} and {link.high:g}."
            )
        constant = None if log_constant is None else log_constant - math.log(mass)
        bounds = float(link.to_linked(low)), float(link.to_linked(high))
        return Density(parameter, repr(self), kernel, numbers, constant, *bounds)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{value:.6g}' for value in astuple(self))})"


@dataclass(frozen=True, repr=False)
class Gamma(Prior):
    """The gamma prior, conjugate for a rate.

    Parameters
    ----------
    shape, rate : float
        On a failure rate, as if `shape` failures had been seen in `rate` units of exposure.
        Either may be 0, which makes the prior improper.
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        if min(number("Gamma's shape", self.shape), number("Gamma's rate", self.rate)) < 0:
            raise ArgumentError(f"The shape and rate of {self} must be at least 0.")

    def _mass(self, low: float, high: float) -> float:
        return (
            float(special.gammainc(self.shape, self.rate * high))
            if self.shape and self.rate
            else 1.0
        )

    def _on(self, parameter: Parameter) -> Density:
        shape, rate = self.shape, self.rate
        constant = shape * math.log(rate) - math.lgamma(shape) if shape and rate else None
        kernel = densities.gamma if rate else densities.power
        density = self._density(parameter, kernel, (shape, rate), constant, (0.0, math.inf))
        return replace(density, gamma_form=(shape, rate) if parameter.link is LOG else None)


@dataclass(frozen=True, repr=False)
class LogNormal(Prior):
    """The lognormal prior.

    Parameters
    ----------
    mu, sigma : float
        The mean and standard deviation of the parameter's natural log.
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        number("LogNormal's mu", self.mu)
        positive("LogNormal's sigma", self.sigma)

    def _mass(self, low: float, high: float) -> float:
        return float(special.ndtr((math.log(high) - self.mu) / self.sigma))

    def _on(self, parameter: Parameter) -> Density:
        constant = -math.log(self.sigma) - _LOG_ROOT_TWO_PI
        return self._density(
            parameter, densities.lognormal, astuple(self), constant, (0.0, math.inf)
        )


@dataclass(frozen=True, repr=False)
class Normal(Prior):
    """The normal prior; on a positive parameter, its part above 0.

    Parameters
    ----------
    mu, sigma : float
        The mean and standard deviation.
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        number("Normal's mu", self.mu)
        positive("Normal's sigma", self.sigma)

    def _mass(self, low: float, high: float) -> float:
        above = [special.ndtr((self.mu - bound) / self.sigma) for bound in (low, high)]
        return float(above[0] - above[1])

    def _on(self, parameter: Parameter) -> Density:
        constant = -math.log(self.sigma) - _LOG_ROOT_TWO_PI
        return self._density(parameter, densities.normal, astuple(self), constant)


@dataclass(frozen=True, repr=False)
class Beta(Prior):
    """The beta prior, for a mixture's weight.

    Parameters
    ----------
    alpha, beta : float
        As if that many units had been seen of the first and of the second component.
    """

    alpha: float
    beta: float

    def __post_init__(self) -> None:
        positive("Beta's alpha", self.alpha)
        positive("Beta's beta", self.beta)

    def _on(self, parameter: Parameter) -> Density:
        constant = -float(special.betaln(self.alpha, self.beta))
        density = self._density(parameter, densities.beta, astuple(self), constant, (0.0, 1.0))
        return replace(density, beta_form=(self.alpha, self.beta))


@dataclass(frozen=True)
class Dirichlet:
    """The prior for all of a mixture's weights at once, under the key ``"weight"``.

    Parameters
    ----------
    concentrations : sequence of float
        As if that many units had been seen of each component.
    """

    concentrations: Sequence[float]

    def _marginals(self) -> list[Beta]:
        alphas = [positive("A concentration", alpha) for alpha in self.concentrations]
        return [Beta(alpha, sum(alphas) - alpha) for alpha in alphas]


@dataclass(frozen=True, repr=False)
class Flat(Prior):
    """A constant density, improper unless it is bounded on both sides.

    Parameters
    ----------
    low, high : float, optional
        Bounds on the parameter.
    """

    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        low, high = (number("A bound", bound, allow_infinite=True) for bound in astuple(self))
        if low >= high:
            raise ArgumentError(f"The low bound of {self} must be below the high one.")

    def _on(self, parameter: Parameter) -> Density:
        link = parameter.link
        width = min(self.high, link.high) - max(self.low, link.low)
        constant = -math.log(width) if 0 < width < math.inf else None
        density = self._density(parameter, densities.flat, (), constant, (self.low, self.high))
        if density.low > -math.inf or density.high < math.inf:
            return density
        return replace(
            density, gamma_form=(1.0, 0.0) if link is LOG else None, beta_form=(1.0, 1.0)
        )

    def __repr__(self) -> str:
        return "Flat()" if astuple(self) == (-math.inf, math.inf) else super().__repr__()


@dataclass(frozen=True, repr=False)
class Uniform(Flat):
    """The uniform prior.

    Parameters
    ----------
    low, high : float
        Its bounds.
    """

    low: float = 0.0
    high: float = 1.0


@dataclass(frozen=True, repr=False)
class ExtendedJeffreys(Prior):
    """The parameter's Fisher information to the power `c`: rate^(-2c) for a rate.

    Parameters
    ----------
    c : float
        0.5 gives Jeffreys' prior.
    """

    c: float

    def __post_init__(self) -> None:
        number("ExtendedJeffreys' c", self.c)

    def _on(self, parameter: Parameter) -> Density:
        share = (1 - self.c, 1 - self.c) if parameter.link is LOGIT and self.c < 1 else None
        constant = None if share is None else -float(special.betaln(*share))
        usual = parameter.link is LOG and parameter.own_jeffreys is None
        return replace(
            self._density(parameter, densities.jeffreys, (2 * self.c,), constant),
            text=f"Jeffreys, {parameter.jeffreys_formula}" if self.c == 0.5 else repr(self),
            gamma_form=(1 - 2 * self.c, 0.0) if usual else None,
            beta_form=share,
        )


@dataclass(frozen=True, repr=False)
class Between(Prior):
    """A normal prior on the linked scale, with `prob` of its mass between two values."""

    low: float
    high: float
    prob: float = 0.95

    def __post_init__(self) -> None:
        if number("low", self.low) >= number("high", self.high):
            raise ArgumentError(
                f"between needs low below high, not {self.low:g} and {self.high:g}."
            )
        probability("prob", self.prob)

    def _on(self, parameter: Parameter) -> Density:
        link = parameter.link
        if self.low <= link.low or self.high >= link.high:
            raise ArgumentError(
                f"{self} cannot be a prior for {parameter.name}: both ends must lie strictly "
                f"between {link.low:g} and {link.high:g}. Uniform allows a hard bound."
            )
        low, high = float(link.to_linked(self.low)), float(link.to_linked(self.high))
        sigma = (high - low) / (2 * float(special.ndtri((1 + self.prob) / 2)))
        constant = -math.log(sigma) - _LOG_ROOT_TWO_PI
        return self._density(
            parameter, densities.linked_normal, ((low + high) / 2, sigma), constant
        )

    def __repr__(self) -> str:
        prob = "" if self.prob == 0.95 else f", {self.prob:g}"
        return f"between({self.low:.6g}, {self.high:.6g}{prob})"


def between(low: float, high: float, prob: float = 0.95) -> Prior:
    """Return a prior that puts a parameter between two values with a stated probability.

    It is lognormal for a positive parameter, logit-normal for a weight and normal otherwise.

    Parameters
    ----------
    low, high : float
        The range; the rest of the probability is split equally on either side.
    prob : float, default 0.95
        The probability of the range.
    """
    return Between(low, high, prob)


JEFFREYS = ExtendedJeffreys(0.5)
