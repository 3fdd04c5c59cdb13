"""The inverse Gaussian family: the time at which a drifting random wear first passes a limit."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.table import LifeTable
from bayeslife._families.distribution import NEVER, Theta
from bayeslife._families.mean_life import SummedMeans
from bayeslife._families.optional.prior_rules import PriorRules, WeakScale
from bayeslife._families.optional.search import Coordinates, Search
from bayeslife._families.scale import ScaleForm
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import LogNormal, Prior
from bayeslife._priors.parameter import Parameter


def _deviates(xp: Ops, log_time: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
    """Return sqrt(shape/t) (t/mean - 1), and the same with + 1."""
    log_root = (theta["shape"] - log_time) / 2
    drift, root = (
        xp.saturating_exp(log_root + log_time - theta["mean"]),
        xp.saturating_exp(log_root),
    )
    return drift - root, drift + root


def _log_reflected(xp: Ops, far: Tensor, theta: Theta) -> Tensor:
    value = 2 * xp.saturating_exp(theta["shape"] - theta["mean"]) + xp.log_ndtr(-far)
    return xp.where(value > NEVER, value, NEVER)


class InverseGaussian(SummedMeans, Search, PriorRules):
    """A drifting walk's time to a limit. Here `shape` is a time, not a `Family.shape`."""

    name = "inverse_gaussian"
    survival_formula = (
        "Phi(sqrt(shape/t) (1 - t/mean)) - exp(2 shape/mean) Phi(-sqrt(shape/t) (1 + t/mean))"
    )
    scale = ScaleForm(Parameter("mean"), 1.0)
    parameters = (scale.parameter, Parameter("shape"))
    stretches_time = False
    climbs = 1

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        near = _deviates(xp, log_time, theta)[0]
        return 0.5 * (theta["shape"] - math.log(2 * math.pi) - 3 * log_time - near * near)

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        near, far = _deviates(xp, log_time, theta)
        value = xp.logaddexp(xp.log_ndtr(near), _log_reflected(xp, far, theta))
        return xp.where(value > 0, 0.0, value)

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        near, far = _deviates(xp, log_time, theta)
        whole, distant = xp.log_ndtr(-near), near > 100
        # Far out the difference cancels, and Mills' ratio gives it.
        mills = xp.where(distant, near, 1.0) / xp.where(distant, far, 2.0)
        share = xp.where(distant, xp.log(mills), _log_reflected(xp, far, theta) - whole)
        return whole + xp.log1mexp(xp.where(share < -1e-300, share, -1e-300))

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        near, far = _deviates(NUMPY, log_time, theta)
        late = np.log(near * far / 2) - log_time
        return np.where(near > 1e4, late, super().log_hazard(log_time, theta))

    def quantile_bounds(self, log_survival: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
        """Return bounds that follow from F(t) lying between one and two times its first term."""

        def log_time(z: Tensor) -> Tensor:
            return theta["mean"] + 2 * np.arcsinh(
                z * np.exp((theta["mean"] - theta["shape"]) / 2) / 2
            )

        log_half = NUMPY.log1mexp(log_survival) - math.log(2)
        return log_time(NUMPY.ndtri_exp(log_half)), log_time(-NUMPY.ndtri_exp(log_survival))

    def log_mean(self, theta: Theta) -> Tensor:
        return theta["mean"]

    def log_restricted_mean(self, log_age: float, theta: Theta) -> Array:
        """Return the log restricted mean: the lives that end by then, and the age for the rest."""
        near, far = _deviates(NUMPY, log_age, theta)
        whole = NUMPY.log_ndtr(near)
        share = np.minimum(_log_reflected(NUMPY, far, theta) - whole, 0.0)
        ended = theta["mean"] + whole + NUMPY.log1mexp(share)
        # Where the mean is beyond all precision, the difference is noise.
        ended = np.fmin(ended, log_age + self.log_cdf(NUMPY, log_age, theta))
        return np.asarray(np.logaddexp(ended, log_age + self.log_sf(NUMPY, log_age, theta)))

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        return self.proper_prior(name, data, WeakScale.about(data))

    def proper_prior(self, name: str, data: LifeTable, weak: WeakScale) -> Prior:
        if name == "shape":
            return LogNormal(weak.centre + 1, weak.spread + 2 * (not weak.hidden))
        return super().proper_prior(name, data, weak)

    def unfold(self, point: Coordinates) -> None:
        point.take_scale(self, {"shape": point.take("shape", point.pivot)})

    def guess(self, data: LifeTable, log_life: float, log_spread: float) -> dict[str, float]:
        return {"mean": log_life, "shape": log_life - 2 * log_spread}

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        return next((n for n, d in densities.items() if n != "shape" and not d.proper), None)

    def limits(self) -> str:
        return "The likelihood keeps a level as the mean grows without end."
