"""Reasons not to believe an answer that was computed correctly, the gravest first."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from bayeslife._advice import options
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional, Verdict
from bayeslife._answers.figures import figure, rounded
from bayeslife._answers.questions import HEADLINE_LIVES, Questions
from bayeslife._criticism import limits
from bayeslife._criticism.alternatives import (
    by_cause,
    other_family,
)
from bayeslife._criticism.lots import odd_lot
from bayeslife._criticism.premises import faults_of
from bayeslife._criticism.prior_cautions import prior_conflict, prior_driven
from bayeslife._data.describing import known_causes, longest_time, plural
from bayeslife._engines.checks import run_checks
from bayeslife._model.identifiability import far_beyond_the_data
from bayeslife._numerics.ops import NUMPY
from bayeslife._progress import working

Finder = Callable[[Conditional], Iterable[Caution]]
_FEW_FAILURES = 10
_NOTICEABLE_SHARE = 0.001
_LEAST_SWAPPED = 0.025  # of the posterior; enough to reach into a 95% interval


def computation(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that the fit failed its checks."""
    if failed := [line for line in run_checks(fitted.posterior) if line.ok is False]:
        names = ", ".join(line.name for line in failed)
        text = f"The fit FAILED its checks ({names}), so do not rely on it. {failed[0].remedy}"
        yield Caution("computation", text)


def reading(fitted: Conditional) -> Iterator[Caution]:
    """Yield each doubt about how the data or the formula were read."""
    return (Caution("reading", text) for text in (*fitted.spec.data.doubts, *fitted.spec.doubts))


def _premises(fitted: Conditional) -> list[Caution]:
    """Return the cautions about the covariates, their laws and the family's fit."""
    found = faults_of(fitted.posterior)
    if any(caution.kind == "poor_fit" for caution in found):
        fitted.verdicts.add(Verdict.POOR_FIT)
    return found


def _causes_ignored(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that the failures have several causes, which the model ignores."""
    data = fitted.spec.data
    if fitted.spec.family.structure.causes or len(labels := known_causes(data)) < 2:
        return
    named = ", ".join(map(repr, labels[:5])) + ", ..." * (len(labels) > 5)
    step = "Fit each cause on its own, with the other failures as survivors."
    if remedy := (better := by_cause(fitted.spec)) and other_family(fitted.spec, better):
        step = f"Try {options(remedy)}."
    text = (
        f"The failures have {len(labels)} causes ({named}), but this model does not use them, "
        f"which can hide wear-out in one cause behind early failure in another. {step}"
    )
    yield Caution("causes_ignored", text, remedy or None)


def _family_choice(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that another family fits as well, and gives another B10 or MTTF."""
    for name in HEADLINE_LIVES[::-1] if fitted.questions.settled else ():
        yield from limits.family_choice(
            fitted, partial(Questions.named, text=name), fitted.named(name)
        )


def _parts_swap(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that the data cannot tell which part is which."""
    family = fitted.spec.family
    if Verdict.POOR_FIT in fitted.verdicts or not family.structure.unordered(
        fitted.posterior.centre
    ):
        return
    nodes = fitted.posterior.nodes().thinned(1000)
    for one, other, below in family.structure.unordered(nodes.theta):
        if (np.abs(nodes.weight @ below - 0.5) < 0.5 - _LEAST_SWAPPED).all():
            yield Caution(
                "parts_swap",
                f"The data cannot tell which failures are the {one}'s and which the {other}'s, so "
                "each part's parameters and share blend both readings. Lives and reliabilities of "
                "the whole still hold. To describe the parts, give both one family, which puts "
                "them in order, or label some failures with their cause.",
            )._marking([parameter.name for parameter in family.parameters])
            return


def _extrapolation(fitted: Conditional) -> Iterator[Caution]:
    """Yield the cautions that the headline lives rest on ages or conditions never seen."""
    spec, longest = fitted.spec, longest_time(fitted.spec.data)
    within = limits.advice_on_extrapolating(fitted)
    lives = {n: fitted.named(n).median() for n in ("B10", "MTTF") if fitted.questions.settled}
    beyond = [name for name, value in lives.items() if value > longest]
    if fitted.questions.modes is None and (far := far_beyond_the_data(spec, fitted.centre)):
        yield Caution("extrapolation", f"{far} {within}")._marking(["scale", "MTTF", *beyond], far)
    elif lives and not np.all(fitted.family.tail_index(fitted.centre)):
        seen = "By this model some units never fail, so the MTTF and the later lives are infinite."
        yield Caution(
            "extrapolation",
            f"{seen} The data end at {figure(longest)}, and cannot show that nothing wears out "
            f"after that. {within}",
        )._marking(beyond, f"{seen[:-1]}: an extrapolation.")
    elif beyond:
        yield next(limits.unwatched(fitted, beyond, longest, np.inf))
    if lives:
        yield from limits.unwatched(fitted, list(lives), 0.0, min(max(lives.values()), longest))
    yield from limits.untested(fitted)


def _below_zero(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that a family of values puts a noticeable share below 0."""
    spec = fitted.spec
    if spec.family.support[0] == 0:
        return
    settled = fitted.questions.settled
    lives, own = (fitted.family, fitted.centre) if settled else spec.lives(fitted.posterior.centre)
    if (
        share := float(np.exp(lives.log_cdf(NUMPY, np.array([-700.0]), own)).max())
    ) > _NOTICEABLE_SHARE:
        remedy = other_family(
            spec, {"normal": "lognormal", "sev": "weibull"}.get(spec.family.name, "loglogistic")
        )
        text = (
            f"This fit puts {'' if settled else 'up to '}{rounded(100 * share)}% of the values "
            "below 0, so its low percentiles are negative. If no value can be, try "
            f"{options(remedy)}."
        )
        yield Caution("below_zero", text, remedy)


def _pseudo_posterior(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that sampling weights give only an approximate posterior."""
    if fitted.spec.data.weight is not None:
        yield Caution(
            "pseudo_posterior",
            "With sampling weights this is a pseudo-posterior: its width is set by the sandwich "
            "estimate, so read its intervals as approximate confidence intervals.",
        )


def _few_failures(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that, with so few failures, the prior and the family matter."""
    spec, data = fitted.spec, fitted.data
    if not 0 < data.n_failures < _FEW_FAILURES:
        return
    text = (
        f"With {plural(data.n_failures, 'failure')}, the prior and the choice of family matter. "
        "Quote the intervals, not the medians alone."
    )
    remedy = None
    if (
        spec.takes_matching
        and not (spec.stated or spec.preset)
        and data.n_survivors > data.n_failures
    ):
        remedy = {"prior": "matching"}
        text += f" Under heavy censoring they tend to be too hopeful; use {options(remedy)}."
    brief = f"With {plural(data.n_failures, 'failure')}, quote the intervals, not the medians alone"
    brief += f"; {options(remedy or {})} makes them safer." if remedy else "."
    yield Caution("few_failures", text, remedy)._marking([], brief)


_FINDERS_FOR_LIVES = (
    computation,
    reading,
    _premises,
    _causes_ignored,
    odd_lot,
    prior_conflict,
    prior_driven,
    _family_choice,
    _parts_swap,
    _extrapolation,
    _below_zero,
    _pseudo_posterior,
    _few_failures,
)


FINDERS: dict[str, Sequence[Finder]] = {}
"""For the kinds of data other than lives."""


@working("Checking the model")
@np.errstate(all="ignore")
def collect(fitted: Conditional, finders: Iterable[Finder]) -> list[Caution]:
    """Return what the finders find, worked out once for each posterior at each condition."""
    if "cautions" not in fitted.memory:
        fitted.questions.require_one_row()
        fitted.memory["cautions"] = [caution for find in finders for caution in find(fitted)]
    return list(fitted.memory["cautions"])


def cautions(fitted: Conditional) -> list[Caution]:
    """Return the cautions of a model, by the finders for its kind of data."""
    return collect(fitted, FINDERS.get(fitted.spec.data._kind) or _FINDERS_FOR_LIVES)
