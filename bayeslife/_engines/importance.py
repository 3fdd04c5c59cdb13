"""The posterior as weighted points, with no compiling and no limit of three parameters."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from bayeslife._answers.conditional import some
from bayeslife._answers.nodes import Nodes, RankedScores
from bayeslife._answers.posterior import Posterior, Sampling, ScoreMarginal
from bayeslife._answers.quantity import Quantity
from bayeslife._arguments import Array
from bayeslife._engines import collapsed
from bayeslife._families.distribution import Theta
from bayeslife._model.log_density import LogDensity
from bayeslife._model.tail_probes import Tilt
from bayeslife._numerics.importance import (
    FOR_ARMS,
    FOR_ONE_PEAK,
    Effort,
    importance_sample,
    profile_parts,
    rough_sample,
)
from bayeslife._numerics.newton import Function, maximise
from bayeslife._numerics.ops import quiet
from bayeslife._numerics.student_mixture import Part, Sample, laplace_part
from bayeslife._numerics.surrogate import near_peak

LARGEST_K = 0.7
LEAST_SIZE = 1000
MOST_WORK = 1e9  # points times rows: about ten seconds
_MOST_AXES = 60
_MOST_POINTS = 2**17
_SKETCHED = 16_000
_MANY_ROWS = 3000
_UNKNOWN_WIDTH = 0.2
_ROUGH_SIZE = 500  # effective points, which place a 95% limit to 3% of the interval's width
_LEAST_EFFECTIVE_SHARE = 0.02
_MOST_TILTED_AXES, _MOST_TILTED_ROWS = 8, 1000
_solved: WeakKeyDictionary[LogDensity, dict[Sampling, Sample]] = WeakKeyDictionary()


def obstacle(target: LogDensity) -> str | None:
    """Return why importance sampling cannot take a model, or None if it can."""
    if target.spec.n_groups:
        return collapsed.obstacle(target)
    if len(target.axes) > _MOST_AXES:
        return f"importance sampling takes up to {_MOST_AXES} free parameters"
    return None


def too_slow(target: LogDensity) -> bool:
    """Return whether NUTS is quicker. It never is for whole histories, which it cannot condense."""
    if target.spec.n_groups:
        return target.rows > collapsed.QUICK_ROWS
    return target.rows * 10_000 > MOST_WORK and not target.has_whole_histories


@quiet
def tilted(nodes: Nodes, tilt: Tilt) -> Nodes | None:
    """Return the nodes weighted by a function, or None if a handful would decide the mean."""
    log_weight = nodes.log_weight + tilt(nodes.theta)
    weight = np.exp(log_weight - log_weight.max())
    enough = weight.sum() ** 2 / (weight @ weight) > _LEAST_EFFECTIVE_SHARE / (
        nodes.weight @ nodes.weight
    )
    return Nodes(nodes.theta, log_weight) if enough or np.isinf(log_weight.max()) else None


@quiet
def weighed_anew(target: LogDensity, tilt: Tilt, cover: Array, whole: Sample) -> Nodes | None:
    """Return new points for the posterior times a function whose mass lies out in a tail."""
    if (
        target.spec.n_groups
        or len(target.axes) > _MOST_TILTED_AXES
        or target.rows > _MOST_TILTED_ROWS
    ):
        return None

    def log_density(points: Array) -> Array:
        product = target.log_density(points) + tilt(target.theta(points))
        return np.where(product < np.inf, product, -np.inf)

    starts = np.vstack([cover[:2], target.mode])
    if whole.points.shape[1]:
        heaviest = np.nan_to_num(whole.log_weight + tilt(target.theta(whole.points)), nan=-np.inf)
        starts = np.vstack([starts, whole.points[np.argsort(heaviest)[-2:]]])
    own = replace(target, peaks=maximise(log_density, starts, iterations=40))
    parts = [Part(0.3, target.mode, target.factor), *_laplace_parts(own)]
    sample = importance_sample(log_density, parts, 300, 8192, np.random.default_rng(0), FOR_ARMS)
    if not sample.effective_size > 100:
        return None
    held = sample.log_weight > -40
    return Nodes(
        target.theta(sample.points[held]),
        sample.log_weight[held] + sample.log_total - whole.log_total,
    )


class WeightedPosterior(Posterior):
    """A posterior as the points of adaptive importance sampling, with their weights."""

    method = "importance"

    def __init__(self, target: LogDensity, sampling: Sampling, sample: Sample) -> None:
        super().__init__(target, sampling)
        self.sample, self.log_total = sample, sample.log_total

    @property
    def effective_size(self) -> float:
        return max(self.sample.effective_size, 1.0)

    @property
    def sound(self) -> bool:
        return self.sample.effective_size >= LEAST_SIZE and self.sample.pareto_k <= LARGEST_K

    @cached_property
    def theta(self) -> Theta:
        """The linked parameters at each of the sample's points."""
        return self.target.theta(self.sample.points)

    @cached_property
    def _nodes(self) -> Nodes:
        held = ~(self.sample.log_weight < -40)
        return Nodes(some(self.theta, held), self.sample.log_weight[held])

    def nodes(self, at_least: int = 0) -> Nodes:
        return self._nodes

    @property
    def own_points(self) -> Theta:
        return self._nodes.theta

    @cached_property
    def sketch(self) -> Nodes | None:
        return self._nodes.thinned(_SKETCHED) if self._nodes.weight.size > 2 * _SKETCHED else None

    def _draw(self, rng: np.random.Generator) -> Theta:
        """Return draws by systematic resampling, which repeats as few points as can be."""
        shape = self.sampling.chains, self.sampling.draws
        marks = (np.arange(shape[0] * shape[1]) + rng.random()) / (shape[0] * shape[1])
        order = rng.permutation(self._nodes.log_weight.size)
        picks = order[np.searchsorted(np.cumsum(self._nodes.weight[order])[:-1], marks)]
        picks = rng.permutation(picks).reshape(shape)
        return {name: value[picks] for name, value in self._nodes.theta.items()}

    def marginal(self, quantity: Quantity) -> ScoreMarginal:
        return _WeightedMarginal(self, quantity)

    def tilted_nodes(self, tilt: Tilt, cover: Array) -> Nodes | None:
        return tilted(self._nodes, tilt) or weighed_anew(self.target, tilt, cover, self.sample)


def restored(
    target: LogDensity, sampling: Sampling, theta: Theta, log_ratio: Array
) -> WeightedPosterior:
    """Return a posterior from its saved points, since adapting anew could give other points."""
    points = target.points_near({name: value[:, 0] for name, value in theta.items()})
    posterior = WeightedPosterior(target, sampling, Sample(points, log_ratio, log_ratio))
    posterior.theta = theta
    return posterior


class _WeightedMarginal(ScoreMarginal):
    @cached_property
    def _ranked(self) -> RankedScores:
        nodes = self.posterior.nodes(_MOST_POINTS)
        return RankedScores.ranking(self.scores(nodes.theta), nodes.weight)

    def score_cdf(self, scores: Array) -> Array:
        return self._ranked.cdf(scores)

    def score_ppf(self, probabilities: Array) -> Array:
        return self._ranked.ppf(probabilities)


def _laplace_parts(target: LogDensity) -> list[Part]:
    """Return a first proposal: a part at each mode found, and more along any plateau."""
    peaks = target.peaks
    assert peaks is not None
    parts = [Part(1.0, target.mode, target.factor)]
    if target.spec.predictor and not peaks.converged[0]:  # a jump or a kink spoils the curvature
        widths = np.linalg.norm(target.factor, axis=1).clip(_UNKNOWN_WIDTH, None)
        parts = [Part(1.0, target.mode, np.diag(widths))]
    for point, value, hessian, found in list(zip(*vars(peaks).values(), strict=True))[1:]:
        if (
            found
            and value > peaks.value[0] - 12
            and all(p.distances(point[None])[0] > 4 for p in parts)
        ):
            parts.append(laplace_part(point, hessian, 0.3))
    for name in target.spec.family.search.plateaus:
        if name in target.axes and len(target.axes) > 1:
            parts += profile_parts(target.log_density, parts[0], target.axes.index(name))
    return parts


def _quickest(target: LogDensity, parts: list[Part]) -> Function:
    """Return the log density; with many rows and one peak, a checked cubic stands in near it."""
    if target.rows < _MANY_ROWS or len(parts) > 1:
        return target.log_density
    return near_peak(target.log_density, target.mode, target.factor)


def _effort(target: LogDensity) -> Effort:
    """Return how hard to adapt; a posterior that took several searches tends to have arms."""
    return FOR_ARMS if target.spec.family.search.climbs > 1 else FOR_ONE_PEAK


def weigh(target: LogDensity, sampling: Sampling, cost: float, wanted: float) -> Sample:
    """Return a weighted sample of the posterior. `cost` is the work of one point, in rows."""
    parts = _laplace_parts(target)
    most = int(np.clip(2 ** np.floor(np.log2(MOST_WORK / 4 / (cost + 1))), 4096, _MOST_POINTS))
    rng = np.random.default_rng([sampling.seed, 3])
    return importance_sample(_quickest(target, parts), parts, wanted, most, rng, _effort(target))


def roughly(target: LogDensity, beside: Posterior) -> WeightedPosterior | None:
    """Return a few points for the same model under other priors, unless they are too few."""
    parts, rng = _laplace_parts(target), np.random.default_rng([beside.sampling.seed, 3])
    known = target.points_near(some(beside.nodes().theta, beside.nodes().resampled(2048)))
    sample = rough_sample(_quickest(target, parts), parts, known, _ROUGH_SIZE, rng)
    if not sample.serves_roughly(_ROUGH_SIZE):
        sample = weigh(target, beside.sampling, target.rows, 2 * _ROUGH_SIZE)
    sound = sample.serves_roughly(_ROUGH_SIZE)
    return WeightedPosterior(target, beside.sampling, sample) if sound else None


def solve(target: LogDensity, sampling: Sampling) -> WeightedPosterior:
    """Return the weighted posterior. Small tables get more points than the draws ask for."""
    if target.spec.n_groups:
        sample, theta = collapsed.weigh(target, sampling, 2 * LEAST_SIZE)
        pooled = WeightedPosterior(target, sampling, sample)
        pooled.theta, pooled.log_total = theta, None
        return pooled
    solved = _solved.setdefault(target, {})
    wanted = max(
        sampling.chains * sampling.draws,
        2 * LEAST_SIZE,
        0 if target.spec.family.search.plateaus else min(10_000, 1e6 / (target.rows + 1)),
    )
    if sampling not in solved:
        solved[sampling] = weigh(target, sampling, target.rows, wanted)
    return WeightedPosterior(target, sampling, solved[sampling])
