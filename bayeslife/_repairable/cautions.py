"""Reasons not to believe a process that was fitted correctly."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayeslife._advice import option
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import significance
from bayeslife._arguments import Array
from bayeslife._classical import lack_of_fit
from bayeslife._criticism import cautions as of_lives
from bayeslife._criticism import limits
from bayeslife._criticism.alternatives import maximum_of
from bayeslife._criticism.prior_cautions import prior_conflict, shifted
from bayeslife._data.describing import plural
from bayeslife._families.distribution import Theta
from bayeslife._model.identifiability import levels_without_failures
from bayeslife._numerics.newton import maximise
from bayeslife._repairable.events import SYSTEM
from bayeslife._repairable.history import History
from bayeslife._repairable.measures import mtbf_question, unwatched

_FEW_EVENTS = 10


def expected_events(fitted: Conditional, history: History, theta: Theta) -> Array:
    """Of each system, between its start and its end."""
    data = fitted.spec.data
    lives, own = fitted.spec.lives(theta)
    late, early = (
        np.exp(lives.log_cumulative_hazard(np.log(ages), own)) for ages in (data.lower, data.entry)
    )
    return np.asarray((late - early)[history._is_end])


def _spread_p_value(counts: Array, due: Array) -> float:
    """The likelihood ratio of negative binomial counts against Poisson's, one-sided."""
    counts, due = counts[due > 0], due[due > 0] * counts.sum() / due.sum()
    seen, systems = np.unique(counts, return_counts=True)

    def gain(points: Array) -> Array:
        factor, size = np.exp(points[..., :1]), np.exp(points[..., 1:].clip(-20, 15))
        rising = special.gammaln(seen + size) - special.gammaln(size) - seen * np.log(size)
        falling = (counts + size) * np.log1p(factor * due / size)
        total = rising @ systems - falling.sum(axis=-1) + counts.sum() * (points[..., 0] + 1)
        return np.asarray(total)

    best = float(maximise(gain, np.array([0.0, 1.0]), iterations=25).value[0])
    return float(special.chdtrc(1, 2 * max(best, 0.0))) / 2


def _systems_differ(fitted: Conditional, history: History, theta: Theta) -> Iterator[Caution]:
    predictor = fitted.spec.predictor
    if history.n_systems < 2 or (predictor and SYSTEM in predictor.variables):
        return
    counts, due = history._counts, expected_events(fitted, history, theta)
    if history.n_events and (p_value := _spread_p_value(counts, due)) < lack_of_fit.LEVEL:
        worst = int(np.nanargmax((counts - due) / np.sqrt(due)))
        yield Caution(
            "systems_differ",
            f"The systems differ more than one process allows ({significance(p_value)}): "
            f"{history.systems.index[worst]} has {plural(int(counts[worst]), 'event')} where "
            f"{due[worst]:,.1f} are expected. The intervals are too narrow. Fit with "
            f"{option('group', SYSTEM)}, or explain the difference with {option('formula')}.",
            {"group": SYSTEM},
        )


def _poor_fit(fitted: Conditional, theta: Theta) -> Iterator[Caution]:
    found = lack_of_fit.lack_of_fit(fitted.spec, theta)
    if found.p_value >= lack_of_fit.LEVEL:
        return
    remedy = None
    if fitted.spec.ageing_is_fitted:
        step = (
            "The trend changes with age, as after early faults or a redesign. Look at the MCF "
            f"plot, and fit only the later ages, by giving {option('start')} and the events after "
            "it. That gives the present MTBF and a forecast, but no MCF from new or overhaul "
            "interval."
        )
    else:
        remedy = {"process": "power_law", "prior": None, "fixed": None}
        step = (
            f"The trend is not the one assumed; use {option('process', 'power_law')} with a free "
            "shape."
        )
    text = (
        f"This process does not fit these data ({significance(found.p_value)}), and its answers "
        f"may be far off, whatever their intervals say. {step}"
    )
    yield Caution("poor_fit", text, remedy)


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
    elif history.n_events < _FEW_EVENTS:
        yield Caution(
            "few_failures",
            f"With {plural(history.n_events, 'event')}, the prior and the choice of process "
            "matter. Quote the intervals, not the medians alone.",
        )


def _prior_driven(fitted: Conditional, history: History, age: float) -> Iterator[Caution]:
    if not history.n_events:
        return
    empty = levels_without_failures(fitted.spec)
    for name, levels in empty:
        yield Caution(
            "prior_driven",
            f"There is no event at {name} = {', '.join(map(str, levels[:5]))}, so the prior, not "
            "the data, sets the MTBF there. Do not quote that comparison.",
        )
    if not empty:
        yield from shifted(fitted, lambda questions: mtbf_question(questions, age))


def cautions(fitted: Conditional, history: History, age: float) -> list[Caution]:
    """Return the cautions of a process; `age` is that of the MTBF which the summary quotes."""

    def best_theta() -> Theta:
        maximum = maximum_of(fitted.spec)
        return maximum.theta if maximum else fitted.posterior.centre

    finders: list[of_lives.Finder] = [
        of_lives.computation,
        of_lives.reading,
        lambda _: _poor_fit(fitted, best_theta()),
        lambda _: _systems_differ(fitted, history, best_theta()),
        prior_conflict,
        lambda _: _prior_driven(fitted, history, age),
        lambda _: _unwatched_start(history),
        limits.untested,
        lambda _: _few_events(history),
    ]
    return of_lives.collect(fitted, finders)
