"""Probes of a posterior's far tails, which tell whether its mass or a mean is finite."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayeslife._arguments import Array
from bayeslife._families.distribution import Theta
from bayeslife._model.log_density import LogDensity
from bayeslife._model.reduction import thin
from bayeslife._model.regression.conditions import GROUP_EFFECT, GROUP_SD
from bayeslife._numerics.ops import quiet
from bayeslife._numerics.tails import Tails, probe

Tilt = Callable[[Theta], Array]
"""The log of a positive function of the parameters."""
_PROBED_ROWS = 24
_MOST_PROBED_APART = 5
VANISHED = -1e250


def probe_axes(target: LogDensity, log_density: Callable[[Array], Array], depth: float) -> Tails:
    """Return what a walk outwards along each axis shows of a density's tails."""
    spec, found = target.spec, target.peaks is not None and target.peaks.converged[0]
    centre = target.mode if found else np.zeros(len(target.axes))
    depths = {}
    for axis, name in enumerate(target.axes[:-1]):
        is_slope = name in spec.coefficients
        if name in (GROUP_EFFECT, GROUP_SD) or (is_slope and spec.densities[name].proper):
            continue  # held in by their priors, however slowly the likelihood falls
        # The probe must pass the data's own scale on each side, wherever the mode lies. A slope,
        # unlike the other axes, is no logarithm, and may be wide.
        reach = depth + (10 * np.linalg.norm(target.factor[axis]) if is_slope and found else 0.0)
        depths[axis] = [reach + max(centre[axis], 0), reach + max(-centre[axis], 0)]
    return probe(log_density, centre, list(depths), np.reshape(list(depths.values()), (-1, 2)))


def _probe_together(
    target: LogDensity, log_density: Callable[[Array], Array], depth: float
) -> Tails:
    """Return the tails along all the modes' shapes at once, and along all their scales.

    A life is the least of the modes' lives, so no one mode alone can make it endless.
    """
    directions = np.zeros((2, len(target.axes)))
    for leaf, suffix in target.spec.family.structure.leaves():
        sizes = (leaf.shape, leaf.shape_ranges.narrowing), (leaf.scale, 1)
        for row, (one, size) in zip(directions, sizes, strict=True):
            if one and one.name + suffix in target.axes:
                row[target.axes.index(one.name + suffix)] = size
    directions = directions[directions.any(axis=1)]
    if not directions.size:
        return Tails(None, target.mode[None])
    axes = list(range(len(directions) - 1))
    tails = probe(
        lambda points: log_density(target.mode + points @ directions),
        np.zeros(len(directions)),
        axes,
        np.full((len(axes), 2), depth),
    )
    return replace(tails, heavy_points=target.mode + tails.heavy_points @ directions)


def probing_copy(target: LogDensity) -> LogDensity:
    """Return the density on a few rows with the same far tails, unless rows are truncated."""
    late = any(block.term.divides for block in target.blocks)  # must cancel row by row
    return target if late else target.with_blocks(thin(target.blocks, _PROBED_ROWS))


@quiet
def tilted_tails(target: LogDensity, tilt: Tilt) -> Tails:
    """Return the tails of the posterior times a function; if mass escapes, its mean is infinite."""
    rough = probing_copy(replace(target, guarded=False))

    def log_density(points: Array) -> Array:
        base = rough.log_density(points)
        return np.where(base < VANISHED, -np.inf, base + tilt(rough.theta(points)))

    depth = math.log(target.spec.data.n_units) + 10
    if target.spec.family.structure.modes:
        together = _probe_together(target, log_density, depth)
        if together.escape is not None or len(target.axes) > _MOST_PROBED_APART:
            return together
    tails = probe_axes(target, log_density, depth)
    if tails.escape is None and GROUP_SD in target.axes and _new_group_escapes(target, log_density):
        return Tails((target.axes.index(GROUP_SD), 1), tails.heavy_points)
    return tails


def _new_group_escapes(target: LogDensity, log_density: Callable[[Array], Array]) -> bool:
    """Return whether mass escapes where the groups' spread and a new group's effect both grow."""
    groups, spread = target.spec.n_groups, np.array([20.0, 40.0])
    points = np.tile(target.mode, (4, 2, 1))
    points[..., target.axes.index(GROUP_SD)] = np.log(spread)
    points[..., target.axes.index(GROUP_EFFECT) + groups] = np.outer([-2, -1, 1, 2], spread)
    near, far = log_density(points).T
    return bool((far > near).any())
