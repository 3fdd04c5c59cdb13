"""A fit's findings, plots and answers, as the page lays them out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd

from bayeslife._answers import tables
from bayeslife._answers.figures import quotable_table
from bayeslife._app.analysis import Analysis
from bayeslife._errors import BayesLifeError
from bayeslife._fit.result import Result
from bayeslife._plots.distributions import prior_posterior_plot
from bayeslife._plots.results import result_plot
from bayeslife._report import text
from bayeslife._report.questions import QUESTIONS
from bayeslife._report.replies import Reply
from bayeslife._report.writing import picture

LEVEL = 0.95


def _drawn(plots: Mapping[str, Callable[[Any], Any]]) -> dict[str, str]:
    found = {}
    for caption, draw in plots.items():
        with suppress(BayesLifeError):
            found[caption] = picture(draw)
    return found


def _summary(fit: Result, use: Any) -> pd.DataFrame:
    """Return the posterior, with the maximum likelihood estimates beside it where they exist."""
    asked = use._conditional
    if len(asked.family.parameters) > 2 and asked.spec.data.lives_end:  # their moments take seconds
        table = tables.points_table(tables.headline(asked), LEVEL)
    else:
        table = use.summary(LEVEL)
    with suppress(BayesLifeError):
        maximum = fit._maximum(asked)
        table["MLE"] = [maximum[name].value for name in table.index]
    return quotable_table(table, asked.posterior.effective_size, LEVEL)


def overview(fit: Result, use: Any) -> dict[str, Any]:
    asked = use._conditional
    findings, doubts = fit._findings(asked, LEVEL), asked.spec.data.doubts
    unplaced = ["Give the stress in use, under Model, for the answers there."]
    return {
        "cautions": [one for one in findings.cautions if one.text not in doubts],
        "doubted": bool(doubts),
        "lines": findings.lines if asked.questions.settled else unplaced,
        "pictures": _drawn(findings.figures),
        "table": _summary(fit, use),
        "method": [*fit._preamble()[1:4], text.verdict(fit.check())],
    }


def beliefs(fit: Result) -> dict[str, str]:
    """Return each stated prior's plot, with the posterior over it."""
    names, plot = fit._conditional.spec.stated, partial(prior_posterior_plot, fit._conditional)
    return _drawn({f"{name}: {fit.prior.get(name, '')}": partial(plot, name) for name in names})


def replies(analysis: Analysis, fit: Result, use: Any) -> dict[str, Reply | BayesLifeError | None]:
    """Return each question's reply or refusal; None where it has not been asked."""
    found: dict[str, Reply | BayesLifeError | None] = {}
    for name, make in analysis.calls(fit, use):
        try:
            call = make()
            reply = QUESTIONS[name].reply
            found[name] = None if call is None else reply(call.run(fit=fit, use=use), LEVEL)
        except BayesLifeError as error:
            found[name] = error
    return found


def details(name: str, reply: Reply) -> tuple[pd.DataFrame | None, dict[str, str]]:
    """Return the table and the plot that the page has room for beside a reply."""
    if name != "returns":
        return None, {}
    return reply.tables[0].make(), _drawn({reply.title: partial(result_plot, reply.plotted, LEVEL)})
