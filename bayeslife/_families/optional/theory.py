"""What is known of a family in closed form."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.table import LifeTable, tally
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.optional import OptionalPart
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.factors import Factors


class Theory(OptionalPart):
    """Closed forms, probability paper, and what the family assumes of ageing."""

    log_location_scale = False
    """Whether the log life is mu + sigma x a standard variable, with 1/sigma the default prior."""
    hazard_jumps = False
    """If so, a ratio of times makes the likelihood jump, and a ratio of hazards is the better."""
    monotone_hazard = False
    """Whether the hazard rises at all ages if the shape is above 1, and otherwise falls."""
    assumed_ageing: str | None = None
    """A sentence, if the family settles beforehand how the hazard changes with age."""

    def paper(self, theta: Theta) -> tuple[Distribution, Theta]:
        """Return the distribution that is a straight line on its probability plot."""
        return self.family, theta

    def with_hazard_ratio(self, xp: Ops, theta: Theta, log_ratio: Tensor) -> Theta | None:
        """Return the parameters of a hazard that is higher by a ratio, if the family has such."""
        return None

    def hazard_power(self, theta: Theta) -> float | None:
        """Return the k for which S(t) = exp(-(t/scale)^k), if `theta` settles one."""
        return None

    def rate_evidence(self, data: LifeTable, theta: Theta) -> tuple[float, float] | None:
        """Return k and r, if the likelihood is rate^r exp(-rate x the sum of age^k)."""
        units, power = tally(data), self.hazard_power(theta)
        timed = (
            not (units["left_censored"] or units["interval_censored"]) and not data._right_truncated
        )
        return (power, units["failures"]) if power and timed and data._takes_closed_forms else None

    def conjugate(self, data: LifeTable, densities: Mapping[str, Density]) -> Factors | None:
        """Return an analytic posterior of all the parameters."""
        return None

    def standard_total(self, z: Array, weight: Array, timed: bool) -> Array:
        """Return the weighted sum of log densities, or log survivals, at standard log times.

        The times may be overwritten.

        For a `log_location_scale` family.
        """
        unit = {parameter.name: 0.0 for parameter in self.family.parameters}
        terms = (
            self.family.log_pdf(NUMPY, z, unit) + z if timed else self.family.log_sf(NUMPY, z, unit)
        )
        return np.asarray(terms @ weight)

    def closed_covariance(self, data: LifeTable, theta: Theta) -> Array | None:
        """Return linked parameters' covariance at the MLE, if the information has a closed form."""
        return None

    def closed_mle(self, data: LifeTable) -> Theta | None:
        """Return the MLE of all the parameters, where it needs no general search."""
        return None
