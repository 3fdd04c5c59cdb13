"""The columns of a life table and what they add up to. `LifeData` adds what users do with it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._arguments import Array
from bayeslife._data import columns
from bayeslife._data.life_terms import kinds, life_rows
from bayeslife._data.observations import Observations, Rows
from bayeslife._data.scheme import Scheme
from bayeslife._data.spans import Spans, order_of_rows
from bayeslife._errors import ArgumentError, DataError, refuse_first

if TYPE_CHECKING:
    import pandas as pd

from typing import Self, TypeVar

from bayeslife._arguments.frames import own_labels
from bayeslife._reading.account import Account


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LifeTable(Observations):
    """The columns of `LifeData`, and the likelihood that they give."""

    lower: Array
    upper: Array
    count: Array
    entry: Array
    cause: Array | None
    unit: str | None
    source: str | None
    _covariates: pd.DataFrame | None
    _scheme: Scheme | None
    cutoff: Array | None = None
    present_age: Array | None = None
    weight: Array | None = None
    subject: Array | None = None
    _spans: Spans | None = None
    _account: Account | None = None
    _labels: pd.Index | None = None
    """The caller's own index, if the rows came with one."""

    def _fill(
        self,
        lower: Array,
        upper: Array,
        count: Any,
        entry: Any,
        cause: Any,
        covariates: Any,
        unit: str | None,
        cutoff: Any = None,
        present_age: Any = None,
        weight: Any = None,
        subject: Any = None,
    ) -> None:
        """Validate the columns and store them, with one row a subject if there are subjects."""
        rows = lower.size
        if not rows:
            raise DataError("There are no rows; give at least one time.")
        count = columns.counts(count, rows)
        entry = (
            np.broadcast_to(0.0, rows)
            if entry is None
            else columns.ages("entry", entry, rows, unit=unit)
        )
        columns.check_bounds(lower, upper, entry, count)
        self.__setstate__(
            {
                "lower": lower,
                "upper": upper,
                "count": count,
                "entry": entry,
                "cutoff": columns.cutoffs(cutoff, lower, upper, count, unit),
                "present_age": columns.present_ages(present_age, lower, upper, unit),
                "cause": columns.cause_labels(cause, rows),
                "unit": None if unit is None else str(unit),
                "source": None,
                "_covariates": columns.covariate_table(covariates, rows),
                "weight": columns.sampling_weights(weight, rows),
                "_scheme": None,
            }
        )
        if subject is not None:
            self._merge_subjects(subject)

    def _merge_subjects(self, subject: Any) -> None:
        """Merge each subject's start-stop rows into one, from its first entry to its last age."""
        stop = np.where(self.running, self.lower, self.upper)
        order, owner, names = order_of_rows(subject, self.entry, stop, self.failed)
        frame = self._covariates
        frame = None if frame is None else frame.iloc[order].reset_index(drop=True)
        spans = Spans(owner, self.entry[order], stop[order], frame)
        last, place = order[spans.last], owner[np.argsort(order)]
        for name in ("count", "weight", "cutoff"):
            if (values := getattr(self, name)) is not None:
                problem = f"the {name} changes within a subject; give each subject one."
                refuse_first(values != values[last][place], name, lambda _: problem)  # noqa: B023
        own = {name: getattr(self, name) for name in COLUMNS}
        state = {name: values[last] for name, values in own.items() if values is not None}
        state["lower"] = np.maximum(self.lower, self.entry)[last]
        state["entry"], state["subject"] = spans.start[spans.first], np.asarray(names)
        state["_covariates"] = None if frame is None else frame[spans.last].reset_index(drop=True)
        self.__setstate__(state | {"_spans": spans})

    def _subject_of(self, row: int) -> Any:
        """Return the name of a row's subject."""
        assert self.subject is not None
        return self.subject[row : row + 1].tolist()[0]

    @property
    def _typical_weight(self) -> float:
        """The units' mean sampling weight; 1 without weights."""
        return 1.0 if self.weight is None else float(np.average(self.weight, weights=self.count))

    def _require_unweighted(self, what: str, remedy: str = "") -> None:
        """Refuse what has no meaning for a likelihood with sampling weights."""
        if self.weight is not None:
            raise ArgumentError(
                f"{what} has no meaning with sampling weights, which give a pseudo-likelihood and "
                f"not the chance of the data. {remedy}".strip()
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(state)

    def _noting(
        self,
        scheme: Scheme | None = None,
        source: str | None = None,
        account: Account | None = None,
        labels: pd.Index | None = None,
    ) -> Self:
        """Record where a table that is still being made came from."""
        given = {"_scheme": scheme, "source": source, "_account": account, "_labels": labels}
        self.__dict__.update({name: value for name, value in given.items() if value is not None})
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
        cutoff: ArrayLike | None = None,
        present_age: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        subject: ArrayLike | None = None,
    ) -> Self:
        """Lives known to lie between bounds.

        Parameters
        ----------
        lower, upper : array_like
            Equal for a failure; lower 0 for a left-censored unit; upper ``inf`` or None for
            a survivor.
        count, entry, cause, covariates, unit, cutoff, weight, subject
            As for `LifeData`.
        present_age : array_like, optional
            How old each survivor is by now, if its record ended earlier, as with its warranty.
            Forecasts start there, and allow for its having failed unseen.
        """
        columns.refuse_reordered(
            lower=lower,
            upper=upper,
            count=count,
            entry=entry,
            cause=cause,
            covariates=covariates,
            cutoff=cutoff,
            present_age=present_age,
            weight=weight,
            subject=subject,
        )
        low = columns.ages("lower", lower, none=0.0, unit=unit)
        high = columns.numbers("upper", upper, low.size, none=np.inf, unit=unit)
        data = cls.__new__(cls)
        data._fill(
            low, high, count, entry, cause, covariates, unit, cutoff, present_age, weight, subject
        )
        return data._noting(labels=own_labels(lower) if subject is None else None)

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
        return units_in(self, self.upper < np.inf)

    @property
    def n_survivors(self) -> int:
        """The number of units still running when last seen."""
        return self.n_units - self.n_failures

    @property
    def failed(self) -> Array:
        """Which rows are of units that failed, whether or not the time is known."""
        return self.upper < np.inf

    @property
    def running(self) -> Array:
        """Which rows are of survivors."""
        return np.asarray(self.upper == np.inf)

    @property
    def _in_service(self) -> Array:
        """A mask of the rows whose units run on from the end of their record."""
        return self.running

    @property
    def _own_marks(self) -> list[str]:
        """The columns that this kind of data keeps among the covariates for its own use."""
        return []

    @property
    def _right_truncated(self) -> bool:
        """Whether some units are on record only because they failed."""
        return self.cutoff is not None

    @property
    def _recorded_until(self) -> Array:
        """The age by which each row's units had to fail to be on record; infinite for most."""
        return np.broadcast_to(np.inf, len(self)) if self.cutoff is None else self.cutoff

    @property
    def _truncated(self) -> bool:
        """Whether being on record depends on a unit's life, through late entry or a cutoff."""
        return self._right_truncated or bool(self.entry.any())

    @property
    def _takes_closed_forms(self) -> bool:
        return type(self)._likelihood_rows is LifeTable._likelihood_rows and self.weight is None

    def _likelihood_rows(self, component: Array | None) -> Iterator[Rows]:
        return life_rows(self.lower, self.upper, self.entry, self.cutoff, component)

    def _watched(self) -> tuple[Array, Array]:
        held = self.count > 0
        return self.entry[held], np.where(self.failed, self.upper, self.lower)[held]

    def _scored_like(self, other: LifeTable, ours: Any, theirs: Any) -> bool:
        """Return whether two models of two tables give the chance of the same observations."""
        names = set(COLUMNS) - {"cause", "present_age"}
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def _shows_spread(self) -> bool:
        """Return whether two distinct timed failures are on record without any truncation."""
        for rows in (slice(1000), slice(None)):  # the first few nearly always settle it
            lower = self.lower[rows]
            plain = (lower == self.upper[rows]) & (self.entry[rows] == 0) & (self.count[rows] > 0)
            times = lower[plain & (self._recorded_until[rows] == np.inf)]
            if times.size and times.min() < times.max():
                return True
        return False

    def __len__(self) -> int:
        return int(self.lower.size)

    @cached_property
    def scheme(self) -> Scheme:
        """The censoring scheme as stated, or else as the table shows it."""
        return self._scheme or infer_scheme(self)


COLUMNS = ("lower", "upper", "count", "entry", "cause", "cutoff", "present_age", "weight")
Table = TypeVar("Table", bound=LifeTable)


def units_in(data: LifeTable, rows: Array) -> int:
    """Return the number of units in the rows of a mask."""
    if data.count.strides[0]:
        return int(data.count @ rows)
    return int(data.count[0] * np.count_nonzero(rows))


def tally(data: LifeTable) -> dict[str, int]:
    """Return the number of units of each kind, and of any that entered late or have a cutoff."""
    if "_tally" not in vars(data):
        masks = kinds(data.lower, data.upper) | {"late_entry": data.entry > 0}
        masks |= {} if data.cutoff is None else {"cutoff": data.cutoff < np.inf}
        vars(data)["_tally"] = {kind: units_in(data, mask) for kind, mask in masks.items()}
    return dict(vars(data)["_tally"])


def infer_scheme(data: LifeTable) -> Scheme:
    """Return the named scheme that would give this table, if there is one."""
    units, n = tally(data), data.n_units
    if data._right_truncated:
        return Scheme("general", n)
    if units["failures"] == n and not units["late_entry"]:
        return Scheme.complete(n)
    rows = {kind: mask & (data.count > 0) for kind, mask in kinds(data.lower, data.upper).items()}
    failures, ends = data.lower[rows["failures"]], data.lower[rows["survivors"]]
    starts = data.upper[rows["left_censored"]]
    if units["late_entry"] or units["interval_censored"]:
        return Scheme("general", n)
    if failures.size and (ends == failures.max()).all() and (starts == failures.min()).all():
        if starts.size:
            return Scheme.doubly_type_ii(n, units["left_censored"], units["survivors"])
        return Scheme.type_ii(n, units["failures"])
    if not starts.size and ends.min() == ends.max() > failures.max(initial=0.0):
        return Scheme.type_i(n, float(ends[0]))
    return Scheme("general", n)
