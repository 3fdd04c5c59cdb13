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
    """A family whose share failed starts as a power of age."""

    pinned_by_two_failures = monotone_hazard = True

    def scale_bend(self, xp: Ops, theta: Theta) -> Bend:
        """Return a bend for the log scale, which a small shape lets range far upwards only.

        Unbent, that is a wall on which the sampler diverges.
        """
        log_short, log_long = -xp.softplus(-theta["shape"]), -xp.softplus(theta["shape"])

        def bend(x: Tensor) -> tuple[Tensor, Tensor]:
            value = xp.exp(log_short) * x + xp.exp(log_long) * xp.softplus(x)
            return value, xp.logaddexp(log_short, log_long - xp.softplus(-x))

        return bend
