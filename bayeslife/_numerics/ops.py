"""The array operations that families, priors and the likelihood are written in."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

import numpy as np
from scipy import special

from bayeslife._arguments import Tensor
from bayeslife._numerics import incomplete_gamma

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")
Operation = Callable[..., Tensor]


def quiet(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Let a function reach 0 and infinity in the tails without NumPy's warnings."""
    return np.errstate(all="ignore")(function)


@dataclass(frozen=True)
class Ops:
    """One back end: NumPy and SciPy fill it here, PyTensor in `tensor_ops`."""

    exp: Operation
    saturating_exp: Operation
    """exp, free to level off near overflow so that gradients stay finite."""
    log: Operation
    log1mexp: Operation
    """log(1 - exp(x)) for x <= 0."""
    softplus: Operation
    where: Operation
    gammaln: Operation
    log_ndtr: Operation
    ndtri_exp: Operation
    log_gamma_p: Operation
    """log P(shape, x), of the shape and log x."""
    log_gamma_q: Operation
    log_gamma_q_inverse: Operation
    """log x, of the shape and log Q(shape, x)."""
    either: Operation
    """`where` of two functions of the same arguments, spared the work of the other branch."""
    weighted_sum: Operation
    """Sum of terms times weights over the rows, which are the last axis."""
    column: Operation
    """One coordinate of a point, shaped to broadcast against the rows."""

    def logaddexp(self, first: Tensor, second: Tensor) -> Tensor:
        """Return log(exp(first) + exp(second))."""
        gap = first - second
        ahead = gap > 0
        return self.where(ahead, first, second) + self.softplus(self.where(ahead, -gap, gap))

    def log_gumbel_cdf(self, z: Tensor) -> Tensor:
        """Return log(1 - exp(-exp(z))), which tends to z where exp(z) underflows."""
        tiny = z < -36.0
        return self.where(tiny, z, self.log1mexp(-self.saturating_exp(self.where(tiny, 0.0, z))))


def _log1mexp(x: Tensor) -> Tensor:
    return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def _softplus(x: Tensor) -> Tensor:
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))


def _either(test: Tensor, first: Operation, second: Operation, *arguments: Tensor) -> Tensor:
    test, *values = np.broadcast_arrays(test, *arguments)
    result = np.empty(test.shape)
    for taken, function in ((test, first), (~test, second)):
        result[taken] = function(*(value[taken] for value in values))
    return result


def _weighted_sum(terms: Tensor, weights: Tensor) -> Tensor:
    return np.einsum("...i,...i->...", terms, weights)[..., None]


NUMPY = Ops(
    exp=np.exp,
    saturating_exp=np.exp,
    log=np.log,
    log1mexp=_log1mexp,
    softplus=_softplus,
    where=np.where,
    gammaln=special.gammaln,
    log_ndtr=special.log_ndtr,
    ndtri_exp=special.ndtri_exp,
    log_gamma_p=incomplete_gamma.log_p,
    log_gamma_q=incomplete_gamma.log_q,
    log_gamma_q_inverse=incomplete_gamma.log_q_inverse,
    either=_either,
    weighted_sum=_weighted_sum,
    column=lambda point, index: point[..., index : index + 1],
)


def log_sum_exp(values: Tensor, axis: int | None = None) -> Tensor:
    """Return SciPy's logsumexp without its overhead, which would dominate a small fit."""
    peak = np.max(values, axis=axis, keepdims=True)
    peak = np.where(np.isfinite(peak), peak, 0.0)
    return np.log(np.exp(values - peak).sum(axis=axis)) + np.squeeze(peak, axis=axis)
