"""Telling a log, with several rows for each unit, from a table of units in groups."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayeslife._arguments import Array
from bayeslife._reading.names import UNIT_OF, parse_name
from bayeslife._reading.status import column_keys, is_status_word


def repeats_like_a_log(column: pd.Series, age: Array, running: Array) -> bool:
    """Whether a column could name units that have several rows each."""
    title = parse_name(str(column.name))
    if title.of_groups or title.of_measurements or title.role or column.is_unique:
        return False
    codes, keys, found = column_keys(column)
    if all(word in UNIT_OF or (len(word) > 1 and is_status_word(word)) for word in found):
        return False
    rows = pd.DataFrame({"unit": np.array(keys, object)[codes], "age": age, "running": running})
    rows = rows[rows["unit"] != ""]
    units = rows.groupby("unit", sort=False)
    steps = units["age"].diff().dropna()
    if not (steps != 0).any():
        return False
    if title.of_identity:
        return True
    # A record can end only once, at its last age; and readings have no ends at all.
    ended_early = rows["running"] & (rows["age"] < units["age"].transform("max"))
    ends = units["running"].sum()
    if (steps < 0).any() or (steps == 0).mean() > 0.2 or ended_early.any() or ends.max() > 1:
        return False
    if (units.size() > 1).sum() < 2 or set(found) <= {"0", "1"}:
        return False
    # In a table sorted by time, the times of any group rise.
    return (
        not rows["age"].is_monotonic_increasing
        or bool((ends == 1).all())
        or bool(rows["age"].nunique() <= len(rows) / 2)
    )
