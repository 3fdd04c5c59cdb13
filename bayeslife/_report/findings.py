"""The report's opening, in plain words. It says only what the data support."""

from __future__ import annotations

import numpy as np

from bayeslife._answers.caution import MARK, marked_figures
from bayeslife._answers.conditional import Conditional, Verdict
from bayeslife._answers.figures import rounded
from bayeslife._answers.tables import three_points
from bayeslife._classical.nonparametric import rough_curve, sound_start
from bayeslife._criticism.cautions import cautions
from bayeslife._model.identifiability import levels_without_failures
from bayeslife._report import effects, parts
from bayeslife._report.ageing import ageing
from bayeslife._report.phrases import has_caution, in_range, unit_of


def _without_a_model(fitted: Conditional, unit: str) -> list[str]:
    """Return the findings for a model that does not fit: what the data alone show."""
    lines = [
        "The model does not fit the data, so no life or trend is quoted from it. The tables "
        "below show what it gives all the same."
    ]
    data = fitted.spec.data
    if not fitted.spec.predictor and not data._truncated:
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


def _has_no_failure(fitted: Conditional) -> bool:
    """Return whether the fit is asked at a level whose life only the prior bounds."""
    given = {name.casefold(): str(value) for name, value in fitted.covariates.items()}
    empty = levels_without_failures(fitted.spec)
    return any(given.get(name.casefold()) == str(one) for name, levels in empty for one in levels)


def beside_the_average(fitted: Conditional, average: Conditional, level: float) -> list[str]:
    """Return a sentence if averaging over families moves a median a tenth, or a bound a quarter."""
    unit = unit_of(fitted)
    lines: list[str] = []
    for name in ("B10", "B1"):
        own, others = (three_points(one.named(name), level) for one in (fitted, average))
        if not lines and not np.allclose(others, own, rtol=np.array([0.1, 0.25, 0.25]), atol=0):
            lines.append(
                "The family matters. Averaged over the Weibull, lognormal and loglogistic, "
                f"{name} is {in_range(average.named(name), level, unit)}."
            )
    return lines


def findings(fitted: Conditional, level: float) -> list[str]:
    """Return the headline sentences on lives, effects and ageing."""
    spec = fitted.spec
    unit = unit_of(fitted)
    if has_caution(fitted, "poor_fit"):
        return _without_a_model(fitted, unit)
    if has_caution(fitted, "covariates_ignored", "wrong_sign"):
        lines = ["The model is probably wrong, as is said above, so no life is quoted from it."]
        return lines + effects.in_words(fitted, level)
    if Verdict.UNKNOWN_SCALE in fitted.verdicts:
        lines = ["These records cannot tell how long lives are, so no life is quoted from them."]
    elif not fitted.questions.settled:
        lines = ["Life depends on the condition; a table gives it at those in the data."]
    elif _has_no_failure(fitted):
        lines = [f"At {fitted.label} no unit failed, so the data give no estimate of life there."]
    elif not spec.data.n_failures:
        bound = rounded(fitted.named("B10").ppf(1 - level))
        lines = [
            f"Under this prior B10, the age by which 10% of units fail, is above {bound}{unit} "
            f"with {100 * level:g}% probability."
        ]
    else:
        where = f"At {fitted.label}: " if fitted.label else ""
        lines = [
            f"{where}B10, the age by which 10% of units fail, is "
            f"{in_range(fitted.named('B10'), level, unit)}.",
            f"The mean time to failure (MTTF) is {in_range(fitted.named('MTTF'), level, unit)}.",
        ]
    marked = marked_figures(cautions(fitted))
    for row, name in enumerate(("B10", "MTTF")[: len(lines)]):
        lines[row] += f" {MARK}" * (
            name in marked and name in lines[row] and fitted.questions.settled
        )
    ratios = effects.in_words(fitted, level)
    lines = [*lines, *ratios] if fitted.questions.settled else [*ratios, *lines]
    return [*lines, *(parts.findings(fitted, level) or [ageing(fitted)])]


def plot_caption(fitted: Conditional) -> str:
    start = 0 if fitted.spec.predictor else sound_start(fitted.spec.data)
    line = "curve" if fitted.family.search.climbs else "line"
    return f"Points that follow the {line} support the family." + (
        f" Too few units had entered before age {start:g} to draw the data there." if start else ""
    )
