"""A model's coordinates: their names, the numbers that set them, and the prior over them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._data.describing import last_seen
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Theta
from bayeslife._model.likelihood import Block, expected_failures
from bayeslife._model.regression.conditions import GROUP_EFFECT, GROUP_SD
from bayeslife._model.specification import INTERCEPT_SHIFT, Specification
from bayeslife._numerics.ops import Ops
from bayeslife._priors.distributions import Normal

Numbers: TypeAlias = Mapping[str, Tensor]


def axis_names(spec: Specification) -> list[str]:
    """Return the free parameter behind each coordinate, with the time scale last."""
    others = [p.name for p in spec.family.others if p.name not in spec.many_weights[-1:]]
    names = [name for name in (*others, *spec.coefficients, GROUP_SD) if name in spec.free]
    names += [GROUP_EFFECT] * (spec.n_groups + 1 if spec.n_groups else 0)
    return [*names, spec.form.name] if spec.form and spec.form.name in spec.free else names


def model_numbers(spec: Specification) -> dict[str, Tensor]:
    """Return a model's constants by name: fixed values, priors, bounds and centres.

    A compiled model takes them as inputs. The pivots are added when the mode is sought.
    """
    numbers: dict[str, Tensor] = {}
    for name, value in spec.fixed.items():
        linked = float(spec.governing[name].link.to_linked(value))
        at_edge = math.isinf(linked)
        numbers[f"fixed {spec.key(name)}"] = math.copysign(700, linked) if at_edge else linked
    for name, density in spec.densities.items():
        key = spec.key(name)
        numbers |= {f"prior {key} {i}": float(value) for i, value in enumerate(density.numbers)}
        bounds = {f"low {key}": density.low, f"high {key}": density.high}
        numbers |= {side: bound for side, bound in bounds.items() if math.isfinite(bound)}
    numbers["prior constant"] = sum(d.log_constant or 0.0 for d in spec.densities.values())
    for key, value in spec.family.search.numbers(spec.data).items():
        numbers[key] = min(value, numbers.get(key, math.inf))
        name = key.removeprefix("high ")
        least = max(numbers.get(f"{side} {name}", -math.inf) for side in ("fixed", "low"))
        if name != key and least >= value:
            raise ArgumentError(
                f"{name} must lie below the first failure, here below {math.exp(value):.6g}; its "
                "fixed value or its prior does not allow that."
            )
    if spec.predictor:
        numbers["centre offset"] = spec.predictor.offset_centre
        if spec.predictor.stepped:
            seen, failed = last_seen(spec.data), spec.data.failed
            rows = np.flatnonzero(failed if failed.any() else seen > 0)
            row = rows[np.argsort(seen[rows])[rows.size // 2]]
            numbers["typical age"] = math.log(seen[row])
            numbers["typical steps"] = spec.predictor.rows.design[:, row].copy()
        sizes = [target.size for target in spec.predictor.targets]
        for name, centre, width in zip(
            spec.coefficients, spec.predictor.centres, spec.predictor.range / sizes, strict=False
        ):
            numbers |= {f"centre {spec.key(name)}": centre, f"unit {spec.key(name)}": 1 / width}
            if isinstance(prior := spec.priors.get(name), Normal):
                numbers[f"reach {spec.key(name)}"] = math.log(max(prior.sigma / 3, 1 / width))
    if spec.n_groups and spec.predictor and spec.predictor.rows.group is not None:
        failures = np.bincount(
            spec.predictor.rows.group,
            spec.data.count * spec.data.failed,
            spec.n_groups + 1,
        )
        weights = failures if failures.any() else np.r_[np.ones(spec.n_groups), 0.0]
        numbers |= {"group failures": failures, "group shares": weights / weights.sum()}
    if spec.matching_power:
        numbers["matching"] = spec.matching_power
    for run in spec.ordered_parameters:
        _pass_down_ceilings(run, numbers)
    return numbers


def _pass_down_ceilings(run: Sequence[str], numbers: dict[str, float]) -> None:
    """Give each ordered parameter the lowest upper bound of those before it."""
    ceiling = math.inf
    for rate in run:
        if numbers.get(f"fixed {rate}", numbers.get(f"low {rate}", -math.inf)) >= ceiling:
            raise ArgumentError(
                f"Without causes the parts are told apart by {' > '.join(run)}; the "
                "fixed values or prior bounds must allow that order."
            )
        ceiling = min(ceiling, numbers.get(f"fixed {rate}", numbers.get(f"high {rate}", math.inf)))
        if ceiling < math.inf:
            numbers[f"high {rate}"] = ceiling


def intercept_shift(spec: Specification, theta: Theta) -> Tensor:
    """Return the intercept less the log scale at the covariates' centre."""
    if spec.predictor is None:
        return 0.0
    centres = zip(spec.slopes, spec.predictor.centres, strict=False)
    return -sum((theta[spec.key(n)] * at for n, at in centres), spec.predictor.offset_centre)


def from_governing(xp: Ops, spec: Specification, linked: Theta) -> Theta:
    """Return the likelihood's parameters, from those that have the priors or are fixed."""
    theta = {spec.key(name): value for name, value in linked.items()}
    if spec.form and (scale := spec.family.scale):
        known = {**theta, INTERCEPT_SHIFT: intercept_shift(spec, theta)}
        theta[scale.name] = scale.power * spec.form.to_log_scale(xp, linked[spec.form.name], known)
    return theta


def log_matching(xp: Ops, spec: Specification, theta: Theta, blocks: Sequence[Block]) -> Tensor:
    """Return log(shape x root of the expected failures); the matching prior is a power of it."""
    shape = spec.free_shape
    log_shape = spec.family.shape_ranges.matching * theta[shape] if shape else 0.0
    return log_shape + 0.5 * xp.log(expected_failures(xp, blocks, spec.family, theta))


def log_prior(
    xp: Ops, spec: Specification, theta: Theta, numbers: Numbers, blocks: Sequence[Block]
) -> Tensor:
    """Return the log prior density of the linked parameters."""
    total = numbers["prior constant"]
    if "matching" in numbers:
        total = total + numbers["matching"] * log_matching(xp, spec, theta, blocks)
    for name, density in spec.densities.items():
        key, parameter = spec.key(name), density.parameter
        own = [numbers[f"prior {key} {i}"] for i in range(len(density.numbers))]
        # Summed first: under Jeffreys' prior the two cancel, and may be huge.
        total = total + (
            density.kernel(xp, parameter, theta[key], own)
            + parameter.link.log_slope(xp, theta[key])
        )
    return total
