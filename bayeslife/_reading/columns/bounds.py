"""Each row's bounds on its life, from times, marks, bounds or dates and the status."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._errors import DataError, refuse_first, refuse_impossible_ages
from bayeslife._reading.account import Doubt
from bayeslife._reading.cells import bracketed, distinct, ranged, split_number, tidy, to_float
from bayeslife._reading.columns import dates
from bayeslife._reading.columns.marks import unmark
from bayeslife._reading.columns.values import DASH, Columns
from bayeslife._reading.names import parse_name
from bayeslife._reading.options import Options, Table
from bayeslife._reading.roles.finding import refuse_unused_status
from bayeslife._reading.status import read_modes, read_status, status_options
from bayeslife._reading.status_words import State, in_truths


def _open_ended(cell: Any) -> tuple[Any, Any]:
    """Return the bounds of a time among intervals, such as 300, 300+ or <100."""
    bare, mark, unit = split_number(cell) if isinstance(cell, str) else (cell, "", None)
    return (cell, cell) if unit or not mark else (bare, "inf") if mark == ">" else ("0", bare)


class Bounds(Columns):
    """The reading of each row's lower and upper bound, and of its status."""

    def __init__(self, table: Table, options: Options) -> None:
        super().__init__(table, options)
        self.meanings: dict[str, str] = {}
        self.doubts: list[Doubt] = []
        self.unsaid = False
        """Whether every row is a failure only because nothing says otherwise."""

    def _take_all_as_failures(self) -> None:
        """Take every row for a failure, unless an unused column looks like a status."""
        refuse_unused_status(self.roles)
        self.unsaid = self.options.n is None

    def states(self) -> Array | None:
        """Return each row's `State` from the status column, if there is one."""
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
        """Return the states, with any survivors that a failure-mode column marks."""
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
            text = (
                f"No value in column {column.name!r} is known to mark a survivor, so every unit "
                f"is read as a failure. If one does, use {option('survived')}; to confirm, use "
                f"{option('cause', column.name)}."
            )
            self.doubts.append(Doubt((), text))
        self.meanings = dict.fromkeys(words, str(State.SURVIVOR))
        return np.where(running, State.SURVIVOR, State.FAILURE) if running.any() else None

    def _no_failure_dates(self) -> DataError:
        roles, ended = self.roles, self.columns.get("last_seen")
        worded = [name for name in roles.open if parse_name(name).hints_at_status]
        status = status_options(self.frame[worded[0]]) if worded and ended else option("status")
        return DataError(
            f"There are start dates, but nothing says which units failed. Name a column, as in "
            f"{status}, or that of the failures' dates with {option('failure_date', ended or ...)}."
        )

    def from_times(self) -> tuple[Array, Array]:
        """Return the bounds from a column of times or from dates, and the status."""
        states, marks = self.states(), None
        if "start" in self.columns:
            if (
                states is None
                and "failure_date" not in self.columns
                and self.options.last_seen is None
            ):
                raise self._no_failure_dates()
            dated = {
                role: self.frame[name]
                for role, name in self.columns.items()
                if role in ("start", "failure_date", "last_seen")
            }
            time, states = dates.read_ages(dated, states, self.options)
            time = time * self.factor("days")
            self.unsaid = "status" not in self.columns and not np.any(states)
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
            self._take_all_as_failures()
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

    def from_bounds(self) -> tuple[Array, Array]:
        """Return the bounds from columns of lower and upper bounds, checked against any status."""
        low, high = self._in_one_cell or (
            self.numbers(role if role in self.columns else "time", DASH)[0]
            for role in ("lower", "upper")
        )
        # WeibullR writes -1 for a survivor's upper bound, and surpyval -inf for no lower one.
        low, high = np.where(low == -np.inf, np.nan, low), np.where(high == -1, np.nan, high)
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
        if states is not None and self._marks_timed_failures(states, low, high):
            self.meanings = {
                word: meaning if meaning == str(State.FAILURE) else "censored within its bounds"
                for word, meaning in self.meanings.items()
            }
            return np.where(open_low, 0.0, low), np.where(open_high, np.inf, high)
        states = self.states_with_modes(states, told_otherwise=True)
        if states is None:
            if not open_high.any() and not plain_intervals:
                self._take_all_as_failures()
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

    def _marks_timed_failures(self, states: Array, low: Array, high: Array) -> bool:
        """Return whether the status is true just where the bounds are equal, as in lifelines."""
        return (
            {"lower", "upper"} <= set(self.columns)
            and in_truths(self.frame[self.columns["status"]])
            and np.array_equal(states == State.FAILURE, low == high)
            and bool(((states == State.SURVIVOR) & (high < np.inf) & ~(low >= high)).any())
        )

    @cached_property
    def _in_one_cell(self) -> tuple[Array, Array] | None:
        """Both bounds, if a column of times holds some cells such as [100, 200] or 1-2."""
        column = self.frame[self.columns["time"]] if "time" in self.columns else None
        if column is None or column.dtype.kind != "O":
            return None
        codes, found = distinct(column)
        spans = [bracketed(cell) or ranged(cell) for cell in found]
        if not any(spans):
            return None
        pairs = [span or _open_ended(cell) for span, cell in zip(spans, found, strict=True)]
        ends = [[to_float(tidy(end), ".") for end in pair] for pair in pairs]
        refuse_first(
            np.array([None in pair for pair in ends])[codes],
            "time",
            lambda row: f"{found[codes[row]]!r} is neither a number nor an interval; mend it.",
        )
        self.units.update(filter(None, [self._headed_units.get("time")]))
        steps = np.array(sorted(filter(None, map(ranged, found)), key=lambda r: float(r[0])), float)
        if len(steps) > 1 and (steps[1:, 0] == steps[:-1, 1] + 1).all():
            raise DataError(
                f"The ranges in column {column.name!r} leave gaps, as from {steps[0, 1]:g} to "
                f"{steps[1, 0]:g}. Write each from where the one before it ends."
            )
        low, high = np.array(ends, float)[codes].T
        return low, high

    def of_rows(self) -> tuple[Array, Array]:
        bounded = {"lower", "upper"} & set(self.columns) or self._in_one_cell
        return self.from_bounds() if bounded else self.from_times()
