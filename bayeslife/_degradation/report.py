"""The report on a fit of readings."""

from __future__ import annotations

from typing import Any

from bayeslife._answers import tables
from bayeslife._answers.caution import MARK, marked_figures
from bayeslife._answers.conditional import Conditional
from bayeslife._criticism.cautions import cautions
from bayeslife._degradation.plots import DegradationPlots
from bayeslife._degradation.specifying import model_of
from bayeslife._degradation.units import running
from bayeslife._errors import BayesLifeError
from bayeslife._report import cross_checks, effects, phrases
from bayeslife._report.section import Section

_MOST_UNITS = 10


def findings(fitted: Conditional, level: float) -> Section:
    """Return the opening section: the cautions, the paths, B10 and the effects."""
    section, plots = Section("Findings", cautions=cautions(fitted)), DegradationPlots(fitted)
    section.figures["Paths that follow their readings support the model."] = lambda ax: plots.paths(
        level=level, ax=ax
    )
    limit, unit = model_of(fitted.spec.family).settings.limit, phrases.unit_of(fitted)
    if phrases.has_caution(fitted, "poor_fit", "covariates_ignored", "wrong_sign"):
        section.lines = [
            "The model is probably wrong, as is said above, so no life is quoted from it."
        ]
        return section
    if fitted.questions.settled:
        where, mark = (
            f"At {fitted.label}: " * bool(fitted.label),
            f" {MARK}" * ("B10" in marked_figures(section.cautions)),
        )
        section.lines = [
            f"{where}B10, the age by which 10% of units reach the limit of {limit:g}, is "
            f"{phrases.in_range(fitted.named('B10'), level, unit)}.{mark}",
            f"The median life is {phrases.in_range(fitted.named('B50'), level, unit)}.{mark}",
        ]
    else:
        section.lines = ["Life depends on the condition; a table gives it at those in the data."]
    section.lines += effects.in_words(fitted, level)
    return section


def _intervals(fit: Any, fitted: Conditional, level: float) -> Section:
    """Return the section of tables: parameters, lives by condition, and units at risk."""
    section = Section("Intervals", [f"Posterior medians with {100 * level:g}% credible intervals."])
    section.add("Summary", fit.summary(level))
    if fitted.spec.predictor:
        places = tables.at_each_condition(fitted.whole) + [fitted] * fitted.questions.settled
        section.add(
            "B10 by condition",
            tables.points_table({p.label: p.named("B10") for p in places}, level),
        )
        if factors := effects.acceleration_table(fitted, level):
            section.add(*factors)
    if fitted.spec.data.subject is not None and running(fitted).any():
        section.add(
            "The units most at risk, with the ages at which they will cross",
            fit.at_risk(_MOST_UNITS, level),
        )
    section.figures["The share short of the limit."] = lambda ax: DegradationPlots(
        fitted
    ).reliability(level=level, ax=ax)
    return section


def sections(fit: Any, fitted: Conditional, level: float, command: str | None) -> list[Section]:
    """Return all the sections of the report on a fit of readings."""
    source, (_, *model) = fitted.spec.data.source, fit._setting()
    data = Section("Data", [f"{fit.readings}.", *[f"Source: {source}."] * bool(source)])
    cross_checks.checks_section(fitted.posterior, checks := Section("Checks"))
    classical = Section("The classical answer")
    try:
        maximum = fit._maximum(fitted.whole)
        classical.lines = [f"The log-likelihood at the maximum is {maximum.log_likelihood:.2f}."]
        classical.add(
            "Maximum likelihood, with Wald intervals",
            maximum.summary(level, "wald").drop(columns="method"),
        )
    except BayesLifeError as error:
        classical.notes.append(f"Not available: {error}")
    repeat = Section(
        "To reproduce",
        [cross_checks.versions(fitted.posterior)],
        formulas=[command] if command else [],
    )
    described = Section("Model and prior", formulas=model)
    return [
        findings(fitted, level),
        data,
        described,
        _intervals(fit, fitted, level),
        checks,
        classical,
        repeat,
    ]
