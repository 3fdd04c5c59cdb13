"""How covariates and groups shift the log of the time scale."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayeslife._arguments import Array, Tensor
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta

if TYPE_CHECKING:
    import pandas as pd

GROUP_SD = "group_sd"
GROUP_EFFECT = "group_effect"
INTERCEPT = "intercept"
WEIGHTS = "weights"


def coefficient_key(index: int) -> str:
    """A coefficient's name in `theta`, which users' column names cannot clash with."""
    return f"coefficient {index}"


def variable_name(name: str, taken: Container[str] = ()) -> str:
    """PyMC and netCDF take no slash in a name, and ArviZ has its own use for a few names."""
    clashes = name in ("chain", "draw") or name in taken
    return name.replace("/", "\N{DIVISION SIGN}") + "_coefficient" * clashes


def _effects(theta: Theta, group: Tensor) -> Tensor:
    """The groups' effects, with as many new groups as the rows call for.

    The posterior holds one new group. Each further one needs a draw of its own at every point,
    which a hash of that group's effect gives without any state.
    """
    known = theta[GROUP_EFFECT]
    if (
        not isinstance(known, np.ndarray)
        or (more := group.max(initial=0) + 1 - known.shape[-1]) < 1
    ):
        return known
    bits: Array = np.ascontiguousarray(known[..., -1:]).view(np.uint64)
    bits = bits + np.arange(1, more + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (
        (30, 0xBF58476D1CE4E5B9),
        (27, 0x94D049BB133111EB),
        (31, 1),
    ):  # SplitMix64
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    normal = special.ndtri(((bits >> np.uint64(12)) + 0.5) / 2.0**52)
    return np.concatenate([known, np.exp(theta[GROUP_SD]) * normal], axis=-1)


@dataclass(frozen=True)
class Conditions:
    """Rows of the design: centred terms (terms, rows), and each row's group if there are any."""

    design: Tensor
    group: Tensor | None

    def __getitem__(self, rows: Any) -> Conditions:
        return Conditions(self.design[:, rows], None if self.group is None else self.group[rows])

    def apply(self, family: Family, theta: Theta) -> Theta:
        """The parameters at these conditions, from those at the covariates' centre."""
        shift: Tensor = 0.0
        if (
            self.group is not None and self.group.ndim == 2
        ):  # simulated samples, each with its own rows
            shift = np.take_along_axis(theta[GROUP_EFFECT], self.group, axis=-1)
        elif self.group is not None:
            shift = _effects(theta, self.group)[..., self.group]
        index = 0
        while coefficient_key(index) in theta:
            shift = shift + theta[coefficient_key(index)] * self.design[index]
            index += 1
        return family.stretched(theta, shift)


class Predictor:
    """A formula, a grouping column, or both, set on one table."""

    def __init__(self, data: LifeData, formula: str | None, group: str | None) -> None:
        from bayeslife._model.formula import Formula, complete_column, levels_of

        frame = data._covariates
        if frame is None:
            raise DataError(
                "The data have no covariates; give covariates= or read a file with them."
            )
        self.formula = None if formula is None else Formula(formula, frame, data.unit)
        self.names = self.formula.names if self.formula else []
        self.group = None if group is None else str(complete_column(frame, group).name)
        self.levels = [] if self.group is None else levels_of(frame[self.group])
        if self.group is not None and len(self.levels) < 2:
            raise DataError(f"{self.group} has one level only, so there is nothing to pool.")
        self.variables = [
            *(self.formula.variables if self.formula else []),
            *filter(None, [self.group]),
        ]
        self.centre = np.zeros(len(self.names))
        raw = self.conditions(frame)
        # The failures carry the information, so estimates are least correlated at their centre.
        weight = data.count * (data.upper < np.inf) + data.count / data.n_units
        self.centre = raw.design @ weight / weight.sum()
        self.rows = Conditions(raw.design - self.centre[:, None], raw.group)
        held = self.rows.design[:, data.count > 0]
        self.range = np.ptp(held, axis=1)
        self._refuse_collinear(held)

    def _refuse_collinear(self, design: Array) -> None:
        for name, width, centre in zip(self.names, self.range, self.centre, strict=True):
            if width <= 1e-13 * abs(centre):
                raise DataError(
                    f"The term {name} is the same for every unit, so its effect cannot be told "
                    "from the intercept. Leave it out of the formula."
                )
        scaled = (design - design.mean(axis=1, keepdims=True)) / self.range[:, None]
        sizes, directions = np.linalg.eigh(scaled @ scaled.T)
        if sizes.size and sizes[0] < 1e-12 * sizes[-1]:
            tied = [
                n for n, part in zip(self.names, directions[:, 0], strict=True) if abs(part) > 1e-4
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
        from bayeslife._model.formula import complete_column, level_codes

        matrix = self.formula.matrix(frame) if self.formula else np.empty((len(frame), 0))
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
        return Conditions(np.ascontiguousarray((matrix - self.centre).T), group)

    def at(self, values: Mapping[str, Any], *, new_group: bool = False) -> Conditions:
        """One condition, given by covariate."""
        import pandas as pd

        from bayeslife._model.formula import matching_name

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
