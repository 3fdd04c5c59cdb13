"""Compiled incomplete gamma functions with derivatives in the shape, for the sampler.

PyTensor's own underflow in the tails, and their shape gradient is slow to compile and to run.
"""

from __future__ import annotations

import math
from typing import TypeVar

import numba
import numpy as np

from bayeslife._arguments import Array

LOG_P, LOG_Q, LOG_Q_INVERSE = range(3)
_MAX_TERMS = 200_000
_Function = TypeVar("_Function")


def _compiled(function: _Function) -> _Function:
    compiled: _Function = numba.njit(cache=True, error_model="numpy")(function)
    return compiled


@_compiled
def _digamma(a: float) -> float:
    total = 0.0
    while a < 12.0:
        total -= 1.0 / a
        a += 1.0
    w = 1.0 / (a * a)
    series = w * (1 / 12 - w * (1 / 120 - w * (1 / 252 - w * (1 / 240 - w / 132))))
    return total + math.log(a) - 0.5 / a - series


@_compiled
def _lower_series(a: float, x: float) -> tuple[float, float]:
    """Return log sum x^n / (a (a + 1) ... (a + n)), and its derivative in a."""
    term = total = 1.0
    harmonic = slope = 0.0
    for n in range(1, _MAX_TERMS):
        term *= x / (a + n)
        harmonic += 1.0 / (a + n)
        total += term
        slope -= term * harmonic
        if term < 1e-17 * total:
            return math.log(total / a), slope / total - 1.0 / a
    return math.nan, math.nan


@_compiled
def _upper_fraction(a: float, x: float) -> tuple[float, float]:
    """Return the log of Legendre's continued fraction by Lentz's method, and its slope in a."""
    b = x + 1.0 - a
    forward, forward_slope = b, -1.0
    backward = backward_slope = 0.0
    value, slope = b, -1.0 / b
    for n in range(1, _MAX_TERMS):
        numerator = n * (a - n)
        b += 2.0
        divisor = b + numerator * backward
        divisor_slope = -1.0 + n * backward + numerator * backward_slope
        backward, backward_slope = 1.0 / divisor, -divisor_slope / (divisor * divisor)
        forward_slope = -1.0 + (n - numerator * forward_slope / forward) / forward
        forward = b + numerator / forward
        change = forward_slope / forward - divisor_slope / divisor
        value *= forward * backward
        slope += change
        if abs(forward * backward - 1.0) < 1e-15 and abs(change) < 1e-15:
            return -math.log(value), -slope
    return math.nan, math.nan


@_compiled
def _log_tail(a: float, log_x: float, upper: bool) -> tuple[float, float, float]:
    """Return log P or log Q, with its derivatives in a and in log x."""
    if not (0.0 < a < math.inf and log_x == log_x):
        return math.nan, math.nan, math.nan
    log_x = min(log_x, 600.0)
    x = math.exp(log_x)
    front = a * log_x - x - math.lgamma(a)
    direct_is_upper = x > a + 1.0
    rest, rest_slope = _upper_fraction(a, x) if direct_is_upper else _lower_series(a, x)
    value, by_shape = front + rest, log_x - _digamma(a) + rest_slope
    by_log_x = -math.exp(-rest) if direct_is_upper else math.exp(-rest)
    if upper == direct_is_upper:
        return value, by_shape, by_log_x
    other = math.log(-math.expm1(value)) if value > -0.7 else math.log1p(-math.exp(value))
    odds = -math.exp(value - other)
    return other, odds * by_shape, odds * by_log_x


@_compiled
def _inverse(a: float, log_upper: float) -> tuple[float, float, float]:
    """Return log x at a given log Q, with its derivatives in a and in log Q."""
    upper = log_upper < -0.7
    target = log_upper if upper else math.log(-math.expm1(log_upper))
    # Both log tails are concave in log x, so Newton's method closes in from the far side.
    from_above = math.log(2.0 * (a - log_upper) + 1.0)
    from_below = (target + math.lgamma(a + 1.0)) / a
    log_x = from_above if upper else from_below
    for _ in range(500):
        value, by_shape, by_log_x = _log_tail(a, log_x, upper)
        step = (target - value) / by_log_x
        log_x += step
        if abs(step) < 1e-12 * (1.0 + abs(log_x)):
            by_target = 1.0 if upper else -math.exp(log_upper - target)
            return log_x, -by_shape / by_log_x, by_target / by_log_x
    return math.nan, math.nan, math.nan


@_compiled
def evaluate(function: int, shape: Array, argument: Array) -> tuple[Array, Array, Array]:
    """Return the values of one of the three functions, and its derivatives in each input."""
    value, by_shape, by_argument = np.empty(shape.size), np.empty(shape.size), np.empty(shape.size)
    for i in range(shape.size):
        if function == LOG_Q_INVERSE:
            result = _inverse(shape[i], argument[i])
        else:
            result = _log_tail(shape[i], argument[i], function == LOG_Q)
        value[i], by_shape[i], by_argument[i] = result
    return value, by_shape, by_argument
