"""The Gompertz family, whose hazard grows exponentially with age."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._data.describing import longest_time
from bayeslife._data.table import LifeTable
from bayeslife._families.distribution import Theta
from bayeslife._families.mean_life import SummedMeans
from bayeslife._families.optional.prior_rules import PriorRules, WeakScale
from bayeslife._families.optional.search import Coordinates, Search
from bayeslife._families.optional.theory import Theory
from bayeslife._families.scale import ScaleForm
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import JEFFREYS, LogNormal, Prior
from bayeslife._priors.parameter import Parameter


def _log_expm1(xp: Ops, log_x: Tensor) -> Tensor:
    return xp.saturating_exp(log_x) + xp.log_gumbel_cdf(log_x)


def _log_total(xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
    """Return the log cumulative hazard."""
    return theta["rate"] - theta["shape"] + _log_expm1(xp, theta["shape"] + log_time)


class Gompertz(SummedMeans, Search, PriorRules, Theory):
    """Lives with a hazard of rate x exp(shape t). Here `shape` is a rate, not a `Family.shape`."""

    name = "gompertz"
    survival_formula = "exp(-rate (exp(shape t) - 1)/shape)"
    scale = ScaleForm(Parameter("rate"), -1.0)
    parameters = (Parameter("shape", edge=-1), scale.parameter)
    stretches_time = False
    assumed_ageing = (
        "The Gompertz family assumes a failure rate that rises with age, so it cannot show early "
        "failure."
    )
    climbs = 1

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        growth = xp.saturating_exp(theta["shape"] + log_time)
        return (
            theta["rate"] + xp.where(growth < 1e200, growth, 0.0) + self.log_sf(xp, log_time, theta)
        )

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return -xp.saturating_exp(_log_total(xp, log_time, theta))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return xp.log_gumbel_cdf(_log_total(xp, log_time, theta))

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        y = theta["shape"] - theta["rate"] + xp.log(-log_survival)
        return xp.where(y < -36, y, xp.log(xp.softplus(y))) - theta["shape"]

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return theta["rate"] + np.exp(theta["shape"] + log_time)

    def log_cumulative_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return _log_total(NUMPY, log_time, theta)

    def with_hazard_ratio(self, xp: Ops, theta: Theta, log_ratio: Tensor) -> Theta:
        return {**theta, "rate": theta["rate"] + log_ratio}

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        """Return a prior under which the hazard grows by 2% to 1e22-fold over the data's ages."""
        log_longest = round(math.log(longest_time(data) or 1.0), 2)
        return LogNormal(-log_longest, 2.0) if name == "shape" else JEFFREYS

    def proper_prior(self, name: str, data: LifeTable, weak: WeakScale) -> Prior:
        """Return a wide prior, since under steep wear-out the rate at age 0 is far below 1/life."""
        wider = replace(weak, centre=weak.centre + 2, spread=2 * weak.spread)
        return super().proper_prior(name, data, wider)

    def unfold(self, point: Coordinates) -> None:
        """Take the rate's coordinate as the log cumulative hazard at the pivot."""
        shape = point.take("shape", -point.pivot)
        log_x = shape + point.pivot
        point.take_scale(self, {"shape": shape}, log_x - _log_expm1(point.xp, log_x))

    def guess(self, data: LifeTable, log_life: float, log_spread: float) -> dict[str, float]:
        shape = -log_spread - log_life
        return {"shape": shape, "rate": shape - float(_log_expm1(NUMPY, -log_spread))}

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        form = densities["shape"].gamma_form if "shape" in densities else None
        return "shape" if form and form[0] <= 0 else None

    def limits(self) -> str:
        return "As the shape falls to 0, the likelihood tends to that of the exponential."
