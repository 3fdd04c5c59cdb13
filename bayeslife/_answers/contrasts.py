"""The ratio or the difference of two answers."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import special

from bayeslife._answers.marginal import Marginal, invert
from bayeslife._answers.posterior import ScoreMarginal
from bayeslife._answers.quantity import Quantity
from bayeslife._answers.sampled import Sampled
from bayeslife._arguments import Array
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Theta
from bayeslife._numerics.links import IDENTITY, LOG
from bayeslife._numerics.ops import NUMPY, quiet

_KNOTS = np.linspace(-5.0, 5.0, 101)
_PROBITS = np.linspace(-5.0, 5.0, 10_001)
_WEIGHTS = np.exp(-0.5 * _PROBITS**2) / np.exp(-0.5 * _PROBITS**2).sum()


class _Independent(Marginal):
    """Of two separate fits: one's distribution function, averaged over the other's quantiles."""

    def __init__(self, first: Marginal, second: Marginal, ratio: bool) -> None:
        self._first, self._second, self._ratio = first, second, ratio
        self._link = LOG if ratio else IDENTITY
        if not ratio:
            self.low, self.high = first.low - second.high, first.high - second.low

    @quiet
    def _table(self, marginal: Marginal) -> Array:
        from scipy.interpolate import PchipInterpolator

        link = LOG if marginal.low >= 0 else IDENTITY
        knots = np.maximum.accumulate(link.to_linked(marginal.ppf(special.ndtr(_KNOTS))))
        knots = knots.clip(-700, 700) if link is LOG else knots.clip(-1e300, 1e300)
        return self._link.to_linked(link.to_value(PchipInterpolator(_KNOTS, knots)(_PROBITS)))

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        return self._table(self._first), self._table(self._second)

    def _linked_cdf(self, gaps: Array) -> Array:
        first, second = self._tables
        return np.array(
            [
                special.ndtr(np.interp(second + gap, first, _PROBITS, -np.inf, np.inf)) @ _WEIGHTS
                for gap in gaps
            ]
        ).clip(0, 1)

    def cdf(self, values: Array) -> Array:
        return self._linked_cdf(self._link.to_linked(values))

    @quiet
    def ppf(self, probabilities: Array) -> Array:
        first, second = self._tables
        unit = sum(table[5500] - table[4500] for table in self._tables) or 1.0
        centre = first[5000] - second[5000]
        return self._link.to_value(
            centre + unit * invert(lambda z: self._linked_cdf(centre + unit * z), probabilities)
        )

    @quiet
    def draws(self) -> Array:
        first, second = self._first.draws(), self._second.draws()
        # Two fits made with one seed would otherwise move together.
        second = np.resize(np.random.default_rng(0).permutation(second.ravel()), first.shape)
        return np.asarray(first / second if self._ratio else first - second)

    @quiet
    def mean(self) -> float:
        return (
            float(np.exp(self.log_mean_power(1.0)))
            if self._ratio
            else self._first.mean() - self._second.mean()
        )

    def std(self) -> float:
        return (
            self.std_from_powers()
            if self._ratio
            else math.hypot(self._first.std(), self._second.std())
        )

    def log_mean_exp(self, factor: float) -> float:
        if self._ratio:
            raise ArgumentError(
                "The LINEX loss is not available for a ratio; use the entropy loss."
            )
        return self._first.log_mean_exp(factor) + self._second.log_mean_exp(-factor)

    def log_mean_power(self, power: float) -> float:
        return self._first.log_mean_power(power) + self._second.log_mean_power(-power)


def combine(first: Marginal, second: Marginal, name: str, *, ratio: bool) -> Marginal:
    if ratio and min(first.low, second.low) < 0:
        raise ArgumentError("A ratio needs two positive quantities; take the difference.")
    if isinstance(first, Sampled) or isinstance(second, Sampled):
        one, other = Sampled.of(first), Sampled.of(second)
        if one and other:
            return one.paired(other, ratio=ratio)
    if first.posterior is None or not first.posterior.is_same(second.posterior):
        return _Independent(first, second, ratio)
    if not (isinstance(first, ScoreMarginal) and isinstance(second, ScoreMarginal)):
        raise ArgumentError(
            "Predictions from one fit share its parameters and cannot be combined so. For two "
            "lives use outlasts."
        )

    def formula(theta: Theta) -> Array:
        one, other = (
            (marginal.link.log_value if ratio else marginal.link.value)(
                NUMPY, marginal.quantity.score(theta)
            )
            for marginal in (first, second)
        )
        return np.asarray(one - other)[..., None]

    parts = None if ratio else (first.quantity, second.quantity)
    marginal: Marginal = first.posterior.marginal(
        Quantity(name, LOG if ratio else IDENTITY, formula, parts=parts)
    )
    return marginal
