"""Two published shortcuts, kept so that their printed figures can be reproduced."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayeslife._answers.answer import shaped
from bayeslife._answers.life_measures import LifeMeasures
from bayeslife._answers.pickling import PicklesFunctions
from bayeslife._answers.quantity import Question
from bayeslife._answers.questions import Questions
from bayeslife._arguments import probability
from bayeslife._classical.closed_forms import with_log_rate
from bayeslife._classical.intervals import pivot_bound
from bayeslife._classical.results import interval_ends
from bayeslife._data.conversion import as_life_data
from bayeslife._errors import DataError, NoMLEError
from bayeslife._model.arguments import specify


@dataclass(frozen=True)
class GammaStirling:
    """What `gamma_stirling` returns: the estimates, and their intervals as (low, high)."""

    shape: float
    scale: float
    shape_interval: tuple[float, float]
    scale_interval: tuple[float, float]


def gamma_stirling(data: Any, level: float = 0.95) -> GammaStirling:
    """Return the gamma estimate by Stirling's approximation, with its closed-form score intervals.

    The shape is 1/(2s), where s = ln(mean t) - mean(ln t). It runs below the MLE, by much
    when the shape is small; prefer `mle`.

    Parameters
    ----------
    data : LifeData or sequence of float
        Complete data.
    level : float, default 0.95
        The intervals' nominal coverage.
    """
    table = as_life_data(data)
    if table.scheme.kind != "complete":
        raise DataError(
            "The Stirling shortcut needs complete data; use classical.mle(data, 'gamma')."
        )
    times, count, n = table.lower[table.count > 0], table.count[table.count > 0], table.n_units
    if times.min() == times.max():
        raise NoMLEError("All the lives are equal, so they say nothing of the shape.")
    mean = float(np.average(times, weights=count))
    s = -float(np.average(np.log(times / mean), weights=count))
    reach = float(special.ndtri((1 + probability("level", level)) / 2)) * math.sqrt(n / 2) * 2 * s
    low, high = n / (2 * (n * s + reach)), n / (2 * (n * s - reach)) if n * s > reach else math.inf
    return GammaStirling(1 / (2 * s), 2 * s * mean, (low, high), (mean / high, mean / low))


class ShortcutEstimate(PicklesFunctions):
    """An estimate from `doubly_censored_shortcut`."""

    def __init__(self, shortcut: DoublyCensoredShortcut, question: Question) -> None:
        self._shortcut, self._question = shortcut, question

    @property
    def value(self) -> Any:
        """The estimate."""
        own = self._shortcut
        theta = with_log_rate(own._questions.spec, 1.0, np.log(own._recorded / own._total))
        return shaped([q.value(theta) for q in self._question.quantities], self._question.shape)

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """Return the interval that takes 2T/mean to be chi-square on 2k degrees of freedom."""
        own = self._shortcut
        spec = own._questions.spec
        log_total = math.log(own._total)
        failures = (own._recorded, own._recorded)
        return interval_ends(
            self._question,
            lambda q, below: pivot_bound(spec, q, below, 1.0, log_total, failures),
            level,
            "equal-tailed",
        )


class DoublyCensoredShortcut(LifeMeasures[ShortcutEstimate]):
    """What `doubly_censored_shortcut` returns."""

    def __init__(self, data: Any) -> None:
        self._questions = Questions(specify(data, "exponential", bayesian=False))
        table = self._questions.spec.data
        if table.scheme.kind not in ("complete", "type_ii", "doubly_type_ii"):
            raise DataError(
                "The T/k shortcut needs type II or doubly type II data; use classical.mle."
            )
        self._recorded = int(table.count[table.lower == table.upper].sum())
        self._total = float(table.lower @ table.count)

    def _answer(self, question: Question) -> ShortcutEstimate:
        return ShortcutEstimate(self, question)


def doubly_censored_shortcut(data: Any) -> DoublyCensoredShortcut:
    """Return the exponential mean as T/k, with its chi-square interval.

    k counts the recorded failures, and T is their sum plus the survivors' ages. This is exact
    when no early failure went unrecorded. Otherwise it drops those units and runs high, and its
    interval covers less often than it claims; prefer `mle`.

    Parameters
    ----------
    data : LifeData
        Doubly type II, type II or complete.

    Returns
    -------
    DoublyCensoredShortcut
        Its ``mttf()``, ``life(p)`` and ``reliability(t)`` have a `value` and an `interval`.
    """
    return DoublyCensoredShortcut(data)
