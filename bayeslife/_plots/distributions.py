"""The posterior itself: one quantity, two parameters, or as failures accumulate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import ticker
from scipy import special

from bayeslife._answers.answer import Answer
from bayeslife._answers.conditional import Conditional, flat_draws
from bayeslife._answers.figures import figure
from bayeslife._answers.marginal import Marginal
from bayeslife._arguments import Array
from bayeslife._engines import choice as engines
from bayeslife._errors import ArgumentError
from bayeslife._numerics.ops import quiet
from bayeslife._plots import style

if TYPE_CHECKING:
    import pandas as pd

_BINS = 40


def axis_label(name: str, unit: str | None) -> str:
    """Return a quantity's name as an axis label, with the unit if the quantity is a time."""
    timed = name.partition("_")[0] in ("scale", "MTTF", "threshold", "mean") or (
        name[:1] in "bB" and name[1:].replace(".", "").isdigit()
    )
    return style.in_unit(name, unit) if timed else style.literal(name)


def _free_names(conditional: Conditional) -> list[str]:
    """Return the free parameters' names, less those of any modes that are not asked about."""
    gone = set(conditional.spec.family.parameters) - set(conditional.family.parameters)
    return [name for name in conditional.spec.free if name not in {one.name for one in gone}]


def _set_range(ax: Any, which: str, low: float, high: float) -> bool:
    """Set an axis's limits, on a log scale if the range is wide, and return whether it is."""
    wide = bool(low > 0 and high > 30 * low)
    if wide:
        style.log_axis(ax, which, low, high)
    else:
        getattr(ax, f"set_{which}lim")(low, high)
        getattr(ax, f"{which}axis").set_major_locator(ticker.MaxNLocator(6))
    return wide


def _bins(ax: Any, marginal: Marginal) -> tuple[Array, Array, bool]:
    """Return bin edges over the bulk of a marginal, their widths, and whether the axis is log."""
    low, high = marginal.ppf(np.array([0.002, 0.995])).clip(-1e100, 1e100)
    if not low < high:
        raise ArgumentError(
            "This quantity has one value only, so there is no distribution to plot."
        )
    wide = _set_range(ax, "x", low, high)
    edges = (np.geomspace if wide else np.linspace)(low, high, 2 * _BINS + 1)
    return edges, np.diff(np.log(edges) if wide else edges), wide


def _draw_marginal(
    ax: Any,
    marginal: Marginal,
    edges: Array,
    widths: Array,
    label: str,
    sampled: bool,
    colour: str = style.BLUE,
) -> Array:
    """Draw a histogram of draws, or the curve of an exact marginal, and return the heights."""
    if sampled:
        heights = np.diff(marginal.cdf(edges[::2])) / (widths[::2] + widths[1::2])
        ax.stairs(heights, edges[::2], fill=True, color=colour, alpha=0.35, label=label)
    else:
        heights = np.diff(marginal.cdf(edges)) / widths
        ax.plot((edges[1:] + edges[:-1]) / 2, heights, color=colour, label=label)
    return np.asarray(heights)


def _finish_density(ax: Any, label: str, wide: bool, top: float, title: str) -> Any:
    ax.set(yticks=[], ylim=(0, 1.3 * top))
    return style.finish(ax, label, "Density" + " on the log scale" * wide, title, "upper right")


@quiet
def prior_posterior_plot(conditional: Conditional, name: str | None, ax: Any) -> Any:
    """Plot one quantity's posterior density, with its prior where it has one of its own."""
    posterior, spec = conditional.posterior, conditional.spec
    name = name or [*_free_names(conditional), "B10"][0]
    quantity, ax = conditional.questions.named(name).only, style.new_axes(ax)
    sampled = posterior.method == "nuts"
    exact = None if sampled else posterior
    if sampled and spec.has_one_density:
        exact = engines.deterministic(posterior.target, posterior.sampling)
    edges, widths, wide = _bins(ax, (exact or posterior).marginal(quantity))
    top = 0.0
    if sampled:
        top = _draw_marginal(
            ax, posterior.marginal(quantity), edges, widths, "NUTS draws", True
        ).max()
    if exact:
        top = max(
            top,
            _draw_marginal(
                ax, exact.marginal(quantity), edges, widths, f"posterior ({exact.method})", False
            ).max(),
        )
    density = spec.densities.get(name) or spec.densities.get(name.lower())
    if density and (density.proper or not spec.matching_power):
        linked = density.parameter.link.to_linked(edges)
        log_height = density.at(linked) + (np.log(edges) if wide else 0.0)
        height = (
            np.exp(log_height)
            if density.proper
            else np.exp(log_height - log_height[_BINS]) * top / 8
        )
        ax.plot(
            edges,
            height,
            "--",
            color=style.RED,
            label="prior" if density.proper else "prior (improper; any height)",
        )
    return _finish_density(
        ax,
        axis_label(quantity.name, spec.data.unit),
        wide,
        top,
        f"Posterior of {style.literal(quantity.name)}",
    )


def answer_plot(answer: Answer, level: float, ax: Any) -> Any:
    """Plot an answer's density, or its median and band if it was asked at several values."""
    ax = style.new_axes(ax)
    posterior = answer._marginals[0].posterior if answer._marginals else None
    unit = posterior.spec.data.unit if posterior else None
    if answer.shape:
        if len(answer.shape) > 1 or answer._values is None or answer._rows is not None:
            raise ArgumentError("Plot an answer at one value, or at one flat list of values.")
        order = np.argsort(answer._values)
        style.draw_band(
            ax, answer._values[order], style.band_points(answer, level)[:, order], style.BLUE, level
        )
        return style.finish(
            ax,
            "Share failed" if answer._argument == "p" else style.in_unit("Age", unit),
            style.literal(answer.name),
        )
    marginal = answer._marginals[0]
    edges, widths, wide = _bins(ax, marginal)
    top = _draw_marginal(
        ax, marginal, edges, widths, "", posterior is None or posterior.effective_size < np.inf
    ).max()
    low, median, high = style.band_points(answer, level).ravel()
    ax.axvspan(
        low,
        high,
        color=style.BLUE,
        alpha=0.1,
        linewidth=0,
        label=f"{style.percent(level)} interval, {figure(float(low))} to {figure(float(high))}",
    )
    ax.axvline(median, color=style.INK, linewidth=1, label=f"median, {figure(float(median))}")
    timed = answer.name.startswith(("life of", "time of"))
    return _finish_density(
        ax,
        style.in_unit(answer.name.capitalize(), unit)
        if timed and " / " not in answer.name
        else axis_label(answer.name, unit),
        wide,
        top,
        "",
    )


@quiet
def joint_plot(conditional: Conditional, x: str | None, y: str | None, ax: Any) -> Any:
    """Plot posterior draws of two quantities against each other."""
    spec = conditional.spec
    defaults = [name for name in [*_free_names(conditional), "B10", "B50"] if name not in (x, y)]
    names = [name or defaults.pop(0) for name in (x, y)]
    quantities, ax = [conditional.questions.named(name).only for name in names], style.new_axes(ax)
    theta = flat_draws(conditional.posterior, 4000)
    values = [q.value(theta) for q in quantities]
    ax.plot(
        *values,
        ".",
        color=style.BLUE,
        markersize=2.5,
        alpha=0.3,
        markeredgewidth=0,
        rasterized=True,
    )
    ax.plot(
        *map(np.median, values),
        "+",
        color=style.RED,
        markersize=12,
        markeredgewidth=2,
        label="medians",
    )
    for which, own in zip("xy", values, strict=True):
        low, high = np.quantile(own.clip(-1e100, 1e100), special.ndtr([-2.8, 2.8]))
        if low < high:
            _set_range(ax, which, low, high)
    return style.finish(
        ax, *(axis_label(q.name, spec.data.unit) for q in quantities), title="Joint posterior"
    )  # type: ignore[misc]


def by_failures_plot(table: pd.DataFrame, unit: str | None, ax: Any) -> Any:
    """Plot the interval that a test would have given had it stopped at each failure."""
    ax, shown = style.new_axes(ax), table.dropna(subset="median")
    if shown.empty:
        raise ArgumentError(
            "At no failure could the test have been stopped with a proper posterior."
        )
    level = style.percent(table.attrs["level"])
    ax.vlines(
        shown.index,
        shown["lower"],
        shown["upper"],
        color=style.BLUE,
        alpha=0.6,
        label=f"{level} credible interval",
    )
    ax.plot(
        shown.index, shown["median"], "o", color=style.BLUE, markersize=4, label="posterior median"
    )
    low, high = shown["lower"].min(), shown["upper"].max()
    if low > 0:  # the first few intervals can span dozens of decades
        _set_range(
            ax,
            "y",
            max(0.8 * low, shown["lower"].median() / 100),
            min(1.2 * high, shown["upper"].median() * 100),
        )
    if table.index[-1] > 200:
        style.log_axis(ax, "x", 0.8, 1.25 * table.index[-1])
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    return style.finish(
        ax,
        "Failures when the test stops, r",
        axis_label(table.attrs["quantity"], unit),
        "The estimate as failures accumulate",
    )
