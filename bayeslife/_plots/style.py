"""What all the plots share."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker

from bayeslife._answers.answer import Answer, tail_probabilities
from bayeslife._arguments import Array, probability

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLUE, RED = COLOURS[:2]
INK, GREY = "#222222", "#777777"
MARKERS = "os^DvPX*"
FIGURE_SIZE = (6.0, 4.0)
_LONGEST_LABEL = 60


def literal(text: object) -> str:
    """Users' text, which Matplotlib must take neither for mathematics nor for a hidden label."""
    plain = "".join(c if c.isprintable() else " " for c in str(text))
    plain = plain if len(plain) <= _LONGEST_LABEL else plain[: _LONGEST_LABEL - 3] + "..."
    return " " * plain.startswith("_") + plain.replace("$", r"\$")


def in_unit(label: str, unit: str | None, per: str = "") -> str:
    return f"{label} ({per}{literal(unit)})" if unit else label


def new_axes(ax: Any) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=FIGURE_SIZE, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def finish(
    ax: Any, x_label: str, y_label: str, title: str = "", legend: str | None = "best"
) -> Any:
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.set_title(title, loc="left", fontsize="medium", y=1.0)  # a stated place saves a search
    if legend and ax.get_legend_handles_labels()[0]:
        ax.legend(loc=legend, fontsize="small", framealpha=0.85, edgecolor="none")
    return ax


def _plain_number(value: float, _: Any = None) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e7 else f"{value:.3g}"


def log_axis(ax: Any, which: str, low: float, high: float) -> None:
    """A log scale with plain numbers, at as many ticks as its span can bear."""
    getattr(ax, f"set_{which}scale")("log")
    getattr(ax, f"set_{which}lim")(low, high)
    axis, decades = getattr(ax, f"{which}axis"), np.log10(high) - np.log10(low)
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,), numticks=8)
        )
    axis.set_major_formatter(ticker.FuncFormatter(_plain_number))
    axis.set_minor_formatter(ticker.NullFormatter())
    if decades >= 2.5:
        axis.set_minor_locator(ticker.NullLocator())


def band_points(answer: Answer, level: float, *, rough: bool = False) -> Array:
    """Rows of lower bounds, medians and upper bounds; if `rough`, good to a line's width."""
    low, high = tail_probabilities(probability("level", level), "equal-tailed")
    levels = np.array([[low], [0.5], [high]])
    if not rough:
        return np.asarray(answer.ppf(levels))
    return np.asarray(answer._broadcast(levels, lambda marginal, p: marginal.rough_ppf(p)))


def draw_band(
    ax: Any, x: Array, points: Array, colour: str, level: float, label: str | None = None
) -> None:
    """A median line in its credible band; a `label` names the two together."""
    ax.fill_between(
        x,
        points[0],
        points[2],
        color=colour,
        alpha=0.12 if label else 0.2,
        linewidth=0,
        label=None if label else f"{percent(level)} credible band",
    )
    ax.plot(x, points[1], color=colour, label=label or "posterior median")


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def family_title(name: str) -> str:
    kind, made, _ = name.partition("(")
    if made and kind != "average" and len(name) < 30:
        return literal(name)
    return kind.replace("_", " ").capitalize()
