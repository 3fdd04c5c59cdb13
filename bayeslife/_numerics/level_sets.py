"""The distribution of a function of the variables of a grid, free of sampling noise.

P(score <= level) is summed over the grid's lines. On each line the crossings of the level are
found by interpolation, and the mass up to them by Fourier integration, so the result is about
as accurate as the grid's total.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._numerics.grid import Grid
from bayeslife._numerics.newton import Function
from bayeslife._numerics.ops import quiet

_SMOOTH_ENOUGH = 3e-5
_UPSAMPLING = 4
_STENCIL = np.arange(-3, 5)
_POWERS = np.arange(_STENCIL.size)
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_STENCIL.astype(float), increasing=True)).T
_INFINITE = 700.0  # where an infinite score lies on the tamed scale


def _powers(fraction: Array) -> Array:
    return np.vander(fraction, _POWERS.size, increasing=True)


@dataclass(frozen=True)
class Lines:
    """The lines of a grid along one axis that hold any mass, and the mass along them."""

    axis: int
    held: Array
    mass: Array
    cumulative: Array
    parity: Array
    """For each other axis, the sign that alternates from line to line."""

    @classmethod
    def along(cls, grid: Grid, axis: int) -> Lines:
        size = grid.mass.shape[axis]
        mass = np.moveaxis(grid.mass, axis, -1).reshape(-1, size)
        held = np.flatnonzero(mass.sum(axis=1) > 1e-11 / len(mass))
        mass = mass[held]
        period = size + 1 - size % 2  # odd, so that no wave sits at the Nyquist frequency
        spectrum = np.fft.rfft(mass, period)
        spectrum[:, 1:] /= 2j * np.pi * np.arange(1, spectrum.shape[1]) / period
        mean, spectrum[:, 0] = spectrum[:, :1].real / period, 0.0
        waves = np.fft.irfft(spectrum, _UPSAMPLING * period) * _UPSAMPLING
        cumulative = waves - waves[:, :1] + mean * (np.arange(waves.shape[1]) / _UPSAMPLING)
        others = grid.mass.shape[:axis] + grid.mass.shape[axis + 1 :]
        parity = (
            [1.0 - 2 * (index % 2) for index in np.unravel_index(held, others)] if others else []
        )
        return cls(axis, held, mass, cumulative, np.reshape(parity, (len(others), held.size)))

    def mass_before(self, line: Array, position: Array) -> Array:
        """Return the mass on each line up to a position that may lie between nodes."""
        fine = position * _UPSAMPLING
        cell = fine.astype(int)
        return np.asarray(
            (_polynomials(self.cumulative, line, cell) * _powers(fine - cell)).sum(axis=1)
        )


def _polynomials(table: Array, line: Array, cell: Array) -> Array:
    """Return the coefficients of the polynomial through the nodes around each cell."""
    columns = np.minimum(np.maximum(cell[:, None] + _STENCIL, 0), table.shape[1] - 1)
    return np.asarray(table[line[:, None], columns] @ _TO_POLYNOMIAL)


class _Sweep:
    """The level sets of a tamed score, summed over the lines of one axis."""

    def __init__(self, grid: Grid, score: Function, values: Array, lines: Lines) -> None:
        self._grid, self._score, self._lines = grid, score, lines
        self._tamed = np.moveaxis(values, lines.axis, -1).reshape(-1, values.shape[lines.axis])[
            lines.held
        ]
        self._line_mass = lines.mass.sum(axis=1)

    def _crossings(self, line: Array, cell: Array, level: Array) -> Array:
        """Return the fraction of each cell at which the score passes its level."""
        before, after = self._tamed[line, cell], self._tamed[line, cell + 1]
        fraction = (level - before) / (after - before)
        polynomial = _polynomials(self._tamed, line, cell)
        slope = polynomial[:, 1:] * _POWERS[1:]
        for _ in range(3):
            powers = _powers(fraction)
            step = ((polynomial * powers).sum(axis=1) - level) / (slope * powers[:, :-1]).sum(
                axis=1
            )
            fraction = np.fmin(np.fmax(fraction - step, 0.0), 1.0)
        doubt = np.fmin(40 * np.abs(polynomial[:, -1] / (after - before)) + step * step, 1.0)
        doubt[np.maximum(np.abs(before), np.abs(after)) >= _INFINITE] = 1.0
        rough = doubt * self._lines.mass[line, cell] > 3e-6
        if rough.any():
            fraction[rough] = self._search(line[rough], cell[rough], level[rough])
        return np.asarray(fraction)

    def _search(self, line: Array, cell: Array, level: Array) -> Array:
        """Return crossings found from the score itself, where it is too rough to interpolate."""
        axis, shape = self._lines.axis, self._grid.mass.shape
        others = np.unravel_index(self._lines.held[line], shape[:axis] + shape[axis + 1 :] or (1,))
        index = np.column_stack([*others[:axis], cell, *others[axis : len(shape) - 1]]).astype(
            float
        )
        starts_below = self._tamed[line, cell] <= level
        fraction, width = np.zeros(line.size), 1.0
        for _ in range(7 if self._grid.error < 1e-6 else 4):  # no finer than the grid deserves
            width /= 8
            trial = np.repeat(index[:, None, :], 7, axis=1)
            trial[..., axis] += fraction[:, None] + width * np.arange(1, 8)
            below = self._score(self._grid.layout.place(trial)[0]) <= level[:, None]
            fraction += width * np.cumprod(below == starts_below[:, None], axis=1).sum(axis=1)
        return fraction + width / 2

    def cdf(self, levels: Array) -> Array:
        """Return the mass below each level, and the alternating sum that measures its error."""
        chunk = max(1, 4_000_000 // self._tamed.size)
        if levels.size > chunk:
            parts = np.split(levels, range(chunk, levels.size, chunk))
            return np.hstack([self.cdf(part) for part in parts])
        below = self._tamed <= levels[:, None, None]
        which, line, cell = np.nonzero(below[..., 1:] != below[..., :-1])
        mass = self._lines.mass_before(line, cell + self._crossings(line, cell, levels[which]))
        by_line = below[..., -1] * self._line_mass
        np.add.at(by_line, (which, line), np.where(below[which, line, cell], mass, -mass))
        total = np.minimum(np.maximum(by_line.sum(axis=1), 0.0), 1.0)
        return np.array([total, np.abs(by_line @ self._lines.parity.T).sum(axis=1)])

    def ppf(self, probabilities: Array, level: Array) -> Array:
        """Return the levels of probabilities, and their errors, by a bracketed secant method."""
        target, level, error = special.ndtri(probabilities), level.copy(), np.zeros(level.shape)
        low, high = np.full(level.shape, -_INFINITE - 1), np.full(level.shape, _INFINITE + 1)
        last_level, last_miss = np.full(level.shape, np.nan), np.full(level.shape, np.nan)
        active = np.arange(level.size)
        for attempt in range(100):
            here = level[active]
            mass, error[active] = self.cdf(here)
            miss = special.ndtri(mass) - target[active]
            low[active] = np.where(miss < 0, here, low[active])
            high[active] = np.where(miss < 0, high[active], here)
            slope = (miss - last_miss[active]) / (here - last_level[active]) if attempt else 7.0
            proposal = here - miss / slope
            inside = (proposal >= low[active]) & (proposal <= high[active]) & (slope < np.inf)
            inside &= attempt < 12 or attempt % 2 == 0
            halfway = np.sinh((np.arcsinh(low[active]) + np.arcsinh(high[active])) / 2)
            last_level[active], last_miss[active] = here, miss
            met = np.abs(miss) < 1e-6
            level[active] = np.where(inside, proposal, np.where(met, here, halfway))
            active = active[~met & (high[active] - low[active] > 1e-9)]
            if not active.size:
                break
        return np.array([level, error])


class LevelSets:
    """The CDF and quantiles of one score over a grid."""

    @quiet
    def __init__(self, grid: Grid, score: Function, values: Array, lines: dict[int, Lines]) -> None:
        """`values` is the score on the nodes; `lines` is a cache that scores share."""
        self._grid, self._score = grid, score
        noticeable = (grid.mass > 1e-9 / grid.mass.size) & ~np.isnan(values)
        order = np.argsort(values[noticeable])
        self._sorted, weights = values[noticeable][order], grid.mass[noticeable][order]
        self._rough_cdf = np.cumsum(weights) - weights / 2
        finite = np.abs(self._sorted) < 1e50
        self._centre, self._spread = 0.0, 1.0
        if finite.any():
            shares = np.cumsum(weights[finite])
            marks = np.searchsorted(shares, shares[-1] * np.array([0.1, 0.5, 0.9]))
            low, self._centre, high = self._sorted[finite][marks]
            self._spread = max(3 * (high - low), 1e-12 * (1 + abs(self._centre)))
        tamed = self._tame(values)
        # Lines that cross the level sets steeply make the sum over lines a smooth one.
        change = [
            (np.abs(np.diff(np.tanh(tamed), axis=a)) * np.delete(grid.mass, 0, axis=a)).sum()
            for a in range(tamed.ndim)
        ]
        self._axes = [int(axis) for axis in np.argsort(change)[::-1]]
        self._tamed, self._lines = tamed, lines
        self._sweeps: dict[int, _Sweep] = {}

    def _tame(self, values: Array) -> Array:
        """Return scores on an arcsinh scale, where even a very long tail interpolates well."""
        return np.asarray(
            np.fmax(
                np.fmin(np.arcsinh((values - self._centre) / self._spread), _INFINITE), -_INFINITE
            )
        )

    def _sweep(self, axis: int) -> _Sweep:
        if axis not in self._lines:
            self._lines[axis] = Lines.along(self._grid, axis)
        if axis not in self._sweeps:
            self._sweeps[axis] = _Sweep(
                self._grid,
                lambda points: self._tame(self._score(points)),
                self._tamed,
                self._lines[axis],
            )
        return self._sweeps[axis]

    def _on_best_axis(self, solve: Callable[[_Sweep, Array], Array], size: int) -> Array:
        """Return each result from the first axis whose error is small, or else from the best."""
        result, error = np.zeros(size), np.full(size, np.inf)
        for axis in self._axes:
            which = np.flatnonzero(error > _SMOOTH_ENOUGH)
            if which.size:
                found, own_error = solve(self._sweep(axis), which)
                better = ~(own_error >= error[which])
                result[which[better]], error[which[better]] = found[better], own_error[better]
        return result

    @quiet
    def cdf(self, scores: Array) -> Array:
        """Return the probability that the score is at most each of `scores`."""
        levels = self._tame(scores)
        mass = self._on_best_axis(lambda sweep, which: sweep.cdf(levels[which]), scores.size)
        return np.where(np.isposinf(scores), 1.0, mass)

    @quiet
    def ppf(self, probabilities: Array) -> Array:
        """Return the score's quantiles."""
        if self._sorted[0] == self._sorted[-1]:
            return np.full(probabilities.shape, self._sorted[0])
        start = np.interp(probabilities, self._rough_cdf, self._tame(self._sorted))
        level = self._on_best_axis(
            lambda sweep, which: sweep.ppf(probabilities[which], start[which]), start.size
        )
        quantiles = self._centre + self._spread * np.sinh(level)
        return np.where(np.abs(level) > _INFINITE - 1e-3, np.copysign(np.inf, level), quantiles)
