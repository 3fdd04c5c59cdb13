"""Marginal likelihoods and tests of hypotheses. Bayes factors need proper priors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.posterior import Posterior, Sampling
from bayeslife._classical.maximum import Maximum
from bayeslife._engines import importance
from bayeslife._engines.choice import integrated, log_evidence
from bayeslife._errors import ArgumentError
from bayeslife._model.arguments import specify
from bayeslife._model.log_density import LogDensity
from bayeslife._model.mode import find_mode, find_prior_mode
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import quiet


@dataclass(frozen=True)
class Hypothesis:
    """The outcome of `Fit.hypothesis`.

    Attributes
    ----------
    statement : str
        The hypothesis in words.
    probability : float
        Its posterior probability; for an exact value, from even prior odds.
    bayes_factor : float or None
        For it, against the rest of the model. None where `note` says why there is none.
    """

    statement: str
    probability: float
    bayes_factor: float | None
    note: str = ""


def _obstacle(target: LogDensity) -> str | None:
    """Return why a model has no marginal likelihood, or None if it has one."""
    improper = [name for name, density in target.spec.densities.items() if not density.proper]
    if improper:
        return (
            f"the prior on {' and '.join(improper)} is improper, so its scale is arbitrary; give "
            "a proper one, such as between(low, high)"
        )
    return importance.obstacle(target)


def _integrated(target: LogDensity, sampling: Sampling) -> Posterior:
    log_evidence(target, sampling)  # which refuses a posterior that neither engine resolves
    posterior = integrated(target, sampling)
    assert posterior is not None
    return posterior


def log_marginal_likelihood(target: LogDensity, sampling: Sampling) -> float:
    target.spec.data._require_unweighted("A marginal likelihood or a Bayes factor")
    if reason := _obstacle(target):
        raise ArgumentError(f"There is no marginal likelihood or Bayes factor: {reason}.")
    total = log_evidence(target, sampling)
    # The order of unlabelled rates cuts off part of their prior.
    return (
        total - log_evidence(find_prior_mode(target), sampling)
        if target.spec.ordered_parameters
        else total
    )


def _held_at(spec: Specification, name: str, value: float, sampling: Sampling) -> float:
    """Return the log marginal likelihood with one parameter held at a value."""
    arguments: dict[str, Any] = spec.arguments() | {
        "fixed": spec.fixed | {name: value},
        "prior": {key: prior for key, prior in spec.priors.items() if key != name},
    }
    if len(spec.free) == 1:
        return Maximum(specify(spec.data, bayesian=False, **arguments)).log_likelihood
    return log_marginal_likelihood(find_mode(specify(spec.data, **arguments)), sampling)


@quiet
def point_hypothesis(posterior: Posterior, given: str, value: float) -> Hypothesis:
    """Return the test that a parameter equals a value, from equal prior odds."""
    spec = posterior.spec
    name = spec.known_name(given)
    if name not in spec.free:
        raise ArgumentError(f"equals= needs a parameter that has a prior: {', '.join(spec.free)}.")
    log_factor = -log_marginal_likelihood(posterior.target, posterior.sampling) + _held_at(
        spec, name, value, posterior.sampling
    )
    return Hypothesis(
        f"{name} = {value:g}", float(1 / (1 + np.exp(-log_factor))), float(np.exp(log_factor))
    )


@quiet
def range_hypothesis(conditional: Conditional, name: str, above: float, below: float) -> Hypothesis:
    """Return the probability that a quantity lies in a range, with any Bayes factor."""
    question, posterior = conditional.questions.named(name), conditional.posterior
    if above >= below:
        raise ArgumentError(f"above ({above:g}) must be less than below ({below:g}).")
    statement = " and ".join(
        f"{question.name} {sign} {end:g}"
        for sign, end in ((">", above), ("<", below))
        if math.isfinite(end)
    )

    def chance(source: Posterior) -> np.float64:
        return np.float64(np.diff(source.marginal(question.only).cdf(np.array([above, below])))[0])

    after = chance(posterior)
    if not posterior.spec.has_one_density:
        reason: str | None = "an average has no one prior"
    else:
        reason = "the data are weighted" if posterior.target.sandwich else None
    if reason := reason or _obstacle(posterior.target):
        return Hypothesis(statement, float(after), None, f"No Bayes factor: {reason}.")
    before = chance(_integrated(find_prior_mode(posterior.target), posterior.sampling))
    if not 1e-6 < before < 1 - 1e-6:
        return Hypothesis(
            statement, float(after), None, "No Bayes factor: the prior already settles it."
        )
    exact = chance(_integrated(posterior.target, posterior.sampling))
    note = (
        ""
        if (limit := 1e-6 if len(posterior.target.axes) < 4 else 2e-3) < exact < 1 - limit
        else "The evidence is overwhelming; the factor's digits mean little."
    )
    return Hypothesis(
        statement, float(after), float(exact / (1 - exact) * (1 - before) / before), note
    )
