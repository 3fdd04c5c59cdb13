"""The model in PyMC. Importing this module loads PyMC."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.replace import graph_replace

from bayeslife._arguments import Array, Tensor
from bayeslife._engines.nuts.model_data import WHITENED, block_label, model_data, scalar_names
from bayeslife._engines.nuts.tensor_ops import PYTENSOR, as_double
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Theta
from bayeslife._model import coordinates, likelihood
from bayeslife._model.likelihood import Block
from bayeslife._model.log_density import LogDensity
from bayeslife._model.predictor import GROUP_EFFECT, INTERCEPT, Conditions, variable_name
from bayeslife._model.specification import Specification


def _symbolic(block: Block, shared: Mapping[str, Tensor]) -> Block:
    def column(name: str) -> Tensor:
        return shared.get(f"{block_label(block)}_{name}")

    conditions = block.conditions and Conditions(column("design"), column("group"))
    return replace(
        block,
        log_time=column("log_time"),
        log_upper=column("log_upper"),
        weight=column("weight"),
        conditions=conditions,
    )


def _add_potentials(
    spec: Specification, blocks: Sequence[Block], theta: Theta
) -> dict[str, Tensor]:
    terms = likelihood.terms(PYTENSOR, blocks, spec.family, theta)
    return {name: pm.Potential(name, term) for name, term in terms.items()}


def _name_parameters(target: LogDensity, theta: Theta, numbers: Mapping[str, Tensor]) -> None:
    spec = target.spec
    for name, parameter in (spec.parameters | spec.governing).items():
        if name in spec.fixed:
            continue
        if name == INTERCEPT:
            keys = map(spec.key, spec.coefficients)
            value = spec.family.log_scale(theta) - sum(
                theta[key] * numbers[f"centre {key}"] for key in keys
            )
        else:
            value = parameter.link.value(PYTENSOR, theta[spec.key(name)])
        taken = {
            *pm.modelcontext(None).named_vars,
            *(("group", GROUP_EFFECT) if spec.n_groups else ()),
        }
        pm.Deterministic(variable_name(name, taken), value)
    if spec.n_groups:
        pm.Deterministic(GROUP_EFFECT, theta[GROUP_EFFECT][:-1])


def build(target: LogDensity, blocks: Sequence[Block], *, named: bool) -> Any:
    """The model over whitened coordinates; `named` adds the parameters as Deterministics."""
    spec, size = target.spec, len(target.axes)
    with pm.Model(model=None) as model:
        shared = {name: pm.Data(name, value) for name, value in model_data(target, blocks).items()}
        numbers = shared | {
            name: shared["constants"][i] for i, name in enumerate(scalar_names(target))
        }
        whitened = pm.Flat(WHITENED, shape=size)
        step = shared["whitening_factor"] * whitened
        point = pt.specify_shape(
            shared["whitening_mode"] + (step if spec.n_groups else step.sum(axis=1)), (size,)
        )
        theta, log_jacobian = coordinates.unfold(PYTENSOR, spec, target.axes, point, numbers)
        symbolic = [_symbolic(block, shared) for block in blocks]
        log_prior = log_jacobian + coordinates.log_prior(PYTENSOR, spec, theta, numbers, symbolic)
        pm.Potential("prior", pt.switch(spec.family.within_precision(theta), log_prior, -math.inf))
        _add_potentials(spec, symbolic, theta)
        if named:
            _name_parameters(target, theta, numbers)
    return model


def add_terms(spec: Specification, values: Mapping[str, Any]) -> dict[str, Tensor]:
    """Add the likelihood to the current model, with parameters of one value or one a row."""
    if pm.Model.get_context(error_if_none=False) is None:
        raise ArgumentError("Call add_likelihood inside `with pm.Model():`.")
    given = {spec.known_name(name): as_double(value) for name, value in values.items()}
    spec = replace(spec, fixed=dict.fromkeys(given, 1.0))
    if spec.free:
        raise ArgumentError(f"The {spec.family.name} family also needs {', '.join(spec.free)}.")
    for name, value in given.items():
        if value.ndim > 1 or (
            value.ndim == 1 and value.type.shape[0] not in (None, 1, len(spec.data))
        ):
            raise ArgumentError(
                f"{name} must be one value, or one for each of the {len(spec.data)} rows."
            )
    theta = {
        name: spec.governing[name].link.forward(PYTENSOR, value) for name, value in given.items()
    }
    if spec.family.scale and spec.form:
        log_scale = spec.form.to_log_scale(PYTENSOR, theta[spec.form.name], theta)
        theta[spec.family.scale.name] = spec.family.scale.power * log_scale
    if all(value.ndim == 0 for value in given.values()):
        return _add_potentials(spec, likelihood.full_blocks(spec), theta)
    by_row = {name: pt.broadcast_to(value, (len(spec.data),)) for name, value in theta.items()}
    totals: dict[str, Tensor] = {}
    for block, rows in likelihood.row_blocks(spec):
        own = likelihood.terms(
            PYTENSOR, [block], spec.family, {name: value[rows] for name, value in by_row.items()}
        )
        totals[block.term] = totals.get(block.term, 0.0) + own[block.term]
    return {name: pm.Potential(name, term) for name, term in totals.items()}


def packed_function(model: Any, data: Mapping[str, Array]) -> Any:
    """Compile the log density and its gradient, as a function of (point, values, offsets).

    All the data come in one vector, which Numba compiles three times faster than one argument
    each.
    """
    values, offsets = pt.dvector("values"), pt.lvector("offsets")
    parts = {}
    for index, (name, array) in enumerate(data.items()):
        part = values[offsets[index] : offsets[index + 1]]
        if array.ndim == 2:
            part = part.reshape((len(array), part.shape[0] // len(array)))
        parts[model[name]] = part.astype(array.dtype.name)
    (point,) = model.value_vars
    log_density = rewrite_pregrad(graph_replace(model.logp(), parts, strict=False))
    outputs = [log_density, pt.grad(log_density, point)]
    return pytensor.function([point, values, offsets], outputs, mode="NUMBA").vm.jit_fn
