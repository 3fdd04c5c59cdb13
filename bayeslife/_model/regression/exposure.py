"""Lives under covariates that change by steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._families.distribution import NEVER, Distribution, Theta, as_lives, log_total
from bayeslife._numerics.ops import NUMPY, Ops


@dataclass(frozen=True)
class Exposed(Distribution):
    """Nelson's (1980) cumulative exposure: in each step, a unit ages faster by a fixed factor.

    `base` gives lives at the covariates' centre.
    """

    base: Distribution
    log_starts: Sequence[Tensor]
    log_factors: Sequence[Tensor]

    def log_exposure(self, xp: Ops, log_time: Tensor) -> Tensor:
        """Return the log age at the covariates' centre that does as much harm as this age."""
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
        """Return the log age at which an exposure is reached; the inverse of `log_exposure`."""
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


@dataclass(frozen=True)
class SteppedHazard(Distribution):
    """Lives whose hazard is that of the step in force, and none in a gap between steps."""

    base: Distribution
    log_starts: Sequence[Tensor]
    log_ends: Sequence[Tensor]
    thetas: Sequence[Theta]
    """Each step's parameters, which take the place of those passed to the methods."""

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        total: Tensor = 0.0
        steps = zip(self.log_starts, self.log_ends, self.thetas, strict=True)
        for number, (start, end, own) in enumerate(steps):
            stop = xp.where(log_time < end, log_time, end)
            added = self.base.log_sf(xp, stop, own)
            if number:
                before = self.base.log_sf(xp, xp.where(stop > start, start, stop), own)
                added = xp.where(stop > start, added - before, 0.0)
            total = total + added
        return total

    def log_intensity(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        hazard = self.base.log_intensity(xp, log_time, self.thetas[0])
        for start, own in zip(self.log_starts[1:], self.thetas[1:], strict=True):
            hazard = xp.where(log_time > start, self.base.log_intensity(xp, log_time, own), hazard)
        return hazard

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.log_intensity(xp, log_time, theta) + self.log_sf(xp, log_time, theta)

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        found = self.base.log_quantile(xp, log_survival, self.thetas[0])
        for start, own in zip(self.log_starts[1:], self.thetas[1:], strict=True):
            begun = np.minimum(start, 700.0)
            left = log_survival - self.log_sf(xp, begun, theta)
            further = self.base.log_quantile(
                xp, self.base.log_sf(xp, begun, own) + np.minimum(left, -1e-300), own
            )
            found = np.where((left < 0) & (start < 700), further, found)
        return found
