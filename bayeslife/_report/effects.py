"""A regression's coefficients in the field's own terms: ratios, activation energies, exponents."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from bayeslife._answers import tables
from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import quotable, rounded
from bayeslife._errors import BayesLifeError
from bayeslife._model.identifiability import levels_without_failures

if TYPE_CHECKING:
    import pandas as pd

_MOST_SENTENCES = 8
_MOST_CONDITIONS = 8


def _figures(fitted: Conditional, points: list[float], level: float, unit: str = "") -> str:
    median, low, high = map(rounded, quotable(points, fitted.posterior.effective_size, level))
    return f"{median}{unit} ({100 * level:g}% interval {low} to {high})"


def _sentence(fitted: Conditional, row: int, kind: str | None, level: float) -> str | None:
    """Return a sentence on one coefficient, unless it means nothing alone."""
    predictor = fitted.spec.predictor
    assert predictor is not None
    name, target = predictor.names[row], predictor.targets[row]
    formula, column = (
        predictor.formulas[target.name],
        row - predictor.effects[target.name].coefficients[0],
    )
    term, label = formula.terms[column], formula.names[column]
    if re.match(r"(poly|ns|cr)\(", term) or (
        len(formula.uses[column]) == 1
        and sum(used == formula.uses[column] for used in formula.uses) > 1
        and not label.endswith("]")
    ):
        return None  # one column of a curve says nothing alone
    points = tables.three_points(fitted.named(name), level)
    part = str(target.name).partition("_")[2]
    whose = (
        f" for mode {part}"
        if part and fitted.spec.family.structure.modes
        else f" for component {part}" * bool(part and not target.main)
    )
    plain = ":" not in term and not any(
        len(used) > 1 and used & formula.uses[column] for used in formula.uses
    )
    if kind == "time ratio" and plain and re.match(r"(arrhenius|eyring)\(", term):
        return f"The activation energy{whose} is {_figures(fitted, points, level, ' eV')}."
    if (
        kind == "time ratio"
        and plain
        and (power := re.fullmatch(r"(inverse_power|log)\((`[^`]*`|\w+)\)", term))
    ):
        exponents = points if power[1] == "inverse_power" else [-points[i] for i in (0, 2, 1)]
        stress = power[2].strip("`")
        return (
            f"Life{whose} goes as 1/{stress}^n, with an exponent n of "
            f"{_figures(fitted, exponents, level)}."
        )
    step = f"for each unit more of {term.strip('`')}"
    if ":" not in term and (found := re.search(r"\[T\.(.*)\]$", label)):
        covariate = min(formula.uses[column])
        first = formula.levels.get(term, formula.levels.get(term.strip("`"), ["the first"]))[0]
        step = f"for {covariate} = {found[1]} against {first}"
    if ":" in term:
        step = f"for the interaction {label}"
    elif not plain:
        step += ", where what it interacts with is 0 or at its first level,"
    if kind is None:
        return f"The change in {target.name} {step} is {_figures(fitted, points, level)}."
    return (
        f"The {kind}{whose * (kind in ('time ratio', 'hazard ratio'))} {step} is "
        f"{_figures(fitted, np.exp(points).tolist(), level)}."
    )


def in_words(fitted: Conditional, level: float) -> list[str]:
    """Return a sentence for each coefficient that the data tell and that means something alone."""
    spec, predictor = fitted.spec, fitted.spec.predictor
    if predictor is None:
        return []
    kinds, empty = tables.ratio_kinds(spec), [name for name, _ in levels_without_failures(spec)]
    shaped = {
        v
        for name in spec.varying
        for v in predictor.formulas[name].variables
        if predictor.on_hazard
    }
    lines = [
        f"The hazard ratio of {name} changes with age; compare the curves."
        for name in sorted(shaped)
    ]
    for row, name in enumerate(spec.coefficients):
        if name in spec.free and not any(column in name for column in (*empty, *shaped)):
            lines += filter(None, [_sentence(fitted.whole, row, kinds.get(name), level)])
        if len(lines) >= _MOST_SENTENCES:
            break
    return lines


def acceleration_table(fitted: Conditional, level: float) -> tuple[str, pd.DataFrame] | None:
    """Return the `acceleration_factors` as a table, with its caption."""
    found = acceleration_factors(fitted)
    return found and (found[0], tables.points_table(found[1], level))


def acceleration_factors(fitted: Conditional) -> tuple[str, dict[str, Answer]] | None:
    """Return each tested condition's factor against use, or against the mildest, with a caption."""
    predictor = fitted.spec.predictor
    if not (predictor and predictor.numeric) or predictor.group:
        return None
    places = tables.at_each_condition(fitted.whole, _MOST_CONDITIONS + 1)
    if len(places) > _MOST_CONDITIONS:
        places = tables.at_each_condition(fitted.whole, 3)
    with suppress(BayesLifeError):
        use = (
            fitted
            if fitted.questions.settled
            else max(places, key=lambda p: p.named("B10").median())
        )
        assert use.questions.condition is not None
        factors = {
            place.label: place.answer(place.questions.acceleration_factor(use.questions.condition))
            for place in places
            if place.label != use.label
        }
        return (f"Acceleration factors, against {use.label}", factors) if factors else None
    return None
