"""What the exponential, Rayleigh and Weibull families share: S(t) = exp(-(t/scale)^k)."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from scipy import special

from bayeslife._arguments import Tensor
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._families.optional.prior_rules import PriorRules
from bayeslife._families.optional.search import Search
from bayeslife._families.optional.theory import Theory
from bayeslife._numerics.ops import NUMPY, Ops


class PowerHazardFamily(Family, Search, PriorRules, Theory):
    """A family whose cumulative hazard is a power of age."""

    pinned_by_two_failures = monotone_hazard = True

    @abstractmethod
    def power(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        """Return the power k and its log."""

    def _standard(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.power(xp, theta)[0] * (log_time - self.log_scale(theta))

    def log_intensity(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        power, log_power = self.power(xp, theta)
        return (power - 1) * log_time + (log_power - power * self.log_scale(theta))

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_intensity(xp, log_time, theta) + self.log_sf(xp, log_time, theta)

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return -xp.saturating_exp(self._standard(xp, log_time, theta))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return xp.log_gumbel_cdf(self._standard(xp, log_time, theta))

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        return self.log_scale(theta) + xp.log(-log_survival) / self.power(xp, theta)[0]

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_intensity(NUMPY, log_time, theta)

    def log_cumulative_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return self._standard(NUMPY, log_time, theta)

    def log_mean(self, theta: Theta) -> Tensor:
        return self.log_scale(theta) + special.gammaln(1 + 1 / self.power(NUMPY, theta)[0])

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        inverse = 1 / self.power(NUMPY, theta)[0]
        z = self._standard(NUMPY, log_age, theta)
        exact = self.log_mean(theta) + NUMPY.log_gamma_q(inverse, z) + np.exp(z)
        # Far out the last two terms cancel, and the life left is one over the hazard.
        far = np.log1p((inverse - 1) * np.exp(-z)) - self.log_hazard(log_age, theta)
        return np.where(z > 14 + np.log1p(inverse), far, exact)

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return 0.0, -self.power(xp, theta)[1]

    def with_hazard_ratio(self, xp: Ops, theta: Theta, log_ratio: Tensor) -> Theta:
        return self.stretched(theta, -log_ratio / self.power(xp, theta)[0])

    def hazard_power(self, theta: Theta) -> float | None:
        if self.shape is not None and self.shape.name not in theta:
            return None
        return float(self.power(NUMPY, theta)[0])
