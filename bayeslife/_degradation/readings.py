"""Readings of wear, as users give them."""

from __future__ import annotations

import os
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._advice import option
from bayeslife._arguments.frames import as_pandas, is_frame
from bayeslife._data import columns
from bayeslife._data.describing import plural
from bayeslife._data.views import TableView
from bayeslife._degradation.table import SUBJECT, VALUE, ReadingTable
from bayeslife._errors import BayesLifeError, DataError, RowError, refuse_first

if TYPE_CHECKING:
    import pandas as pd


class Readings(TableView[ReadingTable]):
    """Measurements of something that drifts towards a limit.

    Parameters
    ----------
    subject : array_like or None
        Each reading's unit; None if each reading destroys its unit.
    time, value : array_like
        The unit's age, and what was measured. A reading whose value is missing is left out.
    covariates : DataFrame or dict, optional
        Further columns, each constant within a unit, for `formula=`.
    unit : str, optional
        The unit of time, for labels.
    """

    def __init__(
        self,
        subject: Any,
        time: ArrayLike,
        value: ArrayLike,
        *,
        covariates: Any = None,
        unit: str | None = None,
    ) -> None:
        import pandas as pd

        columns.refuse_reordered(subject=subject, time=time, value=value, covariates=covariates)
        values = pd.to_numeric(
            given := pd.Series(np.asarray(value, object).ravel()), errors="coerce"
        )
        refuse_first(
            (given.notna() & ~np.isfinite(values)).to_numpy(),
            "value",
            lambda row: (
                f"the reading {given[row]!r} is not a number; write one, or leave it empty."
            ),
        )
        ages = columns.ages("time", time, unit=unit)
        if ages.size != values.size or (subject is not None and np.size(subject) != ages.size):
            raise DataError("subject, time and value must have one entry for each reading.")
        frame = pd.DataFrame(columns.covariate_table(covariates, ages.size), index=range(ages.size))
        frame = frame.drop(columns=[name for name in frame if name in (SUBJECT, VALUE)])
        kept, before = values.notna().to_numpy(), np.zeros(ages.size)
        if not kept.any():
            raise DataError("There are no readings; give at least one value.")
        if subject is not None:
            before = _earlier_times(np.asarray(subject), ages, kept, frame)
            frame[SUBJECT] = np.asarray(subject)
        self._table = ReadingTable(
            ages[kept],
            False,
            entry=before[kept],
            subject=None if subject is None else np.asarray(subject)[kept],
            covariates=frame.assign(**{VALUE: values.astype(float)})[kept],
            unit=unit,
        )

    @classmethod
    def from_frame(cls, frame: Any, **options: Any) -> Readings:
        """Read a `frame` by the rules, and with the `options`, of `bayeslife.degradation.read`."""
        from bayeslife._reading.files.stored_tables import frame_table
        from bayeslife._reading.measurements import ReadingOptions

        if not is_frame(frame):
            raise DataError(
                f"Give Readings or a DataFrame, not a {type(frame).__name__}. For a file use "
                "degradation.read."
            )
        found = _from_table(frame_table(as_pandas(frame), "index"), ReadingOptions.of(options))
        return found._warn_of_doubts()

    @property
    def n_units(self) -> int:
        """The number of units."""
        return len(self._table)

    @property
    def n_readings(self) -> int:
        """The number of readings."""
        return int(self._table.series.time.size)

    @property
    def destructive(self) -> bool:
        """Whether each reading is of a unit of its own."""
        return self._table.subject is None

    def to_frame(self) -> pd.DataFrame:
        """Return a row a reading: any subject, the time, the value and the covariates."""
        table, series = self._table, self._table.series
        assert table._covariates is not None
        own = table._covariates.iloc[series.owner].reset_index(drop=True).drop(columns=VALUE)
        own = own.rename(columns={name: f"{name}_covariate" for name in ("time", "value")})
        first = [SUBJECT] * (SUBJECT in own) + ["time", "value"]
        own = own.assign(time=series.time, value=series.value)
        return own[[*first, *(name for name in own if name not in first)]]

    def __str__(self) -> str:
        series = self._table.series
        units = (
            "each of a unit of its own"
            if self.destructive
            else f"of {plural(self.n_units, 'unit')}"
        )
        parts = [
            f"{plural(self.n_readings, 'reading')}{',' * self.destructive} {units}",
            f"from {series.value.min():.4g} to {series.value.max():.4g}, up to age "
            f"{series.time.max():g}",
        ]
        if (start := self._table.defined_start) is not None:
            parts.append(f"all start at {start:g}, which is taken for no measurement")
        return "; ".join(parts + [f"time in {self.unit}"] * bool(self.unit))

    def __repr__(self) -> str:
        return f"<Readings: {self}>"


def _earlier_times(subject: Any, ages: Any, kept: Any, frame: pd.DataFrame) -> Any:
    """Return the time of each reading's predecessor, or 0; refuse what does not fit one unit."""
    import pandas as pd

    owner = pd.factorize(subject)[0]
    refuse_first(kept & (owner < 0), "subject", lambda _: "the unit is missing; fill it in.")
    rows = pd.DataFrame({"owner": owner, "time": ages})[kept]
    refuse_first(
        rows.duplicated().reindex(range(ages.size), fill_value=False).to_numpy(),
        "time",
        lambda row: (
            f"unit {subject[row]} has two readings at time {ages[row]:g}. Keep one, or their mean; "
            f"if they are of different units, name those with {option('subject')}."
        ),
    )
    first = np.unique(owner, return_index=True, return_inverse=True)
    for name, column in frame.items():
        codes = column.factorize()[0]
        if (changed := kept & (codes != codes[first[1][first[2]]])).any():
            problem = f"{name!r} changes within a unit; a covariate must describe the whole of it."
            raise RowError(int(changed.argmax()), name, problem)
    earlier = rows.sort_values("time").groupby("owner")["time"].shift(fill_value=0.0)
    return earlier.reindex(range(ages.size), fill_value=0.0).to_numpy()


def _from_table(table: Any, options: Any) -> Readings:
    from bayeslife._reading.measurements import Measurements

    found = Measurements(table, options)
    try:
        readings = Readings(**found.columns())
    except RowError as error:
        raise found.placed(error) from None
    readings._table._noting(account=found.account())
    return readings


def as_readings(given: Any) -> Readings:
    return given if isinstance(given, Readings) else Readings.from_frame(given)


def further_readings(earlier: Readings, given: Any) -> Readings:
    """Return more readings of a test; a table of one each would otherwise seem destructive."""
    if isinstance(given, Readings):
        return given
    columns = earlier._table._account.columns if earlier._table._account else {}
    roles = [*[SUBJECT] * (not earlier.destructive), "time", "value"]
    for names in (columns, dict(zip(roles, roles, strict=True))):
        with suppress(BayesLifeError):
            if known := {role: names[role] for role in roles if role in names}:
                return read(given, **known)
    return read(given)


def read(path: Any, **options: Any) -> Readings:
    """Read a table of readings: a row for each, or a column for each unit or for each time.

    Parameters
    ----------
    path : str, path, open file or DataFrame
        Any kind of file that `bayeslife.read` takes.
    subject, time, value : str, optional
        The column for each role. Without a column of units, each reading destroys its unit.
    covariates : str or list of str, optional
        Columns that have no role and raise no doubt.
    unit, decimal, delimiter, encoding, sheet
        As for `bayeslife.read`.

    Returns
    -------
    Readings

    Raises
    ------
    DataError
        With the file, line, column and value at fault.
    """
    from bayeslife._reading.measurements import ReadingOptions
    from bayeslife._reading.reader import source_name, table_of

    if is_frame(path):
        return Readings.from_frame(path, **options)
    name, given = source_name(path), ReadingOptions.of(options)
    try:
        readings = _from_table(table_of(path, given.of_the_file), given)
    except DataError as error:
        raise error._restated(f"{name}: ") from None
    readings._table._noting(source=os.path.basename(name))._warn_of_doubts()
    return readings
