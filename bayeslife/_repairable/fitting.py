"""The functions that fit a process to a log, and open a saved one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayeslife._answers.posterior import Sampling
from bayeslife._arguments import Seed
from bayeslife._errors import DataError
from bayeslife._files import PathLike
from bayeslife._fit.result import Result
from bayeslife._model.arguments import PriorArgument
from bayeslife._repairable.history import as_history
from bayeslife._repairable.measures import specify_process
from bayeslife._repairable.process import Process


def fit(
    history: Any,
    process: str = "power_law",
    *,
    prior: PriorArgument = None,
    fixed: Mapping[str, float] | None = None,
    method: str = "auto",
    formula: str | None = None,
    group: str | None = None,
    repair: str = "minimal",
    draws: int = 1000,
    chains: int = 4,
    seed: Seed = None,
    progress: bool | None = None,
) -> Process:
    """Fit a Poisson process to the repairs of one system or of many, and check the posterior.

    Parameters
    ----------
    history : History or DataFrame
        The log.
    process : str, default "power_law"
        The expected events by age t are (t/scale)^shape, as in Crow-AMSAA; "constant" has rate t.
        Or a family whose hazard is the intensity, such as "gompertz" or "piecewise(500, 1200)".
    repair : {"minimal", "kijima1", "kijima2"}
        A minimal repair leaves a system as bad as old. Kijima's leave the share `q` of the age
        gained since the last one, or of the whole virtual age; preventive work has `q_preventive`.
    prior, fixed, method, formula, draws, chains, seed, progress
        As for `bayeslife.fit`, with the parameters of the Weibull or of the exponential.
    group : str, optional
        "system" gives each its own time scale, partially pooled; or name a covariate.

    Returns
    -------
    Process

    Raises
    ------
    DataError, ImproperPosteriorError
    """
    history, sampling = as_history(history), Sampling.checked(draws, chains, seed, progress)
    spec = specify_process(
        history, process, prior=prior, fixed=fixed, formula=formula, group=group, repair=repair
    )
    return Process._run(spec, method, sampling)


def load(path: PathLike) -> Process:
    """Open the file at `path` that `Process.save` wrote."""
    from bayeslife._storage import saved_fit

    if not isinstance(found := Result._of(saved_fit.load(path)), Process):
        raise DataError(
            f"{path} holds a fit of {found._posterior.spec.data._kind}, not of repairs; use "
            "bayeslife.load."
        )
    return found
