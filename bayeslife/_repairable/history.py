"""The events of one system or of many, and the ages between which each was watched."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._arguments.frames import as_pandas, is_frame
from bayeslife._data import columns
from bayeslife._data.describing import plural
from bayeslife._data.views import TableView
from bayeslife._errors import DataError, RowError
from bayeslife._reading.account import Doubt
from bayeslife._repairable.events import COST, PREVENTIVE, SYSTEM, EventTable
from bayeslife._repairable.logbook import event_table

if TYPE_CHECKING:
    import pandas as pd


class History(TableView[EventTable]):
    """The repairs of one system or of many.

    Parameters
    ----------
    system : array_like or None
        Each row's system; None for a single one.
    time : array_like
        The system's total age, not the time since its last repair.
    event : array_like of bool, optional
        False ends that system's record. One with no such row ends at its last event.
    count : array_like of int, optional
        How many events each row stands for.
    start, end : float or array_like, optional
        The ages at which watching began and ended, for all systems or for each row's.
    covariates : DataFrame or dict, optional
        Further columns, each constant within a system, for `formula=` and `group=`.
    unit : str, optional
        The unit of time, for labels.
    cost : array_like, optional
        Of each row's work.
    preventive : array_like of bool, optional
        True for planned work, which is no failure.
    windows : DataFrame or tuple, optional
        In place of `start` and `end`, for systems that were watched at some ages and not at others:
        the columns system, start and end, with a row for each span.
    since : array_like, optional
        For counts by period: the age at which each row's period began.
    """

    def __init__(
        self,
        system: Any,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        count: ArrayLike | None = None,
        start: ArrayLike | None = None,
        end: ArrayLike | None = None,
        covariates: Any = None,
        unit: str | None = None,
        cost: ArrayLike | None = None,
        preventive: ArrayLike | None = None,
        windows: Any = None,
        since: ArrayLike | None = None,
    ) -> None:
        given = {"count": count, "start": start, "end": end, "covariates": covariates, "cost": cost}
        self._table, self._unended = event_table(
            system,
            time,
            event,
            **given,
            unit=unit,
            preventive=preventive,
            windows=windows,
            since=since,
        )

    @classmethod
    def from_counts(
        cls,
        period_ends: ArrayLike,
        counts: ArrayLike,
        *,
        system: Any = None,
        start: float = 0.0,
        cumulative: bool = False,
        unit: str | None = None,
    ) -> History:
        """Events counted by period, as in a reliability growth test.

        Parameters
        ----------
        period_ends, counts : array_like
            The rising ages at which the periods end, and the events in each.
        system : array_like, optional
            Each row's system, if there are several.
        start : float, default 0
            The age at which the first period began.
        cumulative : bool, default False
            Whether the counts are running totals.
        unit : str, optional
            The unit of time, for labels.
        """
        from bayeslife._reading.log_periods import periods

        time = columns.ages("period_ends", period_ends, unit=unit)
        found = periods(
            system, time, columns.numbers("counts", counts, time.size), start, cumulative=cumulative
        )
        return cls(system, time, **found, start=start, unit=unit)

    @classmethod
    def from_frame(cls, frame: Any, **options: Any) -> History:
        """Read a `frame` by the rules, and with the `options`, of `bayeslife.repairable.read`."""
        from bayeslife._reading.files.stored_tables import frame_table

        if not is_frame(frame):
            raise DataError(
                f"Give a History or a DataFrame, not a {type(frame).__name__}. For a file use "
                "repairable.read, and for one system's ages History(None, ages)."
            )
        return _from_log(
            frame_table(as_pandas(frame), "index"), _options(options)
        )._warn_of_doubts()

    @property
    def _is_end(self) -> Array:
        return self._table.is_end

    @cached_property
    def _is_event(self) -> Array:
        return np.asarray(self._table.failed & (self._table.count > 0))

    @property
    def _owner(self) -> Array:
        """Each event's system, by its place among the ends."""
        return np.asarray(self._table.owner[self._is_event])

    @property
    def _events(self) -> tuple[Array, Array]:
        """The events' ages, or the ends of their periods, and their counts."""
        return self._table.upper[self._is_event], self._table.count[self._is_event]

    @property
    def _windows(self) -> tuple[Array, Array]:
        """The start and the end of each span of watching."""
        return self._table._watched()

    @property
    def _window_owner(self) -> Array:
        return np.asarray(self._table.owner[self._table.running])

    @property
    def _records(self) -> tuple[Array, Array]:
        """Each system's first start and last end."""
        first = np.unique(self._window_owner, return_index=True)[1]
        return self._windows[0][first], self._table.lower[self._is_end]

    @property
    def _counts(self) -> Array:
        """Each system's events."""
        return np.bincount(self._owner, self._events[1], self.n_systems).astype(int)

    @property
    def systems(self) -> pd.DataFrame:
        """A row a system: its start, end, events and covariates."""
        assert self._table._covariates is not None
        table = self._table._covariates[self._is_end].set_index(SYSTEM)
        table = table.drop(columns=[name for name in (COST, PREVENTIVE) if name in table])
        table = table.rename(columns={n: f"{n}_covariate" for n in ("start", "end", "events")})
        own = dict(zip(("start", "end"), self._records, strict=True), events=self._counts)
        return table.assign(**own)[[*own, *table]]

    @property
    def n_systems(self) -> int:
        """The number of systems."""
        return int(self._is_end.sum())

    @property
    def n_events(self) -> int:
        """The number of events."""
        return self._table.n_failures

    def __str__(self) -> str:
        (start, end), table = self._records, self._table
        planned, spans = table.column(PREVENTIVE), self._window_owner.size
        at_event = np.unique(self._owner[self._events[0] == end[self._owner]]).size
        ages = f"{end.min():g} to " * bool(np.ptp(end)) + f"{end.max():g}"
        parts = [f"{plural(self.n_systems, 'system')}, {plural(self.n_events, 'event')}"]
        parts += [f"watched to age {ages}"]
        parts += [f"in {spans:,} windows"] * (spans > end.size)
        parts += ["counted by period"] * table.by_period
        parts += (
            [] if planned is None else [f"preventive work {plural(int(planned.sum()), 'time')}"]
        )
        parts += ["with costs"] * (table.column(COST) is not None)
        parts += [f"{plural(at_event, 'record')} ending at an event"] * (
            bool(at_event) and not table.by_period
        )
        parts += [f"{np.count_nonzero(start):,} started late"] * bool(start.any())
        return "; ".join(parts + [f"time in {self.unit}"] * bool(self.unit))

    def __repr__(self) -> str:
        return f"<History: {self}>"


def _options(given: dict[str, Any]) -> Any:
    from bayeslife._reading.log_roles import LogOptions

    return LogOptions.of(given)


def _from_log(table: Any, options: Any) -> History:
    """Return the history in a parsed table, with a doubt if records have no stated end."""
    from bayeslife._reading.logs import Log

    log = Log(table, options)
    try:
        history = History(**(found := log.columns()))
    except RowError as error:
        raise log.placed(error) from None
    account = log.account(list(found["covariates"] or ()))
    if history._unended and history.n_systems > 1:
        text = (
            f"No end is given for {plural(history._unended, 'record')}, so each stops at its last "
            "event. If those systems ran on without one, the rate of events is overstated. Give "
            f"each a row that ends it, or use {option('end')}; and list systems with no event too."
        )
        account = replace(account, doubts=[*account.doubts, Doubt((), text)])
    history._table._noting(account=account)
    return history


def as_history(given: Any) -> History:
    return given if isinstance(given, History) else History.from_frame(given)


def read(path: Any, **options: Any) -> History:
    """Read a log of repairs: a row for each event, and for the end of each system's record.

    Parameters
    ----------
    path : str, path or open file
        Any kind of file that `bayeslife.read` takes.
    system, time, event, count, cost : str, optional
        The column for each role. The times are ages or dates.
    start, end : str, float or date, optional
        A column, or one value for all systems. With dates, `start` is when a system was new;
        with ages, it is the age at which its record begins.
    repaired, ended, preventive : value or list of values, optional
        What the event column holds for an event, the end of a record, and planned work. Several
        starts and ends of one system are the windows in which it was watched.
    gaps : bool, optional
        Whether the times run from the event before, in the order of the rows.
    timing : {"exact", "interval", "cumulative"}, optional
        Whether a row's events all came at its time, or since the row before, or since the start.
    duplicates : {"drop", "keep"}, optional
        What to do with work orders that repeat another.
    covariates : str or list of str, optional
        Columns that have no role and raise no doubt.
    dayfirst, unit, decimal, delimiter, encoding, sheet
        As for `bayeslife.read`.

    Returns
    -------
    History

    Raises
    ------
    DataError
        With the file, line, column and value at fault.
    """
    from bayeslife._reading.reader import source_name, table_of

    if is_frame(path):
        return History.from_frame(path, **options)
    name, given = source_name(path), _options(options)
    try:
        history = _from_log(table_of(path, given.of_the_file), given)
    except DataError as error:
        raise error._restated(f"{name}: ") from None
    history._table._noting(source=os.path.basename(name))
    return history._warn_of_doubts()
