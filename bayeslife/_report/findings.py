"""The report's opening, in plain words."""

from __future__ import annotations

import math

from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.tables import three_points
from bayeslife._arguments import in_unit
from bayeslife._data.describing import longest_time, plural
from bayeslife._engines.checks import Checks
from bayeslife._model.identifiability import far_beyond_the_data
from bayeslife._report.text import figure

_FEW_FAILURES = 10
_SURE = 0.9


def rounded(value: float) -> str:
    """Three digits: a sentence should claim no more than an interval supports."""
    return figure(float(f"{value:.3g}"))


def _range(answer: Answer, level: float, unit: str) -> str:
    median, low, high = map(rounded, three_points(answer, level))
    return f"{median}{unit}; with {100 * level:g}% probability it lies between {low} and {high}"


def _chance(probability: float) -> str:
    return (
        "above 99%"
        if probability > 0.99
        else "below 1%"
        if probability < 0.01
        else f"{probability:.0%}"
    )


def _ageing(conditional: Conditional) -> str:
    spec, family = conditional.spec, conditional.spec.family
    if family.assumed_ageing:
        return family.assumed_ageing
    if not spec.free_shape:
        return (
            "How the failure rate changes with age is assumed by this model, not estimated from "
            "the data."
        )
    span = ""
    if not family.monotone_hazard:
        if not conditional.questions.settled:
            return (
                "This family's failure rate can rise and then fall; see the hazard at the "
                "condition of use."
            )
        ages = (
            conditional.answer(conditional.questions.life([0.01, 0.5])).median().clip(1e-100, 1e100)
        )
        early, late = (conditional.answer(conditional.questions.hazard(age)) for age in ages)
        rising = (late / early).sf(1.0)
        span = f" (from B1 to the median life, {rounded(ages[0])} to {rounded(ages[1])})"
    else:
        rising = conditional.answer(conditional.questions.parameter("shape")).sf(1.0)
    if rising <= 1 - _SURE:
        return (
            "The data point to early failure: the probability that the failure rate falls with "
            f"age{span} is {_chance(1 - rising)}."
        )
    verdict = (
        "The data point to wear-out"
        if rising >= _SURE
        else "The data do not settle whether this is wear-out or early failure"
    )
    return (
        f"{verdict}: the probability that the failure rate rises with age{span} is "
        f"{_chance(rising)}."
    )


def findings(conditional: Conditional, level: float) -> list[str]:
    spec, questions = conditional.spec, conditional.questions
    unit = f" {spec.data.unit}" if spec.data.unit else ""
    where = f"At {conditional.label}: " if conditional.label else ""
    if questions.settled:
        lines = [
            f"{where}B10, the age by which 10% of units fail, is about "
            f"{_range(conditional.answer(questions.life(0.1)), level, unit)}.",
            "The mean time to failure (MTTF) is about "
            f"{_range(conditional.answer(questions.mttf()), level, unit)}.",
        ]
    else:
        lines = [
            "Life depends on the condition; B10 and the MTTF at those in the data are under "
            "Intervals."
        ]
    lines += [
        f"The coefficient of {name} on log life is about "
        f"{_range(conditional.answer(questions.parameter(name)), level, '')}."
        for name in spec.coefficients[:4]
        if name in spec.free
    ]
    return [*lines, _ageing(conditional)]


def cautions(conditional: Conditional, checks: Checks) -> list[str]:
    spec, data = conditional.spec, conditional.spec.data
    lines = (
        []
        if checks.ok
        else ["The fit FAILED its checks. Do not rely on these figures; see Checks."]
    )
    lines += data.doubts
    if data.n_failures < _FEW_FAILURES:
        lines.append(
            f"With {plural(data.n_failures, 'failure')}, the prior and the choice of family "
            "matter. Quote the intervals, not the medians alone."
        )
    if far := far_beyond_the_data(spec, conditional.centre):
        lines.append(far)
    elif conditional.questions.settled:
        longest = longest_time(data)
        beyond = [
            name for name in ("B10", "MTTF") if not conditional.named(name).median() <= longest
        ]
        if beyond:
            lines.append(
                f"{' and '.join(beyond)} {'lie' if len(beyond) > 1 else 'lies'} beyond the "
                f"greatest age on record ({rounded(longest)}): an extrapolation that rests on the "
                f"{spec.family.name} family."
            )
    if spec.predictor and spec.predictor.formula and data._covariates is not None:
        for name in spec.predictor.formula.numeric:
            value = next(
                (
                    v
                    for key, v in conditional.covariates.items()
                    if key.casefold() == name.casefold()
                ),
                math.nan,
            )
            tested = spec.predictor.formula.as_numbers(data._covariates[name])
            value, low, high = float(in_unit(name, value, data.unit)), tested.min(), tested.max()
            if value < low or value > high:
                lines.append(
                    f"{name} = {value:g} is outside the range tested ({low:g} to {high:g}): an "
                    "extrapolation that rests on the formula."
                )
    return lines
