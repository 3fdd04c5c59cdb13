"""Newton-Raphson with safeguards, for many small problems at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from bayeslife._arguments import Array
from bayeslife._numerics.ops import quiet
from bayeslife._progress import checkpoint

Function = Callable[[Array], Array]
BatchFunction = Callable[[Array, Array], Array]
"""Takes points (any, problems, size) and the problems' indices; gives (any, problems)."""

# A peak flatter than this is a plateau on the way to a boundary, not a maximum.
_WIDEST_PEAK = 300.0


@dataclass(frozen=True)
class Maxima:
    """Where each problem's search ended; the first axis runs over the problems."""

    point: Array
    value: Array
    hessian: Array
    converged: Array

    def __getitem__(self, problems: Array) -> Maxima:
        return Maxima(*(column[problems] for column in vars(self).values()))


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    """Return the offsets of central differences, and the pairs of axes of the mixed ones."""
    pairs = np.array(list(combinations(range(size), 2)), dtype=int).reshape(-1, 2)
    axes = np.eye(size)
    diagonals = axes[pairs[:, 0]] + axes[pairs[:, 1]]
    offsets = np.vstack([np.zeros((1, size)), axes, -axes, diagonals, -diagonals])
    return offsets[:, None, :], pairs[:, 0], pairs[:, 1]


@quiet
def derivatives(function: Function, point: Array, step: Array) -> tuple[Array, Array, Array]:
    """Return the value, gradient and Hessian by central differences, from one call."""
    size = point.shape[1]
    offsets, first, second = _stencil(size)
    values = function(point + offsets * step).T
    rise = values[:, 1:] - values[:, :1]
    ahead, behind = rise[:, :size], rise[:, size : 2 * size]
    bend = ahead + behind
    hessian = bend[:, :, None] * np.eye(size)
    if size > 1:
        diagonal = rise[:, 2 * size : 2 * size + first.size] + rise[:, 2 * size + first.size :]
        mixed = (diagonal - bend[:, first] - bend[:, second]) / 2
        hessian[:, first, second] = hessian[:, second, first] = mixed
    return values[:, 0], (ahead - behind) / (2 * step), hessian / (step[:, None] * step[..., None])


def _uphill(gradient: Array, hessian: Array) -> tuple[Array, Array]:
    """Return Newton's step with the curvatures made positive, and the least true curvature."""
    if gradient.shape[1] == 1:
        return gradient / np.maximum(np.abs(hessian[:, 0]), 1e-12), -hessian[:, 0, 0]
    curvature, axes = np.linalg.eigh(-hessian)
    along = (gradient[:, None, :] @ axes)[:, 0] / np.maximum(np.abs(curvature), 1e-12)
    return (axes @ along[:, :, None])[:, :, 0], curvature[:, 0]


@quiet
def maximise_each(function: BatchFunction, start: Array, iterations: int = 150) -> Maxima:
    """Return the maximum of each problem from its start, by Newton steps in a trust region."""
    problems, size = start.shape
    point, trial = start.astype(float), start.astype(float)
    value = np.full(problems, -np.inf)
    gradient, hessian = np.zeros((problems, size)), np.zeros((problems, size, size))
    spacing, radius = np.full((problems, size), 1e-4), np.full(problems, 1.0)
    converged, active = np.zeros(problems, bool), np.arange(problems)
    for _ in range(iterations):
        new_value, new_gradient, new_hessian = derivatives(
            lambda points: function(points, active),  # noqa: B023
            trial[active],
            spacing[active],
        )
        better = new_value >= value[active] - 1e-14 * np.abs(new_value)
        better &= np.isfinite(new_hessian).all(axis=(1, 2))
        length = np.abs(trial[active] - point[active]).max(axis=1)
        radius[active] = np.where(better, np.maximum(radius[active], 2 * length), length / 4)
        moved = active[better]
        point[moved], value[moved] = trial[moved], new_value[better]
        gradient[moved], hessian[moved] = new_gradient[better], new_hessian[better]

        step, least_curvature = _uphill(gradient[active], hessian[active])
        gain = (step * gradient[active]).sum(axis=1)
        # Rounding grows with the size of the function, so the differences widen with it.
        noise = np.maximum(np.abs(value[active]) / 1e3, 1.0)
        bend = np.maximum(np.abs(np.diagonal(hessian[active], axis1=1, axis2=2)), 0.01)
        spacing[active] = 1e-3 * np.minimum(noise, 1e4)[:, None] ** 0.25 / np.sqrt(bend)
        longest = np.abs(step).max(axis=1)
        stalled = radius[active] < 1e-10
        settled = (gain < np.where(stalled | ~better, 1e-6, 1e-10) * noise) & (longest < 0.01)
        found = settled & (least_curvature > _WIDEST_PEAK**-2)
        converged[active] = found
        point[active[found]] += step[found]
        shrink = np.minimum(1.0, radius[active] / np.maximum(longest, 1e-300))
        trial[active] = point[active] + step * shrink[:, None]
        active = active[~(settled | stalled)]
        if not active.size:
            break
    return Maxima(point, value, hessian, converged)


def maximise(function: Function, starts: Array, iterations: int = 150) -> Maxima:
    """Return the maxima of one function that several starts lead to, highest first."""
    ends = maximise_each(lambda points, _: function(points), np.atleast_2d(starts), iterations)
    # A true maximum goes before a search that stalled at the same height.
    return ends[np.argsort(-(ends.value + 1e-6 * ends.converged), kind="stable")]


def rising_root(
    function: Callable[[Array], tuple[Array, Array]],
    low: Array,
    high: Array,
    tolerance: float = 1e-9,
) -> Array:
    """Return the roots of increasing functions, by Newton's method guarded by bisection.

    `function` returns the values and the slopes, and each root lies between `low` and `high`.
    """
    point = np.asarray((low + high) / 2)
    for attempt in range(200):
        checkpoint()
        value, slope = function(point)
        low, high = np.where(value < 0, point, low), np.where(value < 0, high, point)
        step = point - value / slope
        close = np.abs(value) < tolerance
        trusted = (step >= low) & (step <= high) & (close | (attempt < 8 or attempt % 2 == 0))
        point = np.where(trusted, step, np.where(close, point, (low + high) / 2))
        if not (
            ~close & (high - low > 1e-5 * tolerance * np.abs(point)) & np.isfinite(point)
        ).any():
            break
    return point
