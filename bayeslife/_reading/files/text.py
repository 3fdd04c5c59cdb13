"""Delimited text, in any usual encoding, as a table."""

from __future__ import annotations

import codecs
import io
import re
from itertools import chain

import numpy as np
import pandas as pd

from bayeslife._advice import option
from bayeslife._errors import DataError
from bayeslife._reading.cells import is_value, proven_mark
from bayeslife._reading.files.delimiters import (
    NO_DELIMITER,
    SPACES,
    alignment,
    find_delimiter,
    line_up,
    prose_joined,
    split_lines,
)
from bayeslife._reading.files.footer import TAIL_ROWS, footer_start
from bayeslife._reading.files.header import (
    HEAD_ROWS,
    Layout,
    find_layout,
    refuse_too_many_columns,
    tabulate,
)
from bayeslife._reading.options import Options, Table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_HEAD_BYTES = 1 << 20
_DELIMITER_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", SPACES: "spaces"}


def encoding_of(content: bytes) -> str:
    """Return a text's encoding, by its byte-order mark or else by its bytes."""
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
    """Return the text in UTF-8 with plain line ends, and the encoding that it had."""
    encoding = stated or encoding_of(content)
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
    if b"\0" in content or NO_DELIMITER.encode() in content:
        raise DataError("It is damaged, or neither text nor a workbook. Save it as CSV or xlsx.")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if content.startswith(b"```"):  # pasted from a chat; the emptied lines keep their numbers
        content = re.sub(rb"(?m)^```\w* *$", b"", content)
    return content, encoding


def _parse(
    content: bytes, start: int, delimiter: str, width: int, first_line: int, decimal: str | None
) -> pd.DataFrame:
    """Return the cells from a byte on: as text, or as numbers if the decimal mark is known."""
    stream = io.BytesIO(content)
    stream.seek(start)
    try:
        body = pd.read_csv(
            stream,
            sep=r"\s+" if delimiter == SPACES else delimiter,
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
    """Return the cells of a large file, if all its rows are as regular as its first ones."""
    import pyarrow
    from pyarrow import csv as arrow_csv

    plain = re.compile(rf"(-?(0|[1-9]\d{{0,14}})([{decimal}]\d*)?([eE][-+]?\d+)?)?")
    numeric = {
        str(i): all(map(plain.fullmatch, cells)) and any(cells)
        for i, cells in enumerate(zip(*head, strict=False))
    }
    few = pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
    words = {
        str(i): few if 2 * len(set(cells)) < len(cells) else pyarrow.string()
        for i, cells in enumerate(zip(*head, strict=False))
    }
    try:
        table = arrow_csv.read_csv(
            pyarrow.py_buffer(content)[start:],
            arrow_csv.ReadOptions(column_names=list(numeric)),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=b'"' in content, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                column_types={
                    name: words[name] for name, is_number in numeric.items() if not is_number
                },
                check_utf8=False,  # it was decoded or checked on the way here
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
                parts = split_lines(cell.replace('"', "").split("\n")[1:], delimiter)
                if any(len(part) > label and any(map(is_value, part)) for part in parts):
                    raise DataError(
                        f"Line {body.index[row]} opens a quotation that takes in the rows after "
                        "it; close or remove it."
                    )
    body.index = body.index + (np.cumsum(extra) - extra)


def _head(content: bytes) -> tuple[list[bytes], list[str]]:
    raw_lines = content[:_HEAD_BYTES].split(b"\n", HEAD_ROWS)[:HEAD_ROWS]
    return raw_lines, [line.decode(errors="ignore") for line in raw_lines]


def _without_footer(
    content: bytes, start: int, delimiter: str, layout: Layout
) -> tuple[bytes, list[list[str]]]:
    """Return the text without the notes below the data, and those notes as rows."""
    begin = max(start, len(content) - _HEAD_BYTES // 16)
    lines = content[begin:].split(b"\n")[begin > start :][-TAIL_ROWS:]
    rows = split_lines([line.decode(errors="ignore") for line in lines], delimiter)
    end = footer_start(prose_joined(rows, delimiter), bounds=layout.has_bounds)
    cut = b"\n".join(lines[end:])
    if not cut or cut.count(b'"') % 2:
        return content, []
    return content[: -len(cut)], rows[end:]


def read_text(content: bytes, options: Options) -> Table:
    """Return the table in a delimited text."""
    content, encoding = _as_utf8(content, options.encoding)
    raw_lines, lines = _head(content)
    delimiter = options.delimiter or find_delimiter(lines, options)
    if aligned := not options.delimiter and alignment(lines, delimiter, options):
        content = re.sub(rb"(?m)^\t|\t$", b"", re.sub(aligned, b"\t", content))
        delimiter, (raw_lines, lines) = "\t", _head(content)
    rows = split_lines(lines, delimiter)
    layout = find_layout(rows, options)
    if layout is None:
        raise DataError(
            f"There are no numbers or dates in its first {HEAD_ROWS} lines. Give one row a unit, "
            "with its time."
        )
    start = sum(len(line) + 1 for line in raw_lines[: layout.first_row])
    content, footer = _without_footer(content, start, delimiter, layout)
    if footer:
        lines = _head(content)[1]
        rows = split_lines(lines, delimiter)
    layout = line_up(layout, lines, rows, delimiter)
    head = [row for row in rows[layout.first_row :] if row and not row[0].startswith("# ")]
    named = len(layout.names or ())
    width = max([named, *map(len, rows[layout.first_row :])])
    refuse_too_many_columns(width, len(head))
    # A small file is read as text, which keeps every digit and all evidence of the decimal mark.
    decimal = options.decimal or (
        "." if delimiter == "," else proven_mark(chain.from_iterable(head))
    )
    quick = len(content) > _HEAD_BYTES and decimal != delimiter
    body = None
    if quick and decimal and delimiter != SPACES and {len(row) for row in head} == {width}:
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
    table = tabulate(body, layout, footer, "line", delimiter)
    if (aligned or delimiter == SPACES) and (short := table.frame.iloc[:, -1].isna()).any():
        raise DataError(
            f"Line {short.idxmax()} has fewer cells than there are columns, and the gaps do not "
            "show which is missing. Fill it in, or save the file as CSV."
        )
    separated = (
        "one column"
        if delimiter == NO_DELIMITER
        else f"separated by {_DELIMITER_NAMES.get(delimiter, delimiter)}"
    )
    table.notes.insert(0, f"{encoding} text, {separated}")
    return table
