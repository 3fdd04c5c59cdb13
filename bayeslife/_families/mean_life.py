"""Mean lives as the area under the reliability curve, for families with no closed form."""

from __future__ import annotations

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._families.contract import Family
from bayeslife._families.distribution import LOG_HAZARD_RATIO, LOG_TIME_RATIO, Theta
from bayeslife._numerics.ops import NUMPY, log_sum_exp

HAZARDS = np.array([1e-7, 1e-4, 3e-3, 0.03, 0.15, 0.5, 1.2, 2.5, 5, 9, 15, 25, 45])
"""The cumulative hazards at which the panels of the sum meet."""
_POINTS, _SHARES = np.polynomial.legendre.leggauss(5)
_POINTS_AT_ONCE = 500


class SummedMeans(Family):
    """A family whose mean lives are summed, on Gauss-Legendre panels in log time."""

    def landmarks(self, log_age: float, theta: Theta) -> Array:
        """Return the rising log times past an age at which panels meet, on the last axis."""
        reached = self.log_sf(NUMPY, log_age, theta) if log_age > -np.inf else 0.0
        return np.asarray(self.log_quantile(NUMPY, reached - HAZARDS, theta))

    def _log_area_at_points(self, start: float, stop: float, theta: Theta) -> Array:
        """Return the log area under the reliability curve between two log ages, at some points."""
        edges = self.landmarks(start, theta).clip(max(start, -1e4), min(stop, 1e4))
        first, last = edges[:, :1], edges[:, -1:]
        half = np.diff(edges)[..., None] / 2
        nodes = (edges[:, :-1, None] + half * (_POINTS + 1)).reshape(len(edges), -1)
        log_weights = np.log(half * _SHARES).reshape(nodes.shape)
        panels = nodes + self.log_sf(NUMPY, nodes, theta) + log_weights
        head = first + NUMPY.log1mexp(start - first) + self.log_sf(NUMPY, first, theta)
        # Further out S(t) is taken for a power of t, which is right where it still matters.
        power = np.exp(last + self.log_hazard(last, theta)) - 1
        power = np.where(power > 0.5, power, np.fmin(self.tail_index(theta) - 1, 1.0))
        log_span = np.log(-np.expm1(-power * (stop - last)) / power)
        tail = last + self.log_sf(NUMPY, last, theta) + log_span
        terms = np.hstack([head, panels, tail])
        return np.asarray(log_sum_exp(np.where(np.isnan(terms), -np.inf, terms), axis=-1))

    def _log_area(self, start: float, stop: float, theta: Theta) -> Array:
        """Return the log area under the reliability curve, for `theta` of any shape."""
        names = [p.name for p in self.parameters]
        names += [key for key in (LOG_TIME_RATIO, LOG_HAZARD_RATIO) if key in theta]
        own = np.broadcast_arrays(*(np.atleast_1d(theta[name]) for name in names))
        flat = {name: v.reshape(-1, 1) for name, v in zip(names, own, strict=True)}
        lots = (slice(i, i + _POINTS_AT_ONCE) for i in range(0, own[0].size, _POINTS_AT_ONCE))
        areas = [
            self._log_area_at_points(start, stop, {k: v[lot] for k, v in flat.items()})
            for lot in lots
        ]
        return np.concatenate(areas).reshape(own[0].shape)

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        left = self._log_area(log_age, np.inf, theta)
        if log_age > -np.inf:
            left = left - self.log_sf(NUMPY, log_age, theta)
            brief = -self.log_hazard(log_age, theta)  # where the life left is lost in rounding
            left = np.where(brief < log_age - 16, brief, left)
        return np.where(self.tail_index(theta) > 1, left, np.inf)

    def log_restricted_mean(self, log_age: float, theta: Theta) -> Array:
        return self._log_area(-np.inf, log_age, theta)
