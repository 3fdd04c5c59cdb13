"""What a caller can say about a table, and the table itself before its columns have roles."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from bayeslife._arguments import choice
from bayeslife._arguments.options import column, declared, table_of
from bayeslife._errors import ArgumentError, RowError, unknown_name
from bayeslife._reading.account import Doubt

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FileOptions:
    """The options of every reader: how the file is written, and what is no part of the data."""

    covariates: Any = declared("A column that has no role.", list[str], label="covariate")
    dayfirst: bool | None = declared(
        "The order of day and month.", bool, flag="--dayfirst/--monthfirst", label="Day first"
    )
    unit: str | None = declared(
        "The unit of time, for labels and for dates and durations.", label="Unit of time"
    )
    decimal: str | None = declared("The decimal mark.", label="Decimal mark")
    delimiter: str | None = declared("The character between cells.")
    encoding: str | None = declared("The text encoding.")
    sheet: str | None = declared("The workbook's sheet.", label="Sheet")

    @classmethod
    def of(cls, given: Mapping[str, Any], **private: Any) -> Self:
        """Return the options that a caller's keywords give, after checking them."""
        for name in set(given) - set(table_of(cls)):
            raise unknown_name("reading option", name, table_of(cls))
        options = cls(**given, **private)
        if options.decimal is not None:
            choice("decimal mark", options.decimal, ".,")
        if (mark := options.delimiter) is not None and (
            len(mark) != 1 or not mark.isascii() or mark in '"\n\r'
        ):
            raise ArgumentError(
                "delimiter must be one character; ' ' stands for any run of spaces."
            )
        return options

    @property
    def of_the_file(self) -> Options:
        """The options that say how the file is written, for opening it."""
        shared = ("unit", "decimal", "delimiter", "encoding", "sheet")
        return Options(**{name: getattr(self, name) for name in shared})


def _status(meaning: str, label: str) -> Any:
    return declared(f"A status that means {meaning}.", list[str], label=label)


@dataclass(frozen=True)
class Options(FileOptions):
    """The keywords of `bayeslife.read`, which documents them."""

    time: str | None = column("times")
    status: str | None = column("words or codes for failures and survivors")
    lower: str | None = column("lower bounds")
    upper: str | None = column("upper bounds")
    count: str | None = column("units a row")
    entry: str | None = column("ages at entry")
    cause: str | None = column("failure modes")
    subject: str | None = column("subjects, each with several start-stop rows")
    weight: str | None = column("sampling weights")
    survivor_time: str | None = column("survivors' times, beside the failures'")
    survivor_count: str | None = column("survivors a row; the count is then the failures'")
    start: str | None = column("start dates")
    failure_date: str | None = column("failure dates")
    last_seen: str | None = column("last-seen dates")
    cutoff: Any = column("ages by which a unit had to fail to be on record; or one such age")
    failed: Any = _status("a failure", "failure")
    survived: Any = _status("a survivor", "survivor")
    left: Any = _status("left-censored", "left-censored")
    interval: Any = _status("interval-censored", "interval-censored")
    n: int | None = declared(
        "Units on test, for a list of failures alone.",
        int,
        label="Units, if only failures are listed",
    )
    end: float | None = declared("When that test stopped.", float, label="That test's end")
    as_of: Any = declared("The date of the records.", label="Records end on")
    timing: str | None = declared(
        "Of a warranty chart's returns: interval (the default) or exact.", label="A return lies"
    )
    missing: str | None = declared(
        "drop leaves out the rows that lack a covariate.", label="Missing values"
    )
    modelled: tuple[str, ...] = ()
    """Names in the model's formula and groups. Those that are columns have no other role."""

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
        named = {role: getattr(self, role) for role in column_roles(type(self))}
        named |= {} if self.common_cutoff is None else {"cutoff": None}
        return {role: name for role, name in named.items() if name is not None}

    @property
    def named_columns(self) -> list[str]:
        return list(map(str, self.columns.values()))


@dataclass
class Table:
    """A table's cells under their column names.

    The frame's index is each row's place in the source.
    """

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

    def place_fault(self, error: RowError, column: str | None) -> None:
        """Add to an error the line or row, and the column, at which it lies in the source."""
        error.place_at(self.place_of(error.row), self.frame.index[error.row], column)

    def place_of(self, row: int) -> str:
        """Return a row's place in the source, in words."""
        label = self.frame.index[row]
        return (
            f"row {row + 1} (index {label})" if self.place == "index" else f"{self.place} {label}"
        )

    def doubts_about(self, columns: Iterable[str]) -> list[Doubt]:
        return [Doubt((), self.doubts[name]) for name in columns if name in self.doubts]


def column_roles(options: type[FileOptions]) -> list[str]:
    """Return the roles that a reader's columns can have."""
    return [name for name, option in table_of(options).items() if option.column]


def listed(values: Any) -> list[Any]:
    """Return one value or several as a list, and None as an empty one."""
    if values is None:
        return []
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    return list(values) if several and getattr(values, "ndim", None) != 0 else [values]
