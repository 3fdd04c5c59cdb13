"""The readings with their fitted paths, the limit, the population's band and its lives."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayeslife._answers.conditional import Conditional, some
from bayeslife._answers.tables import at_each_condition
from bayeslife._arguments import Array, probability
from bayeslife._degradation.specifying import model_of
from bayeslife._degradation.units import all_units, own_parameters, running, table_of
from bayeslife._fit.plotting import Plots
from bayeslife._numerics.ops import NUMPY, quiet

_MOST_UNITS, _MOST_POINTS = 60, 3000
_DRAWS = 2000


class DegradationPlots:
    """A fit's plots. Each takes `ax=`, returns the axes, and draws bands at `level`."""

    def __init__(self, fitted: Conditional) -> None:
        self._fitted, self._model, of_lives = fitted, model_of(fitted.spec.family), Plots(fitted)
        self.prior_posterior, self.joint = of_lives.prior_posterior, of_lives.joint

    def _own_units(self, values: Array) -> Array:
        return np.exp(values) if self._model.settings.transform else values

    def _draw_units(self, ax: Any, place: Conditional, end: float, colour: str, label: str) -> None:
        """Draw the readings and the fitted path of each unit at one condition."""
        data, model = table_of(place), self._model
        rows, series = np.flatnonzero(place.own_rows), data.series
        rows = rows[
            :: -(-rows.size // (_MOST_POINTS if data.subject is None else _MOST_UNITS)) or 1
        ]
        shown = np.isin(series.owner, rows)
        ax.plot(
            series.time[shown],
            series.value[shown],
            "o",
            color=colour,
            markersize=2.5,
            label=label if rows.size else None,
        )
        for row in rows if data.subject is not None else ():
            own = own_parameters(place, all_units(place)[[row]], place.posterior.centre)
            ages = np.linspace(0.0 if model.name == "paths" else data.lower[row], end, 60)
            line = self._own_units(model.value_quantile(0.5, ages, own))
            if model.name != "paths":
                ax.plot(
                    *series.where(series.owner == row)[1:], color=colour, linewidth=0.5, alpha=0.6
                )
            if model.name == "paths" or running(place)[row]:
                ax.plot(ages, line, color=colour, linewidth=0.6, alpha=0.6)

    def _draw_population(
        self, ax: Any, place: Conditional, end: float, level: float, height: float
    ) -> None:
        """Draw the band of new units' paths, and their lives' density along the limit."""
        from bayeslife._plots import style

        model, ages = self._model, np.linspace(0, end, 120)
        theta = place.questions.local(place.posterior.even_points(_DRAWS))
        shares = np.random.default_rng(0).permutation(_DRAWS)[:, None] + 0.5
        values = model.value_quantile(shares / _DRAWS, ages, theta)
        band = self._own_units(np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0))
        where = f", {place.label}" * bool(place.label)
        ax.fill_between(
            ages,
            *band,
            color=style.GREY,
            alpha=0.15,
            linewidth=0,
            label=style.literal(f"{style.percent(level)} of new units{where}"),
        )
        failed = np.exp(model.log_cdf(NUMPY, np.log(ages[1:]), some(theta, slice(None, None, 4))))
        density = np.diff(failed.mean(axis=0)).clip(0)
        if density.sum() > 0.01:
            limit, middles = model.settings.limit, (ages[1:-1] + ages[2:]) / 2
            ax.fill_between(
                middles,
                limit,
                limit + height * density / density.max(),
                color=style.RED,
                alpha=0.35,
                linewidth=0,
                label="their lives",
            )

    @quiet
    def paths(self, *, level: float = 0.95, until: float | None = None, ax: Any = None) -> Any:
        """Plot each unit's readings and fitted path, the limit, and new units' band and lives.

        Parameters
        ----------
        until : float, optional
            The last age; by default one by which most units have crossed.
        """
        from bayeslife._plots import style

        fitted, model, ax = self._fitted, self._model, style.new_axes(ax)
        series, limit = table_of(fitted).series, model.settings.limit
        places = at_each_condition(fitted.whole)
        settled = (
            fitted
            if fitted.questions.settled
            else min(places, key=lambda p: p.named("B10").median())
        )
        late = np.nan_to_num(
            settled.answer(settled.questions.life(0.95)).median(),
            posinf=3 * settled.named("B10").median(),
        )
        end = until or float(np.clip(1.1 * late, 1.05 * model.last_time, 30 * model.last_time))
        for place, colour in zip(places, style.COLOURS, strict=False):
            self._draw_units(ax, place, end, colour, style.literal(place.label or "readings"))
        low, high = min(series.value.min(), limit), max(series.value.max(), limit)
        height = 0.2 * (high - low) * model.direction
        self._draw_population(ax, settled, end, probability("level", level), height)
        ax.axhline(limit, color=style.RED, linestyle="--", linewidth=1, label="limit")
        ends = low, high, limit + 1.15 * height
        ax.set(
            xlim=(0, end), ylim=(min(ends) - 0.03 * (high - low), max(ends) + 0.03 * (high - low))
        )
        account = table_of(fitted)._account
        name = account.columns.get("value", "Reading") if account else "Reading"
        corner = "lower right" if model.direction > 0 else "upper right"
        return style.finish(
            ax,
            style.in_unit("Age", fitted.spec.data.unit),
            style.literal(name),
            "Readings and fitted paths",
            corner,
        )

    def reliability(
        self, *, level: float = 0.95, until: float | None = None, ax: Any = None
    ) -> Any:
        """Plot the share of units short of the limit, against age up to `until`."""
        from bayeslife._plots import style

        fitted, ax = self._fitted, style.new_axes(ax)
        if not fitted.questions.settled:
            fitted = min(at_each_condition(fitted), key=lambda p: p.named("B10").median())
        lives = fitted.answer(fitted.questions.life([0.1, 0.98])).median()
        ages = np.linspace(
            0,
            until
            or float(
                np.nan_to_num(min(1.1 * lives[1], 5 * lives[0]), posinf=10 * self._model.last_time)
            ),
            50,
        )
        points = style.band_points(
            fitted.answer(fitted.questions.reliability(ages)), level, rough=True
        )
        style.draw_band(ax, ages, points, style.BLUE, level)
        title = style.literal("Reliability" + f", {fitted.where}" * bool(fitted.label))
        return style.finish(
            ax, style.in_unit("Age", fitted.spec.data.unit), "Share short of the limit", title
        )
