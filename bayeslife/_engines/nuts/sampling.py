"""NUTS through nutpie, compiled once for each structure of model."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from bayeslife import _progress
from bayeslife._answers.posterior import Sampling
from bayeslife._arguments import MAX_DRAWS, Array
from bayeslife._engines.draws import DrawsPosterior
from bayeslife._engines.nuts.model_data import WHITENED
from bayeslife._errors import BayesLifeError
from bayeslife._model.likelihood import TERMS, Block
from bayeslife._model.log_density import LogDensity
from bayeslife._model.predictor import Conditions

_ACCEPTANCE_RATES = (0.85, 0.95, 0.99, 0.998)  # the next is tried after any divergence
_ENOUGH_ESS = 1400
_FEWEST_DRAWS_TO_JUDGE = 200
_MOST_THINNING = 6
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "step_size": "step_size",
    "n_steps": "n_steps",
    "tree_depth": "depth",
    "acceptance_rate": "mean_tree_accept",
}


def _padded_blocks(target: LogDensity) -> list[Block]:
    """The blocks in one of two layouts, filled out with empty ones, so that few need compiling."""
    spec, present = target.spec, {(block.term, block.component): block for block in target.blocks}
    plain = {term for term, _ in present} <= {"failures", "survivors"}
    components: list[int | None] = [None, *range(len(spec.family.causes))]
    nothing, conditions = np.zeros(0), None
    if spec.predictor:
        conditions = Conditions(
            np.zeros((len(spec.coefficients), 0)), np.zeros(0, int) if spec.n_groups else None
        )
    return [
        present.get((term, component))
        or Block(
            term,
            component,
            nothing,
            nothing if term == "interval_censored" else None,
            nothing,
            conditions,
        )
        for term in (TERMS[:2] if plain else TERMS)
        for component in ([None] if term in ("survivors", "late_entry") else components)
    ]


def _structure(target: LogDensity, blocks: list[Block]) -> str:
    """All that shapes the computation, and none of its numbers."""
    spec = target.spec
    return repr(
        (
            spec.family.name,
            tuple(map(spec.key, spec.governing)),
            tuple(map(spec.key, target.axes)),
            tuple(density.kernel.__name__ for density in spec.densities.values()),
            tuple(sorted(target.numbers)),
            tuple((block.term, block.component) for block in blocks),
        )
    )


def _compiled_model(target: LogDensity, progress: bool) -> Any:
    with _progress.waiting("Loading and compiling the model", progress), warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
        from bayeslife._engines.nuts import compiling

        blocks = _padded_blocks(target)
        return compiling.nutpie_model(target, blocks, _structure(target, blocks))


def _run(
    compiled: Any, sampling: Sampling, tune: int, acceptance: float
) -> tuple[Array, dict[str, Array]]:
    import nutpie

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
    )
    try:
        points, statistics = sampler.wait().get_arrow_trace()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    except BaseException as error:  # a panic in nutpie is no Exception
        if not isinstance(error, RuntimeError) and type(error).__name__ != "PanicException":
            raise
        reason = str(error).partition("\n")[0]
        raise BayesLifeError(
            f"The sampler stopped ({reason}). Try method='quadrature', or a tighter prior."
        ) from error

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


def _thinning(whitened: Array) -> int:
    """How many steps to take for each kept draw, so that slow mixing does not fail the checks."""
    from arviz_stats.base import array_stats

    chains, draws = whitened.shape[:2]
    if draws < _FEWEST_DRAWS_TO_JUDGE:
        return 1
    with np.errstate(all="ignore"):
        size = float(np.nan_to_num(array_stats.ess(np.moveaxis(whitened, -1, 0)).min(), nan=1.0))
    wanted = min(_ENOUGH_ESS, 0.35 * chains * draws)
    return (
        1
        if size >= wanted
        else min(math.ceil(2 * wanted / size), _MOST_THINNING, MAX_DRAWS // (chains * draws))
    )


def obstacle(target: LogDensity) -> str | None:
    """NUTS takes every model."""
    return None


def solve(target: LogDensity, sampling: Sampling) -> DrawsPosterior:
    compiled = _compiled_model(target, sampling.progress)
    tune, thinning = 300 if len(target.axes) <= 2 else 1000, 1
    rates = list(_ACCEPTANCE_RATES)
    while True:
        whitened, statistics = _run(
            compiled, replace(sampling, draws=sampling.draws * thinning), tune, rates[0]
        )
        if statistics["diverging"].any() and rates[1:]:
            rates.pop(0)
        elif thinning > 1 or (thinning := _thinning(whitened)) == 1:
            break
    diverging = statistics["diverging"].reshape(sampling.chains, -1, thinning).sum(axis=2) > 0
    kept = {name: values[:, ::thinning] for name, values in statistics.items()} | {
        "diverging": diverging
    }
    points = target.mode + whitened[:, ::thinning] @ target.factor.T
    return DrawsPosterior(target, sampling, target.theta(points), kept)
