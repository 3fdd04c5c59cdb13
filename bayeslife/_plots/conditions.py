"""Life against stress, and against group."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.conditional import Conditional
from bayeslife._arguments import Array, in_unit
from bayeslife._criticism.residuals import own_medians
from bayeslife._data.describing import last_seen
from bayeslife._errors import ArgumentError
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._plots import style
from bayeslife._plots.distributions import axis_label

if TYPE_CHECKING:
    import pandas as pd

_MOST_POINTS = 1500
_MOST_GROUPS = 40


def _draw_own_estimates(ax: Any, fitted: Conditional, stress: str, level: float) -> None:
    """Mark each level's median life from its own units, with the model's shape."""
    found = own_medians(fitted, stress, level)
    if found.size:
        x, median, low, high = found.T
        label = f"each level's own median, {style.percent(level)} interval"
        ax.errorbar(
            x,
            median,
            [median - low, high - median],
            fmt="s",
            color=style.COLOURS[2],
            markersize=5,
            capsize=3,
            zorder=3,
            label=label,
        )


@quiet
def _time_ratios(fitted: Conditional, rows: Array, held: Mapping[str, Any]) -> Array:
    """Return how much longer each row's B10 would be, with its other covariates as `held`."""
    predictor, family, centre = fitted.spec.predictor, fitted.spec.family, fitted.posterior.centre
    assert predictor is not None
    places = predictor.conditions(predictor.frame.iloc[rows].assign(**held)), predictor.rows[rows]
    there, own = (family.log_quantile(NUMPY, np.log(0.9), p.apply(family, centre)) for p in places)
    return np.asarray(np.exp(np.nan_to_num(there - own, posinf=0, neginf=0)))


def life_stress_plot(
    conditional: Conditional, stress: str | None, at: Mapping[str, Any], level: float, ax: Any
) -> Any:
    """Draw the median life and B10 against one stress, with the others held, and the data."""
    predictor, data = conditional.spec.predictor, conditional.spec.data
    if predictor is None or predictor.main is None:
        raise ArgumentError(f"This plot needs a model with {option('formula')}.")
    from bayeslife._model.regression.formula import matching_name

    numeric = predictor.numeric
    variables = [name for name in predictor.variables if name != predictor.group]
    stress = matching_name(stress, variables) if stress else next(iter(numeric), None)
    if stress is None or stress not in numeric:
        raise ArgumentError(
            "This plot needs a numeric covariate; for levels use plot.probability()."
        )
    held = {name: value for name, value in predictor.typical().items() if name != stress}
    held |= {
        matching_name(name, predictor.variables): value
        for name, value in {**conditional.covariates, **at}.items()
    }
    use = held.pop(stress, None)
    tested = numeric[stress]
    use = None if use is None else in_unit(stress, use, data.unit)
    stresses = np.linspace(
        tested.min(initial=tested[0] if use is None else use),
        tested.max(initial=tested[0] if use is None else use),
        20,
    )
    places = [conditional.in_use({**held, stress: value}) for value in stresses]
    bands = np.stack(
        [
            style.band_points(place.answer(place.questions.life([0.5, 0.1])), level)
            for place in places
        ],
        axis=-1,
    )
    ax = style.new_axes(ax)
    for index, name in enumerate(("median life", "B10")):
        style.draw_band(
            ax,
            stresses,
            bands[:, index],
            style.COLOURS[index],
            level,
            f"{name}, {style.percent(level)} band",
        )
    rows = np.flatnonzero((data.count > 0) & (last_seen(data) > 0))
    rows = rows[:: -(-rows.size // _MOST_POINTS)]
    ages, running = last_seen(data)[rows], data.running[rows]
    moved = bool(held) and not (predictor.stepped or predictor.group)
    if moved:
        ages = ages * _time_ratios(conditional, rows, held)
    for own, marker, label in (
        (~running, "x", "failed by this age"),
        (running, "^", "still running"),
    ):
        if own.any() and not predictor.stepped:  # whose units have no one stress
            ax.plot(
                tested[rows][own],
                ages[own],
                marker,
                color=style.INK,
                markersize=4.5,
                fillstyle="none",
                label=label + ", scaled to that condition" * moved,
                rasterized=rows.size > 200,
            )
    if len(variables) == 1 and not (predictor.stepped or predictor.group):
        _draw_own_estimates(ax, conditional.whole, stress, level)
    if (
        re.search(r"(log|inverse_power)\(", predictor.main.text)
        and len(numeric) == 1
        and stresses[0] > 0
    ):
        style.log_axis(ax, "x", stresses[0] / 1.05, stresses[-1] * 1.05)
    if use is not None:
        ax.axvline(use, color=style.GREY, linestyle=":", label="condition of use")
    if conditional.family.support[0] >= 0:  # otherwise the law is straight in the value itself
        highest = max(ages.max(), bands[1].max(where=bands[1] < np.inf, initial=0))
        style.log_axis(ax, "y", min(ages.min(), bands[1].min()) / 2, highest * 3)
    others = ", ".join(f"{name} = {value}" for name, value in held.items())
    return style.finish(
        ax,
        style.literal(stress),
        style.in_unit("Life", data.unit),
        "Life against stress" + f", at {style.literal(others)}" * bool(others),
    )


def ratios_plot(table: pd.DataFrame, ax: Any) -> Any:
    """Draw the forest plot of `Fit.ratios`."""
    ax, height, kinds = (
        style.new_axes(ax),
        np.arange(len(table)),
        set(table.attrs["kinds"].values()),
    )
    ax.axvline(1, color=style.GREY, linewidth=0.8)
    ax.hlines(height, table["lower"], table["upper"], color=style.BLUE)
    ax.plot(table["median"], height, "o", color=style.BLUE, markersize=4)
    names = (re.sub(r"\[T\.(.*?)\]", r" = \1", name) for name in table.index)
    ax.set_yticks(height, [style.without_math(style.literal(name)) for name in names])
    ax.set_ylim(len(table) - 0.4, -0.6)
    ends = np.r_[1.0, table["lower"], table["upper"]].clip(1e-30, 1e30)
    style.log_axis(ax, "x", ends.min() / 1.2, ends.max() * 1.2)
    title = f"Medians and {style.percent(table.attrs['level'])} intervals"
    return style.finish(ax, kinds.pop().capitalize() if len(kinds) == 1 else "Ratio", "", title)


def forest_plot(table: pd.DataFrame, unit: str | None, ax: Any) -> Any:
    """Draw each group's answer with its interval, and last a new group's."""
    ax, known = style.new_axes(ax), table.iloc[:-1].sort_values("median")
    title = (
        f"{style.literal(table.attrs['quantity'])} by {style.literal(table.index.name)}, "
        f"{style.percent(table.attrs['level'])} intervals"
    )
    if len(known) > _MOST_GROUPS:
        known = known.iloc[np.r_[: _MOST_GROUPS // 2, -_MOST_GROUPS // 2 : 0]]
        title = f"{title}; the {_MOST_GROUPS} most extreme"
    for rows, first, colour, marker in (
        (known, 0, style.BLUE, "o"),
        (table.iloc[-1:], len(known), style.RED, "D"),
    ):
        height = first + np.arange(len(rows))
        ax.hlines(height, rows["lower"], rows["upper"], color=colour)
        ax.plot(rows["median"], height, marker, color=colour, markersize=4)
    labels = [
        f"{style.literal(name)} ({failures:,}/{units:,})"
        for name, failures, units in zip(
            known.index, known["n_failures"], known["n_units"], strict=True
        )
    ]
    ax.set_yticks(
        range(len(known) + 1),
        [*map(style.without_math, labels), "a new one"],
        fontsize=10 if len(known) < 15 else 220 / (len(known) + 8),
    )
    ax.set_ylim(len(known) + 0.7, -0.7)
    low, high = table["lower"].min(), table["upper"].max()
    if 0 < 10 * low < high < np.inf:
        style.log_axis(ax, "x", low / 1.2, high * 1.2)
    return style.finish(
        ax, axis_label(table.attrs["quantity"], unit), "Group (failures/units)", title
    )
