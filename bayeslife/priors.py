"""Priors for ``bayeslife.fit(..., prior={name: prior})``."""

from bayeslife._priors.distributions import (
    Beta,
    Dirichlet,
    ExtendedJeffreys,
    Flat,
    Gamma,
    LogNormal,
    Normal,
    Prior,
    Uniform,
    between,
)

__all__ = [
    "Beta",
    "Dirichlet",
    "ExtendedJeffreys",
    "Flat",
    "Gamma",
    "LogNormal",
    "Normal",
    "Prior",
    "Uniform",
    "between",
]
