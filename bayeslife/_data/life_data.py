"""The one table that every scheme, file and frame becomes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._arguments import Array
from bayeslife._data import columns, describing, editing, stopped_tests
from bayeslife._data.scheme import Scheme
from bayeslife._errors import ArgumentError, DataError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LifeData:
    """An immutable table of lifetimes, in the order given.

    Parameters
    ----------
    time : array_like
        Each row's total age, at failure or when last seen running.
    failed : array_like of bool, optional
        True or 1 for a failure, False or 0 for a survivor. All failed by default.
    count : array_like of int, optional
        How many units each row stands for.
    entry : array_like, optional
        The age at which each row came under observation.
    cause : array_like, optional
        Each failure's cause, None where unknown. Only mixtures use it.
    covariates : DataFrame or dict, optional
        Further columns, for `formula=` and `group=`.
    unit : str, optional
        The unit of time, for labels.

    Attributes
    ----------
    lower, upper : ndarray
        Bounds on each life: equal for a failure, upper infinite for a survivor.
    count, entry, cause, unit
        As given.
    source : str or None
        The file read, or the credit of a bundled data set.
    """

    lower: Array
    upper: Array
    count: Array
    entry: Array
    cause: Array | None
    unit: str | None
    source: str | None
    _covariates: pd.DataFrame | None
    _scheme: Scheme | None

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        *,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cause: Any = None,
        covariates: Any = None,
        unit: str | None = None,
    ) -> None:
        columns.refuse_reordered(
            time=time, failed=failed, count=count, entry=entry, cause=cause, covariates=covariates
        )
        lower = upper = columns.ages("time", time)
        if failed is not None:
            upper = np.where(columns.failure_flags(failed, lower.size), lower, np.inf)
        self._fill(lower, upper, count, entry, cause, covariates, unit)

    def _fill(
        self,
        lower: Array,
        upper: Array,
        count: Any,
        entry: Any,
        cause: Any,
        covariates: Any,
        unit: str | None,
    ) -> None:
        rows = lower.size
        if not rows:
            raise DataError("There are no rows; give at least one time.")
        count = columns.counts(count, rows)
        entry = np.broadcast_to(0.0, rows) if entry is None else columns.ages("entry", entry, rows)
        columns.check_bounds(lower, upper, entry, count)
        self.__setstate__(
            {
                "lower": lower,
                "upper": upper,
                "count": count,
                "entry": entry,
                "cause": columns.cause_labels(cause, rows),
                "unit": None if unit is None else str(unit),
                "source": None,
                "_covariates": columns.covariate_table(covariates, rows),
                "_scheme": None,
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(state)

    def _noting(self, scheme: Scheme | None = None, source: str | None = None) -> LifeData:
        """Record where a table that is still being made came from."""
        self.__dict__.update(_scheme=scheme or self._scheme, source=source or self.source)
        return self

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        cause: Any = None,
        covariates: Any = None,
        unit: str | None = None,
    ) -> LifeData:
        """Lives known to lie between bounds.

        Parameters
        ----------
        lower, upper : array_like
            Equal for a failure; lower 0 for a left-censored unit; upper ``inf`` or None for
            a survivor.
        count, entry, cause, covariates, unit
            As for `LifeData`.
        """
        columns.refuse_reordered(
            lower=lower, upper=upper, count=count, entry=entry, cause=cause, covariates=covariates
        )
        low = columns.ages("lower", lower, none=0.0)
        high = columns.numbers("upper", upper, low.size, none=np.inf)
        data = cls.__new__(cls)
        data._fill(low, high, count, entry, cause, covariates, unit)
        return data

    @classmethod
    def type_i(
        cls, failures: ArrayLike, *, n: int, end: float, cause: Any = None, unit: str | None = None
    ) -> LifeData:
        """The `failures` among `n` units in a test that stopped at time `end`."""
        return stopped_tests.type_i(cls, failures, n, end, cause, unit)

    @classmethod
    def type_ii(
        cls, failures: ArrayLike, *, n: int, cause: Any = None, unit: str | None = None
    ) -> LifeData:
        """The first `failures` of `n` units; the rest survive the last of them."""
        return stopped_tests.type_ii(cls, failures, n, cause, unit)

    @classmethod
    def doubly_type_ii(
        cls, failures: ArrayLike, *, left: int, right: int, unit: str | None = None
    ) -> LifeData:
        """Recorded `failures`, with `left` units failing before them and `right` after."""
        return stopped_tests.doubly_type_ii(cls, failures, left, right, unit)

    @classmethod
    def progressive(
        cls, failures: ArrayLike, *, removed: Sequence[int], unit: str | None = None
    ) -> LifeData:
        """`failures`, with the number of survivors `removed` at each."""
        return stopped_tests.progressive(cls, failures, removed, unit)

    @classmethod
    def from_frame(cls, frame: Any, **options: Any) -> LifeData:
        """Read a table by the rules of `bayeslife.read`.

        Parameters
        ----------
        frame : DataFrame or dict of columns
            The table.
        **options
            Those of `bayeslife.read`, such as ``time="hours"`` or ``status="failed"``.
        """
        from bayeslife._data.reading import read_frame

        return read_frame(frame, **options).data

    @property
    def covariates(self) -> pd.DataFrame | None:
        """A copy of the further columns."""
        return None if self._covariates is None else self._covariates.copy()

    @cached_property
    def n_units(self) -> int:
        """The number of units."""
        return int(self.count.sum())

    @cached_property
    def n_failures(self) -> int:
        """The number of units that are not survivors."""
        return describing.units_in(self, self.upper < np.inf)

    @property
    def n_survivors(self) -> int:
        """The number of units still running when last seen."""
        return self.n_units - self.n_failures

    @cached_property
    def scheme(self) -> Scheme:
        """The censoring scheme as stated, or else as the table shows it."""
        return self._scheme or describing.infer_scheme(self)

    def censor(
        self, *, after_failures: int | None = None, at_time: float | None = None
    ) -> LifeData:
        """The data as they would be had the test stopped earlier.

        Parameters
        ----------
        after_failures : int, optional
            Stop at this failure. Failures tied with it count too.
        at_time : float, optional
            Stop at this age.
        """
        if (after_failures is None) == (at_time is None):
            raise ArgumentError("Give either after_failures= or at_time=.")
        return editing.censor(self, after_failures, at_time)

    def to_frame(self) -> pd.DataFrame:
        """The table as a DataFrame, which `from_frame` reads back."""
        import pandas as pd

        own = {name: getattr(self, name) for name in ("lower", "upper", "count", "entry", "cause")}
        frame = pd.DataFrame({k: v.copy() for k, v in own.items() if v is not None})
        own_columns = frame.shape[1]
        if self._covariates is not None:
            frame = describing.with_covariates(frame, self._covariates)
        frame.attrs["bayeslife"] = {
            "unit": self.unit,
            "covariates": list(frame.columns[own_columns:]),
        }
        return frame

    def __len__(self) -> int:
        return int(self.lower.size)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LifeData):
            return NotImplemented
        return self.unit == other.unit and bool(self.to_frame().equals(other.to_frame()))

    def __str__(self) -> str:
        return describing.describe(self)

    def __repr__(self) -> str:
        return f"<LifeData: {self}>"
