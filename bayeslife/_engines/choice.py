"""From a specification to a posterior, by the engine that is asked for or the quickest."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from bayeslife._advice import option
from bayeslife._answers.posterior import Posterior, Sampling
from bayeslife._arguments import choice
from bayeslife._engines import conjugate, factorised, importance, quadrature
from bayeslife._engines.average import AveragePosterior
from bayeslife._engines.nuts import sampling as nuts
from bayeslife._errors import ArgumentError, BayesLifeError
from bayeslife._model.averaging import AveragedSpecification, require_comparable
from bayeslife._model.log_density import LogDensity
from bayeslife._model.propriety import proper_posterior
from bayeslife._model.specification import Specification

ENGINES: dict[str, Any] = {
    "nuts": nuts,
    "conjugate": conjugate,
    "quadrature": quadrature,
    "importance": importance,
}
"""Each has `obstacle`, which says why it cannot take a model, and `solve`."""
METHODS = (*ENGINES, "auto")


def run(spec: Specification, method: str, sampling: Sampling) -> Posterior:
    """Return the posterior of a model, or refuse it as improper."""
    choice("method", method, METHODS)
    if not isinstance(spec, AveragedSpecification):
        return solve(proper_posterior(spec), method, sampling)
    targets = list(map(proper_posterior, spec.members))
    if any(target.spec.preset == "fallback" for target in targets):  # then all must take it
        targets = [proper_posterior(replace(one, preset="fallback")) for one in spec.members]
    require_comparable([target.spec for target in targets])
    members = [solve(target, method, sampling) for target in targets]
    return AveragePosterior(members, [log_evidence(target, sampling) for target in targets])


def applies(method: str, spec: Specification) -> bool:
    """Return whether an engine can take a model."""
    if method not in ENGINES:
        return True
    models = spec.members if isinstance(spec, AveragedSpecification) else [spec]
    return not any(ENGINES[method].obstacle(proper_posterior(one)) for one in models)


def solve(target: LogDensity, method: str, sampling: Sampling) -> Posterior:
    """Return the posterior of one density by the named engine, or say why that cannot take it."""
    if method == "auto":
        return without_compiling(target, sampling) or nuts.solve(target, sampling)
    if method == "quadrature" and factorised.applies(target):
        return factorised.ProductPosterior(target, sampling)
    if reason := ENGINES[method].obstacle(target):
        raise ArgumentError(
            f"{option('method', method)} does not apply: {reason}. Use {option('method', 'auto')}."
        )
    posterior: Posterior = ENGINES[method].solve(target, sampling)
    return posterior


def integrated(target: LogDensity, sampling: Sampling) -> Posterior | None:
    """Return the posterior by quadrature, or else by importance sampling, if either is sound."""
    grid = _on_a_grid(target, sampling)
    if grid and not (isinstance(grid, quadrature.GridPosterior) and grid.unwieldy):
        return grid
    if importance.obstacle(target) or importance.too_slow(target):
        return grid
    weighted = importance.solve(target, sampling)
    return weighted if weighted.sound else grid


def _on_a_grid(target: LogDensity, sampling: Sampling) -> Posterior | None:
    """Return the posterior by quadrature, if that is quick and accurate."""
    if factorised.applies(target):
        product = factorised.ProductPosterior(target, sampling)
        return product if product.error <= quadrature.LARGEST_ERROR and product.sound else None
    if quadrature.obstacle(target) or quadrature.too_slow(target):
        return None
    posterior = quadrature.solve(target, sampling)
    return posterior if posterior.error <= quadrature.LARGEST_ERROR else None


def deterministic(target: LogDensity, sampling: Sampling) -> Posterior | None:
    """Return the quickest posterior that is free of sampling noise, if there is one."""
    return (
        _on_a_grid(target, sampling)
        if conjugate.obstacle(target)
        else conjugate.solve(target, sampling)
    )


def without_compiling(target: LogDensity, sampling: Sampling) -> Posterior | None:
    """Return the posterior by the best engine other than NUTS, if any is sound."""
    return (
        integrated(target, sampling)
        if conjugate.obstacle(target)
        else conjugate.solve(target, sampling)
    )


def log_evidence(target: LogDensity, sampling: Sampling) -> float:
    """Return the log of the whole mass of likelihood times prior."""
    posterior = integrated(target, sampling)
    if posterior is None or posterior.log_total is None:
        raise BayesLifeError(
            "The marginal likelihood could not be integrated accurately; use a more informative "
            "prior."
        )
    return posterior.log_total
