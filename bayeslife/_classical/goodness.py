"""Tests of fit."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._classical.bootstrap import count_failed, refitted_samples
from bayeslife._classical.edf_statistics import (
    Uniformity,
    by_time_on_test,
    own_sample,
    probability_bounds,
    uniformity,
)
from bayeslife._classical.maximum import Maximum, unrounded
from bayeslife._errors import warn

if TYPE_CHECKING:
    import pandas as pd

TESTS = ("Kolmogorov-Smirnov", "Anderson-Darling", "chi-square")


def _statistics(spread: Uniformity, edges: Array) -> Array:
    return np.column_stack(
        [spread.kolmogorov_smirnov(), spread.anderson_darling(), spread.chi_square(edges)]
    )


def anderson_darling_tail(statistic: float) -> float:
    """Return the large-sample p-value, by Smirnov's formula for a weighted sum of chi-squares."""
    if statistic < 0.03:
        return 1.0
    j = 2 * np.arange(1, 40)[:, None] - 1
    low, high = j * (j + 1), (j + 1) * (j + 2)
    u = low + (high - low) * (1 + np.cos((np.arange(200) + 0.5) * np.pi / 200)) / 2
    determinant = np.abs(np.cos(np.pi * np.sqrt(1 + 4 * u) / 2)) / (np.pi * u)
    terms = (np.exp(-statistic * u / 2) / u * np.sqrt((u - low) * (high - u) / determinant)).mean(
        axis=1
    )
    return min(float(terms @ (-1.0) ** np.arange(terms.size)), 1.0)


def _textbook(observed: Array, n: int, bins: int) -> list[float]:
    from scipy.stats import kstwo

    return [
        float(kstwo.sf(observed[0], n)),
        anderson_darling_tail(observed[1]),
        float(special.chdtrc(bins - 1, observed[2])),
    ]


def goodness_of_fit(maximum: Maximum, bins: int | None, count: int, seed: int) -> pd.DataFrame:
    """Return the three tests' statistics, with p-values by the parametric bootstrap."""
    import pandas as pd

    spec, data = maximum.spec, maximum.spec.data
    data._require_unweighted("A test of fit")
    sample, counts = own_sample(spec)
    bins = bins or max(2, int(1 + math.log2(max(data.n_failures, 1))))
    # The bins share out the part of the scale on which failures could have been seen.
    low, high = probability_bounds(spec, maximum.theta, sample)
    reach = float(np.where(sample.upper < np.inf, high, low).max()) if data.n_survivors else 1.0
    edges = np.unique(np.r_[np.linspace(0, 1.0 if by_time_on_test(spec) else reach, bins + 1), 1.0])
    rounded = unrounded(spec)
    observed = _statistics(uniformity(spec, maximum.theta, sample, counts), edges)[0]
    simulated = np.vstack(
        [
            _statistics(uniformity(spec, theta, samples), edges)[found]
            for samples, theta, found in refitted_samples(maximum, count, seed, rounded)
        ]
    )
    if failed := count_failed(count, len(simulated)):
        warn(f"{failed} of {count} bootstrap samples have no MLE and are left out of the p-values.")
    p_values = (1 + (simulated >= observed * (1 - 1e-9)).sum(axis=0)) / (1 + len(simulated))
    given = not spec.free and data.scheme.kind == "complete"
    textbook = _textbook(observed, data.n_units, bins) if given else np.nan
    table = pd.DataFrame(
        {"statistic": observed, "p_value": p_values, "textbook_p_value": textbook}, index=TESTS
    )
    table.attrs.update(
        bins=len(edges) - 1, failed=failed, seed=seed, rounded_to=rounded and rounded[0].step
    )
    return table
