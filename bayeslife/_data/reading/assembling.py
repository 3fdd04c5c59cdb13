"""From columns with roles to a `LifeData`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.columns import refuse_first, refuse_impossible_ages
from bayeslife._data.life_data import LifeData
from bayeslife._data.reading import dates
from bayeslife._data.reading.lists import unmark, with_unlisted_survivors
from bayeslife._data.reading.names import parse_name
from bayeslife._data.reading.options import Options, Table, option
from bayeslife._data.reading.status import State, read_modes, read_status
from bayeslife._data.reading.survivors import SideBySide, refuse_survivors_left_out
from bayeslife._data.reading.values import DASH, Columns
from bayeslife._errors import DataError, RowError, warn


@dataclass(frozen=True)
class Reading:
    """A table's data, and how they were read."""

    data: LifeData
    columns: dict[str, str]
    """The column of each role."""
    meanings: dict[str, str]
    """What each status value was taken for."""
    notes: list[str]


class _Assembly(Columns):
    def __init__(self, table: Table, options: Options) -> None:
        super().__init__(table, options)
        self.meanings: dict[str, str] = {}

    def states(self) -> Array | None:
        if "status" not in self.columns:
            return None
        name = self.columns["status"]
        states, meanings = read_status(self.frame[name], self.options, self.table.named)
        for other in self.roles.other_statuses:
            try:
                same = np.array_equal(
                    states, read_status(self.frame[other], self.options, self.table.named)[0]
                )
            except DataError:
                same = False
            if not same:
                tallies = "".join(
                    f" If {column!r} counts survivors, use {option('survivor_count', column)}."
                    for column in (name, other)
                    if parse_name(column).of_survivors
                )
                raise DataError(
                    f"The columns {name!r} and {other!r} could each be the status, and they "
                    f"differ. Name one, as in {option('status', name)}.{tallies}"
                )
        self.meanings = {word: str(state) for word, state in meanings.items()}
        return states

    def states_with_modes(self, states: Array | None, *, told_otherwise: bool) -> Array | None:
        """The states once a failure-mode column has had its say."""
        if "cause" not in self.columns:
            return states
        column, alone = self.frame[self.columns["cause"]], states is None and not told_otherwise
        running, words = read_modes(column, self.options, alone=alone)
        if states is not None:
            refuse_first(
                running & (states != State.SURVIVOR),
                "cause",
                lambda row: (
                    f"the mode is {column.iloc[row]!r}, but the row is a failure; mend one."
                ),
            )
            return states
        if alone and not words and self.options.cause is None and self.options.n is None:
            warn(
                f"No value in column {column.name!r} is known to mark a survivor, so every unit "
                f"is read as a failure. If one does, use {option('survived')}; to confirm, use "
                f"{option('cause', column.name)}."
            )
        self.meanings = dict.fromkeys(words, str(State.SURVIVOR))
        return np.where(running, State.SURVIVOR, State.FAILURE) if running.any() else None

    def from_bounds(self) -> tuple[Array, Array]:
        low, high = (
            self.numbers(role if role in self.columns else "time", DASH)[0]
            for role in ("lower", "upper")
        )
        refuse_first(
            np.isnan(low) & np.isnan(high),
            "lower",
            lambda _: "both bounds are missing; fill one in, or remove the row.",
        )
        open_low, open_high = np.isnan(low), np.isnan(high) | (high == np.inf)
        plain_intervals = ((low < high) & ~open_high).all()
        try:
            states = self.states()
        except DataError:
            if not (plain_intervals and self.frame[self.columns["status"]].nunique() == 1):
                raise
            self.notes.append(
                f"every row is an interval, so the one code in {self.columns['status']!r} is not "
                "needed"
            )
            return low, high
        states = self.states_with_modes(states, told_otherwise=True)
        if states is None:
            if not open_high.any() and not plain_intervals:
                self.roles.refuse_unused_status()
            return np.where(open_low, 0.0, low), np.where(open_high, np.inf, high)
        running, left = states == State.SURVIVOR, states == State.LEFT_CENSORED
        if "status" not in self.columns:
            running = running | open_high
        if "upper" not in self.columns:  # the time ends every row, and the bound matters to some
            low = np.where(running | (open_low & (states == State.FAILURE)), high, low)
        spread = (low < high) & ~open_high
        wrong = (running & spread) | (left & spread & (low > 0)) | (~running & (high == np.inf))
        wrong |= (states == State.INTERVAL_CENSORED) & ((low == high) | open_high)
        refuse_first(
            wrong | (low > high),
            "lower",
            lambda row: (
                f"the bounds {low[row]:g} and {high[row]:g} do not fit the status, "
                f"{State(states[row])}; mend one."
            ),
        )
        last = np.where(open_high, low, high)
        return np.where(running, last, np.where(left | open_low, 0.0, low)), np.where(
            running, np.inf, last
        )

    def from_times(self) -> tuple[Array, Array]:
        states, marks = self.states(), None
        if "start" in self.columns:
            if (
                states is None
                and "failure_date" not in self.columns
                and self.options.last_seen is None
            ):
                raise DataError(
                    "There are start dates, but nothing says which units failed. Name a column "
                    f"with {option('failure_date')} or {option('status')}."
                )
            dated = {
                role: self.frame[name]
                for role, name in self.columns.items()
                if role in ("start", "failure_date", "last_seen")
            }
            time, states = dates.read_ages(dated, states, self.options)
            self.units.add("days")
        else:
            time, marks = self.numbers("time", "<>" + DASH * (states is None))
        states = self.states_with_modes(states, told_otherwise=marks is not None)
        if marks is not None:
            time, marked = unmark(time, marks)
            if states is not None:
                refuse_first(
                    (marked != State.FAILURE) & (marked != states),
                    "time",
                    lambda _: "the mark on the time does not fit the status; mend one.",
                )
            states = marked if states is None else states
        refuse_first(
            np.isnan(time),
            "time",
            lambda _: (
                "the time is missing; fill it in, for a survivor with its age when last seen."
            ),
        )
        refuse_impossible_ages(time, "time", "the time")
        if states is None:
            self.roles.refuse_unused_status()
            self.notes.append("no status column, so each time is a failure")
            return time, time
        left, running = (states == int(state) for state in (State.LEFT_CENSORED, State.SURVIVOR))
        refuse_first(
            states == int(State.INTERVAL_CENSORED),
            "status",
            lambda _: (
                f"an interval needs two bounds; name their columns with {option('lower')} and "
                f"{option('upper')}."
            ),
        )
        # The same as np.where(running, inf, time), at a third of the cost on shuffled rows.
        upper = time + np.array([0.0, np.inf]).take(running.view(np.int8))
        return np.where(left, 0.0, time) if left.any() else time, upper

    def from_two_sides(self) -> LifeData:
        sides = SideBySide(self)
        if (states := self.states()) is not None:
            sides.check_against(states)
        self.states_with_modes(sides.states, told_otherwise=True)
        upper = np.where(sides.running, np.inf, sides.time)
        try:
            return self.life_data(sides.time, upper, sides.count, sides.rows)
        except RowError as error:
            raise RowError(*sides.source_of(error.row, error.field), error.problem) from None

    def life_data(self, lower: Array, upper: Array, count: Array | None, rows: Any) -> LifeData:
        """These lives, with what the other columns say in their `rows`."""
        entry = self.numbers("entry")[0][rows] if "entry" in self.columns else None
        if len(self.units) > 1 and not self.options.unit:
            raise DataError(
                f"The times are in different units ({', '.join(sorted(self.units))}); convert "
                f"them to one, or name it with {option('unit')}."
            )
        cause = None
        if "cause" in self.columns:
            cause = np.where(
                upper == np.inf,
                np.array(None),
                np.asarray(self.plain_column(self.columns["cause"]), object)[rows],
            )
        kept = {*self.roles.open, *self.roles.set_aside}
        others = {
            name: self.plain_column(name)[rows] for name in self.frame.columns if name in kept
        }
        unit = self.options.unit or min(self.units, default=None)
        return LifeData.from_intervals(
            lower,
            upper,
            count=count,
            entry=entry,
            cause=cause,
            covariates=others or None,
            unit=unit,
        )

    def assemble(self) -> Reading:
        refuse_survivors_left_out(self.roles)
        if self.roles.survivors_apart:
            data = self.from_two_sides()
        else:
            bounded = {"lower", "upper"} & set(self.columns)
            lower, upper = self.from_bounds() if bounded else self.from_times()
            count = self.numbers("count")[0] if "count" in self.columns else None
            data = self.life_data(lower, upper, count, slice(None))
        if self.options.n is not None or self.options.end is not None:
            data = with_unlisted_survivors(data, self.options.n, self.options.end)
        return Reading(data, self.columns, self.meanings, self.notes)


def assemble(table: Table, options: Options) -> Reading:
    """The table's data; a fault in a row is reported with its place and column."""
    assembly = _Assembly(table, options)
    try:
        return assembly.assemble()
    except RowError as error:
        name = assembly.columns.get(error.field) or assembly.columns.get("time")
        label = table.frame.index[error.row]
        place = (
            f"row {error.row + 1} (index {label})"
            if table.place == "index"
            else f"{table.place} {label}"
        )
        error.place = place + (f", column {name!r}" if name else "")
        raise
