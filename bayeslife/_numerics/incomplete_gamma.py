"""Logs of the regularised incomplete gamma functions, where SciPy's would underflow."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayeslife._arguments import Array, Tensor

_UNDERFLOW = 1e-280
_NEGLIGIBLE_LOG_X = -40.0


def _flatten(first: Tensor, second: Tensor) -> tuple[Array, Array, tuple[int, ...]]:
    first, second = np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
    return first.ravel(), second.ravel(), first.shape


def _far_log_p(shape: Array, log_x: Array) -> Array:
    x = np.exp(log_x)
    series = special.hyp1f1(1.0, shape + 1, x)
    return np.asarray(shape * log_x - x - special.gammaln(shape + 1) + np.log(series))


def _far_log_q(shape: Array, log_x: Array) -> Array:
    # Legendre's continued fraction; this far out a few levels reach full precision.
    x = np.exp(log_x)
    tail = np.zeros_like(x)
    for level in range(12, 0, -1):
        tail = level * (shape - level) / (x - shape + 2 * level + 1 + tail)
    value = shape * log_x - x - special.gammaln(shape) - np.log(x - shape + 1 + tail)
    return np.where(np.isinf(x), -np.inf, value)


def log_p(shape: Tensor, log_x: Tensor) -> Array:
    """Return the log of the lower function P(shape, x)."""
    shape, log_x, layout = _flatten(shape, log_x)
    lower = special.gammainc(shape, np.exp(log_x))
    result = np.log(lower)
    far = (lower < _UNDERFLOW) | (log_x < _NEGLIGIBLE_LOG_X)
    if far.any():
        result[far] = _far_log_p(shape[far], log_x[far])
    near_one = (lower > 0.999) & ~far
    if near_one.any():
        result[near_one] = np.log1p(-special.gammaincc(shape[near_one], np.exp(log_x[near_one])))
    return np.asarray(result.reshape(layout))


def log_q(shape: Tensor, log_x: Tensor) -> Array:
    """Return the log of the upper function Q(shape, x)."""
    shape, log_x, layout = _flatten(shape, log_x)
    # SciPy's P is several times quicker than its Q, and serves until 1 - P loses digits.
    lower = special.gammainc(shape, np.exp(log_x))
    result = np.log1p(-lower)
    tiny = log_x < _NEGLIGIBLE_LOG_X
    if tiny.any():
        leading = shape[tiny] * log_x[tiny] - special.gammaln(shape[tiny] + 1)
        result[tiny] = np.where(
            leading > -0.7, np.log(-np.expm1(leading)), np.log1p(-np.exp(leading))
        )
    near_one = np.flatnonzero((lower > 0.999) & ~tiny)
    if near_one.size:
        upper = special.gammaincc(shape[near_one], np.exp(log_x[near_one]))
        result[near_one] = np.log(upper)
        far = near_one[upper < _UNDERFLOW]
        if far.size:
            result[far] = _far_log_q(shape[far], log_x[far])
    return np.asarray(result.reshape(layout))


def log_q_inverse(shape: Tensor, log_upper: Tensor) -> Array:
    """Return the log x at which log Q(shape, x) takes the given value."""
    shape, log_upper, layout = _flatten(shape, log_upper)
    new = np.r_[True, (shape[1:] != shape[:-1]) | (log_upper[1:] != log_upper[:-1])]
    if 2 * new.sum() < shape.size:  # along a line of a grid, both stay the same
        return np.asarray(
            log_q_inverse(shape[new], log_upper[new])[new.cumsum() - 1].reshape(layout)
        )
    lower = -np.expm1(log_upper)
    result = (np.log(lower) + special.gammaln(shape + 1)) / shape
    regular = result > _NEGLIGIBLE_LOG_X
    left = regular & (lower < 0.5)
    right = regular & ~left
    result[left] = np.log(special.gammaincinv(shape[left], lower[left]))
    reachable = np.exp(np.maximum(log_upper[right], -600.0))
    result[right] = np.log(special.gammainccinv(shape[right], reachable))
    far = right & (log_upper < -600.0)
    if far.any():
        a, x = shape[far], np.exp(result[far])
        for _ in range(30):
            current = log_q(a, np.log(x))
            hazard = np.exp((a - 1) * np.log(x) - x - special.gammaln(a) - current)
            x = x + (current - log_upper[far]) / np.where(x > 1e6 * (a + 1), 1.0, hazard)
        result[far] = np.where(np.isinf(log_upper[far]), np.inf, np.log(x))
    return np.asarray(result.reshape(layout))
