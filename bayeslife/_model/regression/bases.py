"""Curves in one covariate, as columns that are learnt from the data and then hold for new rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayeslife._arguments import Array
from bayeslife._errors import DataError

MOST_COLUMNS = 10


@dataclass(frozen=True)
class Basis:
    """Columns that are uncorrelated and of unit deviation over the data, the line first."""

    size: int
    centre: float
    spread: float
    knots: Array | None
    """Of a natural cubic spline, which is straight beyond them; None for a polynomial."""
    mixing: Array

    @classmethod
    def learn(cls, term: str, values: Array, size: int, *, spline: bool) -> Basis:
        """Return the basis of a polynomial or a natural spline, orthogonal over some values."""
        if (distinct := np.unique(values)).size <= size:
            raise DataError(
                f"{term} needs {size + 1} different values, and the data have {distinct.size}. "
                "Ask for a simpler curve."
            )
        centre, spread, knots = float(values.mean()), float(values.std()), None
        if spline:
            shares = np.linspace(0, 1, size + 1)
            knots = np.quantile(values, shares)
            knots = knots if np.diff(knots).min() > 0 else np.quantile(distinct, shares)
            knots = (knots - centre) / spread
        triangle = np.linalg.qr(cls(size, centre, spread, knots, np.eye(0))._raw(values), mode="r")
        triangle *= np.sign(np.diag(triangle))[:, None] / np.sqrt(values.size)
        return cls(size, centre, spread, knots, np.linalg.inv(triangle)[:, 1:])

    def _raw(self, values: Array) -> Array:
        x = (values - self.centre) / self.spread
        if self.knots is None:
            return np.vander(x, self.size + 1, increasing=True)
        # Hastie, Tibshirani and Friedman (2009), section 5.2.1.
        cubes = np.maximum(x[:, None] - self.knots, 0) ** 3
        bends = (cubes[:, :-1] - cubes[:, -1:]) / (self.knots[-1] - self.knots[:-1])
        return np.column_stack([np.ones(x.size), x, bends[:, :-1] - bends[:, -1:]])

    def __call__(self, values: Array) -> Array:
        return np.asarray(self._raw(values) @ self.mixing)
