"""Nelson's cumulative exposure: under a step of stress, a unit ages faster by a fixed factor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._families.distribution import NEVER, Distribution, Theta, as_lives, log_total
from bayeslife._numerics.ops import NUMPY, Ops


@dataclass(frozen=True)
class Exposed(Distribution):
    """`base` gives lives at the covariates' centre; in each step they are longer by a factor."""

    base: Distribution
    log_starts: Sequence[Tensor]
    log_factors: Sequence[Tensor]

    def log_exposure(self, xp: Ops, log_time: Tensor) -> Tensor:
        """The age at the centre that does as much harm as this one."""
        spans, ends = [], [*self.log_starts[1:], -NEVER]
        for start, end, factor in zip(self.log_starts, ends, self.log_factors, strict=True):
            stop, begun = xp.where(log_time < end, log_time, end), log_time > start
            length = stop + xp.log1mexp(xp.where(begun, start - stop, -1.0))
            spans.append(xp.where(begun, length - factor, NEVER))
        return log_total(xp, spans)

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        factor = self.log_factors[0]  # a failure just at a change belongs to the step that ends
        for start, later in zip(self.log_starts[1:], self.log_factors[1:], strict=True):
            factor = xp.where(log_time > start, later, factor)
        return self.base.log_pdf(xp, self.log_exposure(xp, log_time), theta) - factor

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.base.log_sf(xp, self.log_exposure(xp, log_time), theta)

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.base.log_cdf(xp, self.log_exposure(xp, log_time), theta)

    def log_between(self, xp: Ops, log_lower: Tensor, log_upper: Tensor, theta: Theta) -> Tensor:
        low, high = (self.log_exposure(xp, bound) for bound in (log_lower, log_upper))
        return self.base.log_between(xp, low, high, theta)

    def _log_age(self, log_exposure: Array) -> Array:
        found = log_exposure + self.log_factors[0]
        for start, factor in zip(self.log_starts[1:], self.log_factors[1:], strict=True):
            before = self.log_exposure(NUMPY, start)
            further = log_exposure + NUMPY.log1mexp(before - log_exposure) + factor
            found = np.where(log_exposure > before, np.logaddexp(start, further), found)
        return np.asarray(found)

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        return self._log_age(self.base.log_quantile(xp, log_survival, theta))

    def draw(
        self, entry: Array, theta: Theta, rng: np.random.Generator
    ) -> tuple[Array, Array | None]:
        life, cause = self.base.draw(np.exp(self.log_exposure(NUMPY, np.log(entry))), theta, rng)
        return as_lives(self._log_age(np.log(life))), cause
