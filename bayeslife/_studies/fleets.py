"""A separate fit for each of many groups."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._answers.answer import tail_probabilities
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.posterior import Sampling
from bayeslife._answers.questions import Questions
from bayeslife._answers.tables import flat_points
from bayeslife._arguments import Array, Seed, choice, probability
from bayeslife._data.life_data import LifeData
from bayeslife._data.table import COLUMNS
from bayeslife._engines import batch
from bayeslife._engines import choice as engines
from bayeslife._engines.checks import run_checks
from bayeslife._errors import ArgumentError, BayesLifeError
from bayeslife._model.arguments import PriorArgument, specify
from bayeslife._model.identifiability import far_beyond_the_data
from bayeslife._studies.groups import Groups, ParquetGroups, read_groups
from bayeslife._studies.parallel import run_tasks

if TYPE_CHECKING:
    import pandas as pd

_Task = tuple[dict[str, Array], Array, Any, Array]
"""Some groups' columns, the row at which each starts, their labels, and their numbers."""
_GROUPS_A_TASK, _GROUPS_A_BATCH = 25, 1000
_ENDS = ("", "_lower", "_upper")


@dataclass(frozen=True)
class _Job:
    """What is asked of every group."""

    model: Mapping[str, Any]
    quantities: Sequence[str]
    method: str
    level: float
    sampling: Sampling
    batched: bool

    def _alone(self, columns: dict[str, Any], number: int) -> dict[str, Any]:
        """Return one group's row from a fit of its own; a refusal becomes its note."""
        try:
            spec = specify(LifeData.from_intervals(**columns), **self.model)
            sampling = replace(self.sampling, seed=self.sampling.seed + number)
            conditional = Conditional.of(engines.run(spec, self.method, sampling))
            failed = [str(line) for line in run_checks(conditional.posterior) if line.ok is False]
            row = flat_points(
                {name: conditional.named(name) for name in self.quantities}, self.level
            )
        except BayesLifeError as error:
            return {"method": np.nan, "ok": False, "note": str(error)}
        note = " ".join(failed) or far_beyond_the_data(spec, conditional.centre) or ""
        if not note and conditional.spec.preset == "fallback":
            note = "The prior is the weak one, since Jeffreys' gives these data no posterior."
        return {**row, "method": conditional.posterior.method, "ok": not failed, "note": note}

    def run(self, task: _Task) -> pd.DataFrame:
        """Return the rows of a task's groups: in one batch where possible, and else one by one."""
        import pandas as pd

        columns, starts, labels, first = task
        names = [name + end for name in self.quantities for end in _ENDS]
        points = np.full((starts.size, len(names)), np.nan)
        if self.batched:
            spec = specify([1.0, 2.0], **self.model)
            asked = [Questions(spec).named(name).only for name in self.quantities]
            wanted = np.array([0.5, *tail_probabilities(self.level, "equal-tailed")])
            points = batch.quantiles(spec, columns, starts, asked, wanted).reshape(points.shape)
        count = columns["count"]
        table = {
            "n_units": np.add.reduceat(count, starts),
            "n_failures": np.add.reduceat(count * (columns["upper"] < np.inf), starts),
            **dict(zip(names, points.T, strict=True)),
            "method": np.full(starts.size, "quadrature", object),
            "ok": np.ones(starts.size, bool),
            "note": np.full(starts.size, "", object),
        }
        stops = np.r_[starts[1:], count.size]
        for group in np.flatnonzero(np.isnan(points[:, 0])).tolist():
            own = {name: values[starts[group] : stops[group]] for name, values in columns.items()}
            for name, value in self._alone(own, int(first[group])).items():
                table[name][group] = value
        return pd.DataFrame(table, labels)


def _tasks(groups: Groups, size: int, first: int) -> Iterator[_Task]:
    """Yield the groups in tasks of a given size."""
    order, data = np.argsort(groups.numbers, kind="stable"), groups.data
    present, starts = np.unique(groups.numbers[order], return_index=True)
    edges = np.r_[starts, order.size]
    columns = {name: values for name in COLUMNS if (values := getattr(data, name)) is not None}
    for begin in range(0, present.size, size):
        own = slice(begin, min(begin + size, present.size))
        rows = order[edges[own.start] : edges[own.stop]]
        lot = {name: values[rows] for name, values in columns.items()}
        yield lot, starts[own] - starts[begin], groups.labels[present[own]], first + present[own]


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
    frame : DataFrame, LifeData or path
        All the groups' rows. A Parquet file is read a piece at a time, however large it is.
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
    file = ParquetGroups(frame, columns, options) if isinstance(frame, str | os.PathLike) else None
    pieces = iter(file or [read_groups(frame, columns, options)])
    data = (head := next(pieces)).data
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
    job = _Job(
        whole_fleet.arguments() | {"family": whole_fleet.family.structure.full_name},
        list(dict.fromkeys(asked)),
        choice("method", method, engines.METHODS),
        probability("level", level),
        Sampling.checked(seed=seed),
        method in ("auto", "quadrature") and batch.applies(whole_fleet),
    )
    size, faulty = _GROUPS_A_BATCH if job.batched else _GROUPS_A_TASK, []

    def tasks() -> Iterator[_Task]:
        first = 0
        for groups in chain([head], pieces):
            if groups.faults:
                row = {"ok": False, "note": list(groups.faults.values())}
                faulty.append(pd.DataFrame(row, groups.labels[list(groups.faults)]))
            yield from _tasks(groups, size, first)
            first += len(groups.labels)

    total = -(-len(head.labels) // size) * (file.rows / len(data) if file else 1)
    done = list(run_tasks(job.run, tasks(), round(total), n_jobs, "Fitting groups", progress))
    table = pd.concat(done + faulty)
    table = (
        table.sort_index()
        if file
        else table.reindex(head.labels)
        if faulty
        else table.set_axis(head.labels)
    )
    table.attrs["doubts"] = data.doubts
    return table
