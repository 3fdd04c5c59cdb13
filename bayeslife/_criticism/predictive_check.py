"""The data against data simulated from the posterior."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayeslife._answers.conditional import flat_draws, some
from bayeslife._answers.posterior import Posterior
from bayeslife._arguments import Array
from bayeslife._classical.edf_statistics import own_sample, uniformity
from bayeslife._classical.maximum import unrounded
from bayeslife._data.rounding import roundings
from bayeslife._data.simulation import Samples
from bayeslife._families.distribution import Theta
from bayeslife._model.simulation import batches, replicate
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import quiet
from bayeslife._progress import working

if TYPE_CHECKING:
    import pandas as pd

_FEATURES = (
    "failures",
    "first failure",
    "median failure",
    "last failure",
    "Kolmogorov-Smirnov",
    "Anderson-Darling",
)
_MOST_SIMULATED_LIVES = 20_000_000


@quiet
def _features(spec: Specification, theta: Theta, samples: Samples, counts: Array) -> Array:
    """Return (samples, features). A censored failure counts at the time when it was found."""
    order = np.argsort(samples.upper, axis=1)
    found = np.take_along_axis(samples.upper, order, axis=1)
    failed = np.cumsum(
        np.take_along_axis(np.broadcast_to(counts, order.shape), order, axis=1) * (found < np.inf),
        axis=1,
    )
    total = failed[:, -1:]
    times = [
        np.take_along_axis(found, (failed >= rank).argmax(axis=1)[:, None], axis=1)
        for rank in (0.5, total / 2, total)
    ]
    spread = uniformity(spec, theta, samples, counts)
    return np.column_stack([total, *times, spread.kolmogorov_smirnov(), spread.anderson_darling()])


def _tallied(spec: Specification, samples: Samples) -> tuple[Samples, Array]:
    """Return samples with equal rows merged, and their counts; most survivors share few ages."""
    running = samples.upper == np.inf
    plain = not (spec.predictor or spec.data._truncated)
    if not (plain and (running | (samples.lower == samples.upper)).all()):
        return samples, np.ones(1)
    keys = np.sort(np.where(running, -samples.lower, samples.lower))
    place = np.cumsum(np.diff(keys, prepend=keys[:, :1]) > 0, axis=1)
    width, sample = place.max() + 1, np.arange(len(keys))[:, None]
    counts = np.bincount((place + width * sample).ravel(), minlength=width * len(keys))
    merged = np.zeros((len(keys), width))
    merged[sample, place] = keys
    upper, none = np.where(merged > 0, merged, np.inf), np.zeros(merged.shape, int)
    return Samples(abs(merged), upper, none, None, none), counts.reshape(merged.shape)


@working("Simulating data")
def predictive_check(
    posterior: Posterior, count: int, seed: int, most_lives: int = _MOST_SIMULATED_LIVES
) -> pd.DataFrame:
    """Return the table of `Fit.predictive_check`."""
    import pandas as pd

    spec, rng = posterior.spec, np.random.default_rng(seed)
    spec.data._require_unweighted("A predictive check")
    draws = flat_draws(posterior, min(count, max(20, most_lives // spec.data.n_units)))
    own, counts = own_sample(spec)
    rounded = unrounded(spec)
    rounding = rounded[0] if rounded else next(iter(roundings(spec.data)), None)
    pairs = []
    for lot in batches(len(next(iter(draws.values()))), spec.data.n_units):
        theta, size = some(draws, lot), lot.stop - lot.start
        lower, upper, entry, row = (
            np.broadcast_to(c, (size, c.shape[1]))
            for c in (own.lower, own.upper, own.entry, own.row)
        )
        new = replicate(spec, theta, size, rng, rounding=rounding)
        pairs.append(
            [
                _features(spec, theta, Samples(lower, upper, entry, None, row), counts),
                _features(spec, theta, *_tallied(spec, new)),
            ]
        )
    observed, replicated = (np.vstack(side) for side in zip(*pairs, strict=True))
    ends = np.quantile(replicated, [0.5, 0.025, 0.975], axis=0, method="nearest")
    p_values = ((replicated > observed) + (replicated == observed) / 2).mean(axis=0)
    table = pd.DataFrame(
        np.column_stack([np.median(observed, axis=0), *ends, p_values]),
        _FEATURES,
        ["observed", "median", "lower", "upper", "p_value"],
    )
    table.attrs["samples"] = len(observed)
    return table
