"""The models that the page ranks for each kind of data, each as the controls that choose it."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from bayeslife._answers.figures import quotable_table
from bayeslife._answers.tables import flat_points
from bayeslife._app.analysis import Analysis
from bayeslife._app.wording import plain_name
from bayeslife._criticism import comparison
from bayeslife._criticism.alternatives import by_cause
from bayeslife._data.views import table_behind
from bayeslife._errors import ArgumentError, BayesLifeError
from bayeslife._families import COMPARED_BY_DEFAULT

EXPLANATION = (
    "A model's score is how well it predicts each unit from the others (the leave-one-out elpd). "
    "A gap under 4, or under twice its error, tells nothing."
)
_COLUMNS = {"elpd_diff": "gap to the best", "se_diff": "its error", "aic": "AIC"}


def _candidates(analysis: Analysis) -> list[dict[str, str]]:
    """Return the usual models, and last the one in hand."""
    form, spec = analysis.form, analysis.fit._conditional.spec
    if analysis.kind == "repairs":
        processes = ("power_law", "constant", "gompertz", "competing(weibull, weibull)")
        pairs = [*product(processes, [""]), *product(["power_law"], ("kijima1", "kijima2"))]
        pairs.append((form["process"] or "power_law", form["repair"]))
        return [{"process": process, "repair": repair} for process, repair in pairs]
    if analysis.kind == "readings":
        pairs = [*product(("linear", "sqrt", "log", "power"), ("", "log"))]
        return [{"clock": clock, "transform": transform} for clock, transform in pairs]
    more = [by_cause(spec), "cure(weibull)" * bool(spec.data.n_survivors), form["family"]]
    return [{"family": name} for name in (*COMPARED_BY_DEFAULT, *filter(None, more))]


def _label(controls: dict[str, str]) -> str:
    words = {"clock": "{} clock", "transform": "{} of the readings"}
    return ", ".join(words.get(k, "{}").format(plain_name(v)) for k, v in controls.items() if v)


def _posterior(analysis: Analysis) -> Any:
    return analysis.fit._posterior


def ranked(analysis: Analysis, level: float) -> tuple[pd.DataFrame, dict[str, dict[str, str]], str]:
    """Return the table, the controls of each row that was fitted, and the script's lines."""
    if analysis.source.saved:
        raise ArgumentError("A saved fit keeps its own model. To rank others, open its data file.")
    table_behind(analysis.data)._require_unweighted("Ranking models")
    choices = {_label(one): one for one in _candidates(analysis)}
    rivals = {label: analysis.changed(controls) for label, controls in choices.items()}
    makers = {label: partial(_posterior, rival) for label, rival in rivals.items()}
    table = comparison.compare(makers, level, "model")
    fitted = table.index[table["elpd"].notna()].tolist()
    for label in fitted if analysis.placing and analysis.kind != "repairs" else ():
        with suppress(BayesLifeError):
            points = flat_points({"B10": rivals[label].use.life(0.1)}, level)
            table.loc[label, list(points)] = list(points.values())
    kept = [*_COLUMNS, *(name for name in table if name.startswith("B10")), "note"]
    shown = table[kept].dropna(axis=1, how="all").round(dict.fromkeys(_COLUMNS, 1))
    shown = quotable_table(shown, analysis.fit._posterior.effective_size, level)
    calls = "".join(f"    {label!a}: {rivals[label].fitting()},\n" for label in fitted)
    code = f"rivals = {{\n{calls}}}\nprint(bl.compare(rivals, level={float(level)}))"
    return (
        shown.rename(columns=_COLUMNS | {"B10_lower": "from", "B10_upper": "to"}),
        {label: choices[label] for label in fitted},
        code,
    )
