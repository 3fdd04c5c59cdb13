"""One number as a function of the parameters, and an array of such numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife._arguments import Array
from bayeslife._families.distribution import Theta
from bayeslife._numerics.links import Link
from bayeslife._numerics.ops import quiet
from bayeslife._progress import checkpoint

Ages = tuple[float, float | None]
"""From one age to another; None for as much further as the quantity's own value."""
OWN_AGE: Ages = (0.0, None)


@dataclass(frozen=True)
class Quantity:
    """One number that is a function of the parameters. Its score is its unbounded, linked value."""

    name: str
    link: Link
    formula: Callable[[Theta], Array]
    parameter: str | None = None
    """Its key in `theta`, if it is a parameter itself."""
    parts: tuple[Quantity, Quantity] | None = None
    """The two that it is the difference of. They decide its moments, as they cannot overflow."""
    mode: int | None = None
    """The competing mode whose parameters are all that it depends on."""
    ages: Ages | None = None
    """The ages whose hazard it rests on; None for a parameter."""

    @quiet
    def score(self, theta: Theta) -> Array:
        """Return the score at each point, without the last axis that `theta` has."""
        checkpoint()
        leading = np.broadcast_shapes(*(np.shape(value)[:-1] for value in theta.values()))
        return np.broadcast_to(self.formula(theta), (*leading, 1))[..., 0]

    def value(self, theta: Theta) -> Array:
        """Return the quantity at each point, on its own scale and not the linked one."""
        return self.link.to_value(self.score(theta))


@dataclass(frozen=True)
class Question:
    """A quantity at one value of its argument, or at each of an array of them."""

    name: str
    quantities: list[Quantity]
    argument: str = ""
    values: Array | None = None
    rows: Any = None
    """The index of a frame of conditions, if it is put at each of them."""

    @property
    def only(self) -> Quantity:
        return self.quantities[0]

    @property
    def shape(self) -> tuple[int, ...]:
        own = () if self.values is None else self.values.shape
        return own if self.rows is None else (len(self.rows), *own)
