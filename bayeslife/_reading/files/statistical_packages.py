"""Stata, SAS and SPSS files, read by ReadStat, with their value labels where those are meant."""

from __future__ import annotations

import datetime
import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._reading.names import parse_name
from bayeslife._reading.options import Options
from bayeslife._reading.status_words import is_status_word, key

_NO_VALUE = re.compile(r"missing|unknown|not (known|applicable|recorded)|refused|n/?a|don'?t know")


def _stands_for_labels(column: pd.Series, labels: Mapping[Any, str], options: Options) -> bool:
    """True if a column's numbers are only codes, such as 1 and 2 for two suppliers."""
    title, values = parse_name(str(column.name)), sorted(column.dropna().unique().tolist())
    if not set(values) <= set(labels):
        return False
    words = [labels[value] for value in values]
    stated = {key(code) for codes in options.codes.values() for code in codes}
    if stated & set(map(key, words)):
        return True
    if title.hints_at_status or column.name == options.status:
        flags = set(values) <= {0, 1} and title.true_is_failure is not None
        return not stated and (all(map(is_status_word, words)) or not flags)
    if title.of_measurements or title.hints_at_life or title.role == "count":
        return False
    counting = bool(values) and values[0] in (0, 1) and values[-1] < 2 * len(labels)
    return counting or title.of_groups or title.of_identity or title.role == "cause"


def _labelled(column: pd.Series, labels: Mapping[Any, str], options: Options) -> pd.Series:
    """Return the column as its labels, in the order of their codes, or else as its numbers."""
    if _stands_for_labels(column, labels, options):
        order = dict.fromkeys(labels[code] for code in sorted(column.dropna().unique()))
        return pd.Series(pd.Categorical(column.map(labels), list(order)), column.index)
    return column.mask(
        column.isin([c for c, text in labels.items() if _NO_VALUE.fullmatch(key(text))])
    )


def read_with_labels(extension: str, stream: io.BytesIO, options: Options) -> pd.DataFrame:
    """Return the table in a file of the format that pyreadstat knows by this `extension`."""
    import pyreadstat

    def read(**settings: Any) -> tuple[pd.DataFrame, Any]:
        reader, content = getattr(pyreadstat, f"read_{extension}"), stream.getvalue()
        try:
            return reader(io.BytesIO(content), encoding=options.encoding, **settings)  # type: ignore[no-any-return]
        except (UnicodeError, pyreadstat.ReadstatError):  # older files name no encoding
            return reader(io.BytesIO(content), encoding="LATIN1", **settings)  # type: ignore[no-any-return]

    frame, about = read()
    for name in frame:
        first = frame[name].dropna().iloc[:1].tolist()
        if labels := about.variable_value_labels.get(name):
            frame[name] = _labelled(frame[name], labels, options)
        elif first and isinstance(first[0], datetime.time):  # which would start anew each day
            raw = read(usecols=[name], disable_datetime_conversion=True)[0][name]
            frame[name] = pd.to_timedelta(raw, "ms" if extension == "dta" else "s").astype(object)
        if frame[name].dtype.kind == "f" and about.readstat_variable_types[name] == "float":
            frame[name] = frame[name].astype(np.float32).astype(str).astype(float)  # as typed
    return frame
