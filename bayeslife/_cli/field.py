"""The commands for field data: warranty charts and logs of repairs."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bayeslife import repairable
from bayeslife._arguments import probability as checked
from bayeslife._arguments.options import Option, table_of
from bayeslife._cli.asking import Asking
from bayeslife._cli.fitting import show_fit
from bayeslife._cli.flags import Flags, option
from bayeslife._cli.options import (
    At,
    Csv,
    Level,
    ModelOptions,
    ReadOptions,
    Save,
    condition,
    is_saved_fit,
    placed,
    takes_no_options,
)
from bayeslife._cli.output import Output, check_outputs, write_table
from bayeslife._errors import ArgumentError, DataError
from bayeslife._repairable.events import COST
from bayeslife._report import replies

Report = Annotated[Path | None, option("Write the report here: .html, .md or .csv.")]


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
    level = checked("level", level)
    check_outputs(file, save, csv, out.picture, report=report)
    fitted = model.fit(file, reading)
    asked = placed(fitted, at)
    returns = asked.forecast_returns(
        periods, sales=sales, warranty=warranty, cost=cost, probability=probability, period=period
    )
    show_fit(out, fitted, asked, level)
    out.reply(replies.returns(returns, level), level)
    if save:
        fitted.save(save)
    if csv:
        write_table(csv, returns.summary(level))
    if report:
        out.report(report, fitted, asked._conditional, level, "Warranty report")
    out.plot(returns, level)


class LogOptions(Flags):
    """The flags for reading a log of repairs."""

    panel = ReadOptions.panel

    @classmethod
    def table(cls) -> Mapping[str, Option]:
        from bayeslife._reading import log_roles

        return table_of(log_roles.LogOptions)


class ProcessOptions(ModelOptions):
    """The flags for a process: those of a model that `repairable.fit` takes, and its own."""

    @classmethod
    def table(cls) -> Mapping[str, Option]:
        shared, taken = super().table(), inspect.signature(repairable.fit).parameters
        own = {
            "process": Option("power_law (the default), constant, or a family."),
            "repair": Option("minimal (the default), kijima1 or kijima2."),
        }
        return own | {name: one for name, one in shared.items() if name in taken}

    def fit_log(self, file: str, reading: LogOptions) -> repairable.Process:
        if not is_saved_fit(file):
            return repairable.fit(repairable.read(file, **reading.values), **self.given())
        if self.values or reading.values:
            raise takes_no_options(file)
        return repairable.load(file)


def _show_process(out: Output, process: repairable.Process, level: float) -> None:
    """Print a process's cautions, summary, trend and checks."""
    history, account = process.history, process.history._table._account
    out.record["data"] = {
        "n_systems": history.n_systems,
        "n_events": history.n_events,
        "unit": history.unit,
        "columns": account.columns if account else {},
        "doubts": history.doubts,
    }
    out.posterior(process)
    out.record |= {
        "process": process.process,
        "repair": process.repair,
        "trend": asdict(trend := process.trend()),
    }
    out.cautions(process.cautions())
    out.say(*process._preamble())
    heading = f"Posterior, with {100 * level:g}% credible intervals{process._remarks()[0]}"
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
    asking: Asking,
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
    level = asking.level(level)
    check_outputs(file, save, csv, out.picture, report=report)
    if (repair_cost is None) != (overhaul_cost is None):
        raise ArgumentError("Give both --repair-cost and --overhaul-cost.")
    fitted = model.fit_log(file, reading)
    process = fitted.at(**condition(fitted, at)) if at else fitted
    _show_process(out, process, level)
    asking.answer(out, fitted, process, level)
    if horizon:
        out.reply(replies.forecast(process.forecast(horizon), level), level)
    if horizon and process.history._table.column(COST) is not None:
        try:
            out.reply(replies.budget(process.budget(max(horizon)), level), level)
        except DataError as refusal:  # nobody asked for it, so the other answers go on
            out.say("", f"No budget is given. {refusal}")
    if target_mtbf is not None:
        out.reply(replies.growth(process.time_to_mtbf(target_mtbf), level), level)
        growth = out.record["growth"]
        growth["total time"] = growth["age of each system"]  # its released name
    if repair_cost is not None and overhaul_cost is not None:
        plan = process.overhaul(repair=repair_cost, overhaul=overhaul_cost)
        out.reply(replies.overhaul(plan, level), level)
    if save:
        process.save(save)
    if csv:
        write_table(csv, repairable.mcf(process.history, level))
    if report:
        out.report(report, fitted, process._conditional, level)
    out.plot(process.plot.mcf, level)
