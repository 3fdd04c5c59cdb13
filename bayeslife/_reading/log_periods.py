"""Counts by period, and the windows in which a system was watched."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayeslife._arguments import Array
from bayeslife._errors import refuse_first


def periods(
    system: Any, time: Array, count: Array, start: Any, *, cumulative: bool
) -> dict[str, Array]:
    """Return each row's own count, and the age at which its period began."""
    owner = np.zeros(time.size, int) if np.ndim(system) == 0 else pd.factorize(pd.Series(system))[0]
    rows = pd.DataFrame({"time": time, "count": count, "start": start}).sort_values(
        "time", kind="stable"
    )
    own = rows.groupby(owner[rows.index])
    since = (
        own["time"]
        .shift()
        .fillna(own["start"].transform("min"))
        .fillna(0)
        .sort_index()
        .to_numpy(float)
    )
    if cumulative:
        total = own["count"].ffill().fillna(0)
        count = (total - total.groupby(owner[rows.index]).shift().fillna(0)).sort_index().to_numpy()
        refuse_first(count < 0, "count", lambda _: "a running total cannot fall; mend it.")
    refuse_first(
        (since >= time) & (count > 0),
        "time",
        lambda row: (
            f"the period that ends at {time[row]:g} has events but no length; give each period one "
            "row."
        ),
    )
    return {"count": np.nan_to_num(count), "since": np.minimum(since, time)}


def windows(owner: Array, time: Array, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
    """Return each window's first row, start and end, from the rows that start and end them."""
    marks = np.flatnonzero(starts | ends)
    marks = marks[np.lexsort((marks, time[marks], owner[marks]))]
    opens, same = starts[marks], np.r_[False, np.diff(owner[marks]) == 0]
    follows_start = same & np.roll(opens, 1)
    faulty = np.zeros(time.size, bool)
    faulty[marks] = np.where(opens, ~np.roll(same & ~opens, -1), same & ~follows_start)
    refuse_first(
        faulty,
        "event",
        lambda row: (
            f"this {'start has no end' if starts[row] else 'end has no start'}; a system's starts "
            "and ends must take turns."
        ),
    )
    closing = marks[~opens]
    return closing, np.where(follows_start, np.roll(time[marks], 1), 0.0)[~opens], time[closing]
