"""Unbounded coordinates in which a posterior is close to round.

The shape comes first, as its log. The time scale comes last, as the standardised log time at
a pivot inside the data, which straightens the funnel that few failures give. Coefficients are
standardised in the same way. All numbers are looked up by name, so that a compiled model can
be fed new ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._families.distribution import Theta
from bayeslife._families.optional.search import Bend, Search
from bayeslife._families.scale import ScaleForm
from bayeslife._model.coordinates import Numbers
from bayeslife._model.regression.conditions import GROUP_EFFECT, GROUP_SD
from bayeslife._model.specification import INTERCEPT_SHIFT, Specification
from bayeslife._numerics.ops import NUMPY, Ops


def confine(xp: Ops, x: Tensor, low: Tensor | None, high: Tensor | None) -> tuple[Tensor, Tensor]:
    """Return x bent smoothly into bounds, unchanged well inside them, and the bend's log slope."""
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


class _Unfolding:
    """One pass from a point to the parameters, gathering the log Jacobian."""

    def __init__(
        self, xp: Ops, spec: Specification, axes: list[str], x: Tensor, numbers: Numbers
    ) -> None:
        self.xp, self.spec, self.axes, self.x, self.numbers = xp, spec, axes, x, numbers
        self.theta: dict[str, Tensor] = {}
        self.log_jacobian: Tensor = 0.0

    def run(self) -> None:
        for name in self.spec.coefficients[len(self.spec.slopes) :]:
            self.take(name, 0.0, self.xp.log(self.numbers[f"unit {self.spec.key(name)}"]))
        if self.spec.n_groups and self.spec.family.scale is None:
            self._groups(0.0)
        self.spec.family.search.unfold(_View(self, self.xp))

    def _coordinate(self, name: str, origin: Tensor, unit: Tensor, bend: Bend | None) -> Tensor:
        """Return the column of the point that stands for a parameter."""
        return self.xp.column(self.x, self.axes.index(name))

    def _note_form(self, form: ScaleForm, scale: ScaleForm, known: Theta) -> None:
        """Let a subclass act before the scale is taken in another form, such as a B-life."""

    def _bounded(self, name: str, origin: Tensor, unit: Tensor, sign: float) -> Bend | None:
        """Return the function that bends a parameter's coordinate into its bounds, if any."""
        xp, key, parameter = self.xp, self.spec.key(name), self.spec.governing[name]
        low, high = self.numbers.get(f"low {key}"), self.numbers.get(f"high {key}")
        for run in (run for run in self.spec.ordered_parameters if name in run[:-1]):
            floor = self.theta[run[run.index(name) + 1]]
            low = floor if low is None else xp.where(floor > low, floor, low)
        edge = 0 if self.spec.bayesian else parameter.edge
        if low is None and high is None and not edge:
            return None
        bounds = [None if bound is None else (bound - origin) / unit for bound in (low, high)]

        def bend(x: Tensor) -> tuple[Tensor, Tensor]:
            if edge == 2:
                x = 2 * np.arctanh(np.sin(x) * (1 - 1e-15))
            elif (
                edge
            ):  # it is reflected at 0, so that a maximum at the edge is a peak like any other
                x = -edge * np.log(np.sinh(x.clip(-300, 300)) ** 2 + 1e-40)
            return confine(xp, x, *bounds[:: int(sign)])

        return bend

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
        bend = self._bounded(name, origin, unit, sign) or bend
        x = self._coordinate(name, origin, unit, bend)
        if bend is not None:
            x, log_slope = bend(x)
            self.log_jacobian = self.log_jacobian + log_slope
        if log_unit is not None:
            self.log_jacobian = self.log_jacobian + log_unit
        self.theta[key] = origin + unit * x
        return self.theta[key]

    def _slopes(self, log_spread: Tensor) -> Tensor:
        """Set the time scale's coefficients; return the intercept less the centre's log scale."""
        xp, spec, numbers = self.xp, self.spec, self.numbers
        shift: Tensor = -numbers.get("centre offset", 0.0)
        for name in spec.slopes:
            key = spec.key(name)
            log_unit = log_spread + xp.log(numbers[f"unit {key}"])
            if f"reach {key}" in numbers:  # however widely lives scatter, the prior holds a slope
                log_unit = log_unit - 0.5 * xp.softplus(2 * (log_unit - numbers[f"reach {key}"]))
            slope = self.take(name, numbers[f"pivot {key}"], log_unit)
            shift = shift - slope * numbers[f"centre {key}"]
        return shift

    def take_scale(self, search: Search, theta: Theta, suffix: str, pivot: Tensor) -> None:
        """Set the time scale and its slopes, from the standardised log time at the pivot."""
        xp, spec, family = self.xp, self.spec, search.family
        centre, log_spread = search.standard_spread(xp, theta)
        known = {**theta, INTERCEPT_SHIFT: self._slopes(log_spread)}
        on_hazard = spec.predictor is not None and spec.predictor.on_hazard
        if spec.predictor and spec.predictor.stepped and not on_hazard:
            # The pivot follows a typical exposure.
            steps = replace(spec.predictor.rows, design=self.numbers["typical steps"], group=None)
            age = self.numbers["typical age"]
            pivot = pivot - age + steps.exposed(family, self.theta).log_exposure(xp, age)
        if spec.n_groups and on_hazard:
            centre = centre - xp.exp(log_spread) * self._groups(0.0)
        elif spec.n_groups:
            centre = centre + self._groups(log_spread)
        form, scale = spec.form or family.scale, family.scale
        assert form is not None and scale is not None
        if form is not scale:
            self._note_form(form, scale, known)
        linked = self.take(
            form.name + suffix,
            form.from_log_scale(xp, pivot - centre, known),
            log_spread + form.log_factor(known),
            math.copysign(1, form.power),
            bend=search.scale_bend(xp, theta),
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
        """Set a mixture's weights, from the logs of their ratios to the last."""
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


@dataclass(frozen=True)
class _View:
    """A point as one family sees it: the contract's `Coordinates`."""

    whole: _Unfolding
    xp: Ops
    suffix: str = ""
    log_shrink: Tensor = 0.0

    @property
    def pivot(self) -> Tensor:
        return self.number("pivot") + self.log_shrink

    def number(self, name: str) -> Tensor:
        return self.whole.numbers[name + self.suffix]

    def take(
        self, name: str, origin: Tensor = 0.0, log_unit: Tensor = None, *, bend: Bend | None = None
    ) -> Tensor:
        return self.whole.take(name + self.suffix, origin, log_unit, bend=bend)

    def take_simplex(self, names: Sequence[str]) -> None:
        self.whole.take_simplex([name + self.suffix for name in names])

    def take_scale(self, search: Search, theta: Theta, centre: Tensor = 0.0) -> None:
        self.whole.take_scale(search, theta, self.suffix, self.pivot - centre)

    def part(self, suffix: str = "", log_shrink: Tensor = 0.0) -> _View:
        return replace(self, suffix=suffix + self.suffix, log_shrink=self.log_shrink + log_shrink)


def unfold(
    xp: Ops, spec: Specification, axes: list[str], x: Tensor, numbers: Numbers
) -> tuple[Theta, Tensor]:
    """Return the linked parameters at a point, and the log Jacobian of the map."""
    unfolding = _Unfolding(xp, spec, axes, x, numbers)
    unfolding.run()
    return unfolding.theta, unfolding.log_jacobian


class _Folding(_Unfolding):
    """The inverse of `_Unfolding`: it sets each coordinate so that its parameter is as `wanted`."""

    wanted: dict[str, Tensor]

    def _note_form(self, form: ScaleForm, scale: ScaleForm, known: Theta) -> None:
        self.wanted[form.name] = form.from_log_scale(
            NUMPY, self.wanted[scale.name] / scale.power, known
        )

    def _coordinate(self, name: str, origin: Tensor, unit: Tensor, bend: Bend | None) -> Tensor:
        column = super()._coordinate(name, origin, unit, bend)
        if self.spec.key(name) in self.wanted:
            column[:] = aim = (self.wanted[self.spec.key(name)] - origin) / unit
            if bend is not None:
                column[:] = _invert_bend(
                    bend, aim, 0 if self.spec.bayesian else self.spec.governing[name].edge
                )
        return column

    def take_simplex(self, names: Sequence[str]) -> None:
        if names[1:] and names[0] not in self.spec.fixed:
            shares = [-NUMPY.softplus(-self.wanted[name]) for name in names]
            for name, share in zip(names[:-1], shares, strict=False):
                self.xp.column(self.x, self.axes.index(name))[:] = share - shares[-1]
        super().take_simplex(names)


def _invert_bend(bend: Bend, aim: Array, edge: int) -> Array:
    """Return where a bend reaches its aim, by bisection; an aim out of bounds comes just within."""
    if edge == 2:
        return np.asarray(np.arcsin(np.tanh(aim / 2)))
    side = -edge or 1
    place, step = np.full(aim.shape, 2.0 * bool(edge)), 1.0 if edge else 2.0
    for _ in range(16):
        place += np.where(side * bend(np.sinh(place))[0] < side * aim, step, -step)
        step /= 2
    x = np.sinh(place)
    stuck = np.abs(bend(x)[0] - aim) > 0.05 * (1 + np.abs(aim))
    return np.where(stuck & (edge == 0), np.where(np.abs(aim) < 50, aim, x), x)


def fold(spec: Specification, axes: list[str], theta: Theta, numbers: Numbers) -> Array:
    """Return coordinates, as (points, axes), near those of parameters given as (points, 1)."""
    count = max(np.size(value) for value in theta.values())
    folding = _Folding(NUMPY, spec, axes, np.zeros((count, len(axes))), numbers)
    folding.wanted = {
        k: np.broadcast_to(np.reshape(v, (-1, 1)), (count, 1)) for k, v in theta.items()
    }
    folding.run()
    return np.asarray(folding.x)
