"""Readings as a kind of data: a row for each unit, which keeps its readings as its spans."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.life_data import LifeData
from bayeslife._data.observations import Rows, Term
from bayeslife._data.table import LifeTable

VALUE, SUBJECT = "(reading)", "subject"
"""The columns that a table keeps beside the covariates."""


def _log_density(model: Any, xp: Any, log_time: Tensor, columns: Tensor, theta: Any) -> Tensor:
    return model.log_likelihood(xp, columns, theta)


def _columns(data: Any, model: Any, rows: Array) -> Any:
    return model.columns(data)[:, rows]


READINGS = Term("readings", _log_density, columns=_columns)


class Series(NamedTuple):
    """Readings in order of unit and time; `owner` is each one's row of the table."""

    owner: Array
    time: Array
    value: Array

    def where(self, kept: Array) -> Series:
        return Series(*(column[kept] for column in self))

    @property
    def first(self) -> Array:
        """A mask of each unit's first reading."""
        return np.asarray(np.diff(self.owner, prepend=-1) != 0)

    @property
    def last(self) -> Array:
        """A mask of each unit's last reading."""
        return np.roll(self.first, -1)


class ReadingTable(LifeData):
    """Readings as a life table, in which every unit is a survivor at its last reading."""

    _kind, _lives_end = "readings", False
    model_named: ClassVar[Callable[[Any, Any], Any]]
    """From (table, name), the model; those are built on this table, so they set it."""

    @cached_property
    def series(self) -> Series:
        if self._spans is None:
            assert self._covariates is not None
            return Series(np.arange(len(self)), self.lower, self._covariates[VALUE].to_numpy(float))
        assert self._spans.covariates is not None
        spans = self._spans
        return Series(spans.owner, spans.stop, self._spans.covariates[VALUE].to_numpy(float))

    @cached_property
    def defined_start(self) -> float | None:
        """The value at time 0, if it is the same for all units and so is no measurement."""
        starts = self.series.value[self.series.time == 0]
        alike = starts.size > 1 and np.ptp(starts) == 0
        by_definition = alike and (self._spans is not None or starts[0] in (0, 1, 100))
        return float(starts[0]) if by_definition or starts.tolist() == [0] else None

    def _own_family(self, name: Any) -> Any:
        return self.model_named(name)

    def _likelihood_rows(self, component: Array | None) -> Iterator[Rows]:
        yield Rows(READINGS, np.ones(len(self), bool), np.ones(len(self)))

    def _information(self) -> Array:
        """Return how well each unit tells its pace, which it does once it is clear of its start."""
        series = self.series
        start = np.median(series.value[series.time == series.time.min()])
        moved = (series.value[series.last] - start) ** 2
        return np.asarray(moved / (moved + (moved.mean() or 1.0)))

    def _scored_like(self, other: LifeTable, ours: Any, theirs: Any) -> bool:
        return isinstance(other, ReadingTable) and all(
            map(np.array_equal, ours.scored(self), theirs.scored(other))
        )
