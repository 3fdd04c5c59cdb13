"""Formulas, groups and a schedule, set on one table."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.describing import last_seen
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, DataError
from bayeslife._model.regression.conditions import Conditions, Terms
from bayeslife._model.regression.formula_text import names_in

if TYPE_CHECKING:
    import pandas as pd

INTERCEPT = "intercept"
WEIGHTS = "weights"


def variable_name(name: str, taken: Container[str] = ()) -> str:
    """PyMC and netCDF take no slash in a name, and ArviZ has its own use for a few names."""
    clashes = name in ("chain", "draw") or name in taken
    return name.replace("/", "\N{DIVISION SIGN}") + "_coefficient" * clashes


class Predictor:
    """`frame` holds the conditions that the units met: a row a unit, or a row a step reached."""

    def __init__(
        self,
        data: LifeData,
        formula: str | None,
        group: str | None,
        shape_formula: str | None = None,
        schedule: Any = None,
        shape: str = "shape",
    ) -> None:
        import pandas as pd

        from bayeslife._model.regression.formula import Formula, complete_column, levels_of
        from bayeslife._model.regression.schedule import Schedule

        if data._covariates is None and schedule is None:
            raise DataError(
                "The data have no covariates; give covariates= or read a file with them."
            )
        self.frame = own = pd.DataFrame(data._covariates, index=range(len(data)))
        self.schedule = None if schedule is None else Schedule(schedule, data, names_in(formula))
        count, failed = data.count, data.upper < np.inf
        if self.schedule:
            frames, log_starts = self.schedule.steps(own)
            reached = log_starts < np.log(last_seen(data).clip(1e-300))
            ended = np.diff(reached, axis=0, append=False) & failed
            self.frame = pd.concat(frames, ignore_index=True)[reached.ravel()]
            count, failed = np.broadcast_to(count, reached.shape)[reached], ended[reached]
        self.held, self.failed = count > 0, failed & (count > 0)
        self.formula, self.shape_formula = (
            None if text is None else Formula(text, self.frame, data.unit)
            for text in (formula, shape_formula)
        )
        self._formulas = list(filter(None, (self.formula, self.shape_formula)))
        self.slopes = self.formula.names if self.formula else []
        shaping = self.shape_formula.names if self.shape_formula else []
        self.names = [*self.slopes, *(f"{shape}:{name}" for name in shaping)]
        self.terms = Terms(
            len(self.slopes), len(shaping), bool(self.formula and self.formula.eyring)
        )
        self.group = None if group is None else str(complete_column(own, group).name)
        self.levels = [] if self.group is None else levels_of(own[self.group])
        if self.group is not None and len(self.levels) < 2:
            raise DataError(f"{self.group} has one level only, so there is nothing to pool.")
        used = [name for one in self._formulas for name in one.variables]
        self.variables = list(dict.fromkeys([*used, *filter(None, [self.group])]))
        self._centres = np.zeros(self.terms.width)
        raw = self.conditions(self.frame)
        # The failures carry the information, so estimates are least correlated at their centre.
        weight = count * failed + count / count.sum()
        self._centres = raw.design @ weight / weight.sum()
        self.centre = self._centres[: len(self.names)]
        self.offset_centre = float(self._centres[len(self.names) :].sum())
        self.rows = replace(raw, design=raw.design - self._centres[:, None])
        held = self.rows.design[: len(self.names), self.held]
        self.range = np.ptp(held, axis=1)
        for part in (slice(len(self.slopes)), slice(len(self.slopes), None)):
            self._refuse_collinear(held[part], part)
        if self.schedule:
            self.rows = self.on_schedule(own)

    @property
    def doubts(self) -> list[str]:
        """What the formulas and the schedule may have misread, each with its remedy."""
        of_formulas = [text for formula in self._formulas for text in formula.doubts]
        return list(dict.fromkeys(of_formulas + (self.schedule.doubts if self.schedule else [])))

    @property
    def columns(self) -> list[str]:
        """Those of the data's own that it uses."""
        if self.schedule is None:
            return self.variables
        own = [name for name in self.variables if name not in self.schedule.stresses]
        return [*own, *self.schedule.keys]

    @property
    def numeric(self) -> dict[str, Array]:
        """The values of each covariate that is taken as a number."""
        return {n: f.as_numbers(self.frame[n]) for f in self._formulas for n in f.numeric}

    @property
    def origin(self) -> Conditions:
        """Where every term is 0."""
        return Conditions(-self._centres[:, None], None, self.terms)

    def on_schedule(self, frame: pd.DataFrame) -> Conditions:
        """Units that go through the schedule's steps."""
        assert self.schedule is not None
        if self.shape_formula and set(self.shape_formula.variables) & set(self.schedule.stresses):
            raise ArgumentError(
                "Cumulative exposure needs one shape through all the steps; leave the schedule's "
                "columns out of shape_formula."
            )
        frames, log_starts = self.schedule.steps(frame)
        each = [self.conditions(step, more_groups=True) for step in frames]
        design = np.vstack([*(step.design for step in each), log_starts])
        return Conditions(design, each[0].group, replace(self.terms, steps=len(each)))

    def _refuse_collinear(self, design: Array, part: slice) -> None:
        names, widths = self.names[part], self.range[part]
        for name, width, centre in zip(names, widths, self.centre[part], strict=True):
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

    def conditions(
        self, frame: pd.DataFrame, *, new_group: bool = False, more_groups: bool = False
    ) -> Conditions:
        """The design of any table of covariates. New groups come after the known ones.

        With `more_groups`, each label that the data did not have is a new group of its own.
        """
        from bayeslife._model.regression.formula import complete_column, level_codes

        columns = [np.empty((len(frame), 0)), *(one.matrix(frame) for one in self._formulas)]
        if self.formula and self.terms.offset:
            columns.append(self.formula.offset(frame)[:, None])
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
        return Conditions(
            np.ascontiguousarray((np.hstack(columns) - self._centres).T), group, self.terms
        )

    def at(self, values: Mapping[str, Any], *, new_group: bool = False) -> Conditions:
        """One condition, given by covariate."""
        import pandas as pd

        from bayeslife._model.regression.formula import matching_name

        needed = [name for name in self.variables if not (new_group and name == self.group)]
        given = {matching_name(name, needed): value for name, value in values.items()}
        if missing := [name for name in needed if name not in given]:
            raise ArgumentError(
                f"Give a value for {', '.join(missing)} too, as in at({missing[0]}=...)."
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
