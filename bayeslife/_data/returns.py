"""A warranty chart, of units shipped and returned, as the columns of a life table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bayeslife._arguments import Array, choice
from bayeslife._data import columns
from bayeslife._errors import DataError, RowError
from bayeslife._reading.lot_ages import ages_by_shipment

LOT = "lot"
TIMINGS = ("interval", "exact")


def by_age(returns: Any, lots: int) -> Array:
    """Return each lot's list of returns as (lots, ages), with NaN beyond the lot's last age."""
    rows = returns.to_numpy() if hasattr(returns, "to_numpy") else returns
    if not hasattr(rows, "__len__") or len(rows) != lots:
        raise DataError(f"returns needs a list for each of the {lots} lots, by age from 1.")
    try:
        lists = [
            np.array([np.nan if v is None else v for v in row], float, ndmin=1) for row in rows
        ]
    except (TypeError, ValueError):
        raise DataError("returns holds a list of numbers for each lot, by age from 1.") from None
    table = np.full((lots, max(map(len, lists), default=0)), np.nan)
    for lot, own in enumerate(lists):
        table[lot, : own.size] = own
    return table


def staircase_ages(returns: Any, lots: int) -> Array | None:
    """Return the lots' present ages if their lists form a staircase whose top is cut off."""
    recorded = (~np.isnan(by_age(returns, lots))).sum(axis=1)
    ages = ages_by_shipment(recorded, np.arange(lots))
    return ages if (ages > recorded).sum() > 1 else None


def _refuse_impossible_cells(
    shipped: Array, returns: Array, cell: Callable[[int, int], str]
) -> None:
    """Refuse a chart with a gap, a cell that is no count, or more returns than units shipped."""
    listed = ~np.isnan(returns)
    later = np.cumsum(listed[:, ::-1], axis=1)[:, ::-1] > 0
    so_far = np.nancumsum(returns, axis=1)
    faults: list[tuple[Array, Callable[[int, int], str]]] = [
        (
            later & ~listed,
            lambda *_: (
                "it is empty, but a later age is not. Write 0 for none, and list each lot's "
                "returns from age 1; the reader takes a chart by calendar period."
            ),
        ),
        (
            listed & ((returns < 0) | (returns != np.floor(returns))),
            lambda *at: f"{returns[at]:g} is no number of returns; write whole numbers from 0.",
        ),
        (
            so_far > shipped[:, None],
            lambda *at: (
                f"this brings the lot's returns to {so_far[at]:,.0f}, but only "
                f"{shipped[at[0]]:,} were shipped. Mend one of them; each cell holds that "
                "period's returns alone, not a running total."
            ),
        ),
    ]
    for wrong, problem in faults:
        for lot, age in np.argwhere(wrong)[:1].tolist():
            raise DataError(f"{cell(lot, age)}: {problem(lot, age)}")


def chart_columns(
    shipped: Any,
    returns: Any,
    timing: str,
    lots: Sequence[Any] | None = None,
    ages: Any = None,
    cell: Callable[[int, int], str] | None = None,
) -> dict[str, Any]:
    """Return a life table's columns: a row for each lot's returns at each age, and survivors."""
    choice("timing", timing, TIMINGS)
    try:
        sizes = columns.counts(shipped, np.size(shipped))
    except RowError as error:
        place = cell(error.row, -1) if cell else f"shipped[{error.row}]"
        raise DataError(f"{place}: {error.problem}") from None
    table = by_age(returns, sizes.size)
    labels = np.arange(1, sizes.size + 1) if lots is None else np.asarray(list(lots))
    if len(set(labels.tolist())) != sizes.size or labels.size != sizes.size:
        raise DataError(f"lots needs a name of its own for each of the {sizes.size} lots.")
    _refuse_impossible_cells(
        sizes, table, cell or (lambda i, k: f"returns[{i}][{k}] (lot {labels[i]}, age {k + 1})")
    )
    lot, age = np.nonzero(table > 0)
    order = np.argsort(np.r_[lot, np.arange(sizes.size)], kind="stable")
    reached = (~np.isnan(table)).sum(axis=1)
    present = reached if ages is None else columns.ages("ages", ages, sizes.size)
    for young in np.flatnonzero(present < reached)[:1]:
        raise DataError(f"ages[{young}] is below {reached[young]}, the last age with returns.")
    return {
        "present_age": np.r_[present[lot], present][order],
        "lower": np.r_[age + (timing == "exact"), reached][order],
        "upper": np.r_[age + 1, np.full(sizes.size, np.inf)][order],
        "count": np.r_[table[lot, age], sizes - np.nansum(table, axis=1)][order],
        "covariates": {LOT: np.r_[labels[lot], labels][order]},
    }
