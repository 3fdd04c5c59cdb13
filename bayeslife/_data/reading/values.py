"""A table's columns as numbers or labels."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._arguments import Array
from bayeslife._data.columns import refuse_first
from bayeslife._data.reading import cells
from bayeslife._data.reading.names import parse_name
from bayeslife._data.reading.options import Options, Table
from bayeslife._data.reading.roles import Roles
from bayeslife._errors import DataError

DASH = "-"


class Columns:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.frame, self.options = table, table.frame, options
        self.roles = Roles(table, options)
        self.columns = self.roles.chosen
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
            role not in ("count", "survivor_count")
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
                bare, sign = "", DASH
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
