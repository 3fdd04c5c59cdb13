"""From a specification to a posterior, by the engine that is asked for or the quickest."""

from __future__ import annotations

from typing import Any

from bayeslife._answers.posterior import Posterior, Sampling
from bayeslife._arguments import choice
from bayeslife._engines import conjugate, quadrature
from bayeslife._engines.nuts import sampling as nuts
from bayeslife._errors import ArgumentError
from bayeslife._model.log_density import LogDensity
from bayeslife._model.mode import find_mode
from bayeslife._model.propriety import ensure_proper
from bayeslife._model.specification import Specification

ENGINES: dict[str, Any] = {"nuts": nuts, "conjugate": conjugate, "quadrature": quadrature}
"""Each has `obstacle`, which says why it cannot take a model, and `solve`."""
METHODS = (*ENGINES, "auto")


def run(spec: Specification, method: str, sampling: Sampling) -> Posterior:
    """The posterior of a model, unless it is improper."""
    choice("method", method, METHODS)
    target = find_mode(spec)
    ensure_proper(target)
    if method == "auto":
        return deterministic(target, sampling) or nuts.solve(target, sampling)
    engine = ENGINES[method]
    if reason := engine.obstacle(target):
        raise ArgumentError(f"method={method!r} does not apply: {reason}. Use method='auto'.")
    posterior: Posterior = engine.solve(target, sampling)
    return posterior


def deterministic(target: LogDensity, sampling: Sampling) -> Posterior | None:
    """The quickest posterior that is free of sampling noise, if there is one."""
    if not conjugate.obstacle(target):
        return conjugate.solve(target, sampling)
    if quadrature.obstacle(target) or quadrature.too_slow(target):
        return None
    posterior = quadrature.solve(target, sampling)
    return posterior if posterior.error <= quadrature.LARGEST_ERROR else None
