"""Families of the value itself, as for strengths and wear: normal, sev and logistic.

Each is the law that its `of_logs` family gives to the log life. None is cut off at 0, so lives and
means come from `quantile` and `mean`; the methods on log time speak only of the part above 0.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.describing import last_seen
from bayeslife._data.table import LifeTable
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.mean_life import SummedMeans
from bayeslife._families.optional.prior_rules import PriorRules, WeakScale
from bayeslife._families.optional.search import Coordinates, Search
from bayeslife._families.optional.theory import Theory
from bayeslife._numerics.links import IDENTITY
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import LogNormal, Normal, Prior
from bayeslife._priors.parameter import Parameter


def centre_and_spread(data: LifeTable) -> tuple[float, float]:
    """Return the mean and the deviation of the values on record."""
    values = last_seen(data)
    centre = float(np.average(values, weights=data.count))
    spread = math.sqrt(np.average((values - centre) ** 2, weights=data.count))
    return centre, spread or centre / 10 or 1.0


class LocationFamily(SummedMeans, Search, PriorRules, Theory):
    """Values that are mu + sigma x a standard variable, which may be below 0."""

    parameters = (Parameter("mu", IDENTITY), Parameter("sigma"))
    support = (-math.inf, math.inf)
    stretches_time = False

    def __init__(
        self, name: str, formula: str, of_logs: Family, standard_mean: float = 0.0
    ) -> None:
        self.name, self.survival_formula = name, formula
        self._of_logs, self._standard_mean = of_logs, standard_mean
        self._unit = {parameter.name: 0.0 for parameter in of_logs.parameters}
        self.assumed_ageing = f"The {name} family assumes a failure rate that rises with the value."

    def _standard(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return (xp.saturating_exp(log_time) - theta["mu"]) * xp.exp(-theta["sigma"])

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        z = self._standard(xp, log_time, theta)
        return self._of_logs.log_pdf(xp, z, self._unit) + z - theta["sigma"]

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._of_logs.log_sf(xp, self._standard(xp, log_time, theta), self._unit)

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._of_logs.log_cdf(xp, self._standard(xp, log_time, theta), self._unit)

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        z = self._standard(NUMPY, log_time, theta)
        return self._of_logs.log_hazard(z, self._unit) + z - theta["sigma"]

    def quantile(self, log_survival: Tensor, theta: Theta) -> Array:
        """Return the value with this log survival, which may be below 0."""
        z = self._of_logs.log_quantile(NUMPY, log_survival, self._unit)
        return np.asarray(theta["mu"] + np.exp(theta["sigma"]) * z)

    def mean(self, theta: Theta) -> Array:
        return np.asarray(theta["mu"] + np.exp(theta["sigma"]) * self._standard_mean)

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        least = np.exp(theta["sigma"]) * 1e-12
        return np.log(np.maximum(self.quantile(log_survival, theta), least))

    def log_mean(self, theta: Theta) -> Tensor:
        return np.log(np.maximum(self.mean(theta), 1e-300))

    def proper_prior(self, name: str, data: LifeTable, weak: WeakScale) -> Prior:
        centre, spread = (float(f"{value:.3g}") for value in centre_and_spread(data))
        return Normal(centre, 10 * spread) if name == "mu" else LogNormal(math.log(spread), 2.0)

    def is_proper(self, data: LifeTable, densities: Mapping[str, Density]) -> bool | None:
        held, sigma = data.count > 0, densities.get("sigma")
        if sigma and not sigma.proper and data.lower[held].max() <= data.upper[held].min():
            return False
        usual = not sigma or sigma.proper or sigma.gamma_form == (0, 0)
        timed = np.unique(data.lower[held & (data.lower == data.upper)]).size
        return (usual and data._shows_spread() and timed >= len(densities)) or None

    def remedy(self, data: LifeTable) -> str:
        return "Give mu and sigma proper priors, or hold sigma at a known value."

    def numbers(self, data: LifeTable) -> dict[str, float]:
        centre, spread = centre_and_spread(data)
        return {"typical value": centre, "log spread": math.log(spread)}

    def unfold(self, point: Coordinates) -> None:
        log_sigma = point.take("sigma", point.number("log spread"))
        point.take("mu", point.number("typical value"), log_sigma)

    def starts(self) -> list[dict[str, float]]:
        return [{"sigma": a, "mu": b} for a in (-3, -1, 0, 1, 3) for b in (-1, 0, 1, 3)]

    @property
    def others(self) -> list[Parameter]:
        return list(self.parameters[::-1])

    def within_precision(self, theta: Theta) -> Tensor:
        return (abs(theta["sigma"]) < 300) & (abs(theta["mu"]) < 1e150)

    def paper(self, theta: Theta) -> tuple[Distribution, Theta]:
        return self._of_logs, self._unit
