"""The commands that read and fit."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from bayeslife._answers.tables import flat_points, headline, ratio_kinds
from bayeslife._classical.results import mle_beside
from bayeslife._cli.asking import AskingOfUnits
from bayeslife._cli.flags import option
from bayeslife._cli.options import (
    At,
    Csv,
    File,
    FileOrFit,
    Jobs,
    Level,
    Mode,
    ModelOptions,
    ReadOptions,
    Replaced,
    Save,
    Without,
    placed,
    saved_lives,
)
from bayeslife._cli.output import Output, check_outputs, write_table
from bayeslife._decisions.fleet import has_survivors
from bayeslife._errors import ArgumentError, NoMLEError
from bayeslife._fit.answers import Answers
from bayeslife._fit.life_fit import Fit
from bayeslife._report import replies
from bayeslife._studies.fleets import fit_many


def _show_classical(out: Output, answers: Answers, level: float) -> None:
    """Print the MLE and its profile intervals beside the posterior, or why there is none."""
    try:
        mle = mle_beside(answers._conditional)
    except NoMLEError as error:
        out.record["classical"] = {"error": str(error)}
        out.say("", f"No classical answer: {error}")
        return
    classical = mle.summary(level)
    both = (
        answers.summary(level)
        .iloc[:, :3]
        .join(classical.iloc[:, :3].set_axis(["mle", "profile_lower", "profile_upper"], axis=1))
    )
    out.table(
        "classical",
        f"Beside maximum likelihood (log-likelihood {mle.log_likelihood:.4f})",
        both,
        by_name=True,
    )
    out.record["log_likelihood"] = mle.log_likelihood


def _show_modes(out: Output, fit: Fit, level: float) -> None:
    import pandas as pd

    rows = {
        str(one): flat_points(
            {"alone": fit.mode(one)["B10"], "without": fit.without(one)["B10"]}, level
        )
        for one in fit._posterior.spec.family.structure.modes
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("mode")
    out.table("modes", "B10 of each mode alone, and of the rest without it", table, by_name=True)


def show_fit(
    out: Output, fit: Fit, answers: Answers, level: float, classical: bool = False
) -> None:
    """Print a fit's cautions, summary and checks, with a table for any modes or groups."""
    spec, where = fit._posterior.spec, answers._conditional.where
    out.fit(fit, answers)
    out.answers("summary", headline(fit._conditional), level)
    if ratio_kinds(spec):
        out.record["ratios"] = fit.ratios(level).to_dict("index")
    if answers is not fit:
        out.answers("at", headline(answers._conditional), level, where[0].upper() + where[1:])
    elif spec.family.structure.modes[1:] and not spec.coefficients:
        _show_modes(out, fit, level)
    elif spec.coefficients:
        out.say("For B10 and the MTTF, give a condition with --at NAME=VALUE.")
    elif spec.n_groups:
        out.table("groups", "B10 by group", fit.groups(level=level))
    if classical:
        _show_classical(out, answers, level)
    out.verdict(fit.check())


def _show_forecast(
    out: Output, fit: Fit, answers: Answers, horizon: list[float], replaced: bool, level: float
) -> None:
    if not has_survivors(answers._conditional) and fit.data.n_survivors:
        out.record["forecast"] = []
        where = answers._conditional.label
        text = f"No survivor is at {where}; for other units use bayeslife forecast with --age."
        out.reply(replies.Reply("Forecast", [text], []), level)
        return
    out.reply(replies.forecast(answers.forecast(horizon, replaced=replaced), level), level)


def _fit_each(
    out: Output,
    file: str,
    by: list[str],
    reading: ReadOptions,
    model: ModelOptions,
    level: float,
    jobs: int,
) -> Any:
    """Print and return the table of a separate fit for each group."""
    given = model.given()
    if extra := set(given) - {"family", "prior", "fixed", "method", "seed"}:
        raise ArgumentError(
            f"--by fits each group on its own, and takes no --{min(extra).replace('_', '-')}."
        )
    data = reading.read(file, by)
    out.data(data)
    table = fit_many(data, by, level=level, n_jobs=jobs, **given)
    out.say(f"Prior:  {', '.join(model.values.get('prior') or ['the default'])}")
    out.table(
        "groups",
        f"{model.values.get('family') or 'weibull'} medians, with {100 * level:g}% credible "
        "intervals",
        table,
    )
    return table


def fit(
    file: FileOrFit,
    reading: ReadOptions,
    model: ModelOptions,
    out: Output,
    asking: AskingOfUnits,
    level: Level = 0.95,
    classical: Annotated[bool, option("Show the MLE beside the posterior.", "--classical")] = False,
    at: At = None,
    mode: Mode = None,
    without: Without = None,
    by: Annotated[list[str] | None, option("Fit each level of this column on its own.")] = None,
    jobs: Jobs = 1,
    report: Annotated[Path | None, option("Write the report here: .html, .md or .csv.")] = None,
    horizon: Annotated[list[float] | None, option("Add a forecast over this further time.")] = None,
    replaced: Replaced = False,
    save: Save = None,
    csv: Csv = None,
) -> None:
    """Fit a lifetime family, and print the checked posterior."""
    level, plot = asking.level(level), out.picture
    check_outputs(file, save, csv, plot, report=report)
    if by:
        if (
            classical
            or at
            or mode
            or without
            or report
            or horizon
            or save
            or plot
            or any(vars(asking).values())
        ):
            raise ArgumentError("--by gives one table; it goes with --csv and --json only.")
        table = _fit_each(out, file, by, reading, model, level, jobs)
    else:
        fitted = model.fit(file, reading, "nuts")
        show_fit(out, fitted, asked := placed(fitted, at, mode, without), level, classical)
        asking.answer(out, fitted, asked, level)
        if horizon:
            _show_forecast(out, fitted, asked, horizon, replaced, level)
        if save:
            fitted.save(save)
        if report:
            out.report(report, fitted, placed(fitted, at)._conditional, level)
        out.plot(fitted, level)
        table = csv and asked.summary(level)
    if csv:
        write_table(csv, table)


def inspect(file: File, reading: ReadOptions, out: Output) -> None:
    """Show how a file is read, without fitting anything."""
    data = reading.read(file)
    frame, found = data.to_frame(), data._account
    assert found is not None
    covariates = frame.attrs["bayeslife"]["covariates"]
    out.data(data)
    out.record |= {
        "columns": found.columns,
        "status": found.meanings,
        "covariates": covariates,
        "notes": found.notes,
    }
    out.say(
        f"File:   {'; '.join(found.notes)}",
        "",
        "Columns",
        *(f"  {role}: {name}" for role, name in found.columns.items()),
    )
    if covariates:
        out.say(f"  covariates: {', '.join(covariates)}")
    if found.meanings:
        out.say(
            "",
            "Status",
            *(f"  {word or '(blank)'}: {meaning}" for word, meaning in found.meanings.items()),
        )
    shown = frame if len(frame) <= 20 else frame.iloc[[*range(10), *range(-10, 0)]]
    exact = (
        shown.reset_index(drop=True)
        .astype(object)
        .map(
            lambda cell: f"{cell:.12g}" if not out.as_json and type(cell) in (int, float) else cell
        )
    )
    out.table(
        "rows", "Rows" if shown is frame else f"The first and last 10 of {len(frame):,} rows", exact
    )
    out.plot(data)


def update(
    saved: Annotated[Path, typer.Argument(help="A saved fit.")],
    file: File,
    reading: ReadOptions,
    out: Output,
    save: Save = None,
    level: Level = 0.95,
) -> None:
    """Add new units to a saved fit."""
    check_outputs(file, save, out.picture)
    earlier = saved_lives(str(saved))
    updated = earlier.update(reading.read(file, earlier._conditional.spec.covariates))
    show_fit(out, updated, updated, level)
    if save:
        updated.save(save)
    out.plot(updated, level)
