"""One of several families, without knowing which: `theta[MEMBER]` says, point by point."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.optional.theory import Theory
from bayeslife._numerics.ops import Ops

MEMBER = "member"


class Average(Family, Theory):
    """One of several families, chosen point by point by `theta[MEMBER]`."""

    parameters = ()

    def __init__(self, members: Sequence[Family]) -> None:
        self.members = members
        self.name = f"average({', '.join(member.name for member in members)})"
        self.survival_formula = "each family's, weighted by its probability"

    def embed(self, index: int, theta: Theta) -> dict[str, Tensor]:
        """Return a member's parameters under names of their own; coefficients stay shared."""
        own = {parameter.name for parameter in self.members[index].parameters}
        return {f"{name} {index}" if name in own else name: value for name, value in theta.items()}

    def _own(self, index: int, theta: Theta) -> Theta:
        return {p.name: theta[f"{p.name} {index}"] for p in self.members[index].parameters}

    def _choose(self, theta: Theta, function: Callable[[Family, Theta], Tensor]) -> Tensor:
        """Return a function's value at each point, under the family that the point is of."""
        which = np.asarray(theta[MEMBER], int)
        first, *others = range(which.min(), which.max() + 1)
        value = function(self.members[first], self._own(first, theta))
        for index in others:
            value = np.where(
                which == index, function(self.members[index], self._own(index, theta)), value
            )
        return value

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._choose(theta, lambda one, own: one.log_pdf(xp, log_time, own))

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._choose(theta, lambda one, own: one.log_sf(xp, log_time, own))

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._choose(theta, lambda one, own: one.log_cdf(xp, log_time, own))

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        return self._choose(theta, lambda one, own: one.log_quantile(xp, log_survival, own))

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return self._choose(theta, lambda one, own: one.log_hazard(log_time, own))

    def log_cumulative_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return self._choose(theta, lambda one, own: one.log_cumulative_hazard(log_time, own))

    def tail_index(self, theta: Theta) -> Tensor:
        return self._choose(theta, lambda one, own: one.tail_index(own))

    def log_mean(self, theta: Theta) -> Tensor:
        return self._choose(theta, lambda one, own: one.log_mean(own))

    def log_mean_residual(self, log_age: float, theta: Theta) -> Tensor:
        return self._choose(theta, lambda one, own: one.log_mean_residual(log_age, own))

    def log_scale(self, theta: Theta) -> Tensor:
        return self._choose(theta, lambda one, own: one.log_scale(own))

    def stretched(self, theta: Theta, log_factor: Tensor) -> Theta:
        longer = dict(theta)
        for index, member in enumerate(self.members):
            if f"{member.parameters[0].name} {index}" in theta:
                longer |= self.embed(index, member.stretched(self._own(index, theta), log_factor))
        return longer

    def paper(self, theta: Theta) -> tuple[Distribution, Theta]:
        index = int(np.ravel(theta[MEMBER])[0])
        return self.members[index].theory.paper(self._own(index, theta))
