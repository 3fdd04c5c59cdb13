"""The command for readings of wear."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Annotated

import typer

from bayeslife import degradation as library
from bayeslife._arguments.options import Option, table_of
from bayeslife._cli.asking import AskingOfLives
from bayeslife._cli.field import Report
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
    takes_no_options,
)
from bayeslife._cli.output import Output, check_outputs, write_table
from bayeslife._degradation.specifying import DEGRADATION_OPTIONS
from bayeslife._degradation.units import running
from bayeslife._errors import ArgumentError
from bayeslife._loading import load
from bayeslife._report import replies


class ReadingsOptions(Flags):
    """The flags for reading a table of readings."""

    panel = ReadOptions.panel

    @classmethod
    def table(cls) -> Mapping[str, Option]:
        from bayeslife._reading.measurements import ReadingOptions

        return table_of(ReadingOptions)


class DegradationOptions(ModelOptions):
    """The flags for a model of readings."""

    @classmethod
    def table(cls) -> Mapping[str, Option]:
        taken = inspect.signature(library.fit).parameters
        return DEGRADATION_OPTIONS | {k: one for k, one in super().table().items() if k in taken}

    def fit_readings(self, file: str, reading: ReadingsOptions) -> library.DegradationFit:
        if not is_saved_fit(file):
            if "limit" not in self.values:
                raise ArgumentError("Give --limit, the reading at which a unit has failed.")
            return library.fit(library.read(file, **reading.values), **self.given())
        if self.values or reading.values:
            raise takes_no_options(file)
        if not isinstance(found := load(file), library.DegradationFit):
            raise ArgumentError(f"{file} is a saved fit, but not of readings of wear.")
        return found


def degradation(
    file: Annotated[str, typer.Argument(help="A table of readings, or a saved fit of one.")],
    reading: ReadingsOptions,
    chosen: DegradationOptions,
    out: Output,
    asking: AskingOfLives,
    update: Annotated[str | None, option("A file of further readings to add.")] = None,
    horizon: Annotated[list[float] | None, option("Forecast over this further time.")] = None,
    level: Level = 0.95,
    at: At = None,
    report: Report = None,
    save: Save = None,
    csv: Csv = None,
) -> None:
    """Find the life from readings of wear, and the units most at risk."""
    level = asking.level(level)
    check_outputs(file, save, csv, out.picture, report=report)
    fit = chosen.fit_readings(file, reading)
    if update:
        check_outputs(update, save, csv, out.picture, report=report)
        fit = fit.update(library.read(update, **reading.values) if reading.values else update)
    use, readings = fit._in_use(condition(fit, at)) if at else fit, fit.readings
    account = readings._table._account
    out.record["level"] = level
    out.record["data"] = {
        "n_units": readings.n_units,
        "n_readings": readings.n_readings,
        "unit": readings.unit,
        "columns": account.columns if account else {},
        "doubts": readings.doubts,
    }
    out.posterior(fit)
    out.cautions(use.cautions())
    out.say(*fit._preamble())
    intervals = f"with {100 * level:g}% credible intervals"
    out.table("summary", f"Posterior, {intervals}", fit.summary(level), by_name=True)
    if use is not fit:
        out.table(
            "at", f"At {use._conditional.label}, {intervals}", use.summary(level), by_name=True
        )
    elif not fit._questions.settled:
        out.say("For B10, give a condition with --at NAME=VALUE.")
    if not readings.destructive and running(fit._conditional).any():
        out.table(
            "units",
            "The units most at risk, and the ages at which they will cross",
            fit.at_risk(5, level),
        )
    out.verdict(fit.check())
    asking.answer(out, fit, use, level)
    if horizon:
        out.reply(replies.forecast(fit.forecast(horizon), level), level)
    if save:
        fit.save(save)
    if csv:
        write_table(csv, use.summary(level))
    if report:
        out.report(report, fit, use._conditional, level)
    out.plot(use.plot.paths, level)
