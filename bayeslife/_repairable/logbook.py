"""From the columns of a log to its table of events, with each fault placed in its row."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data import columns
from bayeslife._errors import DataError, RowError, refuse_first, refuse_impossible_ages
from bayeslife._repairable.events import COST, PREVENTIVE, SYSTEM, EventTable


def _of_each(name: str, given: Any, owner: Array, unit: str | None) -> Array:
    """Return one value for each system, from a single value or a column with blanks."""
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
    """Return the age at which each system's record ends, and whether the log stated it."""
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
    """Return each row's number of events. An end needs no count, and a log may have no event."""
    given = np.full(event.size, count) if np.ndim(count) == 0 else np.asarray(count)
    if given.shape != event.shape:
        raise DataError(f"count has {given.size} values but there are {event.size} times.")
    return columns.counts(np.append(np.where(event, given, 0), 1), event.size + 1)[:-1]


def _system_covariates(covariates: Any, first: Array) -> Any:
    """Return the covariates by row; `first` gives the first row of each row's system."""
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


def _windows(given: Any, labels: Any, unit: str | None) -> tuple[Array, Array, Array]:
    """Return each window's system, start and end, in order."""
    import pandas as pd

    try:
        names, start, end = (
            (given[n] for n in ("system", "start", "end")) if hasattr(given, "keys") else given
        )
    except (KeyError, TypeError, ValueError):
        raise DataError("windows has three columns: system, start and end.") from None
    start, end = (columns.ages(name, v, unit=unit) for name, v in (("start", start), ("end", end)))
    owner = pd.Index(labels).get_indexer(
        np.broadcast_to(1 if names is None else names, start.shape)
    )
    order = np.lexsort((start, owner))
    owner, start, end = owner[order], start[order], end[order]
    if set(owner.tolist()) != set(range(len(labels))):
        raise DataError("Each system needs a window, and each window a system with some row.")
    overlaps = np.r_[False, (np.diff(owner) == 0) & (start[1:] < end[:-1])]
    for row in np.flatnonzero((end < start) | overlaps)[:1]:
        raise DataError(
            f"The window of {labels[owner[row]]} from {start[row]:g} to {end[row]:g} ends before "
            "it starts, or overlaps another."
        )
    return owner, start, end


def _refuse_unwatched(time: Array, event: Array, owner: Array, windows: tuple[Array, ...]) -> None:
    """Refuse an event that lies outside every window of its system."""
    place = np.searchsorted(windows[0] + 1j * windows[1], owner + 1j * time, "right") - 1
    inside = (
        (windows[0][place] == owner) & (time >= windows[1][place]) & (time <= windows[2][place])
    )
    refuse_first(
        event & ~inside,
        "time",
        lambda row: (
            f"an event at {time[row]:g} lies in none of the spans in which its system was watched."
        ),
    )


def _costs(cost: Any, rows: int) -> Array:
    values = np.asarray(np.broadcast_to(cost, rows) if np.size(cost) == 1 else cost, float)
    if values.shape != (rows,):
        raise DataError(f"cost has {values.size} values but there are {rows} times.")
    refuse_first(
        (values < 0) | np.isinf(values),
        "cost",
        lambda row: f"the cost is {values[row]:g}; mend it.",
    )
    return values


def event_table(
    system: Any,
    time: Any,
    event: Any = None,
    *,
    count: Any = None,
    start: Any = None,
    end: Any = None,
    covariates: Any = None,
    unit: str | None = None,
    since: Any = None,
    cost: Any = None,
    preventive: Any = None,
    windows: Any = None,
) -> tuple[EventTable, int]:
    """Return the table for the arguments of `History`, and the number of records with no end."""
    import pandas as pd

    columns.refuse_reordered(
        system=system, time=time, event=event, count=count, covariates=covariates, cost=cost
    )
    time = columns.ages("time", time, unit=unit)
    if not (rows := time.size):
        raise DataError("There are no rows; give at least one time.")
    names = np.full(rows, 1 if system is None else system) if np.ndim(system) == 0 else system
    owner, labels = pd.factorize(pd.Series(names))
    if owner.size != rows:
        raise DataError(f"system has {owner.size} rows but there are {rows} times.")
    refuse_first(owner < 0, "system", lambda _: "the system is missing; fill it in.")
    planned = (
        np.zeros(rows, bool) if preventive is None else columns.failure_flags(preventive, rows)
    )
    event = np.ones(rows, bool) if event is None else columns.failure_flags(event, rows) | planned
    count = (
        event.astype(int) if count is None else _event_counts(count, event & ~planned)
    ) * ~planned
    if windows is None:
        ends, stated = _ends(time, event, owner, _of_each("end", end, owner, unit))
        spans = np.arange(ends.size), np.nan_to_num(_of_each("start", start, owner, unit)), ends
        refuse_first(
            time < spans[1][owner],
            "time",
            lambda row: (
                f"{time[row]:g} is before the start of its record, at {spans[1][owner[row]]:g}."
            ),
        )
        stated[owner[(count == 0) & (time == ends[owner])]] = True
    else:
        spans, stated = _windows(windows, labels, unit), np.ones(1, bool)
        _refuse_unwatched(time, (count > 0) | planned, owner, spans)
    earliest = time if since is None else columns.ages("since", since, rows, unit=unit)
    refuse_first(
        (time == 0) & (count > 0),
        "time",
        lambda _: "an event at age 0 has no likelihood. Give it a small age, or leave it out.",
    )
    if not (spans[2] > spans[1]).any():
        raise DataError(
            "No system was watched for any time; give the age at which each record ends."
        )
    held, first = np.flatnonzero((count > 0) | planned), np.unique(owner, return_index=True)[1]
    frame = _system_covariates(covariates, first[owner]).assign(**{SYSTEM: labels.take(owner)})
    frame, nothing = frame.iloc[np.r_[held, first[spans[0]]]], np.zeros(spans[0].size)
    if cost is not None:
        frame = frame.assign(**{COST: np.r_[_costs(cost, rows)[held], nothing]})
    if planned.any():
        frame = frame.assign(**{PREVENTIVE: np.r_[planned[held], nothing > 0]})
    table = EventTable.from_intervals(
        np.r_[earliest[held], spans[2]],
        np.r_[time[held], nothing + np.inf],
        count=np.r_[count[held], nothing + 1],
        entry=np.r_[earliest[held], spans[1]],
        covariates=frame,
        unit=unit,
    )
    return table, int((~stated).sum()) * (since is None)
