"""The units on test: when each will cross the limit, given its own readings, and how many will."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.nodes import Nodes
from bayeslife._answers.sampled import Points, Sampled
from bayeslife._arguments import Array
from bayeslife._data.describing import with_covariates
from bayeslife._decisions.fleet import Fleet, in_lots
from bayeslife._decisions.signed_values import OwnScatter
from bayeslife._degradation.specifying import model_of
from bayeslife._degradation.table import SUBJECT, VALUE, ReadingTable
from bayeslife._errors import ArgumentError, DataError, unknown_name
from bayeslife._families.distribution import Theta
from bayeslife._model.likelihood import Block, row_blocks
from bayeslife._model.regression.conditions import lives_at
from bayeslife._numerics.ops import NUMPY, quiet

if TYPE_CHECKING:
    import pandas as pd

_POINTS = 2**14
_FORECAST_NODES = 2000


def table_of(fitted: Conditional) -> ReadingTable:
    data = fitted.spec.data
    assert isinstance(data, ReadingTable)
    return data


def running(fitted: Conditional) -> Array:
    """Return which units' last readings fall short of the limit."""
    model, series = model_of(fitted.spec.family), table_of(fitted).series
    last = series.value[series.last]
    return np.asarray(model.direction * (model.settings.limit - last) > 0)


def own_parameters(fitted: Conditional, block: Block, theta: Theta) -> Theta:
    """Return the parameters under which the model is the life of each of some units."""
    model = model_of(fitted.spec.family)
    assert block.columns is not None
    return model.given_readings(block.columns, lives_at(block.conditions, model, theta)[1])


def all_units(fitted: Conditional) -> Block:
    """Return the likelihood's block of all the units, each with its readings."""
    if table_of(fitted).subject is None:
        raise DataError(
            "Each unit of a destructive test is gone. Ask about new ones, or give a fleet with "
            f"{option('ages')} and {option('counts')}."
        )
    if "units" not in fitted.memory:
        fitted.memory["units"] = next(row_blocks(fitted.spec))[0]
    return fitted.memory["units"]  # type: ignore[no-any-return]


def row_of(fitted: Conditional, subject: Any) -> int:
    """Return the table's row for a unit's name."""
    all_units(fitted)
    names = np.asarray(table_of(fitted).subject).tolist()
    spelt = [f"{name:g}" if isinstance(name, float) else str(name) for name in names]
    if subject not in names and str(subject) not in spelt:
        raise unknown_name("unit", subject, spelt[:50])
    return int(names.index(subject) if subject in names else spelt.index(str(subject)))


def crossing_age(fitted: Conditional, row: int) -> Sampled:
    """Return the age at which a unit crosses the limit, which is later than now if it runs."""
    model, block, posterior = (
        model_of(fitted.spec.family),
        all_units(fitted)[[row]],
        fitted.posterior,
    )
    now, scatter, runs = float(fitted.spec.data.lower[row]), OwnScatter(), running(fitted)[row]
    if not runs and model.name != "paths":
        raise ArgumentError(f"That unit had crossed the limit by its last reading, at age {now:g}.")

    def age(points: Points) -> Array:
        own = own_parameters(fitted, block, points[posterior.token])
        reached = model.log_sf(NUMPY, np.log(now), own) if runs and now else 0.0
        found = model.log_quantile(NUMPY, reached + points[scatter]["log survival"], own)
        return np.asarray(np.maximum(np.exp(found[:, 0]), now * runs))

    return Sampled(
        {posterior.token: posterior, scatter: scatter}, age, (now * runs, math.inf), count=_POINTS
    )


class UnitsOnTest(Fleet):
    """The units that have not crossed the limit, each with what its own readings tell."""

    events, members = "crossings", "running unit"

    @quiet
    def __init__(self, fitted: Conditional) -> None:
        fitted.questions.require_one_row()
        every, self.conditional, self.data = all_units(fitted), fitted, fitted.spec.data
        self.rows = np.flatnonzero(running(fitted) & fitted.own_rows)
        if not self.rows.size:
            raise DataError(
                f"No unit{f' at {fitted.label}' * bool(fitted.label)} is still short of the limit; "
                f"give a fleet with {option('ages')} and {option('counts')}."
            )
        self.block = replace(every[self.rows], log_time=np.log(self.data.lower[self.rows]))
        self.units = int(self.rows.size)

    def nodes(self) -> Nodes:
        return self.conditional.posterior.nodes().thinned(_FORECAST_NODES)

    @quiet
    def hazards(self, block: Block, theta: Theta, horizon: Array | float) -> Array:
        model, own = self.conditional.spec.family, own_parameters(self.conditional, block, theta)
        ages = block.log_time, np.logaddexp(block.log_time, np.log(horizon))
        now, later = (model.log_sf(NUMPY, age, own) for age in ages)
        return np.asarray(np.nan_to_num(now - later, nan=1e300).clip(0, 1e300))

    @cached_property
    def _few_kinds(self) -> list[Block]:
        return [self.block]

    def at_risk(self, horizon: float, top: int) -> pd.DataFrame:
        """Return the `top` units by their chance of crossing the limit within a horizon."""
        import pandas as pd

        nodes, frame = self.nodes(), self.data._covariates
        lots = in_lots(nodes.theta, len(self.block))
        chance = nodes.weight @ np.vstack([self.chances(self.block, lot, horizon) for lot in lots])
        best = np.argsort(-chance, kind="stable")[:top]
        assert frame is not None
        own = frame.iloc[self.rows[best]].reset_index(drop=True)
        table = pd.DataFrame(
            {
                SUBJECT: own.pop(SUBJECT),
                "age": self.data.lower[self.rows[best]],
                "reading": own.pop(VALUE),
                "probability": chance[best],
            }
        )
        return with_covariates(table, own)
