"""What the gamma and the exponentiated exponential share: F(t) starts as (t/scale)^shape."""

from __future__ import annotations

from bayeslife._arguments import Tensor
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._families.optional.prior_rules import PriorRules
from bayeslife._families.optional.search import Bend, Search
from bayeslife._families.optional.theory import Theory
from bayeslife._numerics.ops import Ops


class PowerStartFamily(Family, Search, PriorRules, Theory):
    pinned_by_two_failures = monotone_hazard = True

    def scale_bend(self, xp: Ops, theta: Theta) -> Bend:
        """A small shape lets the log scale range over 1/shape upwards, but only over 1 downwards.

        Unbent, that is a wall on which the sampler diverges.
        """
        log_short, log_long = -xp.softplus(-theta["shape"]), -xp.softplus(theta["shape"])

        def bend(x: Tensor) -> tuple[Tensor, Tensor]:
            value = xp.exp(log_short) * x + xp.exp(log_long) * xp.softplus(x)
            return value, xp.logaddexp(log_short, log_long - xp.softplus(-x))

        return bend
