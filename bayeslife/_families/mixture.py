"""A population of several kinds of unit, each kind with a family of its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations, product

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.describing import last_seen, log_crude_life
from bayeslife._data.table import LifeTable
from bayeslife._families.contract import Coordinates, Family
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.exponential import Exponential
from bayeslife._numerics.links import LOG, LOGIT
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors import distributions as priors
from bayeslife._priors.densities import Density
from bayeslife._priors.parameter import Parameter


@dataclass(frozen=True)
class Component(Distribution):
    """One kind of unit. Its chances are the family's own times its weight."""

    family: Family
    suffix: str
    weight: str
    side: int = 1
    """-1 where its weight is 1 less the one named."""

    def own(self, theta: Theta) -> Theta:
        return {p.name: theta[p.name + self.suffix] for p in self.family.parameters}

    def log_weight(self, xp: Ops, theta: Theta) -> Tensor:
        return LOGIT.log_value(xp, self.side * theta[self.weight])

    @property
    def scale_name(self) -> str:
        assert self.family.scale is not None
        return self.family.scale.name + self.suffix

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_weight(xp, theta) + self.family.log_pdf(xp, log_time, self.own(theta))

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_weight(xp, theta) + self.family.log_sf(xp, log_time, self.own(theta))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_weight(xp, theta) + self.family.log_cdf(xp, log_time, self.own(theta))

    def log_between(self, xp: Ops, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        inside = self.family.log_between(xp, log_lower, log_upper, self.own(theta))
        return self.log_weight(xp, theta) + inside


class Mixture(Family):
    """Two components have one `weight`; more have `weight_1` to `weight_k`, which sum to 1."""

    def __init__(self, families: Sequence[Family], causes: Sequence[object] = ()) -> None:
        two, self.components, self.causes = len(families) == 2, len(families), causes
        self.parts = [
            Component(
                family, f"_{i}", "weight" if two else f"weight_{i}", -1 if two and i > 1 else 1
            )
            for i, family in enumerate(families, start=1)
        ]
        self.name = f"mixture({', '.join(family.name for family in families)})"
        self.weights = list(dict.fromkeys(part.weight for part in self.parts))
        self.parameters = (
            *(Parameter(name, LOGIT) for name in self.weights),
            *(replace(p, name=p.name + c.suffix) for c in self.parts for p in c.family.parameters),
        )
        self.survival_formula = " + ".join(
            (part.weight if part.side > 0 else "(1 - weight)") + f" {self._formula_of(part)}"
            for part in self.parts
        )
        if not causes and len({family.name for family in families}) == 1 and families[0].scale:
            shortest_first = [part.scale_name for part in self.parts]
            self.falling = shortest_first[:: 1 if families[0].scale.power < 0 else -1]

    @staticmethod
    def _formula_of(part: Component) -> str:
        names = (parameter.name for parameter in part.family.parameters)
        text = reduce(
            lambda text, name: text.replace(name, name + part.suffix),
            names,
            part.family.survival_formula,
        )
        return f"({text})" if text.startswith("1 -") else text

    def _mix(self, xp: Ops, log_term: Callable[[Component], Tensor]) -> Tensor:
        # The floor keeps two vanished components from giving NaN.
        terms = map(log_term, self.parts)
        return reduce(xp.logaddexp, [xp.where(term < -1e300, -1e300, term) for term in terms])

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
        return reduce(np.minimum, own), reduce(np.maximum, own)

    def tail_index(self, theta: Theta) -> Tensor:
        return reduce(np.minimum, (c.family.tail_index(c.own(theta)) for c in self.parts))

    def log_mean(self, theta: Theta) -> Tensor:
        return self._mix(
            NUMPY, lambda c: c.log_weight(NUMPY, theta) + c.family.log_mean(c.own(theta))
        )

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        area = self._mix(
            NUMPY,
            lambda c: (
                c.log_sf(NUMPY, log_age, theta) + c.family.log_mean_residual(log_age, c.own(theta))
            ),
        )
        return area - self.log_sf(NUMPY, log_age, theta)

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
        return np.exp(np.choose(kind, lives).clip(-700, 700)), kind

    def from_cause(self, index: int) -> Distribution:
        return self.parts[index]

    def default_prior(self, name: str, data: LifeTable) -> priors.Prior:
        """Without causes, only proper priors give a proper posterior."""
        if self.causes:
            return priors.JEFFREYS
        if name in self.weights:
            return priors.Beta(2.0, 2.0)
        part = next(part for part in self.parts if name.endswith(part.suffix))
        if (scale := part.family.scale) is None or name != part.scale_name:
            return priors.between(*part.family.shape_ranges.weak)
        kind = priors.LogNormal if scale.parameter.link is LOG else priors.Normal
        return kind(scale.power * log_crude_life(data), 2.0 * abs(scale.power))

    def unfold(self, point: Coordinates) -> None:
        point.take_simplex(self.weights)
        # The least of any ordered scales goes first, to be a floor for the next.
        for part in self.parts[:: -1 if self.parts[0].scale_name in self.falling[:1] else 1]:
            own = {p.name: point.take(p.name + part.suffix) for p in part.family.others}
            point.take_scale(part.family, own, part.suffix)

    def starts(self, data: LifeTable, pivot: float) -> tuple[list[dict[str, float]], int]:
        """Scales spread over the span of the times, under a few weights."""
        typical, seen = log_crude_life(data), last_seen(data)
        first = math.log(seen[seen > 0].min(initial=math.exp(typical)))
        ladder = np.linspace(max(first, typical - 25) - 0.3, typical + 1.5, len(self.parts) + 3)
        names = [self.weights[0], *(part.scale_name for part in self.parts)]
        spreads = product((0.0, -2.0, 2.0), combinations(ladder - pivot, len(self.parts)))
        tries = [dict(zip(names, (lean, *scales), strict=True)) for lean, scales in spreads]
        return tries, 4 if self.causes else 30

    def in_order(self, points: Array, theta: Theta) -> Array:
        if not self.falling:
            return points
        count, leading = len(self.parts), points.shape[:-1]
        scales = [part.family.log_scale(part.own(theta)) for part in self.parts]
        order = np.argsort(np.concatenate(scales, axis=-1), axis=-1)
        odds = np.concatenate([points[..., : count - 1], np.zeros((*leading, 1))], axis=-1)
        odds = np.take_along_axis(odds, order, axis=-1)
        own = points[..., count - 1 :].reshape(*leading, count, -1)
        own = np.take_along_axis(own, order[..., None], axis=-2).reshape(*leading, -1)
        return np.concatenate([odds[..., :-1] - odds[..., -1:], own], axis=-1)

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        """An ordered scale is bounded by its neighbours, except the first and the last."""
        for name, side in zip([*self.falling[:1], *self.falling[-1:]], (1, -1), strict=False):
            form = (
                densities[name].gamma_form
                if name in densities and not densities[name].proper
                else None
            )
            if form and side * form[0] >= 0 and not (side > 0 and form[1]):
                return name
        return None

    def limits(self) -> str | None:
        if not self.causes:
            return (
                "Without causes, a component may be empty, and then the data say nothing of its "
                "rate."
            )
        if len(self.causes) < len(self.parts):
            return "A component has no failure of its own, so the data say nothing of its rate."
        return None

    def paper(self, theta: Theta) -> tuple[Distribution, Theta]:
        """A mixture shows as a bend on Weibull paper."""
        return Exponential(), {"rate": 0.0}
