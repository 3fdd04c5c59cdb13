"""An answer as every reader gets it: the page, the terminal and the report show the same one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Caution
from bayeslife._answers.figures import figure, rounded
from bayeslife._answers.tables import summary_table
from bayeslife._data.describing import plural
from bayeslife._decisions.forecast import Forecast
from bayeslife._decisions.renewal import RenewedFleet
from bayeslife._decisions.replacement import Replacement
from bayeslife._decisions.returns import ReturnsForecast
from bayeslife._report.phrases import bounded_points, in_range

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Table:
    """A table that is worked out only if it is shown; `key` is its name in JSON."""

    key: str
    caption: str
    make: Callable[[], pd.DataFrame]
    by_name: bool = False


@dataclass
class Reply:
    """Sentences that stand alone, then the tables and the result to plot that back them."""

    title: str
    lines: list[str]
    cautions: list[Caution]
    tables: list[Table] = field(default_factory=list)
    plotted: Any = None
    record: dict[str, Any] = field(default_factory=dict)
    """Further values for JSON."""


def _unit(name: str | None) -> str:
    return f" {name}" if name else ""


def _moments(key: str, caption: str, answers: dict[str, Answer], level: float) -> Table:
    caption += f", with {100 * level:g}% credible intervals"
    return Table(key, caption, partial(summary_table, answers, level, "equal-tailed"), by_name=True)


def _one_figure(title: str, subject: str, answer: Answer, level: float, unit: str | None) -> Reply:
    text = f"{subject} is {in_range(answer, level, _unit(unit))}."
    record = {answer.name: bounded_points(answer, level)}
    return Reply(title, [text], answer.cautions(), record=record)


def life(answer: Answer, level: float) -> Reply:
    return _one_figure(answer.name, answer.name, answer, level, answer._data_unit)


def reliability(answer: Answer, level: float, age: float | None = None) -> Reply:
    time = answer._values
    span = f"for a further {time:g} from age {age:g}" if age else f"at age {time:g}"
    return _one_figure("Reliability", f"The reliability {span}", answer, level, None)


def restricted_mean(answer: Answer, level: float) -> Reply:
    subject = f"The mean life up to age {answer._values:g}"
    return _one_figure("Restricted mean", subject, answer, level, answer._data_unit)


def restricted_means(by_level: dict[Any, Answer], column: str, level: float) -> Reply:
    """Word each level's restricted mean, and its difference from that of the first level."""
    (base, first), *others = by_level.items()
    gains = {f"{name} less {base}": one - first for name, one in others}
    lines = [
        f"The difference in mean life up to age {first._values:g}, {column} {name}, is "
        f"{in_range(gain, level, '')}."
        for name, gain in gains.items()
    ]
    rows = {str(name): one for name, one in by_level.items()} | gains
    caption = f"Mean life up to age {first._values:g}, other covariates being as in the data"
    table = _moments("restricted_means", caption, rows, level)
    return Reply("Restricted means", lines, first.cautions(), [table])


def incidences(by_cause: dict[Any, Answer], age: float, level: float) -> Reply:
    rows = {str(cause): one for cause, one in by_cause.items()}
    table = _moments("incidence", f"The share failed from each cause by age {age:g}", rows, level)
    return Reply("Incidence", [], next(iter(rows.values())).cautions(), [table])


def mtbf(answer: Answer, level: float) -> Reply:
    subject = f"One system's MTBF at age {answer._values:g}"
    return _one_figure("MTBF", subject, answer, level, answer._data_unit)


def crossing(answer: Answer, level: float) -> Reply:
    return _one_figure("One unit", f"The {answer.name}", answer, level, answer._data_unit)


def at_risk(table: pd.DataFrame, level: float) -> Reply:
    caption = f"The ages at which they will cross the limit, with {100 * level:g}% intervals"
    return Reply("The units most at risk", [], [], [Table("units", caption, lambda: table)])


def versus(compared: Any, level: float) -> Reply:
    caption = (
        f"Medians and {100 * level:g}% intervals; a ratio is {compared.best}'s over that row's"
    )
    table = Table("versus", caption, partial(compared.summary, level), by_name=True)
    return Reply("Comparison", compared._lines(level), compared.cautions(), [table], compared)


def demonstration(plan: Any, level: float) -> Reply:
    record = {name: getattr(plan, name) for name in ("units", "test_time", "failures")}
    return Reply("Demonstration test", [repr(plan)], [], record=record)


def forecast(result: Forecast, level: float, service_level: float | None = None) -> Reply:
    """Word a forecast of failures or repairs, with the spares that it needs."""
    fleet, service = result._fleet, service_level or level
    table = result.summary(level, service)
    last, unit = table.sort_index().iloc[-1], _unit(fleet.data.unit) or " units of time"
    expected = "fewer than 0.000001" if 0 < last["mean"] < 1e-6 else rounded(last["mean"])
    text = (
        f"Within {last.name:g} more{unit}, expect {expected} {fleet.events} "
        f"({100 * level:g}% interval {last['lower']:,.0f} to {last['upper']:,.0f}); "
        f"{last['spares']:,.0f} spares are enough with {100 * service:g}% probability. That counts "
        f"{result.counted}."
    )
    tables = [Table("forecast", f"{fleet.events.capitalize()} to come", lambda: table)]
    if fleet.conditional.family.structure.modes[1:] and not isinstance(fleet, RenewedFleet):
        tables.append(Table("by_mode", "By mode", partial(result.by_mode, level, service)))
    tables.append(
        Table("at_risk", "Most at risk", lambda: result.at_risk(5).reset_index(drop=True))
    )
    return Reply("Forecast", [text], result.cautions(), tables, result, {"counted": result.counted})


def returns(result: ReturnsForecast, level: float) -> Reply:
    """Word a forecast of warranty returns, with any reserve."""
    low, high = result.total.interval(level)
    text = (
        f"Over the next {plural(result.shape[0], 'period')}, expect {rounded(result.total.mean())} "
        f"returns ({100 * level:g}% interval {low:,.0f} to {high:,.0f}). That counts "
        f"{result.counted}."
    )
    record: dict[str, Any] = {"counted": result.counted}
    if result.cost is not None:
        record["reserve"] = {"probability": result._covering, "amount": result.reserve()}
        text += (
            f" At {figure(result.cost)} each, a reserve of {figure(result.reserve())} covers them "
            f"with {100 * result._covering:g}% probability."
        )
    caption = (
        f"Returns by period, with {100 * level:g}% intervals that do not add up to the total's"
    )
    table = Table("returns", caption, partial(result.summary, level))
    return Reply("Returns to come", [text], result.cautions(), [table], result, record)


def replacement(policy: Replacement, level: float) -> Reply:
    rates = {"cost rate": policy.cost_rate, "saving": policy.saving}
    tables = [_moments("rates", "Cost per unit of time", rates, level)] * policy.pays
    names = ("pays", "age", "expected_cost_rate", "expected_run_to_failure_rate", "horizon")
    record = {name: getattr(policy, name) for name in names}
    return Reply("Replacement age", [policy._in_words()], policy.cautions(), tables, policy, record)


def overhaul(plan: Any, level: float) -> Reply:
    record = {name: getattr(plan, name) for name in ("pays", "interval", "expected_cost_rate")}
    return Reply("Overhauls", [plan._in_words()], plan.cautions(), record={"overhaul": record})


def budget(cost: Any, level: float) -> Reply:
    text = (
        f"The {cost.name} is {in_range(cost, level, '')}. A reserve of {rounded(cost.reserve())} "
        f"covers it with {100 * cost._covering:g}% probability. Preventive work is not counted."
    )
    record = {"mean": cost.mean(), "probability": cost._covering, "reserve": cost.reserve()}
    return Reply("Budget", [text], cost.cautions(), record={"budget": record})


def growth(needed: Any, level: float) -> Reply:
    unit = _unit(needed._data_unit)
    lines = [f"The {one.name} is {in_range(one, level, unit)}." for one in (needed, needed.total)]
    rows = {"age of each system": needed, "all systems together": needed.total}
    table = _moments("growth", "Test time", rows, level)
    return Reply("Reliability growth", [*needed._outlook(), *lines], needed.cautions(), [table])
