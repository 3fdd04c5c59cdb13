"""The mixture of exponentials, and its closed forms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, product

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array, whole
from bayeslife._data.describing import causes, last_seen, log_crude_life
from bayeslife._data.table import LifeTable, tally
from bayeslife._errors import DataError
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._families.exponential import Exponential
from bayeslife._families.mixture import Mixture
from bayeslife._priors import distributions as priors
from bayeslife._priors.densities import Density
from bayeslife._priors.factors import BetaFactor, Factors, GammaFactor

_MOST_COMPONENTS = 10


class ExponentialMixture(Mixture):
    """Kinds of unit that each have a constant hazard, with closed forms for labelled lives."""

    assumed_ageing = (
        "A mixture of exponentials assumes a failure rate that falls with age, so it cannot show "
        "wear-out."
    )

    def __init__(self, components: int = 2, causes: Sequence[object] = ()) -> None:
        super().__init__([Exponential()] * components, causes)
        self.name, self._rates = (
            "exponential_mixture",
            ["rate" + part.suffix for part in self.parts],
        )
        self.climbs = 4 if causes else 30

    def for_data(self, data: LifeTable, components: int | None) -> Family:
        labels = causes(data)
        count = (
            max(len(labels), len(self.parts))
            if components is None
            else whole("components", components, 2)
        )
        if len(labels) > count or count > _MOST_COMPONENTS:
            raise DataError(
                f"The data have {len(labels)} causes and the mixture {count} components. It needs "
                f"one for each cause, and can have up to {_MOST_COMPONENTS}."
            )
        return ExponentialMixture(count, labels)

    def for_parameters(self, names: Sequence[str]) -> Family:
        return ExponentialMixture(max(sum(name.startswith("rate_") for name in names), 2))

    def default_prior(self, name: str, data: LifeTable) -> priors.Prior:
        if self.causes:
            return priors.JEFFREYS
        if name in self.weights:
            return priors.Beta(2.0, 2.0)
        return priors.LogNormal(-log_crude_life(data), 2.0)

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        """Return starting values with rates spread over the span of the times."""
        typical, seen = log_crude_life(data), last_seen(data)
        first = math.log(seen[seen > 0].min(initial=math.exp(typical)))
        ladder = np.linspace(max(first, typical - 25) - 0.3, typical + 1.5, len(self.parts) + 3)
        return [
            self._weighted(lean) | dict(zip(self._rates, rates, strict=True))
            for lean, rates in product((0.0, -2.0, 2.0), combinations(-ladder, len(self.parts)))
        ]

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        """Return the first or last rate if its prior lets it escape; neighbours bound the rest."""
        for name, side in zip((self._rates[0], self._rates[-1]), (1, -1), strict=True):
            improper = not self.causes and name in densities and not densities[name].proper
            form = densities[name].gamma_form if improper else None
            if form and side * form[0] >= 0 and not (side > 0 and form[1]):
                return name
        return None

    def remedy(self, data: LifeTable) -> str | None:
        rate = math.exp(-log_crude_life(data))
        ranges = dict.fromkeys(self._rates, f"between({rate / 50:.2g}, {rate * 50:.2g})")
        default = f"Leave {option('prior')} out for a weak proper default, or give"
        first = "Give" if self.causes else default
        return f"{first} the rates proper priors, such as {option('prior', ranges)}."

    def _totals(self, data: LifeTable) -> Array | None:
        """Return each component's failures and summed lives, if all lives and causes are known."""
        totals = np.zeros((2, len(self.parts)))
        for index, label in enumerate(self.causes):
            own = data.cause == label
            totals[:, index] = data.count[own].sum(), data.lower[own] @ data.count[own]
        complete = totals[0].sum() == tally(data)["failures"] == data.n_units
        return (
            totals
            if complete and data._takes_closed_forms and data.scheme.kind != "general"
            else None
        )

    def closed_mle(self, data: LifeTable) -> Theta | None:
        if (totals := self._totals(data)) is None:
            return None
        odds, rates = totals[0] / (data.n_units - totals[0]), totals[0] / totals[1]
        values = zip(
            [*self.weights, *self._rates], [*odds[: len(self.weights)], *rates], strict=True
        )
        return {name: np.log([value]) for name, value in values}

    def conjugate(self, data: LifeTable, densities: Mapping[str, Density]) -> Factors | None:
        rates = [prior for name in self._rates if (prior := densities[name].gamma_form)]
        shares = [prior for name in self.weights if (prior := densities[name].beta_form)]
        if (totals := self._totals(data)) is None or len(rates + shares) < len(self.parameters):
            return None
        alphas = totals[0] + ([share[0] for share in shares] if shares[1:] else shares[0])
        factors: Factors = {
            n: BetaFactor(a, alphas.sum() - a) for n, a in zip(self.weights, alphas, strict=False)
        }
        for name, (shape, rate), (count, total) in zip(self._rates, rates, totals.T, strict=True):
            factors[name] = GammaFactor(shape + count, math.log(rate + total))
        return factors
