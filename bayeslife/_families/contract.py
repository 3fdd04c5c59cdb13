"""All that the rest of the package may ask of a family. Every part has a working default."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Protocol, TypeAlias

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.table import LifeTable, tally
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.scale import ScaleForm, life_fraction
from bayeslife._numerics.ops import Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import JEFFREYS, Prior
from bayeslife._priors.factors import Factors
from bayeslife._priors.parameter import Parameter

_SHAPE_LADDER = (0.0, -0.8, 0.8, -2.0, 2.0, 3.5, 6.0)
_SCALE_LADDER = (0.5, -1.0, 1.5, 3.0, 5.0, -4.0, 9.0, 16.0, 40.0)


Bend: TypeAlias = Callable[[Tensor], tuple[Tensor, Tensor]]
"""A rising map of a coordinate, with the log of its slope."""


class Coordinates(Protocol):
    """A point from which a family takes its parameters, each within its bounds."""

    xp: Ops
    theta: dict[str, Tensor]

    def take(self, name: str, *, bend: Bend | None = None) -> Tensor:
        """A linked parameter that is its own coordinate, or a `bend` of it."""

    def take_simplex(self, names: Sequence[str]) -> None:
        """Weights that add up to 1."""

    def take_scale(self, family: Family, theta: Theta, suffix: str = "") -> None:
        """The time scale of a family, or of a part with this `suffix`, given its other `theta`."""


@dataclass(frozen=True)
class ShapeRanges:
    """What a shape usually is, for remedies and for other priors to try."""

    guess: float = 2.0
    usual: tuple[float, float] = (1, 4)
    others: tuple[tuple[float, float], ...] = ((0.2, 25.0), (0.5, 5.0))
    weak: tuple[float, float] = (0.1, 20)
    narrowing: int = 1
    """-1 if lives scatter more as it grows."""
    matching: float = 1.0
    """Its power in the matching prior, chosen so that B10's bounds miss equally often."""


class Family(Distribution):
    name: str
    survival_formula: str
    parameters: tuple[Parameter, ...]

    scale: ScaleForm | None = None
    """The parameter that stretches time. Covariates act on it, and a B-life can stand for it."""
    derived: tuple[ScaleForm, ...] = ()
    """Other forms of the scale that summaries show."""
    other_forms: tuple[ScaleForm, ...] = ()
    """Forms that may carry a prior or be asked for, but are not shown."""
    shape: Parameter | None = None
    """The parameter that sets how widely lives scatter, from not at all to without end."""
    shape_ranges = ShapeRanges()
    largest_log_shape = 30.0
    """Beyond it the density is lost in rounding."""

    components: int | None = None
    causes: Sequence[object] = ()
    """The labels in the data that tell its parts."""
    weights: Sequence[str] = ()
    """The parts' shares; three or more are tied by their sum."""
    falling: Sequence[str] = ()
    """Parameters that are kept in falling order, since nothing else tells their parts apart."""

    pinned_by_two_failures = False
    """Whether two distinct failures give a proper posterior under Jeffreys' prior."""
    log_location_scale = False
    """Whether the log life is mu + sigma x a standard variable, with 1/sigma the default prior."""
    monotone_hazard = False
    """Whether the hazard rises at all ages if the shape is above 1, and otherwise falls."""
    assumed_ageing: str | None = None

    members: Sequence[Family] = ()
    """The families among which it leaves the choice open."""

    # The model.

    def for_data(self, data: LifeTable, components: int | None) -> Family:
        """The family with the parts that some data call for."""
        if components is not None:
            raise ArgumentError("components= applies to the exponential_mixture alone.")
        return self

    def from_cause(self, index: int) -> Distribution:
        """The chances of failing at each age from one of the `causes`."""
        return self

    @property
    def others(self) -> list[Parameter]:
        """The parameters other than the scale, with the shape first."""
        rest = [p for p in self.parameters if not (self.scale and p == self.scale.parameter)]
        return sorted(rest, key=lambda parameter: parameter != self.shape)

    def form(self, name: str) -> ScaleForm | None:
        """The way of stating the scale that goes by this name."""
        if (scale := self.scale) is None:
            return None
        solved = type(self).log_quantile is Distribution.log_quantile  # it could not be compiled
        if (fraction := life_fraction(name)) and not solved:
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
        """The parameters of lives that are longer by a factor."""
        assert self.scale is not None
        return {**theta, self.scale.name: theta[self.scale.name] + self.scale.power * log_factor}

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        return JEFFREYS

    # Coordinates and starting values. They affect speed, never a result.

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        """Roughly the centre and the log spread of the log life, at a scale of 1."""
        return 0.0, 0.0

    def scale_bend(self, xp: Ops, theta: Theta) -> Bend | None:
        """For a time scale that the data limit far more sharply on one side than on the other."""
        return None

    def unfold(self, point: Coordinates) -> None:
        for parameter in self.others:
            point.take(parameter.name)
        if self.scale:
            point.take_scale(self, point.theta)

    def starts(self, data: LifeTable, pivot: float) -> tuple[list[dict[str, float]], int]:
        """Coordinates to try, and from how many of the best to climb. `pivot` is a log time."""
        ladders = {self.scale.name: _SCALE_LADDER} if self.scale else {}
        shapes = [self.shape_ranges.narrowing * rung for rung in _SHAPE_LADDER]
        both = ({self.shape.name: shapes} if self.shape else {}) | ladders
        return [dict(zip(both, rungs, strict=True)) for rungs in product(*both.values())], 1

    def in_order(self, points: Array, theta: Theta) -> Array:
        """Points of a fit with nothing fixed, renumbered so that `falling` holds."""
        return points

    def within_precision(self, theta: Theta) -> Tensor:
        """False where rounding could fake a peak; a proper posterior has no mass there."""
        inside = abs(theta[self.scale.name]) < 1e10 if self.scale else 1
        if self.shape is None:
            return inside
        return (
            inside
            & (theta[self.shape.name] > -30)
            & (theta[self.shape.name] < self.largest_log_shape)
        )

    # Propriety, where the family knows more than a probe of the tails would show.

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        """A parameter along which the posterior has infinite mass, whatever the data."""
        return None

    def limits(self) -> str | None:
        """What the data for which it was made cannot tell of its parts."""
        return None

    def remedy(self, data: LifeTable) -> str | None:
        """For an improper posterior, if not a prior on the shape or on a life."""
        return None

    # Probability paper and closed forms.

    def paper(self, theta: Theta) -> tuple[Distribution, Theta]:
        """The distribution that is a straight line on its probability plot."""
        return self, theta

    def hazard_power(self, theta: Theta) -> float | None:
        """The k for which S(t) = exp(-(t/scale)^k), if `theta` settles one."""
        return None

    def rate_evidence(self, data: LifeTable, theta: Theta) -> tuple[float, float] | None:
        """k and r, if the likelihood is rate^r exp(-rate x the sum of age^k)."""
        units, power = tally(data), self.hazard_power(theta)
        timed = not (units["left_censored"] or units["interval_censored"])
        return (power, units["failures"]) if power and timed else None

    def conjugate(self, data: LifeTable, densities: Mapping[str, Density]) -> Factors | None:
        """An analytic posterior of all the parameters."""
        return None

    def closed_mle(self, data: LifeTable) -> Theta | None:
        """The MLE of all the parameters, where it needs no general search."""
        return None
