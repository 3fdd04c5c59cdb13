"""The report on a process."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import quotable_table
from bayeslife._arguments import probability
from bayeslife._classical.results import mle_beside
from bayeslife._decisions.forecast import Forecast
from bayeslife._errors import BayesLifeError
from bayeslife._files import PathLike
from bayeslife._plots.decisions import forecast_plot
from bayeslife._repairable.maximum import ProcessMLE
from bayeslife._repairable.nonparametric import mcf
from bayeslife._report import phrases, writing
from bayeslife._report.scrutiny import checks_section, versions
from bayeslife._report.section import Section

_MOST_ROWS = 50


def findings(process: Any, level: float, forecast: Forecast | None) -> Section:
    asked: Conditional = process._conditional
    section = Section("Findings", cautions=list(map(str, process.cautions())))
    section.figures["A curve that follows the steps supports the process."] = lambda ax: (
        process.plot.mcf(level=level, ax=ax)
    )
    if any(caution.kind == "poor_fit" for caution in process.cautions()):
        section.lines = ["No figure is quoted here, since the process does not fit."]
        return section
    section.lines = [repr(process.trend())]
    if asked.spec.predictor and not (asked.spec.predictor.names or asked.questions.settled):
        process = process.at()
    if (here := process._conditional).questions.settled:
        unit = phrases.unit_of(here)
        section.lines.append(
            f"At age {process._latest:g}{unit}, one system's MTBF"
            + f" ({here.label})" * bool(here.label)
            + f" is {phrases.in_range(here, process.mtbf(), level, unit)}."
        )
    if forecast is not None:
        section.lines.append(phrases.to_come(forecast, level))
        section.cautions += map(str, forecast.cautions())
    return section


def write_report(
    path: PathLike, process: Any, level: float, horizon: Any, title: str | None
) -> Path:
    writing.check_report_path(path)
    level, history, asked = probability("level", level), process.history, process._conditional
    made = horizon is None or isinstance(horizon, Forecast)
    forecast = horizon if made else process.forecast(horizon)
    percent, (_, *model) = f"{100 * level:g}%", process._preamble()

    data = Section("Data", [f"{history}."])
    data.lines += [f"Source: {history._table.source}."] * bool(history._table.source)
    data.figures["Each system's events."] = lambda ax: process.plot.events(ax=ax)
    if len(curve := mcf(history, level)):
        shown = curve.iloc[::-1].iloc[:: -(-len(curve) // 10)].iloc[::-1]
        since = f" from age {curve.attrs['from_age']:g}" * bool(curve.attrs["from_age"])
        data.add(
            f"The mean cumulative function{since}, with {percent} limits", shown.set_index("time")
        )
    fitted = Section("Model and prior", formulas=model)
    fitted.lines = ["A Poisson process: each repair leaves a system as it was just before."]

    intervals = Section(
        "Intervals", [f"Posterior medians with {percent} intervals{process._heading}."]
    )
    intervals.add("Summary", process.summary(level))
    if asked.spec.predictor and history.n_systems <= _MOST_ROWS:
        intervals.add("Each system at its own age", process.systems(level))
    if history.n_events:
        intervals.figures["A rising line is growth; a falling one, wear."] = lambda ax: (
            process.plot.duane(level=level, ax=ax)
        )
    sections = [findings(process, level, forecast), data, fitted, intervals]
    if forecast is not None:
        sections.append(coming := Section("Forecast", [f"It counts {forecast.counted}."]))
        coming.add("Repairs to come", forecast.summary(level, level))
        coming.figures["The forecast"] = partial(forecast_plot, forecast, level)

    classical = Section("The classical answer")
    try:
        maximum = ProcessMLE(history, mle_beside(asked))
        classical.add(
            f"Maximum likelihood, with {percent} profile intervals", maximum.summary(level)
        )
    except BayesLifeError as error:
        classical.notes.append(f"Not available: {error}")
    checks_section(asked.posterior, checks := Section("Checks"))
    sections += [checks, classical, Section("To reproduce", [versions(asked.posterior)])]
    for section in sections:
        section.shown = partial(quotable_table, size=asked.posterior.effective_size, level=level)
    return writing.write_sections(path, title or "Repairable systems report", sections)
