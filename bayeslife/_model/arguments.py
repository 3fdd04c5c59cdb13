"""From a caller's arguments to a `Specification`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bayeslife._advice import option
from bayeslife._arguments import choice, number
from bayeslife._arguments.frames import is_frame
from bayeslife._data import editing, selection
from bayeslife._data.conversion import as_life_data
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families import family_named
from bayeslife._families.average import Average
from bayeslife._families.contract import Family
from bayeslife._model.averaging import specify_average
from bayeslife._model.options import MODEL_OPTIONS
from bayeslife._model.regression.conditions import GROUP_SD
from bayeslife._model.regression.formula_text import names_in
from bayeslife._model.regression.parameter_formulas import (
    EFFECTS,
    HAZARD,
    TIME,
    formulas_by_target,
    ready_for,
)
from bayeslife._model.regression.predictor import INTERCEPT, Predictor
from bayeslife._model.specification import PRESETS, Specification
from bayeslife._priors import distributions as priors
from bayeslife._priors.distributions import Prior
from bayeslife._priors.text import parse_prior

PriorArgument = str | Prior | Mapping[str, Prior | priors.Dirichlet | str] | None


def _fixed_values(bare: Specification, fixed: object) -> dict[str, float]:
    """Return the validated values of `fixed=`, by the parameters' own names."""
    if not isinstance(fixed, Mapping):
        raise ArgumentError(f"fixed must be a dict such as {{'shape': 2}}, not {fixed!r}.")
    values = {}
    for given, value in fixed.items():
        name = bare.known_name(given)
        form = bare.scale_form(name)
        link = (form.parameter if form else bare.parameters[name]).link
        values[name] = number(f"fixed {name}", value)
        edge = 0 if form else bare.parameters[name].edge
        at_edge = values[name] in {-1: [link.low], 1: [link.high], 2: [link.low, link.high]}.get(
            edge, []
        )
        if not (at_edge or link.low < values[name] < link.high):
            raise ArgumentError(
                f"fixed {name} must lie strictly between {link.low:g} and {link.high:g}."
            )
    weights = [values[name] for name in bare.many_weights if name in values]
    if weights and (len(weights) < len(bare.many_weights) or abs(sum(weights) - 1) > 1e-6):
        raise ArgumentError("Fix all of the weights, to values that add up to 1, or none of them.")
    return values


def _stated_priors(bare: Specification, prior: object) -> dict[str, Prior]:
    """Return the validated priors of `prior=`, by the parameters' own names."""
    if isinstance(prior, str):
        prior = parse_prior(prior)
    if isinstance(prior, priors.ExtendedJeffreys):
        # Coefficients and the groups' spread keep their weak defaults.
        return {name: prior for name in bare.free if name not in (*bare.coefficients, GROUP_SD)}
    if isinstance(prior, Prior) and len(bare.free) == 1:
        return {bare.free[0]: prior}
    if not isinstance(prior, Mapping):
        text = str(prior) if isinstance(prior, Prior) else "between(1.5, 3)"
        example = {next(iter(bare.parameters)): text}
        raise ArgumentError(
            f"Say which parameter the prior is for, as in {option('prior', example)}."
        )
    stated: dict[str, Prior] = {}
    for given, value in prior.items():
        if isinstance(value, priors.Dirichlet):
            family = bare.family
            if len(value.concentrations) != family.structure.components:
                raise ArgumentError(
                    "Dirichlet is for a mixture, with one number for each component."
                )
            stated |= dict(zip(family.structure.weights, value._marginals(), strict=False))
            continue
        name = bare.known_name(given)
        stated[name] = parse_prior(value) if isinstance(value, str) else value
        if not isinstance(stated[name], Prior):
            raise ArgumentError(
                f"The prior for {name} must come from bayeslife.priors, not {value!r}. "
                f"To hold it at a value, use {option('fixed', {name: value})}."
            )
        if name in bare.fixed:
            raise ArgumentError(f"{name} has both a prior and a fixed value; give one of them.")
    return stated


def modelled_columns(options: Mapping[str, Any]) -> list[str]:
    """Return the names that a model's options may take from a table; `formula` may be a list."""
    formula, schedule, group = (options.get(name) for name in ("formula", "schedule", "group"))
    formulas = formula if isinstance(formula, list | tuple) else [formula]
    texts = [t for one in formulas for t in (one.values() if isinstance(one, Mapping) else [one])]
    keys = map(str, schedule if isinstance(schedule, Mapping) else getattr(schedule, "columns", ()))
    return [
        *names_in(*texts, options.get("shape_formula")),
        *([] if group is None else [str(group)]),
        *(name for name in keys if name.casefold() != "start"),
    ]


def _predictor(table: LifeData, family: Family, options: Mapping[str, Any]) -> Predictor | None:
    """Return the model's predictor, if it needs one; refuse what the family cannot take."""
    formulas = formulas_by_target(family, table, options)
    unwatched = table._spans is not None and table._spans.after_gap.any()
    if not (formulas or unwatched or {"group", "schedule"} & set(options)):
        return None
    predictor = Predictor(table, formulas, options)
    composite = family.structure.modes or family.structure.components
    if (predictor.group or predictor.stepped) and (composite or family.support[0] < 0):
        alone = "fit each mode alone" if family.structure.modes else "choose another family"
        raise ArgumentError(
            f"The {family.name} has no one time scale, and so takes no {option('group')} and no "
            f"covariates that change; {alone}."
        )
    if predictor.group and family.theory.hazard_jumps and not predictor.on_hazard:
        raise ArgumentError(
            f"Groups would each move the cuts of {family.name}. Let them multiply its hazard, with "
            f"{option('effect', HAZARD)}."
        )
    if predictor.stepped and not (family.stretches_time or predictor.on_hazard):
        raise ArgumentError(
            f"Cumulative exposure needs a family whose lives all shorten by one factor, and "
            f"those of the {family.name} do not; the weibull and lognormal serve."
        )
    if predictor.group:
        table._require_unweighted("Pooling across groups")
    return predictor


def specify(
    data: Any, family: str | Family = "weibull", *, bayesian: bool = True, **given: Any
) -> Specification:
    """Check a caller's data and `MODEL_OPTIONS` together, and return the model."""
    options = {
        choice("option", name, MODEL_OPTIONS): v for name, v in given.items() if v is not None
    }
    choice("effect", options.get("effect", TIME), EFFECTS)
    table = as_life_data(data, modelled_columns(options), warning=False)
    table = selection.chosen_rows(table, options, modelled_columns(options))
    chosen = (table._own_family(family) or family_named(family)).structure.for_data(
        table, options.get("components")
    )
    if isinstance(chosen, Average):
        spec = specify_average(table, chosen, options, bayesian, _specify_family)
    else:
        spec = _specify_family(table, chosen, options, bayesian)
    if is_frame(data):  # only now, so that a refusal comes alone
        spec.data._warn_of_doubts()
    return spec


def model_options(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a function's own arguments that are options of the model."""
    return {name: value for name, value in arguments.items() if name in MODEL_OPTIONS}


def _specify_family(
    table: LifeData, family: Family, options: dict[str, Any], bayesian: bool
) -> Specification:
    """Return the specification of one family, as opposed to an average of several."""
    recorded = {k: v for k, v in options.items() if k not in ("prior", "fixed", "components")}
    if predictor := _predictor(table, family, options):
        table = editing.without_doubts_about(table, predictor.columns)
        family = ready_for(family, options.get("effect", TIME))
        taken = {INTERCEPT, GROUP_SD, *(p.name for p in family.parameters)} & set(predictor.names)
        if taken:
            raise DataError(
                f"The covariate {taken.pop()!r} has the name of a parameter; rename it."
            )
        recorded |= {"schedule": predictor.schedule.record} if predictor.schedule else {}
    spec = Specification(table, family, predictor, {}, {}, bayesian, options=recorded)
    if "fixed" in options:
        spec = replace(spec, fixed=_fixed_values(spec, options["fixed"]))
    spec = _with_prior(spec, options.get("prior"))
    for name, value in options.items():
        if adjust := MODEL_OPTIONS[name].adjust:
            spec = adjust(spec, value)
    if bayesian and not spec.densities:
        raise ArgumentError(
            "Every parameter is fixed, so there is no posterior. Leave one out of "
            f"{option('fixed')}; the MLE alone gives the log-likelihood at stated values."
        )
    return spec


def _with_prior(spec: Specification, prior: PriorArgument) -> Specification:
    """Return the specification under a named preset, or under the priors that were stated."""
    if not (isinstance(prior, str) and prior.strip().lower() in PRESETS):
        return spec if prior is None else replace(spec, stated=_stated_priors(spec, prior))
    spec = replace(spec, preset=prior.strip().lower())
    if spec.preset == "matching" and not spec.takes_matching:
        raise ArgumentError(
            "The matching prior is for the weibull, lognormal and loglogistic families, with no "
            "groups, no formula on the shape and no right truncation; its coverage is not known "
            "for other models."
        )
    return spec
