"""Whether a posterior can be trusted: the sampler's diagnostics, and a second opinion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.posterior import Posterior
from bayeslife._answers.quantity import Quantity
from bayeslife._answers.questions import Questions
from bayeslife._arguments import Array
from bayeslife._engines import conjugate, factorised, importance, quadrature
from bayeslife._engines.average import AveragePosterior
from bayeslife._engines.choice import without_compiling
from bayeslife._engines.verdicts import Check, Checks
from bayeslife._model.regression.conditions import GROUP_EFFECT
from bayeslife._numerics.chains import chain_statistics
from bayeslife._numerics.student_mixture import Sample

_LARGEST_R_HAT = 1.01
_LEAST_ESS = 400
_MOST_COMPARED = 14  # parameters: with more, the largest of the errors could pass the limit by luck
_LARGEST_DISTANCE = 4.5  # standard errors: a sound fit passes it in all but about 1 in 10,000
_LEVELS = np.array([0.025, 0.5, 0.975])
_SIZES = ("bulk ESS", "tail ESS", "effective sample size")
_MORE_DRAWS = (
    f"Ask for more draws, as in {option('draws', 4000)}, or use {option('method', 'auto')}."
)
_WITH_NUTS_ALONE = (
    f"Ask for more draws, as in {option('draws', 4000)}, or use a more informative prior or a "
    "simpler model."
)
_found: WeakKeyDictionary[Posterior, Checks] = WeakKeyDictionary()


def _watched(posterior: Posterior) -> list[Quantity]:
    """Return the quantities on which a posterior is checked: its free parameters, and B10."""
    spec = posterior.spec
    questions = Questions(spec)
    watched = [questions.parameter(name).only for name in spec.free]
    if questions.settled and spec.scale_form("b10") and spec.n_free > 1:
        watched.append(questions.life(0.1).only)
    return watched


def _extreme(name: str, values: Array, labels: list[str], limit: float, *, upper: bool) -> Check:
    """Return the check that the worst of some values is within a limit."""
    worst = int(np.argmax(np.nan_to_num(values if upper else -values, nan=np.inf)))
    value = float(values[worst])
    shown = f"At most {value:.4f}" if upper else f"At least {value:,.0f}"
    return Check(
        name,
        value <= limit if upper else value >= limit,
        value,
        f"{shown} ({labels[worst]}); the limit is {limit:g}.",
        _MORE_DRAWS,
    )


def _diagnostics(posterior: Posterior, watched: list[Quantity]) -> tuple[list[Check], Array]:
    """Return the checks of R-hat, ESS and divergences, and each watched quantity's ESS."""
    traces, labels = [q.score(posterior.draws) for q in watched], [q.name for q in watched]
    if predictor := posterior.spec.n_groups and posterior.spec.predictor:
        traces += list(np.moveaxis(posterior.draws[GROUP_EFFECT], -1, 0)[:-1])
        labels += [f"{predictor.group} {level}" for level in predictor.levels]
    stacked = np.stack(traces)
    with np.errstate(all="ignore"):
        bulk = chain_statistics().ess(stacked)
        tail = chain_statistics().ess(stacked, method="tail", prob=(0.05, 0.95))
        r_hat = Check("R-hat", None, None, "It needs two chains or more.")
        if posterior.sampling.chains > 1:
            r_hat = _extreme(
                "R-hat", chain_statistics().rhat(stacked), labels, _LARGEST_R_HAT, upper=True
            )
    diverged = int(posterior.sample_stats["diverging"].sum())
    lines = [
        r_hat,
        _extreme("bulk ESS", bulk, labels, _LEAST_ESS, upper=False),
        _extreme("tail ESS", tail, labels, _LEAST_ESS, upper=False),
        Check(
            "divergences",
            not diverged,
            diverged,
            f"{diverged} in {stacked[0].size:,} draws.",
            f"Use {option('method', 'auto')}, or a more informative prior.",
        ),
    ]
    return lines, np.minimum(bulk, tail)[: len(watched)]


def _misses(posterior: Posterior, reference: Posterior, watched: list[Quantity]) -> Array:
    """Return the error in probability of each of a posterior's quantiles, by a reference."""
    return np.array(
        [
            np.abs(
                reference.marginal(q).score_cdf(posterior.marginal(q).score_ppf(_LEVELS)) - _LEVELS
            )
            for q in watched
        ]
    )


def _reference(posterior: Posterior) -> Posterior | str:
    """Return the same posterior found without a Markov chain, or why it cannot be found so."""
    target, spec = posterior.target, posterior.spec
    if spec.n_free > _MOST_COMPARED:
        return f"the model has more than {_MOST_COMPARED} free parameters"
    if not spec.n_groups:
        found = without_compiling(target, posterior.sampling)
        return found or "neither quadrature nor importance sampling resolves it in reasonable time"
    if reason := importance.obstacle(target):
        return reason
    weighted = importance.solve(target, posterior.sampling)
    return weighted if weighted.sound else "importance sampling cannot resolve it"


def _second_opinion(posterior: Posterior, watched: list[Quantity], sizes: Array) -> Check:
    """Return the check of a sampler's quantiles against those of another engine."""
    reference = _reference(posterior)
    if isinstance(reference, str):
        return Check(
            "second opinion", None, None, f"There is nothing to compare with: {reference}."
        )
    sizes = 1 / (1 / sizes + 1 / reference.effective_size)
    remedy = f"use {option('method', reference.method)}"
    distances = _misses(posterior, reference, watched) / np.sqrt(
        _LEVELS * (1 - _LEVELS) / sizes[:, None]
    )
    worst = int(np.nan_to_num(distances, nan=np.inf).max(axis=1).argmax())
    distance = float(distances[worst].max())
    return Check(
        "second opinion",
        distance <= _LARGEST_DISTANCE,
        distance,
        f"The draws' 2.5%, 50% and 97.5% points lie up to {distance:.1f} Monte Carlo standard "
        "errors "
        f"({watched[worst].name}) from the {reference.method} posterior; the limit is "
        f"{_LARGEST_DISTANCE}.",
        f"Do not use these draws; {remedy}.",
    )


def _other_exact(posterior: Posterior) -> Check | None:
    """Return the check of the analytic posterior against the integrated one, if both exist."""
    target = posterior.target
    engine = quadrature if posterior.method == "conjugate" else conjugate
    if engine.obstacle(target):
        return (
            None
            if engine is conjugate
            else Check(
                "second opinion",
                None,
                None,
                f"The posterior is analytic; {engine.obstacle(target)}.",
            )
        )
    reference = engine.solve(target, posterior.sampling)
    miss = float(_misses(posterior, reference, _watched(posterior)).max())
    detail = (
        f"Its probabilities differ by up to {miss:.0e} from the {reference.method} posterior's; "
        f"the limit is {quadrature.LARGEST_ERROR:g}."
    )
    return Check(
        "second opinion",
        miss <= quadrature.LARGEST_ERROR,
        miss,
        detail,
        f"Compare with {option('method', 'nuts')}.",
    )


def _weights(sample: Sample) -> list[Check]:
    """Return the checks of importance weights: their Pareto k and their effective size."""
    k, size, remedy = sample.pareto_k, sample.effective_size, f"Use {option('method', 'nuts')}."
    tail = f"The weights' tail index is {k:.2f}" if k else "No weight is ten times the mean"
    return [
        Check(
            "Pareto k",
            k <= importance.LARGEST_K,
            k,
            f"{tail}; the limit is {importance.LARGEST_K}.",
            remedy,
        ),
        Check(
            "effective sample size",
            size >= importance.LEAST_SIZE,
            size,
            f"{size:,.0f} of {len(sample.points):,} points; the limit is "
            f"{importance.LEAST_SIZE:,}.",
            remedy,
        ),
    ]


def _worst_of(members: Sequence[Posterior], names: Sequence[object]) -> Checks:
    """Return each check as it came out for the family or the mode that did worst in it."""
    lines = [
        replace(line, detail=f"{name}: {line.detail}")
        for one, name in zip(members, names, strict=True)
        for line in run_checks(one)
    ]
    worst = sorted(
        lines,
        key=lambda line: (
            line.ok is False,
            line.ok is None,
            (line.value or 0) * (-1 if line.name in _SIZES else 1),
        ),
    )
    return Checks(
        tuple(({line.name: line for line in lines} | {line.name: line for line in worst}).values())
    )


def run_checks(posterior: Posterior) -> Checks:
    """Return a posterior's checks, which are worked out once."""
    if posterior not in _found:
        _found[posterior] = _checks(posterior)
    return _found[posterior]


def _checks(posterior: Posterior) -> Checks:
    """Return the checks that suit a posterior's engine."""
    if isinstance(posterior, AveragePosterior):
        return _worst_of(posterior.members, list(posterior.family_weights))
    lines: list[Check | None] = []
    if posterior.method == "nuts":
        watched = _watched(posterior)
        diagnostics, sizes = _diagnostics(posterior, watched)
        opinion = _second_opinion(posterior, watched, sizes)
        if opinion.ok is None:  # then "auto" has no other engine to offer
            diagnostics = [replace(line, remedy=_WITH_NUTS_ALONE) for line in diagnostics]
        lines += [*diagnostics, opinion]
    elif isinstance(posterior, importance.WeightedPosterior):
        if isinstance(posterior, factorised.ProductPosterior):
            lines += _worst_of(
                [part for part, _ in posterior.parts], posterior.spec.family.structure.modes
            )
        lines += _weights(posterior.sample)
    else:
        if isinstance(posterior, quadrature.GridPosterior):
            error, limit = posterior.error, quadrature.LARGEST_ERROR
            detail = (
                f"About {error:.0e} in any probability, on {posterior.grid.mass.size:,} nodes; "
                f"the limit is {limit:g}."
            )
            lines.append(
                Check(
                    "integration error",
                    error <= limit,
                    error,
                    detail,
                    f"Use {option('method', 'nuts')}, or a more informative prior.",
                )
            )
        lines.append(_other_exact(posterior))
    if (error_at_mode := posterior.target.reduction_error) is not None:
        detail = (
            f"{posterior.target.rows:,} weighted nodes give the log-likelihood of all rows to "
            f"{error_at_mode:.0e} at the mode, and were verified in the tails."
        )
        lines.append(Check("reduced likelihood", True, error_at_mode, detail))
    return Checks(tuple(filter(None, lines)))
