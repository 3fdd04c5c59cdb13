"""A table's groups, from memory or a piece at a time from a Parquet file."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._arguments.frames import as_pandas, is_frame
from bayeslife._data import editing
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, DataError, RowError

if TYPE_CHECKING:
    import pandas as pd

_MOST_FAULTY_GROUPS = 50
_NUMBER = "_bayeslife_group"
ROWS_A_PIECE = 300_000


@dataclass(frozen=True)
class Groups:
    """A table of lives with each row's group."""

    data: LifeData
    numbers: Array
    """Each row's place among the `labels`."""
    labels: pd.Index
    faults: dict[int, str]
    """Why some groups could not be read, and so have no rows."""


def _numbered(table: pd.DataFrame, by: list[str]) -> tuple[Array, pd.Index]:
    """Return each row's group, and the groups' labels in order."""
    from bayeslife._model.regression.formula import complete_column

    keys = [complete_column(table, name) for name in by]
    grouped = table.groupby(keys, sort=True, observed=True)
    return grouped.ngroup().to_numpy(), grouped.size().index


def read_groups(
    data: Any, by: list[str], options: dict[str, Any], *, warning: bool = True
) -> Groups:
    """Return a frame's lives by group; a group with a faulty row is set apart with its fault."""
    from bayeslife._reading.options import listed
    from bayeslife._reading.reader import read_frame

    if isinstance(data, LifeData):
        if data._covariates is None or options:
            raise DataError(
                "A LifeData needs the by= column among its covariates, and takes no reading "
                "options."
            )
        return Groups(editing.without_doubts_about(data, by), *_numbered(data._covariates, by), {})
    if not is_frame(data):
        raise DataError(
            "fit_many takes a DataFrame, a LifeData or the name of a Parquet file, not a "
            f"{type(data).__name__}."
        )
    frame = as_pandas(data).rename(columns=str)
    numbers, labels = _numbered(frame, by)
    faults: dict[int, str] = {}
    if options.get("n") is not None or options.get("end") is not None:
        raise ArgumentError(
            f"{option('n')} and {option('end')} describe one test; give each group's survivors "
            "rows."
        )
    options = options | {"covariates": [*by, _NUMBER, *listed(options.get("covariates"))]}
    while True:
        try:
            # The number travels with its row, which may hold both failures and survivors.
            read = LifeData._from_lives(read_frame(frame.assign(**{_NUMBER: numbers}), options))
            assert read._covariates is not None
            own = read._covariates[_NUMBER].to_numpy()
            return Groups(read._warn_of_doubts() if warning else read, own, labels, faults)
        except RowError as error:
            faults[int(numbers[error.row])] = f"index {frame.index[error.row]}: {error.problem}"
            sound = numbers != numbers[error.row]
            if len(faults) > _MOST_FAULTY_GROUPS or not sound.any():
                raise
            frame, numbers = frame[sound], numbers[sound]


class ParquetGroups:
    """A Parquet file as pieces that each hold whole groups, all read as the first one was."""

    def __init__(self, path: Any, by: list[str], options: dict[str, Any]) -> None:
        import pyarrow
        from pyarrow import parquet

        try:
            self._file = parquet.ParquetFile(
                Path(path).expanduser(), buffer_size=1 << 20, pre_buffer=False
            )
        except (OSError, pyarrow.ArrowException) as error:
            raise DataError(
                f"{path} cannot be opened as Parquet ({error}). For any other kind of file use "
                "bayeslife.read first."
            ) from None
        if not (rows := self._file.metadata.num_rows):
            raise DataError(f"{path} has no rows.")
        self.rows, self._by, self._options = rows, by, options

    def _frames(self, columns: list[str] | None = None) -> Iterator[pd.DataFrame]:
        """Yield the file's pieces as frames, each under its rows' numbers in the file."""
        first = 0
        for batch in self._file.iter_batches(ROWS_A_PIECE, columns=columns, use_threads=False):
            yield batch.to_pandas(ignore_metadata=True).set_axis(
                range(first, first := first + len(batch))
            )

    def _keys(self, frame: pd.DataFrame) -> Array:
        from pandas.util import hash_pandas_object

        return np.asarray(hash_pandas_object(frame[self._by], index=False))

    def _are_together(self) -> bool:
        """Return whether each group's rows follow one another."""
        heads: list[Array] = []
        last = None
        for frame in self._frames(self._by):
            keys = self._keys(frame)
            heads.append(keys[np.r_[keys[0] != last, keys[1:] != keys[:-1]]])
            last = keys[-1]
            if np.unique(heads[-1]).size < heads[-1].size:
                return False
        return np.unique(every := np.concatenate(heads)).size == every.size

    def _in_order(self) -> Iterator[pd.DataFrame]:
        """Yield pieces of a file whose groups' rows are together, each cut where a group ends."""
        import pandas as pd

        rest = None
        for frame in self._frames():
            whole = frame if rest is None else pd.concat([rest, frame])
            unfinished = (keys := self._keys(whole)) == keys[-1]
            rest = whole[unfinished]
            if not unfinished.all():
                yield whole[~unfinished]
        assert rest is not None
        yield rest

    def _dealt_out(self) -> Iterator[pd.DataFrame]:
        """Yield pieces by way of temporary files, each of which takes some groups whole."""
        import pandas as pd

        count = -(-self.rows // ROWS_A_PIECE)
        with tempfile.TemporaryDirectory(prefix="bayeslife-") as folder:
            for frame in self._frames():
                for number, own in frame.groupby(self._keys(frame) % count):
                    with (Path(folder) / str(number)).open("ab") as stream:
                        pickle.dump(own, stream)
            for file in sorted(Path(folder).iterdir()):  # only this process can have written them
                with file.open("rb") as stream:
                    parts = []
                    while stream.peek(1):
                        parts.append(pickle.load(stream))
                yield pd.concat(parts)

    def __iter__(self) -> Iterator[Groups]:
        from bayeslife._reading.options import Options, column_roles
        from bayeslife._reading.roles.candidates import find_column

        head = self._file.schema_arrow.empty_table().to_pandas(ignore_metadata=True)
        self._by, options = [find_column(head, name) for name in self._by], self._options
        for number, frame in enumerate(
            self._in_order() if self._are_together() else self._dealt_out()
        ):
            yield (groups := read_groups(frame, self._by, options, warning=not number))
            if not number and (account := groups.data._account):
                others = [
                    name for name in frame if name not in (*account.columns.values(), *self._by)
                ]
                roles = {
                    role: name
                    for role, name in account.columns.items()
                    if role in column_roles(Options)
                }
                options = options | roles | {"covariates": others}
