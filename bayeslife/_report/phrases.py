"""Figures as a sentence gives them."""

from __future__ import annotations

from typing import Any

from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import quotable, rounded
from bayeslife._answers.tables import three_points
from bayeslife._criticism.cautions import cautions


def has_caution(asked: Conditional, *kinds: str) -> bool:
    return any(caution.kind in kinds for caution in cautions(asked))


def points(asked: Conditional, answer: Answer, level: float) -> list[str]:
    return list(
        map(rounded, quotable(three_points(answer, level), asked.posterior.effective_size, level))
    )


def in_range(asked: Conditional, answer: Answer, level: float, unit: str) -> str:
    median, low, high = points(asked, answer, level)
    if low == "infinite":
        return "infinite, since too many units never fail"
    if median == "infinite":
        return f"probably never reached; with {100 * level:g}% probability it is above {low}{unit}"
    if high == "infinite":
        return (
            f"about {median}{unit}; with {100 * level:g}% probability it is above {low}, and it "
            "may be infinite"
        )
    return (
        f"about {median}{unit}; with {100 * level:g}% probability it lies between {low} and {high}"
    )


def to_come(asked: Conditional, runner: str, events: str, row: Any, level: float) -> str:
    """A row of a forecast's summary."""
    where, percent = f" at {asked.label}" * bool(asked.covariates), f"{100 * level:g}%"
    return (
        f"If every {runner}{where} runs {row.name:g} more{unit_of(asked) or ' units of time'}, "
        f"expect {rounded(row['mean'])} {events} ({percent} interval {row['lower']:,.0f} to "
        f"{row['upper']:,.0f}); {row['spares']:,.0f} spares are enough with {percent} probability."
    )


def unit_of(asked: Conditional) -> str:
    return f" {asked.spec.data.unit}" if asked.spec.data.unit else ""


def in_percent(asked: Conditional, answer: Answer, level: float) -> str:
    shown = quotable(three_points(answer, level), asked.posterior.effective_size, level)
    median, low, high = (rounded(100 * value) for value in shown)
    return f"{median}% ({100 * level:g}% interval {low}% to {high}%)"
