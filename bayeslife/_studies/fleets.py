"""A separate fit for each of many groups."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.posterior import Sampling
from bayeslife._answers.quantities import Questions
from bayeslife._answers.tables import flat_points
from bayeslife._arguments import Array, Seed, choice, probability
from bayeslife._arguments.frames import as_pandas, is_frame
from bayeslife._data import editing
from bayeslife._data.life_data import LifeData
from bayeslife._data.table import COLUMNS
from bayeslife._engines import choice as engines
from bayeslife._engines.checks import run_checks
from bayeslife._errors import ArgumentError, BayesLifeError, DataError, RowError
from bayeslife._model.arguments import PriorArgument, specify
from bayeslife._model.identifiability import far_beyond_the_data
from bayeslife._studies.parallel import run_tasks

if TYPE_CHECKING:
    import pandas as pd

_GROUPS_A_TASK = 25
_MOST_FAULTY_GROUPS = 50
_NUMBER = "_bayeslife_group"
_Group = tuple[int, dict[str, Any]]


def _fit_groups(
    model: Mapping[str, Any],
    quantities: Sequence[str],
    method: str,
    level: float,
    sampling: Sampling,
    groups: list[_Group],
) -> list[dict[str, Any]]:
    rows = []
    for number, columns in groups:
        row: dict[str, Any] = {
            "n_units": int(columns["count"].sum()),
            "n_failures": int(columns["count"][columns["upper"] < np.inf].sum()),
        }
        try:
            spec = specify(LifeData.from_intervals(**columns), **model)
            conditional = Conditional.of(
                engines.run(spec, method, replace(sampling, seed=sampling.seed + number))
            )
            failed = [str(line) for line in run_checks(conditional.posterior) if line.ok is False]
            row |= flat_points({name: conditional.named(name) for name in quantities}, level)
            note = " ".join(failed) or far_beyond_the_data(spec, conditional.centre) or ""
            if not note and conditional.spec.preset == "fallback":
                note = "The prior is the weak one, since Jeffreys' gives these data no posterior."
            row |= {"method": conditional.posterior.method, "ok": not failed, "note": note}
        except BayesLifeError as error:
            row |= {"ok": False, "note": str(error)}
        rows.append(row)
    return rows


def _numbered(table: pd.DataFrame, by: list[str]) -> tuple[Array, pd.Index]:
    """Each row's group, and the groups' labels in order."""
    from bayeslife._model.regression.formula import complete_column

    keys = [complete_column(table, name) for name in by]
    grouped = table.groupby(keys, sort=True, observed=True)
    return grouped.ngroup().to_numpy(), grouped.size().index


def _read_groups(
    data: Any, by: list[str], options: dict[str, Any]
) -> tuple[LifeData, Array, pd.Index, dict[int, str]]:
    """The sound groups' data and numbers, all labels, and why the others could not be read."""

    from bayeslife._reading.options import listed

    if isinstance(data, LifeData):
        if data._covariates is None or options:
            raise DataError(
                "A LifeData needs the by= column among its covariates, and takes no reading "
                "options."
            )
        return editing.using(data, by), *_numbered(data._covariates, by), {}
    if not is_frame(data):
        raise DataError(
            f"fit_many takes a DataFrame or a LifeData, not a {type(data).__name__}. For a file "
            "use bayeslife.read first."
        )
    frame = as_pandas(data).rename(columns=str)
    numbers, labels = _numbered(frame, by)
    faults: dict[int, str] = {}
    if options.get("n") is not None or options.get("end") is not None:
        raise ArgumentError("n= and end= describe one test; give each group's survivors rows.")
    options = options | {"covariates": [*by, _NUMBER, *listed(options.get("covariates"))]}
    while True:
        try:
            # The number travels with its row, which may hold both failures and survivors.
            read = LifeData.from_frame(frame.assign(**{_NUMBER: numbers}), **options)
            assert read._covariates is not None
            return read, read._covariates[_NUMBER].to_numpy(), labels, faults
        except RowError as error:
            faults[int(numbers[error.row])] = f"index {frame.index[error.row]}: {error.problem}"
            sound = numbers != numbers[error.row]
            if len(faults) > _MOST_FAULTY_GROUPS or not sound.any():
                raise
            frame, numbers = frame[sound], numbers[sound]


def _tasks(data: LifeData, numbers: Array) -> Iterator[list[_Group]]:
    order = np.argsort(numbers, kind="stable")
    present, starts = np.unique(numbers[order], return_index=True)
    stops = np.r_[starts[1:], order.size]
    columns = {name: values for name in COLUMNS if (values := getattr(data, name)) is not None}
    for first in range(0, present.size, _GROUPS_A_TASK):
        lot = range(first, min(first + _GROUPS_A_TASK, present.size))
        yield [
            (
                int(present[i]),
                {name: values[order[starts[i] : stops[i]]] for name, values in columns.items()},
            )
            for i in lot
        ]


def fit_many(
    frame: Any,
    by: str | Sequence[str],
    family: str = "weibull",
    *,
    prior: PriorArgument = None,
    fixed: Mapping[str, float] | None = None,
    quantities: Sequence[str] | None = None,
    level: float = 0.95,
    method: str = "auto",
    n_jobs: int | None = None,
    seed: Seed = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit each group on its own. To let sparse groups borrow strength, use ``fit(group=)``.

    Parameters
    ----------
    frame : DataFrame or LifeData
        All the groups' rows.
    by : str or list of str
        The columns that tell the groups.
    family, prior, fixed, method, seed, progress
        As for `fit`.
    quantities : list of str, optional
        Such as "shape", "mttf" or "reliability(500)"; by default the parameters and B10.
    level : float, default 0.95
        Of the intervals.
    n_jobs : int, optional
        Workers, or -1 for all cores; it does not change the result. By default one, or what
        `joblib.parallel_config` says.
    **options
        Those of `bayeslife.read`, for a DataFrame.

    Returns
    -------
    DataFrame
        A row a group, indexed by `by`: each quantity's median and its `_lower` and `_upper`
        bounds. Where `ok` is False, `note` gives the reason. ``attrs["doubts"]`` holds the
        reader's doubts.
    """
    import pandas as pd

    columns = [by] if isinstance(by, str) else list(by)
    if not columns:
        raise ArgumentError("by must name a column.")
    data, numbers, labels, faults = _read_groups(frame, columns, options)
    whole_fleet = specify(
        data, family, prior=prior, fixed=fixed
    )  # a wrong argument is no group's fault
    asked = (
        [quantities]
        if isinstance(quantities, str)
        else list(
            quantities
            or [*(n for n in whole_fleet.parameters if n not in whole_fleet.fixed), "B10"]
        )
    )
    for name in asked:
        Questions(whole_fleet).named(name)
    work = partial(
        _fit_groups,
        whole_fleet.arguments() | {"family": whole_fleet.family.full_name},
        asked,
        choice("method", method, engines.METHODS),
        probability("level", level),
        Sampling.checked(seed=seed),
    )
    present = np.unique(numbers).tolist()
    lots = run_tasks(
        work,
        _tasks(data, numbers),
        -(-len(present) // _GROUPS_A_TASK),
        n_jobs,
        "Fitting groups",
        progress,
    )
    rows = dict(zip(present, (row for lot in lots for row in lot), strict=True)) | {
        number: {"ok": False, "note": note} for number, note in faults.items()
    }
    names = [
        "n_units",
        "n_failures",
        *(name + end for name in asked for end in ("", "_lower", "_upper")),
        "method",
        "ok",
        "note",
    ]
    table = pd.DataFrame([rows[number] for number in range(len(labels))], labels, names)
    table.attrs["doubts"] = data.doubts
    return table
