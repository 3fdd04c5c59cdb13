"""Blocks of which so many must work, and the lives that follow at given parameters."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from bayeslife._answers.sampled import Points
from bayeslife._arguments import Array
from bayeslife._systems.counting import at_least_k
from bayeslife._systems.parts import Ageing, Chances, Part

_Value = TypeVar("_Value")
_HAZARDS = np.r_[
    np.geomspace(1e-9, 0.01, 11),
    0.03,
    0.08,
    0.2,
    0.4,
    0.7,
    1.1,
    1.6,
    2.3,
    3.2,
    4.5,
    6.5,
    9,
    13,
    19,
    28,
]
_PLACES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_MOST_CLOCKS = 5
_FEW_FATAL = 8
_SHARP_SHARES = np.array([1e-5, 0.5, 1 - 1e-5])
_VALUES_AT_ONCE = 200_000


@dataclass(frozen=True)
class Structure:
    """A block that works while at least `k` of its members do."""

    k: int
    members: tuple[Structure | Part, ...]

    def each_part(self) -> Iterator[Part]:
        for member in self.members:
            yield from member.each_part() if isinstance(member, Structure) else [member]

    @cached_property
    def kinds(self) -> dict[Hashable, Part]:
        return {part.kind: part for part in self.each_part()}

    def fold(
        self, values: Mapping[Hashable, _Value], join: Callable[[int, list[_Value]], _Value]
    ) -> _Value:
        """Return a value for the whole, joined from a value for each kind of part."""
        distinct = {id(member): member for member in self.members}
        found = {
            key: one.fold(values, join) if isinstance(one, Structure) else values[one.kind]
            for key, one in distinct.items()
        }
        return join(self.k, [found[id(member)] for member in self.members])

    def parts_at(self, points: Points, log_time: Array | float) -> dict[Hashable, Chances]:
        return {kind: part.chances(points, log_time) for kind, part in self.kinds.items()}

    def joined(self, parts: Mapping[Hashable, Chances]) -> Chances:
        return self.fold(parts, at_least_k)

    def chances(self, points: Points, log_time: Array | float) -> Chances:
        return self.joined(self.parts_at(points, log_time))

    def endless(self, quantity: str, power: float) -> bool:
        """Return whether a moment of the block's life is infinite, as its k-th member's is."""
        if power < 0:
            return False
        each = {kind: part.endless(quantity, power) for kind, part in self.kinds.items()}
        return self.fold(each, lambda k, members: sum(members) >= k)

    def _marks(self, points: Points, hazards: Array) -> Array:
        """Return log ages across the parts' lives, sorted, as (points, marks)."""
        ageing = [part for part in self.kinds.values() if isinstance(part, Ageing)]
        each = np.array(np.broadcast_arrays(*(part.log_ages(points, hazards) for part in ageing)))
        picks = np.unique(np.linspace(0, len(ageing) - 1, _MOST_CLOCKS).round().astype(int))
        marks = list(np.sort(each.clip(-700, 700), axis=0)[picks])
        if self.is_sharp:
            marks.append(self._log_ages(points, _SHARP_SHARES, 14))
        return np.sort(np.hstack(marks).clip(-700, 700))

    @cached_property
    def is_sharp(self) -> bool:
        """True if so many parts must fail that its life may vary far less than theirs."""
        fatal = self.fold(
            dict.fromkeys(self.kinds, 1), lambda k, v: sum(sorted(v)[: len(v) - k + 1])
        )
        return fatal > _FEW_FATAL

    def _log_ages(self, points: Points, shares: Array | float, halvings: int) -> Array:
        """Return the log ages by which these shares of systems have failed, by bisection."""
        place, step = np.zeros((len(self.chances(points, 0.0)[0]), 1)), 3.7
        for _ in range(halvings):  # on the scale of arcsinh(log age), which spans every double
            late = self.chances(points, np.sinh(place))[1] >= shares
            place, step = place + np.where(late, -step, step), step / 2
        return np.asarray(np.sinh(place))

    def life(self, points: Points, share: float) -> Array:
        """Return the age by which a share has failed: 0 if on demand, infinite if never."""

        def failed(log_time: Array | float) -> Array:
            return self.chances(points, log_time)[1] >= share

        age = np.exp(self._log_ages(points, share, 26))
        return np.asarray(np.where(failed(-700.0), 0.0, np.where(failed(700.0), age, np.inf))[:, 0])

    def _area(self, points: Points) -> Array:
        """Return the area under the block's reliability curve at each point."""
        marks = self._marks(points, _HAZARDS)
        half = np.diff(marks)[..., None] / 2
        log_time = (marks[:, :-1, None] + half * (1 + _PLACES)).reshape(len(marks), -1)
        weights = (half * _WEIGHTS).reshape(len(marks), -1)
        area = (self.chances(points, log_time)[0] * np.exp(log_time) * weights).sum(axis=1)
        ends = self.chances(points, marks[:, [0, -1]])[0] * np.exp(marks[:, [0, -1]])
        each = {kind: part.tail_index(points) for kind, part in self.kinds.items()}
        index = self.fold(
            each, lambda k, v: np.sort(np.broadcast_arrays(*v), axis=0)[:k].sum(axis=0)
        )
        index = np.broadcast_to(index, (len(marks), 1))[:, 0]
        return np.asarray(np.where(index > 1, ends[:, 0] + area + ends[:, 1] / (index - 1), np.inf))

    def mttf(self, points: Points) -> Array:
        count = len(self.chances(points, 0.0)[0])
        size = max(1, _VALUES_AT_ONCE // (100 * min(len(self.kinds), _MOST_CLOCKS)))
        lots = (
            {
                key: {n: v[start : start + size] for n, v in own.items()}
                for key, own in points.items()
            }
            for start in range(0, count, size)
        )
        return np.concatenate(list(map(self._area, lots)))
