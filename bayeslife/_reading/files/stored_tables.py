"""Tables that know their own columns: frames, Parquet, Arrow, JSON, Stata, SAS and SPSS."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from functools import partial

import pandas as pd

from bayeslife._errors import DataError
from bayeslife._reading.files import json_tables
from bayeslife._reading.files.header import refuse_too_many_columns, unique_names
from bayeslife._reading.files.statistical_packages import read_with_labels
from bayeslife._reading.options import Options, Table


def frame_table(frame: pd.DataFrame, place: str) -> Table:
    if frame.empty:
        raise DataError("There are no rows of data.")
    frame.columns = unique_names(
        [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame]
    )
    return Table(frame, place)


def _arrow_stream(stream: io.BytesIO) -> pd.DataFrame:
    from pyarrow import ipc

    return ipc.open_stream(stream).read_pandas()


def _format_of(content: bytes, options: Options) -> tuple[str, Callable[..., pd.DataFrame]] | None:
    """Return the name and the reader of the format that a file's first bytes show."""
    labelled = partial(read_with_labels, options=options)
    formats = {
        rb"PAR1": ("Parquet", pd.read_parquet),
        rb"ARROW1": ("Arrow", pd.read_feather),
        rb"\xff\xff\xff\xff": ("Arrow", _arrow_stream),
        rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": ("Stata", partial(labelled, "dta")),
        rb"HEADER RECORD\*{7}LIB": ("SAS transport", partial(labelled, "xport")),
        rb"\x00{12}\xc2\xea\x81\x60": ("SAS", partial(labelled, "sas7bdat")),
        rb"\$FL[23]@\(#\)": ("SPSS", partial(labelled, "sav")),
    }
    for signature, found in formats.items():
        if re.match(signature, content):
            return found
    if json_tables.is_json(content):
        return "JSON", partial(json_tables.read_json, encoding=options.encoding)
    return None


def read_stored(content: bytes, options: Options) -> Table | None:
    """Return the table in a file of one of these formats, or None for any other file."""
    if (found := _format_of(content, options)) is None:
        return None
    kind, reader = found
    try:
        frame = reader(io.BytesIO(content))
    except Exception as error:  # each library reports damage in its own way
        raise DataError(
            f"It looks like a {kind} file, but holds no table that can be read ({error}). Save "
            "it again, or as CSV."
        ) from None
    refuse_too_many_columns(frame.shape[1], len(frame))
    named = any(map(str, frame.columns))
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    table = frame_table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), "row")
    table.named, table.notes = named, [kind]
    if kind == "JSON":
        json_tables.restore_times(table, options)
    return table
