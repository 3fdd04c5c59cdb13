"""Leave-one-out cross-validation by Pareto-smoothed importance sampling or on a grid."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from bayeslife._answers.conditional import flat_draws
from bayeslife._answers.posterior import Posterior
from bayeslife._arguments import Array
from bayeslife._engines.conjugate import ConjugatePosterior
from bayeslife._engines.quadrature import GridPosterior
from bayeslife._model import likelihood
from bayeslife._numerics.ops import log_sum_exp, quiet
from bayeslife._progress import working

_MOST_ROWS = 1500
_ROWS_AT_ONCE = 250
_MOST_DRAWS = 20_000
_RIM = 1e-7  # of the posterior
_MOST_IN_RIM = 0.05  # of one with a unit left out; little then lies beyond the grid

_Blocks = list[tuple[likelihood.Block, Array]]


@dataclass(frozen=True)
class Loo:
    """Expected log predictive density, leaving out one unit at a time.

    Attributes
    ----------
    elpd, se : float
        Its sum over units, higher being better, and that sum's standard error.
    p_loo : float
        The effective number of parameters.
    unreliable : int
        Units whose Pareto k is above 0.7.
    pointwise, pareto_k : ndarray
        For one unit of each row of the data.
    """

    elpd: float
    se: float
    p_loo: float
    unreliable: int
    pointwise: Array = field(repr=False)
    pareto_k: Array = field(repr=False)


def error_of_sum(values: Array, count: Array) -> float:
    """Return the standard error of a sum over units, each row counting for so many."""
    return float(np.sqrt(count @ (values - np.average(values, weights=count)) ** 2))


def _stand_ins(posterior: Posterior, at_mode: Array) -> Array:
    """Return, for each row, the row whose correction it takes: itself, unless rows are very many.

    Then the least likely and the oldest rows keep their own, and the rest share by neighbours.
    """
    data = posterior.spec.data
    rows = np.arange(len(data))
    if len(data) <= _MOST_ROWS:
        return rows
    order = np.lexsort([at_mode, data.lower == data.upper, data.running])
    width = -(-len(data) // (_MOST_ROWS - 500))
    stand_in = np.empty_like(rows)
    stand_in[order] = order[np.minimum(rows // width * width + width // 2, rows[-1])]
    failed_early = np.where(data.failed, data.upper, np.inf)
    for key in (at_mode, -data.lower, failed_early):
        own = np.argpartition(key, 160)[:160]
        stand_in[np.isin(stand_in, own)] = order[len(data) // 2]
        stand_in[own] = own
    return stand_in


def _parts(rows: Array) -> list[Array]:
    """Return the places of some rows, in lots that keep memory flat."""
    return np.split(np.arange(rows.size), np.arange(_ROWS_AT_ONCE, rows.size, _ROWS_AT_ONCE))


def _smoothed(posterior: Posterior, blocks: _Blocks, scored: _Blocks, rows: Array) -> Array:
    """Return each row's elpd, Pareto k and p_loo by PSIS (Vehtari, Gelman and Gabry, 2017)."""
    from arviz_stats.base import array_stats

    family, theta = posterior.spec.family, flat_draws(posterior, _MOST_DRAWS)
    found = np.zeros((3, rows.size))
    for part in _parts(rows):
        values = likelihood.pointwise(blocks, family, theta, rows[part]).T
        found[0, part] = values.mean(axis=1)
        # ArviZ refuses a row whose likelihood does not vary, such as a survivor at age 0.
        varies = np.quantile(values, 0.01, axis=1) - values.min(axis=1) > 1e-12
        if not varies.any():
            continue
        found[:, part[varies]] = array_stats.loo(values[varies, None, :], r_eff=1.0)
        if scored is not blocks:
            log_weight = array_stats.psislw(values[varies])[0]
            own = likelihood.pointwise(scored, family, theta, rows[part[varies]]).T
            found[0, part[varies]] = elpd = log_sum_exp(own + log_weight, axis=1)
            found[2, part[varies]] = log_sum_exp(own, axis=1) - np.log(own.shape[1]) - elpd
    return found


def _integrated(posterior: Posterior, blocks: _Blocks, rows: Array) -> Array | None:
    """Return scores by quadrature, or None if the grid misses the posterior without some unit."""
    if not isinstance(posterior, GridPosterior | ConjugatePosterior):
        return None
    nodes = posterior.nodes()
    order = np.argsort(nodes.log_weight)
    rim = order[np.cumsum(nodes.weight[order]) < _RIM]
    if not rim.size or order.size > _MOST_DRAWS:
        return None
    found = np.zeros((3, rows.size))
    for part in _parts(rows):
        values = likelihood.pointwise(blocks, posterior.spec.family, nodes.theta, rows[part]).T
        without = nodes.log_weight - values
        found[0, part] = elpd = -log_sum_exp(without, axis=1)
        found[2, part] = log_sum_exp(nodes.log_weight + values, axis=1) - elpd
        if not (np.exp(log_sum_exp(without[:, rim], axis=1) + elpd) < _MOST_IN_RIM).all():
            return None
    return found


def _of_pieces(values: Array) -> Loo:
    """Return the cross-validation of log-likelihoods that are given as (pieces, draws)."""
    from arviz_stats.base import array_stats

    found = np.array([values.mean(axis=1), *np.zeros((2, len(values)))])
    varies = np.quantile(values, 0.01, axis=1) - values.min(axis=1) > 1e-12
    found[:, varies] = array_stats.loo(values[varies, None, :], r_eff=1.0)
    (elpd, k, free), each = found, np.ones(len(values))
    return Loo(
        float(elpd.sum()),
        error_of_sum(elpd, each),
        float(free.sum()),
        int((k > 0.7).sum()),
        elpd,
        k,
    )


@quiet
@working("Cross-validating")
def leave_one_out(posterior: Posterior, *, lives_alone: bool = False, on_grid: bool = False) -> Loo:
    """Return the leave-one-out scores. With `lives_alone`, causes are left out but not predicted.

    `on_grid` integrates where it can. That has no sampling noise, and gives no Pareto k.
    """
    spec, count = posterior.spec, posterior.spec.data.count
    spec.data._require_unweighted("Leave-one-out cross-validation")
    if (pieces := spec.data._pieces_of_likelihood(spec, flat_draws(posterior, 2000))) is not None:
        return _of_pieces(pieces.T)
    scored = blocks = list(likelihood.row_blocks(spec))
    if lives_alone and spec.family.structure.causes:
        scored = [(replace(block, component=None), rows) for block, rows in blocks]
    at_mode = likelihood.pointwise(scored, spec.family, posterior.centre, np.arange(count.size))
    rows, place = np.unique(_stand_ins(posterior, at_mode), return_inverse=True)
    found = _integrated(posterior, blocks, rows) if on_grid and scored is blocks else None
    if found is None:
        found = _smoothed(posterior, blocks, scored, rows)
    pointwise, pareto_k = at_mode + (found[0] - at_mode[rows])[place], found[1][place]
    return Loo(
        float(count @ pointwise),
        error_of_sum(pointwise, count),
        float(count @ found[2][place]),
        int(count[pareto_k > 0.7].sum()),
        pointwise,
        pareto_k,
    )
