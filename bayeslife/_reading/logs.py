"""A log of repairs as plain columns: a row for each event, and for the end of each record."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._advice import option
from bayeslife._arguments import Array, choice
from bayeslife._arguments.durations import seconds_in
from bayeslife._errors import DataError, RowError, refuse_first
from bayeslife._reading import cells, log_periods, status_words
from bayeslife._reading.account import Account, Doubt
from bayeslife._reading.columns import dates
from bayeslife._reading.columns.values import Columns
from bayeslife._reading.log_roles import (
    END,
    EVENT,
    GAPS,
    ORDERS,
    PLANNED,
    START,
    TOTALS,
    LogOptions,
    LogRoles,
    meaning_of,
)
from bayeslife._reading.names import parse_name
from bayeslife._reading.options import Table, listed
from bayeslife._reading.roles.contents import first_numbers

_PERIODS = frozenset(["day", "week", "month", "quarter", "year", "period", "phase"])


def _follow_on(start: Array, time: Array, owner: Array) -> bool:
    """Return whether each row is a span that starts where the last one of its system stopped."""
    order = np.lexsort((time, start, owner))
    same = np.diff(owner[order]) == 0
    return bool(same.any() and (start[order][1:] == time[order][:-1])[same].all())


class Log(LogRoles):
    """A table read as a log of repairs. `columns` gives a history's keywords, not yet validated."""

    def __init__(self, table: Table, options: LogOptions) -> None:
        super().__init__(table, options)
        self._doubts = table.doubts_about(self._roles.values())
        if options.timing is not None:
            choice("timing", options.timing, ["exact", "interval", "cumulative"])
        if options.duplicates is not None:
            choice("value of duplicates", options.duplicates, ["drop", "keep"])
        self._dropped: list[str] = []
        self._plain = self._reader("time")
        self._unit = options.unit

    def _reader(self, role: str) -> Columns:
        """Return one column read as the times of a life table, for that reader's rules on units."""
        name = self._roles[role]
        others = [other for other in self._frame if other != name]
        return Columns(
            self._table, replace(self._options.of_the_file, time=name, covariates=others)
        )

    def _numbers(self, role: str) -> Array:
        """Return a role's column as numbers, and note its unit of time."""
        reader = self._reader(role)
        try:
            values = reader.numbers("time")[0]
        except RowError as error:
            error.field = role
            raise
        if role not in ("count", "cost"):
            if self._unit and reader.unit and reader.unit != self._unit:
                raise DataError(f"The times are in {self._unit} and in {reader.unit}; convert one.")
            self._unit = self._unit or reader.unit
        return values

    def _kinds(self) -> Array:
        """Return whether each row is an event, an end, a start or planned work."""
        if "event" not in self._roles:
            return np.full(len(self._frame), EVENT)
        name, options = self._roles["event"], self._options
        codes, keys, found = status_words.column_keys(self._frame[name])
        meanings: dict[str, int | None] = {word: meaning_of(word) for word in found}
        if (one := parse_name(name).true_is_failure) is not None or "repair" in name.casefold():
            truths = {word: status_words.truth_of(word) for word in found}
            if None not in truths.values():
                meanings = {w: EVENT if t == (one is not False) else END for w, t in truths.items()}
        for kind, given in (
            (EVENT, options.repaired),
            (END, options.ended),
            (PLANNED, options.preventive),
        ):
            meanings |= dict.fromkeys(map(status_words.key, listed(given)), kind)
        known = [meanings[word] for word in found]
        if known.count(None) == 1 and END in known and EVENT not in known:
            meanings[found[known.index(None)]] = EVENT  # the one word beside the ends
        elif set(known) == {PLANNED, END} and options.preventive is None:
            meanings = {word: END if kind == END else EVENT for word, kind in meanings.items()}
        if unknown := [word for word in found if meanings[word] is None]:
            raise DataError(
                f"Column {name!r} holds {', '.join(map(repr, unknown[:6]))}, which could mean an "
                f"event, planned work or the end of a record. Say which with {option('repaired')}, "
                f"{option('preventive')} and {option('ended')}, and remove any other row; or, if "
                f"every row is an event, use {option('covariates', name)}."
            )
        kinds = np.array([meanings.get(word, -1) for word in keys])[codes]
        refuse_first(kinds < 0, "event", lambda _: "it is empty; write repair or end.")
        return np.asarray(kinds)

    def _times(self) -> dict[str, Any]:
        """Return the time, and any start and end, as ages or as days of the calendar."""
        given = {role: getattr(self._options, role) for role in ("start", "end")}
        common = {role: v for role, v in given.items() if v is not None and role not in self._roles}
        roles: list[str] = [role for role in ("time", "start", "end") if role in self._roles]
        if not self._dated:
            roles = [role for role in roles if self._contents[self._roles[role]] != "dates"]
            self._roles = {r: n for r, n in self._roles.items() if r in roles or r not in given}
            if dated := [role for role, value in common.items() if not cells.is_number(value)]:
                raise DataError(f"The log is in ages, so {option(dated[0])} must be an age too.")
            ages = {role: cells.to_float(value, ".") for role, value in common.items()}
            return ages | {role: self._numbers(role) for role in roles}
        columns = {role: self._frame[self._roles[role]] for role in roles}
        columns |= {role: pd.Series([value]) for role, value in common.items()}
        return dates.in_days(columns, self._options.dayfirst)

    def columns(self) -> dict[str, Any]:
        """Return the keywords of `History`."""
        kinds, times, frame = self._kinds(), self._times(), self._frame
        system = (
            self._plain.plain_column(self._roles["system"]) if "system" in self._roles else None
        )
        owner = np.zeros(len(frame), int) if system is None else pd.Series(system).factorize()[0]
        refuse_first(owner < 0, "system", lambda _: "the system is missing; fill it in.")
        count = self._numbers("count") if "count" in self._roles else np.ones(len(frame))
        if "end" in times:  # a system without events then has a row with no time
            idle = np.isnan(times["time"]) & ((kinds == END) | ("event" not in self._roles))
            times["time"] = np.where(idle, times["end"], times["time"])
            kinds = np.where(idle, END, kinds)
        if "start" in self._roles and _follow_on(times["start"], times["time"], owner):
            times["start"] = pd.Series(times["start"]).groupby(owner).transform("min").to_numpy()
            count, kinds = np.where(kinds == END, 0, count), np.full(kinds.size, EVENT)
        marks = (np.bincount(owner, kinds == kind).max() for kind in (START, END))
        windowed = not self._dated and (kinds == START).any() and max(marks) > 1
        if (kinds == START).any() and not windowed:
            times.setdefault("start", np.where(kinds == START, times["time"], np.nan))
        if self._dated:
            times = self._ages(times, owner)
        elif self._gaps(times["time"], owner):
            times["time"] = pd.Series(times["time"]).groupby(owner).cumsum().to_numpy()
        found = {
            "system": system,
            "event": kinds != END,
            "count": np.where(kinds == EVENT, count, 0),
            "covariates": self._covariates(owner) or None,
            "unit": self._unit,
            **times,
        }
        if windowed:
            rows, *ages = log_periods.windows(owner, times["time"], kinds == START, kinds == END)
            found["windows"] = (None if system is None else np.asarray(system)[rows], *ages)
        if "cost" in self._roles:
            found["cost"] = self._costs()
        repeats = self._repeated_orders(owner, kinds, found)
        found["count"], found["preventive"] = (
            found["count"] * ~repeats,
            (kinds == PLANNED) & ~repeats,
        )
        if (timing := self._timing(count, times["time"], owner, kinds == EVENT)) != "exact":
            own = np.where(kinds == EVENT, count, np.nan)
            found |= log_periods.periods(
                system,
                times["time"],
                own,
                times.get("start", 0.0),
                cumulative=timing == "cumulative",
            )
            if (
                timing == "cumulative"
                and self._options.timing is None
                and found["count"].max() == 1 == found["count"][kinds == EVENT].min()
            ):
                del found["since"]  # it only numbers the events
        return found

    def _costs(self) -> Array:
        """Return the costs, which may carry a sign of currency."""
        name = self._roles["cost"]
        if (column := self._frame[name]).dtype.kind == "O":
            bare = column.map(lambda cell: cell.strip(" $€£¥") if isinstance(cell, str) else cell)
            self._table = replace(self._table, frame=self._frame.assign(**{name: bare}))
        return self._numbers("cost")

    def _repeated_orders(self, owner: Array, kinds: Array, found: dict[str, Any]) -> Array:
        """Return the rows to drop as duplicates. Unless told, doubt repeated work orders."""
        keys = {"owner": owner, "kind": kinds, "time": found["time"], "cost": found.get("cost", 0)}
        repeats = pd.DataFrame(keys).duplicated().to_numpy() & np.isin(kinds, (EVENT, PLANNED))
        told, ordered = self._options.duplicates, "cost" in found or self._dated
        if repeats.any() and told == "drop":
            self._dropped = [f"{repeats.sum():,} repeated work order{'s' * int(repeats.sum() > 1)}"]
        elif repeats.any() and told is None and ordered:
            text = (
                f"The work at {self._table.place_of(int(repeats.argmax()))} repeats an earlier "
                f"row, for the same system and time ({repeats.sum():,} in all), but each was "
                f"counted. For duplicates use {option('duplicates', 'drop')}; if the work was done "
                f"twice, {option('duplicates', 'keep')}."
            )
            self._doubts.append(Doubt((), text))
        return np.asarray(repeats & (told == "drop"))

    def _timing(self, count: Array, time: Array, owner: Array, events: Array) -> str:
        """Return when a row's events came; counts that could be ties or tallies raise a doubt."""
        stated = self._options.timing
        if stated in ("exact", "cumulative") or "count" not in self._roles:
            return stated or "exact"
        if "gaps" in self._roles and self._has_a_row_a_period(owner):
            return "interval"
        name, (count, time, owner) = self._roles["count"], (v[events] for v in (count, time, owner))
        steps, gaps = (pd.Series(v).groupby(owner).diff().dropna() for v in (count, time))
        title = parse_name(name)
        if title.of_running_totals or (TOTALS.fullmatch(title.phrase) and (steps >= 0).all()):
            return "cumulative"
        if stated:
            return stated
        regular = len(gaps) > 2 and gaps.max() < 1.2 * gaps.min()
        if len(steps) > 2 and (steps >= 0).all() and (steps > 0).mean() > 0.6:
            other = f"; if they are running totals, {option('timing', 'cumulative')}"
        elif (count > 1).sum() > max(1, count.size / 2) or (regular and (count != 1).any()):
            other = ""
        else:
            return "exact"
        timing = "interval" if (gaps != 0).all() else "exact"
        seen = (
            "the events of each period, since the row before"
            if timing == "interval"
            else "events that came together"
        )
        text = (
            f"Column {name!r} was read as {seen}, but the table does not say so, and the trend "
            f"depends on it. For counts of each period use {option('timing', 'interval')}{other}; "
            f"if the events came together at those times, {option('timing', 'exact')}."
        )
        if "time" in self._roles and not self._dated:
            text += f" If the times are the periods' own lengths, add {option('gaps', True)}."
        self._doubts.append(Doubt((), text))
        return timing

    def _is_running_total(self, name: str, owner: Array) -> bool:
        """True for a column of cumulative events, unless it only numbers the rows."""
        title = parse_name(name)
        if self._contents[name] != "numbers" or title.of_times or title.of_measurements:
            return False
        values = first_numbers(self._frame[name], len(self._frame))
        steps = values.groupby(owner).diff().dropna()
        rising = (values.dropna() % 1 == 0).all() and (steps >= 0).all() and (steps > 1).any()
        counted = title.of_running_totals or title.of_failures or title.has_count_word
        return bool(rising and not title.of_identity and (counted or self._frame.shape[1] == 2))

    def _ages(self, days: dict[str, Any], owner: Array) -> dict[str, Any]:
        """Return days of the calendar as ages since each system's start date."""
        if "start" not in days:
            raise DataError(
                "Dates give ages only from the day on which each system went into service. Give a "
                f"column of those, or one date for all, with {option('start')}."
            )
        start = pd.Series(np.broadcast_to(days.pop("start"), owner.shape)).groupby(owner)
        origin = start.transform("min").to_numpy()
        refuse_first(np.isnan(origin), "start", lambda _: "this system has no start date; add it.")
        refuse_first(
            start.transform("max").to_numpy() > origin,
            "start",
            lambda _: "this system has two start dates.",
        )
        refuse_first(days["time"] < origin, "time", lambda _: "it comes before the start date.")
        self._unit = self._unit or "days"
        if not (size := seconds_in(self._unit)):
            raise DataError(
                f"Dates cannot be turned into {self._unit}; use {option('unit', 'days')}."
            )
        return {role: (value - origin) * 86_400 / size for role, value in days.items()}

    def _has_a_row_a_period(self, owner: Array) -> bool:
        """Return whether the table counts events by period, in a column such as "Month"."""
        return "count" in self._roles and any(
            name not in self._roles.values()
            and parse_name(name).has(_PERIODS)
            and not pd.DataFrame({"system": owner, "period": column}).duplicated().any()
            for name, column in self._frame.items()
        )

    def _gaps(self, time: Array, owner: Array) -> bool:
        """Return whether each time runs from the event before."""
        name, stated = self._roles["time"], self._options.gaps
        steps = pd.Series(time).groupby(owner).diff()
        # Running totals of time would rise from each month to the next.
        own_lengths = stated is None and (steps <= 0).any() and self._has_a_row_a_period(owner)
        if stated or own_lengths or (stated is None and GAPS.search(parse_name(name).phrase)):
            self._roles = {"gaps" if r == "time" else r: n for r, n in self._roles.items()}
            return True
        if stated is None and min((steps < 0).sum(), (steps > 0).sum()) > 0.2 * steps.count():
            text = (
                f"The times in {name!r} are not in order, and were read as ages. If they are times "
                f"between events, use {option('gaps', True)}; if not, {option('gaps', False)}."
            )
            self._doubts.append(Doubt((), text))
        return False

    def _covariates(self, owner: Array) -> dict[str, Any]:
        """Return the other columns that describe a system; doubt any left out that could matter."""
        kept, self._unused = {}, []
        for name in (n for n in self._frame if n not in self._roles.values()):
            column = pd.Series(self._plain.plain_column(name))
            if self._contents[name] != "nothing" and column.groupby(owner).nunique().max() <= 1:
                kept[name] = column.groupby(owner).transform("first").array
                continue
            self._unused.append(name)
            if name in self._set_aside:
                continue
            if "count" not in self._roles and self._is_running_total(name, owner):
                text = (
                    f"Column {name!r} may hold cumulative counts of events, but it was left out, "
                    f"and each row read as one event. If it does, use {option('count', name)} with "
                    f"{option('timing', 'cumulative')}; if not, {option('covariates', name)}."
                )
                self._doubts.append(Doubt((name,), text))
            elif role := self._could_be(name, column):
                text = (
                    f"Column {name!r} was left out, but could be the {role}. If so, use "
                    f"{option(role, name)}; if not, {option('covariates', name)}."
                )
                self._doubts.append(Doubt((name,), text))
        return kept

    def _could_be(self, name: str, column: pd.Series) -> str | None:
        """Return the role that a column which was left out could have, if any."""
        title, levels = parse_name(name), column.nunique()
        if (
            not levels
            or ORDERS.search(title.phrase)
            or title.of_measurements
            or title.of_another_span
            or column.is_unique
        ):
            return None
        if "event" not in self._roles and levels == 2:
            return "event"
        small = column.dtype.kind in "iu" and column.between(0, 20).all() and column.mode()[0] <= 1
        if "count" not in self._roles and small:
            return "count"
        undecided = "system" not in self._roles or name in self._other_labels
        return "system" if undecided and title.role is None else None

    def placed(self, error: RowError) -> DataError:
        """Return a fault in a row, restated with its place in the source."""
        self._table.place_fault(error, self._roles.get(error.field))
        return error._restated()

    def account(self, covariates: list[str]) -> Account:
        unused = [f"column {name!r}" for name in self._unused]
        left_out = [*self._table.left_out, *self._dropped, *unused]
        return Account(dict(self._roles), {}, covariates, self._table.notes, left_out, self._doubts)
