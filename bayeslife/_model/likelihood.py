"""The one likelihood, for the sampler, quadrature, the MLE and LOO."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeslife._arguments import Array, Tensor
from bayeslife._data.life_terms import FAILURES, LATE_ENTRY, SURVIVORS, UNKNOWN
from bayeslife._data.observations import Term
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._model.regression.conditions import Conditions, lives_at
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import NUMPY, Ops, quiet

# Past this, a term of truncation cancels against the others and leaves only rounding noise.
_LARGEST_TRUNCATION = 1e12
_SAMPLE = 1000


@dataclass(frozen=True)
class Block:
    """The rows of a table that share one term of the likelihood."""

    term: Term
    component: int | None
    """The mode or the component that these failures are known to be of."""
    log_time: Tensor
    log_upper: Tensor | None
    weight: Tensor
    conditions: Conditions | None = None
    columns: Tensor | None = None

    def __len__(self) -> int:
        return int(self.log_time.shape[-1])

    def __getitem__(self, rows: Any) -> Block:
        return replace(
            self,
            log_time=self.log_time[rows],
            log_upper=None if self.log_upper is None else self.log_upper[rows],
            weight=self.weight[rows],
            conditions=None if self.conditions is None else self.conditions[rows],
            columns=None if self.columns is None else self.columns[:, rows],
        )

    def cost(self, family: Family) -> int:
        """Return the work of evaluating these rows, counted in plain densities."""
        if self.columns is not None:
            return len(self) * max(len(self.columns) // 4, 1)
        spans = self.component is not None and self.term != FAILURES
        return len(self) * (
            family.structure.from_cause(self.component or 0).span_cost if spans else 1
        )

    def each(self, xp: Ops, family: Family, theta: Theta) -> Tensor:
        """Return the log-likelihood of one unit of each row."""
        lives, theta = lives_at(self.conditions, family, theta, self.component, xp)
        more = self.log_upper if self.columns is None else self.columns
        return self.term.log_factor(lives, xp, self.log_time, more, theta)


def terms(xp: Ops, blocks: Sequence[Block], family: Family, theta: Theta) -> dict[str, Tensor]:
    """Return the log-likelihood, term by term."""
    totals: dict[Term, Tensor] = {}
    for block in blocks:
        total = xp.weighted_sum(block.each(xp, family, theta), block.weight)
        totals[block.term] = totals[block.term] + total if block.term in totals else total
    return {
        term.name: xp.where(total < _LARGEST_TRUNCATION, total, -np.inf) if term.divides else total
        for term, total in totals.items()
    }


def expected_failures(xp: Ops, blocks: Sequence[Block], family: Family, theta: Theta) -> Tensor:
    """Return the units' summed cumulative hazard, each up to its last known age."""
    total: Tensor = 0.0
    for block in blocks:
        last = block.log_time if block.log_upper is None else block.log_upper
        term = LATE_ENTRY if block.term == LATE_ENTRY else SURVIVORS
        exposed = replace(block, term=term, component=None, log_time=last, log_upper=None)
        total = total - xp.weighted_sum(exposed.each(xp, family, theta), block.weight)
    return total


def components(spec: Specification) -> Array | None:
    """Return the number of each row's mode or component, if the causes are modelled."""
    if not spec.family.structure.causes or spec.data.cause is None:
        return None
    number = {label: index for index, label in enumerate(spec.family.structure.causes)}
    return np.array([number.get(label, UNKNOWN) for label in spec.data.cause.tolist()])


def row_blocks(spec: Specification, held: Array | None = None) -> Iterator[tuple[Block, Array]]:
    """Yield the blocks of a table, or of the rows in a mask, each with the rows that it holds."""
    data = spec.data
    held = data.count > 0 if held is None else held
    for term, mask, times, ends, component in spec.family.structure.rows_of(data, components(spec)):
        rows = np.flatnonzero(mask & held)
        if rows.size:
            log_upper = None if ends is None else np.log(ends[rows])
            conditions = spec.predictor.rows[rows] if spec.predictor else None
            log_time = times[rows]
            singles = not data.count.strides[0]  # one stored count stands for every row
            weight = (
                np.broadcast_to(float(data.count[0]), rows.size)
                if singles
                else data.count[rows].astype(float)
            )
            if data.weight is not None:
                weight = weight * data.weight[rows] / data._typical_weight
            own = None if term.columns is None else term.columns(data, spec.family, rows)
            np.log(log_time, out=log_time)
            yield Block(term, component, log_time, log_upper, weight, conditions, own), rows


def merge_ties(block: Block) -> Block:
    """Return the block with equal rows merged, sorted by condition and then by time."""
    keys = [block.log_time] if block.log_upper is None else [block.log_upper, block.log_time]
    keys += condition_keys(block)
    if len(keys) == 1 and block.weight.min() == block.weight.max():
        block = replace(block, log_time=np.sort(block.log_time))  # far quicker than an argsort
        keys = [block.log_time]
    else:
        order = np.lexsort(keys) if len(keys) > 1 else np.argsort(keys[0])
        block, keys = block[order], [key[order] for key in keys]
    new = changes(keys, len(block))
    if new.all():
        return block
    starts = np.flatnonzero(new)
    return replace(block[starts], weight=np.add.reduceat(block.weight, starts))


def condition_keys(block: Block) -> list[Array]:
    """Return the arrays that together tell one row's condition from another's."""
    if block.conditions is None:
        return []
    group = block.conditions.group
    return [*block.conditions.design, *([] if group is None else [group])]


def changes(keys: Sequence[Array], rows: int) -> Array:
    """Return a mask of the rows whose keys differ from those of the row before."""
    new = np.zeros(rows, bool)
    new[0] = True
    for key in keys:
        new[1:] |= key[1:] != key[:-1]
    return new


def _is_scattered(block: Block) -> bool:
    """Return whether the rows have columns or conditions of their own, so that none merge."""
    if block.columns is not None:
        return True
    if block.conditions is None or len(block) < 4 * _SAMPLE:
        return False
    head = block.conditions.design[:, :_SAMPLE]
    return any(np.unique(term).size == _SAMPLE for term in head)


def full_blocks(spec: Specification) -> list[Block]:
    """Return the blocks of the whole likelihood, with ties merged."""
    return [block if _is_scattered(block) else merge_ties(block) for block, _ in row_blocks(spec)]


@quiet
def pointwise(
    blocks: Sequence[tuple[Block, Array]], family: Family, theta: Theta, rows: Array
) -> Array:
    """Return the log-likelihood of one unit of each of the table's `rows`, on the last axis."""
    leading = np.broadcast_shapes(*(np.shape(value)[:-1] for value in theta.values()))
    result = np.zeros((*leading, rows.size))
    for block, held in blocks:
        place = np.minimum(np.searchsorted(held, rows), held.size - 1)
        found = held[place] == rows
        if found.any():
            result[..., found] += block[place[found]].each(NUMPY, family, theta)
    return result
