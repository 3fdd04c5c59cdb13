"""Whether a system's events come faster with age."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import chance, significance
from bayeslife._repairable.measures import process_of


@dataclass(frozen=True, repr=False)
class Trend:
    """Whether events come faster with age.

    Attributes
    ----------
    probability : float
        The posterior probability that they do, which for a power law is that of a shape above 1.
        It is NaN if the trend was not fitted.
    laplace, p_value : float
        Laplace's statistic, which is positive if they do, and its two-sided p-value.
    """

    probability: float
    laplace: float
    p_value: float

    def __repr__(self) -> str:
        parts = []
        if not math.isnan(self.probability):
            parts.append(
                f"The probability that things are getting worse is {chance(self.probability)}."
            )
        if not math.isnan(self.laplace):
            odds = significance(self.p_value)
            parts.append(f"Laplace's test of trend gives {self.laplace:.2f} ({odds}).")
        return " ".join(parts) or "There are too few events to show a trend."


def probability_of_worsening(fitted: Conditional, age: float) -> float:
    """Return the probability that the hazard is higher at an age than at half of it."""
    spec = fitted.spec
    if process_of(spec.family)[0] == "power_law" or not spec.ageing_is_fitted:
        return float(fitted.named("shape").sf(1)) if "shape" in spec.free else math.nan
    nodes, log_age = fitted.posterior.nodes(), np.log([age])
    late, early = (spec.family.log_hazard(log_age - back, nodes.theta) for back in (0, math.log(2)))
    if (late == early).all():  # both lie in the last phase, which is held against the mean
        early = spec.family.log_cumulative_hazard(log_age, nodes.theta) - log_age
    return float(nodes.weight @ (late > early)[:, 0])
