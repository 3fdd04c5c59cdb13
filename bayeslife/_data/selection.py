"""Rows that are left out on request. The data's account says how many went."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array, choice
from bayeslife._data import editing
from bayeslife._data.describing import plural
from bayeslife._data.table import Table
from bayeslife._errors import ArgumentError, DataError, unknown_name
from bayeslife._reading.account import Account


def _without(data: Table, gone: Array, note: str) -> Table:
    """Return the table less the rows in a mask, with a note of them in its account."""
    if not data.count[~gone].any():
        raise DataError(f"Leaving out {note} leaves no unit.")
    account = data._account or Account({})
    account = replace(account, left_out=[*account.left_out, note])
    return editing.take(data, np.flatnonzero(~gone))._noting(account=account)


def without_missing(data: Table, missing: object, names: Iterable[str]) -> Table:
    """Return the table without the rows, or whole subjects, that lack any of some covariates."""
    choice("value of missing", missing, ("drop", "refuse"))
    spans, wanted = data._spans, {name.casefold() for name in names}
    frame = data._covariates if spans is None else spans.covariates
    if missing != "drop" or frame is None:
        return data
    blank = frame[[name for name in frame if name.casefold() in wanted]].isna()
    gone = blank.any(axis=1).to_numpy()
    if not gone.any():
        return data
    gone = gone if spans is None else np.bincount(spans.owner, gone) > 0
    rows = plural(int(gone.sum()), "row" if spans is None else "subject")
    return _without(data, gone, f"{rows} with no {' or '.join(blank.columns[blank.any()])}")


def _without_level(data: Table, given: str, value: Any) -> Table:
    """Return the table less the units at one level of a covariate."""
    columns = [] if data._covariates is None else list(data._covariates)
    found = [name for name in columns if name.casefold() == given.casefold()]
    if not found or data._covariates is None:
        raise unknown_name("covariate", given, columns)
    column = data._covariates[given if given in found else found[0]]
    gone, text = (column.astype(str) == str(value)).to_numpy(), str(value)
    if column.dtype.kind in "fiu":
        import pandas as pd

        number = pd.to_numeric(value, errors="coerce")
        gone, text = np.isclose(column.to_numpy(float), number, rtol=1e-9, atol=0), f"{number:g}"
    place = f"at {column.name} = {text}"
    if gone.any():
        return _without(data, gone, f"{plural(int(data.count @ gone), 'unit')} {place}")
    if data._account and any(note.endswith(place) for note in data._account.left_out):
        return data  # as when a fit is refitted or opened
    raise unknown_name(f"level of {column.name}:", value, map(str, column.unique()[:20]))


def chosen_rows(data: Table, options: Mapping[str, Any], modelled: Iterable[str]) -> Table:
    """Return the table less what a model's `exclude` and `missing` leave out."""
    excluded = options.get("exclude", {})
    if not isinstance(excluded, Mapping):
        raise ArgumentError(f"Say what to leave out as in {option('exclude', {'celsius': 200})}.")
    for name, values in excluded.items():
        for value in values if isinstance(values, list | tuple) else [values]:
            data = _without_level(data, str(name), value)
    return without_missing(data, options.get("missing", "refuse"), modelled)
