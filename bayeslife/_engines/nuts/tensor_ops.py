"""The PyTensor back end. Importing this module loads PyTensor."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from bayeslife._arguments import Array, Tensor
from bayeslife._engines.nuts import gamma_kernels
from bayeslife._numerics.ops import Ops


class IncompleteGamma(Op):  # type: ignore[misc]
    """A function of `gamma_kernels` on vectors: its value and its two derivatives."""

    # PyTensor's disk cache is keyed on these: raise the revision when a kernel changes.
    __props__ = ("function", "revision")
    revision = 1

    def __init__(self, function: int) -> None:
        self.function = function

    def make_node(self, shape: Tensor, argument: Tensor) -> Any:
        return Apply(self, [shape, argument], [pt.dvector() for _ in range(3)])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        results = gamma_kernels.evaluate(self.function, *map(np.ascontiguousarray, inputs))
        for output, result in zip(outputs, results, strict=True):
            output[0] = result

    def pullback(self, inputs: Any, outputs: Any, gradients: Any) -> list[Tensor]:
        return [gradients[0] * outputs[1], gradients[0] * outputs[2]]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


def _compile_incomplete_gamma(op: IncompleteGamma, **_: Any) -> Callable[..., Any]:
    from pytensor.link.numba.dispatch.basic import numba_njit

    function, evaluate = op.function, gamma_kernels.evaluate

    def incomplete_gamma(shape: Array, argument: Array) -> Any:
        return evaluate(function, np.ascontiguousarray(shape), np.ascontiguousarray(argument))

    compiled: Callable[..., Any] = numba_njit(incomplete_gamma)
    return compiled


with suppress(ImportError):  # without this private hook the operation still runs, in Python
    from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key

    register_funcify_default_op_cache_key(IncompleteGamma)(_compile_incomplete_gamma)


def as_double(value: Tensor) -> Tensor:
    """Return a value as a double; PyTensor would keep a plain 0.5 in single precision."""
    return pt.cast(pt.as_tensor(value), "float64")


def _incomplete_gamma(function: int, shape: Tensor, argument: Tensor) -> Tensor:
    shape, argument = pt.broadcast_arrays(as_double(shape), as_double(argument))
    value = IncompleteGamma(function)(shape.ravel(), argument.ravel())[0]
    return value.reshape(shape.shape, ndim=shape.ndim)


def _log_ndtr(z: Tensor) -> Tensor:
    """Return the log of the normal distribution function, with a finite gradient far out."""
    # Each branch gets a harmless argument where it is not taken, or its gradient would be NaN.
    far = z < -30.0
    outer, inner = pt.switch(far, z, -30.0), pt.switch(far, 0.0, z)
    w = 1 / (outer * outer)
    series = pt.log1p(w * (-1 + w * (3 + w * (-15 + w * (105 - 945 * w)))))
    asymptotic = -0.5 * outer * outer - pt.log(-outer) - 0.5 * math.log(2 * math.pi) + series
    left = inner < 0
    tail = 0.5 * pt.erfc(pt.switch(left, -inner, inner) / math.sqrt(2))
    near = pt.switch(left, pt.log(pt.switch(left, tail, 1.0)), pt.log1p(-tail))
    return pt.switch(far, asymptotic, near)


def _ndtri_exp(log_p: Tensor) -> Tensor:
    left = log_p < -0.7
    size = math.sqrt(2) * pt.erfcinv(2 * pt.switch(left, pt.exp(log_p), -pt.expm1(log_p)))
    return pt.switch(left, -size, size)


PYTENSOR = Ops(
    exp=pt.exp,
    saturating_exp=lambda x: pt.exp(pt.minimum(x, 600.0)),
    log=pt.log,
    log1mexp=pt.log1mexp,
    softplus=pt.softplus,
    where=pt.switch,
    gammaln=pt.gammaln,
    log_ndtr=_log_ndtr,
    ndtri_exp=_ndtri_exp,
    log_gamma_p=partial(_incomplete_gamma, gamma_kernels.LOG_P),
    log_gamma_q=partial(_incomplete_gamma, gamma_kernels.LOG_Q),
    log_gamma_q_inverse=partial(_incomplete_gamma, gamma_kernels.LOG_Q_INVERSE),
    either=lambda test, first, second, *given: pt.switch(test, first(*given), second(*given)),
    weighted_sum=lambda terms, weights: (terms * weights).sum(),
    column=lambda point, index: point[index],
)
