"""The engines: a model goes in, a posterior comes out."""

from __future__ import annotations

from bayeslife._arguments import choice
from bayeslife._engines import conjugate, nuts, quadrature
from bayeslife._errors import ArgumentError
from bayeslife._model.locating import locate
from bayeslife._model.posterior import Posterior, Sampling
from bayeslife._model.propriety import ensure_proper
from bayeslife._model.specification import Specification
from bayeslife._model.target import Target

METHODS = ("nuts", "conjugate", "quadrature", "auto")


def run(spec: Specification, method: str, sampling: Sampling) -> Posterior:
    """The posterior of a model, unless it is improper."""
    choice("method", method, METHODS)
    target = locate(spec)
    ensure_proper(target)
    if method == "auto":
        return deterministic(target, sampling) or nuts.sample(target, sampling)
    if method == "nuts":
        return nuts.sample(target, sampling)
    engine = conjugate if method == "conjugate" else quadrature
    if reason := engine.obstacle(target):
        raise ArgumentError(f"method={method!r} does not apply: {reason}. Use method='auto'.")
    posterior: Posterior = engine.solve(target, sampling)
    return posterior


def deterministic(target: Target, sampling: Sampling) -> Posterior | None:
    """The quickest posterior that is free of sampling noise, if there is one."""
    if not conjugate.obstacle(target):
        return conjugate.solve(target, sampling)
    if quadrature.obstacle(target) or quadrature.too_slow(target):
        return None
    posterior = quadrature.solve(target, sampling)
    return posterior if posterior.error <= quadrature.LARGEST_ERROR else None
