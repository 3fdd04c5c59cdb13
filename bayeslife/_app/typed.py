"""Cells and lists as people type them, put into a form that the reader takes."""

from __future__ import annotations

import re
from typing import NamedTuple

from bayeslife._app.calls import Call
from bayeslife._app.form import GROUPED, Form, parsed, words_of
from bayeslife._errors import ArgumentError
from bayeslife._reading import cells

_MARKED = re.compile(r"\s*([\d.,]*\d(?:[eE][-+]?\d+)?) ?([+SsFf]?)\s*")
_SPARE = re.compile(r"|status|count|suspensions|column \d+", re.IGNORECASE)
_SUSPENDED = {"s", "+", "susp", "suspended", "suspension"}


class Typed(NamedTuple):
    text: str
    has_thousands: bool
    """Whether commas were taken to part thousands."""


def _with_marks(column: list[str]) -> list[str]:
    """Return a column with "1500 S" as "1500+", and "1500 F" as "1500"."""
    found = [_MARKED.fullmatch(cell) for cell in column]
    marks = {match[2] for match in found if match}
    if marks == {"s"} or (marks <= {"F", "f", ""} and not column[0].casefold().startswith("time")):
        return column  # these could be seconds, or degrees Fahrenheit
    return [
        match[1] + "+" * (match[2] in ("+", "S", "s")) if match else cell
        for cell, match in zip(column, found, strict=True)
    ]


def _without_thousands(columns: list[list[str]]) -> list[list[str]]:
    if cells.proven_mark(cell.strip() for column in columns for cell in column) == ",":
        return columns
    grouped = re.compile(rf"\s*[<>]?{GROUPED}\+?\s*")
    return [[c.replace(",", "") if grouped.fullmatch(c) else c for c in one] for one in columns]


def _filled_in(columns: list[list[str]]) -> list[list[str]]:
    """Return a sheet's columns without the spare ones, and with its unwritten defaults."""
    used = [any(cell.strip() for cell in row) for row in zip(*columns, strict=True)]
    named = {one[0].strip().casefold(): one for one in columns if any(map(str.strip, one[1:]))}
    status, time, count = (named.get(name) for name in ("status", "time", "count"))
    for row in (row for row in range(1, len(used)) if used[row]):
        if status and time and time[row].endswith("+") and not status[row].strip():
            time[row], status[row] = time[row][:-1], "S"
        if count and not count[row].strip():
            count[row] = "1"
    # Beside marks of failures, a blank could as well be a survivor; the reader then asks.
    if status and {cell.strip().casefold() for cell in status[1:]} <= {"", *_SUSPENDED}:
        status[1:] = [c.strip() or "F" * own for c, own in zip(status[1:], used[1:], strict=True)]
    if not any(used[1:]):
        return []
    return [
        one
        for one in columns
        if any(map(str.strip, one[1:])) or not _SPARE.fullmatch(one[0].strip())
    ]


def tidied(text: str, decimal: str, *, is_sheet: bool = False) -> Typed:
    """Return typed or pasted cells as the reader takes them, line for line."""
    lines = text.splitlines()
    alone = all(_MARKED.fullmatch(line) or not line.strip() for line in lines[1:]) and (
        "," not in lines[0] or bool(_MARKED.fullmatch(lines[0]))
    )
    alone &= all("," not in one or re.match(rf"\s*{GROUPED}(?![\d,])", one) for one in lines[1:])
    separator = "\t" if is_sheet or alone else next((one for one in "\t;," if one in text), "\t")
    marked = alone and all(re.search(r"\d [SsFf]", line) for line in lines[1:] if line.strip())
    is_spaced = marked and len(lines[0].split()) == 2 and not _MARKED.fullmatch(lines[0])
    if ('"' in text or is_spaced) and not is_sheet:
        return Typed(text, False)  # quoted cells, or two columns of text, which the reader knows
    rows = [line.split(separator) for line in lines]
    width = max(map(len, rows))
    columns = [_with_marks([[*row, *[""] * width][i] for row in rows]) for i in range(width)]
    plain = columns if decimal == "," or separator != "\t" else _without_thousands(columns)
    changed = plain != columns
    if is_sheet:
        rows = [list(row) for row in zip(*_filled_in(plain), strict=True)]
    else:
        rows = [[column[i] for column in plain[: len(row)]] for i, row in enumerate(rows)]
    return Typed("".join(separator.join(row) + "\n" for row in rows), changed)


def listed_lives(form: Form) -> Call | None:
    """Return the call that makes life data of the typed times, once there are some."""
    marked = re.sub(
        r"(?<=\d) ?[Ff]\b", "", re.sub(r"(?<=\d) ?[Ss]\b| \+(?!\d)", "+", form["failures"])
    )
    words = words_of(marked, "Failure times")
    failures = [parsed(word, "Failure times") for word in words if not word.endswith("+")]
    more = words_of(re.sub(r"(?<=\d) ?[Ss]\b", "", form["suspensions"]), "Suspension times")
    more = [word for word in words if word.endswith("+")] + more
    suspensions = [parsed(word.removesuffix("+"), "Suspension times") for word in more]
    n, end = form.number("units", "Units on test"), form.number("stopped", "Test stopped at")
    unit = form["unit"] or None
    if suspensions:
        if n not in (None, len(failures) + len(suspensions)) or end is not None:
            raise ArgumentError(
                "Give the suspensions' own times, or “Units on test” and “Test stopped at”, but "
                "not both."
            )
        failed = [True] * len(failures) + [False] * len(suspensions)
        return Call("bl.LifeData", failures + suspensions, failed, unit=unit)
    if not (failures or (n and end)):
        return None
    n = len(failures) if n is None else n
    if end is None:
        return Call("bl.LifeData.type_ii", failures, n=n, unit=unit)
    return Call("bl.LifeData.type_i", failures, n=n, end=end, unit=unit)
