"""Where the header and the data lie among a file's first rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._errors import DataError
from bayeslife._reading.cells import (
    DASHES,
    distinct,
    is_blank,
    is_number,
    is_tidy_text,
    is_value,
    tidy,
)
from bayeslife._reading.files.footer import TOTAL, Row, filled_cells
from bayeslife._reading.names import UNIT_OF, parse_name, same_name
from bayeslife._reading.options import Options, Table
from bayeslife._reading.periods import chart_order, joined_chart_header
from bayeslife._reading.status_words import is_status_word

HEAD_ROWS = 200
MAX_COLUMNS = 2000
_CHART_ROWS = 12
_DATE_FORMAT = re.compile(r"[dmy]{1,4}([-/.])[dmy]{1,4}\1[dmy]{1,4}", re.IGNORECASE)
# What a row of units holds under columns that are no times.
_KINDS_OF_VALUE = ("#", "n/a", "none", "text", "string", "id", "no", "no.", "code", "type")
_UNITLESS = re.compile("|".join([r"-|%|°\w|eur|usd|[$€£]|k?v", *_KINDS_OF_VALUE]), re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """A table's names, and the row at which its data begin, counted from 0."""

    names: list[str] | None
    first_row: int
    known_names: int
    titles: list[Row]

    @property
    def has_bounds(self) -> bool:
        return any(parse_name(name).role in ("lower", "start") for name in self.names or ())


def _is_text(row: Row) -> bool:
    """Return whether a row holds no value, nor anything like a mistyped or missing one."""
    cells = filled_cells(row)
    if not cells or all(map(is_blank, cells)):
        return False
    wordy = [isinstance(c, str) and 2 * len(re.findall(r"[\d.,]", c)) <= len(c) for c in cells]
    # A name such as T125 passes beside a known one.
    known = any(isinstance(c, str) and len(c) > 1 and parse_name(c).role for c in cells)
    return not any(map(is_value, cells)) and all(
        plain or (known and isinstance(c, str) and c[0].isalpha())
        for c, plain in zip(cells, wordy, strict=True)
    )


def known_names(row: Row, options: Options) -> int:
    """Return how many of a row's cells name a column that the reader uses."""
    return sum(
        bool(
            parse_name(cell).role
            or parse_name(cell).date_role
            or any(same_name(name, cell) for name in options.named_columns)
        )
        for cell in row
        if isinstance(cell, str)
    )


def _is_units(row: Row) -> bool:
    """Return whether a row holds units: in brackets, or bare across several columns."""
    cells = list(map(str, filled_cells(row)))
    if "-" in cells and len(cells) > 1 and not any(map(is_value, set(cells) - {"-"})):
        return (
            not any(map(is_status_word, cells))
            and len(max(cells, key=len)) < 8
            and not re.search(r"\d", "".join(cells))
        )
    return all(
        re.fullmatch(r"[(\[].*[)\]]", cell)
        or (len(cells) > 1 and (set(cell) == {"-"} or cell in UNIT_OF))
        for cell in cells
    )


def _gives_units(header: Row, row: Row) -> bool:
    """True if a row holds a header's units, even one alone among blanks and kinds of value."""
    cells = [str(cell).strip("()[]") for cell in filled_cells(row)]
    timed = [cell for cell in cells if cell.casefold() in UNIT_OF or _DATE_FORMAT.fullmatch(cell)]
    plain = all(cell in timed or _UNITLESS.fullmatch(cell) for cell in cells)
    return bool(timed) and plain and len(filled_cells(header)) > 1


def _with_unit(name: Any, unit: Any) -> str:
    bare = str(unit).strip("()[]- ")
    told = bare and not _DATE_FORMAT.fullmatch(bare) and bare.casefold() not in _KINDS_OF_VALUE
    return f"{name} ({bare})" if told else str(name)


def _under(headings: Row, row: Row) -> Row | None:
    """Return repeated names, each with the heading above it, as "Failures" over "Hours"."""
    names = filled_cells(row)
    if len(set(names)) == len(names) or len(set(filled_cells(headings))) < 2:
        return None
    spread: Iterable[Any] = accumulate(
        [*headings, *[""] * len(row)], lambda last, cell: cell or last
    )
    return [
        f"{heading} {name}".strip() if names.count(name) > 1 else name
        for heading, name in zip(spread, row, strict=False)
    ]


def _chart_layout(rows: Sequence[Row], held: list[int]) -> Layout | None:
    """Return the layout of a warranty chart, if the first rows that hold anything open one."""
    for order, index in enumerate(held[:_CHART_ROWS]):
        row, titles = rows[index], [rows[i] for i in held[:order]]
        below = rows[index + 1] if index + 1 < len(rows) else []
        lone_title = len(set(map(str, filled_cells(row)))) < 2 and chart_order(below)
        if not lone_title and (joined := joined_chart_header(row, below)):
            return Layout(list(map(str, joined)), index + 2, 3, titles)
        if chart_order(row):
            return Layout(list(map(str, row)), index + 1, 3, titles)
        if len(set(map(str, filled_cells(row)))) > 3 or any(map(is_number, row[:1])):
            break  # it is no title
    return None


def find_layout(rows: Sequence[Row], options: Options) -> Layout | None:
    """Return where the header and the data lie, or None if no row holds data."""
    held = [index for index, row in enumerate(rows) if filled_cells(row)]
    if not options.columns and (chart := _chart_layout(rows, held)):
        return chart
    # A row that starts with a number is data, so no header can come after it.
    sure = next(
        (
            i
            for i in held
            if is_number(filled_cells(rows[i])[0]) and not known_names(rows[i], options) > 1
        ),
        len(rows),
    )
    valued = [index for index in held if index > sure or any(map(is_value, rows[index]))]
    if not valued:
        return None
    headers = []
    for order, index in enumerate(held[:-1]):
        if index >= sure:
            break
        row, below = rows[index], held[order + 1]
        known = known_names(row, options)
        if (_is_units(row) and not known > 1) or not (
            _is_text(row)
            or (
                known > 1
                and not any(map(is_number, row[:2]))
                and 2 * known > len(filled_cells(row))
                and index not in valued[1:]
            )
        ):
            continue
        if _is_units(rows[below]) or (known and _gives_units(row, rows[below])):
            units = [*rows[below], *[""] * len(row)]
            row, below = (list(map(_with_unit, row, units)), below + 1)
        following = next((rows[i] for i in valued if i >= below), [])
        numbered = len(row) == len(following) == 2 and row[0] == "" and following[0] in ("0", "1")
        spans = len(filled_cells(row)) > 1 or len(filled_cells(following)) == 1 or numbered
        titles = [rows[i] for i in held[:order]]
        if titles and held[order - 1] == index - 1 and (both := _under(titles[-1], row)):
            row, titles = both, titles[:-1]
        adjacent = below >= len(rows) or not _is_text(rows[below])
        if following and spans and (known or adjacent):
            headers.append(
                (
                    (known, adjacent, len(filled_cells(row))),
                    -index,
                    Layout(list(map(str, row)), below, known, titles),
                )
            )
    if headers:
        return max(headers, key=lambda header: header[:2])[2]
    # With no header, only a lone piece of text can be told for a title.
    first = next(i for i in held if len(filled_cells(rows[i])) > 1 or not _is_text(rows[i]))
    return Layout(None, first, 0, [rows[i] for i in held if i < first])


def _is_empty(column: pd.Series) -> Any:
    if column.dtype.kind in "fiub" or is_tidy_text(column):
        return column.isna().to_numpy()
    codes, cells = distinct(column)
    empty = np.array([isinstance(cell, str) and not cell for cell in cells])
    return empty[codes] if empty[:-1].any() else codes < 0


def _is_remark(cell: Any) -> bool:
    return isinstance(cell, str) and bool(re.match(r"\s*#(\s|$)", cell))


def _repeated_headers(body: pd.DataFrame, names: list[str]) -> list[int]:
    """Return the rows that repeat the header, as in files that were joined end to end."""
    if len(filled_cells(names)) < 2 or not names[0]:
        return []
    return [
        row
        for row in np.flatnonzero(body.iloc[:, 0] == names[0])[:MAX_COLUMNS].tolist()
        if [tidy(cell) for cell in body.iloc[row].dropna()] == filled_cells(names)
    ]


def refuse_too_many_columns(columns: int, rows: int) -> None:
    """Refuse a table that is too wide, unless it is one long row, which is a list of times."""
    if columns > MAX_COLUMNS and rows > 1:
        raise DataError(
            f"There are {columns:,} columns; the limit is {MAX_COLUMNS:,}. Give one row a unit."
        )


def _in_words(row: Row) -> str:
    return " ".join(map(str, filled_cells(row)))


def tabulate(
    body: pd.DataFrame,
    layout: Layout,
    footer: Sequence[Row],
    place: str,
    delimiter: str | None = None,
) -> Table:
    """Return the table with named columns, less the rows and columns that hold nothing."""
    refuse_too_many_columns(body.shape[1], len(body))
    empty = np.array([_is_empty(body[label]) for label in body.columns])
    kept = np.asarray(~empty.all(axis=0))
    left_out = {
        "title {} above the data": list(map(_in_words, layout.titles)),
        "{} of notes or totals below the data": list(filter(None, map(_in_words, footer))),
    }
    if body.dtypes.iloc[0].kind == "O":
        lone = np.flatnonzero(~empty[0] & empty[1:].all(axis=0))
        remarks = (
            lone[[_is_remark(cell) for cell in body.iloc[lone, 0].tolist()]] if lone.size else lone
        )
        kept[remarks] = False
        left_out["comment {} starting with #"] = body.iloc[remarks, 0].tolist()
        again = _repeated_headers(body, layout.names or [])
        kept[again] = False
        left_out["{} repeating the header"] = [_in_words(layout.names or [])] * len(again)
    names = [*(layout.names or []), *[""] * body.shape[1]][: body.shape[1]]
    used = [
        bool(name) or not nothing
        for name, nothing in zip(names, (empty | ~kept).all(axis=1), strict=True)
    ]
    frame = body if kept.all() and all(used) else body.loc[kept, used]
    names = [name for name, use in zip(names, used, strict=True) if use]
    if not len(frame):
        raise DataError("There are no rows of data.")
    last = frame.iloc[-1].tolist()
    if any(
        isinstance(cell, str)
        and TOTAL.fullmatch(cell.strip())
        and (frame.iloc[:, i] == cell).sum() == 1
        for i, cell in enumerate(last)
    ):
        raise DataError(
            f"{place.capitalize()} {frame.index[-1]} looks like a total or an average, not a "
            "unit; remove it."
        )
    if (
        layout.names is None
        and len(frame) == 1
        and len(last) > 2
        and all(is_number(c) or DASHES.fullmatch(str(c).strip()) for c in map(tidy, last))
    ):
        frame = pd.DataFrame({0: last}, index=frame.index.repeat(len(last)), dtype=object)
        names = [""]
    places = np.flatnonzero(used).tolist()
    frame.columns = unique_names(names)
    counted = [
        f"{len(rows)} {kind.format(place + 's' * (len(rows) > 1))}"
        for kind, rows in left_out.items()
        if rows
    ]
    table = Table(frame, place, layout.names is not None, delimiter, list(counted), counted)
    table.remarks = [text for rows in left_out.values() for text in rows]
    table.origins = dict(zip(places, frame.columns, strict=False))
    return table


def unique_names(names: Sequence[str]) -> list[str]:
    """Return the names made unique: a nameless or a repeated column goes by its place."""
    tidied = [" ".join(name.split()) for name in names]
    return [
        f"column {number}"
        if not name
        else f"{name} [column {number}]"
        if name in tidied[: number - 1]
        else name
        for number, name in enumerate(tidied, start=1)
    ]
