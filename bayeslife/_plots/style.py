"""What all the plots share."""

from __future__ import annotations

from collections.abc import Sequence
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
    """Return a user's text on one short line; a legend would hide one that starts with "_"."""
    plain = "".join(c if c.isprintable() else " " for c in str(text))
    plain = plain if len(plain) <= _LONGEST_LABEL else plain[: _LONGEST_LABEL - 3] + "..."
    return " " * plain.startswith("_") + plain


def without_math(text: str) -> str:
    """Return a text with its dollar signs escaped, so that Matplotlib prints it as it stands."""
    return text.replace("$", r"\$")


def in_unit(label: str, unit: str | None, per: str = "") -> str:
    """Return an axis label with the unit in brackets, if there is one."""
    return f"{label} ({per}{literal(unit)})" if unit else label


def new_axes(ax: Any) -> Any:
    """Return the caller's axes, or new ones, in the package's style."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=FIGURE_SIZE, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


class _WholeValues(ticker.Formatter):
    """Tick labels that each hold their whole value, with no multiplier or offset set apart."""

    def __call__(self, value: float, position: int | None = None) -> str:
        return f"{value:g}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        largest = np.abs(values).max(initial=0.0)
        ticks = [
            0.0 if abs(value) < 1e-12 * largest else float(f"{value:.12g}") for value in values
        ]
        if largest and not 1e-4 < largest < 1e8:
            short = (np.format_float_scientific(tick, trim="-", exp_digits=1) for tick in ticks)
            return [text.replace("e+", "e").replace("0e0", "0") for text in short]
        written = (np.format_float_positional(tick, trim="-") for tick in ticks)
        decimals = max((len(text.partition(".")[2]) for text in written), default=0)
        return [f"{tick:,.{decimals}f}" for tick in ticks]


def finish(
    ax: Any, x_label: str, y_label: str, title: str = "", legend: str | None = "best"
) -> Any:
    """Label the axes and return them. Any label may hold users' text, so none is mathtext."""
    ax.set(xlabel=without_math(x_label), ylabel=without_math(y_label))
    ax.set_title(without_math(title), loc="left", fontsize="medium", y=1.0)  # y saves a search
    handles, labels = ax.get_legend_handles_labels()
    if legend and handles:
        plain = list(map(without_math, labels))
        ax.legend(handles, plain, loc=legend, fontsize="small", framealpha=0.85, edgecolor="none")
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), ticker.ScalarFormatter):
            axis.set_major_formatter(_WholeValues())
    return ax


def _plain_number(value: float, _: Any = None) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e7 else f"{value:.3g}"


def log_axis(ax: Any, which: str, low: float, high: float) -> None:
    """Give an axis a log scale with plain numbers, at as many ticks as fit its span."""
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
    """Return an answer's lower bounds, medians and upper bounds as three rows.

    If `rough`, they are accurate only to the width of a plotted line.
    """
    low, high = tail_probabilities(probability("level", level), "equal-tailed")
    levels = np.array([[low], [0.5], [high]])
    if not rough:
        return np.asarray(answer.ppf(levels))
    return np.asarray(answer._broadcast(levels, lambda marginal, p: marginal.rough_ppf(p)))


def draw_band(
    ax: Any, x: Array, points: Array, colour: str, level: float, label: str | None = None
) -> None:
    """Draw a median line in its credible band. A `label` gives the two one legend entry."""
    ax.fill_between(
        x,
        points[0],
        points[2],
        color=colour,
        alpha=0.12 if label else 0.2,
        linewidth=0,
        label=None if label else f"{percent(level)} credible band",
    )
    (line,) = ax.plot(x, points[1], color=colour, label=label or "posterior median")
    line.band = points[0], points[2]  # for the values under a pointer


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def family_title(name: str) -> str:
    """Return a family's name as it is written in a title."""
    kind, made, _ = name.partition("(")
    if made and kind != "average" and len(name) < 30:
        return literal(name)
    return kind.replace("_", " ").capitalize()
