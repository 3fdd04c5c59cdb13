"""The commands for field data: warranty charts and logs of repairs."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from bayeslife import repairable
from bayeslife._arguments import probability as checked
from bayeslife._cli.fitting import command_line, show_fit
from bayeslife._cli.options import (
    At,
    Csv,
    Fixed,
    Level,
    ModelOptions,
    Prior,
    ReadOptions,
    Save,
    Seed,
    condition,
    is_saved_fit,
    numbers,
    option,
    placed,
    prior_argument,
    takes_no_options,
)
from bayeslife._cli.output import Output, check_outputs, write_table
from bayeslife._errors import ArgumentError

Report = Annotated[Path | None, option("Write the report here: .html, .md or .csv.")]


def _log(text: str, *flags: str) -> Any:
    return option(text, *flags, panel="Reading the file")


def warranty(
    file: Annotated[str, typer.Argument(help="A Nevada chart, other life data, or a saved fit.")],
    reading: ReadOptions,
    model: ModelOptions,
    out: Output,
    periods: Annotated[int, option("How many periods to look ahead.")] = 12,
    sales: Annotated[
        list[int] | None, option("Units sold in each coming period in turn; may be repeated.")
    ] = None,
    warranty: Annotated[float | None, option("The age at which cover ends.")] = None,
    cost: Annotated[float | None, option("The cost of one return.")] = None,
    probability: Annotated[float, option("That the reserve covers the cost.")] = 0.95,
    period: Annotated[float, option("A period's length, for data that are no chart.")] = 1.0,
    level: Level = 0.95,
    at: At = None,
    report: Report = None,
    save: Save = None,
    csv: Csv = None,
) -> None:
    """Forecast warranty returns, and the reserve that covers them."""
    from bayeslife._report.warranty import in_words

    level = checked("level", level)
    check_outputs(file, save, csv, out.picture, report=report)
    fitted = model.fit(file, reading)
    asked = placed(fitted, at)
    returns = asked.forecast_returns(
        periods, sales=sales, warranty=warranty, cost=cost, probability=probability, period=period
    )
    show_fit(out, fitted, asked, level)
    out.table(
        "returns", f"Returns, with {100 * level:g}% intervals", table := returns.summary(level)
    )
    out.say("", in_words(returns, level))
    out.record["counted"] = returns.counted
    if cost is not None:
        out.record["reserve"] = {"probability": probability, "amount": returns.reserve()}
    if save:
        fitted.save(save)
    if csv:
        write_table(csv, table)
    if report:
        from bayeslife._report.writing import write_report

        write_report(
            report,
            fitted._conditional,
            level=level,
            horizon=None,
            at=condition(fitted, at),
            title="Warranty report",
            command=command_line(file, model, fitted),
            returns=returns,
        )
    out.plot(returns, level)


@dataclass(frozen=True)
class LogOptions:
    system: Annotated[str | None, _log("The column that names the systems.")] = None
    time: Annotated[str | None, _log("The column of ages or dates.")] = None
    event: Annotated[str | None, _log("The column that tells events from ends.")] = None
    count: Annotated[str | None, _log("The column of events a row.")] = None
    start: Annotated[str | None, _log("When records start: a column, an age or a date.")] = None
    end: Annotated[str | None, _log("When records end: a column, an age or a date.")] = None
    repaired: Annotated[list[str] | None, _log("A word for an event; may be repeated.")] = None
    ended: Annotated[list[str] | None, _log("A word for a record's end; may be repeated.")] = None
    gaps: Annotated[bool | None, _log("The times run between events.", "--gaps/--no-gaps")] = None
    timing: Annotated[str | None, _log("exact, if a row's events all came at its time.")] = None
    covariates: Annotated[list[str] | None, _log("A column with no role; may be repeated.")] = None
    dayfirst: Annotated[
        bool | None, _log("The order of day and month.", "--dayfirst/--monthfirst")
    ] = None
    unit: Annotated[str | None, _log("The unit of time.")] = None
    decimal: Annotated[str | None, _log("The decimal mark.")] = None
    delimiter: Annotated[str | None, _log("The character between cells.")] = None
    encoding: Annotated[str | None, _log("The text encoding.")] = None
    sheet: Annotated[str | None, _log("The workbook's sheet.")] = None


@dataclass(frozen=True)
class ProcessOptions:
    process: Annotated[str | None, option("power_law (the default) or constant.")] = None
    prior: Prior = None
    fixed: Fixed = None
    method: Annotated[str | None, option("auto (the default), nuts, quadrature and so on.")] = None
    formula: Annotated[str | None, option("Covariates of the systems.")] = None
    group: Annotated[str | None, option("Pool across this column, such as system.")] = None
    seed: Seed = None

    def fit(self, file: str, reading: LogOptions) -> repairable.Process:
        if not is_saved_fit(file):
            values = asdict(self) | {
                "prior": prior_argument(self.prior),
                "fixed": numbers("--fixed", self.fixed) or None,
            }
            given: dict[str, Any] = {k: v for k, v in values.items() if v is not None}
            return repairable.fit(repairable.read(file, **asdict(reading)), **given)
        if self != ProcessOptions() or reading != LogOptions():
            raise takes_no_options(file)
        return repairable.load(file)


def _show_process(out: Output, process: repairable.Process, level: float) -> None:
    history, account = process.history, process.history._table._account
    out.record["data"] = {
        "n_systems": history.n_systems,
        "n_events": history.n_events,
        "unit": history.unit,
        "columns": account.columns if account else {},
        "doubts": history.doubts,
    }
    out.posterior(process._fit)
    del out.record["family"]
    out.record |= {"process": process.process, "trend": asdict(trend := process.trend())}
    out.cautions(process.cautions())
    out.say(*process._preamble())
    heading = f"Posterior, with {100 * level:g}% credible intervals{process._heading}"
    out.table("summary", heading, process.summary(level), by_name=True)
    if not process._questions.settled:
        out.say("For the MTBF, give a condition or a system with --at NAME=VALUE.")
    out.say("", repr(trend))
    out.verdict(process.check())


def repairs(
    file: Annotated[str, typer.Argument(help="A log of repairs, or a saved fit of one.")],
    reading: LogOptions,
    model: ProcessOptions,
    out: Output,
    horizon: Annotated[list[float] | None, option("Forecast over this further time.")] = None,
    target_mtbf: Annotated[
        float | None, option("Find the age at which this MTBF is reached.")
    ] = None,
    repair_cost: Annotated[
        float | None, option("With --overhaul-cost, find the best interval.")
    ] = None,
    overhaul_cost: Annotated[float | None, option("The cost of making a system as new.")] = None,
    level: Level = 0.95,
    at: At = None,
    report: Report = None,
    save: Save = None,
    csv: Annotated[Path | None, option("Write the mean cumulative function to this file.")] = None,
) -> None:
    """Fit a process to a log of repairs: its trend, MTBF, forecast and overhaul interval."""
    level = checked("level", level)
    check_outputs(file, save, csv, out.picture, report=report)
    if (repair_cost is None) != (overhaul_cost is None):
        raise ArgumentError("Give both --repair-cost and --overhaul-cost.")
    process = model.fit(file, reading)
    process = process.at(**condition(process._fit, at)) if at else process
    _show_process(out, process, level)
    if horizon:
        heading = f"Repairs, with {100 * level:g}% intervals"
        out.forecast(forecast := process.forecast(horizon))
        out.table("forecast", heading, forecast.summary(level, level))
    if target_mtbf is not None:
        needed = process.time_to_mtbf(target_mtbf)
        rows = {"age of each system": needed, "all systems together": needed.total}
        out.answers("growth", rows, level, f"Test time to an MTBF of {target_mtbf:g}")
        out.say(*needed._outlook())
        out.record["growth"]["total time"] = out.record["growth"][
            "age of each system"
        ]  # as released
    if repair_cost is not None and overhaul_cost is not None:
        plan = process.overhaul(repair=repair_cost, overhaul=overhaul_cost)
        out.record["overhaul"] = {
            n: getattr(plan, n) for n in ("pays", "interval", "expected_cost_rate")
        }
        out.say("", plan._in_words())
        out.cautions(plan.cautions())
    if save:
        process.save(save)
    if csv:
        write_table(csv, repairable.mcf(process.history, level))
    if report:
        process.report(report, level=level, horizon=horizon)
    out.plot(process.plot.mcf, level)
