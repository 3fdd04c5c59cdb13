"""A lot of a warranty chart whose returns are out of line with the others'."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayeslife._advice import option
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import rounded
from bayeslife._arguments import Array
from bayeslife._data.describing import last_seen
from bayeslife._data.returns import LOT

_LEVEL = 0.01  # over all the lots
_LEAST_RATIO = 1.25
_MOST_NAMED = 3


def _oddest(returned: Array, at_risk: Array) -> tuple[int, float] | None:
    """Return the lot furthest out of line by a log-rank test, and its returns at others' rates."""
    others = at_risk.sum(axis=0) - at_risk
    compared = (others > 0) & (at_risk > 0)
    rest = (returned.sum(axis=0) - returned) * compared
    own, both = (returned * compared).sum(axis=1), (returned.sum(axis=0) * compared)
    due = (both * at_risk / np.maximum(at_risk.sum(axis=0), 1)).sum(axis=1)
    total, alone = both.sum(axis=1), (rest * at_risk / np.maximum(others, 1)).sum(axis=1)
    share = due / np.maximum(total, 1)
    above = np.where(own > 0, special.betainc(own, total - own + 1, share), 1.0)
    below = np.where(own < total, special.betaincc(own + 1, total - own, share), 1.0)
    odd = 2 * len(returned) * np.minimum(above, below) < _LEVEL
    odd &= (own > _LEAST_RATIO * alone) | (_LEAST_RATIO * own < alone)
    lot = int(np.where(odd, (own - due) ** 2 / (due * (1 - share)), -1.0).argmax())
    return (lot, float(alone[lot] + returned[lot].sum() - own[lot])) if odd.any() else None


def odd_lot(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that some lots of a warranty chart return at other rates than the rest."""
    data, predictor = fitted.spec.data, fitted.spec.predictor
    charted = data._account and data._account.timing and data._covariates is not None
    if not charted or (predictor and LOT in predictor.variables):
        return
    assert data._covariates is not None
    lot, labels = data._covariates[LOT].factorize(use_na_sentinel=False)
    ages, age = np.unique(last_seen(data), return_inverse=True)
    returned, leaving = np.zeros((2, len(labels), ages.size))
    np.add.at(returned, (lot, age), data.count * data.failed)
    np.add.at(leaving, (lot, age), data.count)
    at_risk = np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1]
    named: list[str] = []
    while len(named) < _MOST_NAMED and (found := _oddest(returned, at_risk)):
        named.append(
            f"{labels[found[0]]} has {returned[found[0]].sum():,.0f} where the others' rates "
            f"would give {rounded(found[1])}"
        )
        returned[found[0]] = at_risk[found[0]] = 0
    if named:
        text = (
            f"Returns differ by lot: lot {'; lot '.join(named)}. One life for all lots misplaces "
            f"them, and gives intervals that are too narrow. Fit with {option('group', LOT)}, "
            "which gives each lot its own."
        )
        yield Caution("odd_lot", text, {"group": LOT})
