"""The chances of failing from one of several competing modes, with the others at work too."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._families.distribution import NEVER, Distribution, Theta, log_total
from bayeslife._numerics.ops import NUMPY, Ops

_MOST_PANELS, _SETTLED = 32, 1e-2
# Tanh-sinh nodes across a span of time, which bear a density that is infinite at age 0.
_PLACES = np.arange(-4.4, 2.9, 0.08)
_LOGITS = np.pi * np.sinh(_PLACES)
_LOG_SHARES = -np.logaddexp(0, -_LOGITS)
_LOG_WEIGHTS = np.log(np.cosh(_PLACES)) + _LOG_SHARES - np.logaddexp(0, _LOGITS)


@dataclass(frozen=True)
class FromMode(Distribution):
    """The chances of failing from one mode, with the others at work too."""

    whole: Any
    """The family of all the modes."""
    index: int
    span_cost = len(_PLACES)

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return sum(
            (c.family.log_pdf if i == self.index else c.family.log_sf)(xp, log_time, c.own(theta))
            for i, c in enumerate(self.whole.parts)
        )

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_between(xp, log_time, np.inf, theta)

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        total = self.whole.log_cdf(xp, log_time, theta)
        return total + self._log_share(xp, NEVER, log_time, theta, total.ndim)

    def log_between(self, xp: Ops, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        total = self.whole.log_between(xp, log_lower, log_upper, theta)
        return total + self._log_share(xp, log_lower, log_upper, theta, total.ndim)

    def rough_log_between(self, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        """Return `log_between` from panels that are halved, with Richardson's extrapolation."""
        if np.all(log_lower > NEVER / 1e10) and np.all(log_upper < np.inf):
            edges = [log_lower, log_upper]
            left = [self._each_log_sf(edge, theta) for edge in edges]
            coarse = self._share_over_panels(left)
            while len(edges) < _MOST_PANELS:
                for place in range(len(edges) - 1, 0, -1):
                    edges.insert(place, (edges[place - 1] + edges[place]) / 2)
                    left.insert(place, self._each_log_sf(edges[place], theta))
                fine = self._share_over_panels(left)
                if np.nanmean(np.abs(fine / coarse - 1)) < _SETTLED:
                    return sum(left[0]) + np.log(np.maximum(4 * fine - coarse, fine) / 3)
                coarse = fine
        return self.log_between(NUMPY, log_lower, log_upper, theta)

    def _each_log_sf(self, log_time: Tensor, theta: Theta) -> list[Tensor]:
        return [c.family.log_sf(NUMPY, log_time, c.own(theta)) for c in self.whole.parts]

    def _share_over_panels(self, left: list[list[Tensor]]) -> Tensor:
        """Return this mode's chance, with each panel's failures shared out by hazard."""
        share, reached = 0.0, 1.0
        for before, after in pairwise(left):
            fall = np.minimum(sum(map(np.subtract, after, before)), -1e-300)
            failing = np.expm1(fall)
            share = share + reached * failing / fall * (before[self.index] - after[self.index])
            reached = reached * (1 + failing)
        return share

    def _log_share(self, xp: Ops, low: Tensor, high: Tensor, theta: Theta, ndim: int) -> Tensor:
        """Return this mode's log share of a span's failures; all modes' shares add up to 1."""
        if xp is NUMPY:  # no nodes are spent on ages that no unit reaches
            end = self.whole.log_end(low, theta)
            high = np.fmin(high, end) if np.any(end < high) else high
        shares, weights = (v.reshape(-1, *[1] * ndim) for v in (_LOG_SHARES, _LOG_WEIGHTS))
        log_time = xp.logaddexp(low, high + xp.log1mexp(low - high) + shares)
        each = [_log_sum(xp, v + weights) for v in self.whole.log_densities(xp, log_time, theta)]
        return each[self.index] - log_total(xp, each)


def _log_sum(xp: Ops, terms: Tensor) -> Tensor:
    terms = xp.where(terms > NEVER, terms, NEVER)
    peak = terms.max(axis=0)
    return peak + xp.log(xp.exp(terms - peak).sum(axis=0))
