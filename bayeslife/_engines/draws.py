"""A posterior that is known through its draws."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bayeslife._answers.conditional import flat_draws
from bayeslife._answers.marginal import shortest_window
from bayeslife._answers.nodes import Nodes
from bayeslife._answers.posterior import Posterior, Sampling, ScoreMarginal
from bayeslife._answers.quantity import Quantity
from bayeslife._arguments import Array
from bayeslife._engines import importance, quadrature
from bayeslife._families.distribution import Theta
from bayeslife._model.log_density import LogDensity
from bayeslife._model.tail_probes import Tilt
from bayeslife._numerics.chains import chain_statistics
from bayeslife._numerics.ops import quiet


class DrawsPosterior(Posterior):
    """A posterior as a Markov chain's draws."""

    method = "nuts"

    def __init__(
        self, target: LogDensity, sampling: Sampling, draws: Theta, sample_stats: dict[str, Array]
    ) -> None:
        super().__init__(target, sampling)
        self._given, self.sample_stats = draws, sample_stats

    @cached_property
    @quiet
    def effective_size(self) -> float:
        traces = np.concatenate([np.moveaxis(value, -1, 0) for value in self.draws.values()])
        sizes = chain_statistics().ess(
            traces[np.ptp(traces, axis=(1, 2)) > 0], method="tail", prob=(0.05, 0.95)
        )
        return float(np.nan_to_num(sizes, nan=1.0).min(initial=traces[0].size))

    def _draw(self, rng: np.random.Generator) -> Theta:
        return self._given

    def marginal(self, quantity: Quantity) -> ScoreMarginal:
        return _DrawsMarginal(self, quantity)

    def nodes(self, at_least: int = 0) -> Nodes:
        count = self.sampling.chains * self.sampling.draws
        return Nodes(flat_draws(self), np.full(count, -np.log(count)))

    @cached_property
    def _integrated(self) -> Posterior | None:
        for engine in () if self.spec.n_groups else (quadrature, importance):
            if not (engine.obstacle(self.target) or engine.too_slow(self.target)):
                found: Posterior = engine.solve(self.target, self.sampling)
                return found
        return None

    def tilted_nodes(self, tilt: Tilt, cover: Array) -> Nodes | None:
        own = importance.tilted(self.nodes(), tilt)
        if own is None and self._integrated is not None:
            return self._integrated.tilted_nodes(tilt, cover)
        return own


class _DrawsMarginal(ScoreMarginal):
    """A quantity's marginal, from its values at the draws."""

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.quantity.score(self.posterior.draws), axis=None)

    def score_cdf(self, scores: Array) -> Array:
        return np.searchsorted(self._sorted, scores, "right") / self._sorted.size

    @quiet
    def score_ppf(self, probabilities: Array) -> Array:
        place = probabilities * (self._sorted.size - 1)
        below = self._sorted[np.floor(place).astype(int)]
        above = self._sorted[np.ceil(place).astype(int)]
        return np.asarray(
            np.where(
                np.isfinite(above - below),
                below + (above - below) * (place % 1),
                np.where(place % 1 < 0.5, below, above),
            )
        )

    def shortest_interval(self, level: float) -> tuple[float, float]:
        return shortest_window(self.draws(), level)
