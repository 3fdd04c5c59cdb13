"""The plot that goes with each kind of result."""

from __future__ import annotations

from typing import Any

from bayeslife._answers.answer import Answer
from bayeslife._classical.nonparametric import SurvivalCurve
from bayeslife._data.life_data import LifeData
from bayeslife._decisions.forecast import Forecast
from bayeslife._decisions.replacement import Replacement
from bayeslife._decisions.returns import ReturnsForecast
from bayeslife._errors import ArgumentError
from bayeslife._plots import curves, decisions, distributions, steps


def result_plot(result: Any, level: float, ax: Any) -> Any:
    """Draw the plot that belongs to a result's type, and return the axes."""
    if isinstance(result, Forecast):
        return decisions.forecast_plot(result, level, ax)
    if isinstance(result, ReturnsForecast):
        return decisions.returns_plot(result, level, ax)
    if isinstance(result, Answer):
        return distributions.answer_plot(result, level, ax)
    if isinstance(result, Replacement):
        return decisions.replacement_plot(result, ax)
    if isinstance(result, SurvivalCurve):
        return steps.survival_plot(result, ax)
    if isinstance(result, LifeData):
        return curves.timelines_plot(result, ax)
    if hasattr(result, "_plot"):  # the results of later layers draw themselves
        return result._plot(level, ax)
    for column, draw in (
        ("interval_ratio", decisions.precision_plot),
        ("test_time", decisions.trade_off_plot),
        ("incidence", steps.incidence_plot),
    ):
        if column in getattr(result, "columns", ()) and result.attrs:
            return draw(result, ax)
    raise ArgumentError(
        f"There is no plot for a {type(result).__name__}. A fit's plots are such as "
        "fit.plot.probability()."
    )
