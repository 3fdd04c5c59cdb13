"""A fit's findings, plots and answers, as the page lays them out."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

import bayeslife
from bayeslife._answers import tables
from bayeslife._answers.figures import quotable_table
from bayeslife._app.analysis import Analysis
from bayeslife._app.calls import Call
from bayeslife._classical.results import mle_beside
from bayeslife._errors import BayesLifeError
from bayeslife._repairable import report as repairs
from bayeslife._repairable.decisions import Growth
from bayeslife._repairable.maximum import ProcessMLE
from bayeslife._report import findings, phrases, text, warranty
from bayeslife._report.writing import picture

LEVEL = 0.95
_FLAGS = {"family": "family", "prior": "preset", "group": "group"}
_FOR_THE_PAGE = {
    r"bayeslife\.fit\(data, '([^']+)'.*?method='auto'\)": r"\1",
    r" \(--[a-z](?:[^()]|\([^()]*\))*\)": "",
    r", as in horizon=\S+(?=\.)": ", under Needed for",
    r"If so, write .*; to confirm Celsius, write .*": "Say which under Its effect.",
    r"fit\.sensitivity\(\)": "the other priors in the report",
    r"reliability\(t\) or restricted_mean\(t\)": "a reliability",
    r"ask at\((.*?)=\.\.\.\) for it": r"give \1 in use, under Model",
}


@dataclass
class Shown:
    """One answer: sentences, then a table, then plots."""

    lines: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None
    figures: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    refusal: str | None = None


def without_code(words: str) -> str:
    """A message less its flags and calls, for which the page has controls."""
    for pattern, plain in _FOR_THE_PAGE.items():
        words = re.sub(pattern, plain, words)
    return words


def caution(words: str) -> dict[str, str]:
    """With the control to set, if it names an option that the page has."""
    if named := re.search(r"\(--(family|prior|group) '?(\w[\w(), =]*?)'?\)(?![,)'])", words):
        control, value = _FLAGS[named[1]], named[2]
        return {"text": words, "control": control, "value": value}
    return {"text": words}


def _drawn(plots: dict[str, Callable[..., Any]]) -> dict[str, str]:
    found = {}
    for caption, draw in plots.items():
        with suppress(BayesLifeError):
            found[caption] = picture(lambda ax, draw=draw: draw(ax=ax))  # type: ignore[misc]
    return found


def summary(use: Any) -> pd.DataFrame:
    """The posterior, with the maximum likelihood estimates beside it where they exist."""
    asked = use._conditional
    if len(asked.family.parameters) > 2:  # their moments take seconds
        table = tables.points_table(tables.headline(asked), LEVEL)
    else:
        table = use.summary(LEVEL)
    with suppress(BayesLifeError):
        maximum: Any = mle_beside(asked)
        maximum = ProcessMLE(use.history, maximum) if asked.spec.data._repeats else maximum
        table["MLE"] = [maximum[name].value for name in table.index]
    return table


def overview(fit: Any, use: Any) -> dict[str, Any]:
    asked, plot = use._conditional, use.plot
    if asked.spec.data._repeats:
        lines, method = repairs.findings(use, LEVEL, None).lines, fit._preamble()
        plots = {"Mean cumulative function": plot.mcf, "Duane plot": plot.duane}
    else:
        lines, method = findings.findings(asked, LEVEL), text.preamble(asked.posterior)
        plots = {findings.plot_caption(asked): fit.plot.probability}
        plots["The share still running at each age."] = plot.reliability
    table = quotable_table(summary(use), asked.posterior.effective_size, LEVEL)
    if not asked.questions.settled:
        lines = ["Give the stress in use, under Model, for the answers there."]
    verdict = text.verdict(fit.check())
    return {
        "cautions": [
            caution(one.text) for one in use.cautions() if one.text not in asked.spec.data.doubts
        ],
        "doubted": bool(asked.spec.data.doubts),
        "overview": Shown(lines, table, _drawn(plots)),
        "method": [*method[1:4], verdict],
    }


def beliefs(fit: Any) -> dict[str, str]:
    """Each stated prior, with the posterior over it."""
    own = getattr(fit, "_fit", fit)
    names = own._conditional.spec.stated
    return _drawn(
        {f"{n}: {own.prior.get(n, '')}": partial(own.plot.prior_posterior, n) for n in names}
    )


def _shown(name: str, result: Any, use: Any) -> Shown:
    asked = use._conditional
    if name == "returns":
        plots = _drawn({"Returns in each coming period.": partial(bayeslife.plot, result)})
        return Shown([warranty.in_words(result, LEVEL)], result.summary(LEVEL), plots)
    if name == "forecast":
        return Shown([phrases.to_come(result, LEVEL)])
    if not isinstance(result, bayeslife.Answer):
        return Shown([result._in_words()])
    if isinstance(result, Growth):
        ranges = (
            phrases.in_range(asked, one, LEVEL, phrases.unit_of(asked))
            for one in (result, result.total)
        )
        lines = [f"The {one.name} is {next(ranges)}." for one in (result, result.total)]
        return Shown([*result._outlook(), *lines])
    unit = phrases.unit_of(asked) * (name != "reliability")
    label = re.sub(r"reliability\((.*)\)", r"the reliability at age \1", result.name)
    label = label[0].upper() + label[1:]
    return Shown([f"{label} is {phrases.in_range(asked, result, LEVEL, unit)}."])


def answers(analysis: Analysis, fit: Any, use: Any) -> dict[str, Shown]:
    found = {}
    for name, make in analysis.questions(fit):
        try:
            call: Call | None = make()
            found[name] = Shown()
            if call:
                found[name] = _shown(name, result := call.run(fit=fit, use=use), use)
                found[name].cautions = list(map(str, result.cautions()))
        except BayesLifeError as error:
            found[name] = Shown(refusal=str(error))
    return found
