"""The chance that at least k of some independent members work."""

from __future__ import annotations

from collections import Counter
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._numerics.ops import quiet
from bayeslife._systems.parts import Chances


def _binomial(units: int, most: int, works: Array, failed: Array) -> list[Array]:
    """Return the chances that 0 to `most` of some like units work."""
    if units == 1:
        return [failed, works][: most + 1]
    count = np.arange(most + 1).reshape(-1, *[1] * works.ndim)
    ways = special.gammaln(units + 1) - special.gammaln(count + 1)
    ways -= special.gammaln(units - count + 1)
    log_works, log_failed = (np.log(np.maximum(v, 1e-300)) for v in (works, failed))
    return list(np.exp(ways + count * log_works + (units - count) * log_failed))


def _tails(k: int, units: int, works: Array, failed: Array) -> Chances:
    """Return the chances that at least k of some like units work, and that fewer do."""
    if k > units:
        return np.zeros_like(works), np.ones_like(works)
    if units == 1:
        return works, failed
    if k == 1:
        log_none = units * np.where(works < 0.5, np.log1p(-works), np.log(failed))
        return -np.expm1(log_none), np.exp(log_none)
    # The smaller tail keeps its digits, and gives the other.
    short = works * units < k
    tail = special.betainc(
        np.where(short, k, units - k + 1),
        np.where(short, units - k + 1, k),
        np.where(short, works, failed),
    )
    return np.where(short, tail, 1 - tail), np.where(short, 1 - tail, tail)


@quiet
def at_least_k(k: int, members: list[Chances]) -> Chances:
    """Return the chances that k members work, and that they do not. Like ones count at once."""
    units, distinct = Counter(map(id, members)), {id(one): one for one in members}
    groups: list[Any] = [(units[key], *np.broadcast_arrays(*one)) for key, one in distinct.items()]
    if flipped := (fatal := len(members) - k + 1) < k:  # the shorter side is quicker to count
        k, groups = fatal, [(count, failed, works) for count, works, failed in groups]
    found = _tails(k, *groups[0]) if len(groups) == 1 else _over_groups(k, groups)
    return found[::-1] if flipped else found


def _over_groups(k: int, groups: list[tuple[int, Array, Array]]) -> Chances:
    """Convolve the numbers that work in each group of like units, up to k."""
    exactly: list[Array] = [np.ones(1)]
    enough = np.zeros(1)
    for units, works, failed in groups[:-1]:
        own = _binomial(units, min(units, k - 1), works, failed)
        enough = enough + _reaching(k, exactly, units, works, failed, own)[0]
        exactly = [
            reduce(
                np.add, (exactly[i - j] * v for j, v in enumerate(own) if 0 <= i - j < len(exactly))
            )
            for i in range(min(len(exactly) + len(own) - 1, k))
        ]
    units, works, failed = groups[-1]
    own = _binomial(units, min(units, k - 1), works, failed)
    reached, short = _reaching(k, exactly, units, works, failed, own)
    return np.minimum(enough + reached, 1.0), np.minimum(short, 1.0)


def _reaching(
    k: int, exactly: list[Array], units: int, works: Array, failed: Array, own: list[Array]
) -> Chances:
    """Return the chances that one more group brings a count to k, and that it falls short."""
    at_least, fewer = _tails(k, units, works, failed)[0], list(accumulate(own))
    reached = short = np.zeros(1)
    for count, chance in enumerate(exactly):
        needed = k - count
        reached = reached + chance * at_least
        short = short + chance * fewer[min(needed, len(own)) - 1]
        at_least = at_least + (own[needed - 1] if needed <= len(own) else 0)
    return reached, short
