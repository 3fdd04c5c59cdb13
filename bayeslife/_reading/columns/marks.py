"""Censoring that is marked on the times themselves."""

from __future__ import annotations

import numpy as np

from bayeslife._arguments import Array
from bayeslife._errors import refuse_first
from bayeslife._reading.columns.values import DASH
from bayeslife._reading.status_words import State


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
