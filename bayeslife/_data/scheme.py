"""Censoring schemes: how a test turns lives into a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import positive, times, whole
from bayeslife._errors import ArgumentError


@dataclass(frozen=True)
class Scheme:
    """How a test is run and stopped. Make one with the named constructors.

    Attributes
    ----------
    kind : str
        The constructor's name, or ``"general"`` for data that follow none of them.
    n : int
        Units on test.
    """

    kind: str
    n: int
    left: int = 0
    right: int = 0
    end: float | None = None
    removed: tuple[int, ...] = ()
    times: tuple[float, ...] = ()

    @classmethod
    def complete(cls, n: int) -> Scheme:
        """Every one of `n` units runs to failure."""
        return cls("complete", whole("n", n, 1))

    @classmethod
    def type_i(cls, n: int, end: float) -> Scheme:
        """Return the test of `n` units stops at time `end`."""
        return cls("type_i", whole("n", n, 1), end=positive("end", end))

    @classmethod
    def type_ii(cls, n: int, r: int) -> Scheme:
        """Return the test of `n` units stops at failure number `r`."""
        n, r = whole("n", n, 1), whole("r", r, 1)
        if r > n:
            raise ArgumentError(f"There are {r} failures but n is {n}; n counts every unit.")
        return cls("type_ii", n, right=n - r)

    @classmethod
    def doubly_type_ii(cls, n: int, left: int, right: int) -> Scheme:
        """Of `n` lives, the first `left` and the last `right` go unrecorded."""
        n, left, right = whole("n", n, 1), whole("left", left), whole("right", right)
        if left + right >= n:
            raise ArgumentError(f"left + right must be below n = {n}, not {left + right}.")
        return cls("doubly_type_ii", n, left, right)

    @classmethod
    def progressive(cls, removed: Sequence[int]) -> Scheme:
        """At each failure in turn, that many survivors are `removed` at random."""
        counts = tuple(whole("removed", count) for count in np.ravel(removed).tolist())
        if not counts:
            raise ArgumentError("removed needs one number for each failure.")
        return cls("progressive", len(counts) + sum(counts), removed=counts)

    @classmethod
    def inspections(cls, n: int, at: Sequence[float]) -> Scheme:
        """All `n` units are inspected `at` these times, and the last one ends the test."""
        moments = np.unique(times("at", at))
        if not (moments > 0).any():
            raise ArgumentError("at needs an inspection time above 0.")
        return cls("inspections", whole("n", n, 1), times=tuple(moments[moments > 0].tolist()))

    @classmethod
    def staggered(cls, n: int, end: float) -> Scheme:
        """Return each of `n` units is watched up to its own age, uniform between 0 and `end`."""
        return cls("staggered", whole("n", n, 1), end=positive("end", end))

    def __str__(self) -> str:
        return {
            "complete": "complete",
            "type_i": f"type I, stopped at {self.end or 0:g}",
            "type_ii": f"type II, stopped at failure {self.n - self.right} of {self.n}",
            "doubly_type_ii": f"doubly type II, {self.left} left and {self.right} right",
            "progressive": "progressive type II",
            "inspections": f"{len(self.times)} inspections",
            "staggered": f"staggered up to {self.end or 0:g}",
            "general": "general censoring",
        }[self.kind]
