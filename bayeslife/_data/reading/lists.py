"""Lists of failures that stand for more units than they show."""

from __future__ import annotations

import numpy as np

from bayeslife._arguments import Array, positive, whole
from bayeslife._data import editing
from bayeslife._data.columns import refuse_first
from bayeslife._data.life_data import LifeData
from bayeslife._data.reading.options import option
from bayeslife._data.reading.status import State
from bayeslife._data.reading.values import DASH
from bayeslife._errors import DataError


def unmark(time: Array, marks: Array) -> tuple[Array, Array]:
    """Times and states from "<", ">", and dashes for the lives before and after those recorded."""
    states = np.select(
        [marks == ">", marks == "<"], [State.SURVIVOR, State.LEFT_CENSORED], State.FAILURE
    )
    dashes = marks == DASH
    if dashes.any():
        recorded, rows = np.flatnonzero(~dashes), np.arange(time.size)
        ordered = recorded.size and (np.diff(time[recorded]) >= 0).all() and not states.any()
        before, after = (
            (rows < recorded[0], rows > recorded[-1]) if ordered else (rows < 0, rows < 0)
        )
        refuse_first(
            dashes & ~(before | after),
            "time",
            lambda _: (
                "a dash stands for an unrecorded life only before or after failure times in "
                "rising order; write the time."
            ),
        )
        time = time[rows.clip(recorded[0], recorded[-1])]
        states = np.select([before, after], [State.LEFT_CENSORED, State.SURVIVOR], State.FAILURE)
    return time, states


def with_unlisted_survivors(data: LifeData, n: int | None, end: float | None) -> LifeData:
    if n is None:
        raise DataError(f"end= needs the number of units on test too; give {option('n')}.")
    missing = whole("n", n, 1) - data.n_units
    if missing < 0 or (missing and data.n_survivors):
        raise DataError(
            f"n is {n} but the table holds {data.n_units} units, {data.n_survivors} of them "
            "survivors. n= is for a list of the failures alone, and counts every unit on test."
        )
    last = float(data.upper[data.count > 0].max())
    stop = last if end is None else positive("end", end)
    if stop < last < np.inf:
        raise DataError(f"A failure at {last:g} is after end = {stop:g}.")
    return editing.join(data, LifeData([stop], [False], count=[missing])) if missing else data
