"""Maxima that need no general search."""

from __future__ import annotations

import math

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.describing import log_exposure
from bayeslife._families.distribution import Theta
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import quiet


def known_power(spec: Specification) -> float | None:
    """Return k of S(t) = exp(-rate t^k), if only the rate is free and failures are timed."""
    family = spec.family
    held = {name: math.log(value) for name, value in spec.fixed.items() if value > 0}
    if spec.predictor or not family.scale or spec.free != [family.scale.name]:
        return None
    return (
        family.theory.hazard_power(held) if family.theory.rate_evidence(spec.data, held) else None
    )


def with_log_rate(spec: Specification, power: float, log_rate: Array) -> Theta:
    scale = spec.family.scale
    assert scale is not None
    return {name: np.log([value]) for name, value in spec.fixed.items()} | {
        scale.name: -log_rate[..., None] * scale.power / power
    }


@quiet
def closed_form(spec: Specification) -> Theta | None:
    """Return the maximum, for data that are known to have one."""
    data, family = spec.data, spec.family
    if power := known_power(spec):
        log_rate = np.log(data.n_failures) - log_exposure(spec.data, power)
        return with_log_rate(spec, power, log_rate) if np.isfinite(log_rate) else None
    return None if spec.predictor or spec.fixed else family.theory.closed_mle(data)
