"""The model to try when one does not fit."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from bayeslife._answers.posterior import Posterior
from bayeslife._classical import lack_of_fit
from bayeslife._classical.maximum import Maximum
from bayeslife._data import editing
from bayeslife._data.describing import known_causes
from bayeslife._errors import BayesLifeError
from bayeslife._families import family_named
from bayeslife._families.contract import Family
from bayeslife._model.arguments import specify
from bayeslife._model.specification import Specification

_CLEAR_GAIN = 4.0  # in AIC


_MANY_PEAKS = 12
_nearby: WeakKeyDictionary[Posterior, Maximum | None] = WeakKeyDictionary()


def maximum_of(spec: Specification) -> Maximum | None:
    """Return the maximum likelihood fit of a model, if it has one."""
    with suppress(BayesLifeError):
        return Maximum.beside(spec)
    return None


def own_maximum(posterior: Posterior) -> Maximum | None:
    """Return the maximum against which a fit is judged.

    Of a mixture's many, that is the one beside the posterior's peak, which is also soon found.
    """
    spec = posterior.spec
    if spec.family.search.climbs < _MANY_PEAKS or spec.n_groups:
        return maximum_of(spec)
    if posterior not in _nearby:
        _nearby[posterior] = None
        with suppress(BayesLifeError):
            _nearby[posterior] = Maximum(spec.without_priors(), posterior.centre)
    return _nearby[posterior]


def maximum_after(spec: Specification, remedy: Mapping[str, Any]) -> Maximum | None:
    """Return the maximum of the model that a remedy gives, if it has one."""
    changes = {name: value for name, value in remedy.items() if name != "method"} | {"prior": None}
    with suppress(BayesLifeError):
        return Maximum(specify(spec.data, bayesian=False, **spec.arguments(**changes)))
    return None


def with_family(spec: Specification, family: Family) -> Maximum | None:
    """Return the maximum of the same model under another family, if it has one."""
    if spec.predictor is None or (
        spec.predictor.only_stretches and spec.family.scale and family.scale
    ):
        usable = spec.predictor is None or family.stretches_time
        data = editing.with_columns(spec.data, cause=None)
        with suppress(BayesLifeError):
            own = family.structure.for_data(data, None)
            return maximum_of(replace(spec, data=data, family=own, fixed={})) if usable else None
        return None
    return maximum_after(spec, {"family": family.name, "fixed": None})


def workable(spec: Specification, **changes: Any) -> dict[str, Any]:
    """Return a remedy: the changes, less any prior, fixed value or effect that has no place."""
    idle_effect = spec.options.get("effect") if spec.predictor is None else None
    stated = {"prior": spec.stated or spec.preset, "fixed": spec.fixed, "effect": idle_effect}
    given = [name for name, value in stated.items() if value and name not in changes]
    for dropped in ((), *([name] for name in given)) if given else ():
        with suppress(BayesLifeError):
            specify(spec.data, **spec.arguments(**changes | dict.fromkeys(dropped)))
            return changes | dict.fromkeys(dropped)
    return changes | dict.fromkeys(given)


def prior_for_pooling(spec: Specification) -> dict[str, Any]:
    """Return the weak prior as an argument, if a model fell back on it; a pooled one will not."""
    return {"prior": "weak"} if spec.preset == "fallback" else {}


def other_family(spec: Specification, family: str) -> dict[str, Any]:
    """Return the remedy of fitting another family, by the quickest engine that takes it."""
    unbounded = spec.n_groups and spec.data.entry.all() and not (spec.stated or spec.preset)
    weak = {"prior": "weak"} if unbounded else {}  # an unpooled model falls back on it unasked
    return workable(spec, family=family, **weak) | {"method": "auto"}


def by_cause(spec: Specification) -> str | None:
    """Return the family of competing modes, if the data name causes and the model allows it."""
    if spec.n_groups or spec.varying or (spec.predictor and spec.predictor.stepped):
        return None
    if spec.family.structure.causes or not 1 < len(known_causes(spec.data)) <= 30:
        return None
    return "competing(weibull)"


def better_family(
    spec: Specification, own: Maximum | None, *, levels_off: bool
) -> tuple[str | None, bool]:
    """Return the simplest family that fits, or else a clearly better one; and whether it fits."""
    if labelled := by_cause(spec):
        return labelled, True
    if spec.n_groups or spec.family.structure.causes or own is None or spec.data.weight is not None:
        return None, False
    names = ["competing(weibull, weibull)", "mixture(weibull, weibull)"]
    if levels_off:
        names = ["cure(weibull)"] * bool(spec.data.n_survivors)
        names += ["lognormal", "threshold(weibull)", "mixture(weibull, weibull)"]
    if spec.predictor:  # each part would need coefficients of its own
        names = [name for name in (*names, "lognormal") if "," not in name]
    if spec.predictor and spec.predictor.on_hazard:
        names = []
    found = {}
    for name in dict.fromkeys(["weibull", *names, "spline(2)", "spline(4)", "spline(7)"]):
        rival = None if name == spec.family.name else with_family(spec, family_named(name))
        if rival and rival.aic < own.aic - _CLEAR_GAIN:
            found[name] = rival.aic
            if lack_of_fit.lack_of_fit(rival.spec, rival.theta).p_value > 5 * lack_of_fit.LEVEL:
                return name, True
    return min(found, key=found.__getitem__, default=None), False
