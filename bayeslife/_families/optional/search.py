"""Coordinates and starting values of a family. They affect speed, never a result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from typing import Protocol, TypeAlias

from bayeslife._arguments import Tensor
from bayeslife._data.describing import log_crude_life, log_typical_failure
from bayeslife._data.table import LifeTable
from bayeslife._families.distribution import Theta
from bayeslife._families.optional import OptionalPart
from bayeslife._numerics.ops import NUMPY, Ops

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
        """Log ratio of this component's lifetimes to the observed ones."""

    @property
    def pivot(self) -> Tensor:
        """A log time among the family's failures."""

    def number(self, name: str) -> Tensor:
        """Return one of the family's `numbers`."""

    def take(
        self, name: str, origin: Tensor = 0.0, log_unit: Tensor = None, *, bend: Bend | None = None
    ) -> Tensor:
        """Return a linked parameter: `origin` plus a unit times its coordinate, after any bend."""

    def take_simplex(self, names: Sequence[str]) -> None:
        """Take a mixture's weights, which add up to 1."""

    def take_scale(self, search: Search, theta: Theta, centre: Tensor = 0.0) -> None:
        """Take a family's scale, given its other `theta`; `centre` adds to `standard_spread`'s."""

    def part(self, suffix: str = "", log_shrink: Tensor = 0.0) -> Coordinates:
        """Return the same point, as a family inside this one sees it."""


class Search(OptionalPart):
    """How to find a family's peak, and the coordinates in which its posterior is nearly round."""

    climbs = 0
    """From how many `guesses` to seek the mode; with none, `starts` serves."""
    spike: str | None = None
    """Why the likelihood has no upper bound, so that the MLE is a local peak."""
    costly = False
    """Whether its reliability takes so long that even a few dozen rows are worth reducing."""
    plateaus: Sequence[str] = ()
    """The parameters along which the likelihood may level off, far from its peak."""
    largest_log_shape = 30.0
    """The log shape beyond which the density is lost in rounding."""

    def numbers(self, data: LifeTable) -> dict[str, float]:
        """Return what `unfold` needs of the data. "high x" bounds the linked parameter x."""
        return {}

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        """Return roughly the centre and the log spread of the log life, at a scale of 1."""
        return 0.0, 0.0

    def scale_bend(self, xp: Ops, theta: Theta) -> Bend | None:
        """Return a bend for a time scale that the data limit far more sharply on one side."""
        return None

    def unfold(self, point: Coordinates) -> None:
        """Take each of the family's parameters from a point."""
        origin = self.family.shape_ranges.narrowing * point.log_shrink
        own = {
            p.name: point.take(p.name, origin if p == self.family.shape else 0.0)
            for p in self.family.others
        }
        if self.family.scale:
            point.take_scale(self, own)

    def starts(self) -> list[dict[str, float]]:
        """Return coordinates to try; the search for the mode begins at the best."""
        ladders = {self.family.scale.name: _SCALE_LADDER} if self.family.scale else {}
        shapes = [self.family.shape_ranges.narrowing * rung for rung in _SHAPE_LADDER]
        both = ({self.family.shape.name: shapes} if self.family.shape else {}) | ladders
        return [dict(zip(both, rungs, strict=True)) for rungs in product(*both.values())]

    def guess(self, data: LifeTable, log_life: float, log_spread: float) -> dict[str, float]:
        """Return linked parameters for log lives of about this centre and spread."""
        theta = {parameter.name: 0.0 for parameter in self.family.others}
        if self.family.shape:
            theta[self.family.shape.name] = -self.family.shape_ranges.narrowing * log_spread
        if self.family.scale:
            centre = self.standard_spread(NUMPY, theta)[0]
            theta[self.family.scale.name] = self.family.scale.power * float(log_life - centre)
        return theta

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        """Return several sets of linked parameters from which to seek the mode."""
        early, late = log_typical_failure(data), log_crude_life(data)
        lives = (early, early + 0.5, (early + late) / 2, late, late + 3)
        return [self.guess(data, *pair) for pair in product(lives, (1, 0, -1, -2.5, -5))]

    def is_spurious(self, data: LifeTable, theta: Theta) -> Tensor:
        """Return whether a peak of the likelihood is only the foot of a `spike`."""
        return False

    def within_precision(self, theta: Theta) -> Tensor:
        """Return False where rounding could fake a peak; a proper posterior has no mass there."""
        inside = abs(theta[self.family.scale.name]) < 1e10 if self.family.scale else 1
        if self.family.shape is None:
            return inside
        log_shape = theta[self.family.shape.name]
        shaped = (log_shape > -30) & (log_shape < self.largest_log_shape)
        return shaped & inside if self.family.scale else shaped
