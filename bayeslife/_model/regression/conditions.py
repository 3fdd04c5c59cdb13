"""Rows of a design, and the lives that they give."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from bayeslife._arguments import Array, Tensor
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._model.regression.exposure import Exposed

GROUP_SD = "group_sd"
GROUP_EFFECT = "group_effect"


def coefficient_key(index: int) -> str:
    """A coefficient's name in `theta`, which users' column names cannot clash with."""
    return f"coefficient {index}"


def _effects(theta: Theta, group: Tensor) -> Tensor:
    """The groups' effects, with as many new groups as the rows call for.

    The posterior holds one new group. Each further one needs a draw of its own at every point,
    which a hash of that group's effect gives without any state.
    """
    known = theta[GROUP_EFFECT]
    if (
        not isinstance(known, np.ndarray)
        or (more := group.max(initial=0) + 1 - known.shape[-1]) < 1
    ):
        return known
    bits: Array = np.ascontiguousarray(known[..., -1:]).view(np.uint64)
    bits = bits + np.arange(1, more + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (
        (30, 0xBF58476D1CE4E5B9),
        (27, 0x94D049BB133111EB),
        (31, 1),
    ):  # SplitMix64
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    normal = special.ndtri(((bits >> np.uint64(12)) + 0.5) / 2.0**52)
    return np.concatenate([known, np.exp(theta[GROUP_SD]) * normal], axis=-1)


@dataclass(frozen=True)
class Terms:
    """What a design's rows are: terms of the log scale, then of the log shape, then any offset.

    With `steps`, those rows come once for each step, and then each step's log starting age.
    """

    slopes: int
    shaping: int = 0
    offset: bool = False
    steps: int = 0

    @property
    def width(self) -> int:
        return self.slopes + self.shaping + self.offset


@dataclass(frozen=True)
class Conditions:
    """Centred `terms` as (terms, rows), and each row's group if there are any."""

    design: Tensor
    group: Tensor | None
    terms: Terms

    def __getitem__(self, rows: Any) -> Conditions:
        group = None if self.group is None else self.group[rows]
        return replace(self, design=self.design[:, rows], group=group)

    def _sum(self, theta: Theta, indices: range, first: int = 0) -> Tensor:
        return sum((theta[coefficient_key(i)] * self.design[first + i] for i in indices), 0.0)

    def _log_factor(self, theta: Theta, step: int) -> Tensor:
        first = step * self.terms.width
        total = self._sum(theta, range(self.terms.slopes), first)
        return total + self.design[first + self.terms.width - 1] if self.terms.offset else total

    def apply(self, family: Family, theta: Theta) -> Theta:
        """The parameters here, from those at the covariates' centre, leaving any steps aside."""
        terms = self.terms
        shift: Tensor = 0.0 if terms.steps else self._log_factor(theta, 0)
        if self.group is not None and self.group.ndim == 2:  # samples, each with its own rows
            shift = shift + np.take_along_axis(theta[GROUP_EFFECT], self.group, axis=-1)
        elif self.group is not None:
            shift = shift + _effects(theta, self.group)[..., self.group]
        if terms.shaping and family.shape:
            growth = self._sum(theta, range(terms.slopes, terms.slopes + terms.shaping))
            theta = {**theta, family.shape.name: theta[family.shape.name] + growth}
        return family.stretched(theta, shift)

    def exposed(self, lives: Distribution, theta: Theta) -> Exposed:
        """The lives under these rows' steps."""
        steps, first = range(self.terms.steps), self.terms.steps * self.terms.width
        starts = [self.design[first + step] for step in steps]
        return Exposed(lives, starts, [self._log_factor(theta, step) for step in steps])


def lives_at(
    conditions: Conditions | None, family: Family, theta: Theta, cause: int | None = None
) -> tuple[Distribution, Theta]:
    """The lives of some rows, or those that end by one cause, with their parameters."""
    lives = family if cause is None else family.from_cause(cause)
    if conditions is None:
        return lives, theta
    if conditions.terms.steps:
        lives = conditions.exposed(lives, theta)
    return lives, conditions.apply(family, theta)
