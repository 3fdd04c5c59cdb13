"""The data sheet of an xlsx, xls or ods workbook, as a table."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from python_calamine import CalamineWorkbook

from bayeslife._data.reading.cells import tidy
from bayeslife._data.reading.layout import HEAD_ROWS, Layout, find_layout, tabulate
from bayeslife._data.reading.options import Options, Table, option
from bayeslife._errors import DataError, unknown_name

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_CELLS = 50_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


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
    """A sheet is held as a full rectangle, so one far cell can cost all the memory there is."""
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
                far = set(re.findall(rb'\br="([A-Z]{2,})\d', sheet))
                columns = max(
                    (
                        sum((letter - 64) * 26**i for i, letter in enumerate(column[::-1]))
                        for column in far
                    ),
                    default=26,
                )
                rows = max(map(int, re.findall(rb'\br="[A-Z]*(\d{4,})"', sheet)), default=1000)
                if rows * columns > MAX_CELLS:
                    raise DataError(
                        f"A sheet spans {rows:,} rows and {columns:,} columns; the limit is "
                        f"{MAX_CELLS:,} cells. Delete stray far cells, or save the data as CSV."
                    )


def _sheets(content: bytes, wanted: str | None) -> dict[str, list[list[Any]]]:
    with _damage_reported():
        if content.startswith(_ZIP):
            _refuse_oversized(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [
        name
        for name in book.sheet_names
        if wanted is None or name.strip().casefold() == str(wanted).strip().casefold()
    ]
    if not names:
        raise DataError(str(unknown_name("sheet", wanted, book.sheet_names)))
    with _damage_reported():
        return {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }


def read_workbook(content: bytes, options: Options) -> Table:
    sheets = _sheets(content, options.sheet)
    layouts: dict[str, Layout] = {}
    for name, rows in sheets.items():
        if layout := find_layout(
            [[tidy(cell) for cell in row] for row in rows[:HEAD_ROWS]], options
        ):
            layouts[name] = layout
    likely = [name for name, layout in layouts.items() if layout.known_names] or list(layouts)
    if not likely:
        raise DataError(f"No sheet has numbers or dates in its first {HEAD_ROWS} rows.")
    if len(likely) > 1:
        raise DataError(
            f"The sheets {', '.join(map(repr, likely))} could each hold the data. Name one, as in "
            f"{option('sheet', likely[0])}."
        )
    layout = layouts[likely[0]]
    body = pd.DataFrame(sheets[likely[0]], dtype=object).iloc[layout.first_row :]
    body.index = body.index + 1
    table = tabulate(body, layout, "row")
    table.notes.insert(0, f"workbook, sheet {likely[0]!r}")
    return table
