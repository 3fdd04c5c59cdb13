"""The Weibull family."""

from __future__ import annotations

from bayeslife._arguments import Tensor
from bayeslife._families.base import Parameter, ScaleForm, Theta
from bayeslife._families.power_hazard import PowerHazardFamily
from bayeslife._numerics.ops import Ops


class Weibull(PowerHazardFamily):
    name = "weibull"
    survival_formula = "exp(-(t/scale)^shape)"
    shape = Parameter("shape")
    scale = ScaleForm(Parameter("scale"), 1.0)
    parameters = (shape, scale.parameter)
    other_forms = (ScaleForm(Parameter("rate"), -1.0, times_shape=True),)

    def power(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return xp.exp(theta["shape"]), theta["shape"]
