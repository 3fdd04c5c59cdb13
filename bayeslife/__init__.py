"""Bayesian analysis of lifetimes: right with few failures, and checked on every fit."""

from bayeslife import (
    classical,
    datasets,
    degradation,
    families,
    planning,
    priors,
    repairable,
    system,
)
from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Caution
from bayeslife._criticism.bayes_factors import Hypothesis
from bayeslife._criticism.loo import Loo
from bayeslife._data.conversion import read
from bayeslife._data.life_data import LifeData
from bayeslife._data.scheme import Scheme
from bayeslife._decisions.burn_in import BurnIn
from bayeslife._decisions.forecast import Forecast
from bayeslife._decisions.replacement import Replacement
from bayeslife._decisions.returns import ReturnsForecast
from bayeslife._engines.verdicts import Check, Checks
from bayeslife._errors import (
    BayesLifeError,
    BayesLifeWarning,
    DataError,
    ImproperPosteriorError,
    NoMLEError,
)
from bayeslife._fit.answers import Answers
from bayeslife._fit.fitting import add_likelihood, build_model, compare, fit, simulate
from bayeslife._fit.life_fit import Fit
from bayeslife._fit.plotting import plot
from bayeslife._loading import load
from bayeslife._studies.coverage import coverage
from bayeslife._studies.fleets import fit_many
from bayeslife._version import __version__

__all__ = [
    "Answer",
    "Answers",
    "BayesLifeError",
    "BayesLifeWarning",
    "BurnIn",
    "Caution",
    "Check",
    "Checks",
    "DataError",
    "Fit",
    "Forecast",
    "Hypothesis",
    "ImproperPosteriorError",
    "LifeData",
    "Loo",
    "NoMLEError",
    "Replacement",
    "ReturnsForecast",
    "Scheme",
    "__version__",
    "add_likelihood",
    "build_model",
    "classical",
    "compare",
    "coverage",
    "datasets",
    "degradation",
    "families",
    "fit",
    "fit_many",
    "load",
    "planning",
    "plot",
    "priors",
    "read",
    "repairable",
    "simulate",
    "system",
]
