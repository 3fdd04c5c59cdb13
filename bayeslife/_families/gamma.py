"""The gamma family."""

from __future__ import annotations

import math

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._data.table import LifeTable, tally
from bayeslife._families.distribution import Theta
from bayeslife._families.power_start import PowerStartFamily
from bayeslife._families.scale import ScaleForm
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.parameter import Parameter


def _log_root_trigamma(xp: Ops, log_shape: Tensor) -> Tensor:
    # By recurrence and the asymptotic series: PyTensor's polygamma does not compile.
    shape = xp.exp(log_shape)
    w = 1 / (shape + 7)
    v = w * w
    rest = w + v / 2 + w * v * (1 / 6 - v * (1 / 30 - v * (1 / 42 - v * (1 / 30 - v * 5 / 66))))
    for shift in range(1, 7):
        rest = rest + 1 / ((shape + shift) * (shape + shift))
    return 0.5 * xp.softplus(xp.log(rest) + 2 * log_shape) - log_shape


class Gamma(PowerStartFamily):
    """Lives that end after `shape` shocks, which come at a constant rate."""

    name = "gamma"
    survival_formula = "Q(shape, t/scale)"
    shape = Parameter("shape", own_jeffreys=("sqrt(trigamma(shape))", _log_root_trigamma))
    scale = ScaleForm(Parameter("scale"), 1.0)
    parameters = (shape, scale.parameter)
    other_forms = (ScaleForm(Parameter("rate"), -1.0),)

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        shape = xp.exp(theta["shape"])
        constant = shape * theta["scale"] + xp.gammaln(shape)
        return (shape - 1) * log_time - xp.saturating_exp(log_time - theta["scale"]) - constant

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return xp.log_gamma_q(xp.exp(theta["shape"]), log_time - theta["scale"])

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return xp.log_gamma_p(xp.exp(theta["shape"]), log_time - theta["scale"])

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        return theta["scale"] + xp.log_gamma_q_inverse(xp.exp(theta["shape"]), log_survival)

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        far = log_time - theta["scale"] > 18 + NUMPY.softplus(theta["shape"])
        return np.where(far, -theta["scale"], super().log_hazard(log_time, theta))

    def log_mean(self, theta: Theta) -> Tensor:
        return theta["shape"] + theta["scale"]

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        shape, log_x = np.exp(theta["shape"]), log_age - theta["scale"]
        ratio = NUMPY.log_gamma_q(shape + 1, log_x) - NUMPY.log_gamma_q(shape, log_x)
        log_total = self.log_mean(theta) + ratio
        exact = log_total + NUMPY.log1mexp(log_age - log_total)
        far = log_x > 7 + NUMPY.softplus(theta["shape"])
        return np.where(far, theta["scale"] - np.log1p((1 - shape) * np.exp(-log_x)), exact)

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        log_shape_plus_one = xp.softplus(theta["shape"])
        return log_shape_plus_one, 0.5 * log_shape_plus_one - theta["shape"]

    def rate_evidence(self, data: LifeTable, theta: Theta) -> tuple[float, float] | None:
        complete = tally(data)["failures"] == data.n_units and data.scheme.kind != "general"
        return (1.0, data.n_units * math.exp(theta["shape"])) if complete else None
