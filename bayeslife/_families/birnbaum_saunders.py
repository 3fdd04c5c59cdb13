"""The Birnbaum-Saunders, or fatigue-life, family."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._data.table import LifeTable
from bayeslife._families.distribution import Theta
from bayeslife._families.mean_life import SummedMeans
from bayeslife._families.optional.prior_rules import PriorRules
from bayeslife._families.optional.search import Search
from bayeslife._families.parameterised import ShapeRanges
from bayeslife._families.scale import ScaleForm
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import JEFFREYS, Prior, between
from bayeslife._priors.parameter import Parameter


def _standard(xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
    half = (log_time - theta["scale"]) / 2
    return xp.saturating_exp(half - theta["shape"]) - xp.saturating_exp(-half - theta["shape"])


class BirnbaumSaunders(SummedMeans, Search, PriorRules):
    """Birnbaum and Saunders' (1969) life of a crack that grows a little with each cycle."""

    name = "birnbaum_saunders"
    survival_formula = "1 - Phi((sqrt(t/scale) - sqrt(scale/t))/shape)"
    shape = Parameter("shape")
    scale = ScaleForm(Parameter("scale"), 1.0)
    parameters = (shape, scale.parameter)
    shape_ranges = ShapeRanges(
        0.5, (0.2, 1.5), ((0.02, 30.0), (0.2, 1.5)), (0.05, 10), -1, hidden=(0.1, 3)
    )

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        z, half = _standard(xp, log_time, theta), (log_time - theta["scale"]) / 2
        constant = theta["shape"] + 0.5 * math.log(8 * math.pi)
        return -0.5 * z * z + xp.logaddexp(half, -half) - log_time - constant

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return xp.log_ndtr(-_standard(xp, log_time, theta))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return xp.log_ndtr(_standard(xp, log_time, theta))

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        half = -xp.exp(theta["shape"]) * xp.ndtri_exp(log_survival) / 2
        size = 2 * xp.log(abs(half) + (half * half + 1) ** 0.5)
        return theta["scale"] + xp.where(half > 0, size, -size)

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        half = (log_time - theta["scale"]) / 2
        z = _standard(NUMPY, log_time, theta)
        far = np.log(z / 2) + np.logaddexp(half, -half) - theta["shape"] - log_time
        return np.where(z > 1e4, far, super().log_hazard(log_time, theta))

    def log_mean(self, theta: Theta) -> Tensor:
        return theta["scale"] + NUMPY.softplus(2 * theta["shape"] - math.log(2))

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return 0.0, -0.5 * xp.softplus(-2 * theta["shape"])

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        return between(*self.shape_ranges.weak) if name == "shape" else JEFFREYS

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        proper = any(density.proper for density in densities.values())
        return "shape" if "shape" in densities and len(densities) > 1 and not proper else None

    def limits(self) -> str:
        return "The likelihood keeps a level as the scale and the shape grow together."
