"""The functions that users start from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._answers.posterior import Sampling
from bayeslife._arguments import Seed, choice, probability, resolve_seed
from bayeslife._criticism import comparison
from bayeslife._data.conversion import as_life_data
from bayeslife._data.life_data import LifeData
from bayeslife._data.scheme import Scheme
from bayeslife._engines.choice import METHODS
from bayeslife._errors import ArgumentError
from bayeslife._families import COMPARED_BY_DEFAULT, COMPARED_IN_ALL, family_named
from bayeslife._fit.life_fit import Fit
from bayeslife._fit.result import Result
from bayeslife._model import simulation
from bayeslife._model.arguments import PriorArgument, model_options, modelled_columns, specify
from bayeslife._model.propriety import proper_posterior
from bayeslife._model.regression.parameter_formulas import FormulaArgument

if TYPE_CHECKING:
    import pandas as pd


def fit(
    data: Any,
    family: str = "weibull",
    *,
    prior: PriorArgument = None,
    fixed: Mapping[str, float] | None = None,
    method: str = "nuts",
    formula: FormulaArgument = None,
    group: str | None = None,
    components: int | None = None,
    shape_formula: str | None = None,
    schedule: Any = None,
    effect: str | None = None,
    exclude: Mapping[str, Any] | None = None,
    missing: str | None = None,
    draws: int = 1000,
    chains: int = 4,
    seed: Seed = None,
    progress: bool | None = None,
) -> Fit:
    """Fit a lifetime family, and check the posterior.

    Parameters
    ----------
    data : LifeData, DataFrame, sequence of failure times or scipy.stats.CensoredData
        The lives.
    family : str, default "weibull"
        Or exponential, rayleigh, gamma, lognormal, loglogistic, exponentiated_exponential,
        exponential_mixture, generalized_gamma, birnbaum_saunders, inverse_gaussian or gompertz;
        normal, sev or logistic, for strengths; "spline(2)" or "piecewise(1, 2, 4)";
        or one made from these, as in `bayeslife.families`: "competing(weibull)", "cure(weibull)",
        "mixture(weibull, lognormal)", "threshold(weibull)"; or "average", over the Weibull,
        lognormal and loglogistic, or over those in "average(weibull, gamma)".
    prior : {"jeffreys", "weak", "matching"} or dict, optional
        Priors from `bayeslife.priors` by parameter; the others keep their defaults. A key such
        as "b10" puts a prior on that life in place of the scale. "weak" keeps the shape within
        wide bounds, and "matching" is calibrated for heavy censoring.
    fixed : dict, optional
        Parameters to hold at a value.
    method : {"nuts", "conjugate", "quadrature", "importance", "auto"}
        "auto" is the quickest that applies.
    formula : str or dict, optional
        Covariates, such as "arrhenius(celsius)". Each competing mode or component gets its own
        coefficients. A dict gives formulas by parameter, each on that parameter's link scale.
    effect : {"time", "hazard"}, default "time"
        What the formula and the groups multiply: coefficients are log time or log hazard ratios.
    exclude : dict, optional
        Units to leave out, by the value of a covariate, as in ``{"celsius": 200}``.
    missing : {"refuse", "drop"}, default "refuse"
        What to do with rows that lack a covariate of the model.
    group : str, optional
        A column across whose levels the time scale is partially pooled.
    components : int, optional
        For a mixture of one family; by default the number of causes, or 2.
    shape_formula : str, optional
        Covariates that act on the log of the shape, or of sigma.
    schedule : DataFrame, optional
        The steps of a step-stress test: each one's `start`, and the stresses in `formula`. A
        further column that the data have too names each unit's profile.
    draws, chains : int
        Draws in each chain, and chains.
    seed : int, optional
        The same seed gives the same draws.
    progress : bool, optional
        By default a bar is shown on a terminal or in a notebook.

    Returns
    -------
    Fit

    Raises
    ------
    DataError, ImproperPosteriorError

    Warns
    -----
    BayesLifeWarning
        If a check fails, or the fitted lives lie far beyond the data.
    """
    sampling = Sampling.checked(draws, chains, seed, progress)
    return Fit._run(specify(data, **model_options(locals())), method, sampling)


def build_model(
    data: Any,
    family: str = "weibull",
    prior: PriorArgument = None,
    *,
    fixed: Mapping[str, float] | None = None,
    formula: FormulaArgument = None,
    group: str | None = None,
    components: int | None = None,
    shape_formula: str | None = None,
    schedule: Any = None,
    effect: str | None = None,
    exclude: Mapping[str, Any] | None = None,
    missing: str | None = None,
    natural: bool = False,
) -> Any:
    """Return the unsampled `pymc.Model` that `fit` would sample.

    Each kind of row is a Potential.

    Parameters
    ----------
    data, family, prior, fixed, formula, group, components, shape_formula, schedule
        As for `fit`.
    effect, exclude, missing
        As for `fit`.
    natural : bool, default False
        Make the parameters the free variables, each with its prior as a PyMC distribution.
        Otherwise they are Deterministics of `whitened`, which samples better with few failures.
    """
    from bayeslife._engines.nuts import natural_model, pymc_model

    target = proper_posterior(specify(data, **model_options(locals())))
    if natural:
        return natural_model.build(target)
    return pymc_model.build(target, target.blocks, named=True)


def add_likelihood(
    data: Any, family: str, *, name: str | None = None, **parameters: Any
) -> dict[str, Any]:
    """Add the censored likelihood to the current PyMC model.

    Parameters
    ----------
    data, family
        As for `fit`.
    name : str, optional
        Goes before the Potentials' names, as in ``lot_a_failures``, so that data sets can share a
        model.
    **parameters : tensor or float
        The family's parameters, each one value or one for each row of the data.

    Returns
    -------
    dict
        Those of the Potentials failures, survivors, left_censored, interval_censored and
        late_entry that the data call for.
    """
    from bayeslife._engines.nuts import pymc_model

    return pymc_model.add_terms(
        specify(
            data, family_named(family).structure.for_parameters(list(parameters)), bayesian=False
        ),
        parameters,
        f"{name}_" if name else "",
    )


def compare(
    data: Any,
    families: Sequence[str] | None = None,
    *,
    formulas: Sequence[str | None] | None = None,
    group: str | None = None,
    effect: str | None = None,
    prior: PriorArgument = None,
    fixed: Mapping[str, float] | None = None,
    method: str = "auto",
    level: float = 0.95,
    seed: Seed = None,
) -> pd.DataFrame:
    """Compare models of the same data by leave-one-out cross-validation.

    Parameters
    ----------
    data : LifeData, or dict of fits
        The data; or fits already made, by name, of lives, of repairs or of degradation.
    families : list of str or "all", optional
        By default the seven usual ones; with several `formulas`, the Weibull. "all" is every plain
        family, with the cure, mixture and threshold Weibull.
    formulas : list of str, optional
        Each is fitted with each family; "1" has no covariates.
    group, effect, method, seed
        As for `fit`.
    prior, fixed : dict, optional
        Each family takes the entries that name its own parameters.
    level : float, default 0.95
        Of B10's interval.

    Returns
    -------
    DataFrame
        Best first. `elpd_diff` and `se_diff` are from the best, and `distinguishable` says
        whether the data tell the two apart. A model that cannot be fitted has its reason in
        `note`. ``attrs["verdict"]`` sums up in words.
    """
    level = probability("level", level)
    if isinstance(data, Mapping) and data and all(isinstance(one, Result) for one in data.values()):
        made = {str(name): lambda one=one: one._posterior for name, one in data.items()}
        return comparison.compare(made, level, "model")
    terms: list[str | None] = [formulas] if isinstance(formulas, str) else list(formulas or [None])
    if families is None:
        families = ["weibull"] if len(terms) > 1 else COMPARED_BY_DEFAULT
    given = [families] if isinstance(families, str) else families
    names = [name for one in given for name in (COMPARED_IN_ALL if one == "all" else [one])]
    table = as_life_data(data, modelled_columns({"formula": terms, "group": group}))
    table._require_unweighted("Comparing models")
    models = comparison.candidates(
        table,
        names,
        terms,
        choice("method", method, METHODS),
        Sampling.checked(seed=seed),
        {"group": group, "effect": effect},
        prior=prior,
        fixed=fixed,
    )
    return comparison.compare(models, level, "model" if len(terms) > 1 else "family")


def simulate(
    family: str, parameters: Mapping[str, float], scheme: Scheme | LifeData, *, seed: Seed = None
) -> LifeData:
    """Simulate a life test.

    Parameters
    ----------
    family : str
        As for `fit`. The failures of competing modes or a mixture come with their causes.
    parameters : dict
        Its true values.
    scheme : Scheme or LifeData
        How the test is run; or data whose own censoring is repeated.
    seed : int, optional
        The same seed gives the same data.
    """
    spec, theta = simulation.given_model(family, parameters)
    samples = simulation.replicate(
        spec, theta, 1, np.random.default_rng(resolve_seed(seed)), scheme
    )
    if spec.family.support[0] < 0 and (samples.upper < 1e-11 * parameters["sigma"]).any():
        raise ArgumentError(
            f"This {spec.family.name} gave a value below 0, which a table of lives cannot hold. "
            "Raise mu, or use a family of positive values."
        )
    return simulation.as_table(samples, scheme, spec.family)
