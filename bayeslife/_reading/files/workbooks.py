"""The data sheet of an xlsx, xls or ods workbook, as a table."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from bayeslife._advice import option
from bayeslife._errors import DataError, unknown_name
from bayeslife._reading.cells import is_value, tidy
from bayeslife._reading.files.footer import TAIL_ROWS, footer_start
from bayeslife._reading.files.header import HEAD_ROWS, MAX_COLUMNS, Layout, find_layout, tabulate
from bayeslife._reading.files.sheet_marks import Cell, address, column_number, sheet_marks
from bayeslife._reading.options import Options, Table

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_CELLS = 50_000_000
ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_NOT_EMPTY = rb"[^>]*(?<!/)>(?!\s*</)"  # what follows the address of a cell that holds something
_FAULT = "#N/A"  # stands for a faulty cell: it has no value, but its row is not empty


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, _OLD_EXCEL))


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, DataError):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise DataError(
            f"It is damaged, locked with a password, or no workbook ({error}). Save it again as "
            "xlsx or CSV."
        ) from None


def _refuse_oversized(content: bytes) -> None:
    """Refuse a workbook too large to hold; one far cell makes a sheet a huge rectangle."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise DataError(
                f"It unpacks to {unpacked / 1e6:,.0f} MB; the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Save the data as CSV."
            )
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                sheet = archive.read(name)
                far = set(re.findall(rb'\br="([A-Z]{2,})\d+"' + _NOT_EMPTY, sheet))
                columns = max((column_number(letters.decode()) for letters in far), default=26)
                low = re.findall(rb'\br="[A-Z]+(\d{4,})"' + _NOT_EMPTY, sheet)
                rows = max(map(int, low), default=1000)
                if rows * columns > MAX_CELLS:
                    raise DataError(
                        f"A sheet spans {rows:,} rows and {columns:,} columns; the limit is "
                        f"{MAX_CELLS:,} cells. Delete stray far cells, or save the data as CSV."
                    )


@dataclass
class _Sheet:
    """A sheet's rows, with its faults marked and the value of a merged range in all its cells."""

    name: str
    rows: list[list[Any]]
    faults: dict[Cell, str]
    repeated: dict[Cell, tuple[str, bool]] = field(default_factory=dict)

    @classmethod
    def of(cls, book: Any, content: bytes, name: str) -> _Sheet:
        with _damage_reported():
            source = book.get_sheet_by_name(name)
            rows = source.to_python(skip_empty_area=False)
            faults, merged = sheet_marks(content, name) if rows else ({}, [])
            sheet = cls(name, rows, faults)
            for first, last in source.merged_cell_ranges or merged:
                sheet._unmerge(first, last)
        for row, column in faults:
            if row < len(rows) + TAIL_ROWS and column < MAX_COLUMNS:
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = _FAULT
        return sheet

    def _unmerge(self, first: Cell, last: Cell) -> None:
        """Copy a merged range's value to all its cells, unless it is a heading across columns."""
        if first[0] >= len(self.rows) or first[1] >= len(self.rows[0]):
            return
        value = self.rows[first[0]][first[1]]
        across = last[1] > first[1] and is_value(tidy(value))
        if value == "" or (last[1] > first[1] and not across):
            return
        for row in range(first[0], min(last[0] + 1, len(self.rows))):
            for column in range(first[1], min(last[1] + 1, len(self.rows[0]))):
                self.rows[row][column] = value
                self.repeated[row, column] = f"{address(first)}:{address(last)}", across

    def tidied(self, rows: slice) -> list[list[Any]]:
        return [[tidy(cell) for cell in row] for row in self.rows[rows]]

    def table(self, layout: Layout) -> Table:
        """Return the sheet's table, with its faulty and merged cells noted by column."""
        tail = max(layout.first_row, len(self.rows) - TAIL_ROWS)
        end = tail + footer_start(self.tidied(slice(tail, None)), bounds=layout.has_bounds)
        body = pd.DataFrame(self.rows[:end], dtype=object).iloc[layout.first_row :]
        body.index = body.index + 1
        table = tabulate(body, layout, self.tidied(slice(end, None)), "row")
        table.notes.insert(0, f"workbook, sheet {self.name!r}")
        faulty: dict[str, list[int]] = {}
        for (row, column), fault in self.faults.items():
            if row + 1 in table.frame.index and (name := table.origins.get(column)):
                where = f"Cell {address((row, column))}, in column {name!r},"
                table.unreadable.setdefault(name, f"{where} holds {fault}.")
                faulty.setdefault(name, []).append(row + 1)
        for name, labels in faulty.items():
            table.frame.loc[labels, name] = ""
        for (row, column), merged in self.repeated.items():
            if row + 1 in table.frame.index and (name := table.origins.get(column)):
                table.merged[name] = max(table.merged.get(name, merged), merged, key=lambda m: m[1])
        return table


def _choices(book: Any, wanted: str | None) -> list[list[str]]:
    """Return the sheets to look at first, and those to fall back on."""
    if wanted is None:
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        return [shown, [name for name in book.sheet_names if name not in shown]]
    plain = str(wanted).strip().casefold()
    if names := [name for name in book.sheet_names if name.strip().casefold() == plain]:
        return [names]
    raise DataError(str(unknown_name("sheet", wanted, book.sheet_names)))


def read_workbook(content: bytes, options: Options) -> Table:
    """Return the table of the sheet that was named, or of the only one that holds data."""
    with _damage_reported():
        if content.startswith(ZIP):
            _refuse_oversized(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for names in _choices(book, options.sheet):
        sheets = [_Sheet.of(book, content, name) for name in names]
        found = [
            (sheet, layout)
            for sheet in sheets
            if (layout := find_layout(sheet.tidied(slice(HEAD_ROWS)), options))
        ]
        likely = [(sheet, layout) for sheet, layout in found if layout.known_names] or found
        if len(likely) > 1:
            raise DataError(
                f"The sheets {', '.join(repr(sheet.name) for sheet, _ in likely)} could each hold "
                f"the data. Name one, as in {option('sheet', likely[0][0].name)}."
            )
        if likely:
            return likely[0][0].table(likely[0][1])
        for sheet in sheets:
            for cell, fault in sheet.faults.items():
                raise DataError(f"Cell {address(cell)} of sheet {sheet.name!r} holds {fault}.")
    raise DataError(f"No sheet has numbers or dates in its first {HEAD_ROWS} rows.")
