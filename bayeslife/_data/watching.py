"""The ages at which some unit or system was under watch, and those at which none was."""

from __future__ import annotations

import numpy as np

from bayeslife._arguments import Array

_NEGLIGIBLE = 0.005  # of the greatest age that is asked about


def unwatched_ages(
    starts: Array, ends: Array, low: float, high: float
) -> list[tuple[float, float]]:
    """Return the gaps before and between the records that reach into the ages from low to high."""
    held = ends > starts
    order = np.argsort(starts[held])
    starts, reached = starts[held][order], np.r_[0.0, np.maximum.accumulate(ends[held][order])[:-1]]
    gaps = (starts - reached > _NEGLIGIBLE * high) & (reached < max(high, 1e-300)) & (starts > low)
    return list(zip(reached[gaps].tolist(), starts[gaps].tolist(), strict=True))


def gaps_in_words(gaps: list[tuple[float, float]]) -> str:
    """Return the first few unwatched spans of age, as words for a sentence."""
    spans = [f"from age {a:g} to {b:g}" if a else f"before age {b:g}" for a, b in gaps[:3]]
    return " or ".join(spans)
