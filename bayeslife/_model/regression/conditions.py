"""Rows of a design, and the lives that they give."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from bayeslife._arguments import Array, Tensor
from bayeslife._families.composite import Part
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._model.regression.exposure import Exposed, SteppedHazard
from bayeslife._model.regression.parameter_formulas import HAZARD, PARAMETER, TIME, Target
from bayeslife._numerics.ops import NUMPY, Ops

GROUP_SD = "group_sd"
GROUP_EFFECT = "group_effect"
_WHOLE_TIME, _WHOLE_HAZARD = Target(TIME, TIME), Target(HAZARD, HAZARD)


def coefficient_key(index: int) -> str:
    """Return a coefficient's name in `theta`, which users' column names cannot clash with."""
    return f"coefficient {index}"


def _group_effects(theta: Theta, group: Tensor) -> Tensor:
    """Return the groups' effects, with as many new groups as the rows call for.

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
    """How one formula moves its target, on that target's linked scale."""

    target: Target = field(repr=False)
    name: str | None
    coefficients: range
    """Their numbers, which are also their rows of the design."""
    offset: int | None = None
    """A row of the design that has a coefficient of 1."""

    def shift(self, theta: Theta, design: Tensor) -> Tensor:
        total = sum((theta[coefficient_key(i)] * design[i] for i in self.coefficients), 0.0)
        return total if self.offset is None else total + design[self.offset]


def moved(xp: Ops, family: Family, theta: Theta, target: Target, shift: Tensor) -> Theta:
    """Return the parameters with a target's linked value shifted."""
    if target.acts_on == TIME:
        return family.stretched(theta, shift)
    if target.acts_on == PARAMETER:  # a mode that is designed out may have left no such key
        name = str(target.name)
        return {**theta, name: theta[name] + shift} if name in theta else theta
    if not target.suffix:
        return family.theory.with_hazard_ratio(xp, theta, shift) or theta
    (part,) = (Part(*leaf) for leaf in family.structure.leaves() if leaf[1] == target.suffix)
    return {**theta, **part.named(moved(xp, part.family, part.own(theta), _WHOLE_HAZARD, shift))}


@dataclass(frozen=True)
class Conditions:
    """Some rows' centred covariates, as (terms, rows), and their groups if there are any.

    Where covariates change by `steps`, the terms come once for each step, and then each step's log
    starting age; if they act on the hazard, each step's log last age too.
    """

    design: Tensor
    group: Tensor | None
    effects: tuple[Effect, ...]
    on_hazard: bool = False
    """Whether groups and steps multiply the hazard; otherwise they stretch time."""
    steps: int = 0

    def __getitem__(self, rows: Any) -> Conditions:
        group = None if self.group is None else self.group[rows]
        return replace(self, design=self.design[:, rows], group=group)

    def _log_stretch(self, theta: Theta, design: Tensor) -> Tensor:
        return sum((e.shift(theta, design) for e in self.effects if e.target.acts_on == TIME), 0.0)

    def apply(self, family: Family, theta: Theta, xp: Ops = NUMPY) -> Theta:
        """Return these rows' parameters, from those at the covariates' centre, ignoring steps."""
        own = theta
        # A hazard ratio may act through the shape, so that is settled first.
        for effect in sorted(self.effects, key=lambda one: one.target.acts_on != PARAMETER):
            if not (self.steps and effect.target.acts_on == TIME):
                own = moved(xp, family, own, effect.target, effect.shift(theta, self.design))
        if self.group is None:
            return own
        if self.group.ndim == 2:  # samples, each with its own rows
            shift = np.take_along_axis(theta[GROUP_EFFECT], self.group, axis=-1)
        else:
            shift = _group_effects(theta, self.group)[..., self.group]
        return moved(xp, family, own, _WHOLE_HAZARD if self.on_hazard else _WHOLE_TIME, shift)

    def _by_step(self) -> tuple[list[Tensor], list[Tensor]]:
        """Return each step's design, and the rows of ages that follow them."""
        width = sum(len(e.coefficients) + (e.offset is not None) for e in self.effects)
        ages = range(self.steps * width, self.steps * (width + 1 + self.on_hazard))
        return [self.design[i * width :] for i in range(self.steps)], [self.design[i] for i in ages]

    def exposed(self, lives: Distribution, theta: Theta) -> Exposed:
        """Return the lives under these rows' steps, by cumulative exposure."""
        designs, starts = self._by_step()
        return Exposed(lives, starts, [self._log_stretch(theta, design) for design in designs])

    def stepped_hazard(self, family: Family, theta: Theta, xp: Ops) -> SteppedHazard:
        """Return the lives whose hazard at each age is that of the step then in force."""
        designs, ages = self._by_step()
        each = [replace(self, design=one, steps=0).apply(family, theta, xp) for one in designs]
        return SteppedHazard(family, ages[: self.steps], ages[self.steps :], each)


def lives_at(
    conditions: Conditions | None,
    family: Family,
    theta: Theta,
    cause: int | None = None,
    xp: Ops = NUMPY,
) -> tuple[Distribution, Theta]:
    """Return the distribution and its parameters for some rows, or for one `cause` there."""
    lives = family if cause is None else family.structure.from_cause(cause)
    if conditions is None:
        return lives, theta
    if conditions.steps and conditions.on_hazard:
        return conditions.stepped_hazard(family, theta, xp), theta
    if conditions.steps:
        lives = conditions.exposed(lives, theta)
    return lives, conditions.apply(family, theta, xp)
