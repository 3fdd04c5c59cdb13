"""What a column holds, whatever its name."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayeslife._arguments import Array
from bayeslife._reading.cells import (
    bracketed,
    clock_seconds,
    distinct,
    is_blank_or_dash,
    is_date,
    is_number,
    proven_mark,
    ranged,
    tidy,
    to_float,
)

_SAMPLE = 50


def content(column: pd.Series) -> str:
    """Return what most of a column's first cells are: numbers, dates, words or nothing."""
    if column.dtype.kind in "fiumM":
        return (
            "nothing" if column.isna().all() else "dates" if column.dtype.kind == "M" else "numbers"
        )
    head = column.iloc[:_SAMPLE]
    if (head.isna() | (head == "")).all():
        head = column[column.notna() & (column != "")].iloc[:_SAMPLE]
    cells = [tidy(cell) for cell in head.tolist()]
    cells = [cell for cell in cells if not is_blank_or_dash(cell) and cell != "*"]
    if not cells:
        return "nothing"
    if 2 * sum(map(is_date, cells)) >= len(cells):
        return "dates"
    numbers = [is_number(c) or clock_seconds(c) is not None or bracketed(c) for c in cells]
    return "numbers" if 2 * sum(map(bool, numbers)) >= len(cells) else "words"


def holds_ranges(column: pd.Series) -> bool:
    """Return whether most of a column's first cells are ranges such as 100-200."""
    cells = [tidy(cell) for cell in column.iloc[:_SAMPLE].tolist()]
    return 2 * sum(bool(ranged(cell)) for cell in cells) >= len(cells)


def filled(column: pd.Series) -> Array:
    """Return a mask of the cells that hold more than a blank or a dash."""
    if column.dtype.kind in "fiu":
        return np.asarray(column.notna())
    codes, cells = distinct(column)
    return np.array([not is_blank_or_dash(cell) for cell in cells])[codes]


def first_numbers(column: pd.Series, rows: int = _SAMPLE) -> pd.Series:
    """Return a column's first cells as numbers, with NaN where a cell is not one."""
    head = column.iloc[:rows]
    if head.dtype.kind in "fiu":
        return pd.Series(head.to_numpy(float, na_value=np.nan))
    codes, cells = distinct(head)
    mark = proven_mark(cells) or "."
    values = [clock_seconds(cell) or to_float(cell, mark) for cell in cells]
    return pd.Series(np.array(values, float)[codes])


def is_serial(column: pd.Series, least: int) -> bool:
    """Return whether a column goes up in ones, over at least `least` rows."""
    values = first_numbers(column)
    return len(values) >= least and bool((values.diff().iloc[1:] == 1).all())


def numbers_the_rows(column: pd.Series) -> bool:
    """Return whether a column holds a run of whole numbers, each once, in any order."""
    values = first_numbers(column).sort_values()
    return len(values) >= min(3, len(column)) > 1 and bool((values.diff().iloc[1:] == 1).all())


def holds_whole(coarse: pd.Series, fine: pd.Series) -> bool:
    """Return whether each label of one column lies within one label of another that has fewer."""
    nested = coarse.groupby(fine, observed=True).nunique().max() == 1
    return bool(nested and coarse.nunique() < fine.nunique())
