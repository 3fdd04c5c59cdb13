"""New tables from old ones: some rows, two tables joined, a test stopped earlier."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import fields, replace
from typing import Any

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array, in_unit, positive, whole
from bayeslife._data.scheme import Scheme
from bayeslife._data.table import COLUMNS, LifeTable, Table
from bayeslife._errors import DataError, refuse_first


def as_given(data: LifeTable) -> dict[str, Any]:
    """Return the keywords of `from_intervals`, with each subject's rows apart again."""
    own = {name: getattr(data, name) for name in COLUMNS}
    if (spans := data._spans) is None:
        return own | {"covariates": data._covariates}
    own = {k: None if v is None else v[spans.owner] for k, v in own.items()}
    ended: dict[str, Any] = {
        "lower": spans.stop,
        "upper": np.inf,
        "cause": None,
        "present_age": spans.stop,
    }
    own |= {k: np.where(spans.last, own[k], v) for k, v in ended.items() if own[k] is not None}
    subject = np.asarray(data.subject)[spans.owner]
    return own | {"entry": spans.start, "subject": subject, "covariates": spans.covariates}


def take(data: Table, rows: Array, **changed: Any) -> Table:
    """Return some rows, with any whole column replaced first."""
    own = {name: getattr(data, name) for name in COLUMNS}
    picked: dict[str, Any] = {k: None if v is None else v[rows] for k, v in (own | changed).items()}
    covariates = None if data._covariates is None else data._covariates.iloc[rows]
    labels = None if data._labels is None else data._labels[rows]
    table = data.from_intervals(**picked, covariates=covariates, unit=data.unit)
    if data._spans is not None and data.subject is not None:
        spans = data._spans.of_subjects(rows, np.where(table.running, table.lower, table.upper))
        latest = None if spans.covariates is None else spans.covariates[spans.last]
        latest = None if latest is None else latest.reset_index(drop=True)
        table.__setstate__({"_spans": spans, "subject": data.subject[rows], "_covariates": latest})
    return table._noting(source=data.source, account=data._account, labels=labels)


def with_columns(data: Table, **changed: Array | None) -> Table:
    """Return the same rows with some columns replaced, which are not validated again."""
    if (cutoff := changed.get("cutoff")) is not None and (cutoff == np.inf).all():
        changed["cutoff"] = None
    table = data.__new__(type(data))
    kept = {field.name: getattr(data, field.name) for field in fields(data)}
    table.__setstate__(kept | {"_scheme": None} | changed)
    return table


def as_survivors(data: Table, rows: Array) -> Table:
    """Return the table with the failures in some rows taken for survivors, and no causes."""
    return with_columns(
        data,
        lower=np.where(rows, np.maximum(data.lower, data.entry), data.lower),
        upper=np.where(rows, np.inf, data.upper),
        cutoff=None if data.cutoff is None else np.where(rows, np.inf, data.cutoff),
        cause=None,
    )


def with_ages_moved(data: Table, move: Callable[[Array], Array]) -> Table:
    """Return the table with a rising function applied to each of its columns of ages."""
    ages = {
        name: getattr(data, name) for name in COLUMNS if name not in ("count", "cause", "weight")
    }
    moved = {k: move(v) for k, v in ages.items() if v is not None}
    return with_columns(data, **moved, _spans=None, subject=None)


def without_doubts_about(data: Table, covariates: Iterable[str]) -> Table:
    """Return the table without its doubts about the columns that a model uses."""
    account = data._account and data._account.settled_by(covariates)
    return data if account is data._account else copy(data)._noting(account=account)


def require_same_unit(first: LifeTable, second: LifeTable) -> None:
    if first.unit and second.unit and first.unit.casefold() != second.unit.casefold():
        raise DataError(
            f"One data set is in {first.unit} and the other in {second.unit}; convert one."
        )


def join(first: Table, second: Table) -> Table:
    """Return the rows of one table followed by those of another."""
    import pandas as pd

    require_same_unit(first, second)
    both, given = (first, second), [as_given(first), as_given(second)]
    for name in ("weight", "subject"):
        if (given[0].get(name) is None) != (given[1].get(name) is None):
            raise DataError(f"One table has a {name} for each row and the other has none.")
    blanks = {"cause": None, "cutoff": np.inf}
    stacked: dict[str, Any] = {}
    for name in {*COLUMNS, "subject"}:
        if any(part.get(name) is not None for part in given):
            filled = (
                np.full(part["lower"].size, blanks.get(name, part["lower"]))
                if part[name] is None
                else part[name]
                for part in given
            )
            stacked[name] = np.concatenate(list(filled))
    frames = [pd.DataFrame(part["covariates"], index=range(part["lower"].size)) for part in given]
    account, labels = first._account or second._account, None
    if first._account and second._account:
        doubts = dict.fromkeys([*first._account.doubts, *second._account.doubts])
        account = replace(first._account, doubts=list(doubts))
    if any(part._labels is not None for part in both):
        own: list[Any] = [
            pd.RangeIndex(len(part)) if part._labels is None else part._labels for part in both
        ]
        labels = own[0].append(own[1])
    return first.from_intervals(
        **stacked, covariates=pd.concat(frames), unit=first.unit or second.unit
    )._noting(account=account, labels=labels)


def _time_of_failure(data: LifeTable, number: int) -> float:
    """Return the age at which the failures first add up to `number`."""
    failed = np.flatnonzero(data.failed)
    if number > data.n_failures:
        raise DataError(f"after_failures is {number} but the data hold {data.n_failures} failures.")
    failed = failed[np.argsort(data.upper[failed])]
    return float(data.upper[failed][np.searchsorted(np.cumsum(data.count[failed]), number)])


def censor(data: Table, after_failures: int | None, at_time: float | None) -> Table:
    """Return the table as of an earlier age: later units survive, and later entrants drop out."""
    if after_failures is None:
        stop = positive("at_time", in_unit("at_time", at_time, data.unit))
    else:
        stop = _time_of_failure(data, whole("after_failures", after_failures, 1))
    entered, later = data.entry <= stop, data.upper > stop
    if data.cutoff is not None:  # a unit that had not failed by then would not be on record
        entered &= ~(later & (data.cutoff < np.inf))
    refuse_first(
        entered
        & later
        & (np.maximum(data.lower, data.entry) < stop)
        & data.failed
        & (data.count > 0),
        "upper",
        lambda row: (
            f"it failed between {data.lower[row]:g} and {data.upper[row]:g}, so its "
            f"state at {stop:g} is unknown. Stop at an inspection time."
        ),
    )
    lower = np.maximum(np.minimum(data.lower, stop), np.where(later, data.entry, 0.0))
    changed: dict[str, Any] = {"lower": lower, "upper": np.where(later, np.inf, data.upper)}
    changed["present_age"] = None
    if data.cutoff is not None:
        changed["cutoff"] = np.where(data.cutoff < np.inf, np.minimum(data.cutoff, stop), np.inf)
    if data.cause is not None:
        changed["cause"] = np.where(later, np.full(len(data), None), data.cause)
    stopped = take(data, np.flatnonzero(entered), **changed)
    if after_failures is None and data.scheme.kind == "complete":
        stopped._noting(Scheme.type_i(data.n_units, stop))
    return stopped


def with_unlisted_survivors(data: Table, n: int | None, end: float | None) -> Table:
    """Return a list of failures with the rest of `n` units as survivors at the `end`."""
    if n is None:
        raise DataError(
            f"{option('end')} needs the number of units on test too; give {option('n')}."
        )
    missing = whole("n", n, 1) - data.n_units
    if data.cutoff is not None:
        raise DataError(
            "With the number on test known, the data are censored, not truncated. Give "
            f"{option('n')} and {option('end')}, and name the column of cutoffs in "
            f"{option('covariates')}."
        )
    if missing < 0 or (missing and data.n_survivors):
        raise DataError(
            f"n is {n} but the table holds {data.n_units} units, {data.n_survivors} of them "
            f"survivors. {option('n')} is for a list of the failures alone, and counts every unit "
            "on test."
        )
    last = float(data.upper[data.count > 0].max())
    stop = last if end is None else positive("end", in_unit("end", end, data.unit))
    if stop < last < np.inf:
        raise DataError(f"A failure at {last:g} is after end = {stop:g}.")
    return join(data, data.from_intervals([stop], [np.inf], count=[missing])) if missing else data
