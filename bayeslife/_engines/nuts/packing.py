"""A model's log density as one Numba function of one vector of data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.replace import graph_replace

from bayeslife._arguments import Array


def packed_function(model: Any, data: Mapping[str, Array]) -> Any:
    """Compile the log density and its gradient, as a function of (point, values, offsets).

    All the data come in one vector, which Numba compiles three times faster than one argument
    each.
    """
    values, offsets = pt.dvector("values"), pt.lvector("offsets")
    parts = {}
    for index, (name, array) in enumerate(data.items()):
        part = values[offsets[index] : offsets[index + 1]]
        if array.ndim == 2:
            part = part.reshape((len(array), part.shape[0] // len(array)))
        parts[model[name]] = part.astype(array.dtype.name)
    (point,) = model.value_vars
    log_density = rewrite_pregrad(graph_replace(model.logp(), parts, strict=False))
    outputs = [log_density, pt.grad(log_density, point)]
    return pytensor.function([point, values, offsets], outputs, mode="NUMBA").vm.jit_fn
