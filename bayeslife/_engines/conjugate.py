"""The analytic posteriors: a gamma on a rate, or a labelled mixture's betas and gammas."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import special

from bayeslife._answers.nodes import Nodes
from bayeslife._answers.posterior import Posterior, Sampling, ScoreMarginal
from bayeslife._answers.quantity import Quantity
from bayeslife._arguments import Array
from bayeslife._data.describing import log_exposure
from bayeslife._engines import quadrature
from bayeslife._engines.draws import DrawsPosterior
from bayeslife._families.distribution import Theta
from bayeslife._model.log_density import LogDensity
from bayeslife._model.tail_probes import Tilt
from bayeslife._numerics.links import LOG
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._priors.factors import BetaFactor, Factors, GammaFactor

_PROBE = special.ndtr(np.linspace(-7.0, 7.0, 57))


def _fixed_theta(target: LogDensity) -> dict[str, float]:
    return {name: target.numbers[f"fixed {name}"] for name in target.spec.fixed}


@quiet
def _rate_factor(target: LogDensity) -> Factors | str:
    """Return the gamma posterior of a lone rate, or the reason why there is none."""
    spec, theta, scale = target.spec, _fixed_theta(target), target.spec.family.scale
    assert spec.form is not None and scale is not None
    if spec.free != [spec.form.name]:
        return "it needs the scale to be the only free parameter"
    if (evidence := spec.family.theory.rate_evidence(spec.data, theta)) is None:
        return (
            "it needs S(t) = exp(-rate t^k) with only failures and survivors, or complete gamma "
            "lives"
        )
    power, events = evidence
    # The form that has the prior is a multiple of rate^exponent.
    offset = spec.form.from_log_scale(NUMPY, 0.0, theta)
    exponent = -(spec.form.from_log_scale(NUMPY, 1.0, theta) - offset) / power
    prior = spec.densities[spec.form.name].gamma_form
    if prior is None or (prior[1] and not math.isclose(exponent, 1.0)):
        return "it needs a Jeffreys or flat prior, or a Gamma prior on the rate"
    log_rate = float(np.logaddexp(np.log(prior[1]) + offset, log_exposure(spec.data, power)))
    return {scale.name: GammaFactor(prior[0] * exponent + events, log_rate, -scale.power / power)}


def _factors(target: LogDensity) -> Factors | str:
    """Return the independent factors of the analytic posterior, or why there is none."""
    spec = target.spec
    if spec.predictor:
        return "it takes no formula or groups"
    if spec.matching_power:
        return "the matching prior is not conjugate"
    if spec.family.structure.modes:
        return "competing modes have no closed form"
    if spec.form:
        return _rate_factor(target)
    factors = None if spec.fixed else spec.family.theory.conjugate(spec.data, spec.densities)
    if spec.family.structure.components:
        return factors or (
            "a mixture needs complete data, every cause known, and Gamma and Beta priors"
        )
    return factors or "this family has no closed form for these data and priors"


def obstacle(target: LogDensity) -> str | None:
    """Return why the posterior has no closed form, or None if it has one."""
    factors = _factors(target)
    return factors if isinstance(factors, str) else None


class ConjugatePosterior(Posterior):
    """An analytic posterior. A quantity that is monotone in one factor is exact."""

    method = "conjugate"

    def __init__(self, target: LogDensity, sampling: Sampling, factors: Factors) -> None:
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

    def marginal(self, quantity: Quantity) -> ScoreMarginal:
        name = next(iter(self.factors)) if len(self.factors) == 1 else quantity.parameter
        if name in self.factors:
            marginal = _ExactMarginal(self, quantity, name)
            if marginal.direction:
                return marginal
        return _BorrowedMarginal(self, self._numerical.marginal(quantity))

    def nodes(self, at_least: int = 0) -> Nodes:
        return self._numerical.nodes(at_least)

    def tilted_nodes(self, tilt: Tilt, cover: Array) -> Nodes | None:
        return self._numerical.tilted_nodes(tilt, cover)


class _BorrowedMarginal(ScoreMarginal):
    """A marginal with another engine's quantiles and this posterior's draws."""

    def __init__(self, posterior: Posterior, lender: ScoreMarginal) -> None:
        super().__init__(posterior, lender.quantity)
        self._lender = lender

    def score_cdf(self, scores: Array) -> Array:
        return self._lender.score_cdf(scores)

    def score_ppf(self, probabilities: Array) -> Array:
        return self._lender.score_ppf(probabilities)


class _ExactMarginal(ScoreMarginal):
    """The marginal of a quantity that rises or falls with one gamma or beta factor."""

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


def solve(target: LogDensity, sampling: Sampling) -> ConjugatePosterior:
    factors = _factors(target)
    assert not isinstance(factors, str)
    return ConjugatePosterior(target, sampling, factors)
