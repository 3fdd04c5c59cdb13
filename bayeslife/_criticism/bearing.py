"""Which cautions bear on one answer, forecast or decision: the grave ones, and its own limits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.quantity import Question
from bayeslife._answers.questions import Questions
from bayeslife._criticism import limits
from bayeslife._criticism.cautions import cautions
from bayeslife._model.regression.conditions import Conditions

_WORKED_OUT_FOR_EACH = ("extrapolation", "family_choice")


def _inherited(fitted: Conditional, names: Sequence[str]) -> list[Caution]:
    """Return the fit's cautions that hold for all figures, or for one of these."""
    one = fitted if fitted.questions.rows is None else fitted.whole
    found = [
        caution
        for caution in cautions(one)
        if caution.kind not in _WORKED_OUT_FOR_EACH
        and (caution.grave or not caution._figures or set(caution._figures) & set(names))
    ]
    fitted.verdicts.update(one.verdicts)
    return found


@np.errstate(all="ignore")
def on_answer(fitted: Conditional, ask: limits.Asker, answer: Answer) -> list[Caution]:
    """Return the cautions for a parameter, a life, a reliability or the like."""
    question = fitted.questions.at_each(ask)
    if (ages := limits.ages_of(question, answer)) is None:
        varies = fitted.questions.condition is not None and not question.only.parameter
        return [*_inherited(fitted, [answer.name]), *(limits.untested(fitted) if varies else ())]
    return [
        *_inherited(fitted, ["B10"]),
        *limits.family_choice(fitted, ask, answer),
        *limits.unwatched(fitted, [answer.name], *ages),
        *limits.untested(fitted),
    ]


@np.errstate(all="ignore")
def on_ages(
    fitted: Conditional, name: str, low: float, high: float, conditions: Conditions | None = None
) -> list[Caution]:
    """Return the cautions for a forecast or a decision that rests on the ages from low to high."""
    found = _inherited(fitted, ["B10"])
    if fitted.questions.settled and fitted.questions.rows is None and low < high < np.inf:

        def ask(here: Questions) -> Question:
            return here.reliability(high - low, low)

        found += limits.family_choice(fitted, ask, fitted.answer(ask(fitted.questions)))
    return [
        *found,
        *limits.unwatched(fitted, [name], low, high),
        *limits.untested(fitted, conditions),
    ]


@np.errstate(all="ignore")
def on_comparison(*places: Conditional) -> list[Caution]:
    """Return the cautions for a ratio of lives between conditions."""
    return [one for at in places for one in (*_inherited(at, ["B10"]), *limits.untested(at))]
