"""The PyMC model as the two C functions that nutpie calls. Importing this loads nutpie.

`nutpie.compile_pymc_model` does the same job, but takes three times as long on these models,
and its result cannot be kept between processes. This rests on private parts of nutpie, PyMC,
PyTensor and Numba; if any of it fails, `sampling` turns to PyMC's public sampler.
"""

from __future__ import annotations

import ctypes
import dataclasses
import inspect
import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
import nutpie
from nutpie.compile_pymc import CompiledPyMCModel

from bayeslife import _progress
from bayeslife._answers.posterior import Sampling
from bayeslife._arguments import Array
from bayeslife._engines.nuts import machine_code
from bayeslife._engines.nuts.model_data import WHITENED, model_data
from bayeslife._errors import ignoring
from bayeslife._model.likelihood import Block
from bayeslife._model.log_density import LogDensity

_DOUBLES = numba.types.CPointer(numba.types.double)
_LOG_DENSITY = numba.types.int64(numba.types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _DOUBLES)
_EXPAND = numba.types.int64(numba.types.uint64, numba.types.uint64, _DOUBLES, _DOUBLES, _DOUBLES)
_CALL = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_FAILED, _NOT_FINITE = 1, 4  # nutpie takes a positive code for a divergence

_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "step_size": "step_size",
    "n_steps": "n_steps",
    "tree_depth": "depth",
    "acceptance_rate": "mean_tree_accept",
}

_functions: dict[str, Any] = {}
_compiling = threading.Lock()


def _pack(data: dict[str, Array]) -> Array:
    """Return a model's data as one vector: the number of offsets, the offsets, then each array."""
    offsets = np.cumsum([0, *(array.size for array in data.values())])
    return np.concatenate([[offsets.size], offsets, *map(np.ravel, data.values())], dtype=float)


def _compile(target: LogDensity, blocks: Sequence[Block], *, reuse_parts: bool) -> Any:
    """Return the model's log density and gradient as a C function, compiled by Numba."""
    from bayeslife._engines.nuts import packing, pymc_model

    def log_density(size: int, point: Any, gradient: Any, value: Any, packed: Any) -> int:
        try:
            count = int(packed[0])
            offsets = np.empty(count, np.int64)
            for i in range(count):
                offsets[i] = packed[1 + i]
            values = numba.carray(packed, (1 + count + offsets[count - 1],))[1 + count :]
            total, slopes = packed_function(numba.carray(point, (np.int64(size),)), values, offsets)
            value[0] = check = total.item()
            for i in range(size):
                gradient[i] = slopes[i]
                check += slopes[i]
        except Exception:
            return _FAILED
        return 0 if np.isfinite(check) else _NOT_FINITE

    # Numba warns of BLAS and casts; the result is verified anyway.
    with pymc_model.settings(numba__cache=reuse_parts), ignoring(numba.NumbaWarning):
        model = pymc_model.build(target, blocks, named=False)
        packed_function: Any = packing.packed_function(model, model_data(target, blocks))
        return numba.cfunc(_LOG_DENSITY)(log_density)


@cache
def _keep_point() -> Any:
    """Return nutpie's second function, which here records the point as it is."""

    def expand(size: int, expanded: int, point: Any, out: Any, packed: Any) -> int:
        for i in range(size):
            out[i] = point[i]
        return 0

    return machine_code.load("expand") or machine_code.keep("expand", numba.cfunc(_EXPAND)(expand))


def evaluate(function: Any, packed: Array, point: Array) -> tuple[float, Array]:
    """Return the compiled log density and its gradient at a whitened point."""
    point, gradient, value = np.array(point, float), np.full(point.size, np.nan), np.full(1, np.nan)
    _CALL(function.address)(point.size, *(a.ctypes.data for a in (point, gradient, value, packed)))
    return float(value[0]), gradient


def _agrees(function: Any, packed: Array, target: LogDensity) -> bool:
    """Return whether compiled code gives the log density that NumPy does, and its slope."""
    size = len(target.axes)
    direction = np.cos(1 + np.arange(size)) / np.sqrt(size)
    for whitened in (np.linspace(0.1, 0.3, size), np.linspace(-0.4, 0.2, size)):
        line = whitened + np.outer([0.0, 1e-3, -1e-3], direction)
        expected, ahead, behind = target.log_density(target.mode + line @ target.factor.T)
        value, gradient = evaluate(function, packed, whitened)
        slope, noise = (ahead - behind) / 2e-3, 1e-5 + 1e-9 * abs(expected)
        if not (
            abs(value - expected) <= noise
            and abs(gradient @ direction - slope) <= 100 * noise * (1 + abs(slope))
        ):
            return False
    return True


def compiled(target: LogDensity, blocks: Sequence[Block], structure: str) -> tuple[Any, Array]:
    """Return the C function of a structure, from memory or disk if it is there, and its data."""
    packed = _pack(model_data(target, blocks))
    sources: tuple[Callable[[], Any], ...] = (
        lambda: _functions.get(structure),
        lambda: machine_code.load(structure),
        lambda: machine_code.keep(structure, _compile(target, blocks, reuse_parts=True)),
        # Parts that different processes left in PyTensor's cache can clash in name.
        lambda: machine_code.keep(structure, _compile(target, blocks, reuse_parts=False)),
    )
    with _compiling:
        for source in sources:
            function = source()
            if function is not None and _agrees(function, packed, target):
                _functions[structure] = function
                return function, packed
    raise RuntimeError("the compiled model does not reproduce the likelihood at these data")


def nutpie_model(target: LogDensity, blocks: Sequence[Block], structure: str) -> Any:
    """Return the compiled model for nutpie; chains start within two deviations of the mode."""
    function, packed = compiled(target, blocks, structure)
    size = len(target.axes)
    known = {
        "compiled_logp_func": function,
        "compiled_expand_func": _keep_point(),
        "initial_point_func": lambda seed: np.random.default_rng(seed).uniform(-2, 2, size),
        "user_data": packed,
        "n_expanded": size,
        "shape_info": ([WHITENED], [slice(0, size)], [(size,)]),
        "_n_dim": size,
        "_shapes": {WHITENED: (size,)},
        "_coords": {},
        "dims": {},
    }
    return CompiledPyMCModel(
        **{f.name: known.get(f.name) for f in dataclasses.fields(CompiledPyMCModel)}
    )


def _reporting() -> dict[str, Any]:
    """Return the keyword by which nutpie reports progress, if its release takes one."""
    tell = _progress.listener.get()
    if tell is None or "progress_callback" not in inspect.signature(nutpie.sample).parameters:
        return {}

    def report(chains: Sequence[Any]) -> None:
        tell(sum(one.finished_draws for one in chains) / sum(one.total_draws for one in chains))

    return {"progress_callback": report}


def run(
    compiled: Any, sampling: Sampling, tune: int, acceptance: float
) -> tuple[Array, dict[str, Array]]:
    """Return nutpie's draws as (chains, draws, axes), and its statistics."""
    # Not blocking, because nutpie would take Ctrl-C for a request to return the draws so far.
    sampler = nutpie.sample(
        compiled,
        draws=sampling.draws,
        tune=tune,
        chains=sampling.chains,
        seed=int(np.random.SeedSequence(sampling.seed).generate_state(1)[0]),
        target_accept=acceptance,
        save_warmup=False,
        progress_bar=sampling.progress,
        return_raw_trace=True,
        blocking=False,
        **_reporting(),
    )
    try:
        points, statistics = sampler.wait().get_arrow_trace()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    except BaseException as error:  # a panic in nutpie is no Exception
        if type(error).__name__ != "PanicException":
            raise
        raise RuntimeError(str(error)) from error

    def stacked(batches: Any, name: str) -> Array:
        return np.stack([_as_numpy(batch.column(name))[-sampling.draws :] for batch in batches])

    return stacked(points, WHITENED), {
        ours: stacked(statistics, theirs) for ours, theirs in _STATISTICS.items()
    }


def _as_numpy(column: Any) -> Array:
    import pyarrow

    array = pyarrow.array(column)
    if hasattr(array, "flatten"):
        return np.asarray(array.flatten().to_numpy().reshape(len(array), -1))
    return np.asarray(array.to_numpy(zero_copy_only=False))
