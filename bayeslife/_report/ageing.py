"""What the data say of how the failure rate changes with age."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import chance, rounded
from bayeslife._answers.questions import Questions
from bayeslife._criticism.prior_influence import without_prior_on
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._report.phrases import has_caution

_SURE = 0.9
_FEWEST_FOR_A_TREND = 2


@quiet
def _hump(fitted: Conditional) -> str | None:
    """Return a sentence if the fitted failure rate rises and then falls within most lives."""
    family, centre = fitted.family, fitted.centre
    shares = special.expit(np.linspace(-9, 5, 561))
    log_ages = family.log_quantile(NUMPY, np.log1p(-shares), centre)
    peak = int(np.argmax(family.log_hazard(log_ages, centre)))
    if not 0.01 < shares[peak] < 0.95:
        return None
    return (
        "The fitted failure rate rises until an age of about "
        f"{rounded(np.exp(log_ages[peak]), 2)}, when {shares[peak]:.0%} have failed, "
        "and then falls. The fall is built into this family, so check that older units really "
        "fail less often before you plan on it."
    )


def trend(fitted: Conditional) -> str:
    """Return a sentence on the probability that the failure rate rises or falls with age."""
    spec, span = fitted.spec, ""
    if spec.family.theory.monotone_hazard and (fitted.questions.settled or not spec.varying):
        rising = fitted.named(str(spec.free_shape)).sf(1.0)
    elif not fitted.questions.settled:
        return (
            "How the failure rate changes with age is not one figure in this model; see the hazard "
            "at the condition of use."
        )
    elif spec.has_one_density and (hump := _hump(fitted)):
        return hump
    else:
        ages = fitted.answer(fitted.questions.life([0.01, 0.5])).median().clip(1e-100, 1e100)
        early, late = (fitted.answer(fitted.questions.hazard(age)) for age in ages)
        rising = (late / early).sf(1.0)
        span = f" (from B1 to the median life, {rounded(ages[0])} to {rounded(ages[1])})"
    if rising <= 1 - _SURE:
        return (
            "The data point to early failure: the probability that the failure rate falls with "
            f"age{span} is {chance(1 - rising)}."
        )
    verdict = (
        "point to wear-out"
        if rising >= _SURE
        else "do not settle whether this is wear-out or early failure"
    )
    return (
        f"The data {verdict}: the probability that the failure rate rises with age{span} is "
        f"{chance(rising)}."
    )


def ageing(fitted: Conditional) -> str:
    """Return a sentence on ageing, which says so if the model or the prior settles it."""
    spec = fitted.spec
    if spec.family.theory.assumed_ageing:
        return spec.family.theory.assumed_ageing
    if not spec.ageing_is_fitted:
        return (
            "How the failure rate changes with age is assumed by this model, not estimated from "
            "the data."
        )
    if has_caution(fitted, "causes_ignored"):
        return (
            "Each cause may age in its own way, so this fit says nothing of how the failure rate "
            "changes."
        )
    if spec.data.n_failures < _FEWEST_FOR_A_TREND:
        return (
            "So few failures cannot show how the failure rate changes with age; the prior sets "
            "that."
        )
    if not spec.shape_has_prior:
        return trend(fitted)
    alone = without_prior_on(fitted.posterior, spec.free_shape) if spec.free_shape else None
    if alone is None:
        return "How the failure rate changes with age rests on the prior as well as on the data."
    words = trend(Conditional(alone, Questions(alone.spec, fitted.questions.condition)))
    return f"With the prior on the {spec.free_shape} left out, {words[0].lower()}{words[1:]}"
