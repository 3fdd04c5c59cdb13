"""A weighted likelihood, bent so that its curvature gives the sandwich covariance.

This is the adjustment of Chandler and Bate (2007), which Ribatet, Cooley and Davison (2012) use for
posteriors. The maximum stays where it is, and so does the likelihood's skew.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Array
from bayeslife._families.distribution import Theta
from bayeslife._model import likelihood
from bayeslife._model.specification import Specification

_STEP = 1e-3  # in standard errors
_MOST_LEVERAGE = 0.5


@dataclass(frozen=True)
class Sandwich:
    """The adjustment: the likelihood is taken at centre + matrix (theta - centre), to a power."""

    keys: list[str]
    centre: list[float]
    matrix: list[list[float]]
    power: float
    worst: float
    """The most by which any variance exceeds what that power alone would give."""

    def warped(self, theta: Theta) -> Theta:
        """Return the parameters at which the weighted likelihood is taken."""
        gaps = [theta[key] - at for key, at in zip(self.keys, self.centre, strict=True)]
        moved = (
            sum((factor * gap for factor, gap in zip(row, gaps, strict=True)), at)
            for row, at in zip(self.matrix, self.centre, strict=True)
        )
        return {**theta, **dict(zip(self.keys, moved, strict=True))}

    @staticmethod
    def probes(mode: Array, factor: Array) -> Array:
        """Return the points at which `at` needs the parameters: the peak, and steps from it."""
        return np.asarray(mode + _STEP * np.vstack([0 * mode, factor.T, -factor.T]))

    @classmethod
    def at(cls, spec: Specification, theta: Theta) -> Sandwich:
        """Return the adjustment of a weighted likelihood, from the parameters at its `probes`."""
        data, scale, size = spec.data, spec.family.scale, spec.n_free
        assert data.weight is not None
        keys = [scale.name if scale and spec.scale_form(n) else spec.key(n) for n in spec.free]
        values = np.array([theta[key][:, 0] for key in keys])
        axes = (values[:, 1 : size + 1] - values[:, size + 1 :]) / (2 * _STEP)
        each = likelihood.pointwise(
            list(likelihood.row_blocks(spec)), spec.family, theta, np.arange(len(data))
        )
        weight = data.weight / data._typical_weight
        scores = (each[1 : size + 1] - each[size + 1 :]) / (2 * _STEP)
        # The fit leans towards each unit, which shrinks its score (MacKinnon and White, 1985).
        leverage = np.minimum(weight * (scores**2).sum(axis=0), _MOST_LEVERAGE)
        meat = (scores * (data.count * weight**2 / (1 - leverage))) @ scores.T
        sizes, directions = np.linalg.eigh(meat)
        sizes = np.maximum(sizes, 1e-6 * sizes[-1])
        typical = float(np.exp(np.log(sizes).mean()))
        matrix = axes @ (directions / np.sqrt(sizes / typical)) @ directions.T @ np.linalg.inv(axes)
        return cls(keys, values[:, 0].tolist(), matrix.tolist(), 1 / typical, sizes[-1] / typical)
