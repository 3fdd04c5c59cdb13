"""A model as a function of its coordinates, with its peak found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._families.distribution import Theta
from bayeslife._model import coordinates, likelihood, linear
from bayeslife._model.coordinate_map import fold, unfold
from bayeslife._model.likelihood import Block
from bayeslife._model.sandwich import Sandwich
from bayeslife._model.specification import Specification
from bayeslife._numerics.newton import Maxima
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._progress import checkpoint

_CACHED_TERMS = 32_768  # terms worked at once, few enough to stay in the processor's cache
_FLATTEST_CURVATURE = 1e-3


@dataclass(frozen=True, eq=False)
class LogDensity:
    """The log posterior, or without priors the log-likelihood, over points (..., axes)."""

    spec: Specification
    blocks: list[Block]
    numbers: dict[str, Tensor]
    peaks: Maxima | None = None
    """Where the searches for the mode ended, highest first."""
    reduction_error: float | None = None
    """The largest error found in the log-likelihood, if `blocks` stand in for more rows."""

    sandwich: Sandwich | None = None
    """For sampling weights; the blocks' weights include its power."""
    guarded: bool = True
    """Whether points beyond double precision count as impossible; probes of the tails go there."""

    @cached_property
    def axes(self) -> list[str]:
        return coordinates.axis_names(self.spec)

    @cached_property
    def rows(self) -> int:
        """The work of one evaluation, in plain rows."""
        family = self.spec.family
        return sum(len(b) if b.columns is None else b.cost(family) for b in self.blocks)

    @property
    def has_whole_histories(self) -> bool:
        """Whether one row may hold all of a unit's readings, or all of a system's repairs."""
        return any(block.columns is not None for block in self.blocks)

    @cached_property
    def _pieces(self) -> list[Block]:
        # Shorter pieces let several points share the work on a spline's knots.
        size = _CACHED_TERMS // (16 if self.spec.family.constants else 1)
        return [
            b if len(b) <= size else b[i : i + size]
            for b in self.blocks
            for i in range(0, len(b), size)
        ]

    @cached_property
    def _linear(self) -> linear.LinearLikelihood | None:
        applies = linear.applies(self.spec, self.blocks)
        return linear.LinearLikelihood(self.spec.family, self._pieces) if applies else None

    @cached_property
    def _widest(self) -> int:
        return max((piece.cost(self.spec.family) for piece in self._pieces), default=1)

    @quiet
    def theta(self, points: Array) -> Theta:
        """Return the linked parameters, each with a last axis that broadcasts against rows."""
        theta = unfold(NUMPY, self.spec, self.axes, points, self.numbers)[0]
        shape = (*points.shape[:-1], 1)
        return {name: v if np.ndim(v) else np.broadcast_to(v, shape) for name, v in theta.items()}

    @quiet
    def points_near(self, theta: Theta) -> Array:
        """Return coordinates close to those of some parameters, for a search to start from."""
        return fold(self.spec, self.axes, theta, self.numbers)

    def _log_likelihood(self, theta: Theta, points: int) -> Array:
        """Return the sum of the terms as (points, 1), a few points at a time."""
        total, size = np.zeros((points, 1)), max(1, _CACHED_TERMS // self._widest)
        for start in range(0, points, size):
            checkpoint()
            lot = slice(start, start + size)
            own = {
                name: v[lot] if np.ndim(v) > 1 and len(v) > 1 else v for name, v in theta.items()
            }
            total[lot] = sum(likelihood.terms(NUMPY, self._pieces, self.spec.family, own).values())
        return total

    def _log_density(self, points: Array) -> Array:
        """Return the log density at one chunk of points, given as (points, axes)."""
        spec = self.spec
        theta, log_jacobian = unfold(NUMPY, spec, self.axes, points, self.numbers)
        seen = self.sandwich.warped(theta) if self.sandwich else theta
        if self._linear:
            total = self._linear(seen, len(points))
        else:
            total = self._log_likelihood(seen, len(points))
        if spec.bayesian:
            total = total + (
                log_jacobian + coordinates.log_prior(NUMPY, spec, theta, self.numbers, self._pieces)
            )
        usable = (total < np.inf) & (not self.guarded or spec.family.search.within_precision(theta))
        return np.where(usable, total, -np.inf)[:, 0]

    @quiet
    def log_density(self, points: Array) -> Array:
        """Return the log density at points; minus infinity where it cannot be computed."""
        # The likelihood keeps to the cache by itself, but a matching prior does not.
        cost = self._widest if self.spec.matching_power else len(self.axes) + 2
        return in_chunks(self._log_density, points, cost)

    @property
    def mode(self) -> Array:
        assert self.peaks is not None
        return np.asarray(self.peaks.point[0])

    @cached_property
    def factor(self) -> Array:
        """The lower Cholesky factor of the normal approximation's covariance."""
        assert self.peaks is not None
        curvature, directions = np.linalg.eigh(-self.peaks.hessian[0])
        if not self.peaks.converged[0]:
            curvature = np.maximum(np.abs(curvature), _FLATTEST_CURVATURE)
        upper = np.asarray(np.linalg.qr((directions / np.sqrt(curvature)).T, mode="r"))
        return np.asarray(upper.T * np.sign(np.diag(upper)))

    def with_blocks(self, blocks: list[Block]) -> LogDensity:
        return replace(self, blocks=blocks)


def in_chunks(function: Callable[[Array], Array], points: Array, cost: int) -> Array:
    """Apply a function of (points, axes) to (..., axes), a few points at a time."""
    flat = points.reshape(int(np.prod(points.shape[:-1])), points.shape[-1])
    size = max(1, _CACHED_TERMS // cost)
    parts = []
    for start in range(0, max(len(flat), 1), size):
        checkpoint()
        parts.append(function(flat[start : start + size]))
    return (np.concatenate(parts) if parts[1:] else parts[0]).reshape(points.shape[:-1])
