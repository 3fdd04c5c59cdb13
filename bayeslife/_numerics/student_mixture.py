"""A mixture of Student's t as a proposal: its points, their weights, and its refitting."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._numerics.newton import Function
from bayeslife._numerics.ops import log_sum_exp, quiet

_DEGREES = 7.0
_WIDE_DEGREES, _WIDER = 2.0, 2.5  # of the part that guards the tails and looks for other modes
_WIDE_SHARE = 1 / 16
TRIAL_POINTS = 2048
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
    """Importance-sampled points, with the log ratio of the density to the proposal at each."""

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
    @quiet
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
        """Return whether the effective size exceeds `wanted`, or 4 times that for heavy weights."""
        return self.effective_size > wanted * (1 if self.pareto_k < 0.7 else 4)


def weigh(log_density: Function, parts: list[Part], count: int, rng: np.random.Generator) -> Sample:
    """Return `count` Sobol points from the mixture and one wide part, with importance weights."""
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
        for lot in np.array_split(points, -(-count // TRIAL_POINTS))
    ]
    height = log_density(points)
    return Sample(points, height - np.concatenate(proposed), height)


def refitted(parts: list[Part], sample: Sample) -> list[Part]:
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
    """Return the part that matches a peak's position and curvature."""
    return Part(share, point, np.linalg.cholesky(np.linalg.inv(-hessian)))
