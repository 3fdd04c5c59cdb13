"""Adaptive integration of a density of up to three variables.

The density is whitened at its mode and each axis stretched by sinh, which turns heavy tails
into light ones. On such an axis the trapezoid rule converges exponentially, and the alternating
sum of the masses along it (their Nyquist amplitude) measures what is left. Where a ridge bends
away from the axes, each line of the last axis is centred and scaled on its own.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from bayeslife._arguments import Array
from bayeslife._numerics.newton import Function
from bayeslife._numerics.ops import log_sum_exp, quiet

_STRETCH = 3.0
_TOLERANCE = 1e-6
_COSTLY_TOLERANCE = 1e-4
_RIDGE_IS_FOUND = 0.02  # a grid of limited size keeps its ridge at a smaller error than this
_EDGE_MASS = 1e-11
_FARTHEST = 60.0
_MOST_NODES = 2_500_000
_MOST_WORK = 5e7  # nodes times rows in one grid: a few seconds


def _stretch(position: Array) -> tuple[Array, Array]:
    """Return the sinh stretch of evenly spaced positions, and the log of its slope."""
    rise = np.sinh(position / _STRETCH)
    return _STRETCH * rise, np.log(1 + rise * rise) / 2


@dataclass(frozen=True)
class Layout:
    """The positions of a grid's nodes."""

    centre: Array
    factor: Array
    """Lower triangular; takes whitened to true coordinates."""
    low: Array
    high: Array
    step: Array
    ridge: Array | None = None
    """Shift and log width of each line of the last axis."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(size) + 1 for size in np.ceil((self.high - self.low) / self.step - 1e-9))

    def indices(self) -> Array:
        return np.moveaxis(np.indices(self.shape, dtype=float), 0, -1)

    def place(self, index: Array, *, on_nodes: bool = False) -> tuple[Array, Array]:
        """Return the points at node indices, whole or not, and the log volume of a node there."""
        white, log_slope = _stretch(self.low + index * self.step)
        log_volume = log_slope.sum(axis=-1) + np.log(self.step * np.diag(self.factor)).sum()
        if self.ridge is not None:
            shift, log_width = self.ridge[..., None] if on_nodes else self._ridge_at(index)
            white[..., -1] = shift + np.exp(log_width) * white[..., -1]
            log_volume = log_volume + log_width
        return self.centre + white @ self.factor.T, log_volume

    def _ridge_at(self, index: Array) -> list[Array]:
        from scipy.ndimage import map_coordinates

        assert self.ridge is not None
        outer = np.moveaxis(index[..., :-1], -1, 0)
        return [map_coordinates(part, outer, order=3, mode="nearest") for part in self.ridge]

    def with_ridge_of(self, other: Layout) -> Layout:
        """Return this layout with another's ridge, interpolated to its own lines."""
        lines = self.low + self.indices()[..., 0, :] * self.step
        return replace(self, ridge=np.stack(other._ridge_at((lines - other.low) / other.step)))

    def position_of(self, points: Array) -> Array:
        """Return the positions of points on the stretched axes, ignoring any ridge."""
        white = np.linalg.solve(self.factor, (points - self.centre).T).T
        return np.asarray(_STRETCH * np.arcsinh(white / _STRETCH))


@dataclass(frozen=True)
class Grid:
    """A density evaluated on the nodes of a layout."""

    layout: Layout
    points: Array
    log_mass: Array
    """Log of each node's share of the whole."""
    log_total: float

    @classmethod
    def weigh(cls, layout: Layout, points: Array, log_mass: Array) -> Grid:
        """Return the grid whose nodes have these log masses, normalised to sum to 1."""
        log_mass = np.where(np.isnan(log_mass), -np.inf, log_mass)
        log_total = float(log_sum_exp(log_mass))
        return cls(layout, points, log_mass - log_total, log_total)

    @cached_property
    def mass(self) -> Array:
        return np.asarray(np.exp(self.log_mass))

    @cached_property
    def marginals(self) -> list[Array]:
        axes = range(self.mass.ndim)
        return [self.mass.sum(axis=tuple(b for b in axes if b != a)) for a in axes]

    @cached_property
    def axis_errors(self) -> Array:
        """The integration error due to each axis's step, from the masses' Nyquist amplitude."""
        errors = []
        for axis, size in enumerate(self.mass.shape):
            # A second, slightly slower wave catches an amplitude that the first misses by phase.
            turns = np.arange(size) * np.pi
            lines = np.moveaxis(self.mass, axis, -1)
            nyquist = np.abs(lines @ np.cos(turns)).sum()
            nearby = np.hypot(lines @ np.cos(0.93 * turns), lines @ np.sin(0.93 * turns)).sum()
            errors.append(max(nyquist, nearby / 5))
        return np.array(errors)

    @cached_property
    def error(self) -> float:
        """An estimate of the largest error in any probability."""
        edges = sum(marginal[0] + marginal[-1] for marginal in self.marginals)
        error = float(self.axis_errors.sum() + edges)
        return error if np.isfinite(error) else np.inf


def _follow_ridge(log_density: Function, layout: Layout) -> Array:
    """Return each line's own mean and log standard deviation, by recentring until they settle."""
    outer_shape = layout.shape[:-1]
    index = np.indices(outer_shape).reshape(len(outer_shape), -1).T
    outer, _ = _stretch(layout.low[:-1] + index * layout.step[:-1])
    pilot, log_slope = _stretch(np.arange(-8.4, 8.5, 0.6))
    shift, log_width = np.zeros(len(outer)), np.zeros(len(outer))
    active, log_line = np.arange(len(outer)), np.zeros(len(outer))
    for attempt in range(20):
        white = np.empty((active.size, pilot.size, len(layout.centre)))
        white[..., :-1] = outer[active, None, :]
        white[..., -1] = shift[active, None] + np.outer(np.exp(log_width[active]), pilot)
        log_mass = log_density(layout.centre + white @ layout.factor.T) + log_slope
        total = log_sum_exp(log_mass, axis=1)
        share = np.exp(log_mass - total[:, None])
        mean = np.nan_to_num(share @ pilot)
        deviation = np.sqrt((share * (pilot - mean[:, None]) ** 2).sum(axis=1))
        # A line whose mass sits on one node zooms in there, unless that node is at the edge.
        growth = np.log(np.nan_to_num(np.fmax(deviation, 0.15 * np.abs(mean)).clip(0.3), nan=3.0))
        log_line[active] = total + log_width[active]
        shift[active] += np.exp(log_width[active]) * mean
        log_width[active] += growth
        settled = np.abs(mean) + np.abs(growth) < 0.5  # so that the line's mass is known
        matters = (log_line[active] > log_line.max() - 40) | ((attempt < 5) & ~settled)
        active = active[matters & (np.abs(mean) + np.abs(growth) > 1e-4)]
        if not active.size:
            break
    return np.stack([shift, log_width]).reshape(2, *outer_shape)


def _evaluate(log_density: Function, layout: Layout, follow: bool) -> Grid:
    """Return the density on a layout, which is widened until no mass lies at its edges.

    With `follow`, each line of the last axis is centred on the density's ridge.
    """
    while True:
        if layout.ridge is not None and layout.ridge.shape[1:] != layout.shape[:-1]:
            follow = True  # it has been widened
        if follow:
            layout = replace(layout, ridge=_follow_ridge(log_density, layout))
        points, log_volume = layout.place(layout.indices(), on_nodes=True)
        grid = Grid.weigh(layout, points, log_density(points) + log_volume)
        at_edge = (
            np.array([[m[0], m[-1]] for m in grid.marginals]) / layout.step[:, None] > _EDGE_MASS
        )
        reach = np.column_stack([-layout.low, layout.high])
        growth = np.where(at_edge & (reach < _FARTHEST), np.maximum(2.0, 0.3 * reach), 0.0)
        layout = replace(layout, low=layout.low - growth[:, 0], high=layout.high + growth[:, 1])
        if not growth.any() or math.prod(layout.shape) > _MOST_NODES:
            return grid


def _finer(grid: Grid, tolerance: float) -> Layout:
    """Return a layout without the empty margins, and with a shorter step where it is needed."""
    layout = grid.layout
    held = [
        np.flatnonzero(m > _EDGE_MASS * h / 100)
        for m, h in zip(grid.marginals, layout.step, strict=True)
    ]
    low = layout.low + np.array([max(h[0] - 1, 0) for h in held]) * layout.step
    high = np.minimum(layout.high, layout.low + np.array([h[-1] + 1 for h in held]) * layout.step)
    errors = grid.axis_errors
    coarse = errors > max(tolerance / (errors.size + 1), errors.max() / 100)
    ratio = np.where(coarse, np.where(errors > 1e-3, 1.9, 1.45), 1.0)
    return replace(
        layout, low=low, high=high, step=np.minimum(layout.step / ratio, (high - low) / 16)
    )


def _refine(log_density: Function, grid: Grid, cheap_nodes: float, most_nodes: float) -> Grid:
    """Return a grid refined until it meets the tolerance or its limit on nodes."""
    while _TOLERANCE < grid.error < np.inf and grid.axis_errors.max() > _TOLERANCE / 4:
        layout = _finer(grid, _TOLERANCE)
        nodes = math.prod(layout.shape)
        if nodes > most_nodes or (nodes > cheap_nodes and grid.error < _COSTLY_TOLERANCE):
            break
        follow = layout.ridge is not None
        if follow and not cheap_nodes and grid.error < _RIDGE_IS_FOUND:
            layout, follow = layout.with_ridge_of(grid.layout), False
        grid = _evaluate(log_density, layout, follow)
    return grid


@quiet
def integrate(
    log_density: Function,
    centre: Array,
    factor: Array,
    cover: Array,
    cost: int,
    *,
    limit_size: bool = False,
) -> Grid:
    """Return a grid fitted to a density, which reaches at least the points in `cover`.

    `cost` is the work of one evaluation, and limits how far a hard case is refined. With
    `limit_size`, refining stops at the looser tolerance of a costly density.

    `cost` is the work of one evaluation; it limits how far a hard case is refined. A `limit_size`
    grid stops at the tolerance of a costly one.
    """
    size = len(centre)
    step = np.full(size, (0.1, 0.4, 0.5)[size - 1])
    layout = Layout(centre, factor, np.full(size, -7.2), np.full(size, 7.2), step)
    marks = layout.position_of(cover).clip(-_FARTHEST, _FARTHEST)
    layout = replace(
        layout,
        low=np.minimum(layout.low, marks.min(axis=0) - 2),
        high=np.maximum(layout.high, marks.max(axis=0) + 2),
    )
    cheap_nodes = 0 if limit_size else min(2e7 / cost, 300_000)
    most_nodes = min(max(_MOST_WORK / cost, 100_000), _MOST_NODES) if size > 1 else 100_000
    grid = _evaluate(log_density, layout, follow=False)
    if size > 1:
        trial_nodes = 20_000 if size == 2 else 150_000
        grid = _refine(log_density, grid, cheap_nodes, trial_nodes)
        if grid.error > _COSTLY_TOLERANCE:
            bent = _evaluate(log_density, layout, follow=True)
            bent = _refine(log_density, bent, cheap_nodes, trial_nodes)
            grid = min(grid, bent, key=lambda candidate: candidate.error)
    return _refine(log_density, grid, cheap_nodes, most_nodes)


@quiet
def draw(grid: Grid, log_density: Function, count: int, rng: np.random.Generator) -> Array:
    """Return independent draws, by rejection from the highest corner of each cell."""
    ceiling = grid.mass
    for axis in range(ceiling.ndim):
        lines = np.moveaxis(ceiling, axis, 0)
        ceiling = np.moveaxis(np.maximum(lines[1:], lines[:-1]), 0, axis)
    ceiling = 1.2 * ceiling  # a peak inside a cell rises a little above its corners
    cumulative = np.cumsum(ceiling)
    kept: list[Array] = []
    while (missing := count - sum(map(len, kept))) > 0:
        proposals = min(int(1.1 * missing * cumulative[-1]) + 16, 1_000_000)
        cells = np.searchsorted(cumulative, rng.random(proposals) * cumulative[-1])
        corner = np.column_stack(np.unravel_index(cells, ceiling.shape))
        points, log_volume = grid.layout.place(corner + rng.random(corner.shape))
        mass = np.exp(log_density(points) + log_volume - grid.log_total)
        kept.append(points[rng.random(proposals) * ceiling.ravel()[cells] < mass])
    return np.concatenate(kept)[:count]


@lru_cache(maxsize=3)
def sobol(size: int, count: int) -> Array:
    """Return `count` Sobol points in the unit cube of `size` dimensions, the same at every call."""
    from scipy.stats import qmc

    return np.asfortranarray(qmc.Sobol(size, seed=np.random.default_rng(0)).random(count))


def spread(grid: Grid, uniform: Array) -> tuple[Array, Array]:
    """Take points of the unit cube to where the grid has its mass; also the log volume of each.

    Axis by axis, the mass is taken to be straight between nodes, given the nearest node so far.
    """
    count, size = uniform.shape
    index = np.zeros(uniform.shape, order="F")  # NumPy is slow along a short last axis
    log_chance, line = np.zeros(count), np.zeros(count, int)
    mass = grid.mass + 1e-13 * grid.mass.max()
    for axis, length in enumerate(mass.shape):
        table = mass.sum(axis=tuple(range(axis + 1, size))).reshape(-1, length)
        cells = (table[:, 1:] + table[:, :-1]) / 2
        table, cells = (part / cells.sum(axis=1, keepdims=True) for part in (table, cells))
        before = np.cumsum(cells, axis=1) - cells
        marks = (before + np.arange(len(table))[:, None]).ravel()
        cell = np.searchsorted(marks, line + uniform[:, axis], "right") - 1 - line * (length - 1)
        cell = cell.clip(0, length - 2)
        left = uniform[:, axis] - before.take(line * (length - 1) + cell)
        low, high = (table.take(line * length + cell + side) for side in (0, 1))
        height = np.sqrt(np.maximum(low * low + 2 * (high - low) * left, 0.0))
        index[:, axis] = cell + (2 * left / (low + height)).clip(0, 1)
        log_chance += np.log(np.maximum(height, np.minimum(low, high)))
        line = line * length + np.round(index[:, axis]).astype(int)
    points, log_volume = grid.layout.place(index)
    return points, log_volume - log_chance


def dense_nodes(grid: Grid, log_density: Function, at_least: int) -> tuple[Array, Array]:
    """Return at least so many points, with log weights, from evenly shifted copies of the grid."""
    held = grid.mass > 1e-8 / grid.mass.size**0.5
    points, log_mass = grid.points[held], grid.log_mass[held]
    copies = -(-at_least // len(points))
    if copies > 1:
        strides = np.array([1 / copies, (5**0.5 - 1) / 2, 2**0.5 - 1])[: grid.mass.ndim]
        shifts = (np.arange(copies)[:, None] + 0.5) * strides % 1 - 0.5
        points, log_volume = grid.layout.place(
            np.concatenate(np.argwhere(held) + shifts[:, None, :])
        )
        log_mass = log_density(points) + log_volume
    return points, log_mass - log_sum_exp(log_mass)
