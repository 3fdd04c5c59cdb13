"""Failure times that were rounded, as to whole months. Tests of fit must allow for that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.table import LifeTable

_DIVISIONS = 12


@dataclass(frozen=True)
class Rounding:
    """A recorded time t stands for a life in (t - before, t + step - before]."""

    step: float
    before: float
    end: float
    """No failure was seen later, because the test had stopped."""

    def bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Return the span that each rounded failure stands for. The first reaches back to 0."""
        timed, low = lower == upper, np.where(lower < 1.5 * self.step, 0.0, lower - self.before)
        high = np.maximum(np.minimum(upper + self.step - self.before, self.end), upper)
        return np.where(timed, low, lower), np.where(timed, high, upper)

    def recorded(self, lower: Array, upper: Array, entry: Array) -> tuple[Array, Array]:
        """Return simulated lives, rounded as they would have been written down."""
        timed = lower == upper
        steps = np.ceil((lower + self.before) / self.step - 1e-9) - 1
        time = np.maximum(np.maximum(steps, 1) * self.step, entry)
        return np.where(timed, time, lower), np.where(timed, time, upper)


def roundings(data: LifeTable) -> list[Rounding]:
    """Return the ways in which the times may be rounded: none, unless failures tie on one grid."""
    timed = (data.lower == data.upper) & (data.count > 0)
    times = np.unique(data.lower[timed])
    if not data._lives_end or times.size < 2 or times.size == data.count[timed].sum():
        return []
    running = data.lower[data.running & (data.count > 0)]
    end = float(running.max()) if running.size and running.max() >= times[-1] else np.inf
    end = min(end, float(data._recorded_until.max()))
    for step in np.diff(times, prepend=0.0).min() / np.arange(1, _DIVISIONS + 1):
        step = times[-1] / np.round(times[-1] / step)  # with less rounding error of its own
        if np.abs(times / step - np.round(times / step)).max() < 0.01:
            return [Rounding(float(step), float(share * step), end) for share in (0.5, 1.0, 0.0)]
    return []
