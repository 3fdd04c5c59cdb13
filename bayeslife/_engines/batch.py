"""Quadrature for many small data sets at once, each with a shape and a flat prior on its log scale.

The posterior is cut into slices of equal shape. Within one, most answers are a straight line in the
log scale, so an answer's distribution is a mixture of the slices' own. A data set whose error
estimate is too large, or which is awkward in any way, gets NaN and is left to the other engines.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayeslife._answers.quantities import Quantity
from bayeslife._arguments import Array
from bayeslife._data.table import kinds
from bayeslife._families.distribution import Theta
from bayeslife._model import likelihood
from bayeslife._model.specification import Specification
from bayeslife._model.stacking import stacked_blocks
from bayeslife._numerics.mixtures import Tabulated, mixture_quantiles
from bayeslife._numerics.newton import maximise_each
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._priors.distributions import JEFFREYS

LARGEST_ERROR = 1e-4
"""In probability, of the rule on every other slice; that of the whole rule is far smaller."""
_SLICES = (40, 160)
_STRETCH, _FIRST, _LAST = 2.5, -6.9, 4.7  # of the shape's axis, in standard deviations
_SCALES = np.linspace(-1, 1, 25)
_SCALE_STRETCH, _SCALE_REACH = 6.0, 7.2
_MOST_ROWS = 1000
_ROWS_AT_ONCE = 3000
_FAR = np.log(500.0)  # a median this far beyond the data may call for a note


@dataclass(frozen=True)
class Sets:
    """Life tables as (sets, rows) arrays, filled out with rows of count 0."""

    lower: Array
    upper: Array
    count: Array

    @cached_property
    def log_longest(self) -> Array:
        seen = np.where(self.upper < np.inf, self.upper, self.lower)
        return np.asarray(np.log((seen * (self.count > 0)).max(axis=1, keepdims=True)))


def applies(spec: Specification) -> bool:
    family = spec.family
    if not (family.log_location_scale and family.shape and family.scale) or family.members:
        return False
    if spec.predictor or spec.fixed or spec.matching_power or spec.form is not family.scale:
        return False
    density = spec.densities[family.shape.name]
    bounded = np.isfinite([density.low, density.high]).any()
    return spec.priors[family.scale.name] == JEFFREYS and not bounded


class _Slices(ABC):
    """Arrays are (sets, slices). A slice's own coordinate is linear in the log scale."""

    log_mass: Array
    origin: Array
    unit: Array
    """The log scale at which that coordinate is 0, and its change for 1."""
    error: Array | float = 0.0

    def __init__(self, spec: Specification, sets: Sets) -> None:
        assert spec.family.shape and spec.family.scale
        self.family, self.sets = spec.family, sets
        self._names = spec.family.shape.name, spec.family.scale.name
        self._prior = spec.densities[self._names[0]]
        self.sign = spec.family.shape_ranges.narrowing

    def _log_prior(self, log_shape: Array) -> Array:
        return np.asarray(self._prior.at(log_shape) + log_shape)

    def theta(self, narrowness: Array, log_scale: Array) -> Theta:
        return dict(zip(self._names, (self.sign * narrowness, log_scale), strict=True))

    @abstractmethod
    def peak(self) -> tuple[Array, Array]:
        """The mode of minus the log spread of log lives, and its standard deviation."""

    @abstractmethod
    def cut(self, narrowness: Array) -> None: ...

    @abstractmethod
    def below(self, place: Array, sets: Array) -> tuple[Array, Array]:
        """The distribution function and density of the slices' own coordinates."""

    def _first_guess(self) -> Array:
        """From the failures' own scatter, which survivors beyond them widen."""
        sets = self.sets
        failed = sets.count * (sets.upper < np.inf)
        logs = np.where(failed > 0, np.log(sets.upper), 0.0) - sets.log_longest
        return np.asarray(-np.log((failed * -logs).sum(axis=1) / failed.sum(axis=1) + 1e-6) + 0.3)


class _GammaSlices(_Slices):
    """For a power hazard and timed rows, the rate in each slice is a gamma variable."""

    def __init__(self, spec: Specification, sets: Sets) -> None:
        super().__init__(spec, sets)
        self._gaps = (np.log(sets.lower) - sets.log_longest).clip(-1e100, 0)
        failed = sets.count * (sets.upper < np.inf)
        self._failures = failed.sum(axis=1, keepdims=True)
        self._gap_total = (failed * self._gaps).sum(axis=1, keepdims=True)
        self._log_gamma = special.gammaln(self._failures)

    def _marginal(self, narrowness: Array, sets: Array | slice) -> tuple[Array, Array]:
        shape, failures = np.exp(narrowness), self._failures[sets]
        powers = np.exp(shape[..., None] * self._gaps[sets, None])
        log_exposure = np.log(powers @ self.sets.count[sets, :, None])[..., 0]
        log_mass = (failures - 1) * narrowness + shape * self._gap_total[sets]
        return log_mass - failures * log_exposure + self._log_prior(narrowness), log_exposure

    def peak(self) -> tuple[Array, Array]:
        ends = maximise_each(
            lambda points, sets: self._marginal(points[..., 0].T, sets)[0].T,
            self._first_guess()[:, None],
            30,
        )
        return ends.point, np.where(ends.converged[:, None], (-ends.hessian[:, 0]) ** -0.5, np.nan)

    def cut(self, narrowness: Array) -> None:
        self.log_mass, log_exposure = self._marginal(narrowness, slice(None))
        spread = np.exp(-narrowness)
        self.origin = self.sets.log_longest + spread * (log_exposure - np.log(self._failures))
        self.unit = spread / np.sqrt(self._failures)

    def below(self, place: Array, sets: Array) -> tuple[Array, Array]:
        failures = self._failures[sets]
        log_rate = (np.log(failures) - place / np.sqrt(failures)).clip(-700, 700)
        rate = np.exp(log_rate)
        density = np.exp(failures * log_rate - rate - self._log_gamma[sets]) / np.sqrt(failures)
        return special.gammaincc(failures, rate), density


class _GridSlices(_Slices):
    """Each slice is integrated on nodes about its own peak, under the one likelihood."""

    def __init__(self, spec: Specification, sets: Sets) -> None:
        super().__init__(spec, sets)
        self._pivot = sets.log_longest
        self._blocks = stacked_blocks(
            likelihood.split(sets.lower, sets.upper, np.zeros(1), None, None), sets.count
        )

    def _log_density(self, narrowness: Array, place: Array, sets: Array | slice) -> Array:
        """At (points, sets); `place` is the log scale less the pivot, in spreads."""
        theta = self.theta(
            narrowness[..., None], self._pivot[sets] + (place * np.exp(-narrowness))[..., None]
        )
        blocks = [block[sets] for block in self._blocks]
        total = sum(likelihood.terms(NUMPY, blocks, self.family, theta).values())[..., 0]  # type: ignore[index]
        total = total - narrowness + self._log_prior(self.sign * narrowness)
        return np.where(total < np.inf, total, -np.inf)

    def peak(self) -> tuple[Array, Array]:
        guess = self._first_guess()
        ends = maximise_each(
            lambda points, sets: self._log_density(points[..., 0], points[..., 1], sets),
            np.column_stack([guess, np.zeros(guess.size)]),
            40,
        )
        (first, mixed), (_, second) = -ends.hessian.transpose(1, 2, 0)
        self._peak, self._lean, self._width = ends.point, -mixed / second, second**-0.5
        deviation = np.where(ends.converged, (first - mixed**2 / second) ** -0.5, np.nan)
        return ends.point[:, :1], deviation[:, None]

    def cut(self, narrowness: Array) -> None:
        every, slices = slice(None), narrowness.T
        place = self._peak[:, 1] + self._lean * np.expm1(slices - self._peak[:, 0])
        width = np.broadcast_to(self._width, place.shape)
        for _ in range(2):
            trials = place + np.array([-1.0, 0, 1])[:, None, None] * width
            behind, here, ahead = self._log_density(slices, trials, every)
            bend = np.maximum(2 * here - ahead - behind, 0.01)
            place = place + np.nan_to_num(width * (ahead - behind) / (2 * bend))
            width = np.where(np.isfinite(bend), width / np.sqrt(bend), width)
        turns = _SCALES * _SCALE_REACH / _SCALE_STRETCH
        offsets = _SCALE_STRETCH * np.sinh(turns)
        logs = np.array(
            [self._log_density(slices, place + one * width, every) for one in offsets]
        ).T
        top = logs.max(axis=-1, keepdims=True).clip(-1e300)
        masses = np.exp(logs - top) * np.cosh(turns)
        total = masses.sum(axis=-1, keepdims=True) + 1e-300
        masses /= total
        self.log_mass = (top + np.log(total))[..., 0] + np.log(width.T)
        self.error = abs(masses @ (-1.0) ** np.arange(_SCALES.size)) + masses[..., [0, -1]].sum(-1)
        self.origin, self.unit = (
            self._pivot + (place * np.exp(-slices)).T,
            (width * np.exp(-slices)).T,
        )
        self._table = Tabulated(masses)

    def below(self, place: Array, sets: Array) -> tuple[Array, Array]:
        nodes = (_SCALES.size - 1) / 2 / _SCALE_REACH
        turn = np.arcsinh(place / _SCALE_STRETCH)
        value, density = self._table((_SCALE_STRETCH * turn + _SCALE_REACH) * nodes, sets)
        return value, density * nodes / np.cosh(turn)


def _scores(
    slices: _Slices, narrowness: Array, weight: Array, quantity: Quantity, wanted: Array
) -> tuple[Array, Array]:
    """A quantity's scores at some probabilities as (probabilities, sets), and their errors."""
    places = slices.origin + np.array([0.0, 1, -2])[:, None, None] * slices.unit
    level, ahead, behind = quantity.score(slices.theta(narrowness[..., None], places[..., None]))
    slope, held = ahead - level, weight > 1e-13
    straight = abs(level - behind - 2 * slope) < 1e-6 * abs(slope) + 1e-13 * abs(level)
    usable = (straight | ~held).all(axis=1)
    level, slope = np.where(held, level, 0.0), np.where(held & (slope != 0), slope, 1.0)
    size = len(weight)

    def parts(values: Array, problems: Array) -> tuple[Array, Array]:
        sets = problems % size
        below, density = slices.below((values[:, None] - level[sets]) / slope[sets], sets)
        return np.where(slope[sets] > 0, below, 1 - below), density / abs(slope[sets])

    middle = (
        np.arange(size),
        (np.cumsum(weight, axis=1) < 0.5).sum(axis=1).clip(0, weight.shape[1] - 1),
    )
    core = weight**2 / (weight**2).sum(axis=1, keepdims=True)  # as the tails may have no variance
    between = 2 * (core * (level - level[middle][:, None]) ** 2).sum(axis=1)
    unit = np.where(usable, np.sqrt(between + slope[middle] ** 2), np.nan)
    start = level[middle] + special.ndtri(wanted)[:, None] * unit
    found = mixture_quantiles(
        parts,
        np.tile(weight, (wanted.size, 1)),
        np.repeat(wanted, size),
        start.ravel(),
        np.tile(unit, wanted.size),
    )
    return found[0].reshape(-1, size), found[1].reshape(-1, size)


def _solve(slices: _Slices, count: int, quantities: Sequence[Quantity], wanted: Array) -> Array:
    """As (sets, quantities, probabilities), with NaN for a set that fails."""
    centre, deviation = slices.peak()
    turns = np.linspace(_FIRST, _LAST, count) / _STRETCH
    narrowness = centre + deviation * _STRETCH * np.sinh(turns)
    slices.cut(narrowness)
    log_mass = np.where(slices.log_mass < np.inf, slices.log_mass, -np.inf) + np.log(np.cosh(turns))
    weight = special.softmax(log_mass, axis=1)
    error = abs(weight @ (-1.0) ** np.arange(count)) + count * weight[:, [0, -1]].sum(axis=1)
    error = np.maximum(error, np.where(weight > 0, weight * slices.error, 0.0).sum(axis=1))
    found = []
    for quantity in quantities:
        if quantity.parameter == slices._names[0]:
            places = Tabulated(weight).ppf(wanted if slices.sign > 0 else 1 - wanted)
            turn = turns[0] + places * (turns[1] - turns[0])
            scores = slices.sign * (centre.T + deviation.T * _STRETCH * np.sinh(turn))
        else:
            scores, errors = _scores(slices, narrowness, weight, quantity, wanted)
            error = np.maximum(error, errors.max(axis=0))
        found.append(quantity.link.to_value(scores.T))
    middle = slice(at := int(abs(turns).argmin()), at + 1)
    typical = slices.theta(narrowness[:, middle], slices.origin[:, middle])
    near = slices.family.log_quantile(NUMPY, np.log(0.5), typical) < slices.sets.log_longest + _FAR
    sound = (error <= LARGEST_ERROR) & near[:, 0]
    return np.where(sound[:, None, None], np.stack(found, axis=1), np.nan)


def _lots(sizes: Array, chosen: Array) -> Iterator[Array]:
    """Sets of about one size, few enough to stay in the processor's cache."""
    chosen = chosen[np.argsort(sizes[chosen], kind="stable")]
    while chosen.size:
        fitting = sizes[chosen] * np.arange(1, chosen.size + 1) <= _ROWS_AT_ONCE
        lot, chosen = np.split(chosen, [max(int(fitting.sum()), 1)])
        yield lot


@quiet
def quantiles(
    spec: Specification,
    columns: dict[str, Array],
    starts: Array,
    quantities: Sequence[Quantity],
    wanted: Array,
) -> Array:
    """Of each data set, whose rows run from its start to the next: (sets, quantities, wanted)."""
    lower, upper, count = (columns[name] for name in ("lower", "upper", "count"))
    sizes, kind = np.diff(starts, append=lower.size), kinds(lower, upper)
    timed = kind["failures"] & (count > 0)
    first = np.minimum.reduceat(np.where(timed, lower, np.inf), starts)
    proper = first < np.maximum.reduceat(np.where(timed, lower, 0.0), starts)
    if spec.densities[spec.free_shape or ""].proper:  # one failure then fixes the scale
        proper = first < np.inf
    truncated = (columns["entry"] > 0) | (columns.get("cutoff", np.inf) < np.inf)
    plain = proper & (sizes <= _MOST_ROWS) & ~np.logical_or.reduceat(truncated, starts)
    closed = np.logical_and.reduceat(kind["failures"] | kind["survivors"], starts)
    closed &= spec.family.hazard_power({"shape": 0.0}) is not None
    found = np.full((starts.size, len(quantities), wanted.size), np.nan)
    for slices in _SLICES:
        for method, own in ((_GammaSlices, closed), (_GridSlices, ~closed)):
            for lot in _lots(sizes, np.flatnonzero(plain & own & np.isnan(found[:, 0, 0]))):
                place = np.arange(sizes[lot].max())
                rows = starts[lot, None] + np.minimum(place, sizes[lot, None] - 1)
                weight = count[rows] * (place < sizes[lot, None]).astype(float)
                sets = Sets(lower[rows], upper[rows], weight)
                found[lot] = _solve(method(spec, sets), slices, quantities, wanted)
    return found
