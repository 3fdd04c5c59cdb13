"""The classical companion: maximum likelihood, its intervals, and tests of fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bayeslife._arguments import Seed, resolve_seed, whole
from bayeslife._classical import goodness
from bayeslife._classical.maximum import Maximum
from bayeslife._classical.nonparametric import SurvivalCurve, kaplan_meier, turnbull
from bayeslife._classical.results import MLE, Estimate
from bayeslife._classical.risk_table import incidence
from bayeslife._classical.shortcuts import doubly_censored_shortcut, gamma_stirling
from bayeslife._errors import warn
from bayeslife._model.arguments import model_options, specify
from bayeslife._model.identifiability import far_beyond_the_data
from bayeslife._model.regression.parameter_formulas import FormulaArgument

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "MLE",
    "Estimate",
    "SurvivalCurve",
    "doubly_censored_shortcut",
    "gamma_stirling",
    "goodness_of_fit",
    "incidence",
    "kaplan_meier",
    "mle",
    "turnbull",
]


def mle(
    data: Any,
    family: str = "weibull",
    fixed: Mapping[str, float] | None = None,
    formula: FormulaArgument = None,
    *,
    components: int | None = None,
    shape_formula: str | None = None,
    schedule: Any = None,
    effect: str | None = None,
    exclude: Mapping[str, Any] | None = None,
    missing: str | None = None,
) -> MLE:
    """Fit a family by maximum likelihood.

    Parameters
    ----------
    data, family, fixed, formula, components, shape_formula, schedule, effect, exclude, missing
        As for `bayeslife.fit`. With every parameter fixed, the result holds the log-likelihood
        at those values.

    Returns
    -------
    MLE

    Raises
    ------
    NoMLEError
        If the likelihood has no finite maximum.
    """
    maximum = Maximum(specify(data, bayesian=False, **model_options(locals())))
    for doubt in maximum.spec.doubts:
        warn(doubt)
    if maximum.spec.free and (caution := far_beyond_the_data(maximum.spec, maximum.theta)):
        warn(caution)
    return MLE(maximum)


def goodness_of_fit(
    data: Any,
    family: str = "weibull",
    fixed: Mapping[str, float] | None = None,
    formula: FormulaArgument = None,
    *,
    components: int | None = None,
    shape_formula: str | None = None,
    schedule: Any = None,
    effect: str | None = None,
    exclude: Mapping[str, Any] | None = None,
    missing: str | None = None,
    bins: int | None = None,
    samples: int = 1000,
    seed: Seed = None,
) -> pd.DataFrame:
    """Kolmogorov-Smirnov, Anderson-Darling and chi-square tests of a family.

    Parameters
    ----------
    data, family, fixed, formula, components, shape_formula, schedule, effect, exclude, missing
        As for `mle`. Fix every parameter to test given values.
    bins : int, optional
        Bins of equal probability for chi-square; by default 1 + log2(failures).
    samples : int, default 1000
        Bootstrap samples, each censored as the data were and then refitted.
    seed : int, optional
        Of the bootstrap.

    Returns
    -------
    DataFrame
        A row a test: `statistic`, the bootstrap `p_value`, and `textbook_p_value`, which holds
        only for complete data and given parameters and is NaN otherwise.
    """
    maximum = Maximum(specify(data, bayesian=False, **model_options(locals())))
    chosen = None if bins is None else whole("bins", bins, 2)
    return goodness.goodness_of_fit(
        maximum, chosen, whole("samples", samples, 20), resolve_seed(seed)
    )
