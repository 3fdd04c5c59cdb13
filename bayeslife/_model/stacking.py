"""The likelihoods of many data sets as one, in blocks of (sets, rows) arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.observations import Rows
from bayeslife._model.likelihood import Block
from bayeslife._model.regression.conditions import Conditions


def stacked_blocks(
    terms: Iterable[Rows],
    count: Array,
    conditions_of: Callable[[Array], Conditions | None] = lambda columns: None,
) -> list[Block]:
    """Return the blocks. A set with fewer rows of a term is filled out at weight 0."""
    blocks = []
    for term, mask, times, ends, component in terms:
        weight = mask * count
        if not (held := weight > 0).any():
            continue
        columns = np.argsort(~held, axis=1, kind="stable")[:, : held.sum(axis=1).max()]
        weight = np.take_along_axis(weight, columns, axis=1)
        own = np.where(weight > 0, columns, columns[:, :1])
        log_time, log_upper = (
            None if v is None else np.log(np.take_along_axis(v, own, axis=1)) for v in (times, ends)
        )
        assert log_time is not None
        if (idle := held.sum(axis=1) == 0).any():  # any time will do that keeps the term finite
            usable = (times > 0) & (times < np.inf)
            log_time[idle] = np.log(
                np.where(usable, times, 0).max(axis=1, keepdims=True).clip(1e-300)
            )[idle]
            log_upper = (
                None if log_upper is None else np.where(idle[:, None], log_time + 1, log_upper)
            )
        conditions = conditions_of(own)
        if conditions is None and log_upper is None and (log_time == log_time[:, :1]).all():
            log_time, weight = log_time[:, :1], weight.sum(axis=1, keepdims=True)
        blocks.append(Block(term, component, log_time, log_upper, weight, conditions))
    return blocks
