"""A pooled posterior with each group's effect integrated out, by adaptive quadrature.

Importance sampling then has only the shared parameters to cover. Given each of its points the
groups are independent, and each one's effect is drawn from the same quadrature's nodes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayeslife._answers.posterior import Sampling
from bayeslife._arguments import Array
from bayeslife._families.distribution import Theta
from bayeslife._model.log_density import LogDensity, in_chunks
from bayeslife._model.mode import without_groups
from bayeslife._model.regression.conditions import GROUP_EFFECT, GROUP_SD
from bayeslife._model.specification import Specification
from bayeslife._numerics.importance import importance_sample, profile_parts
from bayeslife._numerics.newton import maximise
from bayeslife._numerics.ops import NUMPY, log_sum_exp, quiet
from bayeslife._numerics.student_mixture import Part, Sample, laplace_part

_MOST_ROWS, QUICK_ROWS = 3000, 1000
_MOST_SHARED = 14
_NEWTON_STEPS = 4
# A trapezoid rule on an axis stretched by sinh, which reaches 11 deviations from each peak.
_PLACES, _STEP = np.linspace(-4.8, 4.8, 17, retstep=True)
_NODES, _LOG_WEIGHTS = 2 * np.sinh(_PLACES / 2), np.log(_STEP * np.cosh(_PLACES / 2))


def obstacle(target: LogDensity) -> str | None:
    """Return why a pooled model's effects cannot be integrated out, if they cannot."""
    if target.rows > _MOST_ROWS:
        return f"importance sampling takes a pooled model of up to {_MOST_ROWS:,} distinct rows"
    if target.spec.n_free > _MOST_SHARED:
        return f"importance sampling takes a pooled model of up to {_MOST_SHARED} parameters"
    return None


def _log_spread(coordinate: Array) -> Array:
    """Return the log of the groups' spread. Its long tail towards no spread at all is drawn in."""
    return np.asarray(coordinate - np.exp(-coordinate) - 1)


def _origin(spec: Specification, theta: Theta) -> Any:
    """Return what the groups' effects are added to, where that is a parameter."""
    return 0.0 if spec.predictor and spec.predictor.on_hazard else spec.family.log_scale(theta)


@dataclass(frozen=True)
class _Collapsed:
    """The log posterior of the shared coordinates, and last of one for the groups' spread."""

    target: LogDensity
    plain: LogDensity
    guess: Array
    """Each group's log time scale, roughly; the search for its peak starts there."""

    @property
    def spec(self) -> Specification:
        return self.target.spec

    def theta(self, points: Array) -> Theta:
        fixed = self.target.numbers.get(f"fixed {GROUP_SD}")
        log_sd = (
            _log_spread(points[..., -1:])
            if fixed is None
            else np.full((*points.shape[:-1], 1), fixed)
        )
        return {**self.plain.theta(points[..., : len(self.plain.axes)]), GROUP_SD: log_sd}

    @cached_property
    def _adders(self) -> list[Any]:
        """For each block, the matrix that sums its weighted rows by group."""
        from scipy import sparse

        return [
            sparse.csr_array(
                (b.weight, (b.conditions.group, np.arange(len(b)))), (self.spec.n_groups, len(b))
            )
            for b in self.target.blocks
            if b.conditions
        ]

    def _by_group(self, theta: Theta, effects: Array) -> Array:
        """Return each group's log likelihood and prior, at effects (..., points, groups)."""
        total = (
            -0.5 * (effects * np.exp(-theta[GROUP_SD])) ** 2
            - theta[GROUP_SD]
            - 0.5 * math.log(2 * math.pi)
        )
        for block, adder in zip(self.target.blocks, self._adders, strict=True):
            each = block.each(NUMPY, self.spec.family, {**theta, GROUP_EFFECT: effects})
            total += (adder @ each.reshape(-1, len(block)).T).T.reshape(effects.shape)
        return np.asarray(np.nan_to_num(total, nan=-1e300, neginf=-1e300))

    def peaks(self, theta: Theta, steps: int = _NEWTON_STEPS) -> tuple[Array, Array]:
        """Return each group's likeliest effect and its width, as (points, groups)."""
        family, spread = self.spec.family, np.exp(theta[GROUP_SD])
        on_hazard = self.spec.predictor and self.spec.predictor.on_hazard
        log_unit = 0.0 if on_hazard else family.search.standard_spread(NUMPY, theta)[1]
        width = 1 / np.hypot(1 / spread, np.exp(-log_unit))
        peak = (self.guess - _origin(self.spec, theta)) * (1 - (width / spread) ** 2)
        for _ in range(steps):
            step = 0.3 * width * np.ones_like(peak)
            behind, here, ahead = self._by_group(theta, peak + np.multiply.outer([-1, 0, 1], step))
            width = np.fmin(np.fmax(step / np.sqrt(2 * here - ahead - behind), step / 10), spread)
            peak = peak + np.clip((ahead - behind) / (2 * step) * width**2, -4 * width, 4 * width)
        return peak, width

    def drawn_effects(self, points: Array, rng: np.random.Generator) -> Array:
        """Return each group's effect at each point, and last a new group's."""
        theta = self.theta(points)
        peak, width = self.peaks(theta)
        heights = self._by_group(theta, peak + np.multiply.outer(_NODES, width))
        heights = np.maximum(heights - heights.max(axis=0), -200) + _LOG_WEIGHTS[:, None, None]
        # Between nodes the log density is taken for a line.
        rises = np.diff(heights, axis=0)
        totals = np.cumsum(np.exp(heights[:-1]) * special.exprel(rises), axis=0)
        which, within, new = rng.random((3, *peak.shape))
        panel = (totals[:-1] < which * totals[-1]).sum(axis=0)
        rise = np.take_along_axis(rises, panel[None], 0)[0] + 1e-9
        place = _PLACES[panel] + _STEP * np.log1p(within * np.expm1(rise)) / rise
        unseen = np.exp(theta[GROUP_SD]) * special.ndtri(new[:, :1])
        return np.hstack([peak + width * 2 * np.sinh(place / 2), unseen])

    def _log_likelihood(self, points: Array) -> Array:
        """Return the log-likelihood at some points, with the groups' effects integrated out."""
        theta = self.theta(points)
        peak, width = self.peaks(theta)
        heights = self._by_group(theta, peak + np.multiply.outer(_NODES, width))
        return np.asarray(
            (log_sum_exp(heights + _LOG_WEIGHTS[:, None, None], axis=0) + np.log(width)).sum(
                axis=-1
            )
        )

    @quiet
    def log_density(self, points: Array) -> Array:
        total = self.plain.log_density(points[..., : len(self.plain.axes)])
        if density := self.spec.densities.get(GROUP_SD):
            log_sd, log_slope = _log_spread(points[..., -1]), NUMPY.softplus(-points[..., -1])
            total = total + density.at(log_sd) + log_sd + log_slope
        total = total + in_chunks(self._log_likelihood, points, 4 * self.target.rows)
        return np.where(total < np.inf, total, -np.inf)


@quiet
def weigh(target: LogDensity, sampling: Sampling, least: float) -> tuple[Sample, Theta]:
    """Return weighted points of the shared parameters, and all the parameters at each."""
    spec, plain = target.spec, without_groups(target.spec, target.blocks)
    point = np.r_[plain.mode, [1.0] * (GROUP_SD in spec.free)]
    origin = _origin(spec, plain.theta(plain.mode))
    collapsed = _Collapsed(target, plain.with_blocks([]), origin + np.zeros(spec.n_groups))
    for _ in range(2):  # the groups' own peaks and the shared one, in turn
        theta = collapsed.theta(point[None])
        guess = _origin(spec, theta) + collapsed.peaks(theta, 25)[0]
        collapsed = replace(collapsed, guess=guess[0])
        peak = maximise(collapsed.log_density, point, iterations=12)
        point = peak.point[0]
    part = Part(1.0, point, 0.5 * np.eye(point.size))
    if np.linalg.eigvalsh(-peak.hessian[0])[0] > 0.01:
        part = laplace_part(point, peak.hessian[0], 1.0)
    parts, rng = [part], np.random.default_rng([sampling.seed, 3])
    if GROUP_SD in spec.free and point.size > 1:
        parts += profile_parts(collapsed.log_density, part, point.size - 1)
    wanted = max(least, sampling.chains * sampling.draws / 2)
    sample = importance_sample(collapsed.log_density, parts, wanted, 8192, rng)
    lots = np.array_split(sample.points, -(-len(sample.points) * target.rows // 8192))
    effects = np.vstack([collapsed.drawn_effects(lot, rng) for lot in lots if len(lot)])
    return sample, {**collapsed.theta(sample.points), GROUP_EFFECT: effects}
