"""Many samples refitted at once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.conditional import some
from bayeslife._arguments import Array
from bayeslife._classical.maximum import Maximum
from bayeslife._data.life_terms import life_rows
from bayeslife._data.rounding import Rounding
from bayeslife._data.simulation import Samples
from bayeslife._errors import ArgumentError, NoMLEError
from bayeslife._families.distribution import Theta
from bayeslife._model import likelihood
from bayeslife._model.likelihood import Block
from bayeslife._model.log_density import LogDensity
from bayeslife._model.regression.conditions import Conditions
from bayeslife._model.simulation import batches, replicate
from bayeslife._model.stacking import stacked_blocks
from bayeslife._numerics.newton import maximise_each
from bayeslife._numerics.ops import NUMPY, quiet

MAX_REFITTED_UNITS = 200_000_000


@dataclass(frozen=True)
class Refits:
    """The estimates from the samples that have one."""

    theta: Theta
    failed: int


def _blocks(target: LogDensity, samples: Samples) -> list[Block]:
    spec = target.spec
    terms = life_rows(
        samples.lower,
        samples.upper,
        samples.entry,
        None if spec.data.cutoff is None else spec.data.cutoff[samples.row],
        samples.component if spec.family.structure.causes else None,
    )
    conditions = spec.predictor.rows if spec.predictor else None

    def of_rows(columns: Array) -> Conditions | None:
        return conditions and conditions[np.take_along_axis(samples.row, columns, axis=1)]

    return stacked_blocks(terms, np.ones(1), of_rows)


@quiet
def refit(target: LogDensity, samples: Samples) -> tuple[Theta, Array]:
    """Return each sample's maximum, sought from the target's own, and whether it was found."""
    count = len(samples.lower)
    if not target.axes:
        return target.theta(np.zeros((count, 0))), np.ones(count, bool)
    if bounded := [name for name in target.axes if f"high {name}" in target.numbers]:
        raise ArgumentError(
            f"Refitting simulated samples does not work for {bounded[0]}, whose range each sample "
            f"sets anew. Hold it with {option('fixed')}, or use the profile interval and the "
            "posterior."
        )
    blocks = _blocks(target, samples)

    def log_likelihood(points: Array, active: Array) -> Array:
        own = blocks if active.size == count else [block[active] for block in blocks]
        total = sum(
            likelihood.terms(NUMPY, own, target.spec.family, target.theta(points)).values(),
            np.zeros((*points.shape[:-1], 1)),
        )
        return np.where(total < np.inf, total, -np.inf)[..., 0]

    ends = maximise_each(log_likelihood, np.tile(target.mode, (count, 1)))
    theta = target.theta(ends.point)
    return theta if target.spec.fixed else target.spec.family.structure.in_order(
        theta
    ), ends.converged


def refitted_samples(
    maximum: Maximum, count: int, seed: int, rounded: tuple[Rounding, Theta] | None = None
) -> Iterator[tuple[Samples, Theta, Array]]:
    """Yield lots of samples under the data's own scheme, each with its refitted maxima."""
    units, rng = maximum.spec.data.n_units, np.random.default_rng(seed)
    if count * units > MAX_REFITTED_UNITS:
        raise ArgumentError(
            f"{count:,} samples of {units:,} units are past the limit of {MAX_REFITTED_UNITS:,} "
            "simulated lives. Ask for fewer samples, or use the profile interval."
        )
    rounding, theta = rounded or (None, maximum.theta)
    for lot in batches(count, units):
        samples = replicate(maximum.spec, theta, lot.stop - lot.start, rng, rounding=rounding)
        yield samples, *refit(maximum.target, samples)


def bootstrap(maximum: Maximum, count: int, seed: int) -> Refits:
    """Return the estimates of the parametric bootstrap."""
    lots = [some(theta, found) for _, theta, found in refitted_samples(maximum, count, seed)]
    theta = {name: np.concatenate([lot[name] for lot in lots]) for name in lots[0]}
    return Refits(theta, count_failed(count, len(next(iter(theta.values())))))


def count_failed(count: int, found: int) -> int:
    """Return how many samples had no MLE, and refuse if that is most of them."""
    if 2 * found < count:
        raise NoMLEError(
            f"Only {found} of {count} bootstrap samples have an MLE, too few to go by. Use the "
            "profile interval or bayeslife.fit."
        )
    return count - found
