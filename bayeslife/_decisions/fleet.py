"""Running units, and their chances of failing within a horizon."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional, some
from bayeslife._answers.nodes import Nodes
from bayeslife._arguments import Array
from bayeslife._data import editing
from bayeslife._data.describing import longest_time, plural, with_covariates
from bayeslife._data.life_data import LifeData
from bayeslife._data.life_terms import SURVIVORS
from bayeslife._errors import DataError
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._model.likelihood import Block, merge_ties
from bayeslife._model.reduction import reduce_block
from bayeslife._model.regression.conditions import Conditions, lives_at
from bayeslife._numerics.counts import Counts, PoissonCounts
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._progress import checkpoint
from bayeslife._reading.account import UNKNOWN_AGES

if TYPE_CHECKING:
    import pandas as pd

_MOSTLY = 0.9
_NODES = 8000
_GIVE_A_FLEET = f"Give the real fleet, with {option('ages')} and {option('counts')}."
_MOST_KINDS = 1000
_VALUES_AT_ONCE = 200_000


def log_present_ages(block: Block) -> Array:
    """Return a fleet's log ages by now: `log_upper` if it has that, or else the ages last seen."""
    return np.asarray(block.log_time if block.log_upper is None else block.log_upper)


@quiet
def _log_survival(block: Block, family: Family, theta: Theta, horizon: Array | float) -> Array:
    """Return the log chance that a unit of each row does not fail within the horizon from now."""
    if block.log_upper is not None:  # it may have failed since it was last seen
        seen, unseen = (
            replace(block, log_upper=None),
            np.exp(block.log_upper) - np.exp(block.log_time),
        )
        reached = _log_survival(replace(seen, component=None), family, theta, unseen)
        further = _log_survival(replace(seen, log_time=block.log_upper), family, theta, horizon)
        return np.where(reached == 0, further, np.log1p(np.exp(reached) * np.expm1(further)))
    lives, own = lives_at(block.conditions, family, theta)
    new, end = np.isinf(block.log_time), np.logaddexp(block.log_time, np.log(horizon))
    before = np.where(new, 0.0, lives.log_sf(NUMPY, np.where(new, 0.0, block.log_time), own))
    if block.component is None:
        further = lives.log_sf(NUMPY, np.maximum(end, -700), own) - before
    else:  # from this cause, with the others at work
        one, start = (
            family.structure.from_cause(block.component),
            np.where(new, -1e100, block.log_time),
        )
        further = NUMPY.log1mexp(np.minimum(one.rough_log_between(start, end, own) - before, 0))
    return np.where(np.equal(horizon, 0), 0.0, np.nan_to_num(further, nan=-1e300).clip(None, 0))


def in_lots(theta: Theta, cost: int) -> Iterator[Theta]:
    """Yield `theta` in lots that stay in the processor's cache, at `cost` values a point."""
    size = max(1, _VALUES_AT_ONCE // cost)
    for start in range(0, len(next(iter(theta.values()))), size):
        checkpoint()
        yield some(theta, slice(start, start + size))


def _conditions(conditional: Conditional, fleet: LifeData) -> Conditions | None:
    """Return each unit's own conditions, or None if all are at those set by `at()`."""
    predictor, asked, frame = (
        conditional.spec.predictor,
        conditional.questions.condition,
        fleet._covariates,
    )
    if predictor is None:
        return None
    if asked is None:
        if predictor.schedule and fleet is conditional.spec.data:
            return predictor.rows
        if frame is None:
            conditional.questions.require_condition()
        assert frame is not None
        if predictor.schedule and not set(predictor.schedule.stresses) & set(frame):
            return predictor.on_schedule(frame)
        return predictor.conditions(frame, more_groups=True)
    names = [] if frame is None else [name.casefold() for name in frame]
    if not (conditional.in_a_new_group and str(predictor.group).casefold() in names):
        return None
    from bayeslife._model.regression.formula import complete_column

    labels = complete_column(frame, str(predictor.group)).factorize()[0]
    return replace(asked[np.zeros(len(fleet), int)], group=len(predictor.levels) + labels)


def has_survivors(conditional: Conditional) -> bool:
    """True if some of the data's units are still running at the condition asked about."""
    data = conditional.spec.data
    return bool(data.count[data.running & conditional.own_rows].any())


class Fleet:
    """Running units, by default the data's own survivors at the condition that is asked about."""

    events, members = "failures", "survivor"

    @quiet
    def __init__(
        self, conditional: Conditional, fleet: Any = None, ages: Any = None, counts: Any = None
    ) -> None:
        spec = conditional.spec
        conditional.questions.require_one_row()
        if ages is not None and fleet is None:
            fleet = LifeData(
                ages if np.ndim(ages) else [ages], False, count=counts, unit=spec.data.unit
            )
        elif (
            ages is not None
            or counts is not None
            or not (fleet is None or isinstance(fleet, LifeData))
        ):
            raise DataError(
                f"Give the fleet as {option('ages')} with any {option('counts')}, or as "
                f"{option('fleet')}, a table of lives whose survivors are the fleet."
            )
        self.conditional, self.data = conditional, spec.data if fleet is None else fleet
        editing.require_same_unit(spec.data, self.data)
        running = self.data._in_service & (self.data.count > 0)
        self.rows = np.flatnonzero(running & conditional.own_rows if fleet is None else running)
        if not self.rows.size:
            where = f" at {conditional.label}" if conditional.label and fleet is None else ""
            raise DataError(
                f"There are no {self.members}s{where} to forecast for; give a fleet with "
                f"{option('ages')} and {option('counts')}."
            )
        if fleet is None:
            spec.data._require_unweighted("A forecast for the survivors on record", _GIVE_A_FLEET)
        conditions = _conditions(conditional, self.data)
        self._own_conditions = conditions is not None
        conditions = conditions and conditions[self.rows]
        self.block = Block(
            SURVIVORS,
            None,
            np.log(self.data.lower[self.rows]),
            None if self.data.present_age is None else np.log(self.data.present_age[self.rows]),
            self.data.count[self.rows].astype(float),
            conditions,
        )
        self.units = int(self.data.count[self.rows].sum())

    @property
    def most(self) -> float:
        """The greatest count there can be."""
        return self.units

    @property
    def description(self) -> str:
        """Which units are counted, and at what conditions, as a noun phrase."""
        asked, predictor = self.conditional, self.conditional.spec.predictor
        if self.data is not asked.spec.data:
            text = f"the {plural(self.units, 'unit')} given"
        elif asked.covariates:
            text = f"the {plural(self.units, self.members)}"
        else:
            text = f"{'all' if self.units > 1 else 'the'} {plural(self.units, self.members)}"
        if asked.label:
            text += f" {asked.where}" if asked.questions.modes is None else f", {asked.where}"
        elif predictor:
            text += f", each at its own {' and '.join(predictor.variables)}"
        if self.block.log_upper is not None:
            text += ", at their present ages, less those that have failed since their records ended"
        if self.block.component is not None:
            text += f", failing by mode {asked.family.structure.modes[self.block.component]}"
        return text

    def cautions(self, until_age: float = np.inf) -> list[Caution]:
        """Return the doubt of an old saved chart, if failures past its records' end are counted."""
        account = self.data._account
        doubts = [d for d in account.doubts if d.columns == UNKNOWN_AGES] if account else []
        beyond = until_age > self.data.lower[self.rows].max()
        return [Caution("reading", doubt.text) for doubt in doubts if beyond]

    @quiet
    def ages_at_stake(self, horizon: float) -> tuple[float, float]:
        """Return the ages that a forecast rests on, less those past the data if they add little."""
        ages, longest = (
            np.exp(log_present_ages(self.block)),
            longest_time(self.conditional.spec.data),
        )
        centre, weight = self.conditional.posterior.centre, self.block.weight
        whole = self.hazards(self.block, centre, horizon)
        within = self.hazards(self.block, centre, np.clip(longest - ages, 0, horizon))
        inside = weight @ np.expm1(-within) <= _MOSTLY * (weight @ np.expm1(-whole))
        last = float(ages.max()) + horizon
        return float(ages.min()), min(last, longest) if inside else last

    def own_count(self, horizon: float) -> Any:
        """Return the marginal of the count, for a fleet whose events are not independent."""
        return None

    def nodes(self) -> Nodes:
        return self.conditional.posterior.nodes(_NODES)

    def from_mode(self, cause: object) -> Fleet:
        """Return the same units, with only the failures from one of the competing modes counted."""
        fleet = copy(self)
        fleet.block = replace(self.block, component=self.conditional.questions.mode_index(cause))
        vars(fleet).pop("_few_kinds", None)
        return fleet

    def local(self, theta: Theta) -> Theta:
        """Return the parameters at the condition asked about, unless each unit has its own."""
        return theta if self._own_conditions else self.conditional.questions.local(theta)

    def hazards(self, block: Block, theta: Theta, horizon: Array | float) -> Array:
        """Return the cumulative hazard of one unit of each row over the horizon."""
        return -_log_survival(block, self.conditional.family, self.local(theta), horizon)

    def chances(self, block: Block, theta: Theta, horizon: Array | float) -> Array:
        """Return the chance that one unit of each row fails within the horizon."""
        return np.asarray(-np.expm1(-self.hazards(block, theta, horizon)))

    def expected(self, block: Block, theta: Theta, horizon: float) -> Array:
        """Return the events that one unit of each row accounts for."""
        return self.chances(block, theta, horizon)

    @cached_property
    def _few_kinds(self) -> list[Block]:
        """The fleet's rows with ties merged, and many ages reduced to a Gauss rule."""
        merged = merge_ties(self.block)
        unseen = log_present_ages(merged) > merged.log_time
        older, merged = merged[unseen], replace(merged[~unseen], log_upper=None)
        new = np.isinf(merged.log_time)
        parts = (merged[new], reduce_block(merged[~new], 8) if not new.all() else merged[:0], older)
        return [part for part in parts if len(part)]

    def kinds(self, horizon: float, most: int = _MOST_KINDS) -> list[Block]:
        """Return a few weighted rows that stand for the fleet."""
        return [
            self.stratified(block, horizon, most) if len(block) > most else block
            for block in self._few_kinds
        ]

    def stratified(self, block: Block, horizon: float, most: int) -> Block:
        """Return the middle row of each stratum of equal risk, with the stratum's weight."""
        chances = self.expected(block, self.conditional.posterior.centre, horizon)
        order = np.argsort(chances)
        block, chances = block[order], chances[order]
        risk = (
            np.cumsum(block.weight * chances) / (block.weight @ chances or 1.0)
            + np.cumsum(block.weight) / block.weight.sum()
        )
        starts = np.unique(np.searchsorted(risk, np.linspace(0, risk[-1], most, endpoint=False)))
        middles = (starts + np.r_[starts[1:], len(block)] - 1) // 2
        return replace(block[middles], weight=np.add.reduceat(block.weight, starts))

    def counts(self, theta: Theta, horizon: float) -> Counts | PoissonCounts:
        """Return the distribution of the fleet's failures within a horizon, at each point."""
        blocks = self.kinds(horizon)
        trials = np.concatenate([block.weight for block in blocks])
        lots = in_lots(theta, trials.size * (1 if self.block.component is None else 4))
        return Counts.joined(
            [
                Counts.of(
                    np.hstack([self.chances(block, lot, horizon) for block in blocks]), trials
                )
                for lot in lots
            ]
        )

    def at_risk(self, horizon: float, top: int) -> pd.DataFrame:
        """Return the rows likeliest to fail: short-listed at the centre, then ranked in full."""
        import pandas as pd

        short = np.argsort(
            -self.hazards(self.block, self.conditional.posterior.centre, horizon), kind="stable"
        )[: max(500, 2 * top)]
        nodes = self.conditional.posterior.nodes()
        parts = np.array_split(short, -(-short.size // 100))
        chance = np.concatenate(
            [nodes.weight @ self.chances(self.block[part], nodes.theta, horizon) for part in parts]
        )
        best = np.argsort(-chance, kind="stable")[:top]
        rows, data = self.rows[short[best]], self.data
        ages = data.lower if data.present_age is None else data.present_age
        table = pd.DataFrame(
            {"age": ages[rows], "count": data.count[rows], "probability": chance[best]},
            pd.Index(rows, name="row"),
        )
        each = nodes.weight @ self.expected(self.block[short[best]], nodes.theta, horizon)
        table[f"expected_{self.events}"] = table["count"] * each
        if data._covariates is not None:
            table = with_covariates(
                table, data._covariates.drop(columns=data._own_marks, errors="ignore")
            )
        return table if data._labels is None else table.set_axis(data._labels[rows])
