"""Whether a density has finite mass, judged from how it falls off far from its peak.

The trend decides, not the depth: a plateau far below the peak still has infinite mass.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Array
from bayeslife._numerics.newton import Function
from bayeslife._numerics.ops import log_sum_exp, quiet

_LOG_SPACING = 0.6
_DISTANCES = np.exp(np.arange(-27.0, 27.0, _LOG_SPACING))
_LADDER = np.concatenate([-_DISTANCES[::-1], _DISTANCES])
_ZOOM = np.linspace(0.0, 1.0, 13)
_SLOWEST_DECAY = 0.02
_NEGLIGIBLE = 16.0


@dataclass(frozen=True)
class Tails:
    """The result of probing a density's tails."""

    escape: tuple[int, int] | None
    """The axis and the sign of a direction that holds infinite mass."""
    heavy_points: Array
    """Probed points that hold a noticeable share of the mass, heaviest first."""
    gain: float = 0.0
    """The log of the heaviest line's mass over that of the line through the centre."""


def _along_lines(log_density: Function, outer: Array, inner: Array) -> Array:
    leading = np.broadcast_to(outer[:, None, :], (*inner.shape, outer.shape[1]))
    values = log_density(np.concatenate([leading, inner[..., None]], axis=-1))
    return np.where(np.isnan(values), -np.inf, values)


def _line_peaks(log_density: Function, outer: Array, guess: float) -> Array:
    """Return the highest point of each line, however narrow and distant."""
    lines = np.arange(len(outer))
    ladder = np.sort(np.concatenate([_LADDER[::3], [guess]]))
    inner = np.broadcast_to(ladder, (len(outer), ladder.size))
    for _ in range(18):
        values = _along_lines(log_density, outer, inner)
        best = values.argmax(axis=1)
        before, after = np.maximum(best - 1, 0), np.minimum(best + 1, inner.shape[1] - 1)
        peaks, low, high = inner[lines, best], inner[lines, before], inner[lines, after]
        height = values[lines, best]
        drop = height - np.minimum(values[lines, before], values[lines, after])
        if not (drop > 0.05 + 1e-12 * np.abs(height)).any():
            break
        inner = np.sort(
            np.column_stack([low[:, None] + np.outer(high - low, _ZOOM), peaks * (1 + 1e-14)])
        )
    return np.asarray(peaks)


@quiet
def probe(log_density: Function, centre: Array, axes: Sequence[int], depth: Array) -> Tails:
    """Integrate along the last axis on lines far out along each of `axes`.

    `depth` gives, for each of those axes, how far to go below and above the centre.
    """
    fractions = np.array([1.0, 0.75, 0.4, 0.2])
    outer = np.tile(centre[:-1], (1 + 2 * fractions.size * len(axes), 1))
    directions = [(axis, sign) for axis in axes for sign in (-1, 1)]
    for number, ((axis, sign), reach) in enumerate(zip(directions, depth.ravel(), strict=True)):
        first = 1 + number * fractions.size
        outer[first : first + fractions.size, axis] += sign * reach * fractions
    peaks = _line_peaks(log_density, outer, float(centre[-1]))
    masses = _along_lines(log_density, outer, peaks[:, None] + _LADDER) + np.log(np.abs(_LADDER))
    line_mass = log_sum_exp(masses, axis=1)
    order = np.argsort(-line_mass)
    heavy = order[line_mass[order] > line_mass.max() - _NEGLIGIBLE]
    heavy_points = np.column_stack([outer, peaks])[heavy]

    for sign, outwards in ((-1, masses[:, ::-1]), (1, masses)):
        # Several rungs, because this far out rounding can blank any one of them.
        before_last = outwards[:, -7:-1].max(axis=1)
        rising = (before_last > -np.inf) & (outwards[:, -1] >= before_last)
        if (rising | ((masses > 1e100).any(axis=1) & (sign * peaks >= 0))).any():
            return Tails((len(centre) - 1, sign), heavy_points)
    for number, (direction, reach) in enumerate(zip(directions, depth.ravel(), strict=True)):
        farthest, nearer = line_mass[1 + number * fractions.size :][:2]
        if farthest > nearer - _SLOWEST_DECAY * min(reach * (1 - fractions[1]), 5.0):
            return Tails(direction, heavy_points)
    return Tails(None, heavy_points, float(line_mass.max() - line_mass[0]))
