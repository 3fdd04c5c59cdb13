"""A family's default priors, and what it knows of when a posterior is improper."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from bayeslife._data.describing import log_crude_life, log_typical_failure
from bayeslife._data.table import LifeTable
from bayeslife._families.optional import OptionalPart
from bayeslife._numerics.links import LOG
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import JEFFREYS, LogNormal, Normal, Prior, between


@dataclass(frozen=True)
class WeakScale:
    """What a weak, proper prior supposes: the mean and the deviation of the log time scale."""

    centre: float
    spread: float
    hidden: bool = False
    """Whether it is for a part that no label tells from the others."""

    @classmethod
    def about(cls, data: LifeTable, *, hidden: bool = False) -> WeakScale:
        """Return a scale that spans the failures' ages and the time at risk, and well beyond."""
        early, late = log_typical_failure(data), log_crude_life(data)
        return cls(round((early + late) / 2, 2), round(2 + abs(late - early) / 2, 1), hidden)

    @classmethod
    def at_the_failures(cls, data: LifeTable) -> WeakScale:
        """Return a scale about the failures alone, for lives of which the survivors say nothing."""
        return cls(log_typical_failure(data), 3.0)


class PriorRules(OptionalPart):
    """A family's default priors, by default Jeffreys', and when its posterior is proper."""

    pinned_by_two_failures = False
    """Whether two distinct failures give a proper posterior under Jeffreys' prior."""

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        return JEFFREYS

    def proper_prior(self, name: str, data: LifeTable, weak: WeakScale) -> Prior:
        """Return the default prior for when Jeffreys' prior would give no posterior."""
        if self.family.shape and name == self.family.shape.name:
            ranges = self.family.shape_ranges
            return between(*(ranges.hidden if weak.hidden else ranges.weak))
        if self.family.scale and name == self.family.scale.name:
            kind = LogNormal if self.family.scale.parameter.link is LOG else Normal
            return kind(
                self.family.scale.power * weak.centre, abs(self.family.scale.power) * weak.spread
            )
        return self.default_prior(name, data)

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        """Return a parameter along which the posterior has infinite mass, whatever the data."""
        return None

    def is_proper(self, data: LifeTable, densities: Mapping[str, Density]) -> bool | None:
        """Return whether the posterior is proper, or None to leave that to the probe."""
        return None

    def limits(self) -> str | None:
        """Return what the family's own data cannot tell of its parts, if anything."""
        return None

    def remedy(self, data: LifeTable) -> str | None:
        """Return the family's own remedy for an improper posterior, if it has one."""
        return None
