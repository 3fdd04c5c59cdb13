"""The ways of stating a time scale: as itself, as a rate, or as a B-life."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._families.distribution import Theta
from bayeslife._numerics.ops import Ops
from bayeslife._priors.parameter import Parameter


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
        """Return the log of the absolute power, with the shape if that multiplies it."""
        return np.log(abs(self.power)) + (theta["shape"] if self.times_shape else 0.0)

    def _whole_power(self, xp: Ops, theta: Theta) -> Tensor:
        return self.power * xp.exp(theta["shape"]) if self.times_shape else self.power

    def from_log_scale(self, xp: Ops, log_scale: Tensor, theta: Theta) -> Tensor:
        return self._whole_power(xp, theta) * log_scale + self.offset(xp, theta)

    def to_log_scale(self, xp: Ops, linked: Tensor, theta: Theta) -> Tensor:
        return (linked - self.offset(xp, theta)) / self._whole_power(xp, theta)


def life_fraction(name: str) -> float | None:
    """Return 0.1 for "b10", and None for a name that is no B-life."""
    match = re.fullmatch(r"[bB](\d{1,2}(?:\.\d+)?)", name)
    return float(match[1]) / 100 if match and float(match[1]) > 0 else None
