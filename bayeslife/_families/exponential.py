"""The exponential family."""

from __future__ import annotations

from bayeslife._arguments import Tensor
from bayeslife._families.base import Parameter, ScaleForm, Theta
from bayeslife._families.power_hazard import PowerHazardFamily
from bayeslife._numerics.ops import Ops


class Exponential(PowerHazardFamily):
    name = "exponential"
    survival_formula = "exp(-rate t)"
    scale = ScaleForm(Parameter("rate"), -1.0)
    parameters = (scale.parameter,)

    def power(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return 1.0, 0.0

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        return self.log_scale(theta)
