"""Competing failure modes: a unit fails by whichever of some independent modes comes first."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from itertools import permutations, product
from typing import cast

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array, Tensor
from bayeslife._data import describing, editing
from bayeslife._data.table import LifeTable, Table
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families.composite import Composite, Part, failure_ladder, label_text
from bayeslife._families.contract import Family
from bayeslife._families.distribution import NEVER, Distribution, Theta, log_total
from bayeslife._families.from_mode import FromMode
from bayeslife._families.mean_life import HAZARDS, SummedMeans
from bayeslife._families.optional.prior_rules import WeakScale
from bayeslife._families.power_hazard import PowerHazardFamily
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.distributions import Prior

_MOST_MODES = 30
_MOST_UNLABELLED = 3


class Competing(Composite, SummedMeans):
    """Independent modes of failure. One family with no `labels` gives a mode to each cause."""

    kind = "competing"

    def __init__(
        self, families: Sequence[Family], labels: Sequence[object] = (), *, told: bool = True
    ) -> None:
        self.modes = list(labels or range(1, len(families) + 1))
        pairs = zip(families, self.modes, strict=True)
        super().__init__([Part(f, f"_{label}") for f, label in pairs], self.modes if told else ())
        self._stated = bool(labels)
        self.name = (
            self.full_name if labels else f"competing({', '.join(f.name for f in families)})"
        )
        if len(families) > _MOST_MODES or len(self._owners) < len(self.parameters):
            raise DataError(
                f"{self.kind} takes up to {_MOST_MODES} modes, each under its own name."
            )
        self.survival_formula = " x ".join(part.formula for part in self.parts)
        if len(families) > 2 and len({family.name for family in families}) == 1:
            self.survival_formula = f"the product of each mode's {families[0].survival_formula}"
        self.climbs, self._modes_without_failures = 2, list(self.modes[:0])

    @property
    def full_name(self) -> str:
        if not self._stated:
            return self.name
        named = zip(self.modes, self.parts, strict=True)
        return f"competing({', '.join(f'{label_text(m)}={c.family.name}' for m, c in named)})"

    def for_data(self, data: LifeTable, components: int | None) -> Family:
        """Return the family with a mode for each cause in the data, or with the stated modes."""
        super().for_data(data, components)
        found, unlabelled = describing.known_causes(data), editing.with_columns(data, cause=None)
        families = [part.family.structure.for_data(unlabelled, None) for part in self.parts]
        if self._stated:
            chosen = Competing(families, self._matched(self.modes, data))
        elif len(families) > 1:  # labels serve if they are the modes' own numbers
            chosen = Competing(families, told=bool(found) and set(found) <= set(self.modes))
        elif found:
            chosen = Competing(families * len(found), found)
        else:
            twice = f"competing({families[0].name}, {families[0].name})"
            raise DataError(
                f"{self.name} has one mode for each cause, and the data name none. Give "
                f"{option('cause')}, or fit two modes without labels: {option('family', twice)}."
            )
        chosen.name = self.name
        chosen._order_unlabelled_modes(data)
        return chosen

    def _order_unlabelled_modes(self, data: LifeTable) -> None:
        """Order the modes that the data cannot tell apart, and note those with no failure."""
        silent = [c for c in self.parts if not (self.causes and self.own_data(c, data).n_failures)]
        if not self.masked(data):
            self._modes_without_failures = [
                self.modes[list(self.parts).index(part)] for part in silent
            ]
            return
        rigid = [part.family.name for part in silent if len(part.family.parameters) == 1]
        if len(silent) > _MOST_UNLABELLED or len(set(rigid)) < len(rigid):
            raise ArgumentError(
                "Without labels, the data cannot tell apart more than three modes, nor two of one "
                f"family that has no shape. Give {option('cause')}, or "
                f"{option('family', 'competing(weibull, weibull)')}."
            )
        self._order(silent, by_scale=False)
        self.climbs = 12 if silent else 2
        if any(part.family.others for part in silent):
            self.spike = "It grows without bound as one mode closes in on the last failure."

    def for_parameters(self, names: Sequence[str]) -> Family:
        if self._stated or len(self.parts) > 1:
            return self
        family = self.parts[0].family
        start = family.parameters[0].name + "_"
        labels = [name.removeprefix(start) for name in names if name.startswith(start)]
        return Competing([family] * len(labels), labels) if labels else self

    def only(self, modes: Sequence[int]) -> Family:
        return Competing([self.parts[i].family for i in modes], [self.modes[i] for i in modes])

    def data_by_mode(self, data: Table) -> list[tuple[Family, str, Table]]:
        nothing = editing.as_survivors(data, data.failed)
        return [
            (c.family, c.suffix, self.own_data(c, data) if self.causes else nothing)
            for c in self.parts
        ]

    def from_cause(self, index: int) -> Distribution:
        return FromMode(self, index)

    def log_densities(self, xp: Ops, log_time: Tensor, theta: Theta) -> list[Tensor]:
        """Return the log density of failure from each mode, with the others at work."""
        left = [c.family.log_sf(xp, log_time, c.own(theta)) for c in self.parts]
        return [
            sum(left[:i] + left[i + 1 :], c.family.log_pdf(xp, log_time, c.own(theta)))
            for i, c in enumerate(self.parts)
        ]

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return log_total(xp, self.log_densities(xp, log_time, theta))

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return sum(c.family.log_sf(xp, log_time, c.own(theta)) for c in self.parts)

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        early = log_total(xp, (c.family.log_cdf(xp, log_time, c.own(theta)) for c in self.parts))
        late = xp.log1mexp(xp.where(early < -36, -1.0, self.log_sf(xp, log_time, theta)))
        return xp.where(early < -36, early, late)

    def log_intensity(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        each = (c.family.log_intensity(xp, log_time, c.own(theta)) for c in self.parts)
        return log_total(xp, each)

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return log_total(NUMPY, (c.family.log_hazard(log_time, c.own(theta)) for c in self.parts))

    def log_cumulative_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        each = (c.family.log_cumulative_hazard(log_time, c.own(theta)) for c in self.parts)
        return log_total(NUMPY, each)

    def _log_times_to_hazard(self, log_age: Tensor, hazard: Tensor, theta: Theta) -> list[Array]:
        """Return the log time at which each mode alone has added this much hazard since an age."""
        found = []
        for part in self.parts:
            own, new = part.own(theta), log_age <= NEVER
            start = (
                0.0 if np.all(new) else np.where(new, 0, part.family.log_sf(NUMPY, log_age, own))
            )
            found.append(part.family.log_quantile(NUMPY, start - hazard, own))
        return found

    def log_end(self, log_age: Tensor, theta: Theta) -> Tensor:
        """Return a log time that almost no unit outlives, of those that reach an age."""
        return reduce(np.fmin, self._log_times_to_hazard(log_age, np.array(30.0), theta))

    def quantile_bounds(self, log_survival: Tensor, theta: Theta) -> tuple[Tensor, Tensor]:
        low, high = (
            reduce(np.minimum, self._log_times_to_hazard(NEVER, -log_survival / share, theta))
            for share in (len(self.parts), 1)
        )
        return low, np.where(high == np.inf, np.maximum(low, 0) + 2000, high)

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        if len(self.parts) == 1:
            return self._log_times_to_hazard(NEVER, -log_survival, theta)[0]
        if all(isinstance(part.family, PowerHazardFamily) for part in self.parts):
            return self._power_quantile(log_survival, theta)
        found = super().log_quantile(xp, log_survival, theta)
        if np.all(mortal := self.tail_index(theta) > 0):
            return found
        return np.where(mortal | (self.log_sf(NUMPY, 1e4, theta) < log_survival), found, np.inf)

    def _power_quantile(self, log_survival: Tensor, theta: Theta) -> Tensor:
        """Return the log quantile of Weibull modes, by Newton's method on a convex function."""
        alone = self._log_times_to_hazard(NEVER, -log_survival, theta)
        powers = [
            cast(PowerHazardFamily, c.family).power(NUMPY, c.own(theta))[0] for c in self.parts
        ]
        place = first = reduce(np.minimum, alone)
        for _ in range(100):
            shares = [np.exp(k * (place - own)) for k, own in zip(powers, alone, strict=True)]
            total = sum(shares)
            excess = np.log(total)
            place = place - excess * total / sum(map(np.multiply, powers, shares))
            if not (excess > 1e-7).any():
                break
        return np.where(np.isfinite(place), place, first)

    def landmarks(self, log_age: float, theta: Theta) -> Array:
        """Return log ages at which panels meet: the leading mode's, and the life-ending mode's."""
        each = np.array(np.broadcast_arrays(*self._log_times_to_hazard(log_age, HAZARDS, theta)))
        last = np.take_along_axis(each, each[..., -1:].argmin(axis=0)[None], axis=0)[0]
        return np.sort(np.hstack([each.min(axis=0), last[:, :-2]]))

    def tail_index(self, theta: Theta) -> Tensor:
        return sum(c.family.tail_index(c.own(theta)) for c in self.parts)

    def log_mean(self, theta: Theta) -> Tensor:
        if len(self.parts) == 1:
            return self.parts[0].family.log_mean(self.parts[0].own(theta))
        return self.log_mean_residual(-np.inf, theta)

    def draw(
        self, entry: Array, theta: Theta, rng: np.random.Generator
    ) -> tuple[Array, Array | None]:
        lives = np.array([c.family.draw(entry, c.own(theta), rng)[0] for c in self.parts])
        return lives.min(axis=0), lives.argmin(axis=0)

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        """Return a mode's own default prior if its failures can bear that; else a proper one."""
        part, own = self._owners[name]
        shown = self._shown_data(part, data)
        if self.causes and _bears_its_default(self.own_data(part, data)):
            return part.family.prior_rules.default_prior(own, shown)
        return self.proper_prior(name, data, WeakScale.about(shown))

    def guess(self, data: LifeTable, log_life: float, log_spread: float) -> dict[str, float]:
        places = [(log_life + 1 / 2**i, log_spread + 0.5 - i) for i in range(len(self.parts))]
        return self._joined(data, places)

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        if self.climbs == 2:  # each mode has failures of its own, or no part in any
            own = [(c, self.own_data(c, data)) for c in self.parts]
            return [
                {
                    name: value
                    for c, table in own
                    for name, value in c.named(
                        c.family.search.guess(table, *_rough_weibull(table, s))
                    ).items()
                }
                for s in (0.0, None)
            ]
        crude, found = describing.log_crude_life(data), []
        ends = [*failure_ladder(data, [0.7, 1.0]), math.log(describing.longest_time(data)) + 0.5]
        for wide, narrow, far, end in product((1, 0, -1), (-1, -2, -3.5), (0, 1.5, 4), ends):
            places = np.linspace((crude + far, wide), (end, wide / 2 + narrow), len(self.parts))
            orders = permutations(map(tuple, places)) if len(self.parts) < 4 else [places]
            found += [self._joined(data, order) for order in orders]
        return found

    def limits(self) -> str | None:
        if self._modes_without_failures:
            return (
                f"No failure is known to be from {self._modes_without_failures[0]}, so its life "
                "has no bound."
            )
        return None

    def remedy(self, data: LifeTable) -> str:
        return (
            f"Leave {option('prior')} out for defaults that are proper, or give that mode proper "
            "priors."
        )


def _bears_its_default(own: LifeTable) -> bool:
    """Return whether a mode's failures give a posterior under its family's default prior.

    Two timed failures do, or inspections that place failures in three separate spans.
    """
    spans = own.lower[(own.lower > 0) & own.failed & (own.count > 0) & (own.entry == 0)]
    return own._shows_spread() or (not own._right_truncated and np.unique(spans).size > 2)


def _rough_weibull(data: LifeTable, log_spread: float | None) -> tuple[float, float]:
    """Return a rough Weibull log scale and log spread; the spread defaults to the failures'."""
    if log_spread is None:
        log_spread = math.log(np.std(describing.log_failure_times(data)[0]) or 0.5)
    power = math.exp(-log_spread)
    total = describing.log_exposure(data, power) - math.log(data.n_failures or 0.5)
    return total / power, log_spread
