"""A table's columns as numbers or labels."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._arguments.durations import as_seconds, seconds_in
from bayeslife._errors import DataError, refuse_first
from bayeslife._reading import cells
from bayeslife._reading.names import UNIT_OF, parse_name
from bayeslife._reading.options import Options, Table
from bayeslife._reading.roles.finding import find_roles

DASH = "-"
_TIMED = ("time", "lower", "upper", "entry", "survivor_time", "cutoff", "truncation_time")


def _no_number(cell: Any, marked: bool) -> str:
    bare = str(cell).strip("*")
    if marked and cells.is_number(bare) and bare != str(cell):
        return f"{cell!r} is not a number; write {bare} for a failure, or {bare}+ for a survivor."
    return f"{cell!r} is not a number; write one, or remove the row."


class Columns:
    """A table with its roles found, whose columns can be read as numbers or labels."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.frame, self.options = table, table.frame, options
        self.roles = find_roles(table, options)
        self.columns = self.roles.chosen
        self.notes = list(table.notes)
        self.units: set[str] = set()

    @cached_property
    def _headed_units(self) -> dict[str, str]:
        """The unit in the name of each column of times."""
        units = {
            role: parse_name(name).unit
            for role, name in self.columns.items()
            if role in _TIMED and self.table.named and self.frame[name].dtype.kind != "m"
        }
        return {
            role: unit
            for role, unit in units.items()
            if unit and not unit.startswith("column ") and ":" not in unit
        }

    def factor(self, unit: str, headed: str | None = None) -> float:
        """Return the factor that turns values in a unit of their own into the table's unit."""
        wanted = self.options.unit or headed or unit
        self.units.add(wanted)
        own, target = seconds_in(unit), seconds_in(UNIT_OF.get(wanted.casefold(), wanted))
        if own and target:
            return own / target
        if UNIT_OF.get(wanted.casefold(), wanted) != unit and (own or target):
            raise DataError(
                f"The times are in {unit}, which cannot be turned into {wanted}. Use "
                f"{option('unit', unit)}, or convert them."
            )
        return 1.0

    @property
    def unit(self) -> str | None:
        """The table's unit, once its times are read."""
        if len(self.units) > 1 and not self.options.unit:
            raise DataError(
                f"The times are in different units ({', '.join(sorted(self.units))}); convert "
                f"them to one, or name it with {option('unit', min(self.units))}."
            )
        return self.options.unit or min(self.units, default=None)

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
        """Return a column's numbers, NaN for blanks, and any "<", ">" or dash of each row."""
        name = self.columns[role]
        column, headed = self.frame[name], self._headed_units.get(role)
        if column.dtype.kind == "m":
            if role not in _TIMED:
                raise DataError(f"Column {name!r} holds durations, which cannot count units.")
            return np.asarray(as_seconds(column)) / 86_400 * self.factor("days"), None
        # A unit that is only in a name is a label, unless another column's differs from it.
        scale = 1.0
        if headed and self.options.unit and len(set(self._headed_units.values())) > 1:
            scale = self.factor(headed)
        if column.dtype.kind in "fiu":
            self.units.update(filter(None, [headed]))
            values = column.to_numpy(float, na_value=np.nan)
            return values if scale == 1 else values * scale, None
        codes, found = cells.distinct(column)
        mark = self._mark(name, found)
        if mark == "," and "decimal commas" not in self.notes:
            self.notes.append("decimal commas")
        parsed = [self._cell(cell, role, mark, scale) for cell in found]
        refuse_first(
            np.array([value is None or sign not in allowed_marks for value, sign in parsed])[codes],
            role,
            lambda row: _no_number(found[codes[row]], "<" in allowed_marks),
        )
        numbers, marks = zip(*parsed, strict=True)
        return np.array(numbers, float)[codes], np.array(marks)[codes] if any(marks) else None

    def _cell(self, cell: Any, role: str, mark: str, scale: float) -> tuple[float | None, str]:
        """Return a cell's number in the table's unit, or None; and its mark of censoring."""
        headed, title = self._headed_units.get(role), parse_name(self.columns[role])
        of_minutes = headed == "minutes" or title.bracket.casefold() in ("mm:ss", "m:ss")
        if (
            role in _TIMED
            and (seconds := cells.clock_seconds(cell, of_minutes=of_minutes)) is not None
        ):
            own = "minutes" if of_minutes else "hours"
            return seconds / (60 if of_minutes else 3600) * self.factor(own, headed), ""
        bare, sign, suffix = cell, "", None
        if isinstance(cell, str):
            if cells.DASHES.fullmatch(cell) or (cell == "*" and role in ("lower", "upper")):
                return np.nan, DASH
            bare, sign, suffix = cells.split_number(cell)
        value = cells.to_float(bare or cell if isinstance(bare, str) else bare, mark)
        if value is None:
            return None, sign
        if suffix and bare:
            return value * self.factor(suffix), sign
        self.units.update(filter(None, [headed]))
        return value * scale, sign

    def plain_column(self, name: str) -> Any:
        """Return a covariate or a cause as numbers if every cell is one, else as tidied text."""
        column = self.frame[name]
        ordered_by_caller = (
            isinstance(column.dtype, pd.CategoricalDtype) and self.table.place == "index"
        )
        if column.dtype.kind != "O" or ordered_by_caller:
            return column.array
        if self.roles.contents[name] == "words" and cells.is_tidy_text(column):
            return column.array
        codes, found = cells.distinct(column)
        if self.table.place == "index" and not all(isinstance(c, str | int | float) for c in found):
            return column.array  # such as decimals or dates, which are asked for as they were given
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
        return pd.Series(texts).array.take(codes)
