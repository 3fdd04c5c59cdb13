"""The value of one more unit under a family that reaches below 0, where log time cannot follow."""

from __future__ import annotations

import math

import numpy as np

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.sampled import Points, Sampled
from bayeslife._arguments import Array
from bayeslife._families.distribution import Theta
from bayeslife._families.location import LocationFamily


class OwnScatter:
    """Where one unit falls in its population."""

    effective_size = math.inf

    def even_points(self, count: int) -> Theta:
        return {"log survival": np.log((np.arange(count)[:, None] + 0.5) / count)}


def signed_value(fitted: Conditional) -> Sampled:
    """Return the predictive distribution of one unit's value."""
    family, posterior, scatter = fitted.family, fitted.posterior, OwnScatter()
    assert isinstance(family, LocationFamily)

    def value(points: Points) -> Array:
        own = fitted.questions.local(points[posterior.token])
        return family.quantile(points[scatter]["log survival"], own)[:, 0]

    return Sampled({posterior.token: posterior, scatter: scatter}, value, family.support)
