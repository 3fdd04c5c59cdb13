"""The plans of demonstration tests, as users ask for them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import positive, probability, whole
from bayeslife._decisions import demonstration
from bayeslife._decisions.predictive import Predictive
from bayeslife._errors import ArgumentError
from bayeslife._fit.answers import Answers
from bayeslife._priors.distributions import Beta
from bayeslife._studies.assumed import predictive_of

if TYPE_CHECKING:
    import pandas as pd


def _goal(
    reliability: float,
    confidence: float,
    failures: int,
    mission: float,
    shape: float | None,
    prior: Beta | Answers | None,
) -> tuple[demonstration.Goal, Beta | Predictive | None]:
    """Return the validated goal of a demonstration, and its prior."""
    if not (prior is None or isinstance(prior, Beta | Answers)):
        raise ArgumentError(
            f"prior must be a Beta on the reliability, or a fit of earlier data, not {prior!r}."
        )
    if isinstance(prior, Answers) and shape is not None:
        raise ArgumentError(
            f"With a fit as the prior the shape comes from it; leave {option('shape')} out."
        )
    goal = demonstration.Goal(
        probability("reliability", reliability),
        probability("confidence", confidence),
        whole("failures", failures),
        positive("mission", mission),
        positive("shape", 1.0 if shape is None else shape),
    )
    return goal, predictive_of(prior) if isinstance(prior, Answers) else prior


def units_needed(
    reliability: float,
    confidence: float = 0.9,
    *,
    failures: int = 0,
    mission: float | None = None,
    test_time: float | None = None,
    shape: float | None = None,
    prior: Beta | Answers | None = None,
) -> int:
    """Return the fewest units that demonstrate a reliability with at most so many failures.

    Parameters
    ----------
    reliability, confidence : float
        What is to be shown, and how surely.
    failures : int, default 0
        The most failures with which the test passes.
    mission, test_time : float, optional
        The time that the reliability is for, and the time that each unit runs; by default equal.
    shape : float, optional
        The Weibull shape, needed where they differ; 1 for a constant failure rate.
    prior : Beta or Fit, optional
        On the reliability at `mission`, or a fit of earlier data. Then `confidence` is the
        posterior probability after a test with just `failures` failures. Without one, the plan
        is the classical binomial.
    """
    if mission is None and (test_time is not None or isinstance(prior, Answers)):
        raise ArgumentError(f"Give {option('mission')}, the time that the reliability is for.")
    goal, predictive = _goal(
        reliability, confidence, failures, 1.0 if mission is None else mission, shape, prior
    )
    time = goal.mission if test_time is None else positive("test_time", test_time)
    if time != goal.mission:
        _require_shape(shape, prior)
    return demonstration.least_units(goal, predictive, time)


def _require_shape(shape: float | None, prior: object) -> None:
    if shape is None and not isinstance(prior, Answers):
        raise ArgumentError(
            f"Trading test time for units needs the Weibull shape; give {option('shape')}, or 1 "
            "for a constant failure rate."
        )


def time_needed(
    reliability: float,
    confidence: float = 0.9,
    *,
    units: int,
    mission: float,
    failures: int = 0,
    shape: float | None = None,
    prior: Beta | Answers | None = None,
) -> float:
    """Return the time for which each of so many units must run to demonstrate a reliability.

    Parameters
    ----------
    units : int
        Units on test.
    reliability, confidence, mission, failures, shape, prior
        As for `units_needed`.
    """
    goal, predictive = _goal(reliability, confidence, failures, mission, shape, prior)
    _require_shape(shape, prior)
    return demonstration.least_time(goal, predictive, whole("units", units, goal.failures + 1))


def demonstration_plan(
    reliability: float,
    confidence: float = 0.9,
    *,
    mission: float | None = None,
    failures: int = 0,
    units: int | None = None,
    test_time: float | None = None,
    shape: float | None = None,
    prior: Beta | Answers | None = None,
) -> demonstration.DemonstrationPlan:
    """Return the test that demonstrates a reliability: its units, or for given `units` its time.

    Parameters
    ----------
    reliability, confidence, mission, failures, units, test_time, shape, prior
        As for `units_needed` and `time_needed`.

    Returns
    -------
    DemonstrationPlan
        It has `units`, `test_time` and `failures`, and prints as a sentence.
    """
    shared: dict[str, Any] = {
        "mission": mission,
        "failures": failures,
        "shape": shape,
        "prior": prior,
    }
    if units is None:
        units = units_needed(reliability, confidence, test_time=test_time, **shared)
        test_time = mission if test_time is None else test_time
    elif test_time is not None:
        raise ArgumentError(
            f"Give {option('units')} or {option('test_time')}; the other is what is found."
        )
    elif mission is None:
        raise ArgumentError(f"Give {option('mission')}, the time that the reliability is for.")
    else:
        test_time = time_needed(reliability, confidence, units=units, **shared)
    goal = _goal(reliability, confidence, failures, mission or 1.0, shape, prior)[0]
    return demonstration.DemonstrationPlan(units, test_time, failures, goal, shape)


def trade_off(
    reliability: float,
    confidence: float = 0.9,
    *,
    mission: float,
    units: Sequence[int] = (3, 5, 10, 15, 20, 30, 50),
    failures: Sequence[int] = (0, 1, 2),
    shape: float | None = None,
    prior: Beta | Answers | None = None,
) -> pd.DataFrame:
    """Demonstration plans that trade units for test time.

    Parameters
    ----------
    units, failures : list of int
        The sizes of test, and the allowed failures, to tabulate.
    reliability, confidence, mission, shape, prior
        As for `units_needed`.

    Returns
    -------
    DataFrame
        Columns failures, units and test_time.
    """
    import pandas as pd

    rows = [
        (
            allowed,
            size,
            time_needed(
                reliability,
                confidence,
                units=size,
                mission=mission,
                failures=allowed,
                shape=shape,
                prior=prior,
            ),
        )
        for allowed in np.ravel(failures).tolist()
        for size in np.ravel(units).tolist()
        if size > allowed
    ]
    table = pd.DataFrame(rows, columns=["failures", "units", "test_time"])
    table.attrs["goal"] = (
        f"To show reliability {reliability:g} at {mission:g} with confidence {confidence:g}"
    )
    return table
