"""The model in PyMC. Importing this module loads PyMC."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayeslife._answers.posterior import Sampling
from bayeslife._arguments import Array, Tensor
from bayeslife._data.life_terms import USUAL_TERMS
from bayeslife._engines.nuts.model_data import WHITENED, block_label, model_data, scalar_names
from bayeslife._engines.nuts.tensor_ops import PYTENSOR, as_double
from bayeslife._errors import ArgumentError, ignoring
from bayeslife._families.distribution import Theta
from bayeslife._model import coordinates, likelihood
from bayeslife._model.coordinate_map import unfold
from bayeslife._model.likelihood import Block
from bayeslife._model.log_density import LogDensity
from bayeslife._model.regression.conditions import GROUP_EFFECT
from bayeslife._model.regression.predictor import INTERCEPT, variable_name
from bayeslife._model.specification import Specification

_settings = threading.RLock()
_STATISTICS = ("diverging", "energy", "lp", "step_size", "n_steps", "tree_depth", "acceptance_rate")


@contextmanager
def settings(**flags: Any) -> Iterator[None]:
    """Hold PyTensor in double precision for a while, under a lock since its flags are global."""
    with (
        _settings,
        pytensor.config.change_flags(floatX="float64", **flags),
        ignoring(UserWarning, module="pytensor|pymc|numba"),
    ):
        yield


def _symbolic(block: Block, shared: Mapping[str, Tensor]) -> Block:
    """Return a block with the model's `pm.Data` in place of its arrays."""

    def column(name: str) -> Tensor:
        return shared.get(f"{block_label(block)}_{name}")

    conditions = block.conditions and replace(
        block.conditions, design=column("design"), group=column("group")
    )
    return replace(
        block,
        log_time=column("log_time"),
        log_upper=column("log_upper"),
        weight=column("weight"),
        columns=column("columns"),
        conditions=conditions,
    )


def add_potentials(
    spec: Specification, blocks: Sequence[Block], theta: Theta, prefix: str = ""
) -> dict[str, Tensor]:
    terms = likelihood.terms(PYTENSOR, blocks, spec.family, theta)
    return {name: pm.Potential(prefix + name, term) for name, term in terms.items()}


def _name_parameters(target: LogDensity, theta: Theta) -> None:
    """Add each free parameter to the current model as a Deterministic."""
    spec = target.spec
    for name, parameter in (spec.parameters | spec.governing).items():
        if name in spec.fixed:
            continue
        if name == INTERCEPT:
            value = spec.family.log_scale(theta) + coordinates.intercept_shift(spec, theta)
        else:
            value = parameter.link.value(PYTENSOR, theta[spec.key(name)])
        pm.Deterministic(
            variable_name(name, {*spec.taken_names, *pm.modelcontext(None).named_vars}), value
        )
    if spec.n_groups:
        pm.Deterministic(GROUP_EFFECT, theta[GROUP_EFFECT][:-1])


def build(target: LogDensity, blocks: Sequence[Block], *, named: bool) -> Any:
    """Return the model over whitened coordinates; `named` adds the parameters as Deterministics."""
    spec, size = target.spec, len(target.axes)
    with settings(), pm.Model(model=None) as model:
        shared = {name: pm.Data(name, value) for name, value in model_data(target, blocks).items()}
        numbers = shared | {
            name: shared["constants"][i] for i, name in enumerate(scalar_names(target))
        }
        whitened = pm.Flat(WHITENED, shape=size)
        step = shared["whitening_factor"] * whitened
        point = pt.specify_shape(
            shared["whitening_mode"] + (step if spec.n_groups else step.sum(axis=1)), (size,)
        )
        theta, log_jacobian = unfold(PYTENSOR, spec, target.axes, point, numbers)
        symbolic = [_symbolic(block, shared) for block in blocks]
        log_prior = log_jacobian + coordinates.log_prior(PYTENSOR, spec, theta, numbers, symbolic)
        pm.Potential(
            "prior", pt.switch(spec.family.search.within_precision(theta), log_prior, -math.inf)
        )
        add_potentials(spec, symbolic, target.sandwich.warped(theta) if target.sandwich else theta)
        if named:
            _name_parameters(target, theta)
    return model


def public_sampler(target: LogDensity) -> Callable[..., tuple[Array, dict[str, Array]]]:
    """Return a function like `compiling.run` that uses only PyMC's documented interface."""
    model = build(target, target.blocks, named=False)

    def run(sampling: Sampling, tune: int, acceptance: float) -> tuple[Array, dict[str, Array]]:
        with settings(), model, np.errstate(all="ignore"):
            found = pm.sample(
                sampling.draws,
                tune=max(tune, 500),
                chains=sampling.chains,
                cores=1,
                nuts_sampler="pymc",
                target_accept=acceptance,
                random_seed=sampling.seed,
                progressbar=sampling.progress,
                compute_convergence_checks=False,
            )
        points = found.posterior[WHITENED].values
        if points.shape[:2] != (sampling.chains, sampling.draws):  # PyMC returns what it has
            raise KeyboardInterrupt
        return points, {name: found.sample_stats[name].values for name in _STATISTICS}

    return run


def add_terms(spec: Specification, values: Mapping[str, Any], prefix: str) -> dict[str, Tensor]:
    """Add the likelihood to the current model, with parameters of one value or one a row."""
    if pm.Model.get_context(error_if_none=False) is None:
        raise ArgumentError("Call add_likelihood inside `with pm.Model():`.")
    spec.data._require_unweighted("A likelihood in a model of your own")
    given = {spec.known_name(name): as_double(value) for name, value in values.items()}
    spec = replace(spec, fixed=dict.fromkeys(given, 1.0))
    if spec.free:
        raise ArgumentError(f"The {spec.family.name} family also needs {', '.join(spec.free)}.")
    model = pm.modelcontext(None)
    if any(model.name_for(prefix + term.name) in model.named_vars for term in USUAL_TERMS):
        raise ArgumentError("This model has a likelihood under that name; give each its own name=.")
    for name, value in given.items():
        if value.ndim > 1 or (
            value.ndim == 1 and value.type.shape[0] not in (None, 1, len(spec.data))
        ):
            raise ArgumentError(
                f"{name} must be one value, or one for each of the {len(spec.data)} rows."
            )
    linked = {name: spec.governing[name].link.forward(PYTENSOR, v) for name, v in given.items()}
    theta = coordinates.from_governing(PYTENSOR, spec, linked)
    if all(value.ndim == 0 for value in given.values()):
        return add_potentials(spec, likelihood.full_blocks(spec), theta, prefix)
    by_row = {name: pt.broadcast_to(value, (len(spec.data),)) for name, value in theta.items()}
    totals: dict[str, Tensor] = {}
    for block, rows in likelihood.row_blocks(spec):
        own = likelihood.terms(
            PYTENSOR, [block], spec.family, {name: value[rows] for name, value in by_row.items()}
        )
        totals |= {name: totals.get(name, 0.0) + total for name, total in own.items()}
    return {name: pm.Potential(prefix + name, term) for name, term in totals.items()}
