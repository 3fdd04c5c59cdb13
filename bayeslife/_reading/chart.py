"""A Nevada chart's cells as returns by age, whether its columns are ages or calendar periods."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._arguments.durations import seconds_in
from bayeslife._errors import DataError
from bayeslife._reading import cells
from bayeslife._reading.account import Account, Doubt
from bayeslife._reading.files.sheet_marks import address
from bayeslife._reading.lot_ages import ages_by_shipment
from bayeslife._reading.options import Options, Table
from bayeslife._reading.periods import ChartHeader, chart_header, chart_order, periods

_FILE_OPTIONS = ("timing", "unit", "decimal", "delimiter", "encoding", "sheet", "modelled")


def find_chart(table: Table, options: Options) -> Chart | None:
    """Return the table as a warranty chart, if its header is that of one."""
    if table.named and not options.columns and (order := chart_order(list(table.frame.columns))):
        ordered = replace(table, frame=table.frame.iloc[:, order])
        header = chart_header(list(ordered.frame.columns))
        assert header is not None
        return Chart(ordered, header, options)
    if options.timing is not None:
        raise DataError(
            "This is no warranty chart. One has a row a lot: its period, the units shipped, and "
            "then a column of returns for each calendar period or each age, headed by it."
        )
    return None


class Chart:
    """A warranty chart as it was read.

    `returns` is (lots, ages), with NaN beyond each lot's last recorded age. `ages` holds each lot's
    present age, which is greater where the records end with the warranty.
    """

    def __init__(self, table: Table, header: ChartHeader, options: Options) -> None:
        for name, value in vars(options).items():
            if name not in _FILE_OPTIONS and value not in (None, []):
                raise DataError(f"This is a warranty chart, which takes no {option(name)}.")
        self._table, self._header, self._options = table, header, options
        self._names = list(table.frame.columns)
        self._remarks: list[str] = []
        self._doubts: list[Doubt] = []
        self.timing = options.timing or "interval"
        self.unit = options.unit or header.periods.unit
        self._lot = self._lot_column()
        self.lots = self._labels()
        self._starts = periods(self.lots)
        self._refuse_gaps()
        self.shipped = self._numbers(header.shipped)
        values = np.column_stack([self._numbers(i) for i in range(header.first, header.stop)])
        values = self._so_far(values)
        offsets = self._calendar_offsets(values)
        self._by_calendar = offsets is not None
        self._offsets = np.zeros(len(values), int) if offsets is None else offsets
        self.returns = self._by_age(values) if offsets is None else self._aligned(values, offsets)
        self.ages = self._present_ages(values.shape[1])
        self._doubt_zeros_at_late_ages()
        if np.isnan(self.shipped).any():
            raise DataError(f"{self.cell(int(np.isnan(self.shipped).argmax()), -1)}: it is empty.")

    def _lot_column(self) -> str | None:
        others = [
            n for i, n in enumerate(self._names[: self._header.first]) if i != self._header.shipped
        ]
        dated = [n for n in others if (p := periods(self._table.frame[n].tolist())) and p.dated]
        return next(iter(dated or others), None)

    def _labels(self) -> list[Any]:
        """Return the lots' names, and refuse a blank or a repeated one."""
        frame = self._table.frame
        if self._lot is None and (self._table.place != "index" or frame.index.dtype.kind == "i"):
            return list(range(1, len(frame) + 1))
        given = frame.index if self._lot is None else frame[self._lot]
        texts = [
            str(cells.tidy(cell)).removesuffix(" 00:00:00").removesuffix(".0") for cell in given
        ]
        for row, text in enumerate(texts):
            if cells.is_blank(text) or text in texts[:row]:
                fault = "has no name" if cells.is_blank(text) else f"is a second {text!r}"
                raise DataError(
                    f"{self._place(row, self._names.index(self._lot) if self._lot else 0)}: this "
                    f"lot {fault}. Give each lot one row, and remove any totals."
                )
        return list(map(int, texts)) if all(text.isdecimal() for text in texts) else list(texts)

    def _refuse_gaps(self) -> None:
        names = self._names[self._header.first :]
        for index, (before, later) in enumerate(pairwise(self._header.periods.numbers)):
            if later != before + 1:
                raise DataError(
                    f"The chart's periods jump from {names[index]!r} to {names[index + 1]!r}. Give "
                    "every period a column, with 0 where nothing came back."
                )

    def _place(self, row: int, column: int) -> str:
        table, name = self._table, self._names[column]
        places = [place for place, own in table.origins.items() if own == name]
        cell = f" (cell {address((table.frame.index[row] - 1, places[0]))})" if places else ""
        return f"{table.place_of(row)}, column {name!r}{cell}"

    def cell(self, lot: int, age: int) -> str:
        """Return the place of a lot's returns at an age counted from 0; its shipments are at -1."""
        header = self._header
        return self._place(
            lot, header.shipped if age < 0 else header.first + self._offsets[lot] + age
        )

    def _numbers(self, column: int) -> Array:
        """Return a column as whole numbers, with NaN for blanks."""
        name = self._names[column]
        if name in self._table.unreadable:
            raise DataError(self._table.unreadable[name])
        if name in self._table.merged:
            raise DataError(f"The cells {self._table.merged[name][0]} are merged; unmerge them.")
        codes, found = cells.distinct(self._table.frame[name])
        values = []
        for index, cell in enumerate(found):
            blank = cells.is_blank_or_dash(cell)
            marks = self._options.decimal or ("." if self._table.delimiter == "," else ".,")
            # Units are whole, so 1.200 can only be twelve hundred.
            readings = [v for mark in marks if (v := cells.to_float(cell, mark)) is not None]
            if not (blank or readings):
                place = self._place(int((codes == index).argmax()), column)
                raise DataError(f"{place}: {cell!r} is not a number; write one, or leave it empty.")
            whole = [v for v in readings if v % 1 == 0]
            values.append(np.nan if blank else max(whole or readings))
        return np.array(values)[codes]

    def _so_far(self, values: Array) -> Array:
        """Return the returns without a template's last columns, which are periods still to come."""
        used, totals = max(int(_last_marked(~np.isnan(values)).max()), 1), np.nansum(values, axis=0)
        if used < values.shape[1]:
            self._remarks.append(
                f"it is empty after {self._names[self._header.first + used - 1]!r}"
            )
        last = int(_last_marked(totals[None] > 0)[0])
        if self._header.periods.dated and 0 < last < used and totals[last - 1] * (used - last) > 9:
            text = (
                f"No unit came back after {self._names[self._header.first + last - 1]!r}, and "
                "those zeros were read as real. If the periods are still to come, empty them."
            )
            self._doubts.append(Doubt((), text))
        return values[:, :used]

    def _calendar_offsets(self, values: Array) -> Array | None:
        """Return the column of each lot's first period in use; None if the columns are ages."""
        own, starts = self._header.periods, self._starts
        first = (~np.isnan(values)).argmax(axis=1)
        held = ~np.isnan(values).all(axis=1)
        stairs = first[held].any() and np.ptp((first - np.arange(first.size))[held]) == 0
        if starts and starts.dated == own.dated and (own.dated or stairs):
            if own.dated and starts.unit != own.unit:
                raise DataError(
                    f"The lots are by {starts.unit} but the returns by {own.unit}; use one period."
                )
            shipped_in = np.array(starts.numbers) - own.numbers[0]
            if max(starts.numbers + own.numbers) < 1000 and own.dated:  # months without their years
                shipped_in -= 12 * (shipped_in[0] > 0)
            inside = np.flatnonzero((shipped_in >= 0) & (shipped_in < values.shape[1]))
            if same := bool((values[inside, shipped_in[inside]] > 0).any()):
                self._remarks.append("the period of shipment counts as age 1")
            return np.asarray(shipped_in + (not same))
        if stairs:
            return np.arange(first.size) + int((first - np.arange(first.size))[held][0])
        if own.dated:
            raise DataError(
                "The chart's columns are calendar periods, but its lots have none. Put each "
                "lot's period of shipment in a first column, written as the headers are."
            )
        return None

    def _aligned(self, values: Array, offsets: Array) -> Array:
        """Return the returns by age, from those by calendar period."""
        if offsets.min() < 0:
            raise DataError(
                f"Lot {self.lots[int(offsets.argmin())]} was in use before the first column of "
                "returns, so its earlier returns are unknown. Add those columns, or leave it out."
            )
        ages = np.arange(values.shape[1]) - offsets[:, None]
        for lot, column in np.argwhere((ages < 0) & (np.nan_to_num(values) != 0))[:1].tolist():
            raise DataError(
                f"{self._place(lot, self._header.first + column)}: these returns come before lot "
                f"{self.lots[lot]} was shipped. Mend the cell or the lot's period."
            )
        returns = np.full(values.shape, np.nan)
        returns[np.nonzero(ages >= 0)[0], ages[ages >= 0]] = values[ages >= 0]
        return self._filled(returns, values.shape[1] - offsets)

    def _by_age(self, values: Array) -> Array:
        """Return a chart's returns where its columns are ages, with NaN at ages not yet reached."""
        if self._header.periods.numbers[0] > 1:
            raise DataError("The chart's ages must start at 1; add the earlier columns.")
        if self._header.periods.numbers[0] == 0:
            used = bool((values[:, 0] > 0).any())
            self._remarks += ["the column of age 0 counts as age 1"] * used
            values, self._offsets = values[:, not used :], self._offsets + (not used)
        dated = self._starts and self._starts.dated
        starts = np.array(self._starts.numbers if self._starts and dated else range(len(values)))
        listed, last = _last_marked(~np.isnan(values)), _last_marked(values > 0)
        passed = (starts + last)[last > 0].max(initial=starts.max() + 1) - starts
        if (listed == listed[0]).all() and listed[0] > 3 and passed.min() < 3 and len(starts) > 2:
            text = (
                "The later lots have only zeros at the later ages, which were taken as not yet "
                "reached. Leave such cells empty; if they were reached, give the chart by calendar "
                "period."
            )
            self._doubts.append(Doubt((), text))
            values = np.where(np.arange(values.shape[1]) < passed[:, None], values, np.nan)
            listed = np.minimum(listed, passed)
        # Where zeros are not written, only the dates show which ages a lot has reached.
        gappy = (np.isnan(values) & (np.arange(values.shape[1]) < listed[:, None])).any()
        if dated and (gappy or not (values == 0).any()):
            listed = np.minimum((starts + listed)[listed > 0].max(initial=0) - starts, listed.max())
        return self._filled(values, listed)

    def _present_ages(self, n_periods: int) -> Array:
        """Return each lot's age in the chart's last period."""
        recorded = _last_marked(~np.isnan(self.returns))
        if self._by_calendar:
            ages = np.maximum(n_periods - self._offsets, recorded)
        elif self._starts and self._starts.dated:
            ratio = (seconds_in(self._starts.unit) or 1) / (
                seconds_in(self._header.periods.unit or self._starts.unit) or 1
            )
            ages = ages_by_shipment(recorded, np.array(self._starts.numbers), ratio)
        else:
            ages = ages_by_shipment(recorded, np.arange(recorded.size))
        if (ages > recorded).any():
            self._remarks.append(f"the oldest lot is now of age {ages.max():g}")
        return np.asarray(ages)

    def _doubt_zeros_at_late_ages(self) -> None:
        totals, lots = np.nansum(self.returns, axis=0), (~np.isnan(self.returns)).sum(axis=0)
        last = int(_last_marked(totals[None] > 0)[0])
        recent = slice(max(last - 3, 0), last)
        if last and totals[recent].sum() / lots[recent].sum() * lots[last:].sum() > 12:
            text = (
                f"No unit came back after age {last}, and those zeros were read as real. If "
                "returns are not recorded after that age, as when the warranty ends, empty them."
            )
            self._doubts += [] if self._doubts else [Doubt((), text)]

    def _filled(self, returns: Array, reached: Array) -> Array:
        """Return the returns with empty cells as 0, unless all beyond some age are empty."""
        due = np.arange(returns.shape[1]) < reached[:, None]
        oldest = int(_last_marked(~np.isnan(returns)).max())
        if due[:, oldest:].sum() > 2:
            self._remarks.append(f"records end at age {oldest}")
            due[:, oldest:] = False
        if empty := int((due & np.isnan(returns)).sum()):
            self._remarks.append(
                f"{empty:,} empty cell{'s count' if empty > 1 else ' counts'} as 0"
            )
        return np.where(due, np.nan_to_num(returns), np.nan)

    def account(self) -> Account:
        """Return how the chart was read, with its doubts."""
        table, header = self._table, self._header
        if any("cumul" in text.casefold() for text in table.remarks):
            text = (
                "A title or note speaks of cumulative figures, but each cell was read as one "
                "period's returns. If they are running totals, give their differences."
            )
            self._doubts.append(Doubt((), text))
        used = {self._lot, self._names[header.shipped], *self._names[header.first : header.stop]}
        kind = "calendar period" if self._by_calendar else "age"
        note = f"a warranty chart of {len(self.lots):,} lots by {kind}"
        return Account(
            ({"lot": self._lot} if self._lot else {}) | {"shipped": self._names[header.shipped]},
            notes=[*table.notes, note + f" ({'; '.join(self._remarks)})" * bool(self._remarks)],
            left_out=[*table.left_out, *(f"column {n!r}" for n in self._names if n not in used)],
            doubts=self._doubts,
            timing=self.timing,
        )


def _last_marked(marked: Array) -> Array:
    """Return, for each row, the number of columns up to its last that is marked."""
    return np.asarray((marked * np.arange(1, marked.shape[1] + 1)).max(axis=1, initial=0))
