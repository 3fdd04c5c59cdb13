"""The lognormal family."""

from __future__ import annotations

import math

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.describing import timed_rows
from bayeslife._data.table import LifeTable
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._families.optional.prior_rules import PriorRules
from bayeslife._families.optional.search import Search
from bayeslife._families.optional.theory import Theory
from bayeslife._families.parameterised import ShapeRanges
from bayeslife._families.scale import ScaleForm
from bayeslife._numerics.links import IDENTITY
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.parameter import Parameter


def _standard(xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
    return (log_time - theta["mu"]) * xp.exp(-theta["sigma"])


class LogNormal(Family, Search, PriorRules, Theory):
    """Lives whose logs have a normal distribution."""

    name = "lognormal"
    survival_formula = "1 - Phi((ln t - mu)/sigma)"
    shape = Parameter("sigma")
    scale = ScaleForm(Parameter("mu", IDENTITY), 1.0)
    parameters = (scale.parameter, shape)
    shape_ranges = ShapeRanges(
        0.5, (0.3, 1.5), ((0.1, 4.0), (0.3, 1.5)), (0.05, 10), -1, matching=-0.5, hidden=(0.1, 3)
    )
    pinned_by_two_failures = log_location_scale = True

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        z = _standard(xp, log_time, theta)
        return -0.5 * z * z - log_time - (theta["sigma"] + 0.5 * math.log(2 * math.pi))

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return xp.log_ndtr(-_standard(xp, log_time, theta))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return xp.log_ndtr(_standard(xp, log_time, theta))

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        return theta["mu"] - xp.exp(theta["sigma"]) * xp.ndtri_exp(log_survival)

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        z = _standard(NUMPY, log_time, theta)
        far = np.log(z.clip(1) + 1 / z.clip(1)) - theta["sigma"] - log_time
        return np.where(z > 1e3, far, super().log_hazard(log_time, theta))

    def log_mean(self, theta: Theta) -> Tensor:
        return theta["mu"] + 0.5 * np.exp(2 * theta["sigma"])

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        z, sigma = _standard(NUMPY, log_age, theta), np.exp(theta["sigma"])
        log_total = self.log_mean(theta) + NUMPY.log_ndtr(sigma - z) - NUMPY.log_ndtr(-z)
        exact = log_total + NUMPY.log1mexp(log_age - log_total)
        return np.where(z - sigma > 1e3, log_age + np.log(sigma / (z - sigma)), exact)

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return 0.0, theta["sigma"]

    def standard_total(self, z: Array, weight: Array, timed: bool) -> Array:
        if timed:
            return np.asarray(-0.5 * ((z * z) @ weight + weight.sum() * math.log(2 * math.pi)))
        return np.asarray(NUMPY.log_ndtr(-z) @ weight)

    def closed_mle(self, data: LifeTable) -> Theta | None:
        if data.n_survivors or (rows := timed_rows(data)) is None:
            return None
        mu = np.average(rows[0], weights=rows[1])
        variance = np.average((rows[0] - mu) ** 2, weights=rows[1])
        return {"mu": np.array([mu]), "sigma": 0.5 * np.log([variance])}
