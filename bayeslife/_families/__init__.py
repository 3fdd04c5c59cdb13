"""The lifetime families, one file each, and their registry."""

from __future__ import annotations

from bayeslife._errors import unknown_name
from bayeslife._families.base import Family
from bayeslife._families.exponential import Exponential
from bayeslife._families.exponential_mixture import ExponentialMixture
from bayeslife._families.exponentiated_exponential import ExponentiatedExponential
from bayeslife._families.gamma import Gamma
from bayeslife._families.loglogistic import LogLogistic
from bayeslife._families.lognormal import LogNormal
from bayeslife._families.rayleigh import Rayleigh
from bayeslife._families.weibull import Weibull

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Exponential(),
        Rayleigh(),
        Weibull(),
        Gamma(),
        LogNormal(),
        LogLogistic(),
        ExponentiatedExponential(),
        ExponentialMixture(),
    )
}


def family_named(name: object) -> Family:
    """The family of this name, in any letter case."""
    key = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    if key not in FAMILIES:
        raise unknown_name("family", name, FAMILIES)
    return FAMILIES[key]
