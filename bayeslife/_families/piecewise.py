"""The piecewise exponential family: a constant hazard between stated ages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.describing import last_seen, log_crude_life, longest_time
from bayeslife._data.table import LifeTable, tally
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families.contract import Family, Structure
from bayeslife._families.distribution import Distribution, Theta, log_total
from bayeslife._families.exponential import Exponential
from bayeslife._families.mean_life import SummedMeans
from bayeslife._families.optional.prior_rules import PriorRules, WeakScale
from bayeslife._families.optional.search import Coordinates, Search
from bayeslife._families.optional.theory import Theory
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import JEFFREYS, Gamma, LogNormal, Prior
from bayeslife._priors.factors import Factors, GammaFactor
from bayeslife._priors.parameter import Parameter

_MOST_CUTS = 30


def _is_timed(data: LifeTable) -> bool:
    units = tally(data)
    return not (units["left_censored"] or units["interval_censored"] or data._right_truncated)


class Piecewise(SummedMeans, Structure, Search, PriorRules, Theory):
    """A constant hazard between cuts. A failure at a cut belongs to the piece that ends there."""

    hazard_jumps = True

    def __init__(self, cuts: Sequence[float]) -> None:
        self._edges = [0.0, *cuts, np.inf]
        if not (0 < len(cuts) <= _MOST_CUTS and (np.diff(self._edges) > 0).all()):
            raise ArgumentError(
                f"piecewise takes 1 to {_MOST_CUTS} rising ages at which the hazard changes, as in "
                "piecewise(1, 2, 4)."
            )
        self.name = f"piecewise({', '.join(f'{cut:.15g}' for cut in cuts)})"
        self.survival_formula = "exp(-the sum of each rate times the time spent in its piece)"
        self._rates = [f"rate_{number + 1}" for number in range(len(cuts) + 1)]
        self.parameters = tuple(Parameter(name, edge=-1) for name in self._rates)
        self._pieces = list(zip(self._rates, pairwise(self._edges), strict=True))
        self.climbs = 1

    def _tallies(self, data: LifeTable) -> dict[str, tuple[float, float]]:
        """Return each piece's failures and time at risk."""
        seen, exposed = last_seen(data), data.count * (data.running | data._lives_end)
        return {
            name: (
                float(data.count @ (data.failed & (seen > low) & (seen <= high))),
                float(exposed @ (seen.clip(low, high) - data.entry.clip(low, high))),
            )
            for name, (low, high) in self._pieces
        }

    def for_data(self, data: LifeTable, components: int | None) -> Family:
        super().for_data(data, components)
        for name, (low, high) in self._pieces if data.n_failures else ():
            if not self._tallies(data)[name][1]:
                raise DataError(
                    f"No unit was watched between the ages of {low:g} and {high:g}, so nothing "
                    f"tells {name}; the data end at {longest_time(data):g}. Take that cut away."
                )
        return self

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        time, total = xp.saturating_exp(log_time), 0.0
        for name, (low, high) in self._pieces:
            reached = time if high == np.inf else xp.where(time < high, time, high)
            total = total - xp.exp(theta[name]) * xp.where(reached > low, reached - low, 0.0)
        return total

    def log_intensity(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        rate = theta[self._rates[0]]
        for name, (low, _) in self._pieces[1:]:
            rate = xp.where(log_time > np.log(low) + 1e-14, theta[name], rate)
        return rate

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_intensity(xp, log_time, theta) + self.log_sf(xp, log_time, theta)

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_intensity(NUMPY, log_time, theta)

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        left, age = -log_survival, 0.0
        for name, (low, high) in self._pieces:
            spent = np.clip(left * np.exp(-theta[name]), 0, high - low)
            left, age = left - np.exp(theta[name]) * (high - low), age + spent
        return np.log(age)

    def _log_area(self, start: float, stop: float, theta: Theta) -> Array:
        areas = []
        for name, edges in self._pieces:
            low, high = np.clip(np.exp([start, stop]), *edges)
            within = NUMPY.log_gumbel_cdf(theta[name] + np.log(high - low)) - theta[name]
            areas.append(self.log_sf(NUMPY, np.log(low), theta) + within)
        return np.asarray(log_total(NUMPY, areas))

    def with_hazard_ratio(self, xp: Ops, theta: Theta, log_ratio: Tensor) -> Theta:
        return {**theta, **{name: theta[name] + log_ratio for name in self._rates}}

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        """Return 1/rate; or rate^-0.5 for a piece without a failure that is surely its own."""
        return JEFFREYS if self._tallies(data)[name][0] and _is_timed(data) else Gamma(0.5, 0.0)

    def proper_prior(self, name: str, data: LifeTable, weak: WeakScale) -> Prior:
        return LogNormal(-weak.centre, weak.spread)

    def is_proper(self, data: LifeTable, densities: Mapping[str, Density]) -> bool | None:
        tallies, outlived = self._tallies(data), data.lower[data.count > 0].max()
        for name, (low, _) in self._pieces:
            if name in densities and not densities[name].proper:
                if (form := densities[name].gamma_form) is None or data._right_truncated:
                    return None
                if form[0] + tallies[name][0] * _is_timed(data) <= 0 or outlived <= low:
                    return False
        return all(d.proper for name, d in densities.items() if name not in tallies) or None

    def remedy(self, data: LifeTable) -> str:
        return "Take a cut away, or give each rate a proper prior."

    def numbers(self, data: LifeTable) -> dict[str, float]:
        return {"crude rate": -log_crude_life(data)}

    def unfold(self, point: Coordinates) -> None:
        for name in self._rates:
            point.take(name, point.number("crude rate"))

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        own = self._tallies(data).items()
        return [
            {name: float(np.log((events + 0.5) / (time or 1.0))) for name, (events, time) in own}
        ]

    def conjugate(self, data: LifeTable, densities: Mapping[str, Density]) -> Factors | None:
        factors: Factors = {}
        for name, (events, time) in self._tallies(data).items():
            prior = densities[name].gamma_form
            if prior is None or not (_is_timed(data) and data._takes_closed_forms):
                return None
            factors[name] = GammaFactor(prior[0] + events, float(np.log(prior[1] + time)))
        return factors

    def paper(self, theta: Theta) -> tuple[Distribution, Theta]:
        return Exponential(), {"rate": 0.0}
