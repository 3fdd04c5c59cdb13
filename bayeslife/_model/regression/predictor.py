"""Formulas, groups and a schedule, set on one table."""

from __future__ import annotations

import itertools
from collections.abc import Container, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._data.describing import last_seen
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, DataError
from bayeslife._model.regression.conditions import Conditions, Effect
from bayeslife._model.regression.formula_text import names_in
from bayeslife._model.regression.parameter_formulas import HAZARD, PARAMETER, TIME, Target

if TYPE_CHECKING:
    import pandas as pd

    from bayeslife._model.regression.formula import Formula
    from bayeslife._model.regression.steps import Steps

INTERCEPT = "intercept"
WEIGHTS = "weights"


def variable_name(name: str, taken: Container[str] = ()) -> str:
    """Return a coefficient's name as PyMC, netCDF and ArviZ accept it: no slash, no clash."""
    clashes = name in ("chain", "draw") or name in taken
    return name.replace("/", "\N{DIVISION SIGN}") + "_coefficient" * clashes


class Predictor:
    """A model's formulas, groups and schedule, set on one table.

    `frame` holds the conditions that the units met: a row a unit, or a row a step reached.
    `formulas` and `effects` go by the name of their `Target`.
    """

    def __init__(
        self, data: LifeData, formulas: Mapping[Target, str], options: Mapping[str, Any]
    ) -> None:
        import pandas as pd

        from bayeslife._model.regression.formula import Formula, complete_column, levels_of
        from bayeslife._model.regression.schedule import Schedule
        from bayeslife._model.regression.steps import subject_steps

        group, schedule = options.get("group"), options.get("schedule")
        self.on_hazard = options.get("effect") == HAZARD
        if data._covariates is None and schedule is None and (formulas or group):
            raise DataError("The data have no covariates; give them a column for each.")
        self.frame = own = pd.DataFrame(data._covariates, index=range(len(data)))
        used = names_in(*formulas.values())
        self.schedule = None if schedule is None else Schedule(schedule, data, used)
        changes = subject_steps(data, used, options) or (self.schedule and self.schedule.steps(own))
        count, failed = data.count, data.failed
        if changes:
            frames, log_starts = changes.frames, changes.log_starts
            reached = log_starts < np.log(last_seen(data).clip(1e-300))
            reached[0] = True
            ended = np.diff(reached, axis=0, append=False) & failed
            self.frame = pd.concat(frames, ignore_index=True)[reached.ravel()]
            count, failed = np.broadcast_to(count, reached.shape)[reached], ended[reached]
        self.held, self.failed = count > 0, failed & (count > 0)
        self.formulas = {
            target.name: Formula(text, self.frame, data.unit) for target, text in formulas.items()
        }
        self._lay_out(list(formulas))
        self.group = None if group is None else str(complete_column(own, group).name)
        self.levels = [] if self.group is None else levels_of(own[self.group])
        if self.group is not None and len(self.levels) < 2:
            raise DataError(f"{self.group} has one level only, so there is nothing to pool.")
        used = [name for one in self.formulas.values() for name in one.variables]
        self.variables = list(dict.fromkeys([*used, *filter(None, [self.group])]))
        self.centres: Any = 0.0
        raw = self.conditions(self.frame)
        # The failures carry the information, so estimates are least correlated at their centre.
        told = None if changes else data._information()
        weight = (count * failed if told is None else told) + count / count.sum()
        self.centres = raw.design @ weight / weight.sum()
        for row, (target, term) in enumerate(zip(self.targets, raw.design, strict=False)):
            if target.acts_on == HAZARD and term.min() <= 0 <= term.max():
                self.centres[row] = 0.0  # the usual baseline, wherever the data reach it
        self.rows = replace(raw, design=raw.design - self.centres[:, None])
        held = self.rows.design[: len(self.names), self.held]
        self.range = np.ptp(held, axis=1)
        for effect in self.effects.values():
            self._refuse_collinear(held, list(effect.coefficients))
        if changes:
            self.rows = self._stepped_conditions(changes)

    def _lay_out(self, targets: list[Target]) -> None:
        """Give each formula its coefficients' names and its rows of the design; offsets go last."""
        self.names: list[str] = []
        self.targets: list[Target] = []
        """What each coefficient acts on."""
        self.effects: dict[str | None, Effect] = {}
        offsets = itertools.count(sum(len(formula.names) for formula in self.formulas.values()))
        for target in targets:
            name, formula = target.name, self.formulas[target.name]
            if formula.eyring and target.acts_on != TIME:
                raise ArgumentError("eyring() is a law for a time scale alone; use arrhenius().")
            rows = range(len(self.names), len(self.names) + len(formula.names))
            offset = next(offsets) if formula.eyring else None
            self.effects[name] = Effect(target, name, rows, offset)
            self.names += [term if target.main else f"{name}:{term}" for term in formula.names]
            self.targets += [target] * len(rows)

    @property
    def formula(self) -> Formula | None:
        """The formula of a time scale that is itself a parameter."""
        return self.formulas.get(None)

    @property
    def main(self) -> Formula | None:
        """The first formula that acts on life as a whole, or on that of a mode or a component."""
        lives = (e.name for e in self.effects.values() if e.target.reach == Target.reach)
        return next((self.formulas[name] for name in lives), None)

    @property
    def only_stretches(self) -> bool:
        """Whether all that covariates and groups do is to lengthen every life by one factor."""
        return not self.on_hazard and all(target.acts_on == TIME for target in self.targets)

    @property
    def slopes(self) -> list[str]:
        """The coefficients of the time scale, which come first."""
        return self.formula.names if self.formula else []

    @property
    def other_parameters(self) -> list[str]:
        """The parameters other than the time scale that have a formula."""
        return [name for name, e in self.effects.items() if name and e.target.acts_on == PARAMETER]

    @property
    def offset_centre(self) -> float:
        """The centre of any offset of the time scale."""
        row = self.effects[None].offset if None in self.effects else None
        return 0.0 if row is None else float(self.centres[row])

    @property
    def stepped(self) -> bool:
        """Whether the units' conditions change as they age."""
        return bool(self.rows.steps)

    @property
    def doubts(self) -> list[str]:
        """What the formulas and the schedule may have misread, each with its remedy."""
        of_formulas = [text for formula in self.formulas.values() for text in formula.doubts]
        return list(dict.fromkeys(of_formulas + (self.schedule.doubts if self.schedule else [])))

    @property
    def columns(self) -> list[str]:
        """The data's own columns that the predictor uses."""
        if self.schedule is None:
            return self.variables
        own = [name for name in self.variables if name not in self.schedule.stresses]
        return [*own, *self.schedule.keys]

    @property
    def numeric(self) -> dict[str, Array]:
        """The values of each covariate that is taken as a number."""
        return {n: f.as_numbers(self.frame[n]) for f in self.formulas.values() for n in f.numeric}

    @property
    def origin(self) -> Conditions:
        """The condition at which every term is 0."""
        return Conditions(-self.centres[:, None], None, self.rows.effects, self.on_hazard)

    def on_schedule(self, frame: pd.DataFrame) -> Conditions:
        """Return the conditions of units that go through the schedule's steps."""
        assert self.schedule is not None
        return self._stepped_conditions(self.schedule.steps(frame))

    def _stepped_conditions(self, steps: Steps) -> Conditions:
        """Return the conditions of units whose covariates change by steps."""
        for name in [] if self.on_hazard else self.other_parameters:
            if changing := set(self.formulas[name].variables) & set(steps.changing):
                raise ArgumentError(
                    f"Cumulative exposure needs one {name} through all the steps; leave "
                    f"{changing.pop()} out of its formula."
                )
        each = [self.conditions(step, more_groups=True) for step in steps.frames]
        ages = [steps.log_starts, steps.log_ends][: 1 + self.on_hazard]
        design = np.vstack([*(step.design for step in each), *ages])
        return replace(each[0], design=design, steps=len(each))

    def _refuse_collinear(self, design: Array, rows: list[int]) -> None:
        """Refuse terms that are constant, or that are combinations of one another."""
        names, widths, design = [self.names[row] for row in rows], self.range[rows], design[rows]
        for name, width, centre in zip(names, widths, self.centres[rows], strict=True):
            if width <= 1e-13 * abs(centre):
                raise DataError(
                    f"The term {name} is the same for every unit, so its effect cannot be told "
                    "from the intercept. Leave it out of the formula."
                )
        scaled = (design - design.mean(axis=1, keepdims=True)) / widths[:, None]
        sizes, directions = np.linalg.eigh(scaled @ scaled.T)
        if sizes.size and sizes[0] < 1e-12 * sizes[-1]:
            tied = [
                n for n, share in zip(names, directions[:, 0], strict=True) if abs(share) > 1e-4
            ]
            raise DataError(
                f"The terms {', '.join(tied)} are collinear: the data cannot tell their effects "
                "apart. Leave one of them out of the formula."
            )

    def typical(self) -> dict[str, Any]:
        """Return each covariate's median, or its commonest level; the groups are left out."""
        columns = {name: self.frame[name] for name in self.variables if name != self.group}
        return {
            name: float(column.median()) if name in self.numeric else column.mode().tolist()[0]
            for name, column in columns.items()
        }

    def conditions(
        self, frame: pd.DataFrame, *, new_group: bool = False, more_groups: bool = False
    ) -> Conditions:
        """Return the conditions of a table of covariates. New groups come after the known ones.

        With `more_groups`, each label that the data did not have is a new group of its own.
        """
        from bayeslife._model.regression.formula import complete_column, level_codes

        columns = [
            np.empty((len(frame), 0)),
            *(one.matrix(frame) for one in self.formulas.values()),
        ]
        columns += [one.offset(frame)[:, None] for one in self.formulas.values() if one.eyring]
        group = None
        if new_group:
            group = np.full(len(frame), len(self.levels))
        elif self.group is not None:
            labels, levels = complete_column(frame, self.group), self.levels
            if more_groups:
                spelt = set(map(str, levels))
                levels = levels + [
                    v for v in labels.unique() if str(v) not in spelt and v not in levels
                ]
            group = level_codes(labels, levels)
        design = np.ascontiguousarray((np.hstack(columns) - self.centres).T)
        return Conditions(design, group, tuple(self.effects.values()), self.on_hazard)

    def outside(self, conditions: Conditions, leverage: float) -> Array:
        """Return which rows lie outside the ranges tested, or far from every combination tested."""
        size = len(self.names)
        tested = self.conditions(self.frame).design if self.stepped else self.rows.design
        tested, asked = (
            one[:size] / self.range[:, None] for one in (tested[:, self.held], conditions.design)
        )
        beyond = (asked < tested.min(axis=1)[:, None] - 1e-9) | (
            asked > tested.max(axis=1)[:, None] + 1e-9
        )
        inverse = np.linalg.pinv(tested @ tested.T, hermitian=True)
        ours, theirs = ((one * (inverse @ one)).sum(axis=0) for one in (tested, asked))
        curved = np.array([name.endswith("]") for name in self.names])
        return np.asarray(beyond[~curved].any(axis=0) | (theirs > leverage * ours.max()))

    def at(self, values: Mapping[str, Any], *, new_group: bool = False) -> Conditions:
        """Return one condition, from a value for each covariate."""
        import pandas as pd

        from bayeslife._model.regression.formula import matching_name

        needed = [name for name in self.variables if not (new_group and name == self.group)]
        given = {matching_name(name, needed): value for name, value in values.items()}
        if missing := [name for name in needed if name not in given]:
            raise ArgumentError(
                f"Give a value for {', '.join(missing)} too, as in "
                f"{option('at', {missing[0]: None})}."
            )
        if any(np.ndim(value) and not isinstance(value, tuple) for value in given.values()):
            raise ArgumentError(
                "at() takes one value for each covariate; for several, give it a frame."
            )
        return self.conditions(
            pd.DataFrame(
                {
                    name: [value] if isinstance(value, tuple) else value
                    for name, value in given.items()
                },
                index=[0],
            ),
            new_group=new_group,
        )
