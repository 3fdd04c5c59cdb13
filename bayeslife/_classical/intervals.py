"""Confidence bounds on a quantity's linked scale. Each takes the probability below the bound."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from bayeslife._answers.quantity import Quantity
from bayeslife._arguments import Array
from bayeslife._classical.closed_forms import known_power, with_log_rate
from bayeslife._classical.information import root_score_statistic
from bayeslife._classical.maximum import Maximum
from bayeslife._data.describing import log_exposure
from bayeslife._errors import ArgumentError
from bayeslife._model.log_density import LogDensity
from bayeslife._model.specification import Specification
from bayeslife._numerics.newton import maximise, rising_root
from bayeslife._numerics.ops import quiet

_STIFFNESS = 10.0
_EDGE = 1e-3  # of the coordinate that is reflected there
_FARTHEST = 60.0  # on the tamed scale: about 1e9 standard errors


@quiet
def whitened_slopes(target: LogDensity, quantity: Quantity) -> Array:
    """Return the score's gradient in coordinates where the estimate has unit covariance."""
    steps = 1e-4 * target.factor.T
    ahead, behind = (quantity.score(target.theta(target.mode + side * steps)) for side in (1, -1))
    return np.where(ahead == behind, 0.0, (ahead - behind) / 2e-4)


def at_edge(maximum: Maximum, quantity: Quantity) -> bool:
    """Return whether a quantity is a parameter whose estimate lies at an end of its range."""
    name, spec = quantity.parameter or "", maximum.spec
    if name not in spec.free or not spec.governing[name].edge:
        return False
    place = maximum.target.mode[maximum.target.axes.index(name)]
    return bool(abs(np.cos(place) if spec.governing[name].edge == 2 else place) < _EDGE)


def wald(maximum: Maximum, quantity: Quantity, below: float) -> float:
    """Return the Wald bound, by the delta method; NaN for an estimate at an edge."""
    if at_edge(maximum, quantity):
        return math.nan
    error = np.linalg.norm(whitened_slopes(maximum.target, quantity))
    return float(quantity.score(maximum.theta) + special.ndtri(below) * error)


@quiet
def _along_profile(
    maximum: Maximum, quantity: Quantity, below: float, statistic: Callable[[Array], float]
) -> float:
    """Follow the constrained maxima outwards until a statistic reaches its critical value.

    The maximum of the likelihood under a spring that pulls the quantity is also the maximum for
    the value that the quantity then has, so no quantity needs a parametrisation of its own.
    """
    target, centre = maximum.target, float(quantity.score(maximum.theta))
    slopes, probit = whitened_slopes(target, quantity), float(special.ndtri(below))
    error, side = float(np.linalg.norm(slopes)), math.copysign(1.0, probit)
    start = np.zeros(slopes.size)

    def standardised(points: Array) -> Array:
        return np.asarray(side * (quantity.score(target.theta(points)) - centre) / error)

    if at_edge(maximum, quantity):
        if side * centre > 0:
            return side * math.inf
        row = target.factor[axis := target.axes.index(str(quantity.parameter))]
        error, start = float(np.linalg.norm(row)), 0.3 * row / np.linalg.norm(row)

        def standardised(points: Array) -> Array:
            return np.abs(points[..., axis]) / error

    if not error or not probit or not math.isfinite(error):
        return centre if math.isfinite(error) else math.nan
    visited = {0.0: (start, -abs(probit))}

    def excess(pull: float) -> float:
        def sprung(whitened: Array) -> Array:
            points = target.mode + whitened @ target.factor.T
            tamed = 3 * np.arcsinh(standardised(points) / 3)
            return np.asarray(target.log_density(points) - _STIFFNESS * (tamed - pull) ** 2 / 2)

        if pull not in visited:
            start = visited[min(visited, key=lambda known: abs(known - pull))][0]
            end = maximise(sprung, start).point[0]
            beyond = statistic(target.mode + target.factor @ end) - abs(probit)
            visited[pull] = end, float(np.nan_to_num(beyond, nan=-1.0, posinf=1e3))
        return visited[pull][1]

    near, far = 0.0, 0.6 * abs(probit)
    while not excess(far) > 0:
        near, far = far, 1.4 * far + 0.2
        if near > _FARTHEST:
            return side * math.inf

    def with_secant(point: Array) -> tuple[Array, Array]:
        pull = float(point)
        last = min(visited, key=lambda known: abs(known - pull) or math.inf)
        return np.array(excess(pull)), np.array(excess(pull) - excess(last)) / (pull - last)

    pull = float(rising_root(with_secant, np.array(near), np.array(far), 1e-7))
    excess(pull)
    return float(quantity.score(target.theta(target.mode + target.factor @ visited[pull][0])))


@quiet
def _least_within(target: LogDensity, quantity: Quantity, height: float) -> float:
    """Return the least score above a height of the likelihood, for an estimate that is infinite.

    There is no slope to follow there, so clouds of points close in on it.
    """
    rng, best, least = np.random.default_rng(0), target.mode, math.inf
    for width in 2.0 * 0.7 ** np.arange(22):
        points = best + width * rng.normal(size=(600, best.size)) @ target.factor.T
        points = points[target.log_density(points) >= height]
        scores = np.nan_to_num(quantity.score(target.theta(points)), nan=np.inf, posinf=np.inf)
        if scores.min(initial=np.inf) < least:
            best, least = points[scores.argmin()], float(scores.min())
        elif least == math.inf and width < 1:
            break
    return least


def profile(maximum: Maximum, quantity: Quantity, below: float) -> float:
    """Return the profile likelihood bound."""
    target = maximum.target
    peak = float(target.log_density(target.mode))
    if quantity.score(maximum.theta) == np.inf and below < 0.5 and target.axes:
        return _least_within(target, quantity, peak - float(special.ndtri(below)) ** 2 / 2)
    return _along_profile(
        maximum,
        quantity,
        below,
        lambda point: math.sqrt(2 * max(peak - float(target.log_density(point)), 0.0)),
    )


def score(maximum: Maximum, quantity: Quantity, below: float) -> float:
    """Return the bound at which the score test just rejects."""
    return _along_profile(
        maximum, quantity, below, lambda point: root_score_statistic(maximum.target, point)
    )


def pivot_bound(
    spec: Specification,
    quantity: Quantity,
    below: float,
    power: float,
    log_total: float,
    failures: tuple[int, int],
) -> float:
    """Return a bound from 2 x rate x total time being chi-square, with `failures` for each side."""
    tail = min(below, 1 - below)
    ends = np.log([special.gammaincinv(failures[0], tail), special.gammainccinv(failures[1], tail)])
    scores = quantity.score(
        with_log_rate(spec, power, np.linspace(ends[0], ends[1], 201) - log_total)
    )
    return float(scores.min() if below < 0.5 else scores.max())


def chi_square(maximum: Maximum, quantity: Quantity, below: float) -> float:
    """Return the exact bound for a lone rate, from its chi-square pivot."""
    spec = maximum.spec
    power, failures, kind = known_power(spec), spec.data.n_failures, spec.data.scheme.kind
    if power is None:
        shortcut = " The published T/k interval is classical.doubly_censored_shortcut." * (
            kind == "doubly_type_ii"
        )
        raise ArgumentError(
            "The chi-square interval is for the exponential, the Rayleigh or a Weibull of fixed "
            f"shape, with timed failures and survivors only. Use method='profile'.{shortcut}"
        )
    stopped_by_time = kind not in ("complete", "type_ii", "progressive")
    return pivot_bound(
        spec,
        quantity,
        below,
        power,
        log_exposure(spec.data, power),
        (failures, failures + stopped_by_time),
    )
