"""Work shared out through whichever joblib back end is active."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from bayeslife import _progress
from bayeslife._errors import ArgumentError

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_TASKS_A_ROUND = 64


def _in_rounds(runner: Any, jobs: Iterator[Any]) -> Iterator[Any]:
    """Yield the results a round at a time, for a back end that cannot stream them."""
    while lot := list(islice(jobs, _TASKS_A_ROUND)):
        yield from runner(lot)


def run_tasks(
    work: Callable[[_Task], _Result],
    tasks: Iterable[_Task],
    total: int,
    n_jobs: int | None,
    description: str,
    progress: bool | None,
) -> Iterator[_Result]:
    """Yield the results in the order of the tasks, which are made only as workers need them."""
    import joblib

    if n_jobs is not None and (not isinstance(n_jobs, int) or n_jobs == 0):
        raise ArgumentError(
            f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs!r}."
        )
    jobs = map(joblib.delayed(work), tasks)
    try:
        results = joblib.Parallel(n_jobs, return_as="generator")(jobs)
    except ValueError as error:
        if "return_as" not in str(error):
            raise
        results = _in_rounds(joblib.Parallel(n_jobs), jobs)
    return _progress.track(results, total, description, _progress.wanted(progress))
