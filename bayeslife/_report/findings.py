"""The report's opening, in plain words. It says only what the data support."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import quotable, rounded
from bayeslife._answers.quantities import Questions
from bayeslife._answers.tables import three_points
from bayeslife._classical.nonparametric import rough_curve, sound_start
from bayeslife._criticism.cautions import cautions
from bayeslife._criticism.prior_influence import without_prior_on
from bayeslife._model.identifiability import levels_without_failures
from bayeslife._numerics.ops import NUMPY, quiet

_SURE = 0.9
_FEWEST_FOR_A_TREND = 2


def has_caution(asked: Conditional, *kinds: str) -> bool:
    return any(caution.kind in kinds for caution in cautions(asked))


def _points(asked: Conditional, answer: Answer, level: float) -> list[str]:
    return list(
        map(rounded, quotable(three_points(answer, level), asked.posterior.effective_size, level))
    )


def _range(asked: Conditional, answer: Answer, level: float, unit: str) -> str:
    median, low, high = _points(asked, answer, level)
    return f"{median}{unit}; with {100 * level:g}% probability it lies between {low} and {high}"


def _chance(probability: float) -> str:
    return (
        "above 99%"
        if probability > 0.99
        else "below 1%"
        if probability < 0.01
        else f"{probability:.0%}"
    )


@quiet
def _hump(asked: Conditional) -> str | None:
    """A fitted failure rate that rises and then falls, within the lives of nearly all units."""
    family, centre = asked.spec.family, asked.centre
    shares = special.expit(np.linspace(-9, 5, 561))
    log_ages = family.log_quantile(NUMPY, np.log1p(-shares), centre)
    peak = int(np.argmax(family.log_hazard(log_ages, centre)))
    if not 0.01 < shares[peak] < 0.95:
        return None
    return (
        "The fitted failure rate rises until an age of about "
        f"{rounded(float(f'{np.exp(log_ages[peak]):.2g}'))}, when {shares[peak]:.0%} have failed, "
        "and then falls. The fall is built into this family, so check that older units really "
        "fail less often before you plan on it."
    )


def _trend(asked: Conditional) -> str:
    spec, span = asked.spec, ""
    if spec.family.monotone_hazard:
        rising = asked.named(str(spec.free_shape)).sf(1.0)
    elif not asked.questions.settled:
        return (
            "This model's failure rate can rise and then fall; see the hazard at the condition "
            "of use."
        )
    elif not spec.members and (hump := _hump(asked)):
        return hump
    else:
        ages = asked.answer(asked.questions.life([0.01, 0.5])).median().clip(1e-100, 1e100)
        early, late = (asked.answer(asked.questions.hazard(age)) for age in ages)
        rising = (late / early).sf(1.0)
        span = f" (from B1 to the median life, {rounded(ages[0])} to {rounded(ages[1])})"
    if rising <= 1 - _SURE:
        return (
            "The data point to early failure: the probability that the failure rate falls with "
            f"age{span} is {_chance(1 - rising)}."
        )
    verdict = (
        "point to wear-out"
        if rising >= _SURE
        else "do not settle whether this is wear-out or early failure"
    )
    return (
        f"The data {verdict}: the probability that the failure rate rises with age{span} is "
        f"{_chance(rising)}."
    )


def _ageing(asked: Conditional) -> str:
    spec = asked.spec
    shapes = [one.free_shape for one in spec.members or [spec]]
    if spec.family.assumed_ageing:
        return spec.family.assumed_ageing
    if not all(shapes):
        return (
            "How the failure rate changes with age is assumed by this model, not estimated from "
            "the data."
        )
    if has_caution(asked, "causes_ignored"):
        return (
            "Each cause may age in its own way, so this fit says nothing of how the failure rate "
            "changes."
        )
    if spec.data.n_failures < _FEWEST_FOR_A_TREND:
        return (
            "So few failures cannot show how the failure rate changes with age; the prior sets "
            "that."
        )
    if not any(shape in spec.stated for shape in shapes):
        return _trend(asked)
    alone = None if spec.members else without_prior_on(asked.posterior, str(spec.free_shape))
    if alone is None:
        return "How the failure rate changes with age rests on the prior as well as on the data."
    trend = _trend(Conditional(alone, Questions(alone.spec, asked.questions.condition)))
    return f"With the prior on the {spec.free_shape} left out, {trend[0].lower()}{trend[1:]}"


def _without_a_model(asked: Conditional, unit: str) -> list[str]:
    lines = [
        "The model does not fit the data, so no life or trend is quoted from it. The tables "
        "below show what it gives all the same."
    ]
    data = asked.spec.data
    if not asked.spec.predictor and not data.entry.any():
        curve = rough_curve(data)
        reached = curve.time[curve.reliability <= 0.9 + 1e-12]
        lines.append(
            "Without any model, 10% of the units had failed by an age of about "
            f"{rounded(reached[0])}{unit}."
            if reached.size
            else f"Without any model, {1 - curve.reliability[-1]:.2%} of the units had failed by "
            f"an age of {rounded(curve.time[-1])}{unit}, and the data do not reach B10."
        )
    return lines


def _has_no_failure(asked: Conditional) -> bool:
    """Whether it is asked at a level whose life only the prior bounds."""
    given = {name.casefold(): str(value) for name, value in asked.covariates.items()}
    empty = levels_without_failures(asked.spec)
    return any(given.get(name.casefold()) == str(one) for name, levels in empty for one in levels)


def beside_the_average(asked: Conditional, average: Conditional, level: float) -> list[str]:
    """A life on which the family tells: by a tenth in the median, or a quarter in a bound."""
    unit = f" {asked.spec.data.unit}" if asked.spec.data.unit else ""
    lines: list[str] = []
    for name in ("B10", "B1"):
        own, others = (three_points(one.named(name), level) for one in (asked, average))
        if not lines and not np.allclose(others, own, rtol=np.array([0.1, 0.25, 0.25]), atol=0):
            lines.append(
                "The family matters. Averaged over the Weibull, lognormal and loglogistic, "
                f"{name} is about {_range(average, average.named(name), level, unit)}."
            )
    return lines


def findings(asked: Conditional, level: float) -> list[str]:
    spec = asked.spec
    unit = f" {spec.data.unit}" if spec.data.unit else ""
    if has_caution(asked, "poor_fit"):
        return _without_a_model(asked, unit)
    empty = levels_without_failures(spec)
    if not asked.questions.settled:
        lines = [
            "Life depends on the condition; B10 and the MTTF at those in the data are under "
            "Intervals."
        ]
    elif _has_no_failure(asked):
        lines = [f"At {asked.label} no unit failed, so the data give no estimate of life there."]
    elif not spec.data.n_failures:
        bound = rounded(asked.named("B10").ppf(1 - level))
        lines = [
            f"Under this prior B10, the age by which 10% of units fail, is above {bound}{unit} "
            f"with {100 * level:g}% probability."
        ]
    else:
        where = f"At {asked.label}: " if asked.label else ""
        lines = [
            f"{where}B10, the age by which 10% of units fail, is about "
            f"{_range(asked, asked.named('B10'), level, unit)}.",
            "The mean time to failure (MTTF) is about "
            f"{_range(asked, asked.named('MTTF'), level, unit)}.",
        ]
    lines += [
        f"The coefficient of {name} on log life is about "
        f"{_range(asked, asked.named(name), level, '')}."
        for name in spec.coefficients[:4]
        if name in spec.free and not any(column in name for column, _ in empty)
    ]
    return [*lines, _ageing(asked)]


def plot_caption(asked: Conditional) -> str:
    start = 0 if asked.spec.predictor else sound_start(asked.spec.data)
    return "Points that follow the line support the family." + (
        f" Too few units had entered before age {start:g} to draw the data there." if start else ""
    )
