"""Delimited text, in any usual encoding, as a table."""

from __future__ import annotations

import codecs
import csv
import io
import re
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from bayeslife._data.reading.cells import is_value, proven_mark, tidy
from bayeslife._data.reading.layout import (
    HEAD_ROWS,
    Layout,
    find_layout,
    refuse_too_many_columns,
    tabulate,
)
from bayeslife._data.reading.options import Options, Table, option
from bayeslife._data.reading.status import is_status_word
from bayeslife._errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_HEAD_BYTES = 1 << 20
_SPACES, _NO_DELIMITER = " ", "\x1f"
_DELIMITER_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", _SPACES: "spaces"}


def _encoding_of(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return name
    try:
        content.isascii() or content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _as_utf8(content: bytes, stated: str | None) -> tuple[bytes, str]:
    """The text in UTF-8 with plain line ends, and the encoding that it had."""
    encoding = stated or _encoding_of(content)
    if stated or encoding != "utf-8":
        # Other Windows code pages differ from cp1252 in letters only, never in digits.
        errors = "backslashreplace" if encoding == "cp1252" and not stated else "strict"
        try:
            content = content.decode(encoding, errors).removeprefix("\ufeff").encode()
        except (UnicodeError, LookupError) as error:
            raise DataError(
                f"It is not readable as {encoding} ({error}). Name its encoding with "
                f"{option('encoding')}."
            ) from None
    content = content.rstrip(b"\x1a") if content.endswith(b"\x1a") else content
    if b"\0" in content or _NO_DELIMITER.encode() in content:
        raise DataError("It is damaged, or neither text nor a workbook. Save it as CSV or xlsx.")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if content.startswith(b"```"):  # pasted from a chat; the emptied lines keep their numbers
        content = re.sub(rb"(?m)^```\w* *$", b"", content)
    return content, encoding


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    """One row for each line; the lines that a quoted cell runs on to are left empty."""
    if delimiter == _SPACES:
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
    """The share of cells, in the last rows, that are plainly values or status words."""
    cells = list(chain.from_iterable(rows[len(rows) // 2 :]))
    return sum(is_value(cell) or is_status_word(cell) for cell in cells) / (len(cells) or 1)


def _delimiter(lines: list[str], options: Options) -> str:
    lines = [line for line in lines if line.strip()]
    for mark in "\t;|,":
        layout = any(mark in line for line in lines) and find_layout(_split(lines, mark), options)
        if layout and layout.names and layout.known_names and sum(map(bool, layout.names)) > 1:
            return mark
    rows = {mark: _split(lines, mark) for mark in ("\t", ";", "|", ",", _SPACES, _NO_DELIMITER)}
    for mark in "\t;|":
        if 2 * sum(len(row) > 1 for row in rows[mark][len(lines) // 2 :]) > len(lines) / 2:
            return mark
    whole = find_layout(rows[_NO_DELIMITER], options)
    if whole:
        body = [row[0] for row in rows[_NO_DELIMITER][whole.first_row :] if row]
        header = whole.names[0] if whole.names else ""
        spaced = find_layout(rows[_SPACES], options)
        one_name = (
            whole.known_names
            and "," not in header
            and not (spaced and spaced.known_names > 1 and " " in body[0])
        )
        decimals = options.decimal == "," or any(
            re.fullmatch(r"\d+,0\d+\+?", cell) for cell in body
        )
        plain = not any(re.search(r"[,\s]", cell) for cell in body)
        if plain or ((one_name or decimals) and 2 * sum(map(is_value, body)) > len(body)):
            return _NO_DELIMITER
    return max((",", _SPACES), key=lambda mark: _clarity(rows[mark]))


def _parse(
    content: bytes, start: int, delimiter: str, width: int, first_line: int, decimal: str | None
) -> pd.DataFrame:
    """The cells from a byte on: as text, or as numbers where the decimal mark is known."""
    stream = io.BytesIO(content)
    stream.seek(start)
    try:
        body = pd.read_csv(
            stream,
            sep=r"\s+" if delimiter == _SPACES else delimiter,
            header=None,
            names=range(width),
            dtype=None if decimal else object,
            decimal=decimal or ".",
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError as error:
        if long := re.search(r"in line (\d+), saw (\d+)", str(error)):
            raise _too_wide(first_line + int(long[1]) - 1) from None
        problem = (
            "a quotation mark is never closed" if "EOF inside" in str(error) else str(error).strip()
        )
        raise DataError(f"It cannot be split into cells: {problem}.") from None
    if not isinstance(body.index, pd.RangeIndex):
        raise _too_wide(first_line)
    body.index = body.index + first_line
    return body


def _parse_quickly(
    content: bytes, start: int, delimiter: str, head: list[list[str]], first_line: int, decimal: str
) -> pd.DataFrame | None:
    """The cells of a large file, if all its rows are as regular as its first ones."""
    import pyarrow
    from pyarrow import csv as arrow_csv

    plain = re.compile(rf"(-?(0|[1-9]\d{{0,14}})([{decimal}]\d*)?([eE][-+]?\d+)?)?")
    numeric = {
        str(i): all(map(plain.fullmatch, cells)) and any(cells)
        for i, cells in enumerate(zip(*head, strict=False))
    }
    words = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    try:
        table = arrow_csv.read_csv(
            pyarrow.py_buffer(content)[start:],
            arrow_csv.ReadOptions(column_names=list(numeric)),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=b'"' in content, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                column_types={name: words for name, is_number in numeric.items() if not is_number},
                null_values=[""],
                strings_can_be_null=True,
                decimal_point=decimal,
            ),
        )
    except pyarrow.ArrowException:
        return None
    if b'"' in content and content.count(b"\n", start, -1) + 1 != len(table):
        return None
    body = table.to_pandas(split_blocks=True)
    return body.set_axis(range(body.shape[1]), axis=1).set_axis(body.index + first_line)


def _too_wide(line: int) -> DataError:
    return DataError(
        f"Line {line} has more cells than there are columns. Put quotation marks around a cell "
        f"that holds the delimiter, or name the delimiter with {option('delimiter')}."
    )


def _count_broken_lines(body: pd.DataFrame, delimiter: str) -> None:
    """Allow for cells of several lines, unless a stray quotation mark has swallowed rows."""
    extra = np.zeros(len(body), int)
    for label in body.columns[[dtype.kind == "O" for dtype in body.dtypes]]:
        for row, cell in enumerate(body[label].tolist()):
            if isinstance(cell, str) and "\n" in cell:
                extra[row] += cell.count("\n")
                parts = _split(cell.replace('"', "").split("\n")[1:], delimiter)
                if any(len(part) > label and any(map(is_value, part)) for part in parts):
                    raise DataError(
                        f"Line {body.index[row]} opens a quotation that takes in the rows after "
                        "it; close or remove it."
                    )
    body.index = body.index + (np.cumsum(extra) - extra)


def _realign(layout: Layout, lines: list[str], width: int) -> Layout:
    """Names of several words, in a file whose columns are set apart by wider gaps."""
    if layout.names is None or len(layout.names) == width:
        return layout
    header = next(line for line in reversed(lines[: layout.first_row]) if line.strip())
    names = re.split(r"\s{2,}", header.strip())
    return replace(layout, names=names) if len(names) == width else layout


def read_text(content: bytes, options: Options) -> Table:
    content, encoding = _as_utf8(content, options.encoding)
    raw_lines = content[:_HEAD_BYTES].split(b"\n", HEAD_ROWS)[:HEAD_ROWS]
    lines = [line.decode(errors="ignore") for line in raw_lines]
    delimiter = options.delimiter or _delimiter(lines, options)
    rows = _split(lines, delimiter)
    layout = find_layout(rows, options)
    if layout is None:
        raise DataError(
            f"There are no numbers or dates in its first {HEAD_ROWS} lines. Give one row a unit, "
            "with its time."
        )
    head = [row for row in rows[layout.first_row :] if row and not row[0].startswith("# ")]
    if delimiter == _SPACES and head:
        layout = _realign(layout, lines, len(head[0]))
    named = len(layout.names or ())
    width = max([named, *map(len, rows[layout.first_row :])])
    refuse_too_many_columns(width, len(head))
    # A small file is read as text, which keeps every digit and all evidence of the decimal mark.
    decimal = options.decimal or (
        "." if delimiter == "," else proven_mark(chain.from_iterable(head))
    )
    quick = len(content) > _HEAD_BYTES and decimal != delimiter
    start = sum(len(line) + 1 for line in raw_lines[: layout.first_row])
    body = None
    if quick and decimal and delimiter != _SPACES and {len(row) for row in head} == {width}:
        body = _parse_quickly(content, start, delimiter, head, layout.first_row + 1, decimal)
    if body is None:
        body = _parse(
            content, start, delimiter, width, layout.first_row + 1, decimal if quick else None
        )
    if b'"' in content and content.count(b"\n", start) + (not content.endswith(b"\n")) != len(body):
        _count_broken_lines(body, delimiter)
    if body.dtypes.iloc[0].kind == "O" and b"#" in content:
        body.loc[body[0].str.match(r"#(\s|$)", na=False), body.columns[1:]] = np.nan
    if 0 < named < width:
        beyond = (
            body.iloc[:, named:]
            .map(lambda cell: pd.notna(cell) and bool(str(cell).strip()))
            .any(axis=1)
        )
        if beyond.any():
            raise _too_wide(beyond.idxmax())
    table = tabulate(body, layout, "line", delimiter)
    if delimiter == _SPACES and (short := table.frame.iloc[:, -1].isna()).any():
        raise DataError(
            f"Line {short.idxmax()} has fewer cells than there are columns, and spaces do not "
            "show which is missing. Fill it in, or save the file as CSV."
        )
    separated = (
        "one column"
        if delimiter == _NO_DELIMITER
        else f"separated by {_DELIMITER_NAMES.get(delimiter, delimiter)}"
    )
    table.notes.insert(0, f"{encoding} text, {separated}")
    return table
