"""From columns with roles to a `LifeData`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._arguments import Array, positive, whole
from bayeslife._data import editing
from bayeslife._data.columns import refuse_first
from bayeslife._data.life_data import LifeData
from bayeslife._data.reading import cells, dates
from bayeslife._data.reading.names import parse_name
from bayeslife._data.reading.options import Options, Table, option
from bayeslife._data.reading.roles import Roles
from bayeslife._data.reading.status import State, read_modes, read_status
from bayeslife._errors import DataError, RowError, warn

_DASH = "-"


@dataclass(frozen=True)
class Reading:
    """A table's data, and how they were read."""

    data: LifeData
    columns: dict[str, str]
    """The column of each role."""
    meanings: dict[str, str]
    """What each status value was taken for."""
    notes: list[str]


class _Assembly:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.frame, self.options = table, table.frame, options
        self.roles = Roles(table, options)
        self.columns = self.roles.chosen
        self.meanings: dict[str, str] = {}
        self.notes = list(table.notes)
        self.units: set[str] = set()

    @cached_property
    def _mark_elsewhere(self) -> str | None:
        numeric = [
            name
            for role, name in self.columns.items()
            if role in ("time", "lower", "upper", "entry")
        ]
        return cells.proven_mark(
            cells.tidy(cell)
            for name in [*numeric, *self.roles.open]
            for cell in self.frame[name].iloc[:500].tolist()
        )

    def _mark(self, name: str, found: list[Any]) -> str:
        return self.options.decimal or cells.decimal_mark(
            name, found, self._mark_elsewhere, self.table.delimiter
        )

    def numbers(self, role: str, allowed_marks: str = "") -> tuple[Array, Array | None]:
        """A column's numbers, NaN for blanks, and each row's "<", ">" or dash if any has one."""
        name = self.columns[role]
        column = self.frame[name]
        if column.dtype.kind == "m":
            self.units.add("days")
            return (column / pd.Timedelta(days=1)).to_numpy(float), None
        if (
            role != "count"
            and self.table.named
            and (unit := parse_name(name).unit)
            and not unit.startswith("column ")
        ):
            self.units.add(unit)
        if column.dtype.kind in "fiu":
            return column.to_numpy(float, na_value=np.nan), None
        codes, found = cells.distinct(column)
        mark = self._mark(name, found)
        if mark == "," and "decimal commas" not in self.notes:
            self.notes.append("decimal commas")
        values: list[float | None] = []
        marks = []
        for cell in found:
            bare, sign, suffix = cells.undress(cell) if isinstance(cell, str) else (cell, "", None)
            if isinstance(cell, str) and cells.DASHES.fullmatch(cell):
                bare, sign = "", _DASH
            elif bare == "" and cell != "":
                bare = cell
            self.units.update(filter(None, [suffix if bare is not cell else None]))
            values.append(cells.to_float(bare, mark) if sign in allowed_marks else None)
            marks.append(sign)
        refuse_first(
            np.array([value is None for value in values])[codes],
            role,
            lambda row: f"{found[codes[row]]!r} is not a number; write one, or remove the row.",
        )
        return np.array(values, float)[codes], np.array(marks)[codes] if any(marks) else None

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
                raise DataError(
                    f"The columns {name!r} and {other!r} could each be the status, and they differ. Name one, as in {option('status', name)}."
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
                f"No value in column {column.name!r} is known to mark a survivor, so every unit is read as a failure. If one does, use {option('survived')}; to confirm, use {option('cause', column.name)}."
            )
        self.meanings = dict.fromkeys(words, str(State.SURVIVOR))
        return np.where(running, State.SURVIVOR, State.FAILURE) if running.any() else None

    def from_bounds(self) -> tuple[Array, Array]:
        low, high = (
            self.numbers(role if role in self.columns else "time", _DASH)[0]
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
                f"every row is an interval, so the one code in {self.columns['status']!r} is not needed"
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
                f"the bounds {low[row]:g} and {high[row]:g} do not fit the status, {State(states[row])}; mend one."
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
                    f"There are start dates, but nothing says which units failed. Name a column with {option('failure_date')} or {option('status')}."
                )
            dated = {
                role: self.frame[name]
                for role, name in self.columns.items()
                if role in ("start", "failure_date", "last_seen")
            }
            time, states = dates.read_ages(dated, states, self.options)
            self.units.add("days")
        else:
            time, marks = self.numbers("time", "<>" + _DASH * (states is None))
        states = self.states_with_modes(states, told_otherwise=marks is not None)
        if marks is not None:
            time, marked = _unmark(time, marks)
            if states is not None:
                refuse_first(
                    (marked != State.FAILURE) & (marked != states),
                    "time",
                    lambda _: "the mark on the time does not fit the status; mend one.",
                )
            states = marked if states is None else states
        refuse_first(
            np.isnan(time), "time", lambda _: "the time is missing; fill it in, or remove the row."
        )
        refuse_first(
            (time < 0) | np.isinf(time),
            "time",
            lambda row: f"the time is {time[row]:g}; an age must be finite and at least 0.",
        )
        if states is None:
            self.roles.refuse_unused_status()
            self.notes.append("no status column, so each time is a failure")
            return time, time
        left, running = (states == int(state) for state in (State.LEFT_CENSORED, State.SURVIVOR))
        refuse_first(
            states == int(State.INTERVAL_CENSORED),
            "status",
            lambda _: (
                f"an interval needs two bounds; name their columns with {option('lower')} and {option('upper')}."
            ),
        )
        # The same as np.where(running, inf, time), at a third of the cost on shuffled rows.
        upper = time + np.array([0.0, np.inf]).take(running.view(np.int8))
        return np.where(left, 0.0, time) if left.any() else time, upper

    def plain_column(self, name: str) -> Any:
        """A covariate or cause: numbers if every cell is one, and otherwise tidied text."""
        column = self.frame[name]
        ordered_by_caller = (
            isinstance(column.dtype, pd.CategoricalDtype) and self.table.place == "index"
        )
        if column.dtype.kind != "O" or ordered_by_caller:
            return column.array
        codes, found = cells.distinct(column)
        # Leading zeros and long runs of digits are those of a code, which must keep them all.
        coded = any(
            isinstance(cell, str)
            and cell.isdigit()
            and (len(cell) > 15 or (cell[0] == "0" and len(cell) > 1))
            for cell in found
        )
        if not coded and all(cells.is_blank(cell) or cells.is_number(cell) for cell in found):
            try:
                mark = self._mark(name, found)
            except DataError as doubt:
                self.notes.append(f"kept as text. {doubt}")
            else:
                numbers = [cells.to_float(cell, mark) for cell in found]
                if None not in numbers:
                    values = np.array(numbers, float)[codes]
                    return (
                        values.astype(np.int64)
                        if (np.abs(values) < 1e15).all() and (values % 1 == 0).all()
                        else values
                    )
        texts = [
            None
            if cell == ""
            else f"{cell:.15g}"
            if isinstance(cell, float)
            else cell
            if isinstance(cell, bool)
            else str(cell)
            for cell in found
        ]
        return np.array(texts, object)[codes]

    def assemble(self) -> Reading:
        lower, upper = (
            self.from_bounds() if {"lower", "upper"} & set(self.columns) else self.from_times()
        )
        count = self.numbers("count")[0] if "count" in self.columns else None
        entry = self.numbers("entry")[0] if "entry" in self.columns else None
        if len(self.units) > 1 and not self.options.unit:
            raise DataError(
                f"The times are in different units ({', '.join(sorted(self.units))}); convert them to one, or name it with {option('unit')}."
            )
        cause = None
        if "cause" in self.columns:
            cause = np.where(
                upper == np.inf,
                np.array(None),
                np.asarray(self.plain_column(self.columns["cause"]), object),
            )
        others = {
            name: self.plain_column(name)
            for name in self.frame.columns
            if name in self.roles.open or name in self.roles.set_aside
        }
        unit = self.options.unit or min(self.units, default=None)
        data = LifeData.from_intervals(
            lower,
            upper,
            count=count,
            entry=entry,
            cause=cause,
            covariates=others or None,
            unit=unit,
        )
        if self.options.n is not None or self.options.end is not None:
            data = _with_unlisted_survivors(data, self.options.n, self.options.end)
        return Reading(data, self.columns, self.meanings, self.notes)


def _unmark(time: Array, marks: Array) -> tuple[Array, Array]:
    """Times and states from "<", ">", and dashes for the lives before and after those recorded."""
    states = np.select(
        [marks == ">", marks == "<"], [State.SURVIVOR, State.LEFT_CENSORED], State.FAILURE
    )
    dashes = marks == _DASH
    if dashes.any():
        recorded, rows = np.flatnonzero(~dashes), np.arange(time.size)
        ordered = recorded.size and (np.diff(time[recorded]) >= 0).all() and not states.any()
        before, after = (
            (rows < recorded[0], rows > recorded[-1]) if ordered else (rows < 0, rows < 0)
        )
        refuse_first(
            dashes & ~(before | after),
            "time",
            lambda _: (
                "a dash stands for an unrecorded life only before or after failure times in rising order; write the time."
            ),
        )
        time = time[rows.clip(recorded[0], recorded[-1])]
        states = np.select([before, after], [State.LEFT_CENSORED, State.SURVIVOR], State.FAILURE)
    return time, states


def _with_unlisted_survivors(data: LifeData, n: int | None, end: float | None) -> LifeData:
    if n is None:
        raise DataError(f"end= needs the number of units on test too; give {option('n')}.")
    missing = whole("n", n, 1) - data.n_units
    if missing < 0 or (missing and data.n_survivors):
        raise DataError(
            f"n is {n} but the table holds {data.n_units} units, {data.n_survivors} of them survivors. n= is for a list of the failures alone, and counts every unit on test."
        )
    last = float(data.upper[data.count > 0].max())
    stop = last if end is None else positive("end", end)
    if stop < last < np.inf:
        raise DataError(f"A failure at {last:g} is after end = {stop:g}.")
    return editing.join(data, LifeData([stop], [False], count=[missing])) if missing else data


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
