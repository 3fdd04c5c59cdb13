"""All that the rest of the package may ask of a family. Every part has a working default."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Protocol, TypeAlias

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array, Tensor
from bayeslife._data.describing import log_crude_life, log_typical_failure
from bayeslife._data.table import LifeTable, Table, tally
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.scale import ScaleForm, life_fraction
from bayeslife._numerics.links import LOG
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import JEFFREYS, LogNormal, Normal, Prior, between
from bayeslife._priors.factors import Factors
from bayeslife._priors.parameter import Parameter

_SHAPE_LADDER = (0.0, -0.8, 0.8, -2.0, 2.0, 3.5, 6.0)
_SCALE_LADDER = (0.5, -1.0, 1.5, 3.0, 5.0, -4.0, 9.0, 16.0, 40.0)


Bend: TypeAlias = Callable[[Tensor], tuple[Tensor, Tensor]]
"""A rising map of a coordinate, with the log of its slope."""


class Coordinates(Protocol):
    """A point from which a family takes its parameters, each within its bounds."""

    @property
    def xp(self) -> Ops: ...

    @property
    def log_shrink(self) -> Tensor:
        """How much shorter this family's lives are than the data's, which scatter as much."""

    @property
    def pivot(self) -> Tensor:
        """A log time among the family's failures."""

    def number(self, name: str) -> Tensor:
        """One of the family's `numbers`."""

    def take(self, name: str, origin: Tensor = 0.0, *, bend: Bend | None = None) -> Tensor:
        """A linked parameter that is `origin` plus its own coordinate, or a `bend` of that."""

    def take_simplex(self, names: Sequence[str]) -> None:
        """Weights that add up to 1."""

    def take_scale(self, family: Family, theta: Theta, centre: Tensor = 0.0) -> None:
        """A family's scale, given its other `theta` and any more to `standard_spread`'s centre."""

    def part(self, suffix: str = "", log_shrink: Tensor = 0.0) -> Coordinates:
        """The same point, as a family inside this one sees it."""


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


@dataclass(frozen=True)
class Vague:
    """What a weak, proper prior supposes: the mean and the deviation of the log time scale."""

    centre: float
    spread: float
    hidden: bool = False
    """Whether it is for a part that no label tells from the others."""

    @classmethod
    def about(cls, data: LifeTable, *, hidden: bool = False) -> Vague:
        """Over the failures' own ages and the time at risk for each, and well to either side."""
        early, late = log_typical_failure(data), log_crude_life(data)
        return cls(round((early + late) / 2, 2), round(2 + abs(late - early) / 2, 1), hidden)

    @classmethod
    def at_the_failures(cls, data: LifeTable) -> Vague:
        """For lives of which the survivors say nothing."""
        return cls(log_typical_failure(data), 3.0)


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
    stretches_time = True
    """Whether all lives change by one factor when the scale does."""
    complements: Mapping[str, str] = {}
    """Shares that summaries show, each being 1 less the parameter named."""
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
    falling: Sequence[Sequence[str]] = ()
    """Parameters that are kept in falling order, since nothing else tells their parts apart."""
    modes: Sequence[object] = ()
    """The labels of its competing failure modes."""
    climbs = 0
    """From how many `guesses` to seek the mode; with none, `starts` serves."""
    spike: str | None = None
    """Why the likelihood has no upper bound, so that the MLE is a local peak."""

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
            raise ArgumentError(f"{option('components')} applies to mixtures alone.")
        return self

    def for_parameters(self, names: Sequence[str]) -> Family:
        """The family with the parts that these parameters call for."""
        return self

    @property
    def full_name(self) -> str:
        """The name that gives these same parts whatever the data."""
        return self.name

    def only(self, modes: Sequence[int]) -> Family:
        """The family with only some of its `modes`, under the same names of parameters."""
        return self

    def apart(self, data: Table) -> list[tuple[Family, str, Table]]:
        """Each mode's family, suffix and data, in which all other failures are survivors."""
        return []

    def leaves(self) -> list[tuple[Family, str]]:
        """The plain families within, each with the suffix of its parameters."""
        return [(self, "")]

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
        """The parameters of lives that are longer by a factor."""
        assert self.scale is not None
        return {**theta, self.scale.name: theta[self.scale.name] + self.scale.power * log_factor}

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        return JEFFREYS

    def proper_prior(self, name: str, data: LifeTable, vague: Vague) -> Prior:
        """The default where Jeffreys' prior would give no posterior."""
        if self.shape and name == self.shape.name:
            ranges = self.shape_ranges
            return between(*(ranges.hidden if vague.hidden else ranges.weak))
        if self.scale and name == self.scale.name:
            kind = LogNormal if self.scale.parameter.link is LOG else Normal
            return kind(self.scale.power * vague.centre, abs(self.scale.power) * vague.spread)
        return self.default_prior(name, data)

    def numbers(self, data: LifeTable) -> dict[str, float]:
        """What `unfold` needs of the data. "high x" bounds the linked parameter x."""
        return {}

    # Coordinates and starting values. They affect speed, never a result.

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        """Roughly the centre and the log spread of the log life, at a scale of 1."""
        return 0.0, 0.0

    def scale_bend(self, xp: Ops, theta: Theta) -> Bend | None:
        """For a time scale that the data limit far more sharply on one side than on the other."""
        return None

    def unfold(self, point: Coordinates) -> None:
        origin = self.shape_ranges.narrowing * point.log_shrink
        own = {p.name: point.take(p.name, origin if p == self.shape else 0.0) for p in self.others}
        if self.scale:
            point.take_scale(self, own)

    def starts(self) -> list[dict[str, float]]:
        """Coordinates to try; the climb to the mode begins at the best."""
        ladders = {self.scale.name: _SCALE_LADDER} if self.scale else {}
        shapes = [self.shape_ranges.narrowing * rung for rung in _SHAPE_LADDER]
        both = ({self.shape.name: shapes} if self.shape else {}) | ladders
        return [dict(zip(both, rungs, strict=True)) for rungs in product(*both.values())]

    def guess(self, data: LifeTable, log_life: float, log_spread: float) -> dict[str, float]:
        """Linked parameters for log lives of about this centre and spread."""
        theta = {parameter.name: 0.0 for parameter in self.others}
        if self.shape:
            theta[self.shape.name] = -self.shape_ranges.narrowing * log_spread
        if self.scale:
            centre = self.standard_spread(NUMPY, theta)[0]
            theta[self.scale.name] = self.scale.power * float(log_life - centre)
        return theta

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        early, late = log_typical_failure(data), log_crude_life(data)
        lives = (early, early + 0.5, (early + late) / 2, late, late + 3)
        return [self.guess(data, *pair) for pair in product(lives, (1, 0, -1, -2.5, -5))]

    def in_order(self, theta: Theta) -> Theta:
        """The same lives, with the parts renumbered so that `falling` holds."""
        return theta

    def unordered(self, theta: Theta) -> list[tuple[str, str, Array]]:
        """Pairs of parts that nothing tells apart, and if the first is (earlier, narrower)."""
        return []

    def is_spurious(self, data: LifeTable, theta: Theta) -> Tensor:
        """Whether a peak of the likelihood is only the foot of a `spike`."""
        return False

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
        timed = (
            not (units["left_censored"] or units["interval_censored"]) and not data.right_truncated
        )
        return (power, units["failures"]) if power and timed else None

    def conjugate(self, data: LifeTable, densities: Mapping[str, Density]) -> Factors | None:
        """An analytic posterior of all the parameters."""
        return None

    def standard_total(self, z: Array, weight: Array, timed: bool) -> Array:
        """The weighted log densities, or survivals, of standard log times, which it may overwrite.

        For a `log_location_scale` family.
        """
        unit = {parameter.name: 0.0 for parameter in self.parameters}
        terms = self.log_pdf(NUMPY, z, unit) + z if timed else self.log_sf(NUMPY, z, unit)
        return np.asarray(terms @ weight)

    def closed_covariance(self, data: LifeTable, theta: Theta) -> Array | None:
        """Of the linked parameters at the MLE, from the observed information."""
        return None

    def closed_mle(self, data: LifeTable) -> Theta | None:
        """The MLE of all the parameters, where it needs no general search."""
        return None
