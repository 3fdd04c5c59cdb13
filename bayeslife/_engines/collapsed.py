"""A pooled posterior with each group's effect integrated out, as a second opinion on NUTS."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from bayeslife._answers.posterior import Posterior
from bayeslife._arguments import Array
from bayeslife._engines import importance
from bayeslife._families.distribution import Theta
from bayeslife._model.log_density import LogDensity, in_chunks
from bayeslife._model.mode import without_groups
from bayeslife._model.regression.conditions import GROUP_EFFECT, GROUP_SD
from bayeslife._model.specification import Specification
from bayeslife._numerics.importance import Part, importance_sample, laplace_part
from bayeslife._numerics.newton import maximise
from bayeslife._numerics.ops import NUMPY, log_sum_exp, quiet

MOST_ROWS = 3000
_NEWTON_STEPS = 4
# A trapezoid rule on an axis stretched by sinh, which reaches 11 deviations from each peak.
_PLACES, _STEP = np.linspace(-4.8, 4.8, 17, retstep=True)
_NODES, _LOG_WEIGHTS = 2 * np.sinh(_PLACES / 2), np.log(_STEP * np.cosh(_PLACES / 2))


def _origin(spec: Specification, theta: Theta) -> Any:
    """Return what the groups' effects are added to, where that is a parameter."""
    return 0.0 if spec.predictor and spec.predictor.on_hazard else spec.family.log_scale(theta)


@dataclass(frozen=True)
class _Collapsed:
    """Over the coordinates of the model without groups, and last the log of their spread."""

    target: LogDensity
    plain: LogDensity
    guess: Array
    """Each group's log time scale, roughly; the search for its peak starts there."""

    @property
    def spec(self) -> Specification:
        return self.target.spec

    def theta(self, points: Array) -> Theta:
        fixed = self.target.numbers.get(f"fixed {GROUP_SD}")
        log_sd = points[..., -1:] if fixed is None else np.full((*points.shape[:-1], 1), fixed)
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
        """The log of each group's likelihood times its prior, at effects (..., points, groups)."""
        total = (
            -0.5 * (effects * np.exp(-theta[GROUP_SD])) ** 2
            - theta[GROUP_SD]
            - 0.5 * math.log(2 * math.pi)
        )
        for block, adder in zip(self.target.blocks, self._adders, strict=True):
            each = block.each(NUMPY, self.spec.family, {**theta, GROUP_EFFECT: effects})
            total += (adder @ each.reshape(-1, len(block)).T).T.reshape(effects.shape)
        return np.asarray(np.nan_to_num(total, nan=-1e300, neginf=-1e300))

    def _log_likelihood(self, points: Array) -> Array:
        theta, family = self.theta(points), self.spec.family
        spread = np.exp(theta[GROUP_SD])
        on_hazard = self.spec.predictor and self.spec.predictor.on_hazard
        log_unit = 0.0 if on_hazard else family.search.standard_spread(NUMPY, theta)[1]
        width = 1 / np.hypot(1 / spread, np.exp(-log_unit))
        peak = (self.guess - _origin(self.spec, theta)) * (1 - (width / spread) ** 2)
        for _ in range(_NEWTON_STEPS):
            step = 0.3 * width * np.ones_like(peak)
            behind, here, ahead = self._by_group(theta, peak + np.multiply.outer([-1, 0, 1], step))
            width = np.fmin(np.fmax(step / np.sqrt(2 * here - ahead - behind), step / 10), spread)
            peak = peak + np.clip((ahead - behind) / (2 * step) * width**2, -4 * width, 4 * width)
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
            total = total + density.at(points[..., -1]) + points[..., -1]
        total = total + in_chunks(self._log_likelihood, points, 4 * self.target.rows)
        return np.where(total < np.inf, total, -np.inf)


@quiet
def solve(posterior: Posterior) -> importance.WeightedPosterior:
    """The draws only suggest where to start looking."""
    target, centre = posterior.target, posterior.centre
    plain = without_groups(target.spec, target.blocks)
    guess = _origin(target.spec, centre) + centre[GROUP_EFFECT][:-1]
    collapsed = _Collapsed(target, plain.with_blocks([]), guess)
    start = np.r_[plain.mode, centre[GROUP_SD] if GROUP_SD in target.spec.free else []]
    peak = maximise(collapsed.log_density, start, iterations=15)
    part = Part(1.0, peak.point[0], 0.5 * np.eye(start.size))
    if np.linalg.eigvalsh(-peak.hessian[0])[0] > 0.01:
        part = laplace_part(peak.point[0], peak.hessian[0], 1.0)
    rng = np.random.default_rng([posterior.sampling.seed, 3])
    sample = importance_sample(collapsed.log_density, [part], 2 * importance.LEAST_SIZE, 8192, rng)
    return importance.WeightedPosterior(cast(LogDensity, collapsed), posterior.sampling, sample)
