"""A fleet in which each unit that fails is replaced by a new one, which may fail too."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import fft

from bayeslife._advice import option
from bayeslife._answers.conditional import some
from bayeslife._answers.nodes import Nodes
from bayeslife._arguments import Array
from bayeslife._decisions.fleet import Fleet, in_lots, log_present_ages
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Theta
from bayeslife._model.likelihood import Block, changes, condition_keys
from bayeslife._model.regression.conditions import lives_at
from bayeslife._numerics.counts import Counts
from bayeslife._numerics.ops import NUMPY, quiet

_NODES = 2000
_MOST_CONDITIONS = 48
_FINER = 8  # steps of a new unit's clock in each cell of a running unit's
_FEWEST_CELLS, _MOST_CELLS = 24, 512
_MOST_LIVES = 100  # medians in one horizon
_MOST_REPEATS = 500


def _new_units(failed: Array) -> Array:
    """Return distributions of 0, 1, 2... lives laid end to end, from F as (points, steps + 1)."""
    steps = failed.shape[1] - 1
    size = fft.next_fast_len(2 * steps, real=True)
    life = fft.rfft(np.diff(failed), size)
    sums = [np.ones(failed.shape), failed]
    while sums[-1][:, -1].mean() > 1e-8 and len(sums) < _MOST_REPEATS:
        middles = (sums[-1][:, 1:] + sums[-1][:, :-1]) / 2
        later = fft.irfft(life * fft.rfft(middles, size), size)[:, :steps]
        sums.append(np.pad(later.clip(0, 1), ((0, 0), (1, 0))))
    return np.stack(sums, axis=-1)


class RenewedFleet(Fleet):
    """A fleet whose failed units are replaced, with successive lives added by convolution."""

    most = math.inf

    def __init__(self, fleet: Fleet) -> None:
        if fleet.block.conditions is not None and fleet.block.conditions.steps:
            raise ArgumentError(
                f"{option('replaced', True)} needs a constant stress; give one with "
                f"{option('at', {'stress': None})}."
            )
        vars(self).update(vars(fleet))  # the same units, already checked

    @property
    def description(self) -> str:
        return f"{super().description}, and the new units that replace those that fail"

    def from_mode(self, cause: object) -> Fleet:
        raise ArgumentError(
            f"Failures by mode are those of the present units; leave out {option('replaced')}."
        )

    def nodes(self) -> Nodes:
        return self.conditional.posterior.nodes(_NODES).thinned(_NODES)

    def _alike(self, block: Block) -> Iterator[Block]:
        """Yield runs of rows at one condition, whose replacements are therefore alike."""
        for rows in np.split(
            np.arange(len(block)), np.flatnonzero(changes(condition_keys(block), len(block)))[1:]
        ):
            yield block[rows]

    def _cells(self, block: Block, horizon: float) -> int:
        """Return how many cells of time the horizon needs for these lives."""
        centre = self.local(self.conditional.posterior.centre)
        lives, own = lives_at(block[:1].conditions, self.conditional.family, centre)
        early, median, late = np.exp(lives.log_quantile(NUMPY, np.log([0.75, 0.5, 0.25]), own))
        if horizon > _MOST_LIVES * median:
            raise ArgumentError(
                f"The horizon is over {_MOST_LIVES} median lives, too many to follow one by one. "
                "Expect about one failure a unit in each mean life, or ask for a shorter one."
            )
        cells = 6 * horizon / np.fmin(median, late - early)
        return int(np.clip(np.nan_to_num(cells), _FEWEST_CELLS, _MOST_CELLS))

    def _failed_by(self, block: Block, theta: Theta, horizon: float, cells: int) -> Array:
        """Return each row's chance of failing by each step, as (points, rows, cells + 1)."""
        coming = np.exp(log_present_ages(block))[:, None] + np.linspace(0, horizon, cells + 1)
        ages = np.column_stack([np.exp(block.log_time), coming])
        lives, own = lives_at(block[:1].conditions, self.conditional.family, self.local(theta))
        left = lives.log_sf(NUMPY, np.log(ages.clip(1e-300)).ravel(), own).reshape(-1, *ages.shape)
        left = np.where(ages > 0, left, 0.0)
        failed = np.nan_to_num(-np.expm1(left - left[..., :1]), nan=1.0).clip(0, 1)
        failed[..., 1] *= coming[:, 0] > ages[:, 0]
        return np.asarray(failed[..., 1:] - failed[..., 1:2])

    def _reaching(self, block: Block, theta: Theta, horizon: float, cells: int) -> Array:
        """Return the chance of at least 1, 2, 3... failures in a unit's place, on the last axis."""
        new = replace(block[:1], log_time=np.array([-np.inf]), log_upper=None)
        sums = _new_units(self._failed_by(new, theta, horizon, cells * _FINER)[:, 0])
        middles = (sums[:, 1:] + sums[:, :-1]) / 2
        after = middles.reshape(len(sums), cells, _FINER, -1).mean(axis=2)[:, ::-1]
        found = np.diff(self._failed_by(block, theta, horizon, cells)) @ after
        found[:, np.isinf(log_present_ages(block))] = np.pad(
            sums[:, -1:, 1:], ((0, 0), (0, 0), (0, 1))
        )
        return np.asarray(found)

    def expected(self, block: Block, theta: Theta, horizon: float) -> Array:
        """Return each place's expected failures; for many rows, only a measure that ranks them."""
        if len(block) > _MOST_CONDITIONS:
            return self.hazards(block, theta, horizon)
        single = np.ndim(next(iter(theta.values()))) < 2
        points = some(theta, None) if single else theta
        columns = [
            np.vstack(
                [self._reaching(one, lot, horizon, cells).sum(-1) for lot in in_lots(points, 2000)]
            )
            for one in self._alike(block)
            for cells in [self._cells(one, horizon)]
        ]
        return np.asarray(np.hstack(columns)[0 if single else slice(None)])

    @quiet
    def counts(self, theta: Theta, horizon: float) -> Counts:
        blocks = [one for block in self.kinds(horizon) for one in self._alike(block)]
        if len(blocks) > 2 * _MOST_CONDITIONS:
            few = self.kinds(horizon, _MOST_CONDITIONS)
            blocks = [one for block in few for one in self._alike(block)]
        cells, parts = [self._cells(block, horizon) for block in blocks], []
        units = np.concatenate([block.weight for block in blocks])
        for lot in in_lots(theta, max(cells) * (_FINER + max(map(len, blocks)))):
            each = [self._reaching(b, lot, horizon, n) for b, n in zip(blocks, cells, strict=True)]
            most = max(one.shape[-1] for one in each) + 1
            reached = np.hstack(
                [np.pad(v, ((0, 0), (0, 0), (0, most - v.shape[-1]))) for v in each]
            )
            parts.append(Counts.of_repeats(-np.diff(reached, prepend=1.0), units))
        return Counts.joined(parts)


@quiet
def left_out(fleet: Fleet, horizon: float) -> tuple[float, float]:
    """Return failures expected without and with the replacements', at the posterior's centre."""
    centre = some(fleet.conditional.posterior.centre, None)
    first = float(fleet.counts(centre, horizon).cumulants[0, 0])
    try:
        return first, float(RenewedFleet(fleet).counts(centre, horizon).cumulants[0, 0])
    except ArgumentError:  # steps of stress, or a horizon of very many lives
        return first, math.inf if first > 0.9 * fleet.units else first
