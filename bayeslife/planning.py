"""Planning a life test: how long it takes, what it buys, and what it can demonstrate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._answers.answer import Answer
from bayeslife._arguments import Seed, positive, probability, resolve_seed, whole
from bayeslife._decisions import demonstration, failure_times
from bayeslife._decisions.forecast import Forecast
from bayeslife._decisions.precision import precision_table
from bayeslife._errors import ArgumentError
from bayeslife._fit.answers import Answers
from bayeslife._studies.assumed import Assumed, predictive_of
from bayeslife._studies.demonstrating import (
    demonstration_plan,
    time_needed,
    trade_off,
    units_needed,
)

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


def forecast(
    model: Answers | Assumed,
    horizon: ArrayLike,
    *,
    ages: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    replaced: bool = False,
) -> Forecast:
    """Return the number of failures to come in a fleet, and so the spares that it needs.

    Parameters
    ----------
    model : Fit or Assumed
        With a fit, the parameters' uncertainty is included.
    horizon, ages, counts, replaced
        As for `Fit.forecast`. With assumed values the units are new, unless `ages` are given.
    """
    predictive_of(model)
    if isinstance(model, Assumed) and ages is None:
        if counts is None:
            raise ArgumentError("Give the fleet: ages=, or counts= for new units.")
        ages = np.zeros(np.size(counts))
    counts = None if counts is None else np.atleast_1d(counts)
    return Answers(model._conditional).forecast(
        horizon, ages=ages, counts=counts, replaced=replaced
    )


def duration(model: Answers | Assumed, *, n: int, r: int) -> Answer:
    """Return the duration of a test of `n` new units that stops at failure `r`.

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
    return failure_times.test_duration(predictive_of(model), n, r)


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
        predictive_of(model),
        n,
        [whole("r", rank, 1) for rank in ranks.tolist()],
        quantity,
        probability("level", level),
        whole("samples", samples, 100),
        resolve_seed(seed),
    )


def assurance(
    model: Answers | Assumed, *, units: int, test_time: float, failures: int = 0
) -> float:
    """Return the probability of passing a demonstration test.

    Parameters
    ----------
    model : Fit or Assumed
        What is believed of the design now.
    units, test_time, failures
        The test: units, the time that each runs, and the most failures with which it passes.
    """
    return demonstration.assurance(
        predictive_of(model),
        whole("units", units, 1),
        positive("test_time", test_time),
        whole("failures", failures),
    )
