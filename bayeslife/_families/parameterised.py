"""A distribution with named parameters, and the ways of stating its time scale."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.scale import ScaleForm, life_fraction
from bayeslife._priors.parameter import Parameter


@dataclass(frozen=True)
class ShapeRanges:
    """What a shape usually is, for remedies and for other priors to try."""

    guess: float = 2
    usual: tuple[float, float] = (1, 4)
    others: tuple[tuple[float, float], ...] = ((0.2, 25.0), (0.5, 5.0))
    weak: tuple[float, float] = (0.1, 20)
    narrowing: int = 1
    """-1 if lives scatter more as it grows."""
    matching: float = 1.0
    """Its power in the matching prior, chosen so that B10's bounds miss equally often."""
    hidden: tuple[float, float] = (0.3, 10)
    """For a part without labels, which the weak range would let close in on a few failures."""


class Parameterised(Distribution):
    """The core of a family: its name and its parameters, one of which may stretch time."""

    name: str
    survival_formula: str
    parameters: tuple[Parameter, ...]
    scale: ScaleForm | None = None
    """The parameter that stretches time. Covariates act on it, and a B-life can stand for it."""
    derived: tuple[ScaleForm, ...] = ()
    """Other forms of the scale that summaries show."""
    other_forms: tuple[ScaleForm, ...] = ()
    """Forms that may carry a prior or be asked for, but are not shown."""
    stretches_time = True
    """Whether all lives change by one factor when the scale does."""
    shape: Parameter | None = None
    """The parameter that sets how widely lives scatter, from not at all to without end."""
    shape_ranges = ShapeRanges()
    support = (0.0, math.inf)
    """The range of its values. One that reaches below 0 is a `LocationFamily`."""
    constants: tuple[float, ...] = ()
    """Numbers in its formulas that its name does not show, such as a spline's knots."""

    @property
    def others(self) -> list[Parameter]:
        """The parameters other than the scale, with the shape first."""
        rest = [p for p in self.parameters if not (self.scale and p == self.scale.parameter)]
        return sorted(rest, key=lambda parameter: parameter != self.shape)

    def form(self, name: str) -> ScaleForm | None:
        """Return the way of stating the scale that goes by this name."""
        if (scale := self.scale) is None:
            return None
        solved = type(self).log_quantile is Distribution.log_quantile  # it could not be compiled
        if (fraction := life_fraction(name)) and self.stretches_time and not solved:
            left = np.float64(math.log1p(-fraction))
            return ScaleForm(
                Parameter(name),
                1.0,
                lambda xp, at: self.log_quantile(xp, left, {**at, scale.name: 0.0}),
            )
        return next((f for f in (scale, *self.derived, *self.other_forms) if f.name == name), None)

    def log_scale(self, theta: Theta) -> Tensor:
        assert self.scale is not None
        return theta[self.scale.name] / self.scale.power

    def stretched(self, theta: Theta, log_factor: Tensor) -> Theta:
        """Return the parameters of lives that are longer by a factor."""
        assert self.scale is not None
        return {**theta, self.scale.name: theta[self.scale.name] + self.scale.power * log_factor}
