"""The commands that read, fit and compare."""

from __future__ import annotations

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from bayeslife._analysis.summaries import headline
from bayeslife._arguments import probability
from bayeslife._classical.maximum import Maximum
from bayeslife._classical.results import MLE
from bayeslife._cli.options import (
    At,
    File,
    FileOrFit,
    Jobs,
    Json,
    Level,
    ModelOptions,
    Plot,
    ReadOptions,
    condition,
    is_saved_fit,
    numbers,
    option,
    placed,
    prior_argument,
)
from bayeslife._cli.output import Output
from bayeslife._data.scheme import Scheme
from bayeslife._errors import ArgumentError, NoMLEError
from bayeslife._files import check_destination, write_text
from bayeslife._fit import fitting
from bayeslife._fit.answers import Answers
from bayeslife._fit.result import Fit
from bayeslife._report.text import cells, csv_text
from bayeslife._studies import coverage as studies
from bayeslife._studies.fleets import fit_many

Save = Annotated[Path | None, option("Save the fit to this netCDF file.")]
Csv = Annotated[Path | None, option("Write the table to this CSV file.")]
Prior = Annotated[list[str] | None, option("Such as 'shape=between(1.5, 3)'; may be repeated.")]
Fixed = Annotated[list[str] | None, option("A parameter to hold, as in shape=2.")]
Seed = Annotated[int | None, option("The same seed gives the same result.")]


def _check_outputs(source: str, *paths: Path | None) -> None:
    """Before any work, and so that no output can take the place of the data."""
    places = [check_destination(path) for path in paths if path]
    if Path(source).resolve() in places or len(set(places)) < len(places):
        raise ArgumentError("Each output needs a file of its own, which is not the input.")


def _show_classical(out: Output, fit: Fit, answers: Answers, level: float) -> None:
    try:
        whole = MLE(Maximum(fit._posterior.spec.without_priors()))
    except NoMLEError as error:
        out.record["classical"] = {"error": str(error)}
        out.say("", f"No classical answer: {error}")
        return
    classical = (whole.at(**answers._inquiry.covariates) if answers is not fit else whole).summary(
        level
    )
    both = (
        answers.summary(level)
        .iloc[:, :3]
        .join(classical.iloc[:, :3].set_axis(["mle", "profile_lower", "profile_upper"], axis=1))
    )
    out.table(
        "classical",
        f"Beside maximum likelihood (log-likelihood {whole.log_likelihood:.4f})",
        both,
        by_name=True,
    )
    out.record["log_likelihood"] = whole.log_likelihood


def _show_fit(
    out: Output, fit: Fit, level: float, at: list[str] | None = None, classical: bool = False
) -> None:
    answers, spec = placed(fit, at), fit._posterior.spec
    out.fit(fit)
    out.answers("summary", headline(fit._inquiry), level)
    if at:
        out.answers("at", headline(answers._inquiry), level, f"At {answers._inquiry.label}")
    elif spec.coefficients:
        out.say("For B10 and the MTTF, give a condition with --at NAME=VALUE.")
    elif spec.n_groups:
        out.table("groups", "B10 by group", fit.groups(level=level))
    if classical:
        _show_classical(out, fit, answers, level)
    out.say(
        "",
        "Checks passed" if fit.check().ok else "CHECKS FAILED",
        *(f"  {line}" for line in fit.check()),
    )


def _fit_each(
    out: Output,
    file: str,
    by: list[str],
    reading: ReadOptions,
    model: ModelOptions,
    level: float,
    jobs: int,
) -> Any:
    given = model.given()
    if extra := {"formula", "group", "components", "draws", "chains"} & set(given):
        raise ArgumentError(f"--by fits each group on its own, and takes no --{min(extra)}.")
    data = reading.read(file, *by).data
    out.data(data)
    table = fit_many(data, by, level=level, n_jobs=jobs, **given)
    out.say(f"Prior:  {', '.join(model.prior or ['the default'])}")
    out.table(
        "groups",
        f"{model.family or 'weibull'} medians, with {100 * level:g}% credible intervals",
        table,
    )
    return table


def fit(
    file: FileOrFit,
    reading: ReadOptions,
    model: ModelOptions,
    level: Level = 0.95,
    classical: Annotated[bool, option("Show the MLE beside the posterior.", "--classical")] = False,
    at: At = None,
    by: Annotated[list[str] | None, option("Fit each level of this column on its own.")] = None,
    jobs: Jobs = 1,
    report: Annotated[Path | None, option("Write the report here: .html, .md or .csv.")] = None,
    horizon: Annotated[list[float] | None, option("Add a forecast over this further time.")] = None,
    save: Save = None,
    csv: Csv = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Fit a lifetime family, and print the checked posterior."""
    out, level = Output(as_json, plot), probability("level", level)
    _check_outputs(file, report, save, csv, plot)
    if by:
        if classical or at or report or horizon or save or plot:
            raise ArgumentError("--by gives one table; it goes with --csv and --json only.")
        table = _fit_each(out, file, by, reading, model, level, jobs)
    else:
        if report:
            from bayeslife._report import writing

            writing.check_report_path(report)
        fitted = model.fit(file, reading, "nuts")
        _show_fit(out, fitted, level, at, classical)
        if horizon:
            out.table(
                "forecast",
                "Failures among the survivors",
                fitted.forecast(horizon).summary(level, level),
            )
        if save:
            fitted.save(save)
        if report:
            seed = ["--seed", str(fitted.seed)] * (model.seed is None and not is_saved_fit(file))
            command = shlex.join(["bayeslife", *sys.argv[1:], *seed])
            writing.write_report(
                report,
                fitted._inquiry,
                level=level,
                horizon=horizon,
                at=condition(fitted.data, at),
                title=None,
                command=command,
            )
        out.plot(fitted, level)
        table = csv and placed(fitted, at).summary(level)
    if csv:
        write_text(csv, csv_text(cells(table)))
    out.close()


def inspect(file: File, reading: ReadOptions, as_json: Json = False, plot: Plot = None) -> None:
    """Show how a file is read, without fitting anything."""
    out, found = Output(as_json, plot), reading.read(file)
    frame = found.data.to_frame()
    covariates = frame.attrs["bayeslife"]["covariates"]
    out.data(found.data)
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
        .map(lambda cell: f"{cell:.12g}" if not as_json and type(cell) in (int, float) else cell)
    )
    out.table(
        "rows", "Rows" if shown is frame else f"The first and last 10 of {len(frame):,} rows", exact
    )
    out.plot(found.data)
    out.close()


def update(
    saved: Annotated[Path, typer.Argument(help="A saved fit.")],
    file: File,
    reading: ReadOptions,
    save: Save = None,
    level: Level = 0.95,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Add new units to a saved fit."""
    out = Output(as_json, plot)
    _check_outputs(file, save, plot)
    updated = fitting.load(saved).update(reading.read(file).data)
    _show_fit(out, updated, level)
    if save:
        updated.save(save)
    out.plot(updated, level)
    out.close()


def compare(
    file: File,
    reading: ReadOptions,
    family: Annotated[
        list[str] | None,
        option("A family to fit; may be repeated. By default all but the mixture."),
    ] = None,
    formula: Annotated[list[str] | None, option("A formula to fit; may be repeated.")] = None,
    group: Annotated[str | None, option("A column to pool across.")] = None,
    prior: Prior = None,
    fixed: Fixed = None,
    method: Annotated[str, option("nuts, quadrature or auto.")] = "auto",
    level: Level = 0.95,
    seed: Seed = None,
    csv: Csv = None,
    as_json: Json = False,
) -> None:
    """Compare families or formulas by leave-one-out cross-validation."""
    _check_outputs(file, csv)
    out, data = Output(as_json), reading.read(file, group).data
    out.data(data)
    table = fitting.compare(
        data,
        family,
        formulas=formula,
        group=group,
        prior=prior_argument(prior),
        fixed=numbers("--fixed", fixed) or None,
        method=method,
        level=level,
        seed=seed,
    )
    out.table(
        "models",
        "Best first; a higher elpd is better",
        table
        if as_json
        else table.drop(columns=["se", "distinguishable", "p_loo", "max_pareto_k"]).dropna(
            axis=1, how="all"
        ),
    )
    out.record["verdict"] = table.attrs["verdict"]
    out.say("", table.attrs["verdict"])
    if csv:
        write_text(csv, csv_text(cells(table)))
    out.close()


def _scheme(
    n: int,
    r: int | None,
    end: float | None,
    left: int,
    right: int,
    removed: list[int] | None,
    inspect_at: list[float] | None,
) -> Scheme:
    schemes = {
        "--r": lambda: Scheme.type_ii(n, r or 0),
        "--end": lambda: Scheme.type_i(n, end or 0.0),
        "--left or --right": lambda: Scheme.doubly_type_ii(n, left, right),
        "--removed": lambda: Scheme.progressive(removed or []),
        "--inspect-at": lambda: Scheme.inspections(n, inspect_at or []),
    }
    asked = [
        flag
        for flag, value in zip(
            schemes, (r, end, left or right or None, removed, inspect_at), strict=True
        )
        if value is not None
    ]
    if len(asked) > 1:
        raise ArgumentError(f"Give one scheme, not both {asked[0]} and {asked[1]}.")
    scheme = schemes[asked[0]]() if asked else Scheme.complete(n)
    if scheme.n != n:
        raise ArgumentError(f"--removed accounts for {scheme.n} units, but --n is {n}.")
    return scheme


def coverage(
    family: Annotated[str, option("The lifetime family.")],
    true: Annotated[list[str], option("A true value, as in shape=2; one for each parameter.")],
    n: Annotated[int, option("Units in each sample.", "--n")],
    r: Annotated[int | None, option("Stop at this failure.", "--r")] = None,
    end: Annotated[float | None, option("Stop at this time.")] = None,
    left: Annotated[int, option("Unrecorded first failures.")] = 0,
    right: Annotated[int, option("Unrecorded last failures.")] = 0,
    removed: Annotated[
        list[int] | None, option("Survivors removed at each failure in turn; repeated.")
    ] = None,
    inspect_at: Annotated[
        list[float] | None, option("An inspection time; may be repeated.")
    ] = None,
    method: Annotated[
        list[str] | None, option(f"Of {', '.join(studies.COVERAGE_METHODS)}; may be repeated.")
    ] = None,
    quantity: Annotated[
        list[str] | None, option("Such as mttf or 'reliability(20)'; b10 by default.")
    ] = None,
    level: Annotated[list[float] | None, option("Nominal coverage; 0.95 by default.")] = None,
    samples: Annotated[int, option("Simulated data sets.")] = 1000,
    refits: Annotated[int, option("Bootstrap refits of each.")] = 1000,
    prior: Prior = None,
    fixed: Fixed = None,
    jobs: Jobs = 1,
    seed: Seed = None,
    csv: Csv = None,
    as_json: Json = False,
) -> None:
    """Measure by simulation how often intervals cover the truth."""
    _check_outputs("-", csv)
    out, scheme = Output(as_json), _scheme(n, r, end, left, right, removed, inspect_at)
    table = studies.coverage(
        family,
        numbers("--true", true),
        scheme,
        method or ("jeffreys", "profile", "wald"),
        quantities=quantity or ("b10",),
        level=level or 0.95,
        samples=samples,
        refits=refits,
        prior=prior_argument(prior),
        fixed=numbers("--fixed", fixed) or None,
        n_jobs=jobs,
        seed=seed,
    )
    out.record["seed"] = table.attrs["seed"]
    out.say(f"{samples:,} {family} samples of {n} units; {scheme}; seed {table.attrs['seed']}")
    out.table("coverage", "Coverage", table)
    if csv:
        write_text(csv, csv_text(cells(table)))
    out.close()
