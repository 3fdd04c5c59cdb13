"""The likelihood of lives: which rows count by which term."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.observations import Rows, Term

UNKNOWN = -1
"""The component of a failure whose cause is not known."""


class _LogFactor:
    """A term's log factor: one of a distribution's methods, or with `sign` -1 its reciprocal."""

    def __init__(self, method: str, sign: int = 1) -> None:
        self._method, self._sign = method, sign

    def __call__(self, lives: Any, xp: Any, log_time: Tensor, upper: Tensor, theta: Any) -> Tensor:
        times = (log_time,) if upper is None else (log_time, upper)
        value = getattr(lives, self._method)(xp, *times, theta)
        return value if self._sign > 0 else -value


FAILURES = Term("failures", _LogFactor("log_pdf"), places_event=True)
SURVIVORS = Term("survivors", _LogFactor("log_sf"))
LEFT_CENSORED = Term("left_censored", _LogFactor("log_cdf"), places_event=True)
INTERVAL_CENSORED = Term("interval_censored", _LogFactor("log_between"), places_event=True)
LATE_ENTRY = Term("late_entry", _LogFactor("log_sf", -1), divides=True)
CUTOFF = Term("cutoff", _LogFactor("log_cdf", -1), divides=True)
WINDOW = Term("window", _LogFactor("log_between", -1), divides=True)
USUAL_TERMS = (FAILURES, SURVIVORS, LEFT_CENSORED, INTERVAL_CENSORED, LATE_ENTRY)


def kinds(lower: Array, upper: Array) -> dict[str, Array]:
    """Return which rows are of each kind, under the names of the likelihood's terms."""
    exact, running = lower == upper, upper == np.inf
    bounded, from_zero = ~(exact | running), lower == 0
    return {
        "failures": exact,
        "survivors": running,
        "left_censored": bounded & from_zero,
        "interval_censored": bounded & ~from_zero,
    }


def life_rows(
    lower: Array, upper: Array, entry: Array, cutoff: Array | None, component: Array | None
) -> Iterator[Rows]:
    """Yield the rows of each term, for one table or for a stack of them."""
    late = entry > 0
    if late.any():
        lower = np.maximum(lower, entry)
    for term, rows in zip(USUAL_TERMS, kinds(lower, upper).values(), strict=False):
        times = upper if term is LEFT_CENSORED else lower
        ends = upper if term is INTERVAL_CENSORED else None
        if term is SURVIVORS:
            yield Rows(term, rows & (lower > 0), times)
        elif component is None:
            yield Rows(term, rows, times, ends)
        else:
            for index in np.unique(component[rows]).tolist():
                known = None if index == UNKNOWN else index
                yield Rows(term, rows & (component == index), times, ends, known)
    if cutoff is None:
        yield Rows(LATE_ENTRY, late, entry)
    else:
        yield Rows(LATE_ENTRY, late & (cutoff == np.inf), entry)
        yield Rows(CUTOFF, ~late & (cutoff < np.inf), cutoff)
        yield Rows(WINDOW, late & (cutoff < np.inf), entry, cutoff)
