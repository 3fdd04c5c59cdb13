"""A regression's answers averaged over the covariates of a population (standardisation)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional, some
from bayeslife._answers.questions import log_time, stated_conditions
from bayeslife._answers.sampled import Points, Sampled
from bayeslife._arguments import Array, times
from bayeslife._criticism import bearing
from bayeslife._families.distribution import Theta
from bayeslife._numerics.ops import NUMPY

_POINTS = 2**12
_VALUES_AT_ONCE = 200_000
_PLACES, _SHARES = np.polynomial.legendre.leggauss(24)


class Population:
    """A mix of units, made by `Fit.averaged`. Its answers can be divided and subtracted."""

    def __init__(self, fitted: Conditional, frame: Any, covariates: Mapping[str, Any]) -> None:
        data, weight = fitted.spec.data, None
        if frame is None:
            frame, weight = (
                data._covariates,
                data.count * (1 if data.weight is None else data.weight),
            )
        if frame is not None:
            given = {name.casefold() for name in covariates}
            frame = stated_conditions(frame, {})
            frame = frame[[name for name in frame if name.casefold() not in given]].assign(
                **covariates
            )
        self._fitted = placed = fitted.at({} if frame is None else frame)
        rows = placed.questions.condition
        assert rows is not None
        keys = rows.design if rows.group is None else np.vstack([rows.design, rows.group])
        _, first, place = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        self._kinds, self._shares = rows[first], np.bincount(place.ravel(), weight)
        self._shares = self._shares / self._shares.sum()
        self._label = ", ".join(f"{k} = {v}" for k, v in covariates.items()) or "as they are"

    def _curve(self, ages: Array, theta: Theta) -> Array:
        """Return the reliability as (points, ages)."""
        family, size = self._fitted.family, max(1, _VALUES_AT_ONCE // self._shares.size)
        lots = []
        for start in range(0, len(next(iter(theta.values()))), size):
            own = self._kinds.apply(family, some(theta, slice(start, start + size)))
            each = (np.exp(family.log_sf(NUMPY, np.array([log_time(age)]), own)) for age in ages)
            lots.append(np.column_stack([(one * self._shares).sum(axis=-1) for one in each]))
        return np.vstack(lots)

    def _answer(
        self, name: str, t: ArrayLike, value: Callable[[float, Theta], Array], bounded: bool
    ) -> Answer:
        fitted, ages = self._fitted, times("t", t, self._fitted.spec.data.unit)
        posterior = fitted.posterior

        def at(age: float, points: Points) -> Array:
            return value(age, points[posterior.token])

        each = [
            Sampled(
                {posterior.token: posterior},
                partial(at, age),
                (0.0, 1.0 if bounded else age),
                count=_POINTS,
            )
            for age in ages.ravel().tolist()
        ]
        answer = Answer(name if ages.ndim else f"{name}({ages:g})", each, "t", ages)
        return answer._cautioned_by(
            partial(bearing.on_ages, fitted, answer.name, 0.0, float(ages.max(initial=0)))
        )

    def reliability(self, t: ArrayLike) -> Answer:
        """Return the share of the population that is still running at age `t`."""
        return self._answer(
            "reliability", t, lambda age, at: self._curve(np.array([age]), at)[:, 0], True
        )

    def restricted_mean(self, t: ArrayLike) -> Answer:
        """Return the population's mean life up to age `t`."""
        root = (_PLACES + 1) / 2  # ages go as its square, since the curve may start steeply

        def area(age: float, theta: Theta) -> Array:
            return np.asarray(self._curve(age * root**2, theta) @ (age * root * _SHARES))

        return self._answer("restricted_mean", t, area, False)

    def _plot(self, level: float, ax: Any) -> Any:
        from bayeslife._plots import style

        data, ax = self._fitted.spec.data, style.new_axes(ax)
        ages = np.linspace(0, data._watched()[1].max(), 40)
        colour = style.COLOURS[len(ax.lines) % len(style.COLOURS)]
        style.draw_band(
            ax,
            ages,
            style.band_points(self.reliability(ages), level),
            colour,
            level,
            style.literal(self._label),
        )
        return style.finish(
            ax, style.in_unit("Age", data.unit), "Reliability", "Averaged reliability"
        )

    def __repr__(self) -> str:
        return f"<Population of {self._fitted.label.removeprefix('each of ')}: {self._label}>"
