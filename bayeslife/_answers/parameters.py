"""A parameter by its name, as a quantity."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayeslife._answers.quantity import Quantity
from bayeslife._arguments import Array
from bayeslife._families.distribution import Theta
from bayeslife._model.regression.predictor import INTERCEPT
from bayeslife._numerics.links import IDENTITY, LOGIT
from bayeslife._numerics.ops import NUMPY


def parameter_named(asked: Any, given: str) -> Quantity:
    """Return a parameter, or a form of the scale, at the condition of some `Questions`."""
    spec, family = asked.spec, asked.spec.family
    here = asked.condition is not None and given not in spec.coefficients
    if len(asked.family.structure.modes) == 1:  # a mode alone answers to its family's own names
        own = f"{given}_{asked.family.structure.modes[0]}"
        given = own if own in (*spec.parameters, *family.structure.complements) else given
    if name := family.structure.complements.get(given):
        if name in spec.varying:
            return Quantity(given, LOGIT, lambda at: -asked.local(at)[name])
        return Quantity(given, LOGIT, lambda at: -at[name], name)
    if (varying := given.removesuffix(f":{INTERCEPT}")) in spec.varying and spec.predictor:
        origin, link = spec.predictor.origin, spec.parameters[varying].link
        if varying != given:
            return Quantity(given, IDENTITY, lambda at: origin.apply(family, at)[varying])
        if here:
            return Quantity(given, link, lambda at: asked.local(at)[varying])
    if not (here and (form := family.form(given))):
        given = spec.known_name(given)
        if given == INTERCEPT and spec.predictor:
            origin = spec.predictor.origin
            return Quantity(given, IDENTITY, lambda at: family.log_scale(origin.apply(family, at)))
        moves = spec.predictor and (spec.predictor.on_hazard or not family.scale)
        if here and moves and given in (parameter.name for parameter in family.parameters):
            link = spec.parameters[given].link
            return Quantity(given, link, lambda at: asked.local(at)[given])
        if given in spec.parameters:
            key = spec.key(given)
            return Quantity(given, spec.parameters[given].link, lambda at: at[key], key)
        form = spec.scale_form(given)
    assert form is not None

    def linked(theta: Theta) -> Array:
        at = asked.local(theta)
        return np.asarray(form.from_log_scale(NUMPY, family.log_scale(at), at))

    return Quantity(given, form.parameter.link, linked)
