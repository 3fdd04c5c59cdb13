"""What mixtures and competing modes share: parts, each a family under names of its own."""

from __future__ import annotations

import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations
from typing import TypeVar

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data import editing
from bayeslife._data.describing import known_causes, log_failure_times
from bayeslife._data.table import LifeTable, Table
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families.contract import Family, Structure
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.exponential import Exponential
from bayeslife._families.optional.prior_rules import PriorRules, WeakScale
from bayeslife._families.optional.search import Coordinates, Search
from bayeslife._families.optional.theory import Theory
from bayeslife._numerics.ops import NUMPY
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import Prior

_Value = TypeVar("_Value")
_NARROWEST = np.log(1 / 30)  # the spread of log lives, of a part that rests on few failures


def label_text(label: object) -> str:
    """Return a label as a family's name must write it, in quotes if it needs them."""
    text = str(label)
    return text if re.fullmatch(r"[\w.-]+", text) else '"' + text.replace('"', '""') + '"'


@dataclass(frozen=True)
class Part:
    """One family inside a composite, with the suffix that its parameters take there."""

    family: Family
    suffix: str

    def own(self, named: Mapping[str, _Value]) -> dict[str, _Value]:
        """Return this part's entries of a mapping, under its family's own names."""
        names = (parameter.name for parameter in self.family.parameters)
        return {name: named[name + self.suffix] for name in names if name + self.suffix in named}

    def named(self, own: Mapping[str, _Value]) -> dict[str, _Value]:
        """Return a mapping by the family's own names, under this part's suffixed names."""
        return {name + self.suffix: value for name, value in own.items()}

    @property
    def formula(self) -> str:
        names = "|".join(parameter.name for parameter in self.family.parameters)
        text = re.sub(rf"\b({names})\b", lambda m: m[0] + self.suffix, self.family.survival_formula)
        return f"({text})" if re.match(r"1 -|Phi|Q.*, or|weight", text) else text


class Composite(Family, Structure, Search, PriorRules, Theory):
    """A family made of several parts: the base of mixtures and of competing modes."""

    kind: str

    def __init__(self, parts: Sequence[Part], causes: Sequence[object]) -> None:
        self.parts, self.causes = parts, causes
        if any(part.family.structure.weights[1:] for part in parts):
            raise ArgumentError("A mixture inside another family can have two components only.")
        self._owners = {p.name + c.suffix: (c, p.name) for c in parts for p in c.family.parameters}
        self.parameters = tuple(
            replace(p, name=p.name + c.suffix) for c in parts for p in c.family.parameters
        )
        self.complements = {
            share + c.suffix: name + c.suffix
            for c in parts
            for share, name in c.family.structure.complements.items()
        }
        self._alike: list[list[Part]] = []
        self.ordered_parameters = [
            [n + c.suffix for n in run]
            for c in parts
            for run in c.family.structure.ordered_parameters
        ]
        self.spike = next(filter(None, (part.family.search.spike for part in parts)), None)

    def _order(self, parts: Sequence[Part], *, by_scale: bool) -> None:
        """Give parts of one family an order: the shortest, or else most scattered, lives first."""
        for name in dict.fromkeys(part.family.name for part in parts):
            alike = [part for part in parts if part.family.name == name]
            family = alike[0].family
            if len(alike) < 2 or family.scale is None:
                continue
            key, rises = family.scale.name, family.scale.power > 0
            if not by_scale and family.shape:
                key, rises = family.shape.name, family.shape_ranges.narrowing > 0
            self._alike.append(alike[:: -1 if rises else 1])
            self.ordered_parameters = [
                [key + part.suffix for part in self._alike[-1]],
                *self.ordered_parameters,
            ]

    def _matched(self, labels: Sequence[object], data: LifeTable) -> list[object]:
        """Return the stated labels as the data spell them; refuse a cause that has no part."""
        found = known_causes(data)
        spelt = {str(one).casefold(): one for one in found} | {str(one): one for one in found}
        matched = [spelt.get(str(one), spelt.get(str(one).casefold(), one)) for one in labels]
        if missing := [one for one in found if one not in matched]:
            example = ", ".join(f"{label_text(one)}=weibull" for one in found[:5])
            raise DataError(
                f"The data have the cause {missing[0]!r}, which {self.name} does not name. Name "
                f"every cause, as in {self.kind}({example}), or write {self.kind}(weibull)."
            )
        return matched

    def own_data(self, part: Part, data: Table) -> Table:
        """Return the data, with the failures not known to be this part's counted as survivors."""
        if not self.causes:
            return data
        label = self.causes[list(self.parts).index(part)]
        own = np.zeros(len(data), bool) if data.cause is None else data.cause == label
        return editing.as_survivors(data, ~own)

    def _shown_data(self, part: Part, data: LifeTable) -> LifeTable:
        """Return a part's own data; or all, if it has no failure but some are masked."""
        own = self.own_data(part, data)
        return own if own.n_failures or not self.masked(data) else data

    def masked(self, data: LifeTable) -> int:
        """Return the number of failures whose part is not known."""
        if not self.causes or data.cause is None:
            return data.n_failures
        told = reduce(operator.or_, (data.cause == label for label in self.causes))
        return int(data.count[data.failed & ~told].sum())

    def leaves(self) -> list[tuple[Family, str]]:
        return [
            (leaf, end + c.suffix) for c in self.parts for leaf, end in c.family.structure.leaves()
        ]

    def proper_prior(self, name: str, data: LifeTable, weak: WeakScale) -> Prior:
        if name not in self._owners:
            return self.default_prior(name, data)
        part, own = self._owners[name]
        told = bool(self.causes and self.own_data(part, data).n_failures)
        hidden = weak.hidden or bool(not told and self.masked(data))
        return part.family.prior_rules.proper_prior(
            own, self._shown_data(part, data), replace(weak, hidden=hidden)
        )

    def numbers(self, data: LifeTable) -> dict[str, float]:
        found: dict[str, float] = {}
        for part in self.parts:
            own = self._shown_data(part, data)
            log_times, counts = log_failure_times(own)
            pivot = {"pivot": float(np.average(log_times, weights=counts))}
            found |= part.named(pivot | part.family.search.numbers(own))
        return found

    def unfold(self, point: Coordinates) -> None:
        # The least of any ordered parameters goes first, to be a floor for the next.
        ordered = [part for alike in self._alike for part in alike[::-1]]
        for part in dict.fromkeys([*ordered, *self.parts]):
            part.family.search.unfold(point.part(part.suffix))

    def _joined(self, data: LifeTable, places: Iterable[tuple[float, float]]) -> dict[str, float]:
        """Return starting values for all parts, from each one's log life and log spread."""
        return {
            name: value
            for part, place in zip(self.parts, places, strict=True)
            for name, value in part.named(part.family.search.guess(data, *place)).items()
        }

    def _parameters_of(self, part: Part) -> list[str]:
        """Return the parameters that go with a part when it is renumbered."""
        return [parameter.name + part.suffix for parameter in part.family.parameters]

    def in_order(self, theta: Theta) -> Theta:
        theta = dict(theta)
        for part in self.parts:
            theta |= part.named(part.family.structure.in_order(part.own(theta)))
        for alike, keys in zip(self._alike[::-1], self.ordered_parameters, strict=False):
            order = np.argsort(
                -np.array(np.broadcast_arrays(*(theta[key] for key in keys))), axis=0
            )
            for names in zip(*map(self._parameters_of, alike), strict=True):
                values = np.array(np.broadcast_arrays(*(theta[name] for name in names)))
                theta |= dict(zip(names, np.take_along_axis(values, order, axis=0), strict=True))
        return theta

    def unordered(self, theta: Theta) -> list[tuple[str, str, Array]]:
        def place(part: Part) -> Array:
            lives = part.family.log_quantile(NUMPY, np.log([0.75, 0.5, 0.25]), part.own(theta))
            return np.stack([lives[..., 1], lives[..., 2] - lives[..., 0]], axis=-1)

        return [
            (one.family.name, other.family.name, place(one) < place(other))
            for one, other in combinations(self.parts[len(self.causes) :], 2)
            if one.family.name != other.family.name
        ]

    def is_spurious(self, data: LifeTable, theta: Theta) -> Tensor:
        """Return whether a peak comes from one part closing in on a handful of failures."""
        spurious: Tensor = False
        seen, counts = log_failure_times(data)
        for index, part in enumerate(self.parts):
            own = part.own(theta)
            spurious = spurious | part.family.search.is_spurious(self._shown_data(part, data), own)
            if not self.causes:
                quartiles = part.family.log_quantile(NUMPY, np.log([0.75, 0.25]), own)
                narrow = np.log(np.diff(quartiles) / 1.57) < _NARROWEST
                mine = self.from_cause(index).log_pdf(NUMPY, seen, theta)
                mine = np.exp(mine - self.log_pdf(NUMPY, seen, theta))
                tied = (mine * counts).max(axis=-1, keepdims=True)
                spurious = spurious | (
                    narrow & ((mine @ counts)[..., None] < 10 * np.fmax(tied, 1))
                )
        return spurious

    def within_precision(self, theta: Theta) -> Tensor:
        return reduce(
            operator.and_, (c.family.search.within_precision(c.own(theta)) for c in self.parts)
        )

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        for part in self.parts:
            if name := part.family.prior_rules.unbounded(part.own(densities)):
                return name + part.suffix
        return None

    def paper(self, theta: Theta) -> tuple[Distribution, Theta]:
        """Return Weibull paper, on which several parts show as a bend."""
        if len(self.parts) == 1:
            return self.parts[0].family.theory.paper(self.parts[0].own(theta))
        return Exponential(), {"rate": 0.0}


def failure_ladder(data: LifeTable, shares: Sequence[float]) -> Array:
    """Return the log ages by which these shares of the failures had come."""
    log_times, counts = log_failure_times(data)
    return np.asarray(np.quantile(log_times, shares, weights=counts, method="inverted_cdf"))
