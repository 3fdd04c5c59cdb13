"""The functions that fit a model to readings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayeslife._answers.posterior import Sampling
from bayeslife._arguments import Seed
from bayeslife._classical.maximum import Maximum
from bayeslife._classical.results import MLE
from bayeslife._degradation.fit import DegradationFit
from bayeslife._degradation.readings import as_readings
from bayeslife._degradation.specifying import specify_readings
from bayeslife._errors import warn


def fit(
    readings: Any,
    limit: float,
    model: str = "paths",
    *,
    clock: str = "linear",
    transform: str | None = None,
    formula: str | None = None,
    prior: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    exclude: Mapping[str, Any] | None = None,
    method: str = "auto",
    draws: int = 1000,
    chains: int = 4,
    seed: Seed = None,
    progress: bool | None = None,
) -> DegradationFit:
    """Fit transform(value) = start + slope x clock(time) x exp(-formula) + noise.

    Parameters
    ----------
    readings : Readings or DataFrame
        The data.
    limit : float
        The value at which a unit has failed, in the readings' own units.
    model : {"paths", "wiener", "gamma"}
        Under "paths" each unit has its own start and slope; readings that name no units are a
        destructive test. The other two are processes of independent increments.
    clock : {"linear", "sqrt", "log", "power"}
        The time, its root, ln(1 + time), or a power of it that is estimated.
    transform : {None, "log"}
        Of the values.
    formula : str, optional
        Covariates that slow the clock, such as "arrhenius(celsius)".
    prior, fixed : dict, optional
        By parameter. A prior may be on a B-life, such as "b10"; ``fixed={"start": 0}`` gives all
        units one known start.
    exclude, method, draws, chains, seed, progress
        As for `bayeslife.fit`; ``exclude={"subject": 7}`` leaves out one unit.

    Returns
    -------
    DegradationFit

    Raises
    ------
    DataError
    """
    options = {"formula": formula, "prior": prior, "fixed": fixed, "exclude": exclude}
    spec = specify_readings(as_readings(readings)._table, limit, model, clock, transform, **options)
    return DegradationFit._run(spec, method, Sampling.checked(draws, chains, seed, progress))


def mle(
    readings: Any,
    limit: float,
    model: str = "paths",
    *,
    clock: str = "linear",
    transform: str | None = None,
    formula: str | None = None,
    fixed: Mapping[str, float] | None = None,
    exclude: Mapping[str, Any] | None = None,
) -> MLE:
    """Fit a model of readings by maximum likelihood, which is on the readings' own scale.

    Parameters
    ----------
    readings, limit, model, clock, transform, formula, fixed, exclude
        As for `bayeslife.degradation.fit`.

    Returns
    -------
    bayeslife.classical.MLE
    """
    options = {"formula": formula, "fixed": fixed, "exclude": exclude, "bayesian": False}
    spec = specify_readings(as_readings(readings)._table, limit, model, clock, transform, **options)
    for doubt in spec.doubts:
        warn(doubt)
    return MLE(Maximum(spec))
