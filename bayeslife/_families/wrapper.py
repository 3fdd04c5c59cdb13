"""Families that are built on one other, and pass on to it all that they do not change."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Self

from bayeslife._arguments import Array, Tensor
from bayeslife._data.table import LifeTable, Table
from bayeslife._errors import ArgumentError
from bayeslife._families.contract import Family, Structure
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.optional.prior_rules import PriorRules, WeakScale
from bayeslife._families.optional.search import Search
from bayeslife._families.optional.theory import Theory
from bayeslife._families.scale import ScaleForm, life_fraction
from bayeslife._numerics.ops import Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import Prior
from bayeslife._priors.parameter import Parameter

_PASSED_ON = ("scale", "derived", "shape", "shape_ranges", "stretches_time")
_OF_STRUCTURE = ("components", "causes", "weights", "ordered_parameters", "modes", "complements")


class Delegating(Family, Structure, Search, PriorRules, Theory):
    """A family with the parameters, parts, priors and coordinates of its `base`."""

    def __init__(self, base: Family) -> None:
        self.base, self.name, self.parameters = base, base.name, base.parameters
        self.survival_formula = base.survival_formula
        for attribute in _PASSED_ON:
            setattr(self, attribute, getattr(base, attribute))
        for attribute in _OF_STRUCTURE:
            setattr(self, attribute, getattr(base.structure, attribute))
        self.spike, self.climbs = base.search.spike, base.search.climbs

    def __reduce__(self) -> tuple[type[Self], tuple[Family]]:
        return type(self), (self.base,)

    def for_data(self, data: LifeTable, components: int | None) -> Family:
        return type(self)(self.base.structure.for_data(data, components))

    def only(self, modes: Sequence[int]) -> Family:
        return type(self)(self.base.structure.only(modes))

    def data_by_mode(self, data: Table) -> list[tuple[Family, str, Table]]:
        return self.base.structure.data_by_mode(data)

    def leaves(self) -> list[tuple[Family, str]]:
        return self.base.structure.leaves()

    def numbers(self, data: LifeTable) -> dict[str, float]:
        return self.base.search.numbers(data)

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return self.base.search.standard_spread(xp, theta)

    def in_order(self, theta: Theta) -> Theta:
        return self.base.structure.in_order(theta)

    def unordered(self, theta: Theta) -> list[tuple[str, str, Array]]:
        return self.base.structure.unordered(theta)

    def is_spurious(self, data: LifeTable, theta: Theta) -> Tensor:
        return self.base.search.is_spurious(data, theta)

    def within_precision(self, theta: Theta) -> Tensor:
        return self.base.search.within_precision(theta)

    def limits(self) -> str | None:
        return self.base.prior_rules.limits()

    def paper(self, theta: Theta) -> tuple[Distribution, Theta]:
        return self.base.theory.paper(theta)


class Wrapper(Delegating):
    """A family that adds one parameter, its `own`, to another."""

    kind: str
    own: Parameter
    lives: Distribution
    """The base, or the part of it that fails from one cause."""

    def __init__(self, base: Family) -> None:
        if self.own in base.parameters:
            raise ArgumentError(f"{base.name} has a {self.own.name} already; use it once.")
        super().__init__(base)
        self.name, self.parameters = f"{self.kind}({base.name})", (self.own, *base.parameters)
        self.lives, self.climbs = base, max(base.search.climbs, 4)

    def for_parameters(self, names: Sequence[str]) -> Family:
        rest = [name for name in names if name != self.own.name]
        return type(self)(self.base.structure.for_parameters(rest))

    @property
    def full_name(self) -> str:
        return f"{self.kind}({self.base.structure.full_name})"

    def from_cause(self, index: int) -> Self:
        one = copy(self)
        one.lives = self.base.structure.from_cause(index)
        return one

    def form(self, name: str) -> ScaleForm | None:
        return None if life_fraction(name) else self.base.form(name)

    def proper_prior(self, name: str, data: LifeTable, weak: WeakScale) -> Prior:
        if name == self.own.name:
            return self.default_prior(name, data)
        return self.base.prior_rules.proper_prior(name, data, weak)

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        """Return the added parameter if its prior is improper; otherwise ask the base."""
        own = densities.get(self.own.name)
        if own and not own.proper and own.gamma_form != (1, 0):
            return self.own.name
        rest = {name: one for name, one in densities.items() if name != self.own.name}
        return self.base.prior_rules.unbounded(rest)
