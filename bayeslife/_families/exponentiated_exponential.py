"""The exponentiated exponential family."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayeslife._arguments import Tensor
from bayeslife._families.distribution import Theta
from bayeslife._families.optional.search import Coordinates
from bayeslife._families.power_start import PowerStartFamily
from bayeslife._families.scale import ScaleForm
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.parameter import Parameter


def _flip(xp: Ops, log_x: Tensor) -> Tensor:
    """Return log(-log(1 - exp(-x))) from log x. The function is its own inverse."""
    far = log_x > 3.6
    near = xp.log(-xp.log_gumbel_cdf(xp.where(far, 0.0, log_x)))
    return xp.where(far, -xp.saturating_exp(log_x), near)


class ExponentiatedExponential(PowerStartFamily):
    """Gupta and Kundu's (1999) family: a power of the exponential's distribution function."""

    name = "exponentiated_exponential"
    survival_formula = "1 - (1 - exp(-rate t))^shape"
    shape = Parameter("shape")
    scale = ScaleForm(Parameter("rate"), -1.0)
    parameters = (shape, scale.parameter)
    largest_log_shape = 1e10  # the log itself is about the mean life over its scatter

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        log_x = log_time + theta["rate"]
        power = self.log_cdf(xp, log_time, theta) - xp.log_gumbel_cdf(log_x)
        return theta["shape"] + theta["rate"] - xp.saturating_exp(log_x) + power

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return xp.log_gumbel_cdf(theta["shape"] + _flip(xp, log_time + theta["rate"]))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return -xp.saturating_exp(theta["shape"] + _flip(xp, log_time + theta["rate"]))

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        return _flip(xp, _flip(xp, xp.log(-log_survival)) - theta["shape"]) - theta["rate"]

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        far = np.exp(log_time + theta["rate"]) > 40 + NUMPY.softplus(theta["shape"])
        return np.where(far, theta["rate"], super().log_hazard(log_time, theta))

    def log_mean(self, theta: Theta) -> Tensor:
        log_shape = theta["shape"]
        harmonic = np.where(log_shape > 40, log_shape, special.digamma(1 + np.exp(log_shape)))
        small = log_shape + np.log(np.pi**2 / 6)
        return np.where(log_shape < -18, small, np.log(harmonic + np.euler_gamma)) - theta["rate"]

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        far = np.exp(log_age + theta["rate"]) > 40 + NUMPY.softplus(theta["shape"])
        return np.where(far, -theta["rate"], super().log_mean_residual(log_age, theta))

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        log_shape_plus_one = xp.softplus(theta["shape"])
        return xp.log(1 + log_shape_plus_one), -xp.log(log_shape_plus_one)

    def unfold(self, point: Coordinates) -> None:
        """Take a large log shape by its square root, in which the posterior is rounder."""

        def bend(x: Tensor) -> tuple[Tensor, Tensor]:
            beyond = point.xp.softplus(x - 1)
            slope = 1 + beyond * point.xp.exp(-point.xp.softplus(1 - x))
            return x + 0.5 * beyond * beyond, point.xp.log(slope)

        point.take_scale(self, {"shape": point.take("shape", bend=bend)})
