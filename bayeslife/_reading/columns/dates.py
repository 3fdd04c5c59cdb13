"""Ages in days from the dates on which units started, failed and were last seen."""

from __future__ import annotations

import re
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._errors import DataError, refuse_first
from bayeslife._reading.cells import distinct, is_blank_or_dash, is_date, to_float
from bayeslife._reading.options import Options
from bayeslife._reading.status_words import State

_DAY_OR_MONTH = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d{2})\b(.*)")
_SPREADSHEET_DAYS_BEFORE_1970 = 25569
_EPOCH, _DAY = pd.Timestamp(0, unit="s", tz="UTC"), pd.Timedelta(days=1)


def _day_first(cells: list[Any]) -> bool:
    """Return whether the day comes before the month, which some date in the table must prove."""
    parts = [
        match
        for cell in cells
        if isinstance(cell, str) and (match := _DAY_OR_MONTH.fullmatch(cell))
    ]
    day_first, month_first = (next((m[0] for m in parts if int(m[i]) > 12), None) for i in (1, 3))
    if day_first and month_first:
        raise DataError(
            f"The dates {day_first!r} and {month_first!r} put day and month in different orders; "
            "write them all one way."
        )
    open_to_both = next((m[0] for m in parts if int(m[1]) != int(m[3])), None)
    if open_to_both and not (day_first or month_first):
        raise DataError(
            f"In the date {open_to_both!r}, the day could come first or the month. Say which with "
            f"{option('dayfirst', True)} or {option('dayfirst', False)}."
        )
    return not month_first


def _days(cell: Any, day_first: bool) -> float | None:
    """Return a cell as days since 1970: NaN for a blank, and None for what is no date."""
    if is_blank_or_dash(cell):
        return np.nan
    if not is_date(cell):
        serial = to_float(cell, ".")
        return (
            serial - _SPREADSHEET_DAYS_BEFORE_1970
            if serial is not None and 10_000 < serial < 80_000
            else None
        )
    if isinstance(cell, str) and (match := _DAY_OR_MONTH.fullmatch(cell)):
        day, month = (match[1], match[3]) if day_first else (match[3], match[1])
        year = int(match[4]) + (0 if len(match[4]) == 4 else 2000 if int(match[4]) < 69 else 1900)
        if int(month) > 12:
            return None
        cell = f"{year:04}-{month:0>2}-{day:0>2}{match[5]}"
    try:
        moment = pd.Timestamp(cell)
        return float(((moment if moment.tzinfo else moment.tz_localize("UTC")) - _EPOCH) / _DAY)
    except (ValueError, OverflowError, TypeError):
        return None


def _column_days(role: str, codes: Array, found: list[Any], day_first: bool) -> Array:
    parsed = [_days(cell, day_first) for cell in found]
    wrong = np.array([value is None for value in parsed])[codes]
    refuse_first(
        wrong, role, lambda row: f"{found[codes[row]]!r} is not a date; write it like 2024-03-31."
    )
    return np.array(parsed, float).take(codes)


def in_days(columns: dict[str, pd.Series], day_first: bool | None) -> dict[str, Array]:
    """Columns of dates as days since 1970, all with day and month in one order."""
    cells = {role: distinct(column) for role, column in columns.items()}
    if day_first is None:
        day_first = _day_first([cell for _, found in cells.values() for cell in found])
    return {role: _column_days(role, *own, day_first) for role, own in cells.items()}


def spans_in_days(start: pd.Series, ends: list[pd.Series], day_first: bool) -> Array:
    """Return days from one column of dates to the first date that each row has in some others."""
    first, *others = (
        np.array([_days(cell, day_first) for cell in found], float)[codes]
        for codes, found in map(distinct, (start, *ends))
    )
    return np.asarray(
        reduce(lambda end, other: np.where(np.isnan(end), other, end), others) - first
    )


def read_ages(
    columns: dict[str, pd.Series], states: Array | None, options: Options
) -> tuple[Array, Array]:
    """Return each row's age in days and its `State`, from the date columns by role."""
    cells = {role: distinct(column) for role, column in columns.items()}
    everything = [cell for _, found in cells.values() for cell in found]
    day_first = (
        _day_first([*everything, options.as_of]) if options.dayfirst is None else options.dayfirst
    )
    days = dict.fromkeys(("failure_date", "last_seen"), np.full(len(columns["start"]), np.nan))
    days |= {role: _column_days(role, *own, day_first) for role, own in cells.items()}
    start, failure, seen = days["start"], days["failure_date"], days["last_seen"]
    refuse_first(np.isnan(start), "start", lambda _: "the start date is missing; fill it in.")
    dated = ~np.isnan(failure)
    if states is None:
        states = np.where(dated, State.FAILURE, State.SURVIVOR)
    running = states == State.SURVIVOR
    refuse_first(
        dated & running,
        "failure_date",
        lambda _: "there is a failure date, but the status is that of a survivor; mend one.",
    )
    end = np.where(dated, failure, seen)
    refuse_first(
        np.isnan(end) & ~running,
        "status",
        lambda _: "it failed, but has no date of failure; fill it in.",
    )
    if options.as_of is not None:
        today = _days(options.as_of, day_first)
        if today is None or np.isnan(today):
            raise DataError(f"as_of is {options.as_of!r}; write a date like 2024-03-31.")
        refuse_first(
            np.floor(np.fmax(start, end)) > today,
            "start",
            lambda _: "it has a date after as_of; give the date on which the records end.",
        )
        end = np.where(np.isnan(end), np.maximum(today, start), end)
    refuse_first(
        np.isnan(end),
        "last_seen",
        lambda _: (
            "it has no failure date and no last-seen date. If it is still running, give the date "
            f"of the records with {option('as_of')}."
        ),
    )
    refuse_first(end < start, "start", lambda _: "it ends before it starts; mend the dates.")
    return end - start, states
