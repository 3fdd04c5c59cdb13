"""The generalized gamma in Prentice's form: q = 1 is the Weibull, and q = 0 the lognormal."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from bayeslife._arguments import Tensor
from bayeslife._data.table import LifeTable
from bayeslife._families.distribution import Theta
from bayeslife._families.lognormal import LogNormal
from bayeslife._families.mean_life import SummedMeans
from bayeslife._families.optional.prior_rules import PriorRules
from bayeslife._families.optional.search import Search
from bayeslife._numerics.links import IDENTITY
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import JEFFREYS, Normal, Prior
from bayeslife._priors.parameter import Parameter

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_NEAR_LOGNORMAL = 0.03  # within it, an expansion in q is right to about 1e-7


def _bend(xp: Ops, x: Tensor) -> Tensor:
    """Return 2 (exp(x) - 1 - x) / x^2, which is 1 at 0."""
    small = abs(x) < 0.02
    wide = xp.where(small, 1.0, x)
    series = 1 + x * (1 / 3 + x * (1 / 12 + x * (1 / 60 + x * (1 / 360 + x / 2520))))
    return xp.where(small, series, 2 * (xp.saturating_exp(wide) - 1 - wide) / (wide * wide))


def _stirling_rest(xp: Ops, inverse: Tensor) -> Tensor:
    """Return what Stirling's formula leaves out of log Gamma(1/inverse)."""
    small = inverse < 0.02
    k = 1 / xp.where(small, 1.0, inverse)
    exact = xp.gammaln(k) - (k - 0.5) * xp.log(k) + k - _LOG_ROOT_TWO_PI
    series = inverse * (1 / 12 - inverse * inverse * (1 / 360 - inverse * inverse / 1260))
    return xp.where(small, series, exact)


def _normal_deviate(xp: Ops, q: Tensor, w: Tensor) -> Tensor:
    """Return Barndorff-Nielsen's r*, whose normal probability is that of w when q is small."""
    x = xp.where(q * w > 600, 600.0, q * w)  # the probability is long since 0 or 1
    bend, small = _bend(xp, x), abs(x) < 0.02
    wide = xp.where(small, 1.0, x)
    exact = (xp.log((xp.exp(wide) - 1) / wide) - 0.5 * xp.log(bend)) / wide
    root = bend**0.5
    return w * root + q * xp.where(small, 1 / 3 + x / 36, exact) / root


class GeneralizedGamma(SummedMeans, Search, PriorRules):
    """Prentice's (1974) three-parameter family, which holds the Weibull, lognormal and gamma."""

    name = "generalized_gamma"
    survival_formula = "Q(1/q^2, exp(q (ln t - mu)/sigma)/q^2), or 1 less that if q < 0"
    shape, scale, shape_ranges = LogNormal.shape, LogNormal.scale, LogNormal.shape_ranges
    parameters = (scale.parameter, shape, Parameter("q", IDENTITY))
    pinned_by_two_failures = costly = True

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        q, w = theta["q"], (log_time - theta["mu"]) * xp.exp(-theta["sigma"])
        constant = theta["sigma"] + _LOG_ROOT_TWO_PI + _stirling_rest(xp, q * q)
        return -0.5 * w * w * _bend(xp, q * w) - log_time - constant

    def _log_tail(self, xp: Ops, log_time: Tensor, theta: Theta, side: int) -> Tensor:
        """Return the log lower tail of the lives; with `side` -1, the upper tail."""
        q, w = side * theta["q"], side * (log_time - theta["mu"]) * xp.exp(-theta["sigma"])
        near = abs(q) < _NEAR_LOGNORMAL

        def expanded(q: Tensor, w: Tensor) -> Tensor:
            return xp.log_ndtr(_normal_deviate(xp, xp.where(abs(q) < _NEAR_LOGNORMAL, q, 0.0), w))

        def exact(q: Tensor, w: Tensor) -> Tensor:
            q = xp.where(abs(q) < _NEAR_LOGNORMAL, 1.0, q)
            log_x = q * w - xp.log(q * q)
            return xp.either(q > 0, xp.log_gamma_p, xp.log_gamma_q, 1 / (q * q), log_x)

        return xp.either(near, expanded, exact, q, w)

    def log_cdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._log_tail(xp, log_time, theta, 1)

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self._log_tail(xp, log_time, theta, -1)

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        q, z = theta["q"], -xp.ndtri_exp(log_survival)
        near = abs(q) < _NEAR_LOGNORMAL
        r = z - q / 3 + q * q * z / 36
        x = q * r
        series = r * (1 - x * (1 / 6 - x * (1 / 36 - x * (1 / 270 - x / 4320))))
        far_q = xp.where(near, 1.0, q)
        upper = xp.where(far_q > 0, log_survival, xp.log1mexp(log_survival))
        exact = (xp.log_gamma_q_inverse(1 / (far_q * far_q), upper) + xp.log(far_q * far_q)) / far_q
        return theta["mu"] + xp.exp(theta["sigma"]) * xp.where(near, series, exact)

    def tail_index(self, theta: Theta) -> Tensor:
        return np.where(theta["q"] < 0, np.exp(-theta["sigma"]) / np.abs(theta["q"]), np.inf)

    def log_mean(self, theta: Theta) -> Tensor:
        q, sigma = theta["q"], np.exp(theta["sigma"])
        s, log_growth = sigma * q, np.log1p(sigma * q)
        share = np.where(np.abs(s) < 1e-4, 0.5 - s / 6, ((1 + s) * log_growth - s) / (s * s))
        rest = _stirling_rest(NUMPY, q * q / (1 + s)) - _stirling_rest(NUMPY, q * q)
        return np.where(s > -1, theta["mu"] + sigma**2 * share - log_growth / 2 + rest, np.inf)

    def standard_spread(self, xp: Ops, theta: Theta) -> tuple[Tensor, Tensor]:
        return 0.0, theta["sigma"]

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        """Return Jeffreys' prior; for q, one centred between the lognormal and the Weibull."""
        return Normal(0.5, 1.0) if name == "q" else JEFFREYS

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        return "q" if "q" in densities and not densities["q"].proper else None

    def limits(self) -> str:
        return "As q grows either way, the lives tend to a power law that no data rule out."
