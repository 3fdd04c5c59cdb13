"""Tables that know their own columns: frames, Parquet, Arrow, JSON, Stata and SAS."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from bayeslife._errors import DataError
from bayeslife._reading.files.header import refuse_too_many_columns, unique_names
from bayeslife._reading.options import Table

_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[{\[]|\[[\d\s.,]+\]\s*$)')


def frame_table(frame: pd.DataFrame, place: str) -> Table:
    if frame.empty:
        raise DataError("There are no rows of data.")
    frame.columns = unique_names(
        [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame]
    )
    return Table(frame, place)


def _transport(stream: io.BytesIO) -> pd.DataFrame:
    frame = pd.read_sas(stream, format="xport", encoding="latin-1")
    for name in frame.select_dtypes("number"):  # pandas reads this format's 0 as 5.4e-79
        frame[name] = frame[name].mask(frame[name].abs() < 1e-78, 0.0)
    return frame


def _json(stream: io.BytesIO) -> pd.DataFrame:
    """Records, one record a line, or columns; each as pandas, R and Polars write them."""
    text = stream.read().decode("utf-8-sig")
    try:
        found = json.loads(text)
    except json.JSONDecodeError:
        found = [json.loads(line) for line in text.splitlines() if line.strip()]
    if isinstance(found, dict):
        if {"columns", "data"} <= set(found):
            return pd.DataFrame(found["data"], columns=found["columns"])
        lists = [value for value in found.values() if isinstance(value, list)]
        if len(lists) == 1 and all(isinstance(row, dict) for row in lists[0]):
            return pd.json_normalize(lists[0], sep=" ")
        by_row = all(name.isdigit() for name in found)
        return pd.DataFrame.from_dict(found, orient="index" if by_row else "columns")
    if all(isinstance(row, dict) for row in found):
        return pd.json_normalize(found, sep=" ")
    frame = pd.DataFrame(found)
    if frame.iloc[0].map(lambda cell: isinstance(cell, str)).all():
        return pd.DataFrame(found[1:], columns=found[0])
    return frame.set_axis([""] * frame.shape[1], axis=1)


def _kind(content: bytes) -> tuple[str, Callable[..., Any]] | None:
    if content.startswith(b"PAR1"):
        return "Parquet", pd.read_parquet
    if content.startswith(b"ARROW1"):
        return "Arrow", pd.read_feather
    if re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00", content):
        return "Stata", pd.read_stata
    if content.startswith(b"HEADER RECORD*******LIB"):
        return "SAS transport", _transport
    if content.startswith(bytes(12) + b"\xc2\xea\x81\x60"):
        return "SAS", lambda stream: pd.read_sas(stream, format="sas7bdat", encoding="infer")
    return ("JSON", _json) if _JSON.match(content[:100_000]) else None


def read_stored(content: bytes) -> Table | None:
    """None for a file of another kind."""
    if (kind := _kind(content)) is None:
        return None
    try:
        frame = kind[1](io.BytesIO(content))
    except Exception as error:  # each library reports damage in its own way
        raise DataError(
            f"It looks like a {kind[0]} file, but holds no table that can be read ({error}). Save "
            "it again, or as CSV."
        ) from None
    refuse_too_many_columns(frame.shape[1], len(frame))
    named = any(map(str, frame.columns))
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    table = frame_table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), "row")
    table.named, table.notes = named, [kind[0]]
    return table
