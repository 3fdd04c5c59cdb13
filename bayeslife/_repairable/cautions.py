"""Reasons not to believe a process that was fitted correctly."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special

from bayeslife._advice import option, options
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import significance
from bayeslife._arguments import Array
from bayeslife._classical import lack_of_fit
from bayeslife._classical.maximum import Maximum
from bayeslife._criticism import cautions as of_lives
from bayeslife._criticism import limits
from bayeslife._criticism.alternatives import maximum_of
from bayeslife._criticism.ignored_covariates import covariates_ignored
from bayeslife._criticism.prior_cautions import prior_conflict, shifted
from bayeslife._criticism.wider_models import WiderModels
from bayeslife._data.describing import plural
from bayeslife._errors import BayesLifeError
from bayeslife._families.distribution import Theta
from bayeslife._model.identifiability import levels_without_failures
from bayeslife._model.specification import Specification
from bayeslife._numerics.newton import maximise
from bayeslife._numerics.ops import quiet
from bayeslife._repairable.events import SYSTEM
from bayeslife._repairable.history import History
from bayeslife._repairable.measures import mtbf_question, process_of, specify_process, unwatched
from bayeslife._repairable.virtual_age import REPAIRS, VirtualAge, obstacle

_FEW_EVENTS = 10
_MOST_TESTED_EVENTS = 20_000


@quiet
def expected_events(spec: Specification, history: History, theta: Theta) -> Array:
    """Of each system, between its start and its end."""
    data, (lives, own) = spec.data, spec.lives(theta)
    late, early = (
        np.exp(lives.log_cumulative_hazard(np.log(ages), own)) for ages in (data.lower, data.entry)
    )
    return np.bincount(history._window_owner, (late - early)[data.running])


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
    counts, due = history._counts, expected_events(fitted.spec, history, theta)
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


def _maximum_under(fitted: Conditional, history: History, **changes: Any) -> Maximum | None:
    arguments = fitted.spec.arguments(prior=None, fixed=None, group=None)
    process = process_of(fitted.spec.family)[0]
    given: dict[str, Any] = {"process": process, "formula": arguments.get("formula")} | changes
    with suppress(BayesLifeError):
        return Maximum(specify_process(history, bayesian=False, **given))
    return None


def _unstated(fitted: Conditional) -> dict[str, Any]:
    return {name: None for name in ("prior", "fixed") if fitted.spec.arguments()[name]}


def _better_process(fitted: Conditional, history: History) -> dict[str, Any] | None:
    """Return the process with the least AIC, if it is clearly better."""
    time, count = history._events
    ages = np.quantile(time, np.linspace(0.1, 0.9, 9), weights=count, method="inverted_cdf")
    cuts = [f"{cut:.3g}" for cut in np.unique(ages[ages < time.max()])]
    phases = [[cut] for cut in cuts] + [list(pair) for pair in combinations(cuts[::2], 2)]
    names = [
        "gompertz",
        "competing(weibull, weibull)",
        "spline(2)",
        *(f"piecewise({', '.join(f'{float(c):g}' for c in one)})" for one in phases),
    ]
    # A cut that was searched for costs as much as two parameters.
    found = {
        name: rival.aic + 4 * (name.count(",") + 1) * name.startswith("piecewise")
        for name in names
        if (rival := _maximum_under(fitted, history, process=name))
    }
    own, best = _maximum_under(fitted, history), min(found, key=found.__getitem__, default=None)
    if own is None or best is None or found[best] > own.aic - 2:
        return None
    return {"process": best} | _unstated(fitted)


def _repairs_help(fitted: Conditional, history: History) -> Iterator[Caution]:
    """Yield the caution that the log contradicts minimal repair, by a likelihood ratio."""
    data, spec = history._table, fitted.spec
    if (
        obstacle(data)
        or not _FEW_EVENTS <= history.n_events <= _MOST_TESTED_EVENTS
        or spec.n_groups
    ):
        return
    if (
        not spec.ageing_is_fitted
        or spec.family.search.climbs
        or not (own := _maximum_under(fitted, history))
    ):
        return
    rivals = {
        name: one for name in REPAIRS[1:] if (one := _maximum_under(fitted, history, repair=name))
    }
    for name in sorted(rivals, key=lambda one: rivals[one].aic)[:1]:
        gain, extra = (
            2 * (rivals[name].log_likelihood - own.log_likelihood),
            rivals[name].spec.n_free - own.spec.n_free,
        )
        if (p_value := float(special.chdtrc(extra, max(gain, 0.0)))) < lack_of_fit.LEVEL:
            remedy = {"repair": name} | ({"fixed": None} if spec.fixed else {})
            yield Caution(
                "repairs_help",
                f"The log contradicts minimal repair ({significance(p_value)}): the rate of "
                "events depends on the time since the last work, and not on age alone. Forecasts "
                f"and overhaul intervals may be far off. Try {options(remedy)}.",
                remedy,
            )


def _covariates_ignored(fitted: Conditional, history: History) -> Iterator[Caution]:
    """Yield that caution, unless what it sees is no more than the systems differ anyway."""
    if (
        history.n_systems < 3
        or history.n_events < 2
        or history.systems.shape[1] <= 3 + len(fitted.spec.covariates) - bool(fitted.spec.n_groups)
    ):
        return
    if not (found := covariates_ignored(WiderModels(fitted.posterior))) or not (
        remedy := found.remedy
    ):
        return
    own, wider = (
        _maximum_under(fitted, history),
        _maximum_under(fitted, history, formula=remedy.get("formula")),
    )
    if own and wider and (extra := wider.spec.n_free - own.spec.n_free) > 0:
        due, freedom = (
            expected_events(wider.spec, history, wider.theta),
            max(history.n_systems - extra - 1, 1),
        )
        dispersion = np.nansum((history._counts - due) ** 2 / due) / freedom
        statistic = 2 * (wider.log_likelihood - own.log_likelihood) / extra / dispersion
        if (
            special.chdtrc(freedom, dispersion * freedom) < 0.1
            and special.fdtrc(extra, freedom, statistic) > lack_of_fit.LEVEL
        ):
            return
    text = found.text.replace("Life depends", "The rate of events depends").replace(
        "Life goes", "It goes"
    )
    yield Caution(
        found.kind,
        text.replace("lives differ", "time scales differ").replace("units", "systems"),
        remedy,
    )


def _premises(fitted: Conditional, history: History) -> list[Caution]:
    """Return what is wrong with the process; these tests take repairs to be minimal."""
    if isinstance(fitted.spec.family, VirtualAge):
        return []
    maximum = maximum_of(fitted.spec)
    theta = maximum.theta if maximum else fitted.posterior.centre
    if ignored := list(_covariates_ignored(fitted, history)):
        return [*ignored, *_systems_differ(fitted, history, theta)]
    return [
        *_poor_fit(fitted, history, theta),
        *_repairs_help(fitted, history),
        *_systems_differ(fitted, history, theta),
    ]


def _poor_fit(fitted: Conditional, history: History, theta: Theta) -> Iterator[Caution]:
    found = lack_of_fit.lack_of_fit(fitted.spec, theta)
    if found.p_value >= lack_of_fit.LEVEL:
        return
    remedy = None
    if fitted.spec.ageing_is_fitted:
        remedy = _better_process(fitted, history)
        step = "The trend changes with age, as after early faults or a redesign. " + (
            f"Try {options(remedy)}."
            if remedy
            else "None of the usual processes helps; look at the MCF plot."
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


def _untold_repairs(fitted: Conditional) -> Iterator[Caution]:
    family = fitted.spec.family
    for name in (one.name for one in family.shares) if isinstance(family, VirtualAge) else ():
        if name in fitted.spec.free and np.ptp(fitted.named(name).interval(0.9)) > 0.75:
            text = (
                f"The log cannot tell {name}: it may be anywhere from as good as new to as bad as "
                "old, so the prior sets it. Forecasts allow for that."
            )
            yield Caution("prior_driven", text)._marking([name])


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
    if not empty and not isinstance(fitted.family, VirtualAge):
        yield from shifted(fitted, lambda questions: mtbf_question(questions, age))


def cautions(fitted: Conditional, history: History, age: float) -> list[Caution]:
    """Return the cautions of a process; `age` is that of the MTBF which the summary quotes."""
    finders: list[of_lives.Finder] = [
        of_lives.computation,
        of_lives.reading,
        lambda _: _premises(fitted, history),
        prior_conflict,
        lambda _: _prior_driven(fitted, history, age),
        _untold_repairs,
        lambda _: _unwatched_start(history),
        limits.untested,
        lambda _: _few_events(history),
    ]
    return of_lives.collect(fitted, finders)
