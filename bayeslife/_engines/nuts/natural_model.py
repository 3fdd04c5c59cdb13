"""The model as a PyMC user would write it: each parameter a variable with its own prior."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeslife._answers.questions import Questions
from bayeslife._arguments import Array, Tensor
from bayeslife._data.life_terms import USUAL_TERMS
from bayeslife._engines.nuts.pymc_model import add_potentials, settings
from bayeslife._engines.nuts.tensor_ops import PYTENSOR, as_double
from bayeslife._families.distribution import Theta
from bayeslife._model import coordinates
from bayeslife._model.log_density import LogDensity
from bayeslife._model.regression.conditions import GROUP_EFFECT, GROUP_SD
from bayeslife._model.regression.predictor import WEIGHTS, variable_name
from bayeslife._model.specification import Specification
from bayeslife._numerics.links import IDENTITY, LOG, LOGIT
from bayeslife._priors import distributions as priors
from bayeslife._priors.densities import Density

_TRANSFORMS = pm.distributions.transforms


def _usual(prior: priors.Prior, density: Density) -> tuple[Any, dict[str, float]] | None:
    """Return PyMC's distribution for a proper prior, if it has one over just that range."""
    link, numbers = density.parameter.link, density.numbers
    low, high = link.to_value([density.low, density.high]).tolist()
    bell = dict(zip(("mu", "sigma"), numbers, strict=False))
    if isinstance(prior, priors.Flat):
        return pm.Uniform, {"lower": low, "upper": high}
    if isinstance(prior, priors.Between):
        return {IDENTITY: pm.Normal, LOG: pm.LogNormal, LOGIT: pm.LogitNormal}[link], bell
    if isinstance(prior, priors.Normal):
        if link is LOG and not prior.mu:
            return pm.HalfNormal, {"sigma": prior.sigma}
        bounds = {
            side: end for side, end in (("lower", low), ("upper", high)) if math.isfinite(end)
        }
        return pm.TruncatedNormal if bounds else pm.Normal, bell | bounds
    if density.beta_form:
        return pm.Beta, dict(zip(("alpha", "beta"), density.beta_form, strict=True))
    if link is LOGIT:
        return None
    if isinstance(prior, priors.Gamma):
        return pm.Gamma, {"alpha": prior.shape, "beta": prior.rate}
    return pm.LogNormal, bell


def _variable(name: str, prior: priors.Prior, density: Density, start: float) -> Tensor:
    """Return a PyMC variable with a parameter's prior, as a custom density if need be."""
    if density.proper and (usual := _usual(prior, density)):
        return usual[0](name, **{key: np.float64(value) for key, value in usual[1].items()})
    link = density.parameter.link
    low, high = (
        float(end) if np.isfinite(end) else None
        for end in link.to_value([density.low, density.high])
    )

    def log_density(value: Tensor) -> Tensor:
        own = density.kernel(
            PYTENSOR, density.parameter, link.forward(PYTENSOR, value), density.numbers
        )
        return pt.zeros_like(value) + own + (density.log_constant or 0.0)

    def draw(rng: np.random.Generator, size: Any) -> Array:
        """An improper prior has no draws, but PyMC asks for one to learn a variable's shape."""
        shares = np.asarray(rng.random(size))
        if not density.proper:
            return np.asarray(shares * np.nan)
        return link.to_value(density.quantiles(float(link.to_linked(start)), shares))

    transform = _TRANSFORMS.log if (low, high) == (0, None) else None
    if transform is None and (low, high) != (None, None):
        transform = _TRANSFORMS.Interval(low, high)
    return pm.CustomDist(
        name,
        logp=log_density,
        random=draw,
        support_point=lambda variable, size: as_double(start),
        default_transform=transform,
        class_name="Improper" if not density.proper else "Truncated",
    )


def _parameters(target: LogDensity, taken: set[str]) -> dict[str, Tensor]:
    """Return each governing parameter as a PyMC variable, or as its fixed value."""
    spec, values = (
        target.spec,
        {name: as_double(value) for name, value in target.spec.fixed.items()},
    )
    if shares := [
        spec.densities[name].numbers[0] for name in spec.many_weights if name in spec.free
    ]:
        together = pm.Dirichlet(WEIGHTS, np.array(shares))
        values |= {
            name: pm.Deterministic(name, together[i]) for i, name in enumerate(spec.many_weights)
        }
    for name, density in spec.densities.items():
        if name not in values:
            start = float(Questions(spec).parameter(name).only.value(target.theta(target.mode)))
            values[name] = _variable(variable_name(name, taken), spec.priors[name], density, start)
    return values


def _name_answers(spec: Specification, theta: Theta) -> None:
    """Add Deterministics for B10, the other forms of the scale, and complementary shares."""
    family, named = spec.family, pm.modelcontext(None).named_vars
    own = [family.scale, *family.derived] if family.scale and not spec.slopes else []
    for form in filter(None, [*own, family.form("b10")]):
        label = {"b10": "B10_at_centre" if spec.predictor else "B10"}.get(form.name, form.name)
        if label not in named and label not in spec.fixed:
            linked = form.from_log_scale(PYTENSOR, family.log_scale(theta), theta)
            pm.Deterministic(label, form.parameter.link.value(PYTENSOR, linked))
    for share, name in family.structure.complements.items():
        pm.Deterministic(variable_name(share), pt.sigmoid(-theta[name]))
    if len(family.structure.weights) == 1 and "weight_2" not in named:
        pm.Deterministic("weight_2", pt.sigmoid(-theta[family.structure.weights[0]]))


def build(target: LogDensity) -> Any:
    """Return the PyMC model whose free variables are the parameters themselves."""
    spec = target.spec
    coords = (
        {"group": list(map(str, spec.predictor.levels))} if spec.predictor and spec.n_groups else {}
    )
    with settings(), pm.Model(model=None, coords=coords) as model:
        values = _parameters(
            target, {*spec.taken_names, *(term.name for term in USUAL_TERMS), "matching_prior"}
        )
        linked = {n: spec.governing[n].link.forward(PYTENSOR, value) for n, value in values.items()}
        theta = dict(coordinates.from_governing(PYTENSOR, spec, linked))
        if spec.n_groups:
            theta[GROUP_EFFECT] = pm.Normal(GROUP_EFFECT, 0.0, values[GROUP_SD], dims="group")
        if pairs := [pair for run in spec.ordered_parameters for pair in pairwise(run)]:
            ordered = pt.stack([linked[later] <= linked[first] for first, later in pairs])
            pm.Potential("order", pt.switch(pt.all(ordered), 0.0, -np.inf))
        if spec.matching_power:
            factor = coordinates.log_matching(PYTENSOR, spec, theta, target.blocks)
            pm.Potential("matching_prior", spec.matching_power * factor)
        seen = target.sandwich.warped(theta) if target.sandwich else theta
        add_potentials(spec, target.blocks, seen)
        _name_answers(spec, theta)
    return model
