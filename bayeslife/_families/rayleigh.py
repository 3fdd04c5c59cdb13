"""The Rayleigh family."""

from __future__ import annotations

import math

from bayeslife._arguments import Tensor
from bayeslife._families.distribution import Theta
from bayeslife._families.power_hazard import PowerHazardFamily
from bayeslife._families.scale import ScaleForm
from bayeslife._numerics.ops import Ops
from bayeslife._priors.parameter import Parameter


class Rayleigh(PowerHazardFamily):
    """Lives whose hazard grows in proportion to age: the Weibull of shape 2."""

    name = "rayleigh"
    survival_formula = "exp(-rate t^2)"
    scale = ScaleForm(Parameter("rate"), -2.0)
    parameters = (scale.parameter,)
    derived = (
        ScaleForm(Parameter("sigma"), 1.0, lambda xp, theta: -math.log(2) / 2),
        ScaleForm(Parameter("precision"), -2.0, lambda xp, theta: math.log(2)),
    )

    def power(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return 2.0, math.log(2)
