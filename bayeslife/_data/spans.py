"""Start-stop rows: several for each subject, over which its covariates change."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._arguments import Array
from bayeslife._errors import DataError, refuse_first

if TYPE_CHECKING:
    import pandas as pd

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Spans:
    """The rows as given, in order of subject and age. Their table has one row for each subject."""

    owner: Array
    """Each row's subject, as a row of that table."""
    start: Array
    stop: Array
    covariates: pd.DataFrame | None

    @cached_property
    def first(self) -> Array:
        return np.asarray(np.diff(self.owner, prepend=-1) != 0)

    @cached_property
    def last(self) -> Array:
        return np.roll(self.first, -1)

    @cached_property
    def after_gap(self) -> Array:
        """Which rows begin some time after their subject's row before."""
        return np.asarray(~self.first & (self.start > np.roll(self.stop, 1) * (1 + _ROUNDING)))

    def differs(self, names: Iterable[str]) -> Array:
        """Return which rows differ from their subject's row before in any of some covariates."""
        found = np.zeros(self.owner.size, bool)
        for name in names if self.covariates is not None else ():
            found |= np.diff(self.covariates[name].factorize()[0], prepend=-2) != 0  # type: ignore[index]
        return np.asarray(found & ~self.first)

    @cached_property
    def changing(self) -> list[str]:
        """The covariates that change within some subject."""
        names = [] if self.covariates is None else list(self.covariates)
        return [name for name in names if self.differs([name]).any()]

    def of_subjects(self, subjects: Array, ends: Array) -> Spans:
        """Return the rows of some subjects, numbered anew, up to the ages at which they end."""
        sizes = np.bincount(self.owner)[subjects]
        owner = np.repeat(np.arange(sizes.size), sizes)
        rows = (np.flatnonzero(self.first)[subjects] - (np.cumsum(sizes) - sizes))[owner]
        rows += np.arange(owner.size)
        kept = self.first[rows] | (self.start[rows] < ends[owner])
        rows, owner = rows[kept], owner[kept]
        frame = self.covariates
        frame = None if frame is None else frame.iloc[rows].reset_index(drop=True)
        return Spans(owner, self.start[rows], np.minimum(self.stop[rows], ends[owner]), frame)


def order_of_rows(
    subject: Any, start: Array, stop: Array, failed: Array
) -> tuple[Array, Array, Any]:
    """Return the rows in order of subject and age, each one's subject, and the subjects' names."""
    import pandas as pd

    owner, names = pd.factorize(pd.Series(subject) if np.ndim(subject) == 1 else pd.Series([]))
    if owner.size != start.size:
        raise DataError(f"subject has {owner.size} rows but there are {start.size} times.")
    refuse_first(owner < 0, "subject", lambda _: "the subject is missing; fill it in.")
    order = np.lexsort((failed, stop, start, owner))
    before = np.empty(order.size, int)
    before[order] = np.roll(order, 1)
    follows = owner[before] == owner
    follows[order[0]] = False

    def named(row: int) -> str:
        return f"subject {names.tolist()[owner[row]]!r}"

    refuse_first(
        follows & (start < stop[before] * (1 - _ROUNDING)),
        "entry",
        lambda row: (
            f"this row of {named(row)}, from {start[row]:g} to {stop[row]:g}, overlaps another, "
            f"from {start[before[row]]:g} to {stop[before[row]]:g}. Each row must start where the "
            "one before stops."
        ),
    )
    refuse_first(
        follows & failed[before],
        "entry",
        lambda row: (
            f"this row comes after {named(row)} failed, at {stop[before[row]]:g}. Remove it; or, "
            "if subjects are repaired and fail again, read the table as a log of repairs."
        ),
    )
    return order, owner[order], names
