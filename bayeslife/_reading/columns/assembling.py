"""A table's lives as plain columns, with the account of how they were read."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._arguments.durations import seconds_in
from bayeslife._arguments.frames import own_labels
from bayeslife._errors import RowError
from bayeslife._reading.account import READINGS_POINTER, Account, Doubt
from bayeslife._reading.columns import dates
from bayeslife._reading.columns.bounds import Bounds
from bayeslife._reading.columns.survivors import SideBySide, refuse_survivors_left_out
from bayeslife._reading.options import Options, Table
from bayeslife._reading.roles.doubts import doubts
from bayeslife._reading.roles.repeats import doubts_about_spans
from bayeslife._reading.roles.spare_columns import Audit
from bayeslife._reading.roles.truncation import sides

_COMPARED_DATES = 200


class Lives:
    """A table read as lives. `columns` holds a life table's keywords, not yet validated."""

    def __init__(self, table: Table, options: Options) -> None:
        self.options, self._table = options, table
        self._bounds = bounds = Bounds(table, options)
        self._sides: SideBySide | None = None
        self._rows: Any = slice(None)
        self.readings: str | None = None
        """A column that seems to hold readings of wear, so that the times are no lives."""
        count: Array | None
        refuse_survivors_left_out(bounds.roles)
        with self.faults_placed():
            if bounds.roles.survivors_apart:
                lower, upper, count = self._from_two_sides()
            else:
                lower, upper = bounds.of_rows()
                count = bounds.numbers("count")[0] if "count" in bounds.columns else None
            self.columns: dict[str, Any] = {
                "lower": lower,
                "upper": upper,
                "count": count,
            } | self._others(upper)

    def _from_two_sides(self) -> tuple[Array, Array, Array]:
        """Return the bounds and counts of a table that keeps its survivors in columns apart."""
        apart = SideBySide(self._bounds)
        if (states := self._bounds.states()) is not None:
            apart.check_against(states)
        self._bounds.states_with_modes(apart.states, told_otherwise=True)
        self._sides, self._rows = apart, apart.rows
        return apart.time, np.where(apart.running, np.inf, apart.time), apart.count

    def _others(self, upper: Array) -> dict[str, Any]:
        """Return the keywords other than the bounds and the counts."""
        bounds, rows = self._bounds, self._rows
        entry = bounds.numbers("entry")[0][rows] if "entry" in bounds.columns else None
        cutoff: Any = self.options.common_cutoff
        if "cutoff" in bounds.columns:
            cutoff = np.nan_to_num(bounds.numbers("cutoff")[0][rows], nan=np.inf, posinf=np.inf)
        if "truncation_time" in bounds.columns:
            age, side = bounds.numbers("truncation_time")[0][rows], sides(bounds.roles)[rows]
            entry, cutoff = np.where(side == "left", age, 0), np.where(side == "right", age, np.inf)
        cause = None
        if "cause" in bounds.columns:
            labels = np.asarray(bounds.plain_column(bounds.columns["cause"]), object)[rows]
            cause = np.where(upper == np.inf, np.array(None), labels)
        kept = {*bounds.roles.open, *bounds.roles.set_aside}
        covariates = {
            name: bounds.plain_column(name)[rows] for name in bounds.frame if name in kept
        }
        return {
            "entry": entry,
            "cutoff": cutoff,
            "present_age": bounds.numbers("present_age")[0][rows]
            if "present_age" in bounds.columns
            else None,
            "cause": cause,
            "weight": bounds.numbers("weight")[0][rows] if "weight" in bounds.columns else None,
            "subject": bounds.plain_column(bounds.columns["subject"])[rows]
            if "subject" in bounds.columns
            else None,
            "covariates": covariates or None,
            "unit": bounds.unit,
        }

    @property
    def could_be_readings(self) -> bool:
        """Whether a time is all that has a role, beside columns that nobody has spoken for."""
        roles = self._bounds.roles
        return set(roles.chosen) - {"count"} == {"time"} and not roles.stated and bool(roles.open)

    def needed_covariates(self) -> list[str]:
        """Return the covariates that are named; or else all that are mostly filled."""
        import pandas as pd

        named, own = self._bounds.roles.set_aside, self.columns["covariates"] or {}
        return named or [name for name in own if pd.isna(own[name]).mean() < 0.5]

    @property
    def labels(self) -> Any:
        """A frame's own label for each life."""
        index = own_labels(self._table.frame) if self._table.place == "index" else None
        return None if index is None else index[self._rows]

    @contextmanager
    def faults_placed(self) -> Iterator[None]:
        """Restate a fault in a row with its place and column in the source."""
        try:
            yield
        except RowError as error:
            if self._sides and hasattr(self, "columns"):
                error.row, error.field = self._sides.source_of(error.row, error.field)
            named = self._bounds.columns
            name = named.get(error.field) or named.get("time")
            if error.field in ("entry", "cutoff"):
                name = named.get("truncation_time", name)
            self._table.place_fault(error, name)
            if self.readings:
                raise error._restated(f"{READINGS_POINTER} If the rows are lives: ") from None
            raise

    def _dates_agree(self, age: Array) -> bool:
        """Return whether the times are those between the dates beside them, to within rounding."""
        roles, size = self._bounds.roles, seconds_in(self.columns["unit"] or "days")
        starts = roles.dated("start", "dates")
        ends = roles.dated("failure_date", "dates") + roles.dated("last_seen", "dates")
        if not (starts and ends and size):
            return False
        start, *others = (roles.frame[name].iloc[:_COMPARED_DATES] for name in [starts[0], *ends])
        for day_first in (True, False):
            gap = np.abs(
                dates.spans_in_days(start, others, day_first) - age[: len(start)] * size / 86_400
            )
            gap = gap[~np.isnan(gap)]
            if gap.size and (gap <= 1.01 * max(size / 86_400, 1)).all():
                return True
        return False

    def account(self) -> Account:
        """Return how the table was read, with the doubts about every column left out."""
        bounds, lower, upper = self._bounds, self.columns["lower"], self.columns["upper"]
        found = [*self._table.doubts_about(bounds.columns.values()), *bounds.doubts]
        if self.readings and self.readings in bounds.roles.open:
            time = bounds.columns["time"]
            text = (
                f"Column {time!r} was read as the lives, but {self.readings!r} drifts with it. "
                f"{READINGS_POINTER} If the times are lives, use {option('time', time)}."
            )
            found.insert(0, Doubt((), text))
        found += doubts_about_spans(bounds.roles)
        if bounds.roles.open or bounds.unsaid or self._table.merged or len(lower) < 10_000:
            own = np.unique(self._rows, return_index=True)[1] if self._sides else slice(None)
            running = upper[own] == np.inf
            age = np.where(running, lower[own], upper[own])
            count = self.columns["count"]
            units = len(lower) if count is None else count.sum()
            audit = Audit(bounds.roles, age, running, units, bounds.unsaid)
            found += doubts(audit, dates_agree=self._dates_agree(age))
        return Account(
            dict(bounds.columns),
            bounds.meanings,
            list(self.columns["covariates"] or ()),
            bounds.notes,
            self._table.left_out,
            found,
        )
