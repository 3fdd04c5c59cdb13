"""The same likelihood, quicker, where log lives are a location plus a spread times a known law.

Every row's standardised log time is then linear in the parameters: one product of matrices.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.life_terms import FAILURES, SURVIVORS
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._model.likelihood import Block
from bayeslife._model.regression.conditions import coefficient_key
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import NUMPY

_TERMS_AT_ONCE = 32_768


def applies(spec: Specification, blocks: Sequence[Block]) -> bool:
    """Return whether `LinearLikelihood` can stand in for these blocks."""
    predictor = spec.predictor
    if predictor and (spec.varying or len(predictor.rows.design) > len(predictor.slopes)):
        return False  # such as an offset, or steps
    plain = all(
        block.term in (FAILURES, SURVIVORS)
        and not (block.conditions and block.conditions.group is not None)
        for block in blocks
    )
    return bool(blocks) and plain and spec.family.theory.log_location_scale


class LinearLikelihood:
    """The log-likelihood of failures and survivors under a log-location-scale regression."""

    def __init__(self, family: Family, blocks: Sequence[Block]) -> None:
        self._family, self._origin = family, float(blocks[0].log_time[len(blocks[0]) // 2])
        self._parts: list[tuple[bool, Array, Array]] = []
        for block in blocks:
            rows = [block.log_time - self._origin, np.ones(len(block))]
            design = np.vstack(rows + ([block.conditions.design] if block.conditions else []))
            self._parts.append((block.term == FAILURES, design, np.array(block.weight)))
        self._slopes = range(len(design) - 2)
        failed = [block for block in blocks if block.term == FAILURES]
        self._failures = sum(block.weight.sum() for block in failed)
        self._log_times = sum(block.weight @ block.log_time for block in failed)

    def __call__(self, theta: Theta, points: int) -> Array:
        """Return the log-likelihood as (points, 1)."""
        family, log_spread = self._family, self._family.search.standard_spread(NUMPY, theta)[1]
        factors = np.ones((points, 2 + len(self._slopes)))
        factors[:, 1:2] = self._origin - family.log_scale(theta)
        for index in self._slopes:
            factors[:, index + 2 : index + 3] = -theta[coefficient_key(index)]
        factors *= np.exp(-log_spread)
        total = np.zeros(points)
        for timed, design, weight in self._parts:
            size = max(1, _TERMS_AT_ONCE // weight.size)
            room = np.empty((min(size, points), weight.size))
            for first in range(0, points, size):
                lot = factors[first : first + size]
                z = np.matmul(lot, design, out=room[: len(lot)])
                total[first : first + size] += family.theory.standard_total(z, weight, timed)
        return np.asarray(total[:, None] - (self._failures * log_spread + self._log_times))
