"""The exponential family."""

from __future__ import annotations

from bayeslife._arguments import Tensor
from bayeslife._families.distribution import Theta
from bayeslife._families.power_hazard import PowerHazardFamily
from bayeslife._families.scale import ScaleForm
from bayeslife._numerics.ops import Ops
from bayeslife._priors.parameter import Parameter


class Exponential(PowerHazardFamily):
    """Lives with a constant hazard."""

    name = "exponential"
    survival_formula = "exp(-rate t)"
    scale = ScaleForm(Parameter("rate"), -1.0)
    parameters = (scale.parameter,)

    def power(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return 1.0, 0.0

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        return self.log_scale(theta)

    def log_between(self, xp: Ops, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        log_width = log_upper + xp.log1mexp(log_lower - log_upper)
        return self.log_sf(xp, log_lower, theta) + self.log_cdf(xp, log_width, theta)
