"""Which formula acts on what: a family's time scale, its hazard, or any of its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayeslife._advice import option
from bayeslife._data.table import LifeTable
from bayeslife._errors import ArgumentError, unknown_name
from bayeslife._families.adjusted import Adjusted, takes_hazard_ratios
from bayeslife._families.contract import Family
from bayeslife._families.location import LocationFamily, centre_and_spread

FormulaArgument = str | Mapping[str, str] | None
TIME, HAZARD, PARAMETER = "time", "hazard", "parameter"
EFFECTS = (TIME, HAZARD)


@dataclass(frozen=True)
class Target:
    """What a formula acts on."""

    name: str | None
    """A parameter, "time" or "hazard"; None for a time scale that is itself a parameter."""
    acts_on: str = PARAMETER
    main: bool = False
    """Whether a plain formula stands for it, and its coefficients take no prefix."""
    suffix: str = ""
    """That of the one competing mode whose hazard it multiplies."""
    reach: float = 10.0
    """The default prior's deviation of the change over a term's whole range, in units of `size`."""
    size: float = 1.0


def _is_composite(family: Family) -> bool:
    return bool(family.structure.modes or family.structure.components)


def main_targets(family: Family, effect: str, data: LifeTable) -> list[Target]:
    """Return what a plain formula acts on: one thing, or one for each mode or component."""
    leaves = family.structure.leaves()
    if effect == HAZARD and isinstance(family, LocationFamily):
        raise ArgumentError(
            f"A formula moves the mu of the {family.name} family; leave {option('effect')} out."
        )
    if effect == HAZARD and not _is_composite(family):
        return [Target(HAZARD, HAZARD, main=True)]
    if effect == HAZARD:
        plain = len(family.parameters) == sum(len(leaf.parameters) for leaf, _ in leaves)
        if not (plain and all(takes_hazard_ratios(leaf) for leaf, _ in leaves)):
            raise ArgumentError(
                f"The parts of {family.name} have no hazard ratios of their own. Those of "
                "competing Weibull, exponential or Gompertz modes do; or use "
                f"{option('effect', TIME)}."
            )
        return [Target(HAZARD + suffix, HAZARD, suffix=suffix) for _, suffix in leaves]
    if isinstance(family, LocationFamily):
        return [Target("mu", main=True, size=centre_and_spread(data)[1])]
    if _is_composite(family):
        return [Target(leaf.scale.name + suffix) for leaf, suffix in leaves if leaf.scale]
    return [Target(None if family.scale else TIME, TIME, main=True)]


def named_targets(family: Family, given: str, main: list[Target]) -> list[Target]:
    """Return the parameter of this name, or that of each mode or component."""
    names = [parameter.name for parameter in family.parameters]
    name, scale = given if given in names else given.lower(), family.scale
    own = main[0].acts_on if main[0].acts_on != PARAMETER else TIME
    is_scale = scale is not None and name == scale.name and scale.power == 1
    if name in (own, "life") or (
        own == TIME and (is_scale or (name == "scale" and name not in names))
    ):
        return main
    if same := [target for target in main if target.name == name]:
        return same
    leaves = family.structure.leaves()
    found = [name] if name in names else [name + end for _, end in leaves if name + end in names]
    if not found:
        raise unknown_name(f"{family.name} parameter", given, [*names, own])
    scales = {leaf.scale.name + end for leaf, end in leaves if leaf.scale}
    shares = {*family.structure.complements.values(), *family.structure.weights}
    if family.structure.weights[1:] and shares & set(found):
        raise ArgumentError("Three weights are tied by their sum, and take no formula; two do.")
    return [Target(n, reach=10.0 if n in scales else 3.0 if n in shares else 2.0) for n in found]


def spread_parameter(family: Family) -> str | None:
    """Return the name of the parameter that `shape_formula` acts on."""
    leaf = family.structure.leaves()[0][0]
    if leaf.shape:
        return leaf.shape.name
    return "sigma" if isinstance(leaf, LocationFamily) else None


def formulas_by_target(
    family: Family, data: LifeTable, options: Mapping[str, Any]
) -> dict[Target, str]:
    """Return each formula under what it acts on, the main one first."""
    formula, pairs = options.get("formula"), []
    main = main_targets(family, options.get("effect", TIME), data)
    if isinstance(formula, Mapping):
        pairs = [(t, v) for k, v in formula.items() for t in named_targets(family, str(k), main)]
    elif formula is not None:
        pairs = [(target, formula) for target in main]
    if (shape_formula := options.get("shape_formula")) is not None:
        if (name := spread_parameter(family)) is None:
            raise ArgumentError(
                f"The {family.name} family takes no {option('shape_formula')}; the weibull and "
                "lognormal do."
            )
        pairs += [(target, shape_formula) for target in named_targets(family, name, main)]
    names = [target.name for target, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ArgumentError(f"The {twice[0] or 'time scale'} has two formulas; give one.")
    used = [pair for pair in pairs if not (isinstance(pair[1], str) and pair[1].strip(" ~") == "1")]
    return dict(sorted(used, key=lambda pair: not pair[0].main))


def ready_for(family: Family, effect: str) -> Family:
    """Return the family, adjusted if none of its parameters can take what covariates do."""
    if _is_composite(family) or isinstance(family, Adjusted):
        return family
    if effect == HAZARD:
        return family if takes_hazard_ratios(family) else Adjusted(family)
    stretches = family.scale or type(family).stretched is not Family.stretched
    return family if stretches or isinstance(family, LocationFamily) else Adjusted(family)
