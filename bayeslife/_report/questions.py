"""The one list of questions that the page, its script, the command line and the report answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bayeslife._report import replies
from bayeslife._report.replies import Reply


@dataclass(frozen=True)
class Input:
    """One argument of a question, and its box on the page."""

    keyword: str
    label: str
    hint: str | None = None
    """What leaving it empty means; without a hint it is required."""
    box: str | None = None
    """The box's name, where that is not the keyword."""
    start: str = ""
    tick: bool = False
    percent: bool = False
    kinds: tuple[str, ...] | None = None
    """Of data that it applies to, if not all of its question's."""

    @property
    def name(self) -> str:
        return self.box or self.keyword


@dataclass(frozen=True)
class Query:
    """A question: the method that answers it, what that takes, and how the answer is put."""

    title: str
    kinds: tuple[str, ...]
    """Of data that it applies to; "chart" stands for lives from a warranty chart."""
    method: str
    inputs: tuple[Input, ...]
    reply: Callable[[Any, float], Reply]
    of_the_fleet: bool = False
    """Whether it concerns the running units, all of which count if none is in use."""


_FAILURES, _REPAIRS = ("lives", "chart"), ("repairs",)
_LIVES = (*_FAILURES, "readings")
_HORIZON = Input("horizon", "Further time")
_REPLACED = Input("replaced", "Failed units are replaced", "no", tick=True, kinds=_FAILURES)
_RETURNS = (
    Input("periods", "Periods ahead", start="6"),
    Input("sales", "Sales a period", "none"),
    Input("warranty", "Warranty", "no end"),
    Input("cost", "Cost of a return", ""),
)
_REPLACEMENT = (
    Input("planned", "Cost if planned"),
    Input("unplanned", "Cost after a failure"),
    Input("horizon", "Needed for", "the long run", "needed_for"),
)
_OVERHAUL = (
    Input("repair", "Cost of a repair", box="repair_cost"),
    Input("overhaul", "Cost of an overhaul", box="overhaul_cost"),
)
_SHARE = Input("p", "Share failed (%)", box="percent", percent=True)

QUESTIONS = {
    "returns": Query(
        "Warranty returns", ("chart",), "forecast_returns", _RETURNS, replies.returns, True
    ),
    "life": Query("A life", _LIVES, "life", (_SHARE,), replies.life),
    "reliability": Query(
        "A reliability",
        _LIVES,
        "reliability",
        (Input("t", "At age", box="age"),),
        replies.reliability,
    ),
    "forecast": Query(
        "A forecast, with spares",
        (*_LIVES, *_REPAIRS),
        "forecast",
        (_HORIZON, _REPLACED),
        replies.forecast,
        True,
    ),
    "replacement": Query(
        "A replacement age", _LIVES, "replacement", _REPLACEMENT, replies.replacement
    ),
    "budget": Query(
        "A budget",
        _REPAIRS,
        "budget",
        (Input("horizon", "Time to budget for", box="budget_for"),),
        replies.budget,
    ),
    "overhaul": Query("An overhaul interval", _REPAIRS, "overhaul", _OVERHAUL, replies.overhaul),
    "growth": Query(
        "Reliability growth",
        _REPAIRS,
        "time_to_mtbf",
        (Input("mtbf", "MTBF to reach", box="target"),),
        replies.growth,
    ),
}
