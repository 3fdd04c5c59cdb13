"""Which column of a log of repairs serves as what, and what its words mean."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayeslife._advice import action, option
from bayeslife._arguments.options import column, declared
from bayeslife._errors import DataError
from bayeslife._reading import cells, status_words
from bayeslife._reading.names import parse_name
from bayeslife._reading.options import FileOptions, Table, listed
from bayeslife._reading.roles.candidates import find_column
from bayeslife._reading.roles.contents import content, first_numbers, holds_whole

POINTER = (
    "This looks like a log of repairs, with several rows for each system. Use "
    f"{action('read repairs')}."
)
EVENT, END, START, PLANNED = range(4)
_COSTS = re.compile(
    r"\b(costs?|price|expense|spend|amount|usd|eur|gbp|dollars|euros|kosten|biaya)\b"
)
ORDERS = re.compile(r"\b(order|ticket|wo|job|notification|invoice|request)\b")
_WORDS = {
    PLANNED: r"pm|(prevent\w+|scheduled|planned|routine|periodic|overhaul|inspection|service)"
    r"( \w+)?",
    EVENT: r"(re(pair|place|currence)|breakdown|corrective|unscheduled|unplanned|fault|outage|"
    r"removal|claim|trip|reparatur)\w*( maintenance)?|[rf]|cm",
    END: r"(end|ende|fin)(ed)?( of \w+)?|retire\w*|current( age)?|last (seen|observed)|e",
    START: r"(start|begin|install|commission|enter|entry)\w*( of \w+)?",
}
GAPS = re.compile(r"between|inter ?(arrival|failure)|\b(gaps?|tbf)\b|since (last|previous)")
_COUNTED = re.compile(r"(n |no |num |number )?(of )?(events|repairs|failures|replacements)")
TOTALS = re.compile(
    rf"(cum\w*|accumulated|total|running total) {_COUNTED.pattern}"
    rf"|{_COUNTED.pattern} (so far|to date)"
)
_NAMED = {
    "event": r"(event|record|action)( type| code)?|(work|order|job|maintenance|wo) type"
    r"|status|type|state|indicator|repair(ed)?|f e",
    "start": r"(start|begin|entry|install|commission|in service|first)\w*( \w+)?|(age|date) (at )?"
    r"(start|entry|install|commission)\w*",
    "end": r"(end|last|final|current|as of)\b.*|(age|date|time) (at )?end|observed (to|until)",
}


@dataclass(frozen=True)
class LogOptions(FileOptions):
    """The keywords of `bayeslife.repairable.read`, which documents them."""

    system: str | None = column("the systems' names")
    time: str | None = column("ages or dates")
    event: str | None = column("words or codes for events and ends")
    count: str | None = column("events a row")
    cost: str | None = column("costs")
    start: Any = column("ages or dates at which records start; or one for all")
    end: Any = column("ages or dates at which records end; or one for all")
    repaired: Any = declared("A word for an event.", list[str], label="repair")
    ended: Any = declared("A word for a record's end.", list[str], label="end of record")
    preventive: Any = declared("A word for planned work.", list[str], label="preventive work")
    duplicates: str | None = declared(
        "drop or keep repeated work orders.", label="Repeated work orders"
    )
    gaps: bool | None = declared(
        "The times run between events.",
        bool,
        flag="--gaps/--no-gaps",
        label="Times run between repairs",
    )
    timing: str | None = declared(
        "When a row's events came: exact, interval (since the row before) or cumulative.",
        label="A row's events came",
    )


def meaning_of(word: str) -> int | None:
    """Return what a word marks: an event, an end, a start or planned work; None if unknown."""
    for kind, pattern in _WORDS.items():
        if re.fullmatch(pattern, word):
            return kind
    state = status_words.state_of(word)
    return {status_words.State.FAILURE: EVENT, status_words.State.SURVIVOR: END, None: None}.get(
        state
    )


def _words(column: pd.Series) -> list[str]:
    return [] if column.dtype.kind in "fiumM" else status_words.column_keys(column.iloc[:5000])[2]


def _serial_dates(column: pd.Series) -> bool:
    """Return whether a column under a date's name holds a spreadsheet's numbers for days."""
    title = parse_name(str(column.name))
    if (
        title.of_times
        or not ("date" in title.words or title.date_role)
        or content(column) != "numbers"
    ):
        return False
    return bool(first_numbers(column).dropna().between(30_000, 60_000).all())


def is_a_log(table: Table) -> bool:
    """Return whether some column speaks of repairs or of ends, and systems have several rows."""
    frame = table.frame.iloc[:5000]
    repeated = [name for name in frame if not frame[name].is_unique]
    for name in frame:
        words = _words(frame[name])
        spoken = any(re.match(r"repair|replace|corrective", word) for word in words)
        if (
            spoken
            and None not in map(meaning_of, words)
            and any(parse_name(n).of_identity for n in repeated)
        ):
            return True
        if 1 < len(words) < 6 and any(re.fullmatch(_WORDS[END], word) for word in words):
            others = [other for other in frame if other != name]
            if _ends_once(frame, name, others) or (
                len(others) == 1 and _is_end(frame[name]).sum() == 1 < len(frame) - 2
            ):
                return True
    return False


def _is_end(column: pd.Series, kind: int = END) -> pd.Series:
    codes, keys, _ = status_words.column_keys(column)
    return pd.Series([meaning_of(word) == kind for word in keys]).take(codes).set_axis(column.index)


def _ends_once(frame: pd.DataFrame, event: str, names: list[str]) -> list[str]:
    """Return the columns in which each value repeats and has one end, or an end for each start."""
    ends, starts = _is_end(frame[event]), _is_end(frame[event], START)
    found = []
    for name in names if ends.sum() > 1 else ():
        closed, opened = (one.groupby(frame[name], observed=True).sum() for one in (ends, starts))
        in_turn = (closed == opened).all() and opened.any()
        if 1 < len(closed) < len(frame) and (
            in_turn or (closed.max() == 1 and closed.mean() > 0.7)
        ):
            found.append(name)
    return sorted(found, key=lambda name: not parse_name(name).of_identity)[:1]


class LogRoles:
    """The role of each column of a log."""

    def __init__(self, table: Table, options: LogOptions) -> None:
        self._table, self._frame, self._options = table, table.frame, options
        self._contents = {name: content(self._frame[name]) for name in self._frame}
        self._contents |= {
            name: "dates" for name in self._frame if _serial_dates(self._frame[name])
        }
        self._set_aside = [find_column(self._frame, name) for name in listed(options.covariates)]
        self._roles: dict[str, str] = {}
        self._other_labels: list[str] = []
        """Columns that could name the systems too, where only its place chose one."""
        self._find_roles()
        for name in self._roles.values():
            if name in table.unreadable:
                raise DataError(table.unreadable[name])
        self._dated = self._contents[self._roles["time"]] == "dates"
        for name in self._roles.values() if not self._dated else ():
            self._contents[name] = content(self._frame[name])  # such as a start at 40,000 miles

    def _open(self, *contents: str) -> list[str]:
        """Return the columns that have no role yet, and hold one of these kinds of content."""
        taken = {*self._roles.values(), *self._set_aside}
        return [n for n in self._frame if n not in taken and self._contents[n] in contents]

    def _take(self, role: str, *choices: list[str]) -> None:
        """Give a role to the one column of the first choice that has any; refuse several."""
        found = next(filter(None, choices), [])
        if role in self._roles or not found:
            return
        if len(found) > 1:
            raise DataError(
                f"The columns {', '.join(map(repr, found))} could each be the {role}. Name one, as "
                f"in {option(role, found[0])}."
            )
        self._roles[role] = found[0]

    def _find_roles(self) -> None:
        """Find each role's column: those that were named, then by their names and contents."""
        frame, anything = self._frame, tuple(set(self._contents.values()) - {"nothing"})
        for role in ("system", "time", "event", "count", "cost", "start", "end"):
            given = getattr(self._options, role)
            one_for_all = role in ("start", "end") and cells.is_value(given)
            if given is not None and not one_for_all:
                self._roles[role] = find_column(frame, given)

        def named(role: str, *contents: str) -> list[str]:
            found = self._open(*contents)
            return [n for n in found if re.fullmatch(_NAMED[role], parse_name(n).phrase)]

        for role in ("start", "end"):
            if getattr(self._options, role) is None:
                self._take(role, named(role, "numbers", "dates"))
        worded = [
            n for n in self._open(*anything) if _words(frame[n]) and not parse_name(n).of_identity
        ]
        known = [n for n in worded if None not in map(meaning_of, _words(frame[n]))]
        flags = [n for n in self._open(*anything) if parse_name(n).true_is_failure is not None]
        flags = [
            n
            for n in flags
            if parse_name(n).role in ("status", "perhaps status") and self._contents[n] != "dates"
        ]
        ending = [
            n
            for n in worded
            if len(_words(frame[n])) < 6 and END in map(meaning_of, _words(frame[n]))
        ]
        self._take("event", known, flags, ending, named("event", *anything))
        self._take(
            "cost",
            [
                n
                for n in self._open("numbers", "words")
                if _COSTS.search(f"{parse_name(n).phrase} {parse_name(n).bracket.casefold()}")
            ][:1],
        )
        if "event" in self._roles and _words(frame[self._roles["event"]]):
            others = [n for n in self._open("words", "numbers") if not parse_name(n).of_times]
            self._take("system", _ends_once(frame, self._roles["event"], others))
        numbers = self._open("numbers")
        self._take(
            "count",
            [n for n in numbers if _COUNTED.fullmatch(parse_name(n).phrase)],
            [n for n in numbers if parse_name(n).role in ("count", "perhaps count")],
            [n for n in numbers if TOTALS.fullmatch(parse_name(n).phrase)],
        )
        ids = [n for n in self._open(*anything) if parse_name(n).of_identity or n == "i"]
        ids = [n for n in ids if not ORDERS.search(parse_name(n).phrase)]
        repeated = [n for n in ids if not frame[n].is_unique]
        labels = [
            n for n in self._open("words") if not frame[n].is_unique and n == frame.columns[0]
        ]
        labels = [n for n in labels if not ORDERS.search(parse_name(n).phrase)]
        spare = [n for n in self._open("words") if 1 < frame[n].nunique() <= len(frame) / 2]
        if not (repeated or labels) and "cost" in self._roles:  # a work order's one other label
            labels = spare * (len(spare) == 1)
        if labels and not repeated and "system" not in self._roles:
            # A first column such as a site may only group the systems.
            labels = [n for n in spare if holds_whole(frame[labels[0]], frame[n])][:1] or labels
            self._other_labels = [n for n in spare if n not in labels]
        self._take("system", repeated, labels, ids if "event" in self._roles else [])
        numbers = [
            n
            for n in self._open("numbers")
            if not (parse_name(n).of_identity or ORDERS.search(parse_name(n).phrase))
        ]
        timed = [n for n in numbers if parse_name(n).of_times and not parse_name(n).of_another_span]
        gaps = [n for n in numbers if GAPS.search(parse_name(n).phrase)]
        ages = [n for n in timed if n not in gaps]
        self._take("time", ages, gaps, self._open("dates"), numbers)
        if "time" not in self._roles:
            raise DataError(
                f"No column holds the events' ages or dates; name it with {option('time')}."
            )
