"""The lifetime families, one file each, and their registry."""

from __future__ import annotations

from collections.abc import Iterable

from bayeslife._errors import unknown_name
from bayeslife._families.contract import Family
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
COMPARED_BY_DEFAULT = tuple(name for name, family in FAMILIES.items() if family.scale)


def family_named(name: object) -> Family:
    """The family of this name, in any letter case."""
    key = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    if key not in FAMILIES:
        raise unknown_name("family", name, FAMILIES)
    return FAMILIES[key]


def components_in(parameters: Iterable[str]) -> int | None:
    """The number of a mixture's components that these names imply, if more than two."""
    rates = sum(str(name).startswith("rate_") for name in parameters)
    return rates if rates > 2 else None
