"""The numbers that a compiled model is fed, apart from PyMC so that it need not be loaded."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayeslife._arguments import Array
from bayeslife._model.likelihood import Block
from bayeslife._model.log_density import LogDensity

WHITENED = "whitened"


def block_label(block: Block) -> str:
    name = block.term.name
    return name if block.component is None else f"{name}_{block.component + 1}"


def _columns(block: Block) -> dict[str, Array]:
    conditions = block.conditions
    columns = {
        "log_time": block.log_time,
        "log_upper": block.log_upper,
        "weight": block.weight,
        "columns": block.columns,
        "design": conditions.design if conditions and len(conditions.design) else None,
        "group": conditions.group.astype(np.int32)
        if conditions and conditions.group is not None
        else None,
    }
    return {
        f"{block_label(block)}_{name}": np.ascontiguousarray(v)
        for name, v in columns.items()
        if v is not None
    }


def scalar_names(target: LogDensity) -> list[str]:
    """Return the numbers that go together in "constants"."""
    return sorted(name for name, value in target.numbers.items() if not np.ndim(value))


def model_data(target: LogDensity, blocks: Sequence[Block]) -> dict[str, Array]:
    """Return every number of a model, by the name of its `pm.Data`."""
    data = {
        "constants": np.array([target.numbers[name] for name in scalar_names(target)]),
        **{name: value for name, value in target.numbers.items() if np.ndim(value)},
        "whitening_mode": np.ascontiguousarray(target.mode),
        # A pooled model has many axes, and its factor is diagonal.
        "whitening_factor": np.diag(target.factor)
        if target.spec.n_groups
        else np.ascontiguousarray(target.factor),
    }
    for block in blocks:
        data |= _columns(block)
    return data
