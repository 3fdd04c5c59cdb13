"""Whatever a caller passes as data, as a `LifeData`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeslife._data.life_data import LifeData
from bayeslife._errors import DataError


def as_life_data(data: Any) -> LifeData:
    """Take a `LifeData`, a table, a `scipy.stats.CensoredData` or plain failure times."""
    if isinstance(data, LifeData):
        return data
    if isinstance(data, str | os.PathLike):
        raise DataError(f"Got the name {str(data)!r} for data; use bayeslife.read({str(data)!r}).")
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        return LifeData.from_frame(data)
    if hasattr(data, "num_censored"):  # SciPy gives its columns no public names
        exact, left, right, between = data._uncensored, data._left, data._right, data._interval
        return LifeData.from_intervals(
            np.concatenate([exact, np.zeros(left.size), right, between[:, 0]]),
            np.concatenate([exact, left, np.full(right.size, np.inf), between[:, 1]]),
        )
    return LifeData(data)
