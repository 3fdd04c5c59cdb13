"""Competing modes with every cause and time known, whose posterior is a product of one for each.

An answer about one mode comes from that mode's own grid. One about several comes from Sobol
points that are laid through all the grids together.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from bayeslife._answers.nodes import Nodes
from bayeslife._answers.posterior import Sampling, ScoreMarginal
from bayeslife._answers.quantity import Quantity
from bayeslife._arguments import Array
from bayeslife._data.life_terms import FAILURES
from bayeslife._data.table import tally
from bayeslife._engines import quadrature
from bayeslife._engines.importance import WeightedPosterior
from bayeslife._engines.quadrature import GridPosterior
from bayeslife._families.distribution import Theta
from bayeslife._model.log_density import LogDensity
from bayeslife._model.mode import find_mode
from bayeslife._model.propriety import mode_models
from bayeslife._model.specification import Specification
from bayeslife._numerics.grid import sobol
from bayeslife._numerics.ops import log_sum_exp, quiet
from bayeslife._numerics.student_mixture import Sample

_POINTS = 2**15  # half as many do for two modes
_FEW_POINTS = 2**12
_modes: WeakKeyDictionary[LogDensity, list[tuple[LogDensity, str]]] = WeakKeyDictionary()


def _start_for_mode(target: LogDensity, own: Specification, suffix: str) -> Theta | None:
    """Return one mode's parameters at the joint peak, unless it may have several peaks."""
    if own.family.search.climbs or not (target.peaks and target.peaks.converged[0]):
        return None
    theta = target.theta(target.mode)
    return {p.name: theta[p.name + suffix] for p in own.family.parameters}


def _each_mode(target: LogDensity) -> list[tuple[LogDensity, str]]:
    """Return each mode's own posterior with its peak found, and its parameters' suffix."""
    if target not in _modes:
        _modes[target] = [
            (find_mode(own, _start_for_mode(target, own, end)), end)
            for own, end in mode_models(target.spec)
        ]
    return _modes[target]


def applies(target: LogDensity) -> bool:
    """Return whether the posterior is a product of small ones, and too large for one grid."""
    spec, data = target.spec, target.spec.data
    if (
        not (spec.family.structure.modes and spec.family.structure.causes)
        or spec.predictor
        or data.weight is not None
        or quadrature.obstacle(target) is None
    ):
        return False
    if data._right_truncated or tally(data)["failures"] < data.n_failures:
        return False
    if any(b.term == FAILURES and b.component is None for b in target.blocks):
        return False
    models = mode_models(spec)
    separable = sum(len(own.parameters) for own, _ in models) == len(spec.parameters)
    return separable and all(0 < own.n_free <= quadrature.MOST_AXES for own, _ in models)


class ProductPosterior(WeightedPosterior):
    """The product of the competing modes' own posteriors, each on its own grid."""

    method = "quadrature"

    def __init__(self, target: LogDensity, sampling: Sampling) -> None:
        super(WeightedPosterior, self).__init__(target, sampling)
        self.parts = [(quadrature.solve(own, sampling), end) for own, end in _each_mode(target)]
        self.log_total = sum(part.grid.log_total for part, _ in self.parts)

    @property
    def error(self) -> float:
        return max(part.error for part, _ in self.parts)

    @cached_property
    @quiet
    def _joint_sample(self) -> tuple[Theta, Sample]:
        """The parameters at Sobol points through all the modes' grids, and their weights."""
        size = sum(len(part.target.axes) for part, _ in self.parts)
        count = 2 ** int(np.log2(self.sampling.chains * self.sampling.draws) + 1)
        uniform = sobol(size, min(max(count, _POINTS // (1 + (size <= 4))), 2**20))
        theta: dict[str, Array] = {}
        log_ratio = np.zeros(len(uniform))
        for part, suffix in self.parts:
            own, uniform = np.hsplit(uniform, [len(part.target.axes)])
            points, own_ratio = part.through_the_mass(own)
            log_ratio += own_ratio
            theta |= {name + suffix: value for name, value in part.target.theta(points).items()}
        return theta, Sample(np.zeros((len(log_ratio), 0)), log_ratio, log_ratio)

    @property
    def sample(self) -> Sample:  # type: ignore[override]
        return self._joint_sample[1]

    @cached_property
    def _nodes(self) -> Nodes:
        return Nodes(self._joint_sample[0], self.sample.log_weight)

    def nodes(self, at_least: int = 0) -> Nodes:
        """Return the first of the Sobol points, which are an even set of their own."""
        count = _FEW_POINTS * 2 ** int(np.ceil(np.log2(max(at_least / _FEW_POINTS, 1))))
        log_weight = self.sample.log_weight[:count]
        theta = {name: value[:count] for name, value in self._joint_sample[0].items()}
        return Nodes(theta, log_weight - log_sum_exp(log_weight))

    def marginal(self, quantity: Quantity) -> ScoreMarginal:
        for index, (part, suffix) in enumerate(self.parts):
            names = [name + suffix for name in part.spec.parameters]
            if quantity.mode == index or quantity.parameter in names:
                return _OneMode(self, quantity, part, suffix)
        return super().marginal(quantity)


class _OneMode(ScoreMarginal):
    """The marginal of one mode's quantity: exact on its own grid, with the whole's draws."""

    def __init__(
        self, whole: ProductPosterior, quantity: Quantity, part: GridPosterior, suffix: str
    ) -> None:
        super().__init__(whole, quantity)
        self._own = part.marginal(
            replace(
                quantity,
                formula=lambda at: quantity.formula({k + suffix: v for k, v in at.items()}),
            )
        )

    def score_cdf(self, scores: Array) -> Array:
        return self._own.score_cdf(scores)

    def score_ppf(self, probabilities: Array) -> Array:
        return self._own.score_ppf(probabilities)

    def mean(self) -> float:
        return self._own.mean()

    def std(self) -> float:
        return self._own.std()

    def log_mean_exp(self, factor: float) -> float:
        return self._own.log_mean_exp(factor)

    def log_mean_power(self, power: float) -> float:
        return self._own.log_mean_power(power)
