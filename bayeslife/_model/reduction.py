"""A few hundred weighted rows that stand in for a great many."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayeslife._arguments import Array
from bayeslife._model.likelihood import Block, changes, condition_keys
from bayeslife._numerics.gauss_rules import reduce_line, reduce_plane

_MOST_CONDITIONS = 200


def _reduce_run(run: Block, panels: int) -> tuple[Array, Array, Array]:
    """Return the rows to copy, log times and weights that stand in for rows of one condition."""
    if len(run) <= 16 * panels:
        return np.arange(len(run)), run.log_time, run.weight
    if run.log_upper is None:
        nodes, weights = reduce_line(run.log_time, run.weight, panels)
        return np.zeros(nodes.size, int), nodes, weights
    # An interval's term is smooth in its start and the log of its width.
    picks, weights = reduce_plane(
        run.log_time, np.log(run.log_upper - run.log_time), run.weight, panels
    )
    return picks, run.log_time[picks], weights


def reduce_block(block: Block, panels: int) -> Block:
    """Return a block reduced to a Gauss rule on panels of log time, for each condition apart."""
    if block.columns is not None:
        return block
    keys = condition_keys(block)
    starts = np.flatnonzero(changes(keys, len(block))) if keys else np.zeros(1, int)
    if starts.size > _MOST_CONDITIONS:
        return block
    parts = []
    for start, stop in zip(starts, [*starts[1:], len(block)], strict=True):
        picks, times, weights = _reduce_run(block[start:stop], panels)
        parts.append((start + picks, times, weights))
    rows, log_time, weight = map(np.concatenate, zip(*parts, strict=True))
    return replace(block[rows], log_time=log_time, weight=weight)


def thin(blocks: Sequence[Block], most: int) -> list[Block]:
    """Return evenly spaced rows that carry the whole weight: rough, but with the same far tails."""
    thinned = []
    for block in blocks:
        if len(block) > most:
            picks = np.unique(
                np.r_[np.linspace(0, len(block) - 1, most).astype(int), block.log_time.argmax()]
            )
            block = replace(block[picks], weight=np.add.reduceat(block.weight, picks))
        thinned.append(block)
    return thinned
