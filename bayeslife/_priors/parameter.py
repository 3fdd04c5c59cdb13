"""A named parameter, with its Jeffreys prior."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from bayeslife._arguments import Tensor
from bayeslife._numerics.links import IDENTITY, LOG, LOGIT, Link
from bayeslife._numerics.ops import Ops


@dataclass(frozen=True)
class Parameter:
    """A named parameter and the scale on which it is unbounded."""

    name: str
    link: Link = LOG
    own_jeffreys: tuple[str, Callable[[Ops, Tensor], Tensor]] | None = None
    """The formula and log density of its Jeffreys prior, if not the one usual for its link."""
    edge: int = 0
    """-1 or 1 if the model still holds at the low or high end of its range; 2 if at both."""

    @property
    def jeffreys_formula(self) -> str:
        if self.own_jeffreys:
            return self.own_jeffreys[0]
        return {LOG: f"1/{self.name}", IDENTITY: "flat", LOGIT: "Beta(0.5, 0.5)"}[self.link]

    def log_jeffreys(self, xp: Ops, linked: Tensor) -> Tensor:
        """Return the log density of the parameter's own Jeffreys prior for complete data."""
        if self.own_jeffreys:
            return self.own_jeffreys[1](xp, linked)
        return -(0.5 if self.link is LOGIT else 1.0) * self.link.log_slope(xp, linked)
