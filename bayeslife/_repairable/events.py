"""The histories of repaired systems, as a life table that the one likelihood can take."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data import columns
from bayeslife._data.life_data import LifeData
from bayeslife._data.life_terms import LATE_ENTRY, SURVIVORS
from bayeslife._data.observations import Rows, Term
from bayeslife._errors import DataError, RowError, refuse_first, refuse_impossible_ages

SYSTEM = "system"


def _log_intensity(lives: Any, xp: Any, log_time: Tensor, upper: None, theta: Any) -> Tensor:
    return lives.log_intensity(xp, log_time, theta)


EVENTS = Term("events", _log_intensity, places_event=True)


class EventTable(LifeData):
    """A failure for each event, entered at its own time; then a survivor for each system.

    The events count by the intensity, and each survivor by the exposure from its entry on.
    """

    kind, lives_end = "repairs", False
    takes_closed_forms = True  # an event counts as a failure that entered at its own age

    def likelihood_rows(self, component: Array | None) -> Iterator[Rows]:
        watched = self.running & (self.lower > self.entry)
        yield Rows(EVENTS, self.failed, self.lower)
        yield Rows(SURVIVORS, watched, self.lower)
        yield Rows(LATE_ENTRY, watched & (self.entry > 0), self.entry)

    def watched(self) -> tuple[Array, Array]:
        return self.entry[self.running], self.lower[self.running]

    def shows_spread(self) -> bool:
        """Events at two ages do, if some system was watched from new."""
        events, (start, end) = self.lower[self.failed & (self.count > 0)], self.watched()
        return bool(events.size and np.ptp(events) and ((start == 0) & (end > 0)).any())


def _of_each(name: str, given: Any, owner: Array, unit: str | None) -> Array:
    """A value for all systems, or a column that may be blank in some rows, as one a system."""
    found = np.full(owner.max() + 1, np.nan)
    if given is None:
        return found
    values = np.full(owner.size, given) if np.size(given) == 1 else given
    if np.asarray(values).dtype.kind == "f":  # NaN is then a blank, and no fault
        values = np.where(np.isnan(values), np.inf, values)
    ages = columns.numbers(name, values, owner.size, none=np.inf, unit=unit)
    told = ages < np.inf
    refuse_impossible_ages(np.where(told, ages, 0), name, name)
    found[owner[told]] = ages[told]
    refuse_first(
        told & (ages != found[owner]),
        name,
        lambda row: (
            f"this system's {name} is {ages[row]:g} here and {found[owner[row]]:g} further on."
        ),
    )
    return found


def _ends(time: Array, event: Array, owner: Array, stated: Array) -> tuple[Array, Array]:
    """When each record ends, and whether that was said."""
    closing = np.flatnonzero(~event)
    again = np.zeros(time.size, bool)
    again[closing] = True
    again[closing[np.unique(owner[closing], return_index=True)[1]]] = False
    refuse_first(again, "event", lambda _: "this system's record has already ended; keep one end.")
    end, last = stated.copy(), np.zeros(stated.size)
    end[owner[closing]] = time[closing]
    np.maximum.at(last, owner, time)
    refuse_first(
        time > end[owner],
        "time",
        lambda row: (
            f"an event at {time[row]:g} comes after the end of its record, at {end[owner[row]]:g}. "
            "Each time is the system's total age, not the time since its last repair."
        ),
    )
    return np.where(np.isnan(end), last, end), ~np.isnan(end)


def _event_counts(count: Any, event: Array) -> Array:
    """An end needs no count, and a log may have no event at all."""
    given = np.full(event.size, count) if np.ndim(count) == 0 else np.asarray(count)
    if given.shape != event.shape:
        raise DataError(f"count has {given.size} values but there are {event.size} times.")
    return columns.counts(np.append(np.where(event, given, 0), 1), event.size + 1)[:-1]


def _system_covariates(covariates: Any, first: Array) -> Any:
    """`first` is, for each row, the first row of its system."""
    import pandas as pd

    frame = columns.covariate_table(covariates, first.size)
    frame = pd.DataFrame(index=range(first.size)) if frame is None else frame
    for name, column in frame.items():
        codes = column.factorize()[0]
        if (changed := codes != codes[first]).any():
            problem = (
                f"{name!r} changes within a system; a covariate must describe the whole of it."
            )
            raise RowError(int(changed.argmax()), name, problem)
    return frame.drop(columns=[name for name in frame if name.casefold() == SYSTEM])


def event_table(
    system: Any,
    time: Any,
    event: Any,
    count: Any,
    start: Any,
    end: Any,
    covariates: Any,
    unit: str | None,
) -> tuple[EventTable, int]:
    """The table, and the number of records whose end is not stated."""
    import pandas as pd

    columns.refuse_reordered(
        system=system, time=time, event=event, count=count, covariates=covariates
    )
    time = columns.ages("time", time, unit=unit)
    if not (rows := time.size):
        raise DataError("There are no rows; give at least one time.")
    names = np.full(rows, 1 if system is None else system) if np.ndim(system) == 0 else system
    owner, labels = pd.factorize(pd.Series(names))
    if owner.size != rows:
        raise DataError(f"system has {owner.size} rows but there are {rows} times.")
    refuse_first(owner < 0, "system", lambda _: "the system is missing; fill it in.")
    event = np.ones(rows, bool) if event is None else columns.failure_flags(event, rows)
    count = event.astype(int) if count is None else _event_counts(count, event)
    ends, stated = _ends(time, event, owner, _of_each("end", end, owner, unit))
    starts = np.nan_to_num(_of_each("start", start, owner, unit))
    refuse_first(
        time < starts[owner],
        "time",
        lambda row: f"{time[row]:g} is before the start of its record, at {starts[owner[row]]:g}.",
    )
    refuse_first(
        (time == 0) & (count > 0),
        "time",
        lambda _: "an event at age 0 has no likelihood. Give it a small age, or leave it out.",
    )
    if not (ends > starts).any():
        raise DataError(
            "No system was watched for any time; give the age at which each record ends."
        )
    stated[owner[(count == 0) & (time == ends[owner])]] = True
    held, first = np.flatnonzero(count > 0), np.unique(owner, return_index=True)[1]
    frame = _system_covariates(covariates, first[owner])
    table = EventTable.from_intervals(
        np.r_[time[held], ends],
        np.r_[time[held], np.full(ends.size, np.inf)],
        count=np.r_[count[held], np.ones(ends.size)],
        entry=np.r_[time[held], starts],
        covariates=frame.assign(**{SYSTEM: labels.take(owner)}).iloc[np.r_[held, first]],
        unit=unit,
    )
    return table, int((~stated).sum())
