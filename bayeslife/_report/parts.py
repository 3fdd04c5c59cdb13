"""What the report says of competing modes, a cured share, a threshold and a mixture's kinds."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayeslife._answers import tables
from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import rounded
from bayeslife._data.describing import longest_time
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._report.ageing import ageing, trend
from bayeslife._report.phrases import in_percent, in_range, unit_of
from bayeslife._report.section import Section

_MOST_DESCRIBED = 4


def _alone(fitted: Conditional, label: object) -> Conditional:
    return fitted.asking(fitted.questions.only(label))


def _without(fitted: Conditional, label: object) -> Conditional:
    return fitted.asking(fitted.questions.without([label]))


@quiet
def _by_harm(fitted: Conditional) -> list[object]:
    """Return the modes in order of their hazard up to B10, or else up to the greatest age."""
    log_age = fitted.family.log_quantile(NUMPY, np.log(0.9), fitted.centre)
    log_age = np.where(np.isfinite(log_age), log_age, np.log(longest_time(fitted.spec.data) or 1.0))
    return sorted(
        fitted.family.structure.modes,
        key=lambda one: float(_alone(fitted, one).family.log_sf(NUMPY, log_age, fitted.centre)[0]),
    )


def _modes(asked: Conditional, level: float) -> list[str]:
    """Return sentences on which mode limits life, and on how each mode ages."""
    worst, *others = ranked = _by_harm(asked)
    lines = []
    if others:
        before, after = asked.named("B10"), _without(asked, worst).named("B10")
        finite = np.isfinite(after.median())
        factor = (
            f" That is about {rounded((after / before).median())} times as long." if finite else ""
        )
        lines.append(
            f"Mode {worst} limits life now: it causes the most of the first 10% of failures. With "
            f"it designed out, B10 is {in_range(after, level, unit_of(asked))}.{factor}"
        )
    for label in ranked[:_MOST_DESCRIBED]:
        alone = _alone(asked, label)
        shapes = (
            p.name + end for leaf, end in alone.family.structure.leaves() for p in leaf.others
        )
        fitted = any(name in asked.spec.free for name in shapes)
        if fitted and alone.data.n_failures > 1 and np.all(alone.family.tail_index(asked.centre)):
            lines.append(f"Mode {label}. {trend(alone)}")
    return lines


def findings(fitted: Conditional, level: float) -> list[str]:
    """Return sentences on a composite's parts, in place of one on ageing that would blur them."""
    spec, lines = fitted.spec, []
    for name in spec.family.structure.complements.values():
        if name in spec.free and (fitted.questions.settled or name not in spec.varying):
            share = in_percent(fitted.named(name), level)
            whose = "" if name == "susceptible" else f" in mode {name.partition('_')[2]}"
            lines.append(f"The share of units that can fail at all{whose} is {share}.")
    if "threshold" in spec.free:
        free_time = in_range(fitted.named("threshold"), level, unit_of(fitted))
        lines += [f"The threshold, before which no unit fails, is {free_time}."]
        lines += [ageing(fitted)] * (len(lines) == 1 and spec.family.scale is not None)
    if spec.family.structure.modes and not fitted.questions.settled:
        lines.append("Which mode limits life depends on the condition.")
    elif spec.family.structure.modes:
        lines += _modes(fitted, level)
    elif not spec.family.theory.assumed_ageing:
        lines += [
            f"Component {number} makes up {in_percent(fitted.named(name), level)} of the units."
            for number, name in enumerate(spec.family.structure.weights, start=1)
            if name in spec.free
        ]
    return lines


def modes_section(fitted: Conditional, level: float, section: Section) -> None:
    """Fill in each mode's life alone, its incidence, and the life without it."""
    age, several = longest_time(fitted.spec.data), len(fitted.family.structure.modes) > 1
    section.lines = [
        "Each mode as if it were the only one; the chance of failing from it by the greatest age "
        f"on record ({age:g}), with the others at work; and the life with it designed out. The "
        "modes are taken to be independent, which the data cannot show."
    ]
    columns: dict[str, Callable[[object], Answer]] = {
        "B10 alone": lambda one: _alone(fitted, one).named("B10"),
        "Incidence": lambda one: fitted.answer(fitted.questions.incidence(age, one)),
        "B10 without it": lambda one: _without(fitted, one).named("B10"),
    }
    for caption, ask in list(columns.items())[: 2 + several]:
        rows = {one: tables.three_points(ask(one), level) for one in _by_harm(fitted)}
        table = pd.DataFrame.from_dict(rows, orient="index", columns=tables.POINTS)
        section.add(caption, table.rename_axis("mode"))
