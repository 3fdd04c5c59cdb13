"""Tables that keep the survivors in columns of their own, beside the failures."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._errors import DataError, refuse_first, refuse_impossible_ages
from bayeslife._reading.columns.values import DASH, Columns
from bayeslife._reading.names import parse_name
from bayeslife._reading.roles.candidates import Roles
from bayeslife._reading.roles.contents import first_numbers
from bayeslife._reading.status_words import State, column_keys, looks_like_status


@dataclass(frozen=True)
class _Side:
    """The failures of each row, or its survivors."""

    time: Array
    count: Array
    time_role: str
    count_role: str


def _side(table: Columns, time_role: str, count_role: str) -> _Side:
    """Return the times and the counts of the failures, or of the survivors."""
    time = table.numbers(time_role, DASH)[0]
    refuse_impossible_ages(time, time_role, "the time")
    timed = ~np.isnan(time)
    if count_role not in table.columns:
        return _Side(time, timed.astype(float), time_role, count_role)
    count = table.numbers(count_role, DASH)[0]
    if "survivor_time" in table.columns:  # a time of its own is of at least one unit
        refuse_first(
            timed & np.isnan(count), count_role, lambda _: "the count is missing; fill it in."
        )
        if "survivor_count" not in table.columns:
            count = np.where(timed, count, 0)  # the row's one count is the other side's
    count = np.where(np.isnan(count), 0, count)
    refuse_first(
        ~timed & (count != 0),
        time_role,
        lambda _: "the time is missing beside a count; fill it in.",
    )
    return _Side(time, count, time_role, count_role)


def _has_survivors(roles: Roles) -> bool:
    """Return whether a column can identify censored units; a tally of failures cannot."""
    status = roles.chosen.get("status")
    if status is None:
        return roles.survivors_apart or bool({"upper", "start"} & set(roles.chosen))
    return not roles.holds_numbers(status) or looks_like_status(roles.frame[status])


def refuse_survivors_left_out(roles: Roles) -> None:
    """Refuse a column that may tell of survivors whom the rows do not hold."""
    options, status = roles.options, roles.chosen.get("status")
    guessed = [status] if status and options.status is None and not options.codes else []
    spare = [*roles.open, *guessed, *roles.other_statuses]
    for name in sorted(spare, key=lambda name: not parse_name(name).of_survivors):
        title = parse_name(name)
        if not roles.holds_numbers(name):
            continue
        batches = title.of_units_examined and first_numbers(roles.frame[name]).max() > 1
        if batches and not (options.n or options.status or _has_survivors(roles)):
            raise DataError(
                f"Column {name!r} may count units that were examined at each age, of which only "
                "some had failed. If so, give each age two rows, in columns of status and count: "
                "'left' for those found failed, and 'survived' for the rest. If they are the same "
                f"units at every age, use {option('n')}; otherwise {option('covariates', name)}."
            )
        if title.of_units_at_risk and not (status or roles.survivors_apart or options.n):
            raise DataError(
                f"Column {name!r} may count units that have no row, and without a status every "
                f"row is a failure. Give the number on test with {option('n')}, or add the "
                f"survivors' rows; if all failed, use {option('covariates', name)}."
            )
        if not title.of_survivors:
            continue
        if title.of_times:
            doubtful = not status  # beside a status, it is when watching would have ended
        elif name == status and not roles.survivors_apart:
            # Beside bounds, any one number may be the code for an interval.
            doubtful = "lower" not in roles.chosen and not looks_like_status(roles.frame[name])
        else:
            doubtful = not status or not set(column_keys(roles.frame[name])[2]) <= {"0", "1"}
        if doubtful:
            raise DataError(
                f"Column {name!r} may hold survivors that have no row of their own. Use "
                f"{option('survivor_count', name)} if it counts those that leave at each row's "
                f"time, or {option('survivor_time', name)} if each value is the time of one more "
                f"unit; otherwise {option('status', name)} or {option('covariates', name)}."
            )


class SideBySide:
    """Each row's failures and then its survivors, as rows of one list.

    `rows` holds the table's row of each, and `running` whether it is a survivor.
    """

    def __init__(self, table: Columns) -> None:
        columns = table.columns
        if "time" not in columns or {"lower", "upper"} & set(columns):
            raise DataError(
                "Survivors in a column of their own need one column of failure times beside "
                f"them; name it with {option('time')}. With bounds or dates, give the survivors "
                "rows of their own."
            )
        one_count = "count" in columns and "survivor_count" not in columns
        self._sides = failures, survivors = (
            _side(table, "time", "count"),
            _side(
                table,
                "survivor_time" if "survivor_time" in columns else "time",
                "count" if one_count else "survivor_count",
            ),
        )
        refuse_first(
            np.isnan(failures.time) & np.isnan(survivors.time),
            "time",
            lambda _: "the time is missing; fill it in, or remove the row.",
        )
        self._failed, self._survived = failures.count != 0, survivors.count != 0
        refuse_first(
            self._failed & self._survived & one_count,
            "count",
            lambda _: (
                "the count could be the failures' or the survivors'. Give the survivors' in a "
                f"column of its own, with {option('survivor_count')}."
            ),
        )
        kept = np.column_stack([self._failed, self._survived])
        empty = ~kept.any(axis=1)  # kept with its count of 0, as in any other table
        kept[empty, np.isnan(failures.time[empty]).astype(int)] = True
        self.rows, side = np.nonzero(kept)
        self.running = side == 1
        self.time = np.column_stack([failures.time, survivors.time])[kept]
        self.count = np.column_stack([failures.count, survivors.count])[kept]

    @property
    def states(self) -> Array:
        """Return a state for each of the table's rows: a failure if the row has any."""
        return np.where(self._failed, State.FAILURE, State.SURVIVOR)

    def check_against(self, states: Array) -> None:
        """Refuse a status column that says otherwise."""
        refuse_first(
            (self._failed & (states != State.FAILURE))
            | (self._survived & (states != State.SURVIVOR)),
            "status",
            lambda _: "the status does not fit the row's failures and survivors; mend one.",
        )

    def source_of(self, row: int, field: str) -> tuple[int, str]:
        """Return the table's row and role behind a field of the list."""
        side = self._sides[int(self.running[row])]
        roles = {"time": side.time_role, "lower": side.time_role, "count": side.count_role}
        return int(self.rows[row]), roles.get(field, field)
