"""The posterior over several families: each one's own, weighted by its marginal likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any
from uuid import uuid4

import numpy as np

from bayeslife._answers.nodes import Nodes
from bayeslife._answers.posterior import Posterior, ScoreMarginal
from bayeslife._answers.quantity import Quantity
from bayeslife._arguments import Array
from bayeslife._engines.quadrature import GridPosterior
from bayeslife._families.average import MEMBER, Average
from bayeslife._families.distribution import Theta
from bayeslife._model.averaging import AveragedSpecification
from bayeslife._model.specification import Specification
from bayeslife._model.tail_probes import Tilt
from bayeslife._numerics.newton import rising_root
from bayeslife._numerics.ops import log_sum_exp, quiet

_NEGLIGIBLE = 1e-9


class AveragePosterior(Posterior):
    """Several families' posteriors, each weighted by its marginal likelihood."""

    def __init__(self, members: Sequence[Posterior], log_evidence: Sequence[float]) -> None:
        self.members, self.log_evidence = members, list(log_evidence)
        self.weights = np.exp(np.array(log_evidence) - log_sum_exp(np.array(log_evidence)))
        self._family = Average([member.spec.family for member in members])
        self._spec = AveragedSpecification.of(self._family, [member.spec for member in members])
        self.sampling, self.sample_stats, self.token = members[0].sampling, {}, uuid4()
        self.method = max(
            (member.method for member in members), key=lambda m: (m == "nuts", m == "importance")
        )

    def __getattr__(self, name: str) -> Any:
        if name == "target":  # there is no one density
            self.spec.require_one_family()
        raise AttributeError(name)

    @property
    def spec(self) -> Specification:
        return self._spec

    @property
    def effective_size(self) -> float:
        return min(member.effective_size for member in self.members)

    @property
    def family_weights(self) -> dict[str, float]:
        names = [member.spec.family.name for member in self.members]
        return dict(zip(names, self.weights.tolist(), strict=True))

    @property
    def likeliest(self) -> Posterior:
        return self.members[int(self.weights.argmax())]

    def embedded(self, index: int, theta: Theta) -> Theta:
        return self._family.embed(index, theta) | {MEMBER: index}

    @cached_property
    def centre(self) -> Theta:
        best = int(self.weights.argmax())
        return dict(self.embedded(best, self.members[best].centre)) | {MEMBER: np.array([best])}

    def _draw(self, rng: np.random.Generator) -> Theta:
        shape = self.sampling.chains, self.sampling.draws, 1
        which = rng.spawn(1)[0].choice(len(self.members), shape, p=self.weights)
        theta: dict[str, Any] = {MEMBER: which}
        for index, member in enumerate(self.members):
            for name, value in self._family.embed(index, member.draws).items():
                theta[name] = np.where(which == index, value, theta.get(name, value))
        return theta

    def marginal(self, quantity: Quantity) -> ScoreMarginal:
        return _Mixed(self, quantity)

    def nodes(self, at_least: int = 0) -> Nodes:
        return self._joined([member.nodes(at_least) for member in self.members])

    @cached_property
    def sketch(self) -> Nodes | None:
        return self._joined(
            [
                one.evenly_spread() if isinstance(one, GridPosterior) else one.nodes(10_000)
                for one in self.members
            ]
        )

    @quiet
    def _joined(self, own: Sequence[Nodes]) -> Nodes:
        """Return the members' nodes as one set, weighted by the members' probabilities."""
        parts = [self.embedded(index, nodes.theta) for index, nodes in enumerate(own)]
        unused = {name: np.ravel(value)[0] for part in parts for name, value in part.items()}
        theta = {
            name: np.concatenate(
                [
                    np.broadcast_to(part.get(name, filler), (nodes.log_weight.size, 1))
                    for part, nodes in zip(parts, own, strict=True)
                ]
            )
            for name, filler in unused.items()
        }
        shares = [nodes.log_weight + np.log(w) for nodes, w in zip(own, self.weights, strict=True)]
        return Nodes(theta, np.concatenate(shares))

    def tilted_nodes(self, tilt: Tilt, cover: Array) -> Nodes | None:
        return None  # each member works out its own moments


class _Mixed(ScoreMarginal):
    """A quantity's marginal under an average: a mixture of its marginals under each family."""

    def __init__(self, posterior: AveragePosterior, quantity: Quantity) -> None:
        super().__init__(posterior, quantity)

        def within(index: int, asked: Quantity) -> Quantity:
            parts = asked.parts and (within(index, asked.parts[0]), within(index, asked.parts[1]))
            return replace(
                asked, formula=lambda at: asked.formula(posterior.embedded(index, at)), parts=parts
            )

        held = np.flatnonzero(posterior.weights > _NEGLIGIBLE).tolist()
        self._parts = [posterior.members[i].marginal(within(i, quantity)) for i in held]
        self._weights = posterior.weights[held] / posterior.weights[held].sum()

    def _each(self, function: Callable[[ScoreMarginal], Any]) -> Array:
        return np.array([function(part) for part in self._parts])

    def score_cdf(self, scores: Array) -> Array:
        return np.asarray(self._weights @ self._each(lambda part: part.score_cdf(scores)))

    @quiet
    def score_ppf(self, probabilities: Array) -> Array:
        """Return the mixture's quantiles, found by secants between the members' own."""
        ends = np.arcsinh(
            self._each(lambda part: part.score_ppf(probabilities)).clip(-1e300, 1e300)
        )
        low, high = ends.min(axis=0), ends.max(axis=0)
        last = [low, self.score_cdf(np.sinh(low)) - probabilities]

        def excess(place: Array) -> tuple[Array, Array]:
            miss = self.score_cdf(np.sinh(place)) - probabilities
            slope = (miss - last[1]) / (place - last[0])
            last[:] = place, miss
            return miss, slope

        found = np.sinh(rising_root(excess, low, high, tolerance=1e-5))
        return np.where(np.abs(found) > 1e299, np.copysign(np.inf, found), found)

    @quiet
    def mean(self) -> float:
        return float(self._weights @ self._each(lambda part: part.mean()))

    @quiet
    def std(self) -> float:
        spreads = self._each(lambda part: part.std())
        if np.isinf(spreads).any():
            return math.inf
        gaps = self._each(lambda part: part.mean()) - self.mean()
        return float(np.sqrt(self._weights @ (spreads**2 + gaps**2)))

    @quiet
    def log_mean_exp(self, factor: float) -> float:
        return float(
            log_sum_exp(np.log(self._weights) + self._each(lambda part: part.log_mean_exp(factor)))
        )

    @quiet
    def log_mean_power(self, power: float) -> float:
        return float(
            log_sum_exp(np.log(self._weights) + self._each(lambda part: part.log_mean_power(power)))
        )
