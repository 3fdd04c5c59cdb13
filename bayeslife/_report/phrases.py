"""Figures as a sentence gives them."""

from __future__ import annotations

from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import quotable, rounded
from bayeslife._answers.tables import three_points
from bayeslife._criticism.cautions import cautions


def has_caution(fitted: Conditional, *kinds: str) -> bool:
    return any(caution.kind in kinds for caution in cautions(fitted))


def _quotable_points(answer: Answer, level: float) -> list[float]:
    return quotable(three_points(answer, level), answer._marginals[0].effective_size, level)


def in_range(answer: Answer, level: float, unit: str) -> str:
    """Return an answer's median and interval in words, to follow "is"."""
    median, low, high = map(rounded, _quotable_points(answer, level))
    surely = f"with {100 * level:g}% probability"
    if low == "infinite":
        return "infinite" + ", since too many units never fail" * (
            answer._marginals[0].posterior is not None
        )
    if median == "infinite":
        return f"probably never reached; {surely} it is above {low}{unit}"
    if high == "infinite":
        return f"about {median}{unit}; {surely} it is above {low}, and it may be infinite"
    return f"about {median}{unit}; {surely} it lies between {low} and {high}"


def unit_of(fitted: Conditional) -> str:
    return f" {fitted.spec.data.unit}" if fitted.spec.data.unit else ""


def in_percent(answer: Answer, level: float) -> str:
    median, low, high = (rounded(100 * value) for value in _quotable_points(answer, level))
    return f"{median}% ({100 * level:g}% interval {low}% to {high}%)"
