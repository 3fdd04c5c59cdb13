"""Figures as a sentence gives them."""

from __future__ import annotations

from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import quotable, rounded
from bayeslife._answers.tables import three_points
from bayeslife._criticism.cautions import cautions
from bayeslife._decisions.forecast import Forecast


def has_caution(asked: Conditional, *kinds: str) -> bool:
    return any(caution.kind in kinds for caution in cautions(asked))


def points(asked: Conditional, answer: Answer, level: float) -> list[str]:
    return list(
        map(rounded, quotable(three_points(answer, level), asked.posterior.effective_size, level))
    )


def in_range(asked: Conditional, answer: Answer, level: float, unit: str) -> str:
    median, low, high = points(asked, answer, level)
    if low == "infinite":
        return "infinite" + ", since too many units never fail" * (not asked.spec.data._repeats)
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


def to_come(forecast: Forecast, level: float) -> str:
    """Return the forecast over its last horizon in words, with the units that it counts."""
    row, percent = forecast.summary(level, level).sort_index().iloc[-1], f"{100 * level:g}%"
    unit = unit_of(forecast._fleet.conditional) or " units of time"
    return (
        f"Within {row.name:g} more{unit}, expect {rounded(row['mean'])} {forecast._fleet.events} "
        f"({percent} interval {row['lower']:,.0f} to {row['upper']:,.0f}); {row['spares']:,.0f} "
        f"spares are enough with {percent} probability. That counts {forecast.counted}."
    )


def unit_of(asked: Conditional) -> str:
    return f" {asked.spec.data.unit}" if asked.spec.data.unit else ""


def in_percent(asked: Conditional, answer: Answer, level: float) -> str:
    shown = quotable(three_points(answer, level), asked.posterior.effective_size, level)
    median, low, high = (rounded(100 * value) for value in shown)
    return f"{median}% ({100 * level:g}% interval {low}% to {high}%)"
