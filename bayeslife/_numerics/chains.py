"""ArviZ's diagnostics of Markov chains, safe to call from threads."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from bayeslife._arguments import Array


@cache
def chain_statistics() -> Any:
    """Return ArviZ's chain diagnostics, with an autocovariance that is safe in threads.

    ArviZ's own silences warnings while it runs, and leaves them silenced if two threads overlap.
    """
    from arviz_stats.base import array_stats
    from scipy import fft

    def autocov(self: Any, ary: Array, axis: int = -1) -> Array:
        centred = np.moveaxis(ary - ary.mean(axis, keepdims=True), axis, -1)
        size = centred.shape[-1]
        padded = fft.next_fast_len(2 * size)
        sums = fft.irfft(np.abs(fft.rfft(centred, padded)) ** 2, padded)
        return np.asarray(np.moveaxis(sums[..., :size] / size, -1, axis))

    return type("ChainStatistics", (type(array_stats),), {"autocov": autocov})()
