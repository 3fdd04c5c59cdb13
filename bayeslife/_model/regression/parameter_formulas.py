"""Which formula acts on which of a family's parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayeslife._advice import option
from bayeslife._errors import ArgumentError, unknown_name
from bayeslife._families.contract import Family

FormulaArgument = str | Mapping[str, str] | None


@dataclass(frozen=True)
class Target:
    """A parameter that a formula acts on; None stands for the time scale of the whole family."""

    parameter: str | None
    power: float = 1.0
    reach: float = 10.0
    """The default prior's deviation of the change over a term's whole range."""


def _own_target(family: Family, given: str) -> Target:
    names = {parameter.name: parameter for parameter in family.parameters}
    name = given if given in names else given.lower()
    if name not in names:
        raise unknown_name(f"{family.name} parameter", given, names)
    if family.scale and name == family.scale.name and family.scale.power == 1:
        return Target(None)
    for leaf, suffix in family.structure.leaves():
        if leaf.scale and name == leaf.scale.name + suffix:
            return Target(name)
    return Target(name, reach=2.0)


def formulas_by_target(
    family: Family, formula: FormulaArgument, shape_formula: str | None
) -> dict[Target, str]:
    """Return each formula under what it acts on, the time scale first."""
    found: dict[Target, Any] = {}
    if isinstance(formula, Mapping):
        found = {_own_target(family, str(name)): text for name, text in formula.items()}
    elif formula is not None:
        found = {Target(None): formula}
    if shape_formula is not None:
        if family.shape is None:
            raise ArgumentError(
                f"The {family.name} family takes no {option('shape_formula')}; the weibull and "
                "lognormal do."
            )
        if (shape := _own_target(family, family.shape.name)) in found:
            raise ArgumentError(f"The {shape.parameter} has two formulas; give one.")
        found[shape] = shape_formula
    plain = [t for t, text in found.items() if isinstance(text, str) and text.strip(" ~") == "1"]
    order = sorted(found, key=lambda target: target.parameter is not None)
    return {target: found[target] for target in order if target not in plain}
