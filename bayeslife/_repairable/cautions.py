"""Reasons not to believe a process that was fitted correctly."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional
from bayeslife._criticism import cautions as of_lives
from bayeslife._criticism import limits
from bayeslife._criticism.prior_cautions import prior_conflict, shifted
from bayeslife._data.describing import plural
from bayeslife._model.identifiability import levels_without_failures
from bayeslife._repairable.history import History
from bayeslife._repairable.measures import mtbf_question, unwatched
from bayeslife._repairable.premises import FEW_EVENTS, faults_of
from bayeslife._repairable.virtual_age import VirtualAge


def _unwatched_start(history: History) -> Iterator[Caution]:
    whole_life = 0.0, float(history._windows[1].max())
    subject = "any count of events from new, such as the MCF or the cost of overhauls,"
    return iter(unwatched(history, *whole_life, subject))


def _few_events(history: History) -> Iterator[Caution]:
    if not history.n_events:
        yield Caution(
            "few_failures",
            "With no event, the prior sets how long the MTBF may be. Quote a lower bound with it.",
        )
    elif history.n_events < FEW_EVENTS:
        yield Caution(
            "few_failures",
            f"With {plural(history.n_events, 'event')}, the prior and the choice of process "
            "matter. Quote the intervals, not the medians alone.",
        )


def _untold_repairs(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that the log cannot tell how much a repair restores."""
    family = fitted.spec.family
    for name in (one.name for one in family.shares) if isinstance(family, VirtualAge) else ():
        if name in fitted.spec.free and np.ptp(fitted.named(name).interval(0.9)) > 0.75:
            text = (
                f"The log cannot tell {name}: it may be anywhere from as good as new to as bad as "
                "old, so the prior sets it. Forecasts allow for that."
            )
            yield Caution("prior_driven", text)._marking([name])


def _prior_driven(fitted: Conditional, history: History, age: float) -> Iterator[Caution]:
    """Yield the cautions that the prior, more than the log, sets the MTBF."""
    if not history.n_events:
        return
    empty = levels_without_failures(fitted.spec)
    for name, levels in empty:
        yield Caution(
            "prior_driven",
            f"There is no event at {name} = {', '.join(map(str, levels[:5]))}, so the prior, not "
            "the data, sets the MTBF there. Do not quote that comparison.",
        )
    if not empty and not isinstance(fitted.family, VirtualAge):
        yield from shifted(fitted, lambda questions: mtbf_question(questions, age))


def cautions(fitted: Conditional, history: History, age: float) -> list[Caution]:
    """Return the cautions of a process; `age` is that of the MTBF which the summary quotes."""
    finders: list[of_lives.Finder] = [
        of_lives.computation,
        of_lives.reading,
        lambda _: faults_of(fitted, history),
        prior_conflict,
        lambda _: _prior_driven(fitted, history, age),
        _untold_repairs,
        lambda _: _unwatched_start(history),
        limits.untested,
        lambda _: _few_events(history),
    ]
    return of_lives.collect(fitted, finders)
