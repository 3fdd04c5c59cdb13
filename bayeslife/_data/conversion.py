"""Whatever a caller passes as data, as a `LifeData`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from bayeslife._arguments.frames import is_frame
from bayeslife._data.life_data import LifeData
from bayeslife._errors import DataError, RowError
from bayeslife._progress import working


def as_life_data(data: Any, modelled: Iterable[str] = (), *, warning: bool = True) -> LifeData:
    """Return `LifeData` from itself, a table, SciPy's `CensoredData` or plain failure times."""
    if isinstance(data, LifeData):
        return data
    if isinstance(data, str | os.PathLike):
        raise DataError(f"Got the name {str(data)!r} for data; use bayeslife.read({str(data)!r}).")
    if hasattr(data, "n_systems"):
        raise DataError("This is a history of repairs; use bayeslife.repairable.fit.")
    if is_frame(data):
        from bayeslife._reading.reader import read_frame

        try:
            table = LifeData._from_lives(read_frame(data, {}, modelled))
            return table._warn_of_doubts() if warning else table
        except RowError:
            raise
        except DataError as error:
            raise error._restated(after=" Reading options go to LifeData.from_frame.") from None
    if hasattr(data, "num_censored"):  # SciPy gives its columns no public names
        exact, left, right, between = data._uncensored, data._left, data._right, data._interval
        return LifeData.from_intervals(
            np.concatenate([exact, np.zeros(left.size), right, between[:, 0]]),
            np.concatenate([exact, left, np.full(right.size, np.inf), between[:, 1]]),
        )
    return LifeData(data)


def read(path: Any, **options: Any) -> LifeData:
    """Read life data from a text file, a workbook or a stored table.

    Columns are judged by their names and contents. Whatever is ambiguous is refused, or read
    with a warning that stays in `LifeData.doubts`; either names the option that settles it.

    Parameters
    ----------
    path : str, path or open file
        CSV, TSV, space-separated text, xlsx, xls, ods, Parquet, JSON, Stata, SAS or SPSS, perhaps
        compressed; ``"-"`` for standard input.
    time, status, lower, upper, count, entry, cause : str, optional
        The column for each role. Without a header they are ``"column 1"`` and so on.
    subject : str, optional
        The column that names the subjects of start-stop rows, whose covariates change.
    weight : str, optional
        The column of sampling weights.
    missing : {"refuse", "drop"}, optional
        "drop" leaves out the rows that lack a covariate: one of `covariates` if those are named,
        and otherwise any that most rows have.
    cutoff : str or float, optional
        For records that hold only the units which failed by some age: its column, or that age.
    survivor_time, survivor_count : str, optional
        For survivors in columns of their own: their times, or how many leave at each row's
        time, or both. `time` and `count` are then the failures'.
    start, failure_date, last_seen : str, optional
        Columns of dates, which give ages in days unless `unit` says otherwise.
    covariates : str or list of str, optional
        Columns that have no role and raise no doubt. Other unused columns are kept too.
    failed, survived, left, interval : value or list of values, optional
        What the status column holds for a failure, a survivor, and a left- or interval-censored
        unit.
    n : int, optional
        The number of units on test, for a list of the failures alone.
    end : float, optional
        With `n`, the time at which the test stopped; by default the last failure.
    as_of : str or date, optional
        The date of the records, for units with no failure or last-seen date.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    unit : str, optional
        The unit of time. Durations and dates are converted to it; for plain numbers it is a label.
    timing : {"interval", "exact"}, optional
        For a warranty (Nevada) chart, as in `LifeData.from_returns`.
    decimal, delimiter, encoding, sheet : str, optional
        How the file is written, where it does not show.

    Returns
    -------
    LifeData

    Raises
    ------
    DataError
        With the file, line, column and value at fault.
    """
    return read_source(path, options)


@working("Reading")
def read_source(source: Any, options: dict[str, Any], modelled: Iterable[str] = ()) -> LifeData:
    """Return life data as `read` does, for a model that is known to use some of the columns."""
    from bayeslife._reading.reader import read_file, source_name

    name = source_name(source)
    try:
        data = LifeData._from_lives(read_file(source, options, modelled))
    except DataError as error:
        raise error._restated(f"{name}: ") from None
    return data._noting(source=os.path.basename(name))._warn_of_doubts()
