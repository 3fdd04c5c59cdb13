"""Unbounded coordinates in which a posterior is close to round.

The shape comes first, as its log. The time scale comes last, as the standardised log time at
a pivot inside the data, which straightens the funnel that few failures give. Coefficients are
standardised in the same way. All numbers are looked up by name, so that a compiled model can
be fed new ones.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._errors import ArgumentError
from bayeslife._families.contract import Bend, Family
from bayeslife._families.distribution import Theta
from bayeslife._model.likelihood import Block, expected_failures
from bayeslife._model.predictor import GROUP_EFFECT, GROUP_SD
from bayeslife._model.specification import INTERCEPT_SHIFT, Specification
from bayeslife._numerics.ops import Ops
from bayeslife._priors.distributions import Normal

Numbers: TypeAlias = Mapping[str, Tensor]


def confine(xp: Ops, x: Tensor, low: Tensor | None, high: Tensor | None) -> tuple[Tensor, Tensor]:
    """Bend x smoothly into bounds, leaving it alone well inside; also the log of the slope."""
    value, log_slope = x, 0.0
    if low is not None:
        value = xp.where(x < low, low, value)
    if high is not None:
        value = xp.where(x > high, high, value)
    if low is not None:
        value = value + xp.softplus(xp.where(x < low, x - low, low - x))
        log_slope = log_slope - xp.softplus(low - x)
    if high is not None:
        value = value - xp.softplus(xp.where(x > high, high - x, x - high))
        log_slope = log_slope - xp.softplus(x - high)
    if low is not None and high is not None:
        log_slope = log_slope + xp.log1mexp(low - high)
    return value, log_slope


def axis_names(spec: Specification) -> list[str]:
    """The free parameter behind each coordinate; group effects come before the time scale."""
    others = [p.name for p in spec.family.others if p.name not in spec.many_weights[-1:]]
    names = [name for name in (*others, *spec.coefficients, GROUP_SD) if name in spec.free]
    names += [GROUP_EFFECT] * (spec.n_groups + 1 if spec.n_groups else 0)
    return [*names, spec.form.name] if spec.form and spec.form.name in spec.free else names


def model_numbers(spec: Specification) -> dict[str, Tensor]:
    """Fixed values, priors and bounds; the pivots are added when the mode is sought."""
    numbers: dict[str, Tensor] = {}
    for name, value in spec.fixed.items():
        numbers[f"fixed {spec.key(name)}"] = float(spec.governing[name].link.to_linked(value))
    for name, density in spec.densities.items():
        key = spec.key(name)
        numbers |= {f"prior {key} {i}": float(value) for i, value in enumerate(density.numbers)}
        bounds = {f"low {key}": density.low, f"high {key}": density.high}
        numbers |= {side: bound for side, bound in bounds.items() if math.isfinite(bound)}
    numbers["prior constant"] = sum(d.log_constant or 0.0 for d in spec.densities.values())
    if spec.predictor:
        for name, centre, width in zip(
            spec.coefficients, spec.predictor.centre, spec.predictor.range, strict=True
        ):
            numbers |= {f"centre {spec.key(name)}": centre, f"unit {spec.key(name)}": 1 / width}
            if isinstance(prior := spec.priors.get(name), Normal):
                numbers[f"reach {spec.key(name)}"] = math.log(max(prior.sigma / 3, 1 / width))
    if spec.n_groups and spec.predictor and spec.predictor.rows.group is not None:
        failures = np.bincount(
            spec.predictor.rows.group,
            spec.data.count * (spec.data.upper < np.inf),
            spec.n_groups + 1,
        )
        weights = failures if failures.any() else np.r_[np.ones(spec.n_groups), 0.0]
        numbers |= {"group failures": failures, "group shares": weights / weights.sum()}
    if spec.matching_power:
        numbers["matching"] = spec.matching_power
    _pass_down_ceilings(spec, numbers)
    return numbers


def _pass_down_ceilings(spec: Specification, numbers: dict[str, float]) -> None:
    """An ordered parameter can be no higher than any before it can."""
    ceiling = math.inf
    for rate in spec.falling:
        if numbers.get(f"fixed {rate}", numbers.get(f"low {rate}", -math.inf)) >= ceiling:
            raise ArgumentError(
                f"Without causes the components are told apart by {' > '.join(spec.falling)}; the "
                "fixed values or prior bounds must allow that order."
            )
        ceiling = min(ceiling, numbers.get(f"fixed {rate}", numbers.get(f"high {rate}", math.inf)))
        if ceiling < math.inf:
            numbers[f"high {rate}"] = ceiling


class _Unfolding:
    """One pass from a point to the parameters, gathering the log Jacobian."""

    def __init__(
        self, xp: Ops, spec: Specification, axes: list[str], x: Tensor, numbers: Numbers
    ) -> None:
        self.xp, self.spec, self.axes, self.x, self.numbers = xp, spec, axes, x, numbers
        self.theta: dict[str, Tensor] = {}
        self.log_jacobian: Tensor = 0.0

    def take(
        self,
        name: str,
        origin: Tensor = 0.0,
        log_unit: Tensor = None,
        sign: float = 1.0,
        *,
        bend: Bend | None = None,
    ) -> Tensor:
        """Set a linked parameter to origin + sign x unit x its coordinate, inside its bounds."""
        xp, key = self.xp, self.spec.key(name)
        if name in self.spec.fixed:
            self.theta[key] = self.numbers[f"fixed {key}"]
            return self.theta[key]
        unit = sign if log_unit is None else sign * xp.exp(log_unit)
        x = xp.column(self.x, self.axes.index(name))
        low, high = self.numbers.get(f"low {key}"), self.numbers.get(f"high {key}")
        if name in self.spec.falling[:-1]:
            floor = self.theta[self.spec.falling[self.spec.falling.index(name) + 1]]
            low = floor if low is None else xp.where(floor > low, floor, low)
        if low is not None or high is not None:
            bounds = [None if bound is None else (bound - origin) / unit for bound in (low, high)]
            x, log_slope = confine(xp, x, *bounds[:: int(sign)])
            self.log_jacobian = self.log_jacobian + log_slope
        elif bend is not None:
            x, log_slope = bend(x)
            self.log_jacobian = self.log_jacobian + log_slope
        if log_unit is not None:
            self.log_jacobian = self.log_jacobian + log_unit
        self.theta[key] = origin + unit * x
        return self.theta[key]

    def take_scale(self, family: Family, theta: Theta, suffix: str = "") -> None:
        xp, spec, numbers = self.xp, self.spec, self.numbers
        centre, log_spread = family.standard_spread(xp, theta)
        shift: Tensor = 0.0
        for name in spec.coefficients:
            key = spec.key(name)
            log_unit = log_spread + xp.log(numbers[f"unit {key}"])
            if f"reach {key}" in numbers:  # however widely lives scatter, the prior holds a slope
                log_unit = log_unit - 0.5 * xp.softplus(2 * (log_unit - numbers[f"reach {key}"]))
            slope = self.take(name, numbers[f"pivot {key}"], log_unit)
            shift = shift - slope * numbers[f"centre {key}"]
        if spec.n_groups:
            centre = centre + self._groups(log_spread)
        form, scale = spec.form or family.scale, family.scale
        bend = family.scale_bend(xp, theta)
        assert form is not None and scale is not None
        known = {**theta, INTERCEPT_SHIFT: shift}
        origin = form.from_log_scale(xp, numbers["pivot"] - centre, known)
        linked = self.take(
            form.name + suffix,
            origin,
            log_spread + form.log_factor(known),
            math.copysign(1, form.power),
            bend=bend,
        )
        if form is not scale:
            self.theta[scale.name] = scale.power * form.to_log_scale(xp, linked, known)

    def _groups(self, log_spread: Tensor) -> Tensor:
        """Set the groups' effects, and give their mean over the failures.

        The effects are non-centred: the spread times standard normals. As a group's own failures
        come to pin it down, its coordinate is stretched to keep a unit scale. The time scale's
        coordinate takes in the mean effect, which the data cannot tell from it.
        """
        xp, first, size = self.xp, self.axes.index(GROUP_EFFECT), self.spec.n_groups + 1
        x, ones = self.x[..., first : first + size], np.ones(size)
        failures, shares = self.numbers["group failures"], self.numbers["group shares"]
        log_sd = self.take(GROUP_SD)
        log_shrink = -0.5 * xp.log(1 + failures * xp.saturating_exp(2 * (log_sd - log_spread)))
        common = xp.weighted_sum(x, shares)
        standard = common + xp.exp(log_shrink) * (x - common)
        self.theta[GROUP_EFFECT] = xp.exp(log_sd) * standard
        bell = -0.5 * standard * standard - 0.5 * math.log(2 * math.pi)
        log_determinant = xp.log(xp.weighted_sum(xp.exp(-log_shrink), shares))
        self.log_jacobian = (
            self.log_jacobian + xp.weighted_sum(bell + log_shrink, ones) + log_determinant
        )
        return xp.weighted_sum(self.theta[GROUP_EFFECT], shares)

    def take_simplex(self, names: Sequence[str]) -> None:
        """Weights from the logs of their ratios to the last."""
        if len(names) == 1 or names[0] in self.spec.fixed:
            for name in names:
                self.take(name)
            return
        xp = self.xp
        ratios = [*(xp.column(self.x, self.axes.index(name)) for name in names[:-1]), 0.0]
        for index, name in enumerate(names):
            others = [ratio for i, ratio in enumerate(ratios) if i != index]
            rest = others[0]
            for other in others[1:]:
                rest = xp.logaddexp(rest, other)
            self.theta[name] = ratios[index] - rest
            # The prior counts each weight's logit slope, w (1 - w); the simplex has w alone.
            self.log_jacobian = self.log_jacobian + xp.softplus(self.theta[name])


def unfold(
    xp: Ops, spec: Specification, axes: list[str], x: Tensor, numbers: Numbers
) -> tuple[Theta, Tensor]:
    """The linked parameters at a point, and the log Jacobian of the map."""
    unfolding = _Unfolding(xp, spec, axes, x, numbers)
    spec.family.unfold(unfolding)
    return unfolding.theta, unfolding.log_jacobian


def from_governing(xp: Ops, spec: Specification, linked: Theta) -> Theta:
    """The parameters as the likelihood takes them, from those that have the priors or are fixed."""
    theta = {spec.key(name): value for name, value in linked.items()}
    if spec.form and (scale := spec.family.scale):
        centres = spec.predictor.centre if spec.predictor else ()
        shift = -sum(linked[n] * at for n, at in zip(spec.coefficients, centres, strict=True))
        known = {**theta, INTERCEPT_SHIFT: shift}
        theta[scale.name] = scale.power * spec.form.to_log_scale(xp, linked[spec.form.name], known)
    return theta


def log_matching(xp: Ops, spec: Specification, theta: Theta, blocks: Sequence[Block]) -> Tensor:
    """Log of the shape times the root of the expected failures, a power of which is that prior."""
    shape = spec.free_shape
    log_shape = spec.family.shape_ranges.matching * theta[shape] if shape else 0.0
    return log_shape + 0.5 * xp.log(expected_failures(xp, blocks, spec.family, theta))


def log_prior(
    xp: Ops, spec: Specification, theta: Theta, numbers: Numbers, blocks: Sequence[Block]
) -> Tensor:
    """The log prior density of the linked parameters."""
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
