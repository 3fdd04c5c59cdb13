"""What a caller can say about a table, and the table itself before its columns have roles."""

from __future__ import annotations

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from bayeslife._arguments import choice
from bayeslife._errors import ArgumentError, unknown_name
from bayeslife._reading.account import Doubt

if TYPE_CHECKING:
    import pandas as pd

COLUMN_ROLES = ["time", "status", "lower", "upper", "count", "entry", "cause", "survivor_time"]
COLUMN_ROLES += ["survivor_count", "start", "failure_date", "last_seen", "cutoff"]


@dataclass(frozen=True)
class Options:
    """The keywords of `bayeslife.read`, which documents them."""

    time: str | None = None
    status: str | None = None
    lower: str | None = None
    upper: str | None = None
    count: str | None = None
    entry: str | None = None
    cause: str | None = None
    survivor_time: str | None = None
    survivor_count: str | None = None
    start: str | None = None
    failure_date: str | None = None
    last_seen: str | None = None
    cutoff: Any = None
    """A column, or one age for all rows."""
    covariates: Any = None
    failed: Any = None
    survived: Any = None
    left: Any = None
    interval: Any = None
    n: int | None = None
    end: float | None = None
    as_of: Any = None
    dayfirst: bool | None = None
    unit: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    timing: str | None = None
    modelled: tuple[str, ...] = ()
    """Names in the model's formula and groups. Those that are columns have no other role."""

    @classmethod
    def of(cls, given: dict[str, Any], modelled: Iterable[str] = ()) -> Options:
        known = [option.name for option in fields(cls) if option.name != "modelled"]
        for name in given:
            if name not in known:
                raise unknown_name("reading option", name, known)
        options = cls(**given, modelled=tuple(modelled))
        if options.decimal is not None:
            choice("decimal mark", options.decimal, ".,")
        if options.delimiter is not None and (
            len(options.delimiter) != 1
            or not options.delimiter.isascii()
            or options.delimiter in '"\n\r'
        ):
            raise ArgumentError(
                "delimiter must be one character; ' ' stands for any run of spaces."
            )
        return options

    @property
    def codes(self) -> dict[str, list[Any]]:
        """The status values that the caller explained, by option."""
        names = ("failed", "survived", "left", "interval")
        return {name: values for name in names if (values := listed(getattr(self, name)))}

    @property
    def common_cutoff(self) -> float | None:
        try:
            return float(self.cutoff)
        except (TypeError, ValueError):
            return None

    @property
    def columns(self) -> dict[str, Any]:
        """The columns that the caller named, by role."""
        roles = COLUMN_ROLES[: None if self.common_cutoff is None else -1]
        return {role: name for role in roles if (name := getattr(self, role)) is not None}

    @property
    def named_columns(self) -> list[str]:
        return list(map(str, self.columns.values()))


@dataclass
class Table:
    """Cells under their names. The frame's index holds each row's place in its source."""

    frame: pd.DataFrame
    place: str
    """What the index counts: "line" or "row"."""
    named: bool = True
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """The text of the titles, comments and notes that were left out."""
    origins: dict[int, str] = field(default_factory=dict)
    """The name of each of the source's columns, by its place there."""
    unreadable: dict[str, str] = field(default_factory=dict)
    """By column: why its first faulty cell, which is now blank, has no value."""
    merged: dict[str, tuple[str, bool]] = field(default_factory=dict)
    """By column: a merged range whose value was repeated, and whether it spans columns."""
    doubts: dict[str, str] = field(default_factory=dict)
    """By column: what the file's format leaves open, should that column be given a role."""

    def doubts_about(self, columns: Iterable[str]) -> list[Doubt]:
        return [Doubt((), self.doubts[name]) for name in columns if name in self.doubts]


def listed(values: Any) -> list[Any]:
    """One value or several, as a list."""
    if values is None:
        return []
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    return list(values) if several and getattr(values, "ndim", None) != 0 else [values]


def option(name: str, value: object = ...) -> str:
    """An option as it is written in Python and on the command line."""
    flag = "--" + name.replace("_", "-")
    if value is ...:
        return f"{name}= ({flag})"

    def typed(one: object) -> str:
        text = str(one)
        if text.replace("-", "").isalnum():
            return text
        return shlex.quote(text) if set(text) & set('"$`\\!') else f'"{text}"'

    return f"{name}={value!r} ({' '.join(f'{flag} {typed(one)}' for one in listed(value))})"
