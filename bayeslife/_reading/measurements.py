"""A table of readings of wear, long or wide, as plain columns."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._arguments.options import column
from bayeslife._errors import DataError, RowError
from bayeslife._reading import cells
from bayeslife._reading.account import Account, Doubt
from bayeslife._reading.columns.values import Columns
from bayeslife._reading.names import UNIT_OF, parse_name
from bayeslife._reading.options import FileOptions, Table, listed
from bayeslife._reading.roles.candidates import find_column
from bayeslife._reading.roles.contents import content, first_numbers, holds_whole

_TIME_HEADING = re.compile(r"(?i)\s*(?:([a-z]+)[ _=]*)?(\d+(?:[.,]\d+)?)[ _]*([a-z]+)?\s*")
_NUMBERED = re.compile(r"(?i)(.*?)[\s_#-]*(\d+|\b[a-z])")
_SAMPLE = 5000


@dataclass(frozen=True)
class ReadingOptions(FileOptions):
    """The keywords of `bayeslife.degradation.read`, which documents them."""

    subject: str | None = column("the units' names")
    time: str | None = column("ages")
    value: str | None = column("readings")


_MEASURED = re.compile(r"([-+]?[\d.,]*\d)(?: +|(?=%))([^\W\d]\S{0,7}|%)")


def _headed(table: Table) -> Table:
    """Return the table with a first row of a word and then numbers as its names."""
    head = [] if table.named or len(table.frame) < 2 else table.frame.iloc[0].tolist()
    if not head or cells.is_number(head[0]) or not all(map(cells.is_number, head[-2:])):
        return table
    names = [f"{v:g}" if isinstance(v, float) else str(cells.tidy(v)) or "name" for v in head]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(
            f"Two columns are headed {twice[0]!r}; keep one, or give each its own name."
        )
    return replace(table, frame=table.frame.iloc[1:].set_axis(names, axis=1), named=True)


def _without_units(table: Table) -> Table:
    """Return a table without a unit that follows every number of a column, as in "11.8 mm"."""
    frame = table.frame.copy(deep=False)
    for name, own in table.frame.items():
        if own.dtype.kind in "fiumMb" or not _MEASURED.fullmatch(str(own.iloc[0]).strip()):
            continue
        if own.nunique() <= 8:  # the levels of a stress, whose unit may be needed
            continue
        blank = own.map(cells.is_blank).astype(bool)
        parts = own[~blank].astype(str).str.strip().str.extract(f"^{_MEASURED.pattern}$")
        if parts[1].nunique(dropna=False) == 1 and not cells.split_number(str(own.iloc[0]))[2]:
            frame[name] = parts[0].reindex(own.index, fill_value="")
    return replace(table, frame=frame)


def _time_in(heading: str) -> tuple[float, str | None] | None:
    """Return the time and any unit of a heading such as "250", "250 h" or "week 4"."""
    if not (found := _TIME_HEADING.fullmatch(heading)):
        return None
    words = [word.casefold() for word in (found[1], found[3]) if word]
    if not all(word in UNIT_OF or word in ("t", "time", "at", "x") for word in words):
        return None
    return float(found[2].replace(",", ".")), next(filter(None, map(UNIT_OF.get, words)), None)


class Measurements:
    """A table read as readings. `columns` gives the keywords of `Readings`, not yet validated."""

    def __init__(self, table: Table, options: ReadingOptions) -> None:
        self._table = table = _without_units(_headed(table))
        self._frame, self._options, self._unit = table.frame, options, options.unit
        given = {role: getattr(options, role) for role in ("subject", "time", "value")}
        self.roles = {r: find_column(self._frame, n) for r, n in given.items() if n is not None}
        self._aside = [find_column(self._frame, name) for name in listed(options.covariates)]
        self._contents = {name: content(self._frame[name]) for name in self._frame}
        self._doubts: list[Doubt] = []
        self._notes, self._covariates = list(table.notes), list[str]()
        self._rows: Any = np.arange(len(self._frame))
        self._wide: list[str] = []
        self._within: list[str] = []
        self._find_roles()

    def _open(self, *contents: str) -> list[str]:
        taken = {*self.roles.values(), *self._aside, *self._wide}
        return [n for n in self._frame if n not in taken and self._contents[n] in contents]

    def _find_roles(self) -> None:
        """Find the columns of times, units and values, or the columns of a wide table."""
        numeric = self._open("numbers", "nothing")
        timed = [n for n in self._open("numbers") if parse_name(n).of_times or n.casefold() == "t"]
        timed = [name for name in timed if not _time_in(name)]
        headed = [name for name in numeric if _time_in(name)]
        if len(headed) > 1 and not (timed or {"time", "value"} & set(self.roles)):
            self._wide = headed
            labels = [n for n in self._open("words", "numbers") if self._frame[n].is_unique]
            labels.sort(key=lambda name: not parse_name(name).of_identity)
            if labels and (
                parse_name(labels[0]).of_identity or labels[0] == self._frame.columns[0]
            ):
                self.roles.setdefault("subject", labels[0])
            return
        if "time" not in self.roles:
            if len(timed) != 1:
                shown = timed or numeric
                raise DataError(
                    f"It is not clear which column holds the ages. Name it, as in "
                    f"{option('time', shown[0] if shown else ...)}."
                )
            self.roles["time"] = timed[0]
        self._find_units_and_values()

    def _find_units_and_values(self) -> None:
        """Find the columns of units and of values, once that of the times is known."""
        frame, time, rest = (
            self._frame,
            self._frame[self.roles["time"]],
            self._open("numbers", "nothing"),
        )
        stems = {found[1].casefold() if (found := _NUMBERED.fullmatch(n)) else n for n in rest}
        by_unit = time.is_unique and len(rest) > 1 and (len(stems) == 1 or len(rest) > 3)
        if (
            by_unit
            and not {"subject", "value"} & set(self.roles)
            and not any(parse_name(n).of_identity and not _NUMBERED.fullmatch(n) for n in rest)
        ):
            self._wide = rest
            return
        if "subject" not in self.roles:
            self._find_subject(time)
        if "value" in self.roles:
            return
        rest = [name for name in self._open("numbers") if not parse_name(name).of_identity]
        if "subject" in self.roles and not frame[self.roles["subject"]].is_unique:
            groups = [frame[name] for name in (*self._within, self.roles["subject"])]
            rest = [n for n in rest if frame[n].groupby(groups, observed=True).nunique().max() > 1]
        sizes = {name: frame[name].nunique() for name in rest}
        rest = sorted((name for name in rest if sizes[name] > 1), key=lambda name: -sizes[name])
        if not rest:
            raise DataError(f"No column holds readings that vary; name one with {option('value')}.")
        self.roles["value"] = rest[0]
        if rivals := [name for name in rest[1:] if 2 * sizes[name] > sizes[rest[0]]]:
            text = (
                f"Column {rest[0]!r} was read as the readings, but {rivals[0]!r} could hold them. "
                f"Name the right one: {option('value', rivals[0])} or {option('value', rest[0])}."
            )
            self._doubts.append(Doubt((), text))

    def _find_subject(self, time: pd.Series) -> None:
        """Take the column in which each label comes once at a time, or once at each stress."""
        frame = self._frame
        repeats = [
            n for n in self._open("words", "numbers") if 1 < frame[n].nunique() <= len(frame) / 2
        ]
        whole = [n for n in repeats if not (first_numbers(frame[n]).fillna(0) % 1).any()]
        named = [n for n in whole if parse_name(n).of_identity]
        plain = [n for n in whole if not parse_name(n).of_measurements and n not in named]
        once = [
            n
            for n in (*named, *plain)
            if not pd.concat([frame[n], time], axis=1).duplicated().any()
        ]
        # Whole-numbered readings are seldom alone at a time, and seldom equally often on record.
        once = [
            n
            for n in once
            if n in named or self._contents[n] == "words" or frame[n].value_counts().min() > 1
        ]
        # At uneven times a site or a batch comes once at a time too, but it holds whole units.
        once = [n for n in once if not any(holds_whole(frame[n], frame[m]) for m in once)]
        if once or named:
            self.roles["subject"] = subject = (once or named)[0]
            for other in [] if once else [name for name in repeats if name != subject]:
                if (
                    frame[other].nunique() < 12
                    and not pd.concat([frame[subject], frame[other], time], axis=1)
                    .duplicated()
                    .any()
                ):
                    self._within = [other]
                    self._notes.append(f"units are told apart by {subject!r} and {other!r}")
                    return
        elif time.is_unique and len(frame.columns) < 4:
            text = (
                "No column names the units, so each reading was taken to be of a unit of its own. "
                "If some are of one unit, add that column; to confirm, use "
                f"{option('time', time.name)}."
            )
            self._doubts += [Doubt((), text)] * (self._options.time is None)

    def _reader(self, name: str) -> Columns:
        others = [other for other in self._frame if other != name]
        return Columns(
            self._table, replace(self._options.of_the_file, time=name, covariates=others)
        )

    def _values(self, name: str) -> Array:
        """Return a column of readings; a unit in its name or cells is no unit of time."""
        if name in self._table.unreadable:
            raise DataError(self._table.unreadable[name])
        try:
            plain = replace(
                self._options.of_the_file,
                unit=None,
                time=name,
                covariates=[n for n in self._frame if n != name],
            )
            return Columns(self._table, plain).numbers("time", "-")[0]
        except RowError as error:
            self._table.place_fault(error, name)
            raise error._restated() from None

    def columns(self) -> dict[str, Any]:
        """Return the keywords of `Readings`, with a wide table made long."""
        reader = self._reader(self.roles.get("time") or self._wide[0])
        own = {
            name: pd.Series(reader.plain_column(name))
            for name in self._frame
            if name not in self._wide
        }
        subject: Any = own[self.roles["subject"]] if "subject" in self.roles else None
        for name in self._within:
            subject = own[name].astype(str) + "/" + subject.astype(str)
        if "time" in self.roles:
            time = reader.numbers("time")[0]
            self._unit = reader.unit
        value = np.concatenate([self._values(name) for name in self._wide or [self.roles["value"]]])
        self._rows = rows = np.tile(self._rows, len(self._wide) or 1)
        if self._wide and "time" in self.roles:
            names = [int(name) if name.isdigit() else name for name in self._wide]
            subject, time = np.repeat(np.array(names, object), len(self._frame)), time[rows]
        elif self._wide:
            times = [found for name in self._wide if (found := _time_in(name))]
            self._unit = self._unit or times[-1][1]
            subject = rows + 1 if subject is None else np.asarray(subject)[rows]
            time = np.repeat([at for at, _ in times], len(self._frame))
        kept = {
            n: v.iloc[rows].reset_index(drop=True)
            for n, v in own.items()
            if n not in self.roles.values() and self._contents[n] != "nothing"
        }
        if subject is not None:
            subject = np.asarray(subject)
            kept = {
                n: v
                for n, v in kept.items()
                if n in self._aside or v.groupby(subject).nunique(dropna=False).max() == 1
            }
        self._covariates = list(kept)
        return {
            "subject": subject,
            "time": time,
            "value": value,
            "covariates": kept or None,
            "unit": self._unit,
        }

    def placed(self, error: RowError) -> DataError:
        """Return a fault in a reading, restated with its place in the source."""
        error.row = int(self._rows[error.row])
        self._table.place_fault(error, self.roles.get(error.field))
        return error._restated()

    def account(self) -> Account:
        used = {*self.roles.values(), *self._covariates, *self._wide}
        left_out = [*self._table.left_out, *(f"column {n!r}" for n in self._frame if n not in used)]
        roles = dict(self.roles)
        if self._wide:
            roles["units" if "time" in roles else "times"] = f"{self._wide[0]} to {self._wide[-1]}"
        doubts = [*self._table.doubts_about(self.roles.values()), *self._doubts]
        return Account(roles, {}, self._covariates, self._notes, left_out, doubts)


def column_of_readings(table: Table) -> str | None:
    """Return a column that drifts with a time at which several units were read, if there is one."""
    table = replace(table, frame=table.frame.iloc[:_SAMPLE])
    titles = [parse_name(name) for name in table.frame if len(name) > 1]
    if any(one.hints_at_status or one.role in ("count", "lower", "cause") for one in titles):
        return None
    with suppress(DataError):
        found = Measurements(table, ReadingOptions())
        columns = found.columns()
        time, value = (pd.Series(columns[name]) for name in ("time", "value"))
        owner = np.zeros(len(time)) if columns["subject"] is None else columns["subject"]
        if len(time) < 6 or value.nunique() < max(len(time) / 10, 4):
            return None
        if columns["subject"] is None:
            drifts = abs(time.rank().corr(value.rank())) * np.sqrt(len(time)) > 3
            return found.roles["value"] if drifts and 4 * time.nunique() <= len(time) else None
        steps = (
            value[time.sort_values(kind="stable").index].groupby(pd.Series(owner)).diff().dropna()
        )
        one_way = len(steps) > 2 and abs(np.sign(steps).mean()) > 0.4
        return (
            found.roles.get("value", found._wide[-1] if found._wide else None) if one_way else None
        )
    return None
