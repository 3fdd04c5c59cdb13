"""The lifetime families, one file each, and their registry."""

from __future__ import annotations

import re
from collections.abc import Iterable

from bayeslife._errors import ArgumentError, unknown_name
from bayeslife._families.average import Average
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
    """The family of this name, in any letter case. The text is parsed, never evaluated."""
    if averaged := re.fullmatch(r"\s*average\s*(?:\((.*)\))?\s*", str(name), re.IGNORECASE):
        usual = [family for family in FAMILIES.values() if family.log_location_scale]
        members = list(map(family_named, averaged[1].split(","))) if averaged[1] else usual
        if len(set(members)) < max(len(members), 2) or not all(one.scale for one in members):
            raise ArgumentError(
                "An average takes two or more different families other than the mixture, as in "
                "'average(weibull, lognormal)'."
            )
        return Average(members)
    key = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    if key not in FAMILIES:
        raise unknown_name("family", name, [*FAMILIES, "average"])
    return FAMILIES[key]


def components_in(parameters: Iterable[str]) -> int | None:
    """The number of a mixture's components that these names imply, if more than two."""
    rates = sum(str(name).startswith("rate_") for name in parameters)
    return rates if rates > 2 else None
