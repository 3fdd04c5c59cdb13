"""From a caller's arguments to a `Specification`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bayeslife._arguments import number
from bayeslife._arguments.frames import is_frame
from bayeslife._data import editing
from bayeslife._data.conversion import as_life_data
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families import family_named
from bayeslife._families.contract import Family
from bayeslife._model.averaging import AveragedSpecification
from bayeslife._model.formula_text import names_in
from bayeslife._model.predictor import GROUP_SD, INTERCEPT, Predictor
from bayeslife._model.specification import PRESETS, Specification
from bayeslife._priors import distributions as priors
from bayeslife._priors.distributions import Prior
from bayeslife._priors.text import parse_prior

PriorArgument = str | Prior | Mapping[str, Prior | priors.Dirichlet | str] | None


def _fixed_values(bare: Specification, fixed: object) -> dict[str, float]:
    if not isinstance(fixed, Mapping):
        raise ArgumentError(f"fixed must be a dict such as {{'shape': 2}}, not {fixed!r}.")
    values = {}
    for given, value in fixed.items():
        name = bare.known_name(given)
        form = bare.scale_form(name)
        link = (form.parameter if form else bare.parameters[name]).link
        values[name] = number(f"fixed {name}", value)
        if not link.low < values[name] < link.high:
            raise ArgumentError(
                f"fixed {name} must lie strictly between {link.low:g} and {link.high:g}."
            )
    weights = [values[name] for name in bare.many_weights if name in values]
    if weights and (len(weights) < len(bare.many_weights) or abs(sum(weights) - 1) > 1e-6):
        raise ArgumentError("Fix all of the weights, to values that add up to 1, or none of them.")
    return values


def _stated_priors(bare: Specification, prior: object) -> dict[str, Prior]:
    if isinstance(prior, str):
        prior = parse_prior(prior)
    if isinstance(prior, priors.ExtendedJeffreys):
        # Coefficients and the groups' spread keep their weak defaults.
        return {name: prior for name in bare.free if name not in (*bare.coefficients, GROUP_SD)}
    if isinstance(prior, Prior) and len(bare.free) == 1:
        return {bare.free[0]: prior}
    if not isinstance(prior, Mapping):
        raise ArgumentError(
            f"Say which parameter the prior is for, as in prior={{{next(iter(bare.parameters))!r}: "
            f"{prior if isinstance(prior, Prior) else 'bayeslife.priors.between(1.5, 3)'}}}."
        )
    stated: dict[str, Prior] = {}
    for given, value in prior.items():
        if isinstance(value, priors.Dirichlet):
            family = bare.family
            if len(value.concentrations) != family.components:
                raise ArgumentError(
                    "Dirichlet is for a mixture, with one number for each component."
                )
            stated |= dict(zip(family.weights, value._marginals(), strict=False))
            continue
        name = bare.known_name(given)
        stated[name] = parse_prior(value) if isinstance(value, str) else value
        if not isinstance(stated[name], Prior):
            raise ArgumentError(
                f"The prior for {name} must come from bayeslife.priors, not {value!r}. "
                f"To hold it at a value, use fixed={{{name!r}: ...}}."
            )
        if name in bare.fixed:
            raise ArgumentError(f"{name} has both a prior and a fixed value; give one of them.")
    return stated


def modelled_columns(formula: object, group: object = None) -> list[str]:
    """The names that a formula, or each of several, and a group may take from a table."""
    formulas = formula if isinstance(formula, list | tuple) else [formula]
    return [*names_in(*formulas), *([] if group is None else [str(group)])]


def specify(
    data: Any,
    family: str,
    prior: PriorArgument = None,
    fixed: Mapping[str, float] | None = None,
    formula: str | None = None,
    group: str | None = None,
    components: int | None = None,
    *,
    bayesian: bool = True,
) -> Specification:
    """Check a caller's arguments and join them."""
    table = as_life_data(data, modelled_columns(formula, group), warning=False)
    chosen = family_named(family).for_data(table, components)
    if chosen.members:
        spec = _averaged(table, chosen, prior, fixed, formula, group, bayesian)
    else:
        spec = _single(table, chosen, prior, fixed, formula, group, bayesian)
    if is_frame(data):  # only now, so that a refusal comes alone
        spec.data._doubting()
    return spec


def own_entries(bare: Specification, given: Any) -> Any:
    """Of priors or fixed values for several families, those that name a parameter of this one."""
    if not isinstance(given, Mapping):
        return given
    return {k: v for k, v in given.items() if k in bare.parameters or bare.scale_form(k)}


def _averaged(
    table: LifeData,
    family: Family,
    prior: PriorArgument,
    fixed: Mapping[str, float] | None,
    formula: str | None,
    group: str | None,
    bayesian: bool,
) -> Specification:
    if not bayesian or group is not None:
        lacks = "group=" if bayesian else "likelihood or parameters of its own"
        raise ArgumentError(
            f"An average is a posterior over families, and has no {lacks}. Name one family."
        )
    bare = [_single(table, member, None, None, formula, None, True) for member in family.members]
    for given in (prior, fixed):
        for name in given if isinstance(given, Mapping) else ():
            if not any(own_entries(one, {name: None}) for one in bare):
                bare[0].known_name(name)
    members = [
        _single(
            table, one.family, own_entries(one, prior), own_entries(one, fixed), formula, None, True
        )
        for one in bare
    ]
    return AveragedSpecification.of(family, members)


def _single(
    table: LifeData,
    chosen: Family,
    prior: PriorArgument,
    fixed: Mapping[str, float] | None,
    formula: str | None,
    group: str | None,
    bayesian: bool,
) -> Specification:
    predictor = None
    if isinstance(formula, str) and formula.strip(" ~") == "1":
        formula = None
    if formula is not None or group is not None:
        if chosen.scale is None:
            raise ArgumentError(
                f"The {chosen.name} takes no formula= or group=; choose another family."
            )
        predictor = Predictor(table, formula, group)
        table = editing.using(table, predictor.variables)
        taken = {INTERCEPT, GROUP_SD, *(p.name for p in chosen.parameters)} & set(predictor.names)
        if taken:
            raise DataError(
                f"The covariate {taken.pop()!r} has the name of a parameter; rename it."
            )
    spec = Specification(table, chosen, predictor, {}, {}, bayesian)
    if fixed is not None:
        spec = replace(spec, fixed=_fixed_values(spec, fixed))
    if isinstance(prior, str) and prior.strip().lower() in PRESETS:
        spec = replace(spec, preset=prior.strip().lower())
        if spec.preset == "matching" and (group or not chosen.log_location_scale):
            raise ArgumentError(
                "The matching prior is for the weibull, lognormal and loglogistic families, "
                "without group=; its coverage is not known for other models."
            )
    elif prior is not None:
        spec = replace(spec, stated=_stated_priors(spec, prior))
    if bayesian and not spec.densities:
        raise ArgumentError(
            "Every parameter is fixed, so there is no posterior. For the log-likelihood at "
            "these values use bayeslife.classical.mle with the same fixed=."
        )
    return spec
