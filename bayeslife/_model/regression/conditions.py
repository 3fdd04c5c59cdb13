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


def _group_effects(theta: Theta, group: Tensor) -> Tensor:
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
class Effect:
    """How one formula moves one parameter, on that parameter's linked scale."""

    parameter: str | None
    """None for the time scale of the whole family, which groups and steps of stress move too."""
    coefficients: range
    """Their numbers, which are also their rows of the design."""
    offset: int | None = None
    """A row of the design that has a coefficient of 1."""
    power: float = 1.0
    """For a time scale that is stated as a rate, -1: the coefficients are still on log time."""

    def shift(self, theta: Theta, design: Tensor) -> Tensor:
        total = sum((theta[coefficient_key(i)] * design[i] for i in self.coefficients), 0.0)
        return total if self.offset is None else total + design[self.offset]


@dataclass(frozen=True)
class Conditions:
    """Some rows' centred covariates, as (terms, rows), and their groups if there are any.

    Where stress changes by `steps`, the terms come once for each step, and then each step's log
    starting age.
    """

    design: Tensor
    group: Tensor | None
    effects: tuple[Effect, ...]
    steps: int = 0

    def __getitem__(self, rows: Any) -> Conditions:
        group = None if self.group is None else self.group[rows]
        return replace(self, design=self.design[:, rows], group=group)

    def _log_stretch(self, theta: Theta, design: Tensor) -> Tensor:
        return sum((e.shift(theta, design) for e in self.effects if e.parameter is None), 0.0)

    def apply(self, family: Family, theta: Theta) -> Theta:
        """Return these rows' parameters, from those at the covariates' centre; steps apart."""
        moved = dict(theta)
        for effect in self.effects:
            if effect.parameter is not None and effect.parameter in theta:
                moved[effect.parameter] = theta[effect.parameter] + effect.power * effect.shift(
                    theta, self.design
                )
        stretch: Tensor = 0.0 if self.steps else self._log_stretch(theta, self.design)
        if self.group is not None and self.group.ndim == 2:  # samples, each with its own rows
            stretch = stretch + np.take_along_axis(theta[GROUP_EFFECT], self.group, axis=-1)
        elif self.group is not None:
            stretch = stretch + _group_effects(theta, self.group)[..., self.group]
        return (
            moved
            if isinstance(stretch, float) and not stretch
            else family.stretched(moved, stretch)
        )

    def exposed(self, lives: Distribution, theta: Theta) -> Exposed:
        """Return the lives under these rows' steps."""
        width = sum(len(e.coefficients) + (e.offset is not None) for e in self.effects)
        starts = [self.design[self.steps * width + step] for step in range(self.steps)]
        designs = (self.design[step * width :] for step in range(self.steps))
        return Exposed(lives, starts, [self._log_stretch(theta, design) for design in designs])


def lives_at(
    conditions: Conditions | None, family: Family, theta: Theta, cause: int | None = None
) -> tuple[Distribution, Theta]:
    """Return the distribution and its parameters for some rows, or for one `cause` there."""
    lives = family if cause is None else family.structure.from_cause(cause)
    if conditions is None:
        return lives, theta
    if conditions.steps:
        lives = conditions.exposed(lives, theta)
    return lives, conditions.apply(family, theta)
