"""Quasi-Monte Carlo importance sampling from a mixture of Student's t that adapts to a density."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._numerics.newton import Function, maximise, maximise_each
from bayeslife._numerics.ops import log_sum_exp, quiet

_DEGREES = 7.0
_WIDE_DEGREES, _WIDER = 2.0, 2.5  # of the part that guards the tails and looks for other modes
_WIDE_SHARE = 1 / 16
_TRIAL_POINTS = 2048
_ROUNDS = 8
_MOST_PARTS = 6
_GOOD_SHARE = 0.5
_FUTILE_ROUNDS, _FUTILE_SHARE = 2, 0.15  # a density with arms, which more rounds will not cover
_FIRST_POINTS = 2**14
_ARM_PARTS, _ARM_STEPS, _ARM_POWER = 20, 30, 0.65
_WALKERS, _ARM_ROUNDS, _ARM_SHARE = 1024, 4, 0.2
_OUTER_PARTS, _ROUGH_PARTS = 6, 12
_FEW_AXES = 5
_MARKS = np.linspace(-1.5, 1.5, 6)
_SCORES = np.linspace(-7.1, 7.1, 4001)


@dataclass(frozen=True)
class Part:
    """One multivariate t, with the lower Cholesky factor of its scale matrix."""

    share: float
    centre: Array
    factor: Array
    degrees: float = _DEGREES

    def distances(self, points: Array) -> Array:
        """Return the squared distances of some points, in this part's own metric."""
        return np.asarray(_distances([self], points)[0])

    def place(self, uniform: Array) -> Array:
        """Return the points that rows of uniform numbers stand for; the first sets the radius."""
        normal = special.ndtri(uniform)
        radius = np.exp(np.interp(normal[:, :1], _SCORES, _log_radii(self.degrees)))
        return np.asarray(self.centre + radius * normal[:, 1:] @ self.factor.T)


@cache
def _log_radii(degrees: float) -> Array:
    """Return the log of Student's stretch of a normal at each of the scores, as a table."""
    halved = special.gammaincinv(degrees / 2, special.ndtr(_SCORES))
    return np.asarray(np.log(degrees / 2 / halved) / 2)


def _distances(parts: list[Part], points: Array) -> Array:
    """Return the squared distances of the points from each part, as (parts, points)."""
    whitening = np.linalg.inv(np.array([part.factor for part in parts]))
    # From one part's centre, so that a narrow peak far from 0 keeps its digits.
    centres = np.array([part.centre - parts[0].centre for part in parts])
    white = whitening.reshape(-1, points.shape[1]) @ (points - parts[0].centre).T
    white = white.reshape(len(parts), -1, len(points))
    white -= whitening @ centres[..., None]
    return np.asarray(np.einsum("pan,pan->pn", white, white))


def _log_densities(parts: list[Part], distances: Array) -> Array:
    """Return each part's log density, from the `_distances` of some points."""
    size, nu = parts[0].centre.size, np.array([[part.degrees] for part in parts])
    log_volume = np.log([np.diag(part.factor) for part in parts]).sum(axis=1, keepdims=True)
    constant = special.gammaln((nu + size) / 2) - special.gammaln(nu / 2) - log_volume
    constant += size / 2 * -np.log(nu * math.pi) + (nu + size) / 2 * np.log(nu)
    return np.asarray(constant - (nu + size) / 2 * np.log(distances + nu))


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

    def serves_roughly(self, wanted: float) -> bool:
        """Return whether it is worth so many points; with a long tail of weights, far more."""
        return self.effective_size > wanted * (1 if self.pareto_k < 0.7 else 4)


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
    log_shares = np.log(sizes / count)[:, None]
    proposed = [
        log_sum_exp(log_shares + _log_densities(parts, _distances(parts, lot)), axis=0)
        for lot in np.array_split(points, -(-count // _TRIAL_POINTS))
    ]
    height = log_density(points)
    return Sample(points, height - np.concatenate(proposed), height)


def _refitted(parts: list[Part], sample: Sample) -> list[Part]:
    """Return the parts after steps of EM on the weighted points (Cappe and others, 2008)."""
    ceiling = np.sort(sample.log_weight)[-8]
    weight = np.exp(np.minimum(sample.log_weight, ceiling) - ceiling)
    weight *= weight.sum() / (weight @ weight)  # so that they add up to their effective number
    points, size = sample.points, sample.points.shape[1]
    along = np.ascontiguousarray(points.T)
    for _ in range(3):
        distances = _distances(parts, points)
        each = np.log([[part.share] for part in parts]) + _log_densities(parts, distances)
        owned = np.exp(each - each.max(axis=0))
        owned *= weight / owned.sum(axis=0)
        moved = []
        for part, own, distance in zip(parts, owned, distances, strict=True):
            pull = own * (part.degrees + size) / (part.degrees + distance)
            centre = (along @ pull + part.centre) / (pull.sum() + 1)
            gaps, memory, held = along - centre[:, None], size + 2, own.sum()
            scatter = (gaps * pull) @ gaps.T + memory * part.factor @ part.factor.T
            factor = np.linalg.cholesky(scatter / (held + memory))
            moved.append(Part(max(held / weight.sum(), 0.1 / len(parts)), centre, factor))
        parts = moved
    return parts


def laplace_part(point: Array, hessian: Array, share: float) -> Part:
    return Part(share, point, np.linalg.cholesky(np.linalg.inv(-hessian)))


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
    log_density: Function, sample: Sample, parts: list[Part], rng: np.random.Generator
) -> list[Part]:
    """Return many parts, for a density with long thin arms such as a mixture's.

    Points walk by differential evolution under a power of the density, which fills the arms out.
    """
    log_weight = sample.log_ratio - (1 - _ARM_POWER) * sample.log_density
    log_weight = np.nan_to_num(log_weight, nan=-np.inf, neginf=-np.inf)
    weight = np.exp(np.minimum(log_weight - np.sort(log_weight)[-30], 0.0))
    picks = rng.choice(weight.size, _WALKERS, p=weight / weight.sum())
    points, height = sample.points[picks], sample.log_density[picks]
    for _ in range(_ARM_STEPS):
        stride = np.exp(rng.uniform(-3, 0, (len(points), 1)))
        one, other = rng.integers(len(points), size=(2, len(points)))
        trial = points + stride * (points[one] - points[other])
        reached = log_density(trial)
        moves = _ARM_POWER * (reached - height) > np.log(rng.random(len(points)))
        points, height = np.where(moves[:, None], trial, points), np.where(moves, reached, height)
    main = max(parts, key=lambda part: part.share)
    seeds = [Part(1 / _ARM_PARTS, centre, main.factor / 2, 4.0) for centre in points[:_ARM_PARTS]]
    even = Sample(points, np.zeros(len(points)), height)
    for _ in range(4):
        seeds = _refitted(seeds, even)
    return seeds + _beyond(seeds, main)


def _covering_arms(
    log_density: Function, sample: Sample, parts: list[Part], rng: np.random.Generator
) -> tuple[list[Part], Sample]:
    """Return parts along the arms, placed anew until a small trial of them goes well."""
    for _ in range(_ARM_ROUNDS):
        parts = _along_arms(log_density, sample, parts, rng)
        sample = _weigh(log_density, parts, 2 * _TRIAL_POINTS, rng)
        if sample.effective_size > _ARM_SHARE * len(sample.points) and sample.pareto_k < 0.55:
            break
    return parts, sample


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
        if attempt >= _FUTILE_ROUNDS and best_share < _FUTILE_SHARE:
            break
        if attempt and len(parts) < _MOST_PARTS and attempt < _ROUNDS - 2:
            parts = [*parts, _further_part(log_density, parts, sample)]
        parts = _refitted(parts, sample)
    count, kept = _TRIAL_POINTS, _TRIAL_POINTS * (share > _GOOD_SHARE and best is parts)
    while count < most and (count + kept) * best_share < wanted:
        count *= 2
    trial = sample
    if best_share > _FUTILE_SHARE:
        sample = _weigh(log_density, best, min(count, _FIRST_POINTS), rng)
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
        futile = not attempt and best_share <= _FUTILE_SHARE
        if (
            futile
            or sample.pareto_k > mild
            or sample.effective_size * most < wanted * len(sample.points)
        ):
            best, sample = _covering_arms(log_density, sample, best, rng)
        count = _TRIAL_POINTS * 2**attempt
        while count < most and count * sample.effective_size < 0.7 * wanted * len(sample.points):
            count *= 2
        sample = _weigh(log_density, best, min(count, most), rng)
    return sample


@quiet
def rough_sample(
    log_density: Function, parts: list[Part], known: Array, wanted: float, rng: np.random.Generator
) -> Sample:
    """Return a small sample, starting from the `known` points of a like but narrower density."""
    known = rng.permutation(known[np.isfinite(known).all(axis=1)])
    even = Sample(known, np.zeros(len(known)), np.zeros(len(known)))
    seeds = [Part(1.0, centre, parts[0].factor / 2, 4.0) for centre in known[:_ROUGH_PARTS]]
    parts = [replace(part, factor=1.3 * part.factor) for part in _refitted(seeds or parts, even)]
    for attempt, size in enumerate((1, 2, 4, 8)):
        sample = _weigh(log_density, parts, size * _TRIAL_POINTS, rng)
        if sample.serves_roughly(wanted) or np.isfinite(sample.log_ratio).sum() < 100:
            break
        far_off = attempt < 2 and sample.effective_size < _FUTILE_SHARE * len(sample.points)
        parts = (
            _along_arms(log_density, sample, parts, rng) if far_off else _refitted(parts, sample)
        )
    return sample
