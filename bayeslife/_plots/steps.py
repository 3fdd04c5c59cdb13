"""Step curves that assume no family: the reliability, and the incidence of each cause."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._arguments import Array
from bayeslife._classical.nonparametric import SurvivalCurve
from bayeslife._data.describing import longest_time
from bayeslife._plots import style

if TYPE_CHECKING:
    import pandas as pd


def _draw(ax: Any, time: Array, end: float, first: float, columns: list[Any], label: str) -> None:
    """Draw an estimate from age 0 to the last age, between any limits that follow it."""
    colour = style.COLOURS[len(ax.lines) % len(style.COLOURS)]
    ages = np.r_[0.0, time, end]
    line, *limits = (np.r_[first, one, np.r_[first, one][-1]] for one in columns if one is not None)
    if limits:
        ax.fill_between(ages, *limits, step="post", color=colour, alpha=0.15, linewidth=0)
    ax.step(ages, line, where="post", color=colour, label=label)


def survival_plot(curve: SurvivalCurve, ax: Any) -> Any:
    """Plot a Kaplan-Meier or Turnbull curve."""
    ax, data = style.new_axes(ax), None if curve._risk is None else curve._risk.data
    end = longest_time(data) if data is not None else curve.time.max(initial=1.0)
    _draw(ax, curve.time, end, 1.0, [curve.reliability, curve.lower, curve.upper], "")
    title = (
        "Turnbull's estimate" if data is None else "Kaplan-Meier estimate, with pointwise limits"
    )
    return style.finish(
        ax, style.in_unit("Age", None if data is None else data.unit), "Reliability", title
    )


def incidence_plot(table: pd.DataFrame, ax: Any) -> Any:
    """Plot the Aalen-Johansen incidence of each cause."""
    ax = style.new_axes(ax)
    for cause, own in table.groupby("cause", sort=False):
        columns = [own[name].to_numpy() for name in ("incidence", "lower", "upper")]
        _draw(ax, own["time"].to_numpy(), table.attrs["end"], 0.0, columns, style.literal(cause))
    title = f"Aalen-Johansen estimate, with {style.percent(table.attrs['level'])} pointwise limits"
    return style.finish(
        ax, style.in_unit("Age", table.attrs["unit"]), "Share failed from the cause", title
    )
