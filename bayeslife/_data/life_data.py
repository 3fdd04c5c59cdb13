"""The one table that every scheme, file and frame becomes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._arguments.frames import own_labels
from bayeslife._data import columns, describing, editing, selection, stopped_tests
from bayeslife._data.returns import chart_columns, staircase_ages
from bayeslife._data.table import LifeTable
from bayeslife._errors import ArgumentError, warn
from bayeslife._reading.account import Account

if TYPE_CHECKING:
    import pandas as pd

    from bayeslife._reading.chart import Chart
    from bayeslife._reading.columns.assembling import Lives


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LifeData(LifeTable):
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
        Each failure's cause, None where unknown. Competing modes and mixtures use it.
    covariates : DataFrame or dict, optional
        Further columns, for `formula=` and `group=`.
    unit : str, optional
        The unit of time, for labels.
    cutoff : float or array_like, optional
        Right truncation: a unit is on record only if it failed by this age.
    weight : array_like, optional
        Sampling or inverse-probability weights, which are not counts: only their ratios matter.
    subject : array_like, optional
        For covariates that change: whose row this is, from `entry` to `time`. The table then has
        one row for each subject, with its last covariates; `to_frame` gives the rows back.

    Attributes
    ----------
    lower, upper : ndarray
        Bounds on each life: equal for a failure, upper infinite for a survivor.
    count, entry, cause, unit, cutoff, weight, subject
        As given.
    failed, running : ndarray
        Masks of the rows of failures, whether timed or not, and of survivors.
    present_age : ndarray or None
        Each row's age by now, if some survivors are older than their records.
    source : str or None
        The file read, or the credit of a bundled data set.
    """

    _kind = "lives"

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
        cutoff: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        subject: ArrayLike | None = None,
    ) -> None:
        columns.refuse_reordered(
            time=time,
            failed=failed,
            count=count,
            entry=entry,
            cause=cause,
            covariates=covariates,
            cutoff=cutoff,
            weight=weight,
            subject=subject,
        )
        lower = upper = columns.ages("time", time, unit=unit)
        if failed is not None:
            upper = np.where(columns.failure_flags(failed, lower.size), lower, np.inf)
        self._fill(
            lower, upper, count, entry, cause, covariates, unit, cutoff, None, weight, subject
        )
        self._noting(labels=own_labels(time) if subject is None else None)

    @classmethod
    def type_i(
        cls, failures: ArrayLike, *, n: int, end: float, cause: Any = None, unit: str | None = None
    ) -> LifeData:
        """Return the `failures` among `n` units in a test that stopped at time `end`."""
        return stopped_tests.type_i(cls, failures, n, end, cause, unit)

    @classmethod
    def type_ii(
        cls, failures: ArrayLike, *, n: int, cause: Any = None, unit: str | None = None
    ) -> LifeData:
        """Return the first `failures` of `n` units; the rest survive the last of them."""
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
    def from_returns(
        cls,
        shipped: ArrayLike,
        returns: Any,
        timing: str = "interval",
        *,
        lots: Sequence[Any] | None = None,
        ages: ArrayLike | None = None,
        unit: str | None = None,
    ) -> LifeData:
        """Warranty returns by lot and age. For a Nevada chart in a file, see `bayeslife.read`.

        Parameters
        ----------
        shipped : array_like of int
            The units in each lot.
        returns : list of lists
            ``returns[i][k]`` is lot i's returns at age k + 1. Each list ends at the last age on
            record, where the rest of the lot are survivors.
        timing : {"interval", "exact"}
            A return at age k lies between k - 1 and k, or else exactly at k.
        lots : list, optional
            Their names, for the covariate "lot"; by default 1, 2 and so on.
        ages : array_like, optional
            Each lot's present age, if its records end earlier, as with the warranty. By default
            the length of its list; but if the lists form a staircase whose top is cut off, the
            staircase is carried on.
        unit : str, optional
            The period, such as "months".
        """
        if ages is None:
            ages = staircase_ages(returns, np.size(shipped))
        data = cls.from_intervals(**chart_columns(shipped, returns, timing, lots, ages), unit=unit)
        note = f"a warranty chart of {describing.plural(np.size(shipped), 'lot')}"
        if data.present_age is not None:
            note += f" (the oldest is now of age {data.present_age.max():g})"
        return data._noting(account=Account({}, notes=[note], timing=timing))

    @classmethod
    def from_frame(cls, frame: Any, **options: Any) -> LifeData:
        """Read a table by the rules of `bayeslife.read`.

        Parameters
        ----------
        frame : DataFrame or dict of columns
            The table, from pandas, Polars or Arrow.
        **options
            Those of `bayeslife.read`, such as ``time="hours"`` or ``status="failed"``.
        """
        from bayeslife._reading.reader import read_frame

        return cls._from_lives(read_frame(frame, options))._warn_of_doubts()

    @classmethod
    def _from_lives(cls, lives: Lives | Chart) -> LifeData:
        """Return the validated table of the lives or the warranty chart that the reader found."""
        from bayeslife._reading.chart import Chart

        if isinstance(lives, Chart):
            found = chart_columns(
                lives.shipped, lives.returns, lives.timing, lives.lots, lives.ages, lives.cell
            )
            return cls.from_intervals(**found, unit=lives.unit)._noting(account=lives.account())
        with lives.faults_placed():
            data = cls.from_intervals(**lives.columns)
        data._noting(labels=lives.labels if data.subject is None else None)
        if lives.options.n is not None or lives.options.end is not None:
            data = editing.with_unlisted_survivors(data, lives.options.n, lives.options.end)
        data._noting(account=lives.account())
        missing = lives.options.missing or "refuse"
        return selection.without_missing(data, missing, lives.needed_covariates())

    def _warn_of_doubts(self) -> LifeData:
        """Warn of each of the reader's doubts, and return the table."""
        for doubt in self.doubts:
            warn(doubt)
        return self

    @property
    def doubts(self) -> list[str]:
        """What the reader could not settle, each with the option that does."""
        return [str(doubt.advice) for doubt in self._account.doubts] if self._account else []

    def censor(
        self, *, after_failures: int | None = None, at_time: float | None = None
    ) -> LifeData:
        """Return the data as they would be had the test stopped earlier.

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
        """Return the table as a DataFrame, which `from_frame` reads back."""
        import pandas as pd

        own = editing.as_given(self)
        covariates = own.pop("covariates")
        frame = pd.DataFrame({k: v.copy() for k, v in own.items() if v is not None})
        own_columns = frame.shape[1]
        if covariates is not None:
            frame = describing.with_covariates(frame, covariates)
        frame.attrs["bayeslife"] = {
            "unit": self.unit,
            "covariates": list(frame.columns[own_columns:]),
        }
        return frame

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LifeData):
            return NotImplemented
        return self.unit == other.unit and bool(self.to_frame().equals(other.to_frame()))

    def __str__(self) -> str:
        return describing.describe(self)

    def __repr__(self) -> str:
        return f"<LifeData: {self}>"
