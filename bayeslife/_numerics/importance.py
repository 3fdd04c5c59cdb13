"""Quasi-Monte Carlo importance sampling from a mixture of Student's t that adapts to a density."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._numerics.newton import Function, maximise
from bayeslife._numerics.ops import log_sum_exp, quiet

_DEGREES = 7.0
_WIDE_DEGREES, _WIDER = 2.0, 2.5  # of the part that guards the tails and looks for other modes
_WIDE_SHARE = 1 / 16
_TRIAL_POINTS = 2048
_ROUNDS = 8
_MOST_PARTS = 6
_GOOD_SHARE = 0.5
_FIRST_POINTS = 2**14
_ARM_PARTS, _ARM_STEPS, _ARM_POWER = 20, 30, 0.65
_OUTER_PARTS = 6
_FEW_AXES = 5


@dataclass(frozen=True)
class Part:
    """One multivariate t, with the lower Cholesky factor of its scale matrix."""

    share: float
    centre: Array
    factor: Array
    degrees: float = _DEGREES

    def distances(self, points: Array) -> Array:
        """Squared, in its own metric."""
        white = (points - self.centre) @ np.linalg.inv(self.factor).T
        return np.asarray((white * white).sum(axis=1))

    def log_density(self, points: Array) -> Array:
        size, nu = self.centre.size, self.degrees
        constant = (
            math.lgamma((nu + size) / 2) - math.lgamma(nu / 2) - size / 2 * math.log(nu * math.pi)
        )
        constant -= float(np.log(np.diag(self.factor)).sum())
        return constant - (nu + size) / 2 * np.log1p(self.distances(points) / nu)

    def place(self, uniform: Array) -> Array:
        radius = np.sqrt(self.degrees / 2 / special.gammaincinv(self.degrees / 2, uniform[:, :1]))
        return np.asarray(self.centre + radius * special.ndtri(uniform[:, 1:]) @ self.factor.T)


@dataclass(frozen=True)
class Sample:
    """Points with the log of the density over the proposal's."""

    points: Array
    log_ratio: Array
    log_density: Array

    @cached_property
    def log_total(self) -> float:
        return float(log_sum_exp(self.log_ratio)) - math.log(self.log_ratio.size)

    @cached_property
    def log_weight(self) -> Array:
        return np.asarray(self.log_ratio - log_sum_exp(self.log_ratio))

    @cached_property
    def effective_size(self) -> float:
        return float(np.nan_to_num(np.exp(-log_sum_exp(2 * self.log_weight))))

    @cached_property
    def pareto_k(self) -> float:
        """The weights' tail index; 0 where none is 10 times the mean, as they then have no tail."""
        weight = np.exp(self.log_weight) * self.log_weight.size
        if not weight.max() > 10:
            return 0.0 if np.isfinite(weight).all() else math.inf
        from arviz_stats.base import array_stats

        return float(array_stats.pareto_khat(weight[None], r_eff=1.0, tail="right"))


def _weigh(
    log_density: Function, parts: list[Part], count: int, rng: np.random.Generator
) -> Sample:
    from scipy.stats import qmc

    main = max(parts, key=lambda part: part.share)
    parts = [*parts, Part(_WIDE_SHARE, main.centre, _WIDER * main.factor, _WIDE_DEGREES)]
    shares = np.array([part.share for part in parts])
    sizes = np.diff(np.round(np.r_[0, np.cumsum(shares)] / shares.sum() * count)).astype(int)
    uniform = qmc.Sobol(main.centre.size + 1, seed=rng).random(count).clip(1e-12, 1 - 1e-12)
    lots = np.split(uniform, np.cumsum(sizes)[:-1])
    points = np.concatenate([part.place(lot) for part, lot in zip(parts, lots, strict=True)])
    each = [
        np.log(size / count) + part.log_density(points)
        for part, size in zip(parts, sizes, strict=True)
    ]
    height = log_density(points)
    return Sample(points, height - log_sum_exp(np.array(each), axis=0), height)


def _refitted(parts: list[Part], sample: Sample) -> list[Part]:
    """Steps of EM on weights whose largest are cut back, each part leaning on what it was."""
    ceiling = np.sort(sample.log_weight)[-8]
    weight = np.exp(np.minimum(sample.log_weight, ceiling) - ceiling)
    weight *= weight.sum() / (weight @ weight)  # so that they add up to their effective number
    points, size = sample.points, sample.points.shape[1]
    for _ in range(3):
        each = np.array([math.log(part.share) + part.log_density(points) for part in parts])
        owned = weight * np.exp(each - log_sum_exp(each, axis=0))
        moved = []
        for part, own in zip(parts, owned, strict=True):
            pull = own * (part.degrees + size) / (part.degrees + part.distances(points))
            centre = (pull @ points + part.centre) / (pull.sum() + 1)
            gaps, memory = points - centre, size + 2
            scatter = (gaps.T * pull) @ gaps + memory * part.factor @ part.factor.T
            factor = np.linalg.cholesky(scatter / (own.sum() + memory))
            moved.append(Part(max(own.sum() / weight.sum(), 0.1 / len(parts)), centre, factor))
        parts = moved
    return parts


def laplace_part(point: Array, hessian: Array, share: float) -> Part:
    return Part(share, point, np.linalg.cholesky(np.linalg.inv(-hessian)))


def _further_part(log_density: Function, parts: list[Part], sample: Sample) -> Part:
    """Where the proposal falls shortest: at another mode if one lies there, or else in a tail."""
    point = sample.points[sample.log_weight.argmax()]
    peak = maximise(log_density, point)
    if peak.converged[0] and all(part.distances(peak.point)[0] > 9 + point.size for part in parts):
        return laplace_part(peak.point[0], peak.hessian[0], 0.3)
    nearest = min(parts, key=lambda part: part.distances(point[None])[0])
    return Part(0.15, (point + nearest.centre) / 2, 1.2 * nearest.factor)


def _along_arms(
    log_density: Function, sample: Sample, parts: list[Part], rng: np.random.Generator
) -> list[Part]:
    """Many parts, for a density with long thin arms, as a mixture's has where one part is idle.

    Points walk by differential evolution under a power of the density, which fills the arms out.
    """
    log_weight = sample.log_ratio - (1 - _ARM_POWER) * sample.log_density
    log_weight = np.nan_to_num(log_weight, nan=-np.inf, neginf=-np.inf)
    weight = np.exp(np.minimum(log_weight - np.sort(log_weight)[-30], 0.0))
    picks = rng.choice(weight.size, _TRIAL_POINTS, p=weight / weight.sum())
    points, height = sample.points[picks], sample.log_density[picks]
    for _ in range(_ARM_STEPS):
        stride = np.exp(rng.uniform(-3, 0, (len(points), 1)))
        trial = points + stride * (rng.permutation(points) - rng.permutation(points))
        reached = log_density(trial)
        moves = _ARM_POWER * (reached - height) > np.log(rng.random(len(points)))
        points, height = np.where(moves[:, None], trial, points), np.where(moves, reached, height)
    main = max(parts, key=lambda part: part.share)
    seeds = [Part(1 / _ARM_PARTS, centre, main.factor / 2, 4.0) for centre in points[:_ARM_PARTS]]
    even = Sample(points, np.zeros(len(points)), height)
    for _ in range(4):
        seeds = _refitted(seeds, even)
    return seeds + _beyond(seeds, main)


def _beyond(parts: list[Part], main: Part) -> list[Part]:
    """The outer parts carried further out, so that an arm which goes on is followed or shows."""
    outer = sorted(parts, key=lambda part: -main.distances(part.centre[None])[0])[:_OUTER_PARTS]
    further = []
    for part, times in product(outer, (2.0, 6.0)):
        reach = (times - 1) * (part.centre - main.centre)
        factor = np.linalg.cholesky(part.factor @ part.factor.T + np.outer(reach, reach) / 4)
        further.append(Part(0.3 / times / _OUTER_PARTS, part.centre + reach, factor, 1.0))
    return further


@quiet
def importance_sample(
    log_density: Function, parts: list[Part], wanted: float, most: int, rng: np.random.Generator
) -> Sample:
    """Adapt the parts, then weigh enough new points for an effective size, up to the `most`."""
    best, best_share = parts, 0.0
    for attempt in range(_ROUNDS):
        sample = _weigh(log_density, parts, _TRIAL_POINTS, rng)
        share = sample.effective_size / _TRIAL_POINTS
        if share > best_share or len(parts) > len(best):
            best, best_share = parts, share
        if share > _GOOD_SHARE or np.isfinite(sample.log_ratio).sum() < 100:
            break
        if attempt and len(parts) < _MOST_PARTS and attempt < _ROUNDS - 2:
            parts = [*parts, _further_part(log_density, parts, sample)]
        parts = _refitted(parts, sample)
    count, kept = _TRIAL_POINTS, _TRIAL_POINTS * (share > _GOOD_SHARE and best is parts)
    while count < most and (count + kept) * best_share < wanted:
        count *= 2
    trial, sample = sample, _weigh(log_density, best, min(count, _FIRST_POINTS), rng)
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
        if sample.pareto_k > mild or sample.effective_size * most < wanted * len(sample.points):
            best = _along_arms(log_density, sample, best, rng)
            sample = _weigh(log_density, best, 2 * _TRIAL_POINTS, rng)
        count = _TRIAL_POINTS * 2**attempt
        while count < most and count * sample.effective_size < wanted * len(sample.points):
            count *= 2
        sample = _weigh(log_density, best, min(count, most), rng)
    return sample
