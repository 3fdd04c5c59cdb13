"""The ratio or the difference of two answers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from bayeslife._answers.caution import Caution
from bayeslife._answers.figures import chance
from bayeslife._answers.marginal import Marginal, contrast, invert
from bayeslife._answers.posterior import ScoreMarginal
from bayeslife._answers.quantity import Quantity
from bayeslife._answers.sampled import Sampled
from bayeslife._arguments import Array
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Theta
from bayeslife._numerics.links import IDENTITY, LOG
from bayeslife._numerics.ops import NUMPY, quiet

NOTICEABLE_TIE = 0.005
_KNOTS = np.linspace(-5.0, 5.0, 101)
_PROBITS = np.linspace(-5.0, 5.0, 10_001)
_WEIGHTS = np.exp(-0.5 * _PROBITS**2) / np.exp(-0.5 * _PROBITS**2).sum()


class _Independent(Marginal):
    """The contrast of two separate fits.

    Where both are finite, it is one's distribution function averaged over the other's quantiles.
    Where either is infinite, the contrast is at an end of its range, or a tie.
    """

    def __init__(self, first: Marginal, second: Marginal, ratio: bool) -> None:
        self._first, self._second, self._ratio = first, second, ratio
        self._link = LOG if ratio else IDENTITY
        if not ratio:
            self.low, self.high = first.low - second.high, first.high - second.low
        ours, theirs = first.infinite_share, second.infinite_share
        self.tie, self._both_finite = ours * theirs, (1 - ours) * (1 - theirs)
        self._at_bottom, self._at_top = (1 - ours) * theirs, ours * (1 - theirs)

    @quiet
    def _table(self, marginal: Marginal) -> Array:
        """Return the finite part's quantiles on the contrast's linked scale, at fixed probits."""
        from scipy.interpolate import PchipInterpolator

        link = LOG if marginal.low >= 0 else IDENTITY
        levels = (1 - marginal.infinite_share) * special.ndtr(_KNOTS)
        knots = np.maximum.accumulate(link.to_linked(marginal.ppf(levels)))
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
        gaps = self._link.to_linked(values)
        finite = self._both_finite and self._both_finite * self._linked_cdf(gaps)
        found = self._at_bottom + finite + self.tie * (gaps >= 0)
        return np.where(values < self.low, 0.0, np.where(values == np.inf, 1.0, found))

    def _finite_ppf(self, probabilities: Array) -> Array:
        first, second = self._tables
        unit = sum(table[5500] - table[4500] for table in self._tables) or 1.0
        centre = first[5000] - second[5000]
        return np.asarray(
            centre + unit * invert(lambda z: self._linked_cdf(centre + unit * z), probabilities)
        )

    @quiet
    def ppf(self, probabilities: Array) -> Array:
        past_tie = self.cdf(self._link.to_value(np.zeros(1)))[0] if self.tie else np.inf
        gaps = np.where(probabilities <= self._at_bottom, -np.inf, np.inf)
        tied = (probabilities > past_tie - self.tie) & (probabilities <= past_tie)
        finite = (probabilities > self._at_bottom) & (probabilities <= 1 - self._at_top) & ~tied
        if finite.any():
            levels = probabilities - self._at_bottom - self.tie * (probabilities > past_tie)
            gaps[finite] = self._finite_ppf(levels[finite] / self._both_finite)
        return self._link.to_value(np.where(tied, 0.0, gaps))

    @quiet
    def draws(self) -> Array:
        first, second = self._first.draws(), self._second.draws()
        # Two fits made with one seed would otherwise move together.
        second = np.resize(np.random.default_rng(0).permutation(second.ravel()), first.shape)
        return contrast(first, second, ratio=self._ratio)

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
    """Return the marginal of the ratio or the difference of two others."""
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
        return contrast(one, other, ratio=False)[..., None]

    parts = None if ratio else (first.quantity, second.quantity)
    quantity = Quantity(name, LOG if ratio else IDENTITY, formula, parts=parts)
    if (
        first.link is LOG is second.link
        and _is_often_infinite(first)
        and _is_often_infinite(second)
    ):
        # A grid cannot resolve the jump at the tie.
        ours, theirs = Sampled.of(first), Sampled.of(second)
        assert ours is not None and theirs is not None
        return ours.paired(theirs, ratio=ratio)
    marginal: Marginal = first.posterior.marginal(quantity)
    return marginal


def _is_often_infinite(marginal: ScoreMarginal) -> bool:
    nodes = marginal.posterior.nodes().thinned(200)
    return bool((marginal.quantity.score(nodes.theta) == np.inf).any())


def tie_cautions(contrasts: Sequence[Marginal]) -> list[Caution]:
    """Return a caution if the two sides of any of these contrasts may well both be infinite."""
    tie = max((contrast.tie for contrast in contrasts), default=0.0)
    if tie < NOTICEABLE_TIE:
        return []
    text = (
        f"The probability that both are infinite is {chance(tie)}, as when too few units ever "
        "fail. That counts as a tie: a ratio of 1, a difference of 0, and a win for neither. "
        "Compare what is finite, such as the reliability at an age."
    )
    return [Caution("tie", text)]
