"""What every engine returns, and how a quantity's marginal follows from it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from uuid import uuid4

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.marginal import Marginal
from bayeslife._answers.nodes import Nodes, RankedScores
from bayeslife._answers.quantity import Quantity
from bayeslife._arguments import MAX_CHAINS, MAX_DRAWS, Array, Seed, resolve_seed, whole
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Theta
from bayeslife._model.log_density import LogDensity
from bayeslife._model.specification import Specification
from bayeslife._model.tail_probes import Tilt, tilted_tails
from bayeslife._numerics.links import IDENTITY
from bayeslife._numerics.ops import NUMPY, log_sum_exp, quiet
from bayeslife._progress import wanted


@dataclass(frozen=True)
class Sampling:
    """How many draws to make, and from which seed."""

    draws: int
    chains: int
    seed: int
    progress: bool = field(default=False, compare=False)

    @classmethod
    def checked(
        cls, draws: int = 1000, chains: int = 4, seed: Seed = None, progress: bool | None = False
    ) -> Sampling:
        draws, chains = whole("draws", draws, 4), whole("chains", chains, 1)
        if draws * chains > MAX_DRAWS or chains > MAX_CHAINS:
            raise ArgumentError(
                f"The limits are {MAX_DRAWS:,} draws over all chains, and {MAX_CHAINS} chains. "
                f"For answers free of sampling noise use {option('method', 'auto')}."
            )
        return cls(draws, chains, resolve_seed(seed), wanted(progress))


class Posterior(ABC):
    """What every engine returns: draws, weighted nodes, and the marginal of any quantity."""

    method: str
    log_total: float | None = None
    """The log of its mass before it was normalised, if the engine finds that."""

    def __init__(self, target: LogDensity, sampling: Sampling) -> None:
        self.target, self.sampling, self.token = target, sampling, uuid4()
        self.sample_stats: dict[str, Array] = {}

    def is_same(self, other: Posterior | None) -> bool:
        """Return whether two posteriors are one, also if they were pickled apart."""
        return other is not None and self.token == other.token

    @property
    def spec(self) -> Specification:
        return self.target.spec

    @property
    def effective_size(self) -> float:
        """How many independent draws the answers are worth; infinite if they rest on none."""
        return math.inf

    @property
    def family_weights(self) -> dict[str, float]:
        """Each family's posterior probability, by name."""
        return {self.spec.family.name: 1.0}

    @property
    def likeliest(self) -> Posterior:
        """The posterior of the family with the greatest weight."""
        return self

    @cached_property
    def draws(self) -> Theta:
        """The linked parameters as (chains, draws, 1) arrays."""
        return self._draw(np.random.default_rng(self.sampling.seed))

    @cached_property
    def centre(self) -> Theta:
        """One typical point: the mode, or for a pooled model, which has none, the medians."""
        if self.spec.n_groups:
            return {name: np.median(value, axis=(0, 1)) for name, value in self.draws.items()}
        return self.target.theta(self.target.mode)

    @cached_property
    def sketch(self) -> Nodes | None:
        """A few thousand points for rough quantiles, if exact ones are slow."""
        return None

    @property
    def own_points(self) -> Theta | None:
        """The points that most of its answers rest on, if it has such."""
        return None

    def even_points(self, count: int) -> Theta:
        """Return `count` points of equal weight."""
        nodes = self.nodes(count)
        picks = nodes.resampled(count)
        return {name: value[picks] for name, value in nodes.theta.items()}

    @abstractmethod
    def _draw(self, rng: np.random.Generator) -> Theta: ...

    @abstractmethod
    def marginal(self, quantity: Quantity) -> ScoreMarginal: ...

    @abstractmethod
    def nodes(self, at_least: int = 0) -> Nodes:
        """Return weighted points for the mean of a bounded function; a steep one may want more."""

    @abstractmethod
    def tilted_nodes(self, tilt: Tilt, cover: Array) -> Nodes | None:
        """Return points whose weights include a function's value; None if none are good.

        `cover` holds points at which the product is known to have mass.
        """


class ScoreMarginal(Marginal):
    """The marginal of a quantity, worked on its linked scale."""

    def __init__(self, posterior: Posterior, quantity: Quantity) -> None:
        self.posterior, self.quantity, self.link = posterior, quantity, quantity.link
        self.low, self.high = self.link.low, self.link.high
        self._kept: tuple[Theta, Array] | None = None

    def scores(self, theta: Theta) -> Array:
        """Return the scores at some points. Those at the posterior's own are kept."""
        if self._kept and self._kept[0] is theta:
            return self._kept[1]
        found = self.quantity.score(theta)
        if theta is self.posterior.own_points:
            self._kept = theta, found
        return found

    @abstractmethod
    def score_cdf(self, scores: Array) -> Array: ...

    @abstractmethod
    def score_ppf(self, probabilities: Array) -> Array: ...

    def cdf(self, values: Array) -> Array:
        return np.where(values < self.low, 0.0, self.score_cdf(self.link.to_linked(values)))

    def ppf(self, probabilities: Array) -> Array:
        return self.link.to_value(self.score_ppf(probabilities))

    def rough_score_ppf(self, probabilities: Array) -> Array:
        if (sketch := self.posterior.sketch) is None:
            return self.score_ppf(probabilities)
        return RankedScores.of(self.quantity, sketch).ppf(probabilities)

    def rough_ppf(self, probabilities: Array) -> Array:
        return self.link.to_value(self.rough_score_ppf(probabilities))

    def draws(self) -> Array:
        return self.quantity.value(self.posterior.draws)

    @cached_property
    def _quartiles(self) -> Array:
        return self.score_ppf(np.array([0.25, 0.5, 0.75]))

    @cached_property
    def _constant(self) -> float | None:
        """The score, if it does not depend on the free parameters."""
        target = self.posterior.target
        scores = self.quantity.score(
            target.theta(target.mode + np.vstack([target.factor.T, -3 * target.factor.T]))
        )
        return (
            float(scores[0])
            if (scores == scores[0]).all() and np.ptp(self._quartiles.clip(-1e300, 1e300)) == 0
            else None
        )

    @quiet
    def _expect(
        self,
        size: Callable[[Array], Array],
        share: Callable[[Array], Array] | None = None,
        *,
        bounded: bool = False,
    ) -> tuple[float, float]:
        """Return E[exp(size) x share] of the score, as log E[exp(size)] and a mean share.

        The first is infinite where the mean is, and NaN where it cannot be had.
        """
        if self._constant is not None:
            score = np.array([self._constant])
            return float(size(score)[0]), float(share(score)[0]) if share else 1.0

        def tilt(theta: Theta) -> Array:
            return size(self.scores(theta))

        cover, gain = self.posterior.target.mode[None], 0.0
        if not bounded:
            tails = tilted_tails(self.posterior.target, tilt)
            if tails.escape is not None:
                return math.inf, math.nan
            cover, gain = np.vstack([tails.heavy_points, cover]), tails.gain
        nodes = self.posterior.tilted_nodes(tilt, cover)
        if nodes is None:  # mass that rounding cut short may still be past what a double holds
            return math.inf if gain > 1000 else math.nan, math.nan
        log_total = float(log_sum_exp(nodes.log_weight))
        if share is None:
            return log_total, 1.0
        weight = np.exp(nodes.log_weight - log_total)
        return log_total, float(weight @ np.nan_to_num(share(self.scores(nodes.theta))))

    @cached_property
    @quiet
    def _mean(self) -> float:
        if self.link is not IDENTITY:
            return float(np.exp(self.log_mean_power(1.0)))
        if self.quantity.parts and self._constant is None:
            first, second = (self.posterior.marginal(part).mean() for part in self.quantity.parts)
            return float(first - second)
        centre, unit = self._quartiles[1], np.ptp(self._quartiles) * 20 or 1.0
        log_total, share = self._expect(
            lambda u: np.log(np.hypot(1, (u - centre) / unit)),
            lambda u: np.tanh(np.arcsinh((u - centre) / unit)),
        )
        if log_total == math.inf:  # with two infinite tails the mean is undefined

            def escapes(side: int) -> bool:
                return (
                    self._expect(lambda u: np.log(NUMPY.softplus(side * (u - centre) / unit)))[0]
                    == math.inf
                )

            up, down = escapes(1), escapes(-1)
            return math.nan if up == down else math.inf if up else -math.inf
        return float(centre + unit * np.exp(log_total) * share)

    def mean(self) -> float:
        return self._mean

    @quiet
    def std(self) -> float:
        mean = self.mean()
        if self._constant is not None and math.isfinite(mean):
            return 0.0
        if not math.isfinite(mean):
            return math.inf if math.isinf(mean) or self.link is IDENTITY else math.nan
        if any(
            self.posterior.marginal(part).std() == math.inf for part in self.quantity.parts or ()
        ):
            return math.inf
        tame = self.high <= 1 or self.quantity.parts is not None
        unit = float(np.ptp(self.link.to_value(self._quartiles))) or abs(mean) or 1.0

        def size(scores: Array) -> Array:
            near = np.log(np.abs(self.link.value(NUMPY, scores) - mean))
            log_gap = near if self.link is IDENTITY else np.where(near < np.inf, near, scores)
            return np.asarray(NUMPY.softplus(2 * (log_gap - math.log(unit))))

        return float(unit * np.sqrt(np.maximum(np.expm1(self._expect(size, bounded=tame)[0]), 0.0)))

    def log_mean_exp(self, factor: float) -> float:
        bounded = math.isfinite(self.high if factor > 0 else self.low)
        return self._expect(lambda u: factor * self.link.value(NUMPY, u), bounded=bounded)[0]

    def log_mean_power(self, power: float) -> float:
        return self._expect(
            lambda u: power * self.link.log_value(NUMPY, u), bounded=power > 0 and self.high <= 1
        )[0]
