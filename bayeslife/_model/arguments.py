"""From a caller's arguments to a `Specification`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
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
from bayeslife._model.regression.conditions import GROUP_SD
from bayeslife._model.regression.formula_text import names_in
from bayeslife._model.regression.predictor import INTERCEPT, Predictor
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
        edge = 0 if form else bare.parameters[name].edge
        at_edge = bool(edge) and values[name] == (link.low if edge < 0 else link.high)
        if not (at_edge or link.low < values[name] < link.high):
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


def modelled_columns(
    formula: object, group: object = None, shape_formula: object = None, schedule: Any = None
) -> list[str]:
    """The names that one formula or several, a group and a schedule may take from a table."""
    formulas = formula if isinstance(formula, list | tuple) else [formula]
    keys = map(str, getattr(schedule, "columns", schedule) if is_frame(schedule) else ())
    return [
        *names_in(*formulas, shape_formula),
        *([] if group is None else [str(group)]),
        *(name for name in keys if name.casefold() != "start"),
    ]


@dataclass(frozen=True)
class _Regression:
    formula: str | None
    group: str | None
    shape_formula: str | None
    schedule: Any

    def on(self, table: LifeData, family: Family) -> Predictor | None:
        formula, shaping = (
            None if isinstance(text, str) and text.strip(" ~") == "1" else text
            for text in (self.formula, self.shape_formula)
        )
        if all(given is None for given in (formula, self.group, shaping, self.schedule)):
            return None
        if family.scale is None:
            alone = (
                "fit each mode alone, as in LifeData(time, cause == 'Surge', covariates=...)"
                if family.modes
                else "choose another family"
            )
            raise ArgumentError(
                f"The {family.name} has no one time scale, and so takes no formula= or group=; "
                f"{alone}."
            )
        if shaping is not None and family.shape is None:
            raise ArgumentError(
                f"The {family.name} family takes no shape_formula=; the weibull and lognormal do."
            )
        if self.schedule is not None and not family.stretches_time:
            raise ArgumentError(
                f"Cumulative exposure needs a family whose lives all shorten by one factor, and "
                f"those of the {family.name} do not; the weibull and lognormal serve."
            )
        shape = family.shape.name if family.shape else ""
        return Predictor(table, formula, self.group, shaping, self.schedule, shape)


def specify(
    data: Any,
    family: str | Family,
    prior: PriorArgument = None,
    fixed: Mapping[str, float] | None = None,
    formula: str | None = None,
    group: str | None = None,
    components: int | None = None,
    *,
    shape_formula: str | None = None,
    schedule: Any = None,
    bayesian: bool = True,
) -> Specification:
    """Check a caller's arguments and join them."""
    regression = _Regression(formula, group, shape_formula, schedule)
    table = as_life_data(data, modelled_columns(**vars(regression)), warning=False)
    chosen = family_named(family).for_data(table, components)
    if chosen.members:
        spec = _averaged(table, chosen, prior, fixed, regression, bayesian)
    else:
        spec = _single(table, chosen, prior, fixed, regression, bayesian)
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
    regression: _Regression,
    bayesian: bool,
) -> Specification:
    if not bayesian or regression.group is not None or regression.shape_formula is not None:
        lacks = "group= or shape_formula=" if bayesian else "likelihood or parameters of its own"
        raise ArgumentError(
            f"An average is a posterior over families, and has no {lacks}. Name one family."
        )
    bare = [_single(table, member, None, None, regression, True) for member in family.members]
    for given in (prior, fixed):
        for name in given if isinstance(given, Mapping) else ():
            if not any(own_entries(one, {name: None}) for one in bare):
                bare[0].known_name(name)
    members = [
        _single(
            table, one.family, own_entries(one, prior), own_entries(one, fixed), regression, True
        )
        for one in bare
    ]
    return AveragedSpecification.of(family, members)


def _single(
    table: LifeData,
    chosen: Family,
    prior: PriorArgument,
    fixed: Mapping[str, float] | None,
    regression: _Regression,
    bayesian: bool,
) -> Specification:
    if predictor := regression.on(table, chosen):
        table = editing.using(table, predictor.columns)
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
        if spec.preset == "matching" and not spec.takes_matching:
            raise ArgumentError(
                "The matching prior is for the weibull, lognormal and loglogistic families, "
                "without group=, shape_formula= or a cutoff; "
                "its coverage is not known for other models."
            )
    elif prior is not None:
        spec = replace(spec, stated=_stated_priors(spec, prior))
    if bayesian and not spec.densities:
        raise ArgumentError(
            "Every parameter is fixed, so there is no posterior. For the log-likelihood at "
            "these values use bayeslife.classical.mle with the same fixed=."
        )
    return spec
