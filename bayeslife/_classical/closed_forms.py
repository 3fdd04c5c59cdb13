"""Maxima that need no general search."""

from __future__ import annotations

import math

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.describing import last_seen
from bayeslife._data.table import tally
from bayeslife._families.base import ScaleFamily, Theta
from bayeslife._families.exponential_mixture import ExponentialMixture
from bayeslife._families.lognormal import LogNormal
from bayeslife._families.weibull import Weibull
from bayeslife._model.likelihood import log_exposure
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import quiet


def known_power(spec: Specification) -> float | None:
    """The k of S(t) = exp(-rate t^k), if the rate alone is free and no failure is censored."""
    family = spec.family
    if not isinstance(family, ScaleFamily) or spec.predictor or spec.free != [family.scale.name]:
        return None
    units = tally(spec.data)
    if units["left_censored"] or units["interval_censored"]:
        return None
    return family.hazard_power({name: math.log(value) for name, value in spec.fixed.items()})


def with_log_rate(spec: Specification, power: float, log_rate: Array) -> Theta:
    assert isinstance(spec.family, ScaleFamily)
    scale = spec.family.scale
    return {name: np.log([value]) for name, value in spec.fixed.items()} | {
        scale.name: -log_rate[..., None] * scale.power / power
    }


def _weibull(log_time: Array, count: Array, failed: Array) -> Theta | None:
    """The scale has a closed form at each shape, and the shape's equation one root."""
    failures, longest = failed.sum(), log_time.max()
    gap = log_time - longest
    mean_gap = float(failed @ gap / failures)
    shape = -1 / mean_gap
    for _ in range(60):
        weight = count * np.exp(shape * gap)
        total, moment = weight.sum(), weight * gap
        centre = moment.sum() / total
        step = (1 / shape + mean_gap - centre) / (
            1 / shape + shape * (moment @ gap / total - centre**2)
        )
        if abs(step) < 1e-11:
            return {
                "shape": np.log([shape]),
                "scale": np.array([longest + math.log(total / failures) / shape]),
            }
        shape *= math.exp(min(max(step, -1.0), 1.0))
    return None


def _labelled_mixture(spec: Specification, family: ExponentialMixture) -> Theta | None:
    data = spec.data
    rows = [data.cause == label for label in spec.causes]
    counts = np.array([data.count[own].sum() for own in rows])
    if counts.sum() < data.n_units:
        return None
    rates = counts / [data.lower[own] @ data.count[own] for own in rows]
    odds = counts / (data.n_units - counts)
    values = dict(zip(family.weights, odds, strict=False)) | dict(
        zip(family.rates, rates, strict=True)
    )
    return {name: np.log([value]) for name, value in values.items()}


@quiet
def closed_form(spec: Specification) -> Theta | None:
    """The maximum, for data that are known to have one."""
    data, family = spec.data, spec.family
    if power := known_power(spec):
        log_rate = np.log(data.n_failures) - log_exposure(spec, power)
        return with_log_rate(spec, power, log_rate) if np.isfinite(log_rate) else None
    timed, running = data.lower == data.upper, data.upper == np.inf
    if spec.predictor or spec.fixed or data.entry.any() or not (timed | running).all():
        return None
    held = (data.count > 0) & (data.lower > 0)
    rows = slice(None) if held.all() else held
    log_time, count = np.log(last_seen(data)[rows]), data.count[rows].astype(float)
    if isinstance(family, Weibull):
        return _weibull(log_time, count, count * timed[rows])
    if data.n_survivors:
        return None
    if isinstance(family, LogNormal):
        mu = np.average(log_time, weights=count)
        return {
            "mu": np.array([mu]),
            "sigma": 0.5 * np.log([np.average((log_time - mu) ** 2, weights=count)]),
        }
    return (
        _labelled_mixture(spec, family)
        if isinstance(family, ExponentialMixture) and spec.causes
        else None
    )
