"""How lines of text fall into cells, and the cells under their names."""

from __future__ import annotations

import csv
import re
from dataclasses import replace
from itertools import chain

from bayeslife._errors import DataError
from bayeslife._reading.cells import is_value, tidy
from bayeslife._reading.files.footer import filled_cells, footer_start
from bayeslife._reading.files.header import Layout, find_layout, known_names
from bayeslife._reading.names import parse_name
from bayeslife._reading.options import Options
from bayeslife._reading.status_words import is_status_word

SPACES, NO_DELIMITER = " ", "\x1f"


def split_lines(lines: list[str], delimiter: str) -> list[list[str]]:
    """Return a row of cells for each line; lines that a quoted cell runs on to are left empty."""
    if delimiter == SPACES:
        cell = r'"[^"]*"|[^ \t]+(?: ?[(\[][^)\]]*[)\]])?'
        return [[tidy(text) for text in re.findall(cell, line)] for line in lines]
    rows: list[list[str]] = []
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            rows.append([tidy(cell) for cell in row])
            rows += [[]] * (reader.line_num - len(rows))
    except csv.Error as error:
        raise DataError(f"Line {reader.line_num} cannot be split into cells: {error}.") from None
    return rows


def _clarity(rows: list[list[str]]) -> float:
    """Return the share of cells, in the last rows, that are plainly values or status words."""
    cells = list(filter(None, chain.from_iterable(rows[len(rows) // 2 :])))
    return sum(is_value(cell) or is_status_word(cell) for cell in cells) / (len(cells) or 1)


def _holds_columns(names: list[str], lines: list[str]) -> bool:
    """True if spaces part columns in lines such as "606 100.3", which could be one number."""
    rows = [line.split() for line in lines]
    if len(names) < 2 or not all(len(row) == len(names) for row in rows[:-1] or rows):
        return False
    measured = any(parse_name(name).of_measurements for name in names)
    pairs = zip(lines, rows, strict=True)
    return measured or any(all(map(is_value, row)) and not is_value(line) for line, row in pairs)


def find_delimiter(lines: list[str], options: Options) -> str:
    """Return the delimiter that gives known names, or else the most plain values."""
    lines = [line for line in lines if line.strip()]
    for mark in "\t;|,":
        layout = any(mark in line for line in lines) and find_layout(
            split_lines(lines, mark), options
        )
        if layout and layout.names and layout.known_names and sum(map(bool, layout.names)) > 1:
            return mark
    rows = {mark: split_lines(lines, mark) for mark in ("\t", ";", "|", ",", SPACES, NO_DELIMITER)}
    for mark in "\t;|":
        if 2 * sum(len(row) > 1 for row in rows[mark][len(lines) // 2 :]) > len(lines) / 2:
            return mark
    whole = find_layout(rows[NO_DELIMITER], options)
    if whole:
        body = [row[0] for row in rows[NO_DELIMITER][whole.first_row :] if row]
        header = whole.names[0] if whole.names else ""
        spaced = find_layout(rows[SPACES], options)
        one_name = (
            whole.known_names
            and "," not in header
            and not (spaced and spaced.known_names > 1 and " " in body[0])
        )
        if spaced and _holds_columns(spaced.names or [], body):
            return SPACES
        decimals = options.decimal == "," or any(
            re.fullmatch(r"\d+,0\d+\+?", cell) for cell in body
        )
        plain = not any(re.search(r"[,\s]", cell) for cell in body)
        if plain or ((one_name or decimals) and 2 * sum(map(is_value, body)) > len(body)):
            return NO_DELIMITER
    return max((",", SPACES), key=lambda mark: _clarity(rows[mark]))


def _body(rows: list[list[str]], layout: Layout) -> list[list[str]]:
    """Return the rows of data among a file's first."""
    below = rows[layout.first_row :]
    below = below[: footer_start(below, bounds=layout.has_bounds)]
    return [row for row in below if filled_cells(row) and not row[0].startswith("# ")]


def _widths(rows: list[list[str]]) -> set[int]:
    return {len(filled_cells(row)) for row in rows}


def alignment(lines: list[str], delimiter: str, options: Options) -> bytes | None:
    """Return the pattern of the gaps, if runs of tabs or spaces only line the columns up.

    They do if every row then has one cell for each name. Otherwise an empty cell is a missing one.
    """
    if delimiter not in ("\t", SPACES):
        return None
    rows = split_lines(lines, delimiter)
    if delimiter == "\t" and (layout := find_layout(rows, options)):
        body = _body(rows, layout)
        places = {tuple(i for i, cell in enumerate(row) if cell) for row in body}
        names = layout.names or []
        named = {i for i, name in enumerate(names) if name}
        strays = {i for row in places for i in row} - named
        indexed = strays == {0} and {len(row) for row in body} == {len(names)}
        if _widths(body) == {len(named)} and strays and not indexed:
            return rb"[ \t]*\t[ \t]*"
        if not names and len(_widths(body)) == 1 and len({len(row) for row in body}) > 1:
            return rb"[ \t]*\t[ \t]*"
        if (
            not any(
                " " in cell and is_value(cell.split()[0]) and not is_value(cell)
                for row in body
                for cell in row
            )
            or len({len(row) for row in body}) == 1
        ):
            return None
    for gap in (r"[ \t]+", r"[ \t]*(?:\t|  )[ \t]*"):
        apart = [[tidy(cell) for cell in re.split(gap, line.strip())] for line in lines]
        layout = find_layout(apart, options)
        if layout and len(widths := _widths(_body(apart, layout))) == 1:
            if delimiter == SPACES and "  " not in gap:
                return None
            return gap.encode() if widths == {len(layout.names or ())} else None
    return None


def _has_row_names(lines: list[str], body: list[list[str]], delimiter: str) -> bool:
    """Return whether the rows' extra first cell is R's row name, and no decimal comma's doing."""
    names = [row[0] for row in body]
    if len(set(names)) < len(names):
        return False
    if all(line.lstrip().startswith('"') for line in lines if line.strip()):
        return True
    counting = any(names == [str(first + i) for i in range(len(names))] for first in (0, 1))
    return delimiter != "," and (counting or not any(map(is_value, names)))


def line_up(layout: Layout, lines: list[str], rows: list[list[str]], delimiter: str) -> Layout:
    """Return the layout with one name a column, where the header is written unlike the rows."""
    body = _body(rows, layout)
    widths = {len(row) for row in body}
    above = [line for line in lines[: layout.first_row] if line.strip()]
    if len(widths) != 1 or not above or len(layout.names or ()) in widths:
        return layout
    (width,) = widths
    for gap in (r"\s{2,}|\t", r"\s+(?![(\[])") if delimiter in ("\t", SPACES) else ():
        names = [tidy(name) for name in re.split(gap, above[-1].strip())]
        if len(names) == width and (layout.names or known_names(names, Options())):
            titles = layout.titles if layout.names else layout.titles[:-1]
            return replace(layout, names=names, titles=titles)
    own = lines[layout.first_row : layout.first_row + len(body)]
    if layout.names and len(layout.names) == width - 1 and _has_row_names(own, body, delimiter):
        return replace(layout, names=["", *layout.names])
    return layout


def prose_joined(rows: list[list[str]], delimiter: str) -> list[list[str]]:
    """Return rows that were split at spaces, with each line of prose put together again."""
    if delimiter != SPACES:
        return rows
    widths = [len(row) for row in rows if any(map(is_value, row))]
    usual = widths[0] if widths else 0

    def is_prose(row: list[str]) -> bool:
        words = sum(not is_value(cell) for cell in row)
        return words > 1 and (
            len(row) > usual + 1
            or words == len(row)
            or (len(row) != usual and not is_value(row[0]) and words > 2)
        )

    return [[" ".join(row)] if is_prose(row) else row for row in rows]
