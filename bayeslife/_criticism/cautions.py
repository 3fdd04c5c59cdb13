"""Reasons not to believe an answer that was computed correctly, the gravest first."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from bayeslife._advice import action, options
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import figure, rounded, significance
from bayeslife._answers.questions import Questions
from bayeslife._arguments import in_unit
from bayeslife._classical import lack_of_fit
from bayeslife._criticism.alternatives import (
    better_family,
    by_cause,
    maximum_of,
    other_family,
    workable,
)
from bayeslife._criticism.lots import odd_lot
from bayeslife._criticism.prior_cautions import likeliest, prior_conflict, prior_driven
from bayeslife._data.describing import known_causes, longest_time, plural
from bayeslife._engines.checks import run_checks
from bayeslife._families import family_named
from bayeslife._model.identifiability import far_beyond_the_data

Finder = Callable[[Conditional], Iterable[Caution]]
_FEW_FAILURES = 10
_AS_WELL = 4.0  # in AIC
_LEAST_SWAPPED = 0.025  # of the posterior; enough to reach into a 95% interval


def computation(fitted: Conditional) -> Iterator[Caution]:
    if failed := [line for line in run_checks(fitted.posterior) if line.ok is False]:
        names = ", ".join(line.name for line in failed)
        text = f"The fit FAILED its checks ({names}), so do not rely on it. {failed[0].remedy}"
        yield Caution("computation", text)


def reading(fitted: Conditional) -> Iterator[Caution]:
    return (Caution("reading", text) for text in (*fitted.spec.data.doubts, *fitted.spec.doubts))


def _poor_fit(fitted: Conditional) -> Iterator[Caution]:
    posterior = likeliest(fitted.posterior)
    spec, maximum = posterior.spec, maximum_of(posterior.spec)
    found = lack_of_fit.lack_of_fit(spec, maximum.theta if maximum else posterior.centre)
    if found.p_value >= lack_of_fit.LEVEL:
        return
    fitted.memory["poor_fit"] = found  # other cautions have less to say of such a model
    odds = significance(found.p_value)
    opening = (
        f"The {spec.family.name} model does not fit these data ({odds}), and its answers may be "
        "far off, whatever their intervals say."
    )
    if found.slopes.size == 1:
        way = "faster" if found.slopes[0] > 1 else "more slowly"
        remedy = workable(
            spec, fixed={k: v for k, v in spec.fixed.items() if spec.scale_form(k)} or None
        )
        if not spec.family.shape:
            remedy = other_family(spec, by_cause(spec) or "weibull")
        text = f"{opening} Failures mount {way} with age than it assumes. Try {options(remedy)}."
        yield Caution("poor_fit", text, remedy)
        return
    if not (levels_off := bool(found.slopes.argmax() < found.slopes.argmin())):
        sign = "Late failures mount faster than early ones, as when wear-out follows them"
    else:
        sign = "Failures level off, as when only a weak share of the units fails early"
    better = better_family(spec, maximum, levels_off=levels_off)
    other = "other formulas" if spec.predictor else f"{action('no model')} within the ages seen"
    step = f"Look at the probability plot, and try {action('compare')} or {other}."
    mend = other_family(spec, better) if better else None
    yield Caution(
        "poor_fit", f"{opening} {sign}. {f'Try {options(mend)}.' if mend else step}", mend
    )


def _causes_ignored(fitted: Conditional) -> Iterator[Caution]:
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
    spec = fitted.spec
    if spec.stated or spec.fixed or spec.family.structure.causes or not fitted.questions.settled:
        return
    if fitted.questions.modes is not None or "unknown scale" in fitted.memory:
        return
    if "poor_fit" in fitted.memory or (own := maximum_of(spec)) is None:
        return
    intervals = {name: fitted.named(name).interval(0.95) for name in ("B10", "MTTF")}
    others = [
        one for one in family_named("average").structure.members if one.name != spec.family.name
    ]
    rivals = filter(None, (maximum_of(replace(spec, family=one)) for one in others))
    for rival in sorted(
        (one for one in rivals if one.aic < own.aic + _AS_WELL), key=lambda one: one.aic
    ):
        for name, (low, high) in intervals.items():
            value = float(
                Questions(rival.spec, fitted.questions.condition)
                .named(name)
                .only.value(rival.theta)
            )
            if not low <= value <= high:
                fits = "better" if rival.aic < own.aic - _AS_WELL else "as well"
                remedy = None if spec.family.search.climbs else workable(spec, family="average")
                step = f"use {options(remedy)}" if remedy else f"see {action('compare all')}"
                text = (
                    f"The {rival.spec.family.name} fits these data {fits}, and puts {name} at "
                    f"{rounded(value)}, outside this fit's 95% interval ({rounded(low)} to "
                    f"{rounded(high)}). Unless physics settles the family, {step}."
                )
                yield Caution("family_choice", text, remedy)
                return


def _parts_swap(fitted: Conditional) -> Iterator[Caution]:
    family = fitted.spec.family
    if "poor_fit" in fitted.memory or not family.structure.unordered(fitted.posterior.centre):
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
            )
            return


def _extrapolation(fitted: Conditional) -> Iterator[Caution]:
    spec, data = fitted.spec, fitted.spec.data
    within = f"Within the data, ask for {action('within the data')}."
    if "poor_fit" in fitted.memory or "unknown scale" in fitted.memory:
        within = "Do not quote lives beyond the data."
    if fitted.questions.modes is None and (far := far_beyond_the_data(spec, fitted.centre)):
        yield Caution("extrapolation", f"{far} {within}")
    elif fitted.questions.settled:
        longest = longest_time(data)
        if not np.all(fitted.family.tail_index(fitted.centre)):
            yield Caution(
                "extrapolation",
                "By this model some units never fail, so the MTTF and the later lives are "
                f"infinite. The data end at {figure(longest)}, and cannot show that nothing wears "
                f"out after that. {within}",
            )
        elif beyond := [name for name in ("B10", "MTTF") if fitted.named(name).cdf(longest) < 0.5]:
            yield Caution(
                "extrapolation",
                f"{' and '.join(beyond)} {'lie' if len(beyond) > 1 else 'lies'} beyond the "
                f"greatest age on record ({figure(longest)}): an extrapolation that rests on the "
                f"{'families' if spec.members else spec.family.name + ' family'}. {within}",
            )
    yield from untested_conditions(fitted)


def untested_conditions(fitted: Conditional) -> Iterator[Caution]:
    spec, data = fitted.spec, fitted.spec.data
    given = {key.casefold(): value for key, value in fitted.covariates.items()}
    for name, tested in spec.predictor.numeric.items() if spec.predictor else ():
        if name.casefold() in given:
            value = float(in_unit(name, given[name.casefold()], data.unit))
            if not tested.min() <= value <= tested.max():
                yield Caution(
                    "extrapolation",
                    f"{name} = {value:g} is outside the range tested ({tested.min():g} to "
                    f"{tested.max():g}): an extrapolation that rests on the formula. Check that "
                    "units fail there in the same way.",
                )


def _few_failures(fitted: Conditional) -> Iterator[Caution]:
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
    yield Caution("few_failures", text, remedy)


_KINDS = (
    computation,
    reading,
    _poor_fit,
    _causes_ignored,
    odd_lot,
    prior_conflict,
    prior_driven,
    _family_choice,
    _parts_swap,
    _extrapolation,
    _few_failures,
)


@np.errstate(all="ignore")
def collect(fitted: Conditional, finders: Iterable[Finder]) -> list[Caution]:
    """Return what the finders find, worked out once for each posterior at each condition."""
    if "cautions" not in fitted.memory:
        fitted.questions.require_one_row()
        fitted.memory["cautions"] = [caution for find in finders for caution in find(fitted)]
    return list(fitted.memory["cautions"])


def cautions(fitted: Conditional) -> list[Caution]:
    """Return the cautions of a model of lives."""
    return collect(fitted, _KINDS)
