"""Figures as a sentence gives them."""

from __future__ import annotations

from bayeslife._advice import option
from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import percentage, quotable, rounded
from bayeslife._answers.tables import POINTS, three_points
from bayeslife._arguments import choice, probability
from bayeslife._criticism.cautions import cautions
from bayeslife._errors import ArgumentError

BOUNDS = ("both", "lower", "upper")


class Level(float):
    """A credible level that also says which `bound` sentences quote: one of `BOUNDS`."""

    bound = "both"

    @classmethod
    def of(cls, level: float, bound: str | None) -> Level:
        made = cls(probability("level", level))
        made.bound = choice("bound", bound or "both", BOUNDS)
        if made.bound != "both" and level <= 0.5:
            raise ArgumentError(f"A one-sided bound needs a {option('level')} above one half.")
        return made


def bounded_points(answer: Answer, level: float) -> dict[str, float]:
    """Return an answer's median, and whichever of its bounds the level asks for."""
    bound = getattr(level, "bound", "both")
    points = _quotable_points(answer, level if bound == "both" else 2 * level - 1)
    named = dict(zip(POINTS, points, strict=True))
    return {name: v for name, v in named.items() if bound == "both" or name in ("median", bound)}


def has_caution(fitted: Conditional, *kinds: str) -> bool:
    return any(caution.kind in kinds for caution in cautions(fitted))


def _quotable_points(answer: Answer, level: float) -> list[float]:
    return quotable(three_points(answer, level), answer._marginals[0].effective_size, level)


def in_range(answer: Answer, level: float, unit: str) -> str:
    """Return an answer's median and interval in words, to follow "is"."""
    points = {name: rounded(value) for name, value in bounded_points(answer, level).items()}
    median, low, high = map(points.get, POINTS)
    surely = f"with {100 * level:g}% probability"
    if low is None:
        middle = "probably never reached" if median == "infinite" else f"about {median}{unit}"
        return f"{middle}; " + (
            "it may be infinite" if high == "infinite" else f"{surely} it is below {high}"
        )
    if low == "infinite":
        return "infinite" + ", since too many units never fail" * (
            answer._marginals[0].posterior is not None
        )
    if median == "infinite":
        return f"probably never reached; {surely} it is above {low}{unit}"
    if high in ("infinite", None):
        return (
            f"about {median}{unit}; {surely} it is above {low}"
            + ", and it may be infinite" * bool(high)
        )
    return f"about {median}{unit}; {surely} it lies between {low} and {high}"


def unit_of(fitted: Conditional) -> str:
    return f" {fitted.spec.data.unit}" if fitted.spec.data.unit else ""


def in_percent(answer: Answer, level: float) -> str:
    median, low, high = map(percentage, _quotable_points(answer, level))
    return f"{median} ({100 * level:g}% interval {low} to {high})"
