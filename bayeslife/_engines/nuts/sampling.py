"""NUTS through nutpie, compiled once for each structure of model."""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from typing import Any

import numpy as np

from bayeslife import _progress
from bayeslife._advice import option
from bayeslife._answers.posterior import Sampling
from bayeslife._arguments import MAX_DRAWS, Array
from bayeslife._data.life_terms import FAILURES, INTERVAL_CENSORED, SURVIVORS, USUAL_TERMS
from bayeslife._engines.draws import DrawsPosterior
from bayeslife._errors import NeedsSamplerError, ignoring, warn
from bayeslife._model.likelihood import Block
from bayeslife._model.log_density import LogDensity
from bayeslife._numerics.chains import chain_statistics

_ACCEPTANCE_RATES = (0.85, 0.95, 0.99, 0.998)  # the next is tried after any divergence
_ENOUGH_ESS = 1400
_FEWEST_DRAWS_TO_JUDGE = 200
_MOST_THINNING = 6
_said = threading.Event()


def _padded_blocks(target: LogDensity) -> list[Block]:
    """Return the blocks padded with empty ones to one of two layouts, so few need compiling."""
    spec, present = target.spec, {(block.term, block.component): block for block in target.blocks}
    if spec.family.structure.modes or not {term for term, _ in present} <= set(USUAL_TERMS):
        return target.blocks  # each further term costs too much
    plain = {term for term, _ in present} <= {FAILURES, SURVIVORS}
    components: list[int | None] = [None, *range(len(spec.family.structure.causes))]
    nothing, conditions = np.zeros(0), None
    if spec.predictor:
        conditions = spec.predictor.rows[:0]
    return [
        present.get((term, component))
        or Block(
            term,
            component,
            nothing,
            nothing if term == INTERVAL_CENSORED else None,
            nothing,
            conditions,
        )
        for term in (USUAL_TERMS[:2] if plain else USUAL_TERMS)
        for component in (components if term.places_event else [None])
    ]


def _structure(target: LogDensity, blocks: list[Block]) -> str:
    """Return a key for all that shapes the compiled computation, and for none of its numbers."""
    spec = target.spec
    return repr(
        (
            spec.family.name,
            [leaf.constants for leaf, _ in spec.family.structure.leaves()],
            spec.family.constants,
            target.sandwich,
            spec.ordered_parameters,
            spec.predictor
            and (spec.predictor.rows.effects, spec.predictor.rows.steps, spec.predictor.on_hazard),
            tuple(map(spec.key, spec.governing)),
            tuple(map(spec.key, target.axes)),
            tuple(density.kernel.__name__ for density in spec.densities.values()),
            tuple(sorted(target.numbers)),
            tuple((block.term.name, block.component) for block in blocks),
        )
    )


class _Sampler:
    """NUTS by nutpie for as long as that works, and by PyMC's own sampler from then on."""

    def __init__(self, target: LogDensity) -> None:
        self._target = target
        self._compiled: Any = None
        self._public: Any = None

    def run(
        self, sampling: Sampling, tune: int, acceptance: float
    ) -> tuple[Array, dict[str, Array]]:
        with ignoring(FutureWarning, r"\s*ArviZ is undergoing"):
            if self._public is None:
                try:
                    return self._with_nutpie(sampling, tune, acceptance)
                except Exception as error:
                    _warn_of_fallback(error)
            from bayeslife._engines.nuts import pymc_model

            self._public = self._public or pymc_model.public_sampler(self._target)
            _progress.make_way()
            found: tuple[Array, dict[str, Array]] = self._public(sampling, tune, acceptance)
            return found

    def _with_nutpie(
        self, sampling: Sampling, tune: int, acceptance: float
    ) -> tuple[Array, dict[str, Array]]:
        with _progress.working("Loading and compiling the model", sampling.progress):
            from bayeslife._engines.nuts import compiling

            blocks = _padded_blocks(self._target)
            self._compiled = self._compiled or compiling.nutpie_model(
                self._target, blocks, _structure(self._target, blocks)
            )
        _progress.make_way()
        return compiling.run(self._compiled, sampling, tune, acceptance)


def _warn_of_fallback(error: BaseException) -> None:
    """Warn, once in a process, that PyMC's sampler has taken over from nutpie."""
    cause: BaseException | None = error
    while cause is not None:  # the compiler can turn Ctrl-C into an error of its own
        if isinstance(cause, KeyboardInterrupt):
            raise cause
        cause = cause.__cause__ or cause.__context__
    if not _said.is_set():
        _said.set()
        reason = str(error).partition("\n")[0][:200]
        warn(
            f"The quick way to NUTS failed ({type(error).__name__}: {reason}), so PyMC's own "
            "sampler draws from the same model. That is as sound, but slower; "
            f"{option('method', 'auto')} needs neither."
        )


def _thinning(whitened: Array) -> int:
    """Return the steps to take for each kept draw, so that slow mixing fails no check."""
    chains, draws = whitened.shape[:2]
    if draws < _FEWEST_DRAWS_TO_JUDGE:
        return 1
    with np.errstate(all="ignore"):
        size = float(
            np.nan_to_num(chain_statistics().ess(np.moveaxis(whitened, -1, 0)).min(), nan=1.0)
        )
    wanted = min(_ENOUGH_ESS, 0.35 * chains * draws)
    return (
        1
        if size >= wanted
        else min(math.ceil(2 * wanted / size), _MOST_THINNING, MAX_DRAWS // (chains * draws))
    )


def obstacle(target: LogDensity) -> str | None:
    """Return None, since NUTS takes every model."""
    return None


def solve(target: LogDensity, sampling: Sampling) -> DrawsPosterior:
    """Return NUTS draws, sampled again with smaller steps or thinning if they call for that."""
    if _progress.stop_signal.get() is not None:  # a compiler heeds no checkpoint
        raise NeedsSamplerError("Only NUTS can fit this model, which is left out as too slow here.")
    sampler = _Sampler(target)
    tune, thinning = 300 if len(target.axes) <= 2 else 1000, 1
    rates = list(_ACCEPTANCE_RATES)
    while True:
        whitened, statistics = sampler.run(
            replace(sampling, draws=sampling.draws * thinning), tune, rates[0]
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
