"""MCF, Duane and event plots. Matplotlib is loaded by the first call."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.tables import at_each_condition
from bayeslife._arguments import Array
from bayeslife._errors import DataError
from bayeslife._numerics.ops import quiet
from bayeslife._repairable.events import PREVENTIVE
from bayeslife._repairable.futures import CommonRandomNumbers
from bayeslife._repairable.history import History
from bayeslife._repairable.nonparametric import mcf
from bayeslife._repairable.virtual_age import Q_PREVENTIVE, VirtualAge

_MOST_POINTS = 1500
_MOST_SYSTEMS = 60
_MOST_CURVES = 5


def _thinned(size: int) -> Array:
    """Return the rows to draw: all the first, which a log scale spreads, and some of the rest."""
    early = np.geomspace(1, max(size, 1), _MOST_POINTS // 5) - 1
    picks = np.r_[early, np.linspace(0, size - 1, _MOST_POINTS)].round().astype(int)
    return np.unique(picks)[:size] if size else picks[:0]


def _steps(history: History, level: float, before: float, ax: Any, of: str = "events") -> Any:
    """Draw the data's own MCF as steps, raised by the events expected `before` the records."""
    from bayeslife._plots import style

    ax, table, end = style.new_axes(ax), mcf(history, level, of=of), history._windows[1].max()
    table = table.iloc[_thinned(len(table))]
    time = np.r_[history._windows[0].min(), table["time"], end]
    mean, low, high = (
        before + np.r_[0, v, v[-1:].sum()] for v in table[["mcf", "lower", "upper"]].to_numpy().T
    )
    ax.step(time, mean, where="post", color=style.INK, linewidth=1.2, label="data")
    if history.n_systems > 1:
        dashed = {"where": "post", "color": style.GREY, "linewidth": 0.8, "linestyle": ":"}
        ax.step(time, low, label=f"{style.percent(level)} robust limits", **dashed)
        ax.step(time, high, **dashed)
    ax.set_xlim(0, 1.02 * end)
    age, title = style.in_unit("Age", history.unit), "Mean cumulative function"
    return style.finish(ax, age, f"{of.capitalize()} for each system", title, "upper left")


def events_plot(history: History, ax: Any) -> Any:
    """Draw each system's record as a line, with its events and its preventive work."""
    from bayeslife._plots import style

    ax, end, (time, _) = style.new_axes(ax), history._records[1], history._events
    shown = np.argsort(end, kind="stable")
    shown = shown[np.unique(np.linspace(0, end.size - 1, _MOST_SYSTEMS).round().astype(int))]
    line = np.full(end.size, -1)
    line[shown] = np.arange(shown.size)
    drawn = np.flatnonzero(line[history._owner] >= 0)
    drawn = drawn[:: -(-drawn.size // (2 * _MOST_POINTS)) or 1]
    heights, table = line[history._window_owner], history._table
    spans = (ages[heights >= 0] for ages in history._windows)
    ax.hlines(heights[heights >= 0], *spans, color=style.GREY, linewidth=0.8)
    if (planned := table.column(PREVENTIVE)) is not None:
        rows = np.flatnonzero(planned.astype(bool) & (line[table.owner] >= 0))
        ax.plot(
            table.upper[rows],
            line[table.owner[rows]],
            "o",
            color=style.BLUE,
            markersize=3,
            label="preventive",
        )
    ax.plot(
        time[drawn], line[history._owner[drawn]], "x", color=style.RED, markersize=4, label="event"
    )
    ax.plot(end[shown], line[shown], "|", color=style.INK, markersize=5, label="end of record")
    named = np.arange(shown.size)[:: -(-shown.size // 20)]
    labels = map(style.literal, history.systems.index[shown[named]])
    ax.set_yticks(named, list(map(style.without_math, labels)), size="small")
    ax.set(xlim=(0, 1.02 * end.max()), ylim=(-0.7, 1.15 * shown.size))
    ax.grid(axis="y", visible=False)
    title = "Events" + f", of {shown.size} of the {end.size:,} systems" * (shown.size < end.size)
    style.finish(ax, style.in_unit("Age", history.unit), "System", title, None)
    ax.legend(loc="upper left", ncols=3, fontsize="small", frameon=False, borderaxespad=0.1)
    return ax


def _usual_preventive_ages(history: History) -> Array:
    """Return the ages of preventive work on a system that had the median rate of such work."""
    table = history._table
    if (planned := table.column(PREVENTIVE)) is None:
        return np.zeros(0)
    planned, ends = planned.astype(bool), history._records[1]
    rates = np.bincount(table.owner, planned) / ends
    long_watched = np.flatnonzero(ends >= 0.9 * ends.max())
    typical = long_watched[np.abs(rates[long_watched] - np.median(rates)).argmin()]
    return np.asarray(table.upper[planned & (table.owner == typical)])


@quiet
def _simulated_band(fitted: Conditional, ages: Array, preventive: Array, level: float) -> Array:
    """Return the MCF's band under imperfect repair, with preventive work at some ages."""
    theta, rng = fitted.questions.local(fitted.posterior.even_points(200)), CommonRandomNumbers(64)
    model, stops = fitted.family, np.union1d(ages, preventive)
    assert isinstance(model, VirtualAge)
    age = after = np.zeros(64)
    means = []
    for stop, span in zip(stops, np.diff(stops, prepend=0), strict=True):
        age, after, _, met = model.run(theta, age, after, span, rng)
        means.append(met.mean(axis=-1))
        if stop in preventive:
            age = after = model.age_after_work(age, after, theta, Q_PREVENTIVE)
    totals = np.cumsum(means, axis=0)[np.searchsorted(stops, ages)]
    return np.asarray(np.quantile(totals, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=1))


class ProcessPlots:
    """A process's plots. Each takes `ax=`, returns the axes, and draws bands at `level`."""

    def __init__(self, conditional: Conditional, history: History) -> None:
        self._conditional, self._history = conditional, history

    @property
    def _before(self) -> float:
        """The events expected before the first record starts, where the data's curve begins."""
        asked, first = self._conditional, self._history._windows[0].min()
        if not first:
            return 0.0
        lives, own = asked.spec.lives(asked.posterior.centre)
        return float(np.exp(lives.log_cumulative_hazard(np.log(first), own)).mean())

    def _curves(self, ax: Any, ages: Array, level: float, *, between: bool) -> None:
        """Draw the fitted MCF at each condition; with `between`, the cumulative MTBF."""
        from bayeslife._plots import style

        asked = self._conditional
        if asked.spec.predictor and not asked.spec.predictor.names and not asked.questions.settled:
            asked = asked.in_use({})
        for one, colour in zip(at_each_condition(asked, _MOST_CURVES), style.COLOURS, strict=False):
            if isinstance(one.family, VirtualAge):
                points = _simulated_band(one, ages, _usual_preventive_ages(self._history), level)
            else:
                points = style.band_points(
                    one.answer(one.questions.cumulative_hazard(ages)), level, rough=True
                )
            label = style.literal(one.label) if one.label else None
            style.draw_band(
                ax, ages, ages / points[::-1] if between else points, colour, level, label
            )

    def mcf(self, *, level: float = 0.95, ax: Any = None) -> Any:
        """Plot the fitted mean cumulative function over that of the data."""
        from bayeslife._plots import style

        ax = style.new_axes(ax)
        ages = self._history._windows[1].max() * np.linspace(0.01, 1, 30) ** 1.5
        self._curves(ax, ages, level, between=False)
        _steps(self._history, level, self._before, ax).set_ylim(bottom=0)
        return ax

    def cost(self, *, level: float = 0.95, ax: Any = None) -> Any:
        """Plot the mean cumulative cost of a system, from the data alone."""
        return _steps(self._history, level, 0.0, ax, "cost")

    def duane(self, *, level: float = 0.95, ax: Any = None) -> Any:
        """Cumulative MTBF against age on log scales, where a power law is a straight line."""
        from bayeslife._plots import style

        history, table = self._history, mcf(self._history)
        if table.empty:
            raise DataError("There is no event to plot.")
        time, mean = table[["time", "mcf"]].to_numpy()[_thinned(len(table))].T
        mean = mean + self._before
        ax, ages = style.new_axes(ax), np.geomspace(0.8 * time[0], history._windows[1].max(), 20)
        self._curves(ax, ages, level, between=True)
        ax.plot(time, time / mean, "o", color=style.INK, markersize=3, label="data")
        style.log_axis(ax, "x", ages[0], 1.1 * ages[-1])
        style.log_axis(ax, "y", (time / mean).min() / 2, 2 * (time / mean).max())
        labels = (style.in_unit(text, history.unit) for text in ("Age", "Cumulative MTBF"))
        return style.finish(ax, next(labels), next(labels), "Duane plot")

    def events(self, *, ax: Any = None) -> Any:
        """Plot each system's record as a line, with its events."""
        return events_plot(self._history, ax)
