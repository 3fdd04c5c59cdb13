"""Files and frames, read by the same rules. Importing this loads pandas."""

from __future__ import annotations

import copy
import io
import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bayeslife._arguments.frames import as_pandas, is_frame
from bayeslife._errors import DataError
from bayeslife._reading import measurements
from bayeslife._reading.account import READINGS_POINTER
from bayeslife._reading.chart import Chart, find_chart
from bayeslife._reading.columns.assembling import Lives
from bayeslife._reading.columns.values import Columns
from bayeslife._reading.files.opening import open_table
from bayeslife._reading.files.stored_tables import frame_table
from bayeslife._reading.log_roles import POINTER, is_a_log
from bayeslife._reading.names import parse_name
from bayeslife._reading.options import Options, Table, listed


class HeldFile:
    """A file in memory, which is parsed once however often it is read."""

    def __init__(self, name: str, content: bytes) -> None:
        self.name, self.content = name, content
        self._tables: dict[str, Table] = {}

    def table(self, options: Options) -> Table:
        # A named status word can show that a first row is no header.
        key = repr((options.of_the_file, options.codes))
        if key not in self._tables:
            self._tables = dict(list(self._tables.items())[-2:])
            self._tables[key] = open_table(io.BytesIO(self.content), options)
        return copy.deepcopy(self._tables[key])


def source_name(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else str(os.fspath(source))
    if hasattr(source, "read") or isinstance(source, HeldFile):
        return str(getattr(source, "name", "the stream"))
    raise DataError(
        f"read takes a file name, not a {type(source).__name__}. For a table use "
        "LifeData.from_frame."
    )


def table_of(source: Any, options: Options) -> Table:
    """Open a path, an open file, or "-" for standard input."""
    if isinstance(source, HeldFile):
        return source.table(options)
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    return open_table(source, options)


def _lives(table: Table, options: Options) -> Lives | Chart:
    """Return the warranty chart or the lives in a table; a refusal points to the other readers."""
    try:
        found = find_chart(table, options) or Lives(table, options)
    except DataError as error:
        if options.time is None and measurements.column_of_readings(table):
            raise error._restated(f"{READINGS_POINTER} If the rows are lives: ") from None
        if not is_a_log(table):
            raise
        raise error._restated(f"{POINTER} If each row is a unit of its own: ") from None
    if isinstance(found, Lives) and found.could_be_readings:
        found.readings = measurements.column_of_readings(table)
    return found


def read_file(source: Any, given: dict[str, Any], modelled: Iterable[str] = ()) -> Lives | Chart:
    options = Options.of(given, modelled=tuple(modelled))
    return _lives(table_of(source, options), options)


def read_frame(frame: Any, given: Mapping[str, Any], modelled: Iterable[str] = ()) -> Lives | Chart:
    """Read a data frame of any library, or a dict of columns."""
    if not (is_frame(frame) or isinstance(frame, pd.Series)):
        raise DataError(
            f"from_frame takes a DataFrame or a dict of columns, not a {type(frame).__name__}."
        )
    # What `LifeData.to_frame` knew about its own columns.
    known = getattr(frame, "attrs", {}).get("bayeslife", {})
    try:
        columns = as_pandas(frame)
    except (TypeError, ValueError) as error:
        raise DataError(f"These columns do not make a table: {error}.") from None
    table = frame_table(columns, "index")
    unclaimed = [name for name in table.frame.columns if name not in given.values()]
    own = [name for name in known.get("covariates", []) if name in unclaimed]
    roles = [
        name
        for name in ("count", "entry", "cutoff", "weight", "subject")
        if known and name in unclaimed and name not in [*own, *listed(given.get("covariates"))]
    ]
    options = {
        "unit": known.get("unit"),
        **{name: name for name in roles},
        **given,
        "covariates": [*own, *listed(given.get("covariates"))],
    }
    return _lives(table, Options.of(options, modelled=tuple(modelled)))


def read_schedule(source: Any) -> dict[str, Any]:
    """Return the columns of a file of stress steps, as numbers where all their cells are."""
    table = open_table(source, Options())
    starts = [name for name in table.frame if parse_name(name).phrase in ("start", "start time")]
    if len(starts) != 1:
        raise DataError("A schedule needs one column named start, and one for each stress.")
    if table.unreadable:
        raise DataError(next(iter(table.unreadable.values())))
    others = [name for name in table.frame if name not in starts]
    columns = Columns(table, Options(time=starts[0], covariates=others))
    return {"start": columns.numbers("time")[0], **{n: columns.plain_column(n) for n in others}}
