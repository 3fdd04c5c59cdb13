"""Increasing maps between a quantity's own range and the whole real line.

Everything is computed on the linked scale, where a scale of exp(800) is an ordinary number.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._numerics.ops import NUMPY, Ops, quiet

_Map = Callable[[Ops, Tensor], Tensor]


@dataclass(frozen=True, eq=False)
class Link:
    """An increasing map from a range to the real line.

    `forward` takes a value, and the other maps take its linked form.
    """

    name: str
    low: float
    high: float
    forward: _Map
    value: _Map
    log_value: _Map
    log_complement: _Map
    """log(1 - value)."""
    log_slope: _Map
    """Log of the derivative of the value."""

    @quiet
    def to_value(self, linked: Tensor) -> Array:
        """Return the value that a linked number stands for."""
        return np.asarray(self.value(NUMPY, np.asarray(linked, float)))

    @quiet
    def to_linked(self, value: Tensor) -> Array:
        """Return the linked form of a value, which is infinite outside the range."""
        return np.asarray(self.forward(NUMPY, np.clip(value, self.low, self.high)))

    def __reduce__(self) -> str:
        return self.name.upper()  # one object per link, in worker processes too


IDENTITY = Link(
    "identity",
    -math.inf,
    math.inf,
    forward=lambda xp, value: value,
    value=lambda xp, u: u,
    log_value=lambda xp, u: xp.log(u),
    log_complement=lambda xp, u: xp.log(1 - u),
    log_slope=lambda xp, u: 0.0,
)
LOG = Link(
    "log",
    0.0,
    math.inf,
    forward=lambda xp, value: xp.log(value),
    value=lambda xp, u: xp.exp(u),
    log_value=lambda xp, u: u,
    log_complement=lambda xp, u: xp.log1mexp(u),
    log_slope=lambda xp, u: u,
)
LOGIT = Link(
    "logit",
    0.0,
    1.0,
    forward=lambda xp, value: xp.log(value) - xp.log(1 - value),
    value=lambda xp, u: xp.exp(-xp.softplus(-u)),
    log_value=lambda xp, u: -xp.softplus(-u),
    log_complement=lambda xp, u: -xp.softplus(u),
    log_slope=lambda xp, u: -xp.softplus(u) - xp.softplus(-u),
)
LOGLOG = Link(
    "loglog",
    0.0,
    1.0,
    forward=lambda xp, value: -xp.log(-xp.log(value)),
    value=lambda xp, u: xp.exp(-xp.exp(-u)),
    log_value=lambda xp, u: -xp.exp(-u),
    log_complement=lambda xp, u: xp.log_gumbel_cdf(-u),
    log_slope=lambda xp, u: -u - xp.exp(-u),
)
CORRELATION = Link(
    "correlation",
    -1.0,
    1.0,
    forward=lambda xp, value: xp.log(1 + value) - xp.log(1 - value),
    value=lambda xp, u: 2 * xp.exp(-xp.softplus(-u)) - 1,
    log_value=lambda xp, u: xp.log1mexp(-u) - xp.softplus(-u),
    log_complement=lambda xp, u: math.log(2) - xp.softplus(u),
    log_slope=lambda xp, u: math.log(2) - xp.softplus(u) - xp.softplus(-u),
)
