"""The Weibull family."""

from __future__ import annotations

import math

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.describing import timed_rows
from bayeslife._data.table import LifeTable
from bayeslife._families.distribution import Theta
from bayeslife._families.power_hazard import PowerHazardFamily
from bayeslife._families.scale import ScaleForm
from bayeslife._numerics.ops import Ops
from bayeslife._priors.parameter import Parameter


class Weibull(PowerHazardFamily):
    """Lives whose hazard is a power of age: falling for a shape below 1, rising above it."""

    name = "weibull"
    survival_formula = "exp(-(t/scale)^shape)"
    shape = Parameter("shape")
    scale = ScaleForm(Parameter("scale"), 1.0)
    parameters = (shape, scale.parameter)
    other_forms = (ScaleForm(Parameter("rate"), -1.0, times_shape=True),)
    log_location_scale = True

    def power(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return xp.exp(theta["shape"]), theta["shape"]

    def standard_total(self, z: Array, weight: Array, timed: bool) -> Array:
        return np.asarray((z @ weight if timed else 0.0) - np.exp(z, out=z) @ weight)

    def closed_covariance(self, data: LifeTable, theta: Theta) -> Array | None:
        if (rows := timed_rows(data)) is None:
            return None
        shape, failures = math.exp(theta["shape"][0]), rows[2].sum()
        z = shape * (rows[0] - theta["scale"][0])
        weight = rows[1] * np.exp(z) / failures
        lean = float(weight @ z)
        spread, own = 1 + float(weight @ (z - lean) ** 2), lean / shape
        scaled = np.array([[1, own], [own, own * own + spread / shape**2]])
        return np.asarray(scaled / (failures * spread))

    def closed_mle(self, data: LifeTable) -> Theta | None:
        """Return the MLE, by Newton's method on the shape; the scale then has a closed form."""
        if (rows := timed_rows(data)) is None:
            return None
        log_time, count, failed = rows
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
