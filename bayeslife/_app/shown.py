"""All that the page shows of an analysis, as sections. Its report and its script hold the same."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from bayeslife._answers import tables
from bayeslife._answers.caution import MARK, Caution, footnote
from bayeslife._answers.figures import quotable_table
from bayeslife._app import ranking
from bayeslife._app.analysis import Analysis, arguments_of, level_of
from bayeslife._app.calls import Call
from bayeslife._app.form import Form
from bayeslife._app.kept import digest
from bayeslife._app.wording import row_name
from bayeslife._errors import BayesLifeError
from bayeslife._plots.distributions import prior_posterior_plot
from bayeslife._plots.results import result_plot
from bayeslife._report import effects, text
from bayeslife._report.phrases import Level, bounded_points, in_range
from bayeslife._report.questions import DEMONSTRATION, VERSUS, Query
from bayeslife._report.section import Section
from bayeslife._report.writing import picture

_MOST_CONDITIONS = 8


@dataclass
class Shown(Section):
    """A section, with what only the page or the script takes of it."""

    code: str = ""
    """The lines of the script that print its figures."""
    choices: dict[str, dict[str, str]] = field(default_factory=dict)
    """By the name of a table's row: the controls that choose it."""

    def draw(self, plots: Mapping[str, Callable[[Any], Any]]) -> None:
        """Add the plots that these data allow."""
        for caption, plot in plots.items():
            with suppress(BayesLifeError):
                self.figures[caption] = picture(plot)

    def tabulate(self, caption: str, table: pd.DataFrame, size: float, level: float) -> None:
        """Add a table, rounded for reading, and with medians in place of moments."""
        table = table.drop(columns=["mean", "sd"] * ("sd" in table), errors="ignore")
        endless = table.eq(math.inf).all() & bool(len(table) > 1)
        self.add(caption, quotable_table(table.loc[:, ~endless].copy(), size, level))


Part = Shown | BayesLifeError | None
"""A section, its refusal, or None where it has not been asked for."""


def _posterior_table(fit: Any, use: Any, level: Level) -> pd.DataFrame:
    """Return medians and bounds, with the maximum likelihood estimates where they exist."""
    asked = use._conditional
    answers = use._headline() if hasattr(use, "_headline") else tables.headline(asked)
    if use is not fit and asked.spec.data._lives_end:  # a regression's own parameters come first
        answers = {name: fit[name] for name in asked.spec.free} | dict(answers)
    rows = {name: bounded_points(answer, level) for name, answer in answers.items()}
    table = pd.DataFrame.from_dict(rows, orient="index")
    with suppress(BayesLifeError):
        whole, here = fit._maximum(asked.whole), fit._maximum(asked)
        table["MLE"] = [(whole if n in asked.spec.free else here)[n].value for n in table.index]
    return table.rename(index=row_name)


def _by_condition(shown: Shown, analysis: Analysis, level: Level) -> None:
    """Add B10 at each condition in the data, or the acceleration factors against use."""
    asked, size = analysis.use._conditional, analysis.fit._posterior.effective_size
    if not asked.questions.settled:
        places = tables.at_each_condition(asked, _MOST_CONDITIONS)
        lives = {place.label: place.named("B10") for place in places}
        shown.tabulate(
            "B10 at conditions in the data", tables.points_table(lives, level), size, level
        )
    if asked.questions.settled and (factors := effects.acceleration_factors(asked)):
        label, most = max(factors[1].items(), key=lambda pair: abs(pair[1].median() - 1))
        shown.lines.append(f"The acceleration factor at {label} is {in_range(most, level, '')}.")
        shown.tabulate(factors[0], tables.points_table(factors[1], level), size, level)


def findings(analysis: Analysis, level: Level) -> Shown:
    """Return the first section: the cautions, the headline sentences, a plot and the posterior."""
    fit, use = analysis.fit, analysis.use
    found = fit._findings(use._conditional, level)
    shown = Shown("Findings", list(found.lines), found.cautions)
    if lacking := [name for name, value in analysis.levels_in_use.items() if value is None]:
        shown.lines.append(
            f"For the answers in use, give the level in use of {' and '.join(lacking)}."
        )
    # A comparison draws the curves of a model's only covariate.
    is_compared = (
        lacking == list(analysis.levels_in_use) and not lacking[1:] and analysis.comparing()
    )
    shown.draw(dict(islice(found.figures.items(), 1 if is_compared else None)))
    bounds = "credible intervals" if level.bound == "both" else f"one-sided {level.bound} bounds"
    shown.add(f"Posterior, with {100 * level:g}% {bounds}", _posterior_table(fit, use, level))
    is_wrong = any(
        one.kind in ("poor_fit", "covariates_ignored", "wrong_sign") for one in shown.cautions
    )
    if fit._conditional.spec.predictor and analysis.kind != "repairs" and not is_wrong:
        _by_condition(shown, analysis, level)
    shown.notes += [*map(row_name, fit._preamble()[1:4]), text.verdict(fit.check())]
    side = f", {'equal-tailed' if level.bound == 'both' else level.bound!r}"
    shown.code = "\n".join(
        f"print({name}.summary({level!r}{side}))" for name in ("fit", "use")[: 1 + (use is not fit)]
    )
    return shown


def _beliefs(analysis: Analysis, level: Level) -> Shown:
    """Return a plot of each stated prior beside its posterior."""
    fit, shown = analysis.fit, Shown("The stated priors")
    plot = partial(prior_posterior_plot, fit._conditional)
    shown.draw(
        {
            f"{name}: {fit.prior.get(name, '')}": partial(plot, name)
            for name in fit._conditional.spec.stated
        }
    )
    return shown


def _plots(analysis: Analysis, level: Level) -> Shown:
    (shown := Shown("More plots")).draw(analysis.fit._more_plots(analysis.use._conditional, level))
    return shown


def _other_priors(analysis: Analysis, level: Level) -> Shown:
    shown = Shown("Other priors", code=f"print(use.sensitivity(level={level!r}))")
    table = analysis.use.sensitivity(level=level)
    headline = [name for name in table if name.startswith(("B10", "MTTF", "note"))]
    caption = f"Medians and {100 * level:g}% intervals under other reasonable priors"
    shown.tabulate(
        caption,
        table[headline] if headline[1:] else table,
        analysis.fit._posterior.effective_size,
        level,
    )
    return shown


def _ranking(analysis: Analysis, level: Level) -> Shown:
    table, choices, code = ranking.ranked(analysis, level)
    shown = Shown("Models ranked", [table.attrs["verdict"]], code=code, choices=choices)
    shown.add("Best first", table)
    shown.notes.insert(0, ranking.EXPLANATION)
    return shown


def _answer(query: Query, call: Call, level: Level, fit: Any = None, use: Any = None) -> Shown:
    """Return the section for one question, with the cautions that the findings lack."""
    told = {name: call.options.get(name) for name in query.told}
    reply = query.reply(call.run(fit=fit, use=use), level, **told)
    above = use.cautions() if use is not None else []
    own = [one for one in reply.cautions if one not in above]
    if any(one.grave for one in above):
        own.insert(0, Caution("poor_fit", "This may be far off; see the caution in the findings."))
    marked = any(one._figures and not one.grave for one in reply.cautions) or footnote(own)
    lines = [*reply.lines[:-1], *(last + f" {MARK}" * bool(marked) for last in reply.lines[-1:])]
    kind = "equal-tailed" if level.bound == "both" else level.bound
    shown = Shown(
        reply.title,
        lines,
        own,
        code=query.printing.format(call=call, level=float(level), kind=kind),
    )
    for table in reply.tables:
        shown.tabulate(table.caption, table.make(), fit._posterior.effective_size, level)
    if reply.plotted is not None:
        shown.draw({f"{reply.title}.": partial(result_plot, reply.plotted, level)})
    return shown


def _refusable(make: Callable[[], Shown | None]) -> Part:
    try:
        return make()
    except BayesLifeError as error:
        return error


def plan(form: Form) -> Part:
    """Return the plan of a demonstration test, which needs no data."""

    def planned() -> Shown | None:
        if (values := arguments_of(DEMONSTRATION, form)) is None:
            return None
        return _answer(DEMONSTRATION, Call(DEMONSTRATION.method, **values), Level(0.95))

    return _refusable(planned)


_PANELS = {"ranking": _ranking, "plots": _plots, "priors": _other_priors}


def parts(analysis: Analysis, *, first: bool) -> Iterator[tuple[str, Part]]:
    """Yield each part under its place on the page: those that come `first`, or the rest."""
    level, sections = level_of(analysis.form), analysis.kept.sections
    model = analysis.key(analysis.method), analysis.levels_in_use, float(level), level.bound

    def kept(make: Callable[[Analysis, Level], Shown]) -> Shown:
        found: Shown = sections.made(
            digest(model, make.__name__, analysis.form["versus"] * (make is findings)),
            partial(make, analysis, level),
        )
        return found

    def answered(query: Query) -> Shown | None:
        if (call := analysis.comparing() if query is VERSUS else analysis.asking(query)) is None:
            return None
        make = partial(_answer, query, call, level, analysis.fit, analysis.use)
        found: Shown = sections.made(digest(model, str(call)), make)
        return found

    if first:
        yield "findings", kept(findings)
        yield "beliefs", kept(_beliefs)
        return
    for name, query in (("versus", VERSUS), *analysis.questions()):
        yield f"{name}-answer", _refusable(partial(answered, query))
    for name, make in _PANELS.items():
        yield name, _refusable(partial(kept, make)) if analysis.form[f"open:{name}"] else None
