"""Series of different lengths, one for each unit, as one padded array."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayeslife._arguments import Array, Tensor


def unstacked(columns: Tensor, theta: Mapping[str, Tensor], parts: int) -> list[Tensor]:
    """Return equal parts of some columns, as (steps, ..., units) against the parameters."""
    axes = max(getattr(value, "ndim", 0) for value in theta.values()) - 1
    if isinstance(columns, np.ndarray) and len(columns) > parts * columns.shape[1]:
        columns = np.asfortranarray(columns)  # NumPy is quick only along a long inner axis
    # Slices, since older versions of PyTensor mishandle an index into a reshaped tensor.
    steps = columns.shape[0] // parts
    each = [columns[part * steps : (part + 1) * steps] for part in range(parts)]
    return [part[(slice(None), *[None] * axes)] for part in each] if axes > 0 else each


def places(owner: Array) -> Array:
    """Return each row's step within its own unit, for rows sorted by unit."""
    return np.arange(owner.size) - np.searchsorted(owner, owner)


def padded(owner: Array, units: int, *columns: tuple[Array, float]) -> Array:
    """Return each column, with its filler, as (steps, units); all are stacked."""
    place = places(owner)
    found = np.empty((len(columns), place.max(initial=0) + 1, units))
    for part, (values, filler) in zip(found, columns, strict=True):
        part[:] = filler
        part[place, owner] = values
    return found.reshape(-1, units)
