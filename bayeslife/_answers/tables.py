"""Answers as tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.answer import Answer, quantity_table, tail_probabilities
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.questions import HEADLINE_LIVES
from bayeslife._arguments import probability
from bayeslife._errors import ArgumentError
from bayeslife._model.regression.parameter_formulas import HAZARD, PARAMETER, TIME
from bayeslife._model.specification import Specification
from bayeslife._numerics.links import IDENTITY, LOG
from bayeslife._progress import working

if TYPE_CHECKING:
    import pandas as pd

POINTS = ("median", "lower", "upper")


def three_points(answer: Answer, level: float) -> list[float]:
    """Return the median and the equal-tailed interval, found in one search."""
    return list(
        answer.ppf([0.5, *tail_probabilities(probability("level", level), "equal-tailed")]).tolist()
    )


def flat_points(answers: Mapping[str, Answer], level: float) -> dict[str, float]:
    """Return one table row: each median under the answer's name, then its bounds."""
    return {
        name + suffix: value
        for name, answer in answers.items()
        for suffix, value in zip(("", "_lower", "_upper"), three_points(answer, level), strict=True)
    }


def points_table(answers: Mapping[str, Answer], level: float) -> pd.DataFrame:
    """Return a table with a row an answer, without the moments, which can be slow."""
    return quantity_table({name: three_points(a, level) for name, a in answers.items()}, POINTS)


def headline(conditional: Conditional) -> dict[str, Answer]:
    shared = HEADLINE_LIVES if conditional.questions.rows is None else ()
    return {
        name: conditional.named(name) if name in shared else conditional.answer(question)
        for name, question in conditional.questions.headline().items()
    }


@working("Summarising")
def summary_table(answers: Mapping[str, Answer], level: float, kind: str) -> pd.DataFrame:
    """Return a table of each answer's median, interval, mean and standard deviation."""

    def columns(answer: Answer) -> list[Any]:
        if kind == "equal-tailed" and not answer.shape:
            return [*three_points(answer, level), answer.mean(), answer.std()]
        return [answer.median(), *answer.interval(level, kind), answer.mean(), answer.std()]

    table = quantity_table(
        {name: columns(a) for name, a in answers.items()}, [*POINTS, "mean", "sd"]
    )
    table.attrs.update(level=level, kind=kind)
    return table


def ratio_kinds(spec: Specification) -> dict[str, str]:
    """Return what exp(coefficient) is, for each coefficient of which it is a ratio."""
    lives = {
        leaf.scale.name + suffix: leaf.scale.power
        for leaf, suffix in spec.family.structure.leaves()
        if leaf.scale and leaf.stretches_time
    }
    kinds = {}
    for name, target in zip(
        spec.coefficients, spec.predictor.targets if spec.predictor else (), strict=True
    ):
        if target.acts_on == TIME and not spec.family.stretches_time and spec.family.scale:
            kinds[name] = f"ratio of {'1/' * (spec.family.scale.power < 0)}{spec.family.scale.name}"
        elif target.acts_on != PARAMETER or lives.get(str(target.name)) == 1:
            kinds[name] = "hazard ratio" if target.acts_on == HAZARD else "time ratio"
        elif (link := spec.parameters[str(target.name)].link) is not IDENTITY:
            kinds[name] = f"{'ratio' if link is LOG else 'odds ratio'} of {target.name}"
    return kinds


def ratio_table(conditional: Conditional, level: float) -> pd.DataFrame:
    """Return a table of exp(coefficient), for each coefficient of which that is a ratio."""
    if not (kinds := ratio_kinds(conditional.spec)):
        raise ArgumentError(
            "This model has no coefficient that is the log of a ratio; fit one with "
            f"{option('formula')}."
        )
    table = np.exp(points_table({name: conditional.named(name) for name in kinds}, level))
    table.attrs.update(level=level, kinds=kinds)
    return table


def group_table(
    conditional: Conditional, quantity: str, level: float, covariates: Mapping[str, object]
) -> pd.DataFrame:
    """Return a table of one answer for each group, and in the last row for a new group."""
    import pandas as pd

    predictor, data = conditional.spec.predictor, conditional.spec.data
    conditional.spec.require_groups()
    assert (
        predictor is not None and predictor.group is not None and predictor.rows.group is not None
    )
    places = [conditional.at({**covariates, predictor.group: name}) for name in predictor.levels]
    places.append(conditional.at(covariates, new_group=True))
    rows = [three_points(place.named(quantity), level) for place in places]
    table = pd.DataFrame(rows, pd.Index([*predictor.levels, "(new)"], name=predictor.group), POINTS)
    for name, counts in (
        ("n_failures", data.count * data.failed),
        ("n_units", data.count),
    ):
        table.insert(0, name, np.bincount(predictor.rows.group, counts, len(places)).astype(int))
    table.attrs.update(level=level, quantity=places[0].questions.named(quantity).name)
    return table


def at_each_condition(conditional: Conditional, most: int = 8) -> list[Conditional]:
    """Return the model at each condition in its data, or at a spread of them if there are many."""
    predictor = conditional.spec.predictor
    if conditional.questions.settled or predictor is None:
        return [conditional]
    found = predictor.frame[predictor.variables].drop_duplicates().sort_values(predictor.variables)
    picks = np.unique(np.linspace(0, len(found) - 1, most).round().astype(int))
    return [conditional.at(values) for values in found.iloc[picks].to_dict("records")]
