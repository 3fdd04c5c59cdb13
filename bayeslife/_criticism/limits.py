"""The limits of one answer: ages and conditions that nobody watched, and the choice of family."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bayeslife._advice import action, options
from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import figure, rounded
from bayeslife._answers.quantity import Question
from bayeslife._answers.questions import Questions
from bayeslife._arguments import Array, in_unit
from bayeslife._classical.maximum import Maximum
from bayeslife._criticism.alternatives import own_maximum, with_family, workable
from bayeslife._data.describing import longest_time
from bayeslife._data.watching import gaps_in_words, unwatched_ages
from bayeslife._families import LOG_LOCATION_SCALE
from bayeslife._families.spline import Spline
from bayeslife._model.regression.conditions import Conditions

Asker = Callable[[Questions], Question]
_AS_WELL = 4.0  # in AIC
_MOST_COMPARED = 12
_LEVERAGE = 2.0  # times the greatest in the data


def _resting_on(fitted: Conditional) -> str:
    """Return the words for what an extrapolation rests on."""
    family = fitted.spec.family
    if isinstance(family.structure.leaves()[0][0], Spline):
        return "a straight line beyond the spline's last knot, which no data support"
    if not fitted.spec.data._lives_end:
        return "this model"
    return f"the {family.name} family" if fitted.spec.has_one_density else "the families"


def advice_on_extrapolating(fitted: Conditional) -> str:
    """Return the sentence on what to do about a figure that lies beyond the data."""
    if fitted.verdicts:
        return "Do not quote lives beyond the data."
    return f"Within the data, ask for {action('within the data')}."


def unwatched(fitted: Conditional, names: list[str], low: float, high: float) -> Iterator[Caution]:
    """Yield the cautions for figures that rest on the hazard at the ages from low to high."""
    data, subject = fitted.spec.data, " and ".join(names)
    if high > (longest := longest_time(data)) * (1 + 1e-9):
        verb = "lie" if len(names) > 1 else "lies"
        seen = f"{subject} {verb} beyond the greatest age on record ({figure(longest)})"
        seen = f"{seen[0].upper()}{seen[1:]}: an extrapolation"
        text = f"{seen} that rests on {_resting_on(fitted)}. {advice_on_extrapolating(fitted)}"
        yield Caution("extrapolation", text)._marking(names, f"{seen}.")
    if gaps := data.entry.any() and unwatched_ages(*data._watched(), low, min(high, longest)):
        seen = (
            f"No unit was watched {gaps_in_words(gaps)}, so that part of {subject} is an "
            "extrapolation"
        )
        text = (
            f"{seen} that rests on {_resting_on(fitted)}: early failures there would not show. "
            f"Ask about units that have reached age {gaps[-1][1]:g}, or add younger units."
        )
        yield Caution("extrapolation", text)._marking(names, f"{seen}.")


def ages_of(question: Question, answer: Answer) -> tuple[float, float] | None:
    """Return the span of ages on whose hazard an answer rests; None for a parameter."""
    spans = [quantity.ages for quantity in question.quantities if quantity.ages]
    if not spans:
        return None
    starts = np.array([start for start, _ in spans])
    stops = (
        starts + np.ravel(answer.median()) if spans[0][1] is None else [stop for _, stop in spans]
    )
    return float(starts.min()), float(np.max(np.array(stops, float)))


def untested(fitted: Conditional, conditions: Conditions | None = None) -> Iterator[Caution]:
    """Yield the cautions for a condition, or for a fleet's, outside those that were tested."""
    predictor, unit = fitted.spec.predictor, fitted.spec.data.unit
    asked = fitted.questions.condition if conditions is None else conditions
    if predictor is None or asked is None or not predictor.names or asked.steps:
        return
    given, seen = {key.casefold(): value for key, value in fitted.covariates.items()}, []
    for name, tested in predictor.numeric.items():
        if name.casefold() in given:
            value = float(in_unit(name, given[name.casefold()], unit))
            if not tested.min() <= value <= tested.max():
                seen.append(
                    f"{name} = {value:g} is outside the range tested ({tested.min():g} to "
                    f"{tested.max():g})"
                )
    if not seen and predictor.numeric and (outside := predictor.outside(asked, _LEVERAGE)).any():
        seen.append(_unlike_in_words(outside))
    for words in seen:
        text = (
            f"{words}: an extrapolation that rests on the formula. Check that units fail there in "
            "the same way."
        )
        yield Caution("extrapolation", text)._marking(
            ["B10", "MTTF"], f"{words}: an extrapolation."
        )


def _unlike_in_words(outside: Array) -> str:
    if outside.size == 1:
        return "No unit was tested near this combination of covariates"
    return f"Of {outside.size:,} rows, {outside.sum():,} lie outside the conditions tested"


def _rivals(fitted: Conditional) -> list[tuple[Maximum, str]]:
    """Return the other usual families that fit at least as well, the best first."""
    spec = fitted.spec
    if spec.stated or spec.fixed or spec.family.structure.causes or spec.data.weight is not None:
        return []
    if not spec.data._lives_end:
        return []
    if fitted.questions.modes is not None or fitted.verdicts:
        return []
    if (own := own_maximum(fitted.posterior)) is None or spec.family.support[0] < 0:
        return []
    if "rivals" not in fitted.memory:
        found = [
            with_family(spec, one) for one in LOG_LOCATION_SCALE if one.name != spec.family.name
        ]
        fitted.memory["rivals"] = [
            (one, "better" if one.aic < own.aic - _AS_WELL else "as well")
            for one in sorted(filter(None, found), key=lambda one: one.aic)
            if one.aic < own.aic + _AS_WELL
        ]
    return list(fitted.memory["rivals"])


def family_choice(fitted: Conditional, ask: Asker, answer: Answer) -> Iterator[Caution]:
    """Yield a caution if a family that fits as well puts an answer outside its interval."""
    spec = fitted.spec
    if len(answer._marginals) > _MOST_COMPARED or not (rivals := _rivals(fitted)):
        return
    intervals = list(zip(*map(np.ravel, answer.interval(0.95)), strict=True))
    for rival, fits in rivals:
        asked = replace(fitted.questions, spec=rival.spec).at_each(ask)
        for quantity, (low, high) in zip(asked.quantities, intervals, strict=True):
            value = float(quantity.value(rival.theta))
            if low <= value <= high or np.isclose(value, [low, high], rtol=1e-4, atol=0).any():
                continue
            # If all entered late, the loglogistic may have no posterior to be averaged.
            plain = not (spec.family.search.climbs or spec.data.entry.all())
            averages = plain and (not spec.predictor or spec.predictor.only_stretches)
            remedy = workable(spec, family="average") if averages else None
            step = f"use {options(remedy)}" if remedy else f"see {action('compare all')}"
            puts = f"puts {quantity.name} at {rounded(value)}"
            puts = f"makes {quantity.name} infinite" if value == np.inf else puts
            seen = f"The {rival.spec.family.name} fits these data {fits}, and {puts}"
            text = (
                f"{seen}, outside this fit's 95% interval ({rounded(low)} to {rounded(high)}). "
                f"Unless physics settles the family, {step}."
            )
            yield Caution("family_choice", text, remedy)._marking([quantity.name], f"{seen}.")
            return
