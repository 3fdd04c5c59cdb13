"""A prior once it is set on a parameter: a log density of the linked value."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._numerics.ops import NUMPY, Ops, quiet
from bayeslife._priors.parameter import Parameter

Kernel = Callable[[Ops, Parameter, Tensor, Sequence[Tensor]], Tensor]
"""The log density of the value, up to a constant, from its linked form and the numbers."""


@dataclass(frozen=True)
class Density:
    """A prior on one parameter, with its numbers apart so that a compiled model can take others."""

    parameter: Parameter
    text: str
    kernel: Kernel
    numbers: tuple[float, ...]
    log_constant: float | None
    """None for an improper prior."""
    low: float
    high: float
    """Bounds on the linked scale."""
    gamma_form: tuple[float, float] | None = None
    """The shape and rate of the gamma density, proper or not, that it equals."""
    beta_form: tuple[float, float] | None = None

    @property
    def proper(self) -> bool:
        return self.log_constant is not None

    @quiet
    def quantiles(self, centre: float, probabilities: Array) -> Array:
        """Return the prior's linked quantiles, from a grid that closes in on its bulk."""
        unit = 1.0
        for _ in range(3):
            linked = (centre + unit * np.sinh(np.linspace(-14, 14, 4001))).clip(self.low, self.high)
            middle, parameter = (linked[1:] + linked[:-1]) / 2, self.parameter
            log_mass = self.kernel(NUMPY, parameter, middle, self.numbers) + np.log(np.diff(linked))
            log_mass = np.nan_to_num(
                log_mass + parameter.link.log_slope(NUMPY, middle), nan=-np.inf
            )
            mass = np.r_[0.0, np.cumsum(np.exp(log_mass - log_mass.max()))]
            low, centre, high = np.interp([0.25, 0.5, 0.75], mass / mass[-1], linked)
            unit = (high - low) or unit
        return np.asarray(np.interp(probabilities, mass / mass[-1], linked))

    @quiet
    def at(self, linked: Array) -> Array:
        """Return the log density of the value, without a constant if it is improper."""
        own = self.kernel(NUMPY, self.parameter, linked, self.numbers) + (self.log_constant or 0.0)
        return np.where((linked >= self.low) & (linked <= self.high), own, -np.inf)


def jeffreys(xp: Ops, parameter: Parameter, linked: Tensor, numbers: Sequence[Tensor]) -> Tensor:
    return numbers[0] * parameter.log_jeffreys(xp, linked)


def flat(xp: Ops, parameter: Parameter, linked: Tensor, numbers: Sequence[Tensor]) -> Tensor:
    return 0.0


def power(xp: Ops, parameter: Parameter, linked: Tensor, numbers: Sequence[Tensor]) -> Tensor:
    return (numbers[0] - 1) * parameter.link.log_value(xp, linked)


def gamma(xp: Ops, parameter: Parameter, linked: Tensor, numbers: Sequence[Tensor]) -> Tensor:
    value = xp.saturating_exp(parameter.link.log_value(xp, linked))
    return power(xp, parameter, linked, numbers) - numbers[1] * value


def beta(xp: Ops, parameter: Parameter, linked: Tensor, numbers: Sequence[Tensor]) -> Tensor:
    rest = parameter.link.log_complement(xp, linked)
    return power(xp, parameter, linked, numbers) + (numbers[1] - 1) * rest


def _bell(value: Tensor, numbers: Sequence[Tensor]) -> Tensor:
    z = (value - numbers[0]) / numbers[1]
    return -0.5 * z * z


def normal(xp: Ops, parameter: Parameter, linked: Tensor, numbers: Sequence[Tensor]) -> Tensor:
    return _bell(parameter.link.value(xp, linked), numbers)


def lognormal(xp: Ops, parameter: Parameter, linked: Tensor, numbers: Sequence[Tensor]) -> Tensor:
    log_value = parameter.link.log_value(xp, linked)
    return _bell(log_value, numbers) - log_value


def linked_normal(
    xp: Ops, parameter: Parameter, linked: Tensor, numbers: Sequence[Tensor]
) -> Tensor:
    return _bell(linked, numbers) - parameter.link.log_slope(xp, linked)
