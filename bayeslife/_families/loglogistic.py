"""The log-logistic family."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayeslife._arguments import Tensor
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._families.optional.prior_rules import PriorRules
from bayeslife._families.optional.search import Search
from bayeslife._families.optional.theory import Theory
from bayeslife._families.scale import ScaleForm
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.parameter import Parameter


def _standard(xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
    return xp.exp(theta["shape"]) * (log_time - theta["scale"])


class LogLogistic(Family, Search, PriorRules, Theory):
    """Lives whose logs have a logistic distribution."""

    name = "loglogistic"
    survival_formula = "1/(1 + (t/scale)^shape)"
    shape = Parameter("shape")
    scale = ScaleForm(Parameter("scale"), 1.0)
    parameters = (shape, scale.parameter)
    pinned_by_two_failures = log_location_scale = True

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        shape = xp.exp(theta["shape"])
        early = (shape - 1) * log_time + (theta["shape"] - shape * theta["scale"])
        return early + 2 * self.log_sf(xp, log_time, theta)

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return -xp.softplus(_standard(xp, log_time, theta))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return -xp.softplus(-_standard(xp, log_time, theta))

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        log_odds = xp.log1mexp(log_survival) - log_survival
        return theta["scale"] + log_odds * xp.exp(-theta["shape"])

    def tail_index(self, theta: Theta) -> Tensor:
        return np.exp(theta["shape"])

    def log_mean(self, theta: Theta) -> Tensor:
        finite = theta["scale"] - np.log(np.sinc(np.exp(-theta["shape"])))
        return np.where(theta["shape"] > 0, finite, np.inf)

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        inverse, z = np.exp(-theta["shape"]), _standard(NUMPY, log_age, theta)
        late = special.betainc(1 - inverse, inverse, special.expit(-z))
        early = special.betaincc(inverse, 1 - inverse, special.expit(z))
        # Where the odds underflow, the share of the mean spent by now is age/mean.
        early = np.where(z < -36, -np.expm1(log_age - self.log_mean(theta)), early)
        exact = self.log_mean(theta) + np.log(np.where(z > 0, late, early)) + NUMPY.softplus(z)
        finite = np.where(z > 36, log_age + np.log(inverse / (1 - inverse)), exact)
        return np.where(theta["shape"] > 0, finite, np.inf)

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return 0.0, -theta["shape"]
