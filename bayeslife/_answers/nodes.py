"""Weighted points that stand for a posterior, and quantiles from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayeslife._answers.quantity import Quantity
from bayeslife._arguments import Array
from bayeslife._families.distribution import Theta
from bayeslife._numerics.ops import quiet


@dataclass(frozen=True)
class Nodes:
    """Weighted points that stand for a posterior; `theta` holds (points, 1) arrays."""

    theta: Theta
    log_weight: Array

    @property
    def weight(self) -> Array:
        return np.asarray(np.exp(self.log_weight))

    def resampled(self, count: int) -> Array:
        """Return the indices of `count` points of equal weight, by systematic resampling."""
        total = np.cumsum(self.weight)
        return np.asarray(np.searchsorted(total[:-1], (np.arange(count) + 0.5) / count * total[-1]))

    def thinned(self, most: int) -> Nodes:
        """Return at most so many points that stand for the same posterior."""
        if self.log_weight.size <= most:
            return self
        picks, counts = np.unique(self.resampled(most), return_counts=True)
        return Nodes({name: v[picks] for name, v in self.theta.items()}, np.log(counts / most))


@dataclass(frozen=True)
class RankedScores:
    """A quantity's scores at weighted points, in order, with the weight below each."""

    scores: Array
    below: Array

    @classmethod
    def of(cls, quantity: Quantity, nodes: Nodes) -> RankedScores:
        return cls.ranking(quantity.score(nodes.theta), nodes.weight)

    @classmethod
    def ranking(cls, scores: Array, weight: Array) -> RankedScores:
        scores = scores.clip(-1e300, 1e300)
        order = np.argsort(scores)
        return cls(scores[order], np.cumsum(weight[order]) - weight[order] / 2)

    def cdf(self, scores: Array) -> Array:
        return np.asarray(np.interp(scores, self.scores, self.below, left=0.0, right=1.0))

    @quiet
    def ppf(self, probabilities: Array) -> Array:
        found = np.interp(probabilities, self.below, self.scores)
        return np.asarray(np.where(np.abs(found) < 1e299, found, found * np.inf))
