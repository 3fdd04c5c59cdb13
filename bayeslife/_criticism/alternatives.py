"""The model to try when one does not fit."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from bayeslife._classical import lack_of_fit
from bayeslife._classical.maximum import Maximum
from bayeslife._data import editing
from bayeslife._data.describing import known_causes
from bayeslife._errors import BayesLifeError
from bayeslife._families import family_named
from bayeslife._model.arguments import specify
from bayeslife._model.specification import Specification

_CLEAR_GAIN = 4.0  # in AIC


def maximum_of(spec: Specification) -> Maximum | None:
    with suppress(BayesLifeError):
        return Maximum.beside(spec)
    return None


def workable(spec: Specification, **changes: Any) -> dict[str, Any]:
    """Return a remedy: the changes, less any prior or fixed value that they leave no place for."""
    stated = {"prior": spec.stated or spec.preset, "fixed": spec.fixed}
    for dropped in ((), ("prior",), ("fixed",)) if any(stated.values()) else ():
        with suppress(BayesLifeError):
            specify(spec.data, **spec.arguments(**changes | dict.fromkeys(dropped)))
            return changes | dict.fromkeys(dropped)
    return changes | {name: None for name, given in stated.items() if given}


def other_family(spec: Specification, family: str) -> dict[str, Any]:
    """Return the remedy of fitting another family, by the quickest engine that takes it."""
    return workable(spec, family=family) | {"method": "auto"}


def by_cause(spec: Specification) -> str | None:
    """The model of competing modes, if the data name their causes and it can take these data."""
    if spec.family.structure.causes or spec.predictor or not 1 < len(known_causes(spec.data)) <= 30:
        return None
    return "competing(weibull)"


def better_family(spec: Specification, own: Maximum | None, *, levels_off: bool) -> str | None:
    """The simplest of the usual cures that fits, or else the best, if it is clearly better."""
    if labelled := by_cause(spec):
        return labelled
    if spec.n_groups or spec.family.structure.causes or own is None:
        return None
    names = ["competing(weibull, weibull)", "mixture(weibull, weibull)"]
    if levels_off:
        names = ["cure(weibull)"] * bool(spec.data.n_survivors) + [
            "lognormal",
            "threshold(weibull)",
        ]
        names += ["mixture(weibull, weibull)"]
    data, found = editing.with_columns(spec.data, cause=None), {}
    for family in map(family_named, ["weibull", *names]):
        if family.name == spec.family.name or (spec.predictor and not family.scale):
            continue
        if spec.predictor and not family.stretches_time:
            continue
        plain = replace(spec, data=data, family=family.structure.for_data(data, None), fixed={})
        rival = maximum_of(plain)
        if rival and rival.aic < own.aic - _CLEAR_GAIN:
            found[family.name] = rival.aic
            if lack_of_fit.lack_of_fit(rival.spec, rival.theta).p_value > 5 * lack_of_fit.LEVEL:
                return family.name
    return min(found, key=found.__getitem__, default=None)
