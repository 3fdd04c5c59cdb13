"""The model to try when one does not fit, as a call that runs."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from bayeslife._classical import lack_of_fit
from bayeslife._classical.maximum import Maximum
from bayeslife._data import editing
from bayeslife._data.describing import known_causes
from bayeslife._errors import BayesLifeError
from bayeslife._families import family_named
from bayeslife._model.specification import Specification

_CLEAR_GAIN = 4.0  # in AIC
_CARRIED = ("formula", "group", "shape_formula", "schedule")


def maximum_of(spec: Specification) -> Maximum | None:
    with suppress(BayesLifeError):
        return Maximum.beside(spec)
    return None


def call(spec: Specification, family: str) -> str:
    """In Python and on the command line."""
    given = {n: v for n, v in spec.arguments().items() if v and n in _CARRIED}
    more = "".join(f", {name}={value!r}" for name, value in given.items())
    return f"bayeslife.fit(data, {family!r}{more}, method='auto') (--family {family!r})"


def by_cause(spec: Specification) -> str | None:
    """The model of competing modes, if the data name their causes and it can take these data."""
    if spec.family.causes or spec.predictor or not 1 < len(known_causes(spec.data)) <= 30:
        return None
    return "competing(weibull)"


def better_family(spec: Specification, own: Maximum | None, *, levels_off: bool) -> str | None:
    """The simplest of the usual cures that fits, or else the best, if it is clearly better."""
    if labelled := by_cause(spec):
        return labelled
    if spec.n_groups or spec.family.causes or own is None:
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
        plain = replace(spec, data=data, family=family.for_data(data, None), fixed={})
        rival = maximum_of(plain)
        if rival and rival.aic < own.aic - _CLEAR_GAIN:
            found[family.name] = rival.aic
            if lack_of_fit.lack_of_fit(rival.spec, rival.theta).p_value > 5 * lack_of_fit.LEVEL:
                return family.name
    return min(found, key=found.__getitem__, default=None)
