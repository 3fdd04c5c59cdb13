"""How old a warranty chart's lots are now, where their records end at an earlier age."""

from __future__ import annotations

import numpy as np

from bayeslife._arguments import Array


def ages_by_shipment(recorded: Array, shipped_in: Array, pace: float | None = None) -> Array:
    """Return the lots' present ages, from their last recorded ages and their order of shipment.

    `pace` is how much older a lot is than one shipped a period later. The lots that have not
    reached the end of the records show it, if they form a staircase. With no pace, every lot is
    taken to be of its recorded age.
    """
    young = (recorded < recorded.max()) & (recorded > 0)
    steps = -np.diff(recorded[young]) / np.diff(shipped_in[young])
    if steps.size and steps[0] and np.allclose(steps, steps[0]):
        pace = float(steps[0])
    elif pace is None and young.sum() == 1 and recorded.max() - recorded[young][0] == 1:
        pace = 1.0 if young[-1] else -1.0 if young[0] else None
    if pace is None:
        return recorded
    now = (recorded + pace * shipped_in)[recorded > 0].max(initial=-np.inf)
    return np.asarray(np.maximum(np.round(now - pace * shipped_in, 6), recorded))
