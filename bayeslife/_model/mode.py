"""The mode of a posterior or a likelihood: reduce the rows, climb, and set the pivots."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace

import numpy as np

from bayeslife._arguments import Array
from bayeslife._errors import NoMLEError
from bayeslife._families.distribution import Theta
from bayeslife._model import coordinates, likelihood
from bayeslife._model.likelihood import Block
from bayeslife._model.log_density import LogDensity
from bayeslife._model.reduction import reduce_block, thin
from bayeslife._model.regression.conditions import GROUP_EFFECT, GROUP_SD
from bayeslife._model.sandwich import Sandwich
from bayeslife._model.specification import Specification
from bayeslife._numerics.newton import Maxima, maximise
from bayeslife._numerics.ops import NUMPY, quiet

_FEW_ROWS = 300
_FEW_COSTLY_ROWS = 100  # for a family of three parameters, whose grids have many nodes
_PILOT_ROWS = 1500  # of each kind, which find the way for many more
_WIDEST_LOG_SPREAD = 9.0  # of log lives; a double holds no two times so far apart
_MANY_CLIMBS = 6  # beyond these, a finer reduction climbs only from the peaks of the last
_PANELS = (5, 16, 64)
_REDUCTION_TOLERANCE = 2e-5


def _first_pivots(spec: Specification, blocks: list[Block]) -> dict[str, float]:
    """Return the pivots to start from: the failures' mean log time, and no slopes."""
    failed = [b for b in blocks if b.term.places_event] or blocks
    weight = sum(b.weight.sum() for b in failed)
    pivot = sum(float((b.log_time * b.weight).sum()) for b in failed) / weight if weight else 0.0
    return {"pivot": pivot} | {f"pivot {spec.key(name)}": 0.0 for name in spec.coefficients}


def _starts(target: LogDensity) -> Array:
    """Return the best of the family's starting points, one for each search."""
    spec = target.spec
    if spec.family.search.climbs:
        tries = spec.family.search.guesses(spec.data)
        points = target.points_near({n: np.array([one[n] for one in tries]) for n in tries[0]})
        points = np.unique(np.nan_to_num(points), axis=0)
    else:
        own = {spec.form.name: spec.family.scale.name} if spec.form and spec.family.scale else {}
        rows = (
            tuple(one.get(own.get(n, n), 0.0) for n in target.axes)
            for one in spec.family.search.starts()
        )
        points = np.array(list(dict.fromkeys(rows)))
    best = np.argsort(-target.log_density(points), kind="stable")
    return np.asarray(points[best[: spec.family.search.climbs or 1]])


def _sound_first(target: LogDensity, peaks: Maxima) -> LogDensity:
    """Return the target with its true peaks first, where the likelihood has no upper bound."""
    spec = target.spec
    if spec.family.search.spike and not spec.bayesian:
        spurious = spec.family.search.is_spurious(spec.data, target.theta(peaks.point))
        sound = peaks.converged & ~np.ravel(spurious)
        peaks = replace(peaks, converged=sound)[np.argsort(~sound, kind="stable")]
    return replace(target, peaks=peaks)


def parts_repivoted(target: LogDensity) -> LogDensity:
    """Return the target with each part's pivot where its scale is uncorrelated with its shape."""
    assert target.peaks is not None
    numbers, theta, axes = dict(target.numbers), target.theta(target.mode), target.axes
    covariance = target.factor @ target.factor.T
    for leaf, suffix in target.spec.family.structure.leaves():
        if (
            leaf.shape
            and leaf.scale
            and {leaf.shape.name + suffix, leaf.scale.name + suffix} <= {*axes}
        ):
            shape, scale = (axes.index(one.name + suffix) for one in (leaf.shape, leaf.scale))
            own = {p.name: theta[p.name + suffix] for p in leaf.parameters}
            own[leaf.shape.name] = own[leaf.shape.name] + np.array([0.0, 1e-4])
            log_spread = leaf.search.standard_spread(NUMPY, own)[1]
            growth, move = np.diff(log_spread)[0] / 1e-4, target.mode[scale]
            if target.peaks.converged[0] and abs(growth) > 0.02:
                move = -covariance[scale, shape] / covariance[shape, shape] / growth
            numbers["pivot" + suffix] += float(
                np.nan_to_num(move * np.exp(log_spread[0])).clip(-20, 20)
            )
    if numbers == target.numbers:
        return target
    moved, peaks = replace(target, numbers=numbers), target.peaks
    distinct = np.diff(peaks.value, prepend=np.inf) ** 2 > 1e-8
    starts = moved.points_near(target.theta(peaks.point[distinct & np.isfinite(peaks.value)]))
    moved = _sound_first(moved, maximise(moved.log_density, starts))
    assert moved.peaks is not None
    better = moved.peaks.converged[0] or not peaks.converged[0]
    return moved if better and not moved.peaks.value[0] < peaks.value[0] - 1 else target


def _repivot(target: LogDensity) -> tuple[dict[str, float], Array] | None:
    """Return new pivots, at which the scale and slopes are uncorrelated with the shape.

    The mode in the new coordinates comes with them. None means that the pivots should stay.
    """
    spec, family = target.spec, target.spec.family
    if not (spec.free_shape and spec.form) or family.search.spike:
        return None
    assert target.peaks is not None
    point = target.mode.copy()
    nudged = point + np.outer([0.0, 1e-4], np.eye(len(point))[0])
    log_spread = np.ravel(family.search.standard_spread(NUMPY, target.theta(nudged))[1])
    growth = (log_spread[1] - log_spread[0]) / 1e-4
    if len(point) < 2 or not abs(growth) > 0.02 or not abs(log_spread[0]) < 30:
        return None
    # Short of a peak there is no curvature to go by, and the pivots move to the point itself.
    lean = target.factor[:, 0] / target.factor[0, 0]
    moves = -lean / growth if target.peaks.converged[0] else point.copy()
    numbers = dict(target.numbers)
    seen = np.concatenate(
        [[numbers["pivot"]], *(b.log_time for b in target.blocks if not b.term.divides)]
    )
    for axis, name in enumerate(target.axes):
        if name not in (*spec.slopes, spec.form.name):
            continue
        key = spec.key(name)
        pivot = "pivot" if name == spec.form.name else f"pivot {key}"
        numbers[pivot] += moves[axis] * math.exp(log_spread[0]) * numbers.get(f"unit {key}", 1.0)
        if name == spec.form.name and spec.data._truncated:
            # Truncation tilts the ridge, and a pivot beyond the data would bend it instead.
            inside = np.clip(numbers[pivot], seen.min(), seen.max())
            moves[axis] += (inside - numbers[pivot]) * math.exp(-log_spread[0])
            numbers[pivot] = float(inside)
        point[axis] -= moves[axis]
    return numbers, point


def _climb(target: LogDensity, near: Theta | None = None) -> LogDensity:
    """Return the target with its peaks found, and its pivots moved to suit the highest."""
    if not target.axes:
        nowhere = np.zeros((1, 0))
        return replace(
            target,
            peaks=Maxima(
                nowhere, target.log_density(nowhere), np.zeros((1, 0, 0)), np.ones(1, bool)
            ),
        )
    if (
        target.rows > 4 * _PILOT_ROWS
        and target.spec.predictor
        and target.spec.family.search.climbs < 2
    ):
        pilot = _climb(target.with_blocks(thin(target.blocks, _PILOT_ROWS)))
        if pilot.peaks and pilot.peaks.converged[0]:
            whole = replace(target, numbers=pilot.numbers)
            if (peaks := maximise(whole.log_density, pilot.mode)).converged[0]:
                return replace(whole, peaks=peaks)
    starts = _starts(target) if near is None else target.points_near(near)
    target = _sound_first(target, maximise(target.log_density, starts))
    if target.spec.family.scale is None:
        return parts_repivoted(target) if np.isfinite(target.log_density(target.mode)) else target
    for _ in range(2):
        assert target.peaks is not None
        moved, was_found = _repivot(target), target.peaks.converged[0]
        if moved is None:
            break
        trial = replace(target, numbers=moved[0])
        assert target.peaks is not None
        others = target.peaks.converged & (target.peaks.value < target.peaks.value[0] - 1e-4)
        starts = moved[1][None]
        if others.any():
            starts = np.vstack(
                [starts, trial.points_near(target.theta(target.peaks.point[others]))]
            )
        peaks = maximise(trial.log_density, starts)
        if peaks.converged[0]:
            target = replace(trial, peaks=peaks)
        if was_found or not peaks.converged[0]:
            break
    return _without_false_peak(target)


def _without_false_peak(target: LogDensity) -> LogDensity:
    """Return the target with its peak marked as not found, if lives scatter without end.

    A search that runs off in that direction stops on rounding noise.
    """
    family, theta = target.spec.family, target.theta(target.mode)
    assert target.peaks is not None
    if np.all(family.search.standard_spread(NUMPY, theta)[1] < _WIDEST_LOG_SPREAD):
        return target
    return replace(target, peaks=replace(target.peaks, converged=target.peaks.converged & False))


def _reduction_error(reduced: LogDensity, full: list[Block]) -> float | None:
    """Return the reduced rows' error at the mode; None if it is large within five deviations."""
    steps = 5 * reduced.factor.T
    points = reduced.mode + np.vstack([np.zeros((1, len(reduced.axes))), steps, -steps])
    exact = reduced.with_blocks(full).log_density(points)
    error = np.abs(reduced.log_density(points) - exact)
    drop = np.abs(exact[0] - exact)
    allowed = _REDUCTION_TOLERANCE * (1 + drop) + 1e-14 * np.abs(exact)
    return (
        float(error[0])
        if np.isfinite(exact[0]) and ((error <= allowed) | (drop > 200)).all()
        else None
    )


def without_groups(spec: Specification, blocks: list[Block]) -> LogDensity:
    """Return a pooled model as it would be with no groups, with its mode found."""
    predictor = copy(spec.predictor)
    assert predictor is not None
    predictor.levels = []
    plain = replace(
        spec,
        predictor=predictor,
        stated={name: prior for name, prior in spec.stated.items() if name != GROUP_SD},
        fixed={name: value for name, value in spec.fixed.items() if name != GROUP_SD},
    )
    ungrouped = [
        replace(b, conditions=b.conditions and replace(b.conditions, group=None)) for b in blocks
    ]
    return _climb(
        LogDensity(
            plain, ungrouped, coordinates.model_numbers(plain) | _first_pivots(plain, blocks)
        )
    )


def _pooled(spec: Specification, blocks: list[Block]) -> LogDensity:
    """Return a pooled model, with the pivots and the rough size of the same without groups."""
    pilot = without_groups(spec, blocks)
    target = LogDensity(spec, blocks, pilot.numbers | coordinates.model_numbers(spec))
    shared = [axis for axis, name in enumerate(target.axes) if name not in (GROUP_SD, GROUP_EFFECT)]
    point = np.array([[-1.0 * (name == GROUP_SD) for name in target.axes]])
    point[0, shared] = pilot.mode
    variance = np.ones(len(target.axes))
    variance[shared] = (pilot.factor**2).sum(axis=1)
    return replace(
        target,
        peaks=Maxima(
            point, target.log_density(point), -np.diag(1 / variance)[None], np.ones(1, bool)
        ),
    )


@quiet
def find_mode(spec: Specification, near: Theta | None = None) -> LogDensity:
    """Return the model with its peak found, on as few rows as give the same likelihood.

    `near` is a point close to its only peak, if one is known.
    """
    spec.require_one_family()
    full = likelihood.full_blocks(spec)
    if spec.data.weight is None or not spec.free:
        return _with_peak(spec, full, near, None)
    plain = _with_peak(spec.without_priors(), full, None, None)
    if not (plain.peaks and plain.peaks.converged[0]) or spec.many_weights:
        raise NoMLEError(
            "Sampling weights need a maximum of the likelihood in free parameters, to set the "
            f"width of the intervals, and the {spec.family.name} has none for these data. Fit a "
            "simpler model, or hold a parameter at a value."
        )
    sandwich = Sandwich.at(plain.spec, plain.theta(Sandwich.probes(plain.mode, plain.factor)))
    full = [replace(block, weight=block.weight * sandwich.power) for block in full]
    return _with_peak(spec, full, plain.theta(plain.mode), sandwich)


def _with_peak(
    spec: Specification, full: list[Block], near: Theta | None, sandwich: Sandwich | None
) -> LogDensity:
    """Return the density on the coarsest accurate reduction of its rows, with its peak found."""
    numbers, rows = coordinates.model_numbers(spec), sum(map(len, full))

    def on(blocks: list[Block], near: Theta | None) -> LogDensity:
        if spec.n_groups:
            return _pooled(spec, blocks)
        own = numbers | _first_pivots(spec, blocks)
        return _climb(LogDensity(spec, blocks, own, sandwich=sandwich), near)

    few = _FEW_COSTLY_ROWS if len(spec.family.parameters) == 3 and spec.family.scale else _FEW_ROWS
    ladder = (1,) * spec.family.search.costly + _PANELS * (rows > few)
    for panels in ladder if spec.free else ():
        blocks = [reduce_block(block, panels) for block in full]
        if sum(map(len, blocks)) > 0.7 * rows:
            break
        reduced = on(blocks, near)
        error = _reduction_error(reduced, full)
        if error is not None:
            return replace(reduced, reduction_error=error)
        if spec.family.search.climbs > _MANY_CLIMBS and reduced.peaks and not spec.n_groups:
            distinct = np.diff(reduced.peaks.value, prepend=np.inf) ** 2 > 1e-6
            near = reduced.theta(reduced.peaks.point[distinct][:_MANY_CLIMBS])
    return on(full, near)


@quiet
def find_prior_mode(target: LogDensity) -> LogDensity:
    """Return the model with no data in it, with the prior's peak found."""
    return _climb(LogDensity(target.spec, [], target.numbers))
