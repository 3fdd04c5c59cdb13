"""A population of several kinds of unit, each kind with a family of its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations, permutations, product

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array, Tensor, whole
from bayeslife._data import editing
from bayeslife._data.describing import known_causes, log_crude_life, log_failure_times
from bayeslife._data.table import LifeTable, Table
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families.composite import Composite, Part, failure_ladder, label_text
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Distribution, Theta, as_lives, log_total
from bayeslife._families.optional.prior_rules import WeakScale
from bayeslife._families.optional.search import Coordinates
from bayeslife._numerics.links import LOGIT
from bayeslife._numerics.newton import rising_root
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors import distributions as priors
from bayeslife._priors.densities import Density
from bayeslife._priors.parameter import Parameter

_MOST_COMPONENTS = 3


@dataclass(frozen=True)
class Component(Part, Distribution):
    """One kind of unit. Its chances are the family's own times its weight."""

    weight: str
    side: int = 1
    """-1 where its weight is 1 less the one named."""

    def log_weight(self, xp: Ops, theta: Theta) -> Tensor:
        return LOGIT.log_value(xp, self.side * theta[self.weight])

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_weight(xp, theta) + self.family.log_pdf(xp, log_time, self.own(theta))

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_weight(xp, theta) + self.family.log_sf(xp, log_time, self.own(theta))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_weight(xp, theta) + self.family.log_cdf(xp, log_time, self.own(theta))

    def log_between(self, xp: Ops, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        inside = self.family.log_between(xp, log_lower, log_upper, self.own(theta))
        return self.log_weight(xp, theta) + inside


class Mixture(Composite):
    """Two components have one `weight`; more have `weight_1` to `weight_k`, which sum to 1."""

    kind = "mixture"
    parts: Sequence[Component]

    def __init__(self, families: Sequence[Family], causes: Sequence[object] = ()) -> None:
        two, self.components = len(families) == 2, len(families)
        parts = [
            Component(
                family, f"_{i}", "weight" if two else f"weight_{i}", -1 if two and i > 1 else 1
            )
            for i, family in enumerate(families, start=1)
        ]
        super().__init__(parts, causes)
        texts = [family.name for family in families]
        for index, label in enumerate(causes):
            texts[index] = f"{label_text(label)}={texts[index]}"
        self.name = f"mixture({', '.join(texts)})"
        self.weights = list(dict.fromkeys(part.weight for part in parts))
        if set(self.weights) & set(self._owners):
            raise ArgumentError("Write a mixture of mixtures as one, as in mixture(a, b, c).")
        self.parameters = (*(Parameter(name, LOGIT) for name in self.weights), *self.parameters)
        self.survival_formula = " + ".join(
            f"{part.weight if part.side > 0 else '(1 - weight)'} {part.formula}" for part in parts
        )
        self.climbs = 4 if causes else 24
        if not causes:
            self._order(parts, by_scale=True)
            if any(family.others for family in families):
                self.spike = "It grows without bound as one component closes in on one failure."

    def for_data(self, data: LifeTable, components: int | None) -> Family:
        """Return the mixture with a component for each cause, or with as many as were asked for."""
        labels, unlabelled = known_causes(data), editing.with_columns(data, cause=None)
        families = [part.family.structure.for_data(unlabelled, None) for part in self.parts]
        count = None if components is None else whole("components", components, 2)
        if len(families) == 1:
            families *= count or max(len(labels), 2)
        if len(families) > _MOST_COMPONENTS or count not in (None, len(families)):
            raise ArgumentError(
                "A mixture has two or three components, as in mixture(weibull, lognormal). For "
                "causes that all threaten every unit, use competing(weibull)."
            )
        if self.causes:
            labels = self._matched(self.causes, data)
        elif len(labels) > len(families):
            raise DataError(
                f"The data have {len(labels)} causes and the mixture {len(families)} components. "
                "It needs one for each cause; or use competing(weibull)."
            )
        chosen = Mixture(families, labels)
        if len(labels) == 1 and not chosen.masked(data):  # one word for all tells nothing apart
            chosen = Mixture(families)
        chosen.name = self.name
        return chosen

    def for_parameters(self, names: Sequence[str]) -> Family:
        if len(self.parts) > 1:
            return self
        return Mixture([self.parts[0].family] * (2 + ("weight_3" in names)))

    def own_data(self, part: Part, data: Table) -> Table:
        if part in self.parts[: len(self.causes)] or not self.causes:
            return super().own_data(part, data)
        return editing.as_survivors(data, data.failed)

    def _mix(self, xp: Ops, log_term: Callable[[Component], Tensor]) -> Tensor:
        return log_total(xp, map(log_term, self.parts))

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._mix(xp, lambda part: part.log_pdf(xp, log_time, theta))

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._mix(xp, lambda part: part.log_sf(xp, log_time, theta))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._mix(xp, lambda part: part.log_cdf(xp, log_time, theta))

    def log_between(self, xp: Ops, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        return self._mix(xp, lambda part: part.log_between(xp, log_lower, log_upper, theta))

    def log_cumulative_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        log_cdf = self.log_cdf(NUMPY, log_time, theta)
        log_sf: Tensor = np.where(
            log_cdf < -0.7, NUMPY.log1mexp(log_cdf), self.log_sf(NUMPY, log_time, theta)
        )
        return np.where(log_cdf < -36, log_cdf, np.log(-log_sf))

    def quantile_bounds(self, log_survival: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
        own = [c.family.log_quantile(NUMPY, log_survival, c.own(theta)) for c in self.parts]
        low, high = reduce(np.minimum, own), reduce(np.maximum, own)
        return low, np.where(high == np.inf, np.maximum(low, 0) + 2000, high)

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        if np.all(log_survival > -0.7):  # the early tail alone keeps its digits, and is quicker

            def excess(log_time: Array) -> tuple[Array, Array]:
                log_cdf = self.log_cdf(NUMPY, log_time, theta)
                slope = np.exp(log_time + self.log_pdf(NUMPY, log_time, theta) - log_cdf)
                return log_cdf - np.log(-np.expm1(log_survival)), slope

            found = rising_root(excess, *self.quantile_bounds(log_survival, theta))
        else:
            found = super().log_quantile(xp, log_survival, theta)
        if np.all(mortal := self.tail_index(theta) > 0):
            return found
        return np.where(mortal | (self.log_sf(NUMPY, 1e4, theta) < log_survival), found, np.inf)

    def tail_index(self, theta: Theta) -> Tensor:
        return reduce(np.minimum, (c.family.tail_index(c.own(theta)) for c in self.parts))

    def log_mean(self, theta: Theta) -> Tensor:
        means = (c.log_weight(NUMPY, theta) + c.family.log_mean(c.own(theta)) for c in self.parts)
        return reduce(np.logaddexp, means)

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        areas = (
            c.log_sf(NUMPY, log_age, theta) + c.family.log_mean_residual(log_age, c.own(theta))
            for c in self.parts
        )
        return reduce(np.logaddexp, areas) - self.log_sf(NUMPY, log_age, theta)

    def log_restricted_mean(self, log_age: float, theta: Theta) -> Array:
        def area(c: Component) -> Tensor:
            return c.log_weight(NUMPY, theta) + c.family.log_restricted_mean(log_age, c.own(theta))

        return np.asarray(self._mix(NUMPY, area))

    def draw(
        self, entry: Array, theta: Theta, rng: np.random.Generator
    ) -> tuple[Array, Array | None]:
        hazard, reached = rng.standard_exponential(entry.shape), np.log(entry).clip(-1e100)
        left = np.array([part.log_sf(NUMPY, reached, theta) for part in self.parts])
        kind = (left + rng.gumbel(size=left.shape)).argmax(axis=0)
        lives = [
            c.family.log_quantile(NUMPY, own - c.log_weight(NUMPY, theta) - hazard, c.own(theta))
            for c, own in zip(self.parts, left, strict=True)
        ]
        return as_lives(np.choose(kind, lives)), kind

    def from_cause(self, index: int) -> Distribution:
        return self.parts[index]

    def default_prior(self, name: str, data: LifeTable) -> priors.Prior:
        """Return a proper prior, since a component may hold no failure."""
        if name in self.weights:
            return priors.Beta(1.0, len(self.parts) - 1.0)
        return self.proper_prior(name, data, WeakScale.about(data))

    def unfold(self, point: Coordinates) -> None:
        point.take_simplex(self.weights)
        super().unfold(point)

    def _weighted(self, lean: float) -> dict[str, float]:
        """Return linked weights, in which the first has these log odds on each other component."""
        shares = np.exp([lean, *[0.0] * (len(self.parts) - 1)])
        return dict(zip(self.weights, np.log(shares / (shares.sum() - shares)), strict=False))

    def guess(self, data: LifeTable, log_life: float, log_spread: float) -> dict[str, float]:
        gaps = np.linspace(-1, 1, len(self.parts)) * math.exp(log_spread)
        return self._weighted(0.0) | self._joined(data, [(log_life + g, log_spread) for g in gaps])

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        """Return starting values with lives spread over the failures and beyond them."""
        crude, spread = log_crude_life(data), math.log(np.std(log_failure_times(data)[0]) or 1.0)
        ladder = np.unique([*failure_ladder(data, [0.03, 0.15, 0.4, 0.7, 0.9]), crude, crude + 1.5])
        pick = (
            combinations
            if len(self._alike[:1] and self._alike[0]) == len(self.parts)
            else permutations
        )
        rare = math.log((data.n_failures + 0.5) / (data.n_survivors + data.n_failures))
        spreads = [(spread, spread), (spread - 1, spread - 1), (spread - 2, spread)]
        spreads += [(spread, spread - 2), (spread, spread - 3.5)]
        return [
            self._weighted(lean)
            | self._joined(data, zip(lives, np.linspace(*ends, len(lives)), strict=True))
            for lives in pick(np.r_[ladder, ladder[-1] + 1], len(self.parts))
            for lean, ends in product((0.0, min(rare, -2.0), 2.0), spreads)
        ]

    def _parameters_of(self, part: Part) -> list[str]:
        return [*super()._parameters_of(part), f"share{part.suffix}"]

    def in_order(self, theta: Theta) -> Theta:
        shares = {f"share{c.suffix}": c.side * theta[c.weight] for c in self.parts}
        moved = dict(super().in_order({**theta, **shares}))
        weights = [moved.pop(name) for name in shares]
        return moved | dict(zip(self.weights, weights, strict=False))

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        improper = (name for name in self._owners if name in densities)
        silent = self.parts[len(self.causes) :]
        return super().unbounded(densities) or next(
            (n for n in improper if not densities[n].proper and self._owners[n][0] in silent), None
        )

    def limits(self) -> str | None:
        if not self.causes:
            return "Without causes, a component may be empty, and then the data say nothing of it."
        if len(self.causes) < len(self.parts):
            return "A component has no failure of its own, so the data say nothing of it."
        return None

    def remedy(self, data: LifeTable) -> str | None:
        return f"Leave {option('prior')} out for defaults that are proper, or give proper priors."
