"""The posterior by adaptive integration."""

from __future__ import annotations

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from bayeslife._answers.nodes import Nodes
from bayeslife._answers.posterior import Posterior, Sampling, ScoreMarginal
from bayeslife._answers.quantity import Quantity
from bayeslife._arguments import Array
from bayeslife._families.distribution import Theta
from bayeslife._families.mean_life import SummedMeans
from bayeslife._model.log_density import LogDensity
from bayeslife._model.tail_probes import Tilt
from bayeslife._numerics.grid import Grid, dense_nodes, draw, integrate, sobol, spread
from bayeslife._numerics.level_sets import LevelSets, Lines
from bayeslife._numerics.newton import maximise
from bayeslife._numerics.ops import log_sum_exp, quiet

LARGEST_ERROR = 1e-3
"""In any probability; a grid that cannot do better fails its check."""
MOST_AXES = 3
_MOST_ROWS = (5_000_000, 100_000, 3_000)  # by the number of axes; beyond, sampling is quicker
_UNWIELDY_NODES = 1_000_000
_SKETCHED = 2**14
_NEGLIGIBLE = -28.0
_TILT_COST = 150  # in rows: a quantile or a mean can take a search of its own
_grids: WeakKeyDictionary[LogDensity, Grid] = (
    WeakKeyDictionary()
)  # checks, plots and moments share one


def obstacle(target: LogDensity) -> str | None:
    """Return why quadrature cannot take a model, or None if it can."""
    if len(target.axes) > MOST_AXES:
        return (
            f"quadrature takes up to {MOST_AXES} free parameters, and this model has "
            f"{len(target.axes)}"
        )
    return None


def too_slow(target: LogDensity) -> bool:
    """Return whether sampling would be much quicker than a grid, in the fit or in its answers."""
    spec, family, predictor = target.spec, target.spec.family, target.spec.predictor
    # A part that may be idle, or a shape that trades off against steps of stress, gives thin arms.
    unlabelled = len(family.structure.leaves()) > 1 and not family.structure.causes
    has_arms = unlabelled or spec.ordered_parameters or (predictor and predictor.stepped)
    on_hazard = predictor is not None and predictor.on_hazard
    means_are_integrals = isinstance(family, SummedMeans) and (on_hazard or not family.scale)
    costly_answers = means_are_integrals or target.has_whole_histories
    if len(target.axes) == MOST_AXES and (has_arms or costly_answers):
        return True
    return target.rows > _MOST_ROWS[len(target.axes) - 1]


def _limit_grid_size(target: LogDensity) -> bool:
    """Return whether to keep the grid small, since every later answer pays for each node."""
    return len(target.axes) == MOST_AXES and len(target.spec.family.parameters) >= MOST_AXES


class GridPosterior(Posterior):
    """A posterior on an adaptive grid of up to three axes."""

    method = "quadrature"

    def __init__(self, target: LogDensity, sampling: Sampling, grid: Grid) -> None:
        super().__init__(target, sampling)
        self.grid, self.log_total = grid, grid.log_total
        self.lines: dict[int, Lines] = {}
        self._dense: dict[int, Nodes] = {}

    @property
    def error(self) -> float:
        return self.grid.error

    @property
    def unwieldy(self) -> bool:
        """True if the grid came out so fine that each answer would take many seconds."""
        return _limit_grid_size(self.target) and self.grid.mass.size > _UNWIELDY_NODES

    @cached_property
    def theta(self) -> Theta:
        return self.target.theta(self.grid.points)

    def _draw(self, rng: np.random.Generator) -> Theta:
        shape = self.sampling.chains, self.sampling.draws
        points = draw(self.grid, self.target.log_density, shape[0] * shape[1], rng)
        return self.target.theta(points.reshape(*shape, -1))

    @property
    def own_points(self) -> Theta:
        return self.theta

    @cached_property
    def sketch(self) -> Nodes | None:
        return self.evenly_spread() if self.grid.mass.ndim == MOST_AXES else None

    @quiet
    def through_the_mass(self, uniform: Array) -> tuple[Array, Array]:
        """Return points of the unit cube as points of the posterior, and their log weights."""
        points, log_volume = spread(self.grid, uniform)
        return points, self.target.log_density(points) + log_volume

    def evenly_spread(self) -> Nodes:
        points, log_weight = self.through_the_mass(sobol(self.grid.mass.ndim, _SKETCHED))
        return Nodes(self.target.theta(points), log_weight - log_sum_exp(log_weight))

    def marginal(self, quantity: Quantity) -> ScoreMarginal:
        return _GridMarginal(self, quantity)

    def _nodes(self, grid: Grid, log_total: float) -> Nodes:
        held = grid.log_mass > _NEGLIGIBLE
        return Nodes(self.target.theta(grid.points[held]), grid.log_mass[held] + log_total)

    @quiet
    def nodes(self, at_least: int = 0) -> Nodes:
        if at_least not in self._dense:
            points, log_weight = dense_nodes(self.grid, self.target.log_density, at_least)
            self._dense[at_least] = Nodes(self.target.theta(points), log_weight)
        return self._dense[at_least]

    @quiet
    def tilted_nodes(self, tilt: Tilt, cover: Array) -> Nodes | None:
        """Return nodes for the posterior times a function: on this grid, or on a new one."""
        grid, target = self.grid, self.target
        log_mass = np.where(grid.log_mass > -1e250, grid.log_mass + tilt(self.theta), -np.inf)
        if not np.isfinite(peak := np.nanmax(log_mass)):
            return Nodes(target.theta(target.mode[None]), np.array([peak]))
        tilted = Grid.weigh(grid.layout, grid.points, log_mass)
        marks = grid.layout.position_of(cover)[:, :-1]
        covered = ((marks >= grid.layout.low[:-1]) & (marks <= grid.layout.high[:-1])).all()
        good_enough = 2e-5 if grid.mass.ndim < MOST_AXES else 5e-4  # a new grid then takes seconds
        if covered and tilted.error < max(good_enough, 10 * grid.error):
            return self._nodes(tilted, tilted.log_total)

        def log_density(points: Array) -> Array:
            product = target.log_density(points) + tilt(target.theta(points))
            return np.where(np.isnan(product), -np.inf, product)

        peaks = maximise(log_density, np.vstack([cover[:1], target.mode]))
        own = LogDensity(target.spec, target.blocks, target.numbers, peaks)
        tilted = integrate(
            log_density,
            own.mode,
            own.factor,
            cover,
            target.rows + _TILT_COST,
            limit_size=_limit_grid_size(target),
        )
        return (
            self._nodes(tilted, tilted.log_total - grid.log_total)
            if tilted.error < 10 * LARGEST_ERROR
            else None
        )


class _GridMarginal(ScoreMarginal):
    """A quantity's marginal, from the mass within its level sets on the grid."""

    posterior: GridPosterior

    @cached_property
    def _level_sets(self) -> LevelSets:
        posterior, score = self.posterior, self.quantity.score
        return LevelSets(
            posterior.grid,
            lambda points: score(posterior.target.theta(points)),
            self.scores(posterior.theta),
            posterior.lines,
        )

    @cached_property
    def _found(self) -> dict[float, float]:
        return {}

    def score_cdf(self, scores: Array) -> Array:
        return self._level_sets.cdf(scores)

    def score_ppf(self, probabilities: Array) -> Array:
        asked = probabilities.tolist()
        if new := [p for p in dict.fromkeys(asked) if p not in self._found]:
            self._found.update(zip(new, self._level_sets.ppf(np.array(new)).tolist(), strict=True))
        return np.array([self._found[p] for p in asked])


def solve(target: LogDensity, sampling: Sampling) -> GridPosterior:
    if target not in _grids:
        _grids[target] = _integrate(target)
    return GridPosterior(target, sampling, _grids[target])


def _integrate(target: LogDensity) -> Grid:
    assert target.peaks is not None
    noticeable = target.peaks.value > target.peaks.value[0] - 25
    cover = target.peaks.point[
        noticeable & (target.peaks.converged | (np.arange(noticeable.size) == 0))
    ]
    return integrate(
        target.log_density,
        target.mode,
        target.factor,
        cover,
        target.rows + 1,
        limit_size=_limit_grid_size(target),
    )
