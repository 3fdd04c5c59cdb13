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
    takes: str = "number"
    """Or "percent", "numbers", "text" or "tick"."""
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
    printing: str = "print({call})"
    """How a script prints the answer's figures, from the `call`, the `level` and the `kind`."""
    told: tuple[str, ...] = ()
    """The arguments that the reply needs too."""


_FAILURES, _REPAIRS = ("lives", "chart"), ("repairs",)
_LIVES = (*_FAILURES, "readings")
_HORIZON = Input("horizon", "Further time")
_REPLACED = Input("replaced", "Failed units are replaced", "no", takes="tick", kinds=_FAILURES)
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
_SHARE = Input("p", "Share failed (%)", box="percent", takes="percent")
_MISSION = (
    Input("t", "At age, or for a further", box="age"),
    Input("age", "From age", "new", "from_age"),
)
_FLEET = (
    Input("counts", "Units in your fleet", "those in the data", takes="numbers"),
    Input("ages", "Their ages", "new", takes="numbers"),
)
_DEMONSTRATION = (
    Input("reliability", "Reliability to show (%)", box="plan_reliability", takes="percent"),
    Input("confidence", "Confidence (%)", box="plan_confidence", start="90", takes="percent"),
    Input("mission", "Over a mission of", "one trial", "plan_mission"),
    Input("failures", "Failures allowed", "0", "plan_failures"),
    Input("test_time", "Time on test", "the mission", "plan_time"),
    Input("units", "Or units on test", "to be found", "plan_units"),
    Input("shape", "Weibull shape", "", "plan_shape"),
)
_INTERVAL = (
    "answer = {call}\nprint(answer.name, answer.median(), answer.interval({level}, {kind!r}))"
)
_COUNTS = "print({call}.summary({level}, {level}))"

QUESTIONS = {
    "returns": Query(
        "Warranty returns",
        ("chart",),
        "forecast_returns",
        _RETURNS,
        replies.returns,
        True,
        "print({call}.summary({level}))",
    ),
    "life": Query("A life", _LIVES, "life", (_SHARE,), replies.life, printing=_INTERVAL),
    "reliability": Query(
        "A reliability",
        _LIVES,
        "reliability",
        _MISSION,
        replies.reliability,
        False,
        _INTERVAL,
        ("age",),
    ),
    "mtbf": Query(
        "An MTBF",
        _REPAIRS,
        "mtbf",
        (Input("age", "MTBF at age", box="mtbf_age"),),
        replies.mtbf,
        printing=_INTERVAL,
    ),
    "crossing": Query(
        "One unit's life",
        ("readings",),
        "predict_life",
        (Input("subject", "The unit's name", takes="text"),),
        replies.crossing,
        True,
        _INTERVAL,
    ),
    "at_risk": Query(
        "The units most at risk",
        ("readings",),
        "at_risk",
        (Input("top", "Units to list"),),
        replies.at_risk,
        True,
    ),
    "forecast": Query(
        "A forecast, with spares",
        (*_LIVES, *_REPAIRS),
        "forecast",
        (_HORIZON, *_FLEET, _REPLACED),
        replies.forecast,
        True,
        _COUNTS,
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
        printing=_INTERVAL,
    ),
}
VERSUS = Query(
    "Comparison",
    (*_LIVES, *_REPAIRS),
    "versus",
    (),
    replies.versus,
    printing="print({call}.summary({level}))",
)
DEMONSTRATION = Query(
    "Plan a demonstration test",
    (),
    "bl.planning.demonstration_plan",
    _DEMONSTRATION,
    replies.demonstration,
)
