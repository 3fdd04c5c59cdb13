"""Tests that demonstrate a reliability by running units for a time with few failures."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._decisions.predictive import Predictive
from bayeslife._errors import ArgumentError
from bayeslife._numerics.ops import NUMPY, log_sum_exp, quiet
from bayeslife._priors.distributions import Beta

_MOST_UNITS = 10**9
_NODES = 100_000


@dataclass(frozen=True)
class Goal:
    """A reliability at a mission time, to be shown with a confidence despite some failures."""

    reliability: float
    confidence: float
    failures: int
    mission: float
    shape: float

    def log_hazard(self, log_mission_hazard: Array | float, time: float) -> Array:
        return np.asarray(log_mission_hazard + self.shape * math.log(time / self.mission))

    @property
    def log_mission_hazard(self) -> float:
        return math.log(-math.log(self.reliability))


@dataclass(frozen=True, repr=False)
class DemonstrationPlan:
    """A test that demonstrates a reliability, from `planning.demonstration_plan`.

    Attributes
    ----------
    units : int
        How many to test.
    test_time : float or None
        For how long each runs; None for pass-fail trials.
    failures : int
        The most failures with which the test passes.
    """

    units: int
    test_time: float | None
    failures: int
    _goal: Goal
    _shape: float | None

    def __repr__(self) -> str:
        goal, timed = self._goal, self.test_time is not None
        if not self.units or self.test_time == 0:
            return "The prior already shows it; no test is needed."
        each = f" for {self.test_time:.5g} each" if timed else ""
        traded = timed and self.test_time != goal.mission and self._shape is not None
        return (
            f"Test {self.units:,} units{each}, and pass with at most {self.failures} failed. That "
            f"shows a reliability of {100 * goal.reliability:.12g}%"
            f"{f' at {goal.mission:g}' * timed} with {100 * goal.confidence:g}% confidence"
            f"{f', if the Weibull shape is {goal.shape:g}' * traded}."
        )


Confidence = Callable[[int, float], float]
"""What a test of so many units for so long shows, if it ends with just the allowed failures."""


def _passing(log_hazard: Array, units: int, failures: int) -> Array:
    """Return the chance of at most so many failures among units that each meet a hazard."""
    return np.asarray(
        special.betaincc(failures + 1, units - failures, -np.expm1(-np.exp(log_hazard)))
    )


def _updated(
    goal: Goal, log_weight: Array, meets: Array, log_hazard: Callable[[float], Array]
) -> Confidence:
    """Return the rule for a test's posterior confidence, from weighted points of a prior."""

    def confidence(units: int, time: float) -> float:
        z = log_hazard(time)
        after = (
            log_weight
            - (units - goal.failures) * np.exp(z)
            + (goal.failures * NUMPY.log_gumbel_cdf(z) if goal.failures else 0.0)
        )
        return float(np.exp(after - log_sum_exp(after))[meets].sum())

    return confidence


def confidence_rule(goal: Goal, prior: Beta | Predictive | None) -> Confidence:
    """Return the confidence that a test gives: classical, or under a Beta or a fitted prior."""
    if prior is None:
        return lambda units, time: (
            1
            - float(_passing(goal.log_hazard(goal.log_mission_hazard, time), units, goal.failures))
        )
    if isinstance(prior, Beta):
        # Midpoints in the log hazard, fine near the goal and with an edge exactly on it.
        position = (np.arange(-12_000, 6_000) + 0.5) / 1000
        z = goal.log_mission_hazard + 0.2 * np.sinh(position)
        log_weight = (
            z
            - prior.alpha * np.exp(z)
            + (prior.beta - 1) * NUMPY.log_gumbel_cdf(z)
            + np.log(np.cosh(position))
        )
        return _updated(goal, log_weight, position < 0, lambda time: goal.log_hazard(z, time))
    nodes, family = prior.nodes(_NODES), prior.family

    def log_hazard(time: float) -> Array:
        return np.asarray(family.log_cumulative_hazard(math.log(time), nodes.theta)[:, 0])

    return _updated(
        goal, nodes.log_weight, log_hazard(goal.mission) <= goal.log_mission_hazard, log_hazard
    )


def _out_of_reach() -> ArgumentError:
    return ArgumentError(
        "No test of a practical size shows this: the goal is too strict, or the prior all but "
        "rules it out."
    )


@quiet
def least_units(goal: Goal, prior: Beta | Predictive | None, time: float) -> int:
    """Return the fewest units that show a goal in a test of some length, by bisection."""
    shown = confidence_rule(goal, prior)
    low = high = goal.failures + (prior is None or goal.failures > 0)
    while not shown(high, time) >= goal.confidence - 1e-12:
        low, high = high + 1, 2 * high + 1
        if low > _MOST_UNITS:
            raise _out_of_reach()
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if shown(middle, time) >= goal.confidence - 1e-12 else (middle + 1, high)
        )
    return high


@quiet
def least_time(goal: Goal, prior: Beta | Predictive | None, units: int) -> float:
    """Return the shortest test of so many units that shows a goal."""
    from scipy.optimize import brentq

    shown = confidence_rule(goal, prior)

    def shortfall(log_time: float) -> float:
        return goal.confidence - shown(units, math.exp(log_time))

    # Sought from the long side: under a fitted prior, a failure in a very short test speaks for
    # a small shape, and so can seem to show a long life.
    stride, start = 0.5 / max(goal.shape, 0.2), math.log(goal.mission)
    enough = next((at for at in start + stride * np.arange(60) if shortfall(at) <= 0), None)
    if enough is None:
        raise _out_of_reach()
    short = next((at for at in enough - stride * np.arange(1, 80) if shortfall(at) > 0), None)
    return 0.0 if short is None else math.exp(brentq(shortfall, short, short + stride, xtol=1e-12))


@quiet
def assurance(predictive: Predictive, units: int, time: float, failures: int) -> float:
    """Return the posterior probability of passing a test."""
    if failures >= units:
        return 1.0
    nodes = predictive.nodes(4000)
    return float(
        nodes.weight
        @ _passing(
            predictive.family.log_cumulative_hazard(math.log(time), nodes.theta)[:, 0],
            units,
            failures,
        )
    )
