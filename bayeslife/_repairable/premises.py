"""Tests of what a process takes for granted: its trend, its repairs, and that systems are alike."""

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
from bayeslife._criticism.alternatives import maximum_of, prior_for_pooling
from bayeslife._criticism.ignored_covariates import Wording, find_dependence
from bayeslife._criticism.wider_models import WiderModels
from bayeslife._data.describing import plural
from bayeslife._engines.choice import run
from bayeslife._errors import BayesLifeError
from bayeslife._families.distribution import Theta
from bayeslife._model.specification import Specification
from bayeslife._numerics.newton import maximise
from bayeslife._numerics.ops import quiet
from bayeslife._repairable.events import SYSTEM
from bayeslife._repairable.history import History
from bayeslife._repairable.measures import has_one_time_scale, process_of, specify_process
from bayeslife._repairable.virtual_age import REPAIRS, VirtualAge, obstacle

FEW_EVENTS = 10
_MOST_TESTED_EVENTS = 20_000
_FAR_LIKELIER = 6.0  # in AIC


@quiet
def expected_events(spec: Specification, history: History, theta: Theta) -> Array:
    """Return the hazard that each system met while it was watched."""
    if isinstance(spec.family, VirtualAge):
        pieces = history._table.stretches
        lives, own = spec.lives(theta, pieces.row)
        start = spec.family.virtual_ages(history._table, own)
        late, early = (
            np.exp(lives.log_cumulative_hazard(np.log(ages), own))
            for ages in (start + pieces.stop - pieces.start, start)
        )
        return np.bincount(pieces.owner, np.nan_to_num(late) - np.nan_to_num(early))
    data, (lives, own) = spec.data, spec.lives(theta)
    late, early = (
        np.exp(lives.log_cumulative_hazard(np.log(ages), own)) for ages in (data.lower, data.entry)
    )
    return np.bincount(history._window_owner, (late - early)[data.running])


def _spread_p_value(counts: Array, due: Array) -> float:
    """Return the one-sided p-value of negative binomial counts against Poisson's."""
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


def _with_a_fitting_process(fitted: Conditional, remedy: dict[str, Any]) -> dict[str, Any]:
    """Return a remedy of groups or a formula, with another process if this one cannot take it."""
    family, other = fitted.spec.family, None
    if isinstance(family, VirtualAge):
        other = None if has_one_time_scale(family.base) else "power_law"
    elif "group" in remedy and len(family.structure.leaves()) > 1:
        other = "spline(2)"
    return remedy | {"process": other} | _without_stated_values(fitted) if other else remedy


def _systems_differ(fitted: Conditional, history: History, theta: Theta) -> Iterator[Caution]:
    """Yield the caution that the systems' counts vary more than one process allows."""
    predictor = fitted.spec.predictor
    if history.n_systems < 2 or (predictor and SYSTEM in predictor.variables):
        return
    counts, due = history._counts, expected_events(fitted.spec, history, theta)
    if history.n_events and (p_value := _spread_p_value(counts, due)) < lack_of_fit.LEVEL:
        worst = int(np.nanargmax((counts - due) / np.sqrt(due)))
        remedy = _with_a_fitting_process(fitted, {"group": SYSTEM}) | prior_for_pooling(fitted.spec)
        yield Caution(
            "systems_differ",
            f"The systems differ more than one process allows ({significance(p_value)}): "
            f"{history.systems.index[worst]} has {plural(int(counts[worst]), 'event')} where "
            f"{due[worst]:,.1f} are expected. The intervals are too narrow. Fit with "
            f"{options(remedy)}, or explain the difference with {option('formula')}.",
            remedy,
        )


def _maximum_under(fitted: Conditional, history: History, **changes: Any) -> Maximum | None:
    """Return the maximum of the same process with some arguments changed, if it has one."""
    arguments = fitted.spec.arguments(prior=None, fixed=None, group=None)
    process, repair = process_of(fitted.spec.family)
    given: dict[str, Any] = {"process": process, "repair": repair}
    given |= {"formula": arguments.get("formula")} | changes
    with suppress(BayesLifeError):
        return Maximum(specify_process(history, bayesian=False, **given))
    return None


def _without_stated_values(fitted: Conditional) -> dict[str, Any]:
    """Return the arguments that drop any prior or fixed value, which suit only this process."""
    return {name: None for name in ("prior", "fixed") if fitted.spec.arguments()[name]}


def _better_process(fitted: Conditional, history: History) -> dict[str, Any] | None:
    """Return the process with the least AIC, if it is clearly better."""
    time, count = history._events
    ages = np.quantile(time, np.linspace(0.1, 0.9, 9), weights=count, method="inverted_cdf")
    cuts = [f"{cut:.3g}" for cut in np.unique(ages[ages < time.max()])]
    phases = [[cut] for cut in cuts] + [list(pair) for pair in combinations(cuts[::2], 2)]
    names = [
        "gompertz",
        *["competing(weibull, weibull)"] * (not fitted.spec.n_groups),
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
    return {"process": best} | _without_stated_values(fitted)


def _repairs_help(fitted: Conditional, history: History) -> Iterator[Caution]:
    """Yield the caution that the log contradicts minimal repair, by a likelihood ratio."""
    data, spec = history._table, fitted.spec
    if obstacle(data) or not FEW_EVENTS <= history.n_events <= _MOST_TESTED_EVENTS or spec.n_groups:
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
    """Yield the caution that a column is left out, if systems differ by it beyond chance."""
    if (
        history.n_systems < 3
        or history.n_events < 2
        or history.systems.shape[1] <= 3 + len(fitted.spec.covariates) - bool(fitted.spec.n_groups)
    ):
        return
    screened = fitted.posterior
    if isinstance(fitted.spec.family, VirtualAge):
        if fitted.spec.n_groups:
            return
        # The search for columns takes repairs to be minimal; its find is then tested properly.
        formula = fitted.spec.arguments().get("formula")
        screened = run(
            specify_process(history, "power_law", formula=formula), "auto", screened.sampling
        )
    wording = Wording("The rate of events", "time scales", "systems")
    found = find_dependence(WiderModels(screened), wording)
    if not found or not (remedy := found.remedy):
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
        unproven = special.chdtrc(extra, statistic * extra * dispersion) > lack_of_fit.LEVEL
        if (unproven and screened is not fitted.posterior) or (
            special.chdtrc(freedom, dispersion * freedom) < 0.1
            and special.fdtrc(extra, freedom, statistic) > lack_of_fit.LEVEL
        ):
            return
    remedy = _with_a_fitting_process(fitted, {k: v for k, v in remedy.items() if k != "effect"})
    yield Caution("covariates_ignored", f"{found.text} Try {options(remedy)}.", remedy)


def faults_of(fitted: Conditional, history: History) -> list[Caution]:
    """Return what is wrong with the process."""
    maximum = maximum_of(fitted.spec)
    theta = maximum.theta if maximum else fitted.posterior.centre
    if ignored := list(_covariates_ignored(fitted, history)):
        return [*ignored, *_systems_differ(fitted, history, theta)]
    if isinstance(fitted.spec.family, VirtualAge):
        return [*_other_virtual_age(fitted, history), *_systems_differ(fitted, history, theta)]
    return [
        *_poor_fit(fitted, history, theta),
        *_repairs_help(fitted, history),
        *_systems_differ(fitted, history, theta),
    ]


def _other_virtual_age(fitted: Conditional, history: History) -> Iterator[Caution]:
    """Yield `poor_fit` if Kijima's other model, or a bending hazard, is far likelier."""
    if not FEW_EVENTS <= history.n_events <= _MOST_TESTED_EVENTS or fitted.spec.n_groups:
        return
    other = REPAIRS[3 - REPAIRS.index(process_of(fitted.spec.family)[1])]
    remedies = [{"repair": other}, {"process": "spline(1)"}]
    own, rivals = (
        _maximum_under(fitted, history),
        [_maximum_under(fitted, history, **r) for r in remedies],
    )
    gains = [own.aic - rival.aic if own and rival else 0.0 for rival in rivals]
    if max(gains) > _FAR_LIKELIER:
        remedy = remedies[int(np.argmax(gains))] | _without_stated_values(fitted)
        text = (
            f"This process does not fit these data (another is better by {max(gains):.0f} in AIC), "
            f"and its answers may be far off, whatever their intervals say. Try {options(remedy)}."
        )
        yield Caution("poor_fit", text, remedy)


def _poor_fit(fitted: Conditional, history: History, theta: Theta) -> Iterator[Caution]:
    """Yield the caution that the events' trend is not this process's, with a better one."""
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
