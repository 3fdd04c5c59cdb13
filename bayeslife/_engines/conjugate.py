"""The analytic posteriors: a gamma on a rate, or a labelled mixture's betas and gammas."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._data.table import tally
from bayeslife._engines import quadrature
from bayeslife._engines.draws import DrawsPosterior
from bayeslife._families.base import ScaleFamily, Theta
from bayeslife._families.exponential_mixture import ExponentialMixture
from bayeslife._families.gamma import Gamma
from bayeslife._model.likelihood import log_exposure
from bayeslife._model.posterior import Nodes, Posterior, Sampling, ScoreLaw
from bayeslife._model.propriety import Tilt
from bayeslife._model.quantities import Quantity
from bayeslife._model.specification import Specification
from bayeslife._model.target import Target
from bayeslife._numerics.links import LOG
from bayeslife._numerics.ops import NUMPY, quiet

_PROBE = special.ndtr(np.linspace(-7.0, 7.0, 57))


@dataclass(frozen=True)
class GammaFactor:
    """A gamma variable, of which a linked parameter is `slope` times the log."""

    shape: float
    log_rate: float
    slope: float = 1.0

    @quiet
    def ppf(self, probabilities: Array) -> Array:
        log_upper = np.log1p(-probabilities)
        return np.asarray(
            self.slope * (NUMPY.log_gamma_q_inverse(self.shape, log_upper) - self.log_rate)
        )


@dataclass(frozen=True)
class BetaFactor:
    """A beta variable, of which a linked parameter is the logit."""

    alpha: float
    beta: float

    @quiet
    def ppf(self, probabilities: Array) -> Array:
        share = special.betaincinv(self.alpha, self.beta, probabilities)
        return np.asarray(
            np.log(share) - np.log(special.betainccinv(self.beta, self.alpha, probabilities))
        )


Factors = dict[str, GammaFactor | BetaFactor]


def _fixed_theta(target: Target) -> dict[str, float]:
    return {name: target.numbers[f"fixed {name}"] for name in target.spec.fixed}


@quiet
def _rate_factor(target: Target, family: ScaleFamily) -> Factors | str:
    spec, theta, units = target.spec, _fixed_theta(target), tally(target.spec.data)
    assert spec.form is not None
    if spec.free != [spec.form.name]:
        return "it needs the scale to be the only free parameter"
    power, events = family.hazard_power(theta), float(units["failures"])
    if (
        isinstance(family, Gamma)
        and units["failures"] == spec.data.n_units
        and not units["late_entry"]
    ):
        power, events = 1.0, events * spec.fixed["shape"]
    if power is None or units["left_censored"] or units["interval_censored"]:
        return (
            "it needs S(t) = exp(-rate t^k) with only failures and survivors, or complete gamma "
            "lives"
        )
    # The form that has the prior is a multiple of rate^exponent.
    offset = spec.form.from_log_scale(NUMPY, 0.0, theta)
    exponent = -(spec.form.from_log_scale(NUMPY, 1.0, theta) - offset) / power
    prior = spec.densities[spec.form.name].gamma_form
    if prior is None or (prior[1] and not math.isclose(exponent, 1.0)):
        return "it needs a Jeffreys or flat prior, or a Gamma prior on the rate"
    log_rate = float(np.logaddexp(np.log(prior[1]) + offset, log_exposure(spec, power)))
    return {
        family.scale.name: GammaFactor(
            prior[0] * exponent + events, log_rate, -family.scale.power / power
        )
    }


@quiet
def _mixture_factors(spec: Specification, family: ExponentialMixture) -> Factors | str:
    data, units = spec.data, tally(spec.data)
    obstacle = "a mixture needs complete data, every cause known, and Gamma and Beta priors"
    if data.cause is None or units["failures"] < data.n_units or units["late_entry"] or spec.fixed:
        return obstacle
    rows = [data.cause == label for label in spec.causes] + [np.zeros(len(data), bool)] * (
        family.components - len(spec.causes)
    )
    counts = [float(data.count[own].sum()) for own in rows]
    rates = [prior for name in family.rates if (prior := spec.densities[name].gamma_form)]
    shares = [prior for name in family.weights if (prior := spec.densities[name].beta_form)]
    if sum(counts) < data.n_units or len(rates) + len(shares) < len(family.parameters):
        return obstacle
    alphas = np.add([share[0] for share in shares] if spec.many_weights else shares[0], counts)
    factors: Factors = {
        n: BetaFactor(a, alphas.sum() - a) for n, a in zip(family.weights, alphas, strict=False)
    }
    for name, (shape, rate), own, count in zip(family.rates, rates, rows, counts, strict=True):
        factors[name] = GammaFactor(
            shape + count, math.log(rate + (data.lower * data.count)[own].sum())
        )
    return factors


def _factors(target: Target) -> Factors | str:
    family = target.spec.family
    if target.spec.predictor:
        return "it takes no formula or groups"
    if isinstance(family, ScaleFamily):
        return _rate_factor(target, family)
    assert isinstance(family, ExponentialMixture)
    return _mixture_factors(target.spec, family)


def obstacle(target: Target) -> str | None:
    """Why this engine cannot take a model, if it cannot."""
    factors = _factors(target)
    return factors if isinstance(factors, str) else None


class ConjugatePosterior(Posterior):
    """Exact for whatever rises or falls with one factor; the rest is integrated or drawn."""

    method = "conjugate"

    def __init__(self, target: Target, sampling: Sampling, factors: Factors) -> None:
        super().__init__(target, sampling)
        self.factors = factors

    def theta(self, **linked: Array) -> Theta:
        return _fixed_theta(self.target) | {
            name: value[..., None] for name, value in linked.items()
        }

    @cached_property
    def _numerical(self) -> Posterior:
        if quadrature.obstacle(self.target):
            return DrawsPosterior(self.target, self.sampling, self.draws, {})
        return quadrature.solve(self.target, self.sampling)

    @quiet
    def _draw(self, rng: np.random.Generator) -> Theta:
        shape = self.sampling.chains, self.sampling.draws
        linked = {name: factor.ppf(rng.random(shape)) for name, factor in self.factors.items()}
        if weights := self.target.spec.many_weights:
            shares = rng.dirichlet(
                [
                    factor.alpha
                    for factor in self.factors.values()
                    if isinstance(factor, BetaFactor)
                ],
                shape,
            )
            linked |= {
                name: special.logit(shares[..., index]) for index, name in enumerate(weights)
            }
        return {
            name: np.broadcast_to(value, (*shape, 1))
            for name, value in self.theta(**linked).items()
        }

    def law(self, quantity: Quantity) -> ScoreLaw:
        name = next(iter(self.factors)) if len(self.factors) == 1 else quantity.parameter
        if name in self.factors:
            law = _ExactLaw(self, quantity, name)
            if law.direction:
                return law
        return _BorrowedLaw(self, self._numerical.law(quantity))

    def nodes(self, at_least: int = 0) -> Nodes:
        return self._numerical.nodes(at_least)

    def tilted_nodes(self, tilt: Tilt, cover: Array) -> Nodes | None:
        return self._numerical.tilted_nodes(tilt, cover)


class _BorrowedLaw(ScoreLaw):
    """Another engine's quantiles with this one's draws."""

    def __init__(self, posterior: Posterior, lender: ScoreLaw) -> None:
        super().__init__(posterior, lender.quantity)
        self._lender = lender

    def score_cdf(self, scores: Array) -> Array:
        return self._lender.score_cdf(scores)

    def score_ppf(self, probabilities: Array) -> Array:
        return self._lender.score_ppf(probabilities)


class _ExactLaw(ScoreLaw):
    posterior: ConjugatePosterior

    @quiet
    def __init__(self, posterior: ConjugatePosterior, quantity: Quantity, name: str) -> None:
        super().__init__(posterior, quantity)
        self._name, self._factor = name, posterior.factors[name]
        linked, scores = self._factor.ppf(_PROBE), self._at(_PROBE)
        steps = np.diff(scores)
        self.direction = 1 if (steps > 0).all() else -1 if (steps < 0).all() else 0
        self._power_law = None
        if isinstance(self._factor, GammaFactor) and self.link is LOG and self.direction:
            log_rate = linked / self._factor.slope
            power = (scores[-1] - scores[0]) / (log_rate[-1] - log_rate[0])
            offsets = scores - power * log_rate
            if np.ptp(offsets) < 1e-11 * (1 + np.abs(scores).max()):
                self._power_law = round(float(power), 11), float(offsets.mean())

    def _at(self, probabilities: Array) -> Array:
        return self.quantity.score(
            self.posterior.theta(**{self._name: self._factor.ppf(probabilities)})
        )

    def score_ppf(self, probabilities: Array) -> Array:
        return self._at(probabilities if self.direction > 0 else 1 - probabilities)

    def score_cdf(self, scores: Array) -> Array:
        probit, step = np.zeros(scores.shape), 4.0
        for _ in range(48):
            probit += np.where(self.score_ppf(special.ndtr(probit)) <= scores, step, -step)
            step /= 2
        return np.where(np.abs(probit) > 7.9, probit > 0, special.ndtr(probit))

    def log_mean_power(self, power: float) -> float:
        factor = self._factor
        if isinstance(factor, BetaFactor):
            if factor.alpha + power <= 0:
                return math.inf
            return float(
                special.betaln(factor.alpha + power, factor.beta)
                - special.betaln(factor.alpha, factor.beta)
            )
        if self._power_law is None:
            return super().log_mean_power(power)
        exponent = power * self._power_law[0]
        if factor.shape + exponent <= 0:
            return math.inf
        return float(
            np.log(special.poch(factor.shape, exponent))
            + power * self._power_law[1]
            - exponent * factor.log_rate
        )

    def std(self) -> float:
        if self._power_law is None and not isinstance(self._factor, BetaFactor):
            return super().std()
        return self.std_from_powers()

    def log_mean_exp(self, factor: float) -> float:
        if not (
            isinstance(self._factor, GammaFactor) and self._power_law and self._power_law[0] == 1
        ):
            return super().log_mean_exp(factor)
        ratio = factor * math.exp(self._power_law[1] - self._factor.log_rate)
        return -self._factor.shape * math.log1p(-ratio) if ratio < 1 else math.inf


def solve(target: Target, sampling: Sampling) -> ConjugatePosterior:
    factors = _factors(target)
    assert not isinstance(factors, str)
    return ConjugatePosterior(target, sampling, factors)
