"""The report on a process."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayeslife._answers.conditional import Conditional
from bayeslife._errors import BayesLifeError
from bayeslife._repairable.events import COST
from bayeslife._repairable.nonparametric import mcf
from bayeslife._report import effects, phrases
from bayeslife._report.cross_checks import checks_section, versions
from bayeslife._report.section import Section

_MOST_ROWS = 50


def findings(process: Any, level: float) -> Section:
    """Return the opening section: the cautions, the trend, the effects and the MTBF."""
    asked: Conditional = process._conditional
    section = Section("Findings", cautions=process.cautions())
    section.figures["A curve that follows the steps supports the process."] = lambda ax: (
        process.plot.mcf(level=level, ax=ax)
    )
    if any(caution.kind == "poor_fit" for caution in process.cautions()):
        section.lines = ["No figure is quoted here, since the process does not fit."]
        return section
    section.lines = [repr(process.trend())]
    for name, work in (("q", "A repair"), ("q_preventive", "Preventive work")):
        if name in asked.spec.free:
            section.lines.append(
                f"{work} leaves {phrases.in_percent(process[name], level)} of the age that it acts "
                "on."
            )
    section.lines += effects.in_words(asked, level)
    if asked.spec.predictor and not (asked.spec.predictor.names or asked.questions.settled):
        process = process.at()
    if (here := process._conditional).questions.settled:
        unit = phrases.unit_of(here)
        section.lines.append(
            f"At age {process._latest:g}{unit}, one system's MTBF"
            + f" ({here.label})" * bool(here.label)
            + f" is {phrases.in_range(process.mtbf(), level, unit)}."
        )
    return section


def sections(process: Any, level: float, command: str | None) -> list[Section]:
    """Return all the sections of the report on a process."""
    history, asked = process.history, process._conditional
    percent, (_, *model) = f"{100 * level:g}%", process._setting()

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
    if process.repair != "minimal":
        fitted.lines = [
            "Each repair takes some age away. The fitted MCF has no preventive work in it."
        ]
    if (
        (cost := history._table.column(COST)) is not None
        and not np.isnan(cost).any()
        and cost.any()
    ):
        data.figures["The mean cumulative cost."] = lambda ax: process.plot.cost(level=level, ax=ax)

    intervals = Section(
        "Intervals", [f"Posterior medians with {percent} intervals{process._remarks()[0]}."]
    )
    intervals.add("Summary", process.summary(level))
    if asked.spec.predictor and history.n_systems <= _MOST_ROWS:
        intervals.add("Each system at its own age", process.systems(level))
    if history.n_events:
        intervals.figures["A rising line is growth; a falling one, wear."] = lambda ax: (
            process.plot.duane(level=level, ax=ax)
        )

    classical = Section("The classical answer")
    try:
        maximum = process._maximum(asked)
        classical.add(
            f"Maximum likelihood, with {percent} profile intervals", maximum.summary(level)
        )
    except BayesLifeError as error:
        classical.notes.append(f"Not available: {error}")
    checks_section(asked.posterior, checks := Section("Checks"))
    repeat = Section(
        "To reproduce", [versions(asked.posterior)], formulas=[command] if command else []
    )
    return [findings(process, level), data, fitted, intervals, checks, classical, repeat]
