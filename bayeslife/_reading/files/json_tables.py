"""Tables in JSON, where pandas writes dates and durations as plain numbers of milliseconds."""

from __future__ import annotations

import io
import json
import re

import numpy as np
import pandas as pd

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._arguments.durations import seconds_in
from bayeslife._reading.files.text import encoding_of
from bayeslife._reading.names import parse_name, same_name
from bayeslife._reading.options import Options, Table

_OPENING = re.compile(r'\ufeff?\s*(\{\s*"|\[\s*[{\[]|\[[\d\s.,]+\]\s*$)')
_DAY = 86_400_000  # in milliseconds, as are the next two
_DATES = (1e11, 4.2e12)  # 1973 to 2103
_LONGEST_LIFE = 200 * 365 * _DAY


def is_json(content: bytes) -> bool:
    head = content[:100_000]
    return bool(_OPENING.match(head.decode(encoding_of(head), "ignore")))


def read_json(stream: io.BytesIO, encoding: str | None) -> pd.DataFrame:
    """Return the frame from records, one record a line, or columns, as pandas and R write them."""
    content = stream.read()
    text = content.decode(encoding or encoding_of(content)).removeprefix("\ufeff")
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


def _are_dates(name: str, values: Array) -> bool:
    """True for milliseconds since 1970 under a date's name, or all recent under any name."""
    title, recent = parse_name(name), _DATES[0] < values.max() < _DATES[1]
    if title.date_role or title.has(frozenset(("date", "timestamp", "datetime", "at"))):
        return bool(recent and not title.unit)
    return bool(recent and not title.unit and (values.min() > 6e11 and not title.of_identity))


def _are_durations(values: Array, unit: str | None) -> bool | None:
    """Return whether whole numbers are milliseconds and not in `unit`, or None if unsure."""
    size = seconds_in(unit)
    if (unit and not (size and size >= 1)) or np.median(values) < 100_000:
        return False
    if size and np.median(values) * size * 1000 > _LONGEST_LIFE:
        return True
    if size == 1:
        return False
    # A number rounded in decimals is a multiple of 3 one time in three.
    common = np.gcd.reduce(values.astype(np.int64))
    threes = 2 if common % 36_000 == 0 else int(common % 60_000 == 0)
    if threes * values.size >= 6:
        return True
    return None if np.median(values) >= 1e6 or size else False


def restore_times(table: Table, options: Options) -> None:
    """Turn the columns of milliseconds back into dates and durations, or leave a doubt."""
    frame, whole = table.frame, {}
    for name in frame.select_dtypes("number"):
        values = np.unique(frame[name].dropna().to_numpy(float))
        if values.any() and (values % 1 == 0).all() and np.abs(values).max() < 1e15:
            whole[name] = values[values != 0]
    verdicts = {}
    for name, values in whole.items():
        title = parse_name(name)
        stated = any(same_name(given, name) for given in options.named_columns)
        if _are_dates(name, values):
            frame[name] = pd.to_datetime(frame[name], unit="ms")
            table.notes.append(f"{name!r} holds dates, in milliseconds since 1970")
        elif stated or title.hints_at_life or title.role in ("lower", "upper", "entry", "start"):
            verdicts[name] = _are_durations(values, title.unit or options.unit)
    for name, verdict in verdicts.items():
        if verdict or (verdict is None and any(verdicts.values())):
            frame[name] = pd.to_timedelta(frame[name], unit="ms").astype(object)
            table.notes.append(f"{name!r} holds durations, in milliseconds")
        elif verdict is None:
            table.doubts[name] = (
                f"The numbers in column {name!r} were read as they stand, but pandas writes "
                "durations to JSON as such milliseconds. If it did, save them again in its ISO "
                f"date format; if not, name their unit, as in {option('unit', 'cycles')}."
            )
