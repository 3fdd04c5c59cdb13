"""Forecasts, replacement ages and test plans."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import ticker

from bayeslife._decisions.forecast import Forecast
from bayeslife._decisions.replacement import Replacement
from bayeslife._decisions.returns import ReturnsForecast
from bayeslife._plots import style

if TYPE_CHECKING:
    import pandas as pd

_MOST_BARS = 80


def forecast_plot(forecast: Forecast, level: float, ax: Any) -> Any:
    """Draw a forecast: its distribution for one horizon, or its band over several."""
    horizons, unit = forecast._horizons, forecast._fleet.conditional.spec.data.unit
    ax, interval = style.new_axes(ax), f"{style.percent(level)} prediction interval"
    events = forecast._fleet.events.capitalize()
    low, high = (np.ravel(end) for end in forecast.interval(level))
    if horizons.size > 1:
        order = np.argsort(horizons, axis=None)
        spans = horizons.ravel()[order]
        ax.fill_between(
            spans, low[order], high[order], color=style.BLUE, alpha=0.2, linewidth=0, label=interval
        )
        ax.plot(
            spans,
            np.ravel(forecast.mean())[order],
            "o-",
            color=style.BLUE,
            markersize=4,
            label="expected",
        )
        ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        ax.set_ylim(bottom=0)
        return style.finish(
            ax, style.in_unit("Further running", unit), events, f"{events} to come", "upper left"
        )
    marginal = forecast._marginals[0]
    first, last = marginal.ppf(np.array([min(0.001, (1 - level) / 2), max(0.998, (1 + level) / 2)]))
    width = np.ceil((last - first + 1) / _MOST_BARS)
    counts = np.arange(first, max(last, first + 3) + width, width)
    chances = np.diff(marginal.cdf(np.r_[counts, counts[-1] + width] - 1)) / width
    inside = (counts + width > low[0]) & (counts <= high[0])
    ax.bar(
        counts[inside],
        chances[inside],
        0.85 * width,
        color=style.BLUE,
        label=f"{interval}, {low[0]:,.0f} to {high[0]:,.0f}",
    )
    ax.bar(counts[~inside], chances[~inside], 0.85 * width, color=style.BLUE, alpha=0.35)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.set_ylim(0, 1.2 * chances.max())
    return style.finish(
        ax,
        events,
        "Probability",
        f"{events} within {horizons.item():g} more {style.literal(unit or 'units of time')}",
        "upper right",
    )


def returns_plot(returns: ReturnsForecast, level: float, ax: Any) -> Any:
    ax, periods = style.new_axes(ax), np.arange(1, returns.shape[0] + 1)
    label = f"{style.percent(level)} prediction interval"
    ax.vlines(periods, *returns.interval(level), color=style.BLUE, alpha=0.35, lw=5, label=label)
    ax.plot(periods, returns.mean(), "o-", color=style.BLUE, markersize=4, label="expected")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlim=(0.5, periods[-1] + 0.5), ylim=(0, 1.25 * ax.get_ylim()[1]))
    return style.finish(ax, "Periods ahead", "Returns", "Warranty returns to come", "upper left")


def replacement_plot(policy: Replacement, ax: Any) -> Any:
    """Draw the expected cost rate against the replacement age."""
    ax, (ages, rates), baseline = (
        style.new_axes(ax),
        policy.curve,
        policy.expected_run_to_failure_rate,
    )
    ax.plot(ages, rates, color=style.BLUE, label="replace at this age")
    ax.axhline(baseline, color=style.RED, linestyle="--", label="run to failure")
    if policy.pays:
        ax.plot(
            policy.age,
            policy.expected_cost_rate,
            "o",
            color=style.INK,
            label=f"best age, {policy.age:,.4g}",
        )
    style.log_axis(ax, "x", ages[0], min(ages[-1], 30 * policy.age))
    ax.set_ylim(0, 1.6 * max(baseline, rates.min()))
    title = "Cost of planned replacement" if policy.pays else "Replacing early does not pay"
    if any(caution.kind == "long_run" for caution in policy.cautions()):
        title = "The long run misleads here; give a horizon"
    title += f", within {policy.horizon:,g}" if policy.horizon else ""
    return style.finish(
        ax,
        style.in_unit("Replacement age", policy.unit),
        style.in_unit("Expected cost rate", policy.unit, "cost/"),
        title,
        "lower right",
    )


def precision_plot(table: pd.DataFrame, ax: Any) -> Any:
    """Draw each test's precision against its duration."""
    ax, shown = style.new_axes(ax), table[np.isfinite(table["interval_ratio"])]
    ratio, level = shown["interval_ratio"], style.percent(table.attrs["level"])
    ax.hlines(
        ratio,
        shown["duration_lower"],
        shown["duration_upper"],
        color=style.BLUE,
        alpha=0.4,
        label=f"{level} interval of the duration",
    )
    ax.plot(
        shown["duration_median"],
        ratio,
        "o-",
        color=style.BLUE,
        markersize=4,
        label="median duration",
    )
    for rank, row in shown.iloc[:: -(-len(shown) // 4) or 1].iterrows():
        ax.annotate(
            f"r = {rank}",
            (row["duration_median"], row["interval_ratio"]),
            (4, 4),
            textcoords="offset points",
            fontsize="small",
        )
    if len(shown):
        style.log_axis(ax, "y", 1, 1.5 * ratio.max())
    return style.finish(
        ax,
        style.in_unit("Duration", table.attrs["unit"]),
        f"{table.attrs['quantity']}: upper bound / lower bound",
        f"Precision against duration, {table.attrs['n']} units",
        "upper right",
    )


def trade_off_plot(table: pd.DataFrame, ax: Any) -> Any:
    ax = style.new_axes(ax)
    for index, (failures, rows) in enumerate(table.groupby("failures")):
        ax.plot(
            rows["units"],
            rows["test_time"],
            style.MARKERS[index % 8] + "-",
            color=style.COLOURS[index % 8],
            markersize=4,
            label=f"at most {failures} failed",
        )
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.set_ylim(bottom=0)
    return style.finish(
        ax, "Units on test", "Test time for each unit", table.attrs["goal"], "upper right"
    )
