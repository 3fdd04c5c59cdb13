"""Quadrature for many small data sets at once, each with a shape and a flat prior on its log scale.

The posterior is cut into slices of equal shape. Within one, most answers are a straight line in the
log scale, so an answer's distribution is a mixture of the slices' own. A data set whose error
estimate is too large, or which is awkward in any way, gets NaN and is left to the other engines.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from bayeslife._answers.quantity import Quantity
from bayeslife._arguments import Array
from bayeslife._data.life_terms import kinds
from bayeslife._engines.slices import GammaSlices, GridSlices, Sets, Slices
from bayeslife._model.specification import Specification
from bayeslife._numerics.mixtures import Tabulated, mixture_quantiles
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._priors.distributions import JEFFREYS

LARGEST_ERROR = 1e-4
"""In probability, of the rule on every other slice; that of the whole rule is far smaller."""
_SLICES = (40, 160)
_STRETCH, _FIRST, _LAST = 2.5, -6.9, 4.7  # of the shape's axis, in standard deviations
_MOST_ROWS = 1000
_ROWS_AT_ONCE = 3000
_FAR = np.log(500.0)  # a median this far beyond the data may call for a note


def applies(spec: Specification) -> bool:
    """Return whether a model is of the kind that can be solved for many data sets at once."""
    family = spec.family
    if not (family.theory.log_location_scale and family.shape and family.scale):
        return False
    if spec.predictor or spec.fixed or spec.matching_power or spec.form is not family.scale:
        return False
    density = spec.densities[family.shape.name]
    bounded = np.isfinite([density.low, density.high]).any()
    return spec.priors[family.scale.name] == JEFFREYS and not bounded


def _scores(
    slices: Slices, narrowness: Array, weight: Array, quantity: Quantity, wanted: Array
) -> tuple[Array, Array]:
    """Return a quantity's scores at some probabilities as (probabilities, sets), and errors."""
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


def _solve(slices: Slices, count: int, quantities: Sequence[Quantity], wanted: Array) -> Array:
    """Return quantiles as (sets, quantities, probabilities), with NaN for a set that fails."""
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
        if quantity.parameter == slices.names[0]:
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
    """Yield lots of data sets of about one size, few enough to stay in the processor's cache."""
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
    """Return (sets, quantities, wanted) for data sets whose rows run from one start to the next."""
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
    closed &= spec.family.theory.hazard_power({"shape": 0.0}) is not None
    found = np.full((starts.size, len(quantities), wanted.size), np.nan)
    for slices in _SLICES:
        for method, own in ((GammaSlices, closed), (GridSlices, ~closed)):
            for lot in _lots(sizes, np.flatnonzero(plain & own & np.isnan(found[:, 0, 0]))):
                place = np.arange(sizes[lot].max())
                rows = starts[lot, None] + np.minimum(place, sizes[lot, None] - 1)
                weight = count[rows] * (place < sizes[lot, None]).astype(float)
                sets = Sets(lower[rows], upper[rows], weight)
                found[lot] = _solve(method(spec, sets), slices, quantities, wanted)
    return found
