"""Any family with its ages stretched, or its hazard multiplied, by what its covariates give."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._data.table import LifeTable
from bayeslife._families.contract import Family
from bayeslife._families.distribution import LOG_HAZARD_RATIO, LOG_TIME_RATIO, Theta
from bayeslife._families.mean_life import SummedMeans
from bayeslife._families.optional.prior_rules import WeakScale
from bayeslife._families.optional.search import Bend, Coordinates
from bayeslife._families.scale import ScaleForm
from bayeslife._families.wrapper import Delegating
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import Prior


def _ratios(theta: Theta) -> tuple[Tensor, Tensor]:
    """Return the log time ratio and the log hazard ratio that covariates have put in `theta`."""
    return theta.get(LOG_TIME_RATIO, 0.0), theta.get(LOG_HAZARD_RATIO, 0.0)


class Adjusted(Delegating, SummedMeans):
    """A family under time and hazard ratios: S(t) = S0(t / time ratio)^(hazard ratio)."""

    def __init__(self, base: Family) -> None:
        super().__init__(base)
        self.pinned_by_two_failures = base.prior_rules.pinned_by_two_failures

    @property
    def full_name(self) -> str:
        return self.base.structure.full_name

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        longer, higher = _ratios(theta)
        return xp.exp(higher) * self.base.log_sf(xp, log_time - longer, theta)

    def log_intensity(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        longer, higher = _ratios(theta)
        return self.base.log_intensity(xp, log_time - longer, theta) + (higher - longer)

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_intensity(xp, log_time, theta) + self.log_sf(xp, log_time, theta)

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        longer, higher = _ratios(theta)
        return self.base.log_hazard(log_time - longer, theta) + (higher - longer)

    def log_cumulative_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        longer, higher = _ratios(theta)
        return self.base.log_cumulative_hazard(log_time - longer, theta) + higher

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        longer, higher = _ratios(theta)
        return longer + self.base.log_quantile(xp, log_survival * xp.exp(-higher), theta)

    def tail_index(self, theta: Theta) -> Tensor:
        return self.base.tail_index(theta) * np.exp(_ratios(theta)[1])

    def log_scale(self, theta: Theta) -> Tensor:
        return self.base.log_scale(theta) if self.scale else _ratios(theta)[0]

    def stretched(self, theta: Theta, log_factor: Tensor) -> Theta:
        return {**theta, LOG_TIME_RATIO: _ratios(theta)[0] + log_factor}

    def with_hazard_ratio(self, xp: Ops, theta: Theta, log_ratio: Tensor) -> Theta:
        return {**theta, LOG_HAZARD_RATIO: _ratios(theta)[1] + log_ratio}

    def form(self, name: str) -> ScaleForm | None:
        return self.base.form(name)

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        return self.base.prior_rules.default_prior(name, data)

    def proper_prior(self, name: str, data: LifeTable, weak: WeakScale) -> Prior:
        return self.base.prior_rules.proper_prior(name, data, weak)

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        return self.base.prior_rules.unbounded(densities)

    def is_proper(self, data: LifeTable, densities: Mapping[str, Density]) -> bool | None:
        return self.base.prior_rules.is_proper(data, densities)

    def scale_bend(self, xp: Ops, theta: Theta) -> Bend | None:
        return self.base.search.scale_bend(xp, theta)

    def unfold(self, point: Coordinates) -> None:
        self.base.search.unfold(point)

    def starts(self) -> list[dict[str, float]]:
        return self.base.search.starts()

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        return self.base.search.guesses(data)


def takes_hazard_ratios(family: Family) -> bool:
    """Return whether a multiple of the family's hazard is again one of the family."""
    unit = {parameter.name: np.zeros(1) for parameter in family.parameters}
    return family.theory.with_hazard_ratio(NUMPY, unit, 0.0) is not None
