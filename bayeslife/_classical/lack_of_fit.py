"""Likelihood ratios of a fitted model against wider ones, under any censoring and late entry.

Each age is put on the scale z of the fitted log cumulative hazard. The wider models take the true
log cumulative hazard to be a broken line in z, as a probability plot would show it. Leaving the
fitted parameters where they are can only lower the ratio, so its chi-square p-value is safe.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._data.describing import last_seen
from bayeslife._data.rounding import roundings
from bayeslife._data.table import LifeTable
from bayeslife._families.distribution import Theta
from bayeslife._model.specification import Specification
from bayeslife._numerics.newton import maximise
from bayeslife._numerics.ops import NUMPY, quiet

LEVEL = 0.02
"""Of all the ratios together. With few failures, a few more true models than this fail."""
_BENDS = ((0.5,), (0.75,), (0.3, 0.7), (0.15, 0.4, 0.65, 0.85))  # at these shares of the failures
_LEAST_FAILURES = 3  # on each piece
_MOST_ROWS = 600
_MOST_SPANS = 3000
_SLOPE_SPREAD = 3.0  # of a faint penalty on the log slopes, for a piece without failures


@dataclass(frozen=True)
class LackOfFit:
    """The outcome of the tests against broken lines."""

    p_value: float
    slopes: Array
    """Of the line that fits best against the model; all are 1 if the model is right."""


def _merged(z: Array, weight: Array) -> tuple[Array, Array]:
    """Return columns of values with their weights; many are pooled in fine cells at their means."""
    if weight.size > _MOST_ROWS >= np.unique(z[:, : 3 * _MOST_ROWS], axis=1).shape[1]:
        keys, place = np.unique(z[0] + 1j * z[-1], return_inverse=True)  # ties lose nothing
        z, weight = np.array([keys.real, keys.imag])[: len(z)], np.bincount(place, weight)
    if weight.size <= _MOST_ROWS:
        return z, weight
    cells = _MOST_ROWS ** (1 / len(z)) * len(z)
    index = [np.round((row - row.min()) / (np.ptp(row) or 1.0) * cells).astype(int) for row in z]
    place = index[0] if len(z) == 1 else index[0] * (int(cells) + 2) + index[1]
    total = np.bincount(place, weight)
    held = total > 0
    return np.array([np.bincount(place, weight * row)[held] for row in z]) / total[held], total[
        held
    ]


def _sampled(count: Array, spans: Array, lower: Array, upper: Array) -> Array:
    """Return a random share of the units, if so many have spans that the cells' error shows."""
    units = count @ spans
    if units <= _MOST_SPANS or np.unique(lower[spans] + 1j * upper[spans]).size <= _MOST_ROWS:
        return count
    return np.asarray(np.random.default_rng(0).binomial(count, _MOST_SPANS / units))


def _noisiest_weight(data: LifeTable, hazard: Array) -> float:
    """Return the variance of the weighted failures less their hazard, over its unweighted value."""
    assert data.weight is not None
    squares = data.count * (data.failed - np.nan_to_num(hazard).clip(0, 30)) ** 2
    typical = data.weight**2 @ squares / (data.weight @ (data.count * data.failed))
    return float(
        max(typical, np.average(data.weight, weights=data.weight * data.count * data.failed))
    )


def _log_between(low: Array, high: Array) -> Array:
    return np.asarray(NUMPY.log_gumbel_cdf(high + NUMPY.log1mexp(low - high)) - np.exp(low))


class _Residuals:
    """The rows of each kind on the scale z, measured from the failures' median."""

    def __init__(self, spec: Specification, theta: Theta, lower: Array, upper: Array) -> None:
        data = spec.data
        lives, own = spec.lives(theta)

        def scaled(times: Array) -> Array:
            z = lives.log_cumulative_hazard(np.log(times.clip(1e-300, 1e300)), own)
            return np.asarray(np.nan_to_num(z, nan=0.0).clip(-60, 30))

        low, high = scaled(np.maximum(lower, data.entry)), scaled(upper)
        running, started = upper == np.inf, np.maximum(lower, data.entry) > 0
        timed = ~running & started & (high - low < 1e-6)

        cut = data._recorded_until < np.inf
        count = _sampled(data.count, (~running & started & ~timed) | cut, lower, upper)
        if data.weight is not None:  # scaled so that no part of the likelihood counts for too much
            count = (
                count
                * data.weight
                / _noisiest_weight(data, -lives.log_sf(NUMPY, np.log(last_seen(data)), own))
            )

        def rows(mask: Array, *columns: Array) -> tuple[Array, Array]:
            mask = mask & (count > 0)
            return _merged(np.array([z[mask] for z in columns]), count[mask].astype(float))

        self.timed, self.running = rows(timed, high), rows(running & started, low)
        self.early, self.between = (
            rows(~running & ~started, high),
            rows(~running & started & ~timed, low, high),
        )
        entered = np.where(data.entry > 0, scaled(data.entry), -60.0) if data.entry.any() else low
        self.late = rows((data.entry > 0) & ~cut & (running | data._lives_end), entered)
        self.fatal = data._lives_end  # a repaired system's exposure is all in its last row
        ends = scaled(data._recorded_until) if cut.any() else high
        self.window = rows(cut, np.where(data.entry > 0, entered, -60.0), ends)
        failed = (self.timed, self.early, self.between)
        self.places, place = np.unique(
            np.concatenate([z[-1] for z, _ in failed]), return_inverse=True
        )
        self.failures = np.cumsum(
            np.bincount(place, np.concatenate([weight for _, weight in failed]))
        )
        self.middle = float(self.places[np.searchsorted(self.failures, self.failures[-1] / 2)])

    def knots(self, shares: tuple[float, ...]) -> Array | None:
        """Return knots between failures, or None if some piece would hold too few failures."""
        total = self.failures[-1]
        before = np.unique(np.abs(self.failures[:, None] - total * np.array(shares)).argmin(axis=0))
        if np.diff(np.r_[0, self.failures[before], total]).min() < _LEAST_FAILURES:
            return None
        return np.asarray((self.places[before] + self.places[before + 1]) / 2)

    def fit(self, knots: Array, start: Array, *, sloping: bool = True) -> tuple[float, Array]:
        """Return the greatest log-likelihood of a broken line, and its height and log slopes."""
        edges = np.r_[-np.inf, knots, np.inf]

        def pieces(z: Array) -> Array:
            return np.asarray(
                np.clip(z, edges[:-1, None], edges[1:, None])
                - np.clip(self.middle, edges[:-1, None], edges[1:, None])
            )

        kinds = (self.timed, self.running, self.early, self.between, self.late, self.window)
        basis = [[pieces(row) for row in z] for z, _ in kinds]
        on_piece = np.bincount(
            np.searchsorted(knots, self.timed[0][0]), self.timed[1], edges.size - 1
        )

        def log_likelihood(points: Array) -> Array:
            height = points[..., :1]
            log_slopes = points[..., 1:] if sloping else 0 * height
            (timed,), (running,), (early,), between, (late,), window = (
                [height + np.exp(log_slopes) @ part for part in parts] for parts in basis
            )
            terms = (
                timed - self.fatal * np.exp(timed),
                -np.exp(running),
                NUMPY.log_gumbel_cdf(early) if self.fatal else early,
                _log_between(*between)
                if self.fatal
                else between[1] + NUMPY.log1mexp(between[0] - between[1]),
                np.exp(late),
                -_log_between(*window),
            )
            total = sum(term @ weight for term, (_, weight) in zip(terms, kinds, strict=True))
            total = (
                total
                + log_slopes @ on_piece
                - 0.5 * ((log_slopes / _SLOPE_SPREAD) ** 2).sum(axis=-1)
            )
            return np.where(np.isfinite(total), total, -np.inf)

        peak = maximise(log_likelihood, start, iterations=30)
        return float(peak.value[0]), peak.point[0]


def _test(spec: Specification, residuals: _Residuals) -> LackOfFit:
    """Return the best of the broken lines' tests, with Bonferroni's correction."""
    none = np.zeros(0)
    straight, line = residuals.fit(none, np.array([residuals.middle, 0.0]))
    found = []
    if not spec.ageing_is_fitted:  # the slope itself was assumed
        level = residuals.fit(none, line[:1], sloping=False)[0]
        found.append((special.chdtrc(1, 2 * max(straight - level, 0.0)), line[1:]))
    for knots in (residuals.knots(shares) for shares in _BENDS):
        if knots is not None:
            bent, point = residuals.fit(knots, np.r_[line, np.full(knots.size, line[1])])
            found.append((special.chdtrc(knots.size, 2 * max(bent - straight, 0.0)), point[1:]))
    if not found:
        return LackOfFit(1.0, np.ones(1))
    # A test of an assumed slope gets half of the level to itself.
    shares = np.full(len(found), float(len(found)))
    if not spec.ageing_is_fitted and len(found) > 1:
        shares = np.r_[2.0, np.full(len(found) - 1, 2.0 * (len(found) - 1))]
    adjusted = np.nan_to_num(shares * [p for p, _ in found], nan=1.0)
    return LackOfFit(min(float(adjusted.min()), 1.0), np.exp(found[int(adjusted.argmin())][1]))


@quiet
def lack_of_fit(spec: Specification, theta: Theta) -> LackOfFit:
    """Return the test of a fit. Rounded times must fail it however they were rounded."""
    data = spec.data
    if data.n_failures < _LEAST_FAILURES:
        return LackOfFit(1.0, np.ones(1))
    best = _test(spec, _Residuals(spec, theta, data.lower, data.upper))
    for rounding in roundings(data) if best.p_value < LEVEL else ():
        bounds = rounding.bounds(data.lower, data.upper)
        best = max(best, _test(spec, _Residuals(spec, theta, *bounds)), key=lambda one: one.p_value)
        if best.p_value >= LEVEL:
            break
    return best
