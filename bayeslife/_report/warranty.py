"""A forecast of warranty returns, as a finding and as a section."""

from __future__ import annotations

from functools import partial

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import figure, rounded
from bayeslife._data.describing import plural
from bayeslife._decisions.returns import ReturnsForecast
from bayeslife._report.phrases import has_caution
from bayeslife._report.section import Section


def in_words(returns: ReturnsForecast, level: float) -> str:
    low, high = returns.total.interval(level)
    text = (
        f"Over the next {plural(returns.shape[0], 'period')}, expect "
        f"{rounded(returns.total.mean())} returns ({100 * level:g}% interval {low:,.0f} to "
        f"{high:,.0f}). That counts {returns.counted}."
    )
    if returns.cost is None:
        return text
    return (
        f"{text} At {figure(returns.cost)} each, a reserve of {figure(returns.reserve())} "
        f"covers them with {100 * returns._covering:g}% probability."
    )


def add_returns(
    sections: list[Section], asked: Conditional, returns: ReturnsForecast, level: float
) -> None:
    """Right after the findings, which it leads."""
    from bayeslife._plots.decisions import returns_plot

    sentence = in_words(returns, level)
    section = Section("Returns to come", ["The intervals do not add up to that of the total."])
    section.add("Returns by period", returns.summary(level))
    section.figures["Returns in each coming period."] = partial(returns_plot, returns, level)
    (section if has_caution(asked, "poor_fit") else sections[0]).lines.insert(0, sentence)
    sections.insert(1, section)
