"""A cubic that stands in for a costly log density near its peak, where it is all but quadratic."""

from __future__ import annotations

import math
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._numerics.newton import Function

_MOST_TERMS = 300
_SPREAD = 1.4  # of the fitted points, in standard deviations
_LARGEST_MISS = 0.01  # the root mean square error of the log density, at points left out
_BEYOND_DOUBT = 40.0  # a fall in the log density past which no weight counts


def _terms(white: Array) -> Array:
    padded = np.vstack([np.ones(len(white)), white.T])
    first, second, third = np.array(list(combinations_with_replacement(range(len(padded)), 3))).T
    return np.asarray((padded[first] * padded[second] * padded[third]).T)


def near_peak(log_density: Function, centre: Array, factor: Array) -> Function:
    """Return a quicker function for the same log density, or itself if no cubic matches it.

    Points beyond those that the cubic was fitted to get the true density. One further out still
    is left without weight, if the density had vanished all round the sphere that it lies beyond.
    """
    from scipy.stats import qmc

    if (size := math.comb(centre.size + 3, 3)) > _MOST_TERMS:
        return log_density
    uniform = qmc.Sobol(centre.size, seed=0).random_base2(math.ceil(math.log2(2 * size + 16)))
    white = _SPREAD * special.ndtri(uniform.clip(1e-6, 1 - 1e-6))
    heights = log_density(centre + white @ factor.T)
    if not np.isfinite(heights).all():
        return log_density
    basis, triangle = np.linalg.qr(_terms(white))
    top = float(heights.max())
    projected = basis.T @ (heights - top)
    left_out = (heights - top - basis @ projected) / (1 - (basis * basis).sum(axis=1))
    radii = np.linalg.norm(white, axis=1)
    mass = np.exp(heights - top + (radii / _SPREAD) ** 2 / 2)
    if np.average(left_out**2, weights=mass) > _LARGEST_MISS**2:
        return log_density
    coefficients, whitening = np.linalg.solve(triangle, projected), np.linalg.inv(factor).T
    reach = math.sqrt(4 * _BEYOND_DOUBT)
    rim = log_density(centre + reach * np.vstack([factor.T, -factor.T]))
    horizon = reach if (rim < top - _BEYOND_DOUBT).all() else np.inf

    def quicker(points: Array) -> Array:
        own = (points.reshape(-1, centre.size) - centre) @ whitening
        radius, found = np.linalg.norm(own, axis=1), np.full(len(own), -np.inf)
        near, far = radius <= radii.max(), (radius > radii.max()) & (radius < horizon)
        found[near] = top + _terms(own[near]) @ coefficients
        if far.any():
            found[far] = log_density(points.reshape(own.shape)[far])
        return found.reshape(points.shape[:-1])

    return quicker
