"""Quasi-Monte Carlo importance sampling from a mixture of Student's t that adapts to a density."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from bayeslife._arguments import Array
from bayeslife._numerics.newton import Function, maximise, maximise_each
from bayeslife._numerics.ops import quiet
from bayeslife._numerics.student_mixture import (
    TRIAL_POINTS,
    Part,
    Sample,
    laplace_part,
    refitted,
    weigh,
)

_ROUNDS = 8
_MOST_PARTS = 6
_GOOD_SHARE = 0.5
_FUTILE_ROUNDS = 2
_FIRST_POINTS = 2**14
_ARM_PARTS, _ARM_STEPS, _ARM_POWER = 20, 30, 0.65
_ARM_SHARE = 0.2
_OUTER_PARTS, _ROUGH_PARTS = 6, 12
_FEW_AXES = 5
_MARKS = np.linspace(-1.5, 1.5, 6)


class Effort(NamedTuple):
    """How the points are spent between adapting the proposal and following any arms."""

    futile_share: float
    """An effective share below which further rounds of adapting are given up."""
    walkers: int
    arm_rounds: int
    margin: float
    """The share of the wanted effective size that the last sample aims at."""


FOR_ONE_PEAK = Effort(futile_share=0.0, walkers=2048, arm_rounds=1, margin=1.0)
FOR_ARMS = Effort(futile_share=0.15, walkers=1024, arm_rounds=4, margin=0.7)


@quiet
def profile_parts(log_density: Function, main: Part, axis: int) -> list[Part]:
    """Return parts along the ridge of one axis, whose prior spans about -2 to 2."""

    def held(others: Array, problems: Array) -> Array:
        marks = np.broadcast_to(_MARKS[problems, None], (*others.shape[:-1], 1))
        return log_density(np.concatenate([others[..., :axis], marks, others[..., axis:]], -1))

    ridge = maximise_each(held, np.tile(np.delete(main.centre, axis), (_MARKS.size, 1)), 12)
    points = np.insert(ridge.point, axis, _MARKS, axis=1)
    drops, steps = log_density(main.centre[None]) - ridge.value, np.gradient(points, axis=0)
    parts = []
    for point, hessian, drop, step in zip(points, ridge.hessian, drops, steps, strict=True):
        if drop < 12 and np.linalg.eigvalsh(-hessian)[0] > 0.1:
            across = np.insert(np.insert(np.linalg.inv(-hessian), axis, 0, 0), axis, 0, 1)
            factor = np.linalg.cholesky(across + np.outer(step, step) / 4)
            share = np.exp(-max(drop, 0)) * step[axis] / 2 / np.linalg.norm(main.factor[axis])
            parts.append(Part(float(np.clip(share, 0.03, 1)), point, factor))
    return parts


def _further_part(log_density: Function, parts: list[Part], sample: Sample) -> Part:
    """Return a part for where the proposal falls shortest: at another mode, or else in a tail."""
    point = sample.points[sample.log_weight.argmax()]
    peak = maximise(log_density, point)
    if peak.converged[0] and all(part.distances(peak.point)[0] > 9 + point.size for part in parts):
        return laplace_part(peak.point[0], peak.hessian[0], 0.3)
    nearest = min(parts, key=lambda part: part.distances(point[None])[0])
    return Part(0.15, (point + nearest.centre) / 2, 1.2 * nearest.factor)


def _along_arms(
    log_density: Function, sample: Sample, parts: list[Part], walkers: int, rng: np.random.Generator
) -> list[Part]:
    """Return many parts, for a density with long thin arms such as a mixture's.

    Points walk by differential evolution under a power of the density, which fills the arms out.
    """
    log_weight = sample.log_ratio - (1 - _ARM_POWER) * sample.log_density
    log_weight = np.nan_to_num(log_weight, nan=-np.inf, neginf=-np.inf)
    weight = np.exp(np.minimum(log_weight - np.sort(log_weight)[-30], 0.0))
    picks = rng.choice(weight.size, walkers, p=weight / weight.sum())
    points, height = sample.points[picks], sample.log_density[picks]
    for _ in range(_ARM_STEPS):
        stride = np.exp(rng.uniform(-3, 0, (len(points), 1)))
        one, other = rng.permutation(walkers), rng.permutation(walkers)
        trial = points + stride * (points[one] - points[other])
        reached = log_density(trial)
        moves = _ARM_POWER * (reached - height) > np.log(rng.random(len(points)))
        points, height = np.where(moves[:, None], trial, points), np.where(moves, reached, height)
    main = max(parts, key=lambda part: part.share)
    seeds = [Part(1 / _ARM_PARTS, centre, main.factor / 2, 4.0) for centre in points[:_ARM_PARTS]]
    even = Sample(points, np.zeros(len(points)), height)
    for _ in range(4):
        seeds = refitted(seeds, even)
    return seeds + _extended_outwards(seeds, main)


def _covering_arms(
    log_density: Function,
    sample: Sample,
    parts: list[Part],
    effort: Effort,
    rng: np.random.Generator,
) -> tuple[list[Part], Sample]:
    """Return parts along the arms, placed anew until a small trial of them goes well."""
    for _ in range(effort.arm_rounds):
        parts = _along_arms(log_density, sample, parts, effort.walkers, rng)
        sample = weigh(log_density, parts, 2 * TRIAL_POINTS, rng)
        if sample.effective_size > _ARM_SHARE * len(sample.points) and sample.pareto_k < 0.55:
            break
    return parts, sample


def _extended_outwards(parts: list[Part], main: Part) -> list[Part]:
    """Return copies of the outermost parts placed further out, to cover an arm that goes on."""
    outer = sorted(parts, key=lambda part: -main.distances(part.centre[None])[0])[:_OUTER_PARTS]
    further = []
    for part, times in product(outer, (2.0, 6.0)):
        reach = (times - 1) * (part.centre - main.centre)
        factor = np.linalg.cholesky(part.factor @ part.factor.T + np.outer(reach, reach) / 4)
        further.append(Part(0.3 / times / _OUTER_PARTS, part.centre + reach, factor, 1.0))
    return further


@quiet
def importance_sample(
    log_density: Function,
    parts: list[Part],
    wanted: float,
    most: int,
    rng: np.random.Generator,
    effort: Effort = FOR_ONE_PEAK,
) -> Sample:
    """Adapt the parts, then weigh enough new points for an effective size, up to the `most`."""
    best, best_share = parts, 0.0
    for attempt in range(_ROUNDS):
        sample = weigh(log_density, parts, TRIAL_POINTS, rng)
        share = sample.effective_size / TRIAL_POINTS
        if share > best_share or len(parts) > len(best):
            best, best_share = parts, share
        if share > _GOOD_SHARE or np.isfinite(sample.log_ratio).sum() < 100:
            break
        if attempt >= _FUTILE_ROUNDS and best_share < effort.futile_share:
            break
        if attempt and len(parts) < _MOST_PARTS and attempt < _ROUNDS - 2:
            parts = [*parts, _further_part(log_density, parts, sample)]
        parts = refitted(parts, sample)
    count, kept = TRIAL_POINTS, TRIAL_POINTS * (share > _GOOD_SHARE and best is parts)
    while count < most and (count + kept) * best_share < wanted:
        count *= 2
    trial = sample
    if best_share > effort.futile_share:
        sample = weigh(log_density, best, min(count, _FIRST_POINTS), rng)
    if kept:  # the last trial came from the same proposal
        names = ("points", "log_ratio", "log_density")
        sample = Sample(*(np.concatenate([getattr(trial, n), getattr(sample, n)]) for n in names))
    for attempt in range(3):
        # In few dimensions, even a mild tail of weights points to an arm that is being missed.
        mild = 0.4 if not attempt and sample.points.shape[1] <= _FEW_AXES else 0.65
        if sample.effective_size > wanted / 2 and sample.pareto_k < mild:
            break
        if np.isfinite(sample.log_ratio).sum() < 100:
            break
        futile = not attempt and best_share <= effort.futile_share
        if (
            futile
            or sample.pareto_k > mild
            or sample.effective_size * most < wanted * len(sample.points)
        ):
            best, sample = _covering_arms(log_density, sample, best, effort, rng)
        count = TRIAL_POINTS * 2**attempt
        needed = effort.margin * wanted * len(sample.points)
        while count < most and count * sample.effective_size < needed:
            count *= 2
        sample = weigh(log_density, best, min(count, most), rng)
    return sample


@quiet
def rough_sample(
    log_density: Function, parts: list[Part], known: Array, wanted: float, rng: np.random.Generator
) -> Sample:
    """Return a small sample, starting from the `known` points of a like but narrower density."""
    known = rng.permutation(known[np.isfinite(known).all(axis=1)])
    even = Sample(known, np.zeros(len(known)), np.zeros(len(known)))
    seeds = [Part(1.0, centre, parts[0].factor / 2, 4.0) for centre in known[:_ROUGH_PARTS]]
    parts = [replace(part, factor=1.3 * part.factor) for part in refitted(seeds or parts, even)]
    for attempt, size in enumerate((1, 2, 4, 8)):
        sample = weigh(log_density, parts, size * TRIAL_POINTS, rng)
        if sample.serves_roughly(wanted) or np.isfinite(sample.log_ratio).sum() < 100:
            break
        if attempt < 2 and sample.effective_size < FOR_ARMS.futile_share * len(sample.points):
            parts = _along_arms(log_density, sample, parts, FOR_ARMS.walkers, rng)
        else:
            parts = refitted(parts, sample)
    return sample
