"""The expected cost of replacing by age, over a limited time that starts with a new unit.

The renewal equation is solved on a lattice of ages, by the fast Fourier transform with exponential
tilting against wrap-around (Grübel and Hermesmeier, 1999).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from bayeslife._arguments import Array
from bayeslife._decisions.fleet import in_lots
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._numerics.ops import NUMPY, quiet

MOST_CELLS = 8000
_GAUSS_POINTS = 0.5 + np.array([[-0.5], [0.5]]) / math.sqrt(3)
_TILT = 18.0  # what wraps around is smaller by e to this power


@dataclass(frozen=True)
class HorizonCosts:
    """The costs of one place that is kept filled; `step` is the lattice's widest."""

    family: Family
    planned: float
    unplanned: float
    horizon: float
    step: float

    @quiet
    def log_rate(self, age: float, theta: Theta) -> Array:
        """Return the log of the expected cost over the horizon, divided by the horizon."""
        age = age if age < self.horizon * (1 - 1e-9) else math.inf
        span = min(age, self.horizon)
        step = span / math.ceil(span / self.step)
        lots = in_lots(theta, 4 * math.ceil(self.horizon / step))
        total = np.concatenate([self._total(age, step, lot) for lot in lots])
        return np.asarray(np.log(total.clip(1e-300) / self.horizon)[:, None])

    def _total(self, age: float, step: float, theta: Theta) -> Array:
        """Return the expected cost over the horizon at each point, by the renewal equation."""
        cells = math.ceil(self.horizon / step) + 2
        own = round(age / step) if age < math.inf else cells
        # A life is shared between its two nearest lattice points, so that its mean is kept.
        log_ages = np.log((np.arange(own) + _GAUSS_POINTS) * step)
        failed = sum(np.exp(self.family.log_cdf(NUMPY, row, theta)) for row in log_ages) / 2
        by_age = np.exp(self.family.log_cdf(NUMPY, np.log([own * step]), theta))
        failing = np.diff(np.hstack([failed, by_age]), prepend=0.0)
        reaching = (1 - by_age) * (age < math.inf)
        lengths, costs = failing.copy(), self.unplanned * failing
        lengths[:, -1:] += reaching
        costs[:, -1:] += self.planned * reaching

        size = fft.next_fast_len(2 * cells + 2, real=True)
        tilt = np.exp(-_TILT * np.arange(cells + 1) / size)
        cycle, cost = (fft.rfft(v * tilt[: own + 1], size) for v in (lengths, costs))
        spent = fft.irfft(cost / (1 - cycle), size)[:, : cells + 1] / tilt

        # While no unit fails, replacements fall on exact ages, which must not be smeared.
        rounds = np.arange(1, cells // own + 1)
        on_time = self.planned * reaching**rounds
        spent[:, rounds * own] -= on_time
        smooth = spent @ np.clip(self.horizon / step - np.arange(cells + 1) + 0.5, 0, 1)
        return np.asarray(smooth + on_time @ (rounds * age < self.horizon * (1 - 1e-9)))

    def ages_between(self, first: float, last: float, count: int) -> Array:
        """Return ages to try. The best often divides the horizon, and spares a last replacement."""
        even = np.geomspace(first, last, count)
        dividing = self.horizon / np.round(self.horizon / even).clip(1)
        return np.unique(np.r_[dividing, even[even > self.horizon / 6]].clip(None, self.horizon))
