"""The mixture of exponentials, and its closed forms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bayeslife._arguments import Array, whole
from bayeslife._data.describing import causes, log_crude_life
from bayeslife._data.table import LifeTable, tally
from bayeslife._errors import DataError
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._families.exponential import Exponential
from bayeslife._families.mixture import Mixture
from bayeslife._priors.densities import Density
from bayeslife._priors.factors import BetaFactor, Factors, GammaFactor

_MOST_COMPONENTS = 10


class ExponentialMixture(Mixture):
    assumed_ageing = (
        "A mixture of exponentials assumes a failure rate that falls with age, so it cannot show "
        "wear-out."
    )

    def __init__(self, components: int = 2, causes: Sequence[object] = ()) -> None:
        super().__init__([Exponential()] * components, causes)
        self.name, self._rates = "exponential_mixture", [part.scale_name for part in self.parts]

    def for_data(self, data: LifeTable, components: int | None) -> Family:
        labels = causes(data)
        count = max(len(labels), 2) if components is None else whole("components", components, 2)
        if len(labels) > count or count > _MOST_COMPONENTS:
            raise DataError(
                f"The data have {len(labels)} causes and the mixture {count} components. It needs "
                f"one for each cause, and can have up to {_MOST_COMPONENTS}."
            )
        return ExponentialMixture(count, labels)

    def remedy(self, data: LifeTable) -> str | None:
        rate = math.exp(-log_crude_life(data))
        ranges = ", ".join(f"{n!r}: between({rate / 50:.2g}, {rate * 50:.2g})" for n in self._rates)
        first = "Give" if self.causes else "Leave prior= out for a weak proper default, or give"
        return f"{first} the rates proper priors, such as prior={{{ranges}}}."

    def _totals(self, data: LifeTable) -> Array | None:
        """Each component's failures and their summed lives, if all lives and causes are known."""
        totals = np.zeros((2, len(self.parts)))
        for index, label in enumerate(self.causes):
            own = data.cause == label
            totals[:, index] = data.count[own].sum(), data.lower[own] @ data.count[own]
        complete = totals[0].sum() == tally(data)["failures"] == data.n_units
        return totals if complete and not tally(data)["late_entry"] else None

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
