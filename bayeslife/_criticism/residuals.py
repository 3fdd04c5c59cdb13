"""Each row's residual: the failures that it had, less the hazard that it was exposed to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.posterior import Posterior
from bayeslife._arguments import Array, Tensor
from bayeslife._data.describing import last_seen, with_covariates
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._model.likelihood import merge_ties, row_blocks, terms
from bayeslife._model.reduction import reduce_block
from bayeslife._model.regression.conditions import lives_at, moved
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import NUMPY, Ops, quiet

if TYPE_CHECKING:
    import pandas as pd

_MOST_LEVELS = 12
_NUDGES = np.array([[1e-4], [-1e-4]])


@dataclass(frozen=True)
class _Nudged(Distribution):
    """Lives with a slightly higher and a slightly lower hazard, on the first axis."""

    lives: Distribution

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return np.exp(_NUDGES) * self.lives.log_sf(xp, log_time, theta)

    def log_intensity(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return _NUDGES + np.zeros(np.shape(log_time))  # the rest cancels between the two

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return _NUDGES + self.log_sf(xp, log_time, theta)


@quiet
def exposures(spec: Specification, theta: Theta, held: Array | None = None) -> Array:
    """Return the cumulative hazard that one unit of each row met; its mean, if that is censored.

    A row's failure less this is the slope of its log-likelihood in a log hazard ratio, which holds
    under any censoring and truncation.
    """
    found = spec.data.failed.astype(float)
    for block, rows in row_blocks(spec, held):
        lives, own = lives_at(block.conditions, spec.family, theta)
        up, down = block.term.log_factor(
            _Nudged(lives), NUMPY, block.log_time, block.log_upper, own
        )
        found[rows] -= (up - down) / np.ptp(_NUDGES)
    return np.asarray(np.nan_to_num(found, nan=1.0).clip(0, 1e6))


@quiet
def residual_table(posterior: Posterior) -> pd.DataFrame:
    """Return the table of `Fit.residuals`."""
    import pandas as pd

    spec, theta, data = posterior.spec, posterior.centre, posterior.spec.data
    met, (lives, own) = exposures(spec, theta, np.ones(len(data), bool)), spec.lives(theta)
    martingale = data.failed - met
    deviance = -2 * (martingale + special.xlogy(data.failed, met))
    median = np.exp(lives.log_quantile(NUMPY, np.full(len(data), np.log(0.5)), own))
    table = pd.DataFrame(
        {
            "residual": met,
            "censored": data.running,
            "martingale": martingale,
            "deviance": np.sign(martingale) * np.sqrt(deviance.clip(0)),
            "age": last_seen(data),
            "count": data.count,
            "median_life": median,
        }
    )
    if data._covariates is not None:
        table = with_covariates(table, data._covariates)
    if data.subject is not None:
        return table.set_axis(pd.Index(data.subject, name="subject"))
    return table if data._labels is None else table.set_axis(data._labels)


@quiet
def own_medians(fitted: Conditional, stress: str, level: float) -> Array:
    """Return rows of (stress, median life, lower, upper), from each level's own likelihood.

    The other parameters stay as fitted. Levels without a failure, or more than a dozen, give none.
    """
    spec, theta, predictor = fitted.spec, fitted.posterior.centre, fitted.spec.predictor
    assert predictor is not None
    values, target = predictor.numeric[stress], predictor.targets[0]
    levels = np.unique(values[spec.data.failed & (spec.data.count > 0)])
    shifts, found = target.size * np.sinh(np.linspace(-2.5, 2.5, 801))[:, None], []
    for value in levels if levels.size <= _MOST_LEVELS and target.main else ():
        shifted = moved(NUMPY, spec.family, theta, target, shifts)
        blocks = [
            reduce_block(merge_ties(b), 16)
            for b, _ in row_blocks(spec, (values == value) & (spec.data.count > 0))
        ]
        total = np.nan_to_num(
            np.sum([*terms(NUMPY, blocks, spec.family, shifted).values()], axis=0)[:, 0],
            nan=-np.inf,
        )
        lives, own = spec.lives(shifted, [int(np.argmax(values == value))])
        medians = np.exp(lives.log_quantile(NUMPY, np.log(0.5), own))[:, 0]
        inside = medians[2 * (total.max() - total) <= special.chdtri(1, 1 - level)]
        found.append([value, medians[total.argmax()], inside.min(), inside.max()])
    return np.array([row for row in found if np.isfinite(row).all()])
