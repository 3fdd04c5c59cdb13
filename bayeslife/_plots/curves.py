"""Functions of age with their bands, and the units' own timelines."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.tables import at_each_condition
from bayeslife._arguments import Array, in_unit, positive
from bayeslife._classical.nonparametric import from_sound_start, rough_curve
from bayeslife._classical.results import mle_beside
from bayeslife._data.describing import last_seen, longest_time
from bayeslife._data.life_data import LifeData
from bayeslife._data.life_terms import kinds
from bayeslife._errors import ArgumentError
from bayeslife._numerics.ops import quiet
from bayeslife._plots import style
from bayeslife._plots.paper import data_at_condition, undo_truncation

_MOST_STEPS = 500
_MOST_TIMELINES, _MOST_LABELLED = 50, 22  # more labels would overlap


@quiet
def _draw_steps(ax: Any, conditional: Conditional, kind: str) -> None:
    """Draw the data's own Kaplan-Meier or Turnbull curve."""
    data = from_sound_start(data_at_condition(conditional))
    curve = rough_curve(data)
    picks = np.arange(curve.time.size)
    if picks.size > _MOST_STEPS:
        picks = np.unique(np.searchsorted(curve.time, np.linspace(0, curve.time[-1], _MOST_STEPS)))
    heights = undo_truncation(np.r_[1.0, curve.reliability[picks]], data, conditional)
    # A step whose place is known only to lie in a span is drawn as a slope across it.
    ages = np.r_[
        data.entry.min(),
        np.column_stack([curve.start[picks], curve.time[picks]]).ravel(),
        longest_time(data),
    ]
    values = np.repeat(heights if kind == "reliability" else -np.log(heights), 2)
    ax.plot(
        ages,
        values,
        color=style.INK,
        linewidth=1,
        label="Turnbull" if curve.lower is None else "Kaplan-Meier",
    )


def _draw_mle(ax: Any, conditional: Conditional, kind: str, ages: Array, level: float) -> None:
    estimate = getattr(mle_beside(conditional), kind)(ages)
    ax.plot(ages, estimate.value, "--", color=style.RED, linewidth=1.2, label="MLE")
    for end, label in zip(
        estimate.interval(level), (f"{style.percent(level)} profile band", None), strict=True
    ):
        ax.plot(ages, end, ":", color=style.RED, linewidth=1.2, label=label)


def curve_plot(
    conditional: Conditional,
    kind: str,
    level: float,
    until: float | None,
    nonparametric: bool,
    mle: bool,
    ax: Any,
) -> Any:
    """Draw a function of age with its band, at each condition, and any overlays."""
    places, unit = at_each_condition(conditional), conditional.spec.data.unit
    if len(places) > 1 and (nonparametric or mle):
        raise ArgumentError("The overlays are for one condition; use fit.at(...).plot.")
    ax = style.new_axes(ax)
    end = (
        positive("until", in_unit("until", until, unit))
        if until is not None
        else 1.1
        * longest_time(
            data_at_condition(conditional) if len(places) == 1 else conditional.spec.data
        )
        or 1.0
    )
    ages, top = end * np.linspace(0.04, 1, 50) ** 2, 0.0
    for place, colour in zip(places, style.COLOURS, strict=False):
        points = style.band_points(
            place.answer(getattr(place.questions, kind)(ages)), level, rough=True
        )
        style.draw_band(
            ax, ages, points, colour, level, style.literal(place.label) if len(places) > 1 else None
        )
        top = max(top, points[2, ages > end / 25].max())
    if nonparametric:
        _draw_steps(ax, conditional, kind)
    if mle:
        _draw_mle(ax, conditional, kind, ages, level)
    ax.set_xlim(0, end)
    if kind == "reliability":
        bottom = max(ax.get_ylim()[0], 0.0)
        ax.set_ylim(bottom, 1 + (1 - bottom) / 50)
    elif 0 < top < np.inf:  # a rate may be infinite at age 0
        ax.set_ylim(0, 1.1 * top)
    name = kind.replace("_", " ").capitalize()
    title = (
        f"{style.family_title(conditional.spec.family.name)} {name.lower()}"
        + f", {style.literal(conditional.where)}" * bool(conditional.label)
    )
    return style.finish(
        ax,
        style.in_unit("Age", unit),
        style.in_unit(name, unit, "1/") if kind in ("hazard", "density") else name,
        title,
    )


def timelines_plot(data: LifeData, ax: Any) -> Any:
    """Draw a line for each row from its entry to its end; of many rows, an even spread."""
    ax, seen, held = style.new_axes(ax), last_seen(data), data.count > 0
    groups = [np.flatnonzero(held & failed) for failed in (data.failed, data.running)]
    lines = _MOST_LABELLED if (data.count > 1).any() else _MOST_TIMELINES
    room = [max(lines // 2, lines - other.size) for other in groups[::-1]]
    rows = np.concatenate(
        [
            own[np.argsort(seen[own])][
                np.unique(np.linspace(0, own.size - 1, most).round().astype(int))
            ]
            for own, most in zip(groups, room, strict=True)
            if own.size
        ]
    )
    rows = rows[np.argsort(seen[rows], kind="stable")]
    height = np.arange(rows.size)
    kind = kinds(data.lower[rows], data.upper[rows])
    size = 5 if rows.size < 30 else 3.5
    known = np.maximum(data.lower, data.entry)[rows]
    ax.hlines(height, data.entry[rows], known, color=style.GREY, linewidth=0.8)
    untimed = kind["left_censored"] | kind["interval_censored"]
    if untimed.any():
        ax.hlines(
            height[untimed],
            known[untimed],
            seen[rows][untimed],
            color=style.RED,
            linewidth=3,
            alpha=0.6,
            label="failed in this span",
        )
    for own, marker, colour, label in (
        (kind["failures"], "x", style.RED, "failed"),
        (kind["survivors"], ">", style.BLUE, "still running"),
    ):
        if own.any():
            ax.plot(
                seen[rows][own], height[own], marker, color=colour, markersize=size, label=label
            )
    for place, row in zip(height, rows, strict=True):
        if data.count[row] > 1:
            ax.annotate(
                f"{data.count[row]:,} units",
                (seen[row], place),
                (6, 0),
                textcoords="offset points",
                va="center",
                fontsize=7,
            )
    ax.set(yticks=[], xlim=(0, 1.22 * seen[rows].max() or 1.0))
    title = "Timelines" + f", {rows.size} of {held.sum():,} rows" * bool(rows.size < held.sum())
    return style.finish(ax, style.in_unit("Age", data.unit), "Rows, by age", title, "lower right")
