"""The lifetime families, one file each, and their registry."""

from __future__ import annotations

import numpy as np

from bayeslife._advice import option
from bayeslife._errors import ArgumentError, UnknownNameError, unknown_name
from bayeslife._families.average import Average
from bayeslife._families.birnbaum_saunders import BirnbaumSaunders
from bayeslife._families.competing import Competing
from bayeslife._families.contract import Family
from bayeslife._families.cure import Cure
from bayeslife._families.exponential import Exponential
from bayeslife._families.exponential_mixture import ExponentialMixture
from bayeslife._families.exponentiated_exponential import ExponentiatedExponential
from bayeslife._families.gamma import Gamma
from bayeslife._families.generalized_gamma import GeneralizedGamma
from bayeslife._families.gompertz import Gompertz
from bayeslife._families.inverse_gaussian import InverseGaussian
from bayeslife._families.location import LocationFamily
from bayeslife._families.loglogistic import LogLogistic
from bayeslife._families.lognormal import LogNormal
from bayeslife._families.mixture import Mixture
from bayeslife._families.other_names import our_name
from bayeslife._families.piecewise import Piecewise
from bayeslife._families.rayleigh import Rayleigh
from bayeslife._families.spline import MOST_KNOTS, Spline
from bayeslife._families.text import Call, parse
from bayeslife._families.threshold import Threshold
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
        GeneralizedGamma(),
        BirnbaumSaunders(),
        InverseGaussian(),
        Gompertz(),
    )
}
OF_VALUES: dict[str, Family] = {
    family.name: family
    for family in (
        LocationFamily("normal", "1 - Phi((t - mu)/sigma)", LogNormal()),
        LocationFamily("sev", "exp(-exp((t - mu)/sigma))", Weibull(), -np.euler_gamma),
        LocationFamily("logistic", "1/(1 + exp((t - mu)/sigma))", LogLogistic()),
    )
}
LOG_LOCATION_SCALE = tuple(one for one in FAMILIES.values() if one.theory.log_location_scale)
COMPARED_BY_DEFAULT = tuple(FAMILIES)[:7]
COMPARED_IN_ALL = (
    *(name for name, family in FAMILIES.items() if family.scale),
    "cure(weibull)",
    "mixture(weibull, weibull)",
    "threshold(weibull)",
)
_WRAPPERS = {"cure": Cure, "threshold": Threshold}
_COMPOSITES = {"competing": Competing, "mixture": Mixture}


def _average(members: list[Family]) -> Family:
    """Return the average of some families; by default the log-location-scale ones."""
    members = members or list(LOG_LOCATION_SCALE)
    plain = all(one.scale and one.stretches_time and one.name in FAMILIES for one in members)
    if len(set(members)) < max(len(members), 2) or not plain:
        raise ArgumentError(
            "An average takes two or more different plain families with a time scale, as in "
            "'average(weibull, lognormal)'; not a mixture."
        )
    return Average(members)


def _flexible(call: Call) -> Family:
    """Return a spline or a piecewise family, whose brackets hold numbers."""
    try:
        numbers = [float(one.name.replace("_", "-")) for one in call.arguments or ()]
    except ValueError:
        numbers = [np.nan]
    if call.name == "piecewise":
        return Piecewise(numbers)
    if numbers[1:] or not set(numbers) <= set(range(MOST_KNOTS + 1)):
        raise ArgumentError(
            f"spline takes its number of inner knots, from 0 to {MOST_KNOTS}, as in spline(2)."
        )
    return FAMILIES["weibull"] if numbers == [0] else Spline(int(numbers[0]) if numbers else None)


def _built(call: Call) -> Family:
    """Return the family that a parsed name stands for, with any families inside it."""
    if call.name in ("spline", "piecewise"):
        return _flexible(call)
    if call.name in (plain := FAMILIES | OF_VALUES):
        if call.arguments:
            raise ArgumentError(
                f"{call.name} takes nothing in brackets; hold a value with {option('fixed')}."
            )
        return plain[call.name]
    if call.name not in (known := [*plain, "average", *_WRAPPERS, *_COMPOSITES]):
        if ours := our_name(call.name):
            raise UnknownNameError(f"Unknown family {call.name!r}. Here it is called {ours!r}.")
        raise unknown_name("family", call.name, [*known, "spline", "piecewise"])
    inner = list(map(_built, call.arguments or ()))
    labels = [one.label for one in call.arguments or () if one.label is not None]
    if call.name == "average" and not labels:
        return _average(inner)
    inner = inner or [FAMILIES["weibull"]]
    if any(isinstance(family, Average) for family in inner):
        raise ArgumentError("An average cannot go inside another family.")
    for family in inner:
        if isinstance(family, Spline | Piecewise | LocationFamily):
            raise ArgumentError(
                f"{family.name} cannot go inside {call.name}, whose parts need a time scale and "
                "no value below 0. Fit it alone, or use the weibull or the lognormal there."
            )
    if call.name in _WRAPPERS and len(inner) == 1 and not labels:
        return _WRAPPERS[call.name](inner[0])
    if call.name in _COMPOSITES and len(set(labels)) == len(labels) in (0, len(inner)):
        composite: Family = _COMPOSITES[call.name](inner, labels)
        return composite
    raise ArgumentError(
        "cure and threshold take one family. competing and mixture take several, either all or "
        "none of them under a label of its own, as in competing(A=weibull, B=lognormal)."
    )


def family_named(name: object) -> Family:
    """Return the family of this name, in any letter case. The text is parsed, never evaluated."""
    if isinstance(name, Family):
        return name
    return FAMILIES.get(str(name)) or _built(parse(str(name)))
