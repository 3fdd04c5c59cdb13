"""The steps of a step-stress test: one schedule for all units, or one for each profile."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._advice import option
from bayeslife._arguments import in_unit, times
from bayeslife._arguments.durations import as_seconds
from bayeslife._arguments.frames import as_pandas, is_frame
from bayeslife._data.describing import last_seen
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families.distribution import NEVER
from bayeslife._model.regression.formula import complete_column
from bayeslife._model.regression.steps import Steps

_MOST_STEPS = 100
_END = r"(end|stop|finish|until|to)([ _](time|age))?( ?\(.*\))?"
_STEP = r"step|stage|no\b|number|#|column \d"


class Schedule:
    """The steps of a step-stress test.

    A column that the data have too, and that the formula does not use, names each unit's profile.
    """

    def __init__(self, given: Any, data: LifeData, used: list[str]) -> None:
        try:
            table = as_pandas(given if is_frame(given) else None).rename(columns=str)
        except (TypeError, ValueError):
            table = pd.DataFrame()
        starts = [name for name in table if name.strip().casefold() == "start"]
        if len(starts) != 1 or not len(table) or table.columns.has_duplicates:
            raise ArgumentError(
                "A schedule is a table with a row for each step, a column named 'start' for the "
                "age at which it begins, and a column for each stress."
            )
        ends = [name for name in table if re.fullmatch(_END, name.strip().casefold())][:1]
        if blank := [name for name in table if name not in ends and table[name].isna().any()]:
            raise DataError(f"The schedule's column {blank[0]!r} has an empty cell; fill it in.")
        table = table.rename(columns={starts[0]: "start"}).reset_index(drop=True)
        table["start"] = times("the schedule's start", table["start"].to_numpy(), data.unit)
        for name in ends:
            if as_seconds(table[name]) is not None:
                table[name] = in_unit("the schedule's end", table[name].to_numpy(), data.unit)
        self.record = {name: list(map(_plain, column.tolist())) for name, column in table.items()}
        """As plain lists, from which it can be made again."""
        self.table = pd.DataFrame(self.record)
        wanted = {name.casefold() for name in used}
        columns = [] if data._covariates is None else list(data._covariates)
        shared = [name for name in table if name.casefold() in map(str.casefold, columns)]
        self.stresses = [name for name in table if name != "start" and name.casefold() in wanted]
        self.keys = [name for name in shared if name not in ("start", *self.stresses)]
        if not self.stresses:
            raise ArgumentError(
                "The formula uses none of the schedule's columns; say how the stress acts, as in "
                f"{option('formula', 'log(volts)')}."
            )
        self._check_profiles()
        spare = [name for name in table if name not in ("start", *self.stresses, *self.keys)]
        self.doubts = [
            text
            for name in spare
            if (text := self._doubt_ends(name, data) if name in ends else self._doubt_unused(name))
        ]

    def _doubt_ends(self, name: str, data: LifeData) -> str | None:
        """Return a doubt unless each step ends as the next starts, and none before its units."""
        ends = pd.to_numeric(self.table[name], errors="coerce").to_numpy(float)
        starts = self.table["start"].to_numpy(float)
        profile = self._labels(pd.DataFrame(data._covariates, index=range(len(data))))
        unused = (
            f"The schedule's column {name!r} is not used: each step lasts until the next starts"
        )
        for label, rows in self._profiles.items():
            for row, later in pairwise(rows):
                if not (np.isnan(ends[row]) or np.isclose(ends[row], starts[later])):
                    return (
                        f"{unused}. But one ends at {ends[row]:g} and the next starts at "
                        f"{starts[later]:g}. Give any pause a row of its own, with its stress."
                    )
            if (oldest := last_seen(data)[profile == label].max(initial=0)) > ends[rows[-1]]:
                return (
                    f"{unused}, and the last goes on. But that one ends at {ends[rows[-1]]:g}, and "
                    f"a unit ran to {oldest:g}. Add the later steps, or mend the end."
                )
        return None

    def _doubt_unused(self, name: str) -> str | None:
        """Return a doubt if a numeric column that changes between steps is left out."""
        column = self.table[name]
        if (
            column.dtype.kind not in "fiu"
            or column.nunique() < 2
            or re.match(_STEP, name.casefold())
        ):
            return None
        return (
            f"The schedule's column {name!r} changes from step to step, but is not used. If it is "
            "a stress, put it in the formula; if not, take it out of the schedule."
        )

    def _labels(self, frame: pd.DataFrame) -> pd.Series:
        """Return each row's profile, as text."""
        each = [complete_column(frame, name).map(lambda v: str(_plain(v))) for name in self.keys]
        return pd.Series([", ".join(row) for row in zip(*each, strict=True)] or [""] * len(frame))

    def _check_profiles(self) -> None:
        """Sort each profile's steps by age, and refuse one that does not start at 0."""
        self._profiles = self.table.groupby(self._labels(self.table)).indices
        for label, rows in self._profiles.items():
            self._profiles[label] = rows = rows[np.argsort(self.table["start"].to_numpy()[rows])]
            starts = self.table["start"].to_numpy()[rows]
            if starts[0] or not np.diff(starts).all() or starts.size > _MOST_STEPS:
                raise DataError(
                    f"The schedule{f' of {label}' * bool(label)} must start at 0, with one row "
                    f"for each later start and at most {_MOST_STEPS} steps. For several profiles, "
                    "give the schedule and the data a column that names them."
                )

    def steps(self, frame: pd.DataFrame) -> Steps:
        """Return some units' covariates at each step."""
        labels, size = self._labels(frame), max(map(len, self._profiles.values()))
        if unknown := sorted(set(labels) - set(self._profiles)):
            raise DataError(f"The schedule has no steps for {', '.join(self.keys)} = {unknown[0]}.")
        own = pd.Index(list(self._profiles)).get_indexer(labels)
        rows = np.array([np.resize(v, size) for v in self._profiles.values()])[own].T
        real = np.arange(size)[:, None] < np.array(list(map(len, self._profiles.values())))[own]
        starts = self.table["start"].to_numpy()[rows]
        log_starts = np.where(starts > 0, np.log(np.where(starts > 0, starts, 1.0)), NEVER)
        scheduled = {name.casefold() for name in self.stresses}
        rest = frame[[name for name in frame if name.casefold() not in scheduled]]
        frames = [
            rest.assign(**{name: self.table[name].to_numpy()[step] for name in self.stresses})
            for step in rows
        ]
        log_starts = np.where(real, log_starts, -NEVER)
        log_ends = np.vstack([log_starts[1:], np.full(len(frame), -NEVER)])
        return Steps(frames, log_starts, log_ends, self.stresses)


def _plain(value: Any) -> Any:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return int(value)
    return value if isinstance(value, str | int | float) else str(value)
