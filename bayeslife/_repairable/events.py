"""The histories of repaired systems, as a life table that the one likelihood can take."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.describing import last_seen
from bayeslife._data.life_data import LifeData
from bayeslife._data.life_terms import LATE_ENTRY, SURVIVORS
from bayeslife._data.observations import Rows, Term
from bayeslife._numerics.ops import NUMPY

SYSTEM, COST, PREVENTIVE = "system", "(cost)", "(preventive)"
"""The columns that a table keeps beside the covariates."""


def _log_intensity(lives: Any, xp: Any, log_time: Tensor, upper: None, theta: Any) -> Tensor:
    return lives.log_intensity(xp, log_time, theta)


def _log_mean_since_new(lives: Any, xp: Any, log_time: Tensor, upper: None, theta: Any) -> Tensor:
    return xp.log(-lives.log_sf(xp, log_time, theta))


def _log_mean_between(lives: Any, xp: Any, log_time: Tensor, upper: Tensor, theta: Any) -> Tensor:
    return xp.log(lives.log_sf(xp, log_time, theta) - lives.log_sf(xp, upper, theta))


EVENTS = Term("events", _log_intensity, places_event=True)
FIRST_PERIOD = Term("first_period", _log_mean_since_new, places_event=True)
LATER_PERIODS = Term("later_periods", _log_mean_between, places_event=True)


class Stretches(NamedTuple):
    """The time under watch, cut at each repair, each piece of preventive work and each end."""

    row: Array
    """The table's row that ends the stretch."""
    owner: Array
    start: Array
    stop: Array
    events: Array
    preventive: Array


class EventTable(LifeData):
    """A log as a life table: a failure for each event, then a survivor for each span watched.

    The events count by the intensity, and each survivor by the exposure from its entry on. A count
    by period is a failure within that period, and preventive work a failure with a count of 0.
    """

    _kind, _lives_end, _gives_lives = "repairs", False, False
    _takes_closed_forms = True  # an event counts as a failure that entered at its own age
    model_named: ClassVar[Callable[[Any, Any], Any]]
    """From (table, name), a model of imperfect repair; those are built on this table."""

    @cached_property
    def owner(self) -> Array:
        """Each row's system, numbered in the order of the systems' records."""
        assert self._covariates is not None
        codes = self._covariates[SYSTEM].factorize()[0]
        first = np.unique(codes[self.running], return_index=True)[1]
        return np.asarray(np.argsort(np.argsort(first))[codes])

    @cached_property
    def is_end(self) -> Array:
        """Which rows end a system's last span."""
        return np.asarray(self.running & (np.diff(self.owner, append=-1) != 0))

    @property
    def _in_service(self) -> Array:
        return self.is_end

    @property
    def by_period(self) -> bool:
        """Whether events are counted by period, and not timed."""
        return bool((self.failed & (self.lower < self.upper)).any())

    @property
    def _own_marks(self) -> list[str]:
        return [COST, PREVENTIVE]

    def column(self, name: str) -> Array | None:
        """Return the rows' costs, or their marks of preventive work, if the log has them."""
        assert self._covariates is not None
        return self._covariates[name].to_numpy() if name in self._covariates else None

    @cached_property
    def stretches(self) -> Stretches:
        """The time under watch, as stretches in order of system and age."""
        stop, planned = last_seen(self), self.column(PREVENTIVE)
        planned = np.zeros(len(self), bool) if planned is None else planned.astype(bool)
        order = np.lexsort((planned, self.running, stop, self.owner))
        kinds = np.column_stack([self.owner, stop, self.running, planned])[order]
        new = np.flatnonzero(np.r_[True, (np.diff(kinds, axis=0) != 0).any(axis=1)])
        events, row = np.add.reduceat((self.count * self.failed)[order], new), order[new]
        closing = row[self.running[row]]
        opened = self.entry[closing[np.cumsum(np.r_[0, self.running[row][:-1]])]]
        start = np.where(np.r_[True, self.running[row][:-1]], opened, np.roll(stop[row], 1))
        return Stretches(row, self.owner[row], start, stop[row], events, planned[row])

    def _own_family(self, name: Any) -> Any:
        return self.model_named(name)

    def _likelihood_rows(self, component: Array | None) -> Iterator[Rows]:
        watched, period = self.running & (self.lower > self.entry), self.lower < self.upper
        yield Rows(EVENTS, ~period, self.lower)
        yield Rows(FIRST_PERIOD, self.failed & period & (self.lower == 0), self.upper)
        yield Rows(LATER_PERIODS, self.failed & period & (self.lower > 0), self.lower, self.upper)
        yield Rows(SURVIVORS, watched, self.lower)
        yield Rows(LATE_ENTRY, watched & (self.entry > 0), self.entry)

    def _pieces_of_likelihood(self, spec: Any, theta: Any) -> Array:
        """Return each stretch's log-likelihood given all before it, to compare any processes."""
        own = self.stretches
        lives, theta = spec.lives(theta, own.row)
        start, stop, since = own.start, own.stop, self.lower[own.row]
        if hasattr(lives, "virtual_ages"):
            start = lives.virtual_ages(self, theta)
            since = stop = start + own.stop - own.start
        early, late, opened = (
            np.where(v > 0, -lives.log_sf(NUMPY, np.log(v), theta), 0) for v in (start, stop, since)
        )
        each = np.where(since < stop, np.log(late - opened), lives.log_hazard(np.log(stop), theta))
        return np.asarray(np.where(own.events > 0, own.events * each, 0) - (late - early))

    def _watched(self) -> tuple[Array, Array]:
        return self.entry[self.running], self.lower[self.running]

    def _shows_spread(self) -> bool:
        """Return whether events lie at two ages or more, with some system watched from new."""
        events, (start, end) = self.upper[self.failed & (self.count > 0)], self._watched()
        return bool(events.size and np.ptp(events) and ((start == 0) & (end > 0)).any())
