"""Quantiles of many mixtures at once, and distribution functions from evenly spaced masses."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from bayeslife._arguments import Array

FINER = 4
_STEPS = 25
_TOLERANCE = 1e-4  # in probits, before a last step of Newton's


@cache
def _sinc_tables(size: int) -> tuple[Array, Array]:
    gaps = np.arange((size - 1) * FINER + 1) / FINER - np.arange(size)[:, None]
    return 0.5 + special.sici(np.pi * gaps)[0] / np.pi, np.sinc(gaps)


class Tabulated:
    """Smooth distributions, each from its masses at 0, 1, 2... on the last axis."""

    def __init__(self, masses: Array) -> None:
        rising, density = _sinc_tables(masses.shape[-1])
        self._shape, self._last = masses.shape[:-1], rising.shape[1] - 1
        flat = masses.reshape(-1, masses.shape[-1])
        self._cdf, self._slope = (flat @ rising).ravel(), (flat @ density).ravel() / FINER
        self._first = np.arange(len(flat)).reshape(self._shape) * (self._last + 1)

    def __call__(self, places: Array, rows: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Return the distribution function and the density, by cubic Hermite interpolation."""
        fine = np.nan_to_num(places * FINER).clip(0, self._last - 1e-9)
        whole = fine.astype(int)
        part, index = fine - whole, self._first[rows] + whole
        low, rise = self._cdf[index], self._cdf[index + 1] - self._cdf[index]
        first, second = self._slope[index], self._slope[index + 1]
        cubic = first + second - 2 * rise
        square = rise - first - cubic
        value = low + part * (first + part * (square + part * cubic))
        return value, (first + part * (2 * square + 3 * part * cubic)) * FINER

    def ppf(self, probabilities: Array) -> Array:
        """Return quantiles as (probabilities, distributions), for a single leading axis."""
        table, wanted = self._cdf.reshape(-1, self._last + 1), probabilities[:, None]
        places = ((table < wanted[..., None]).sum(axis=-1) - 0.5) / FINER
        for _ in range(3):
            value, slope = self(places)
            places = places - ((value - wanted) / slope).clip(-0.5, 0.5)
        return np.asarray(places)


def mixture_quantiles(
    parts: Callable[[Array, Array], tuple[Array, Array]],
    weight: Array,
    wanted: Array,
    start: Array,
    unit: Array,
) -> tuple[Array, Array]:
    """Return each mixture's quantile, and its error as judged from every other part alone.

    `parts` takes some problems' values and indices, and gives their parts' distribution functions
    and densities; `weight` is (problems, parts). The error is infinite where no root was found.
    """
    value, error = start.copy(), np.full(start.shape, np.inf)
    low, high = np.full(start.shape, -np.inf), np.full(start.shape, np.inf)
    signs, aim = (-1.0) ** np.arange(weight.shape[1]), special.ndtri(wanted)
    active, reach = np.flatnonzero(np.isfinite(start + unit)), 2 * unit
    for _ in range(_STEPS):
        here, own = value[active], weight[active]
        below, density = parts(here, active)
        probit = special.ndtri((share := own * below).sum(axis=1).clip(1e-15, 1 - 1e-15))
        miss, slope = probit - aim[active], (own * density).sum(axis=1)
        low[active] = np.where(miss < 0, here, low[active])
        high[active] = np.where(miss < 0, high[active], here)
        step = (
            miss * np.exp(-probit * probit / 2) / (np.sqrt(2 * np.pi) * np.maximum(slope, 1e-300))
        )
        trial = here - step.clip(-reach[active], reach[active])
        inside, done = (trial >= low[active]) & (trial <= high[active]), abs(miss) < _TOLERANCE
        value[active] = np.where(inside, trial, (low[active] + high[active]) / 2)
        error[active[done]] = np.abs((share[done] - wanted[active[done], None] * own[done]) @ signs)
        reach[active] *= 2
        if not (active := active[~done & np.isfinite(miss)]).size:
            break
    return value, error
