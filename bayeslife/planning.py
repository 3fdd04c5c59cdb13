"""Planning a life test: how long it takes, what it buys, and what it can demonstrate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._advice import option
from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional
from bayeslife._arguments import Seed, positive, probability, resolve_seed, whole
from bayeslife._decisions import demonstration, failure_times
from bayeslife._decisions.forecast import Forecast
from bayeslife._decisions.precision import precision_table
from bayeslife._decisions.predictive import Certain, Predictive
from bayeslife._errors import ArgumentError
from bayeslife._fit.answers import Answers
from bayeslife._model.simulation import given_model
from bayeslife._priors.distributions import Beta

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Assumed",
    "assurance",
    "demonstration_plan",
    "duration",
    "forecast",
    "precision",
    "time_needed",
    "trade_off",
    "units_needed",
]


class Assumed:
    """A lifetime distribution taken as known, to plan with in place of a fit.

    Parameters
    ----------
    family : str
        As for `bayeslife.fit`.
    **parameters : float
        Its values, as in ``Assumed("weibull", shape=2, scale=1000)``.
    """

    def __init__(self, family: str, **parameters: float) -> None:
        self._conditional = Conditional.of(Certain(*given_model(family, parameters)))

    def __repr__(self) -> str:
        spec = self._conditional.spec
        return (
            f"Assumed({spec.family.name!r}, "
            f"{', '.join(f'{name}={value:g}' for name, value in spec.fixed.items())})"
        )


def _predictive(model: Answers | Assumed) -> Predictive:
    if not isinstance(model, Answers | Assumed):
        raise ArgumentError(
            "Give a fit, or values such as planning.Assumed('weibull', shape=2, scale=1000), not "
            f"{model!r}."
        )
    return Predictive(model._conditional)


def forecast(
    model: Answers | Assumed,
    horizon: ArrayLike,
    *,
    ages: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    replaced: bool = False,
) -> Forecast:
    """The number of failures to come in a fleet, and so the spares that it needs.

    Parameters
    ----------
    model : Fit or Assumed
        With a fit, the parameters' uncertainty is included.
    horizon, ages, counts, replaced
        As for `Fit.forecast`. With assumed values the units are new, unless `ages` are given.
    """
    _predictive(model)
    if isinstance(model, Assumed) and ages is None:
        if counts is None:
            raise ArgumentError("Give the fleet: ages=, or counts= for new units.")
        ages = np.zeros(np.size(counts))
    counts = None if counts is None else np.atleast_1d(counts)
    return Answers(model._conditional).forecast(
        horizon, ages=ages, counts=counts, replaced=replaced
    )


def duration(model: Answers | Assumed, *, n: int, r: int) -> Answer:
    """The duration of a test of `n` new units that stops at failure `r`.

    Parameters
    ----------
    model : Fit or Assumed
        With a fit, the parameters' uncertainty is included.
    n, r : int
        Units on test, and the failure that ends it.

    Returns
    -------
    Answer
        Its ``mean()`` is the expected duration.
    """
    return failure_times.test_duration(_predictive(model), n, r)


def precision(
    model: Answers | Assumed,
    *,
    n: int,
    r: Sequence[int] | None = None,
    quantity: str = "b10",
    level: float = 0.95,
    samples: int = 4000,
    seed: Seed = None,
) -> pd.DataFrame:
    """Precision against duration, for tests of `n` units that stop at each failure `r`.

    Parameters
    ----------
    model : Fit or Assumed
        What the simulated lives come from.
    n : int
        Units on test.
    r : list of int, optional
        By default up to 12 values from 2 to `n`.
    quantity : str, default "b10"
        What the test is to estimate.
    level : float, default 0.95
        Of the duration's interval and of the precision.
    samples, seed : int, optional
        Of the simulation.

    Returns
    -------
    DataFrame
        The duration, and `interval_ratio`: the upper end of an interval from that test alone
        over its lower end, from the spread of the simulated estimates.
    """
    n = whole("n", n, 1)
    ranks = np.unique(np.linspace(min(2, n), n, 12).round()) if r is None else np.ravel(r)
    return precision_table(
        _predictive(model),
        n,
        [whole("r", rank, 1) for rank in ranks.tolist()],
        quantity,
        probability("level", level),
        whole("samples", samples, 100),
        resolve_seed(seed),
    )


def _goal(
    reliability: float,
    confidence: float,
    failures: int,
    mission: float,
    shape: float | None,
    prior: Beta | Answers | None,
) -> tuple[demonstration.Goal, Beta | Predictive | None]:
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
    return goal, _predictive(prior) if isinstance(prior, Answers) else prior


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
    """The fewest units that demonstrate a reliability with at most so many failures.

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
    """The time for which each of so many units must run to demonstrate a reliability.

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
    """The test that demonstrates a reliability: its units, or for given `units` its time.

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


def assurance(
    model: Answers | Assumed, *, units: int, test_time: float, failures: int = 0
) -> float:
    """The probability of passing a demonstration test.

    Parameters
    ----------
    model : Fit or Assumed
        What is believed of the design now.
    units, test_time, failures
        The test: units, the time that each runs, and the most failures with which it passes.
    """
    return demonstration.assurance(
        _predictive(model),
        whole("units", units, 1),
        positive("test_time", test_time),
        whole("failures", failures),
    )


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
