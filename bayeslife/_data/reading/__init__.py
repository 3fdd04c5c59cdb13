"""The one reader of files and frames. Importing it loads pandas."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bayeslife._data.reading import text_files, workbooks
from bayeslife._data.reading.assembling import Reading, assemble
from bayeslife._data.reading.layout import unique_names
from bayeslife._data.reading.options import Options, Table, listed
from bayeslife._errors import DataError

__all__ = ["Reading", "read_file", "read_frame"]

MAX_FILE_BYTES = 2_000_000_000


def _content(source: Any) -> bytes:
    too_large = DataError(
        f"It is larger than {MAX_FILE_BYTES / 1e6:,.0f} MB, the limit. Merge equal rows with a "
        "count column, or leave out unused columns."
    )
    try:
        if hasattr(source, "read"):
            content = _drain(source)
        else:
            path = Path(source).expanduser()
            if path.stat().st_size > MAX_FILE_BYTES:
                raise too_large
            with path.open("rb") as stream:
                content = stream.read() if path.is_file() else _drain(stream)
    except (OSError, UnicodeError) as error:
        raise DataError(
            f"It cannot be opened: {getattr(error, 'strerror', None) or error}."
        ) from None
    if len(content) > MAX_FILE_BYTES:
        raise too_large
    if not content or content.isspace():
        raise DataError("It is empty.")
    return content


def _drain(stream: Any) -> bytes:
    """A stream up to just past the limit, since it may have no end."""
    parts, size = [], 0
    while size <= MAX_FILE_BYTES and (part := stream.read(1 << 24)):
        parts.append(part.encode() if isinstance(part, str) else part)
        size += len(parts[-1])
    return b"".join(parts)


def read_file(source: Any, **given: Any) -> Reading:
    """Read a path, an open file, or "-" for standard input."""
    options = Options.of(given)
    if isinstance(source, str) and source == "-":
        name, source = "standard input", getattr(sys.stdin, "buffer", sys.stdin)
    elif isinstance(source, str | os.PathLike):
        name = os.fspath(source)
    elif hasattr(source, "read"):
        name = str(getattr(source, "name", "the stream"))
    else:
        raise DataError(
            f"read takes a file name, not a {type(source).__name__}. For a table use "
            "LifeData.from_frame."
        )
    try:
        content = _content(source)
        parse = workbooks.read_workbook if workbooks.is_workbook(content) else text_files.read_text
        table = parse(content, options)
        del content
        reading = assemble(table, options)
    except DataError as error:
        raise DataError(f"{name}: {error}") from None
    reading.data._noting(source=os.path.basename(name))
    return reading


def read_frame(frame: Any, **given: Any) -> Reading:
    """Read a DataFrame, or anything that makes one."""
    if not (isinstance(frame, Mapping | pd.Series) or hasattr(frame, "columns")):
        raise DataError(
            f"from_frame takes a DataFrame or a dict of columns, not a {type(frame).__name__}."
        )
    # What `LifeData.to_frame` knew about its own columns.
    known = getattr(frame, "attrs", {}).get("bayeslife", {})
    try:
        columns = (
            frame
            if isinstance(frame, Mapping | pd.Series | pd.DataFrame)
            else {name: frame[name] for name in frame.columns}
        )
        table = pd.DataFrame(columns).copy(deep=False)
    except (TypeError, ValueError) as error:
        raise DataError(f"These columns do not make a table: {error}.") from None
    if table.empty:
        raise DataError("There are no rows of data.")
    table.columns = unique_names([str(name) for name in table.columns])
    own = [
        name
        for name in known.get("covariates", [])
        if name in table.columns and name not in given.values()
    ]
    roles = [
        name
        for name in ("count", "entry")
        if known and name in table.columns and name not in listed(given.get("covariates"))
    ]
    given = {
        "unit": known.get("unit"),
        **{name: name for name in roles if name not in given.values()},
        **given,
        "covariates": [*own, *listed(given.get("covariates"))],
    }
    return assemble(Table(table, "index"), Options.of(given))
