"""The mixture of k exponential components."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._families.base import Family, Parameter, Theta
from bayeslife._families.exponential import Exponential
from bayeslife._numerics.links import LOGIT
from bayeslife._numerics.ops import NUMPY, Ops


class ExponentialMixture(Family):
    """Two components have one `weight`; more have `weight_1` to `weight_k`, which sum to 1."""

    name = "exponential_mixture"
    component = Exponential()

    def __init__(self, components: int = 2) -> None:
        numbers = range(1, components + 1)
        self.components = components
        self.rates = [f"rate_{i}" for i in numbers]
        self.weights = ["weight"] if components == 2 else [f"weight_{i}" for i in numbers]
        self.parameters = (
            *(Parameter(name, LOGIT) for name in self.weights),
            *map(Parameter, self.rates),
        )
        shares = ["weight", "(1 - weight)"] if components == 2 else self.weights
        self.survival_formula = " + ".join(
            f"{share} exp(-{rate} t)" for share, rate in zip(shares, self.rates, strict=True)
        )

    def part(self, xp: Ops, index: int, theta: Theta) -> tuple[Tensor, Theta]:
        """One component's log weight and parameters."""
        if self.components == 2:
            logit = -theta["weight"] if index else theta["weight"]
        else:
            logit = theta[self.weights[index]]
        return LOGIT.log_value(xp, logit), {"rate": theta[self.rates[index]]}

    def _mix(self, xp: Ops, theta: Theta, log_term: Callable[[Theta], Tensor]) -> Tensor:
        parts = (self.part(xp, index, theta) for index in range(self.components))
        # The floor keeps two vanished components from giving NaN.
        terms = [log_weight + log_term(own) for log_weight, own in parts]
        return reduce(xp.logaddexp, [xp.where(term < -1e300, -1e300, term) for term in terms])

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._mix(xp, theta, lambda own: self.component.log_pdf(xp, log_time, own))

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._mix(xp, theta, lambda own: self.component.log_sf(xp, log_time, own))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._mix(xp, theta, lambda own: self.component.log_cdf(xp, log_time, own))

    def log_between(self, xp: Ops, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        log_width = log_upper + xp.log1mexp(log_lower - log_upper)
        return self._mix(
            xp,
            theta,
            lambda own: (
                self.component.log_sf(xp, log_lower, own)
                + self.component.log_cdf(xp, log_width, own)
            ),
        )

    def log_cumulative_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        log_cdf = self.log_cdf(NUMPY, log_time, theta)
        log_sf: Tensor = np.where(
            log_cdf < -0.7, NUMPY.log1mexp(log_cdf), self.log_sf(NUMPY, log_time, theta)
        )
        return np.where(log_cdf < -36, log_cdf, np.log(-log_sf))

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        """Solved in NumPy alone: the cumulative hazard is concave, so Newton climbs to the root."""
        log_target = np.log(-log_survival)
        log_time = log_target - self._mix(NUMPY, theta, lambda own: own["rate"])
        for _ in range(200):
            shortfall = np.minimum(self.log_cumulative_hazard(log_time, theta) - log_target, 0.0)
            log_step = log_target + NUMPY.log1mexp(shortfall) - self.log_hazard(log_time, theta)
            log_time = np.logaddexp(log_time, log_step)
            if not (shortfall < -1e-9).any():
                break
        return log_time

    def log_mean(self, theta: Theta) -> Tensor:
        return self._mix(NUMPY, theta, lambda own: -own["rate"])

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        area = self._mix(
            NUMPY, theta, lambda own: self.component.log_sf(NUMPY, log_age, own) - own["rate"]
        )
        return area - self.log_sf(NUMPY, log_age, theta)
