"""The probability plot, on which the family is a straight line."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import ticker

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.tables import at_each_condition
from bayeslife._arguments import Array
from bayeslife._classical.nonparametric import from_sound_start, rough_curve
from bayeslife._data import editing
from bayeslife._data.describing import last_seen
from bayeslife._data.life_data import LifeData
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._plots import style

_MOST_POINTS = 200
_MOST_LEVELS = 8
# Shares failed, in the order in which they get a place on the axis.
_TICKS = [0.1, 0.5, 0.01, 0.9, 1e-3, 0.99, 1e-4, 0.999, 1e-5, 1e-6, 0.9999, 1e-7, 1e-8]
_TICKS += [0.05, 0.2, 0.02, 0.7, 0.3, 5e-3, 2e-3, 0.95, 5e-4, 2e-4]


@quiet
def plotting_positions(data: LifeData, conditional: Conditional) -> tuple[Array, Array]:
    """Return the ages and shares failed of a probability plot's points.

    An exact failure lies at the middle of its step, and an interval-censored one at its end.
    """
    if not data.n_failures:
        return np.zeros(0), np.zeros(0)
    curve = rough_curve(data)
    middle = (np.r_[1.0, curve.reliability[:-1]] + curve.reliability) / 2
    share = 1 - undo_truncation(
        np.where(curve.start == curve.time, middle, curve.reliability), data, conditional
    )
    inside = (share > 1e-12) & (share < 1 - 1e-9)
    times, share = curve.time[inside], share[inside]
    if times.size > _MOST_POINTS:  # evenly along the paper, so that the tails keep every point
        odds = np.log(share / (1 - share))
        picks = np.unique(
            np.searchsorted(odds, np.linspace(odds[0], odds[-1], _MOST_POINTS)).clip(
                0, times.size - 1
            )
        )
        return times[picks], share[picks]
    return times, share


def undo_truncation(reliability: Array, data: LifeData, conditional: Conditional) -> Array:
    """Return a truncated sample's reliability as that of the whole population.

    The data describe only the span from the first entry to the last cutoff. The fit gives the rest.
    """
    held = data.count > 0
    ends = data.entry[held].min(), data._recorded_until[held].max()
    first, last = (
        np.exp(conditional.family.log_sf(NUMPY, np.log(age), conditional.centre))[0]
        if 0 < age < np.inf
        else float(not age)
        for age in ends
    )
    return np.asarray(last + (first - last) * reliability)


@quiet
def data_at_condition(conditional: Conditional) -> LifeData:
    """Return the data with each age moved to the age of equal risk at one condition."""
    spec, family, data = conditional.spec, conditional.family, conditional.data
    if spec.predictor is None:
        return data
    lives, own = spec.lives(conditional.posterior.centre)
    even = family.stretches_time and spec.predictor.only_stretches and not spec.predictor.stepped

    def moved(ages: Array) -> Array:
        if even:
            return np.asarray(
                ages * np.exp(family.log_scale(conditional.centre) - family.log_scale(own))
            )
        log_survival = lives.log_sf(NUMPY, np.log(ages).clip(-700, 700), own).clip(-1e5, -1e-300)
        found = np.exp(family.log_quantile(NUMPY, log_survival, conditional.centre).clip(-700, 700))
        return np.where((ages > 0) & (ages < np.inf), found, ages)

    return editing.with_ages_moved(data, moved)


def _series(conditional: Conditional) -> tuple[list[tuple[Conditional, LifeData]], str]:
    """Return each level with its own rows; with many levels, all rows scaled to a middle one."""
    places, data = at_each_condition(conditional, _MOST_LEVELS + 1), conditional.spec.data
    predictor = conditional.spec.predictor
    if not 1 < len(places) <= _MOST_LEVELS or (predictor and predictor.stepped):
        place = places[len(places) // 2]
        remark = f", {'data scaled to ' * bool(predictor)}{style.literal(place.label)}"
        return [(place, data_at_condition(place))], remark if place.label else ""
    assert data._covariates is not None
    rows = [
        np.flatnonzero(
            np.all(
                [data._covariates[name] == value for name, value in place.covariates.items()],
                axis=0,
            )
            & (data.count > 0)
        )
        for place in places
    ]
    return [
        (place, editing.take(data, own))
        for place, own in zip(places, rows, strict=True)
        if own.size
    ], ""


def _set_paper(ax: Any, conditional: Conditional, low: float, high: float) -> None:
    """Scale the vertical axis so that the family is a straight line, and choose its ticks."""
    family, theta = conditional.family.theory.paper(conditional.centre)
    standard = {name: float(np.ravel(value)[0]) for name, value in theta.items()}

    @quiet
    def height(share: Array) -> Array:
        return np.asarray(
            family.log_quantile(NUMPY, np.log1p(-np.clip(share, 1e-15, 1 - 1e-15)), standard)
        )

    @quiet
    def share_at(place: Array) -> Array:
        return np.asarray(np.exp(family.log_cdf(NUMPY, np.asarray(place, float), standard)))

    ax.set_yscale("function", functions=(height, share_at))
    ax.set_ylim(low, high)
    gap, ticks = np.ptp(height(np.array([low, high]))) / 16, np.zeros(0)
    for tick in _TICKS:
        if low <= tick <= high and (np.abs(height(ticks) - height(np.array([tick]))) > gap).all():
            ticks = np.append(ticks, tick)
    ax.yaxis.set_major_locator(ticker.FixedLocator(sorted(ticks)))
    ax.yaxis.set_major_formatter(
        ticker.FuncFormatter(lambda share, _: np.format_float_positional(100 * share, 6, trim="-"))
    )
    ax.yaxis.set_minor_locator(ticker.NullLocator())


def _draw_modes(ax: Any, conditional: Conditional, ages: Array) -> Array:
    """Draw each mode's median line and its own failures' points, and return the points' shares."""
    shares = []
    for index, label in enumerate(conditional.family.structure.modes):
        alone = conditional.asking(conditional.questions.only(label))
        colour = style.COLOURS[1 + index % (len(style.COLOURS) - 1)]
        hazard = alone.answer(alone.questions.cumulative_hazard(ages)).median()
        ax.plot(ages, -np.expm1(-hazard), "--", color=colour, label=style.literal(f"mode {label}"))
        if conditional.spec.family.structure.causes and not conditional.spec.data._right_truncated:
            times, share = plotting_positions(alone.data, alone)
            marker = style.MARKERS[1 + index % (len(style.MARKERS) - 1)]
            ax.plot(times, share, marker, color=colour, markersize=4, fillstyle="none")
            shares.append(share)
    return np.concatenate([[], *shares])


def probability_plot(
    conditional: Conditional, level: float, ax: Any, use: Conditional | None = None
) -> Any:
    """Draw the data and the fit by level, and the line at a condition of `use` beside them."""
    ax, (series, remark) = style.new_axes(ax), _series(conditional)
    in_use = [use] if use and use.label and use.label not in (p.label for p, _ in series) else []
    sound = [from_sound_start(data) for _, data in series]
    points = [
        plotting_positions(data, place) for (place, _), data in zip(series, sound, strict=True)
    ]
    if len(series) == 1 and sound[0] is not series[0][1]:
        remark += f", data from age {sound[0].entry.min():g}"
    shares = np.concatenate([[0.1, 0.15], *(share for _, share in points)])
    seen = np.concatenate(
        [[last_seen(data).max() for _, data in series], *(times for times, _ in points)]
    )
    first, last = seen[seen > 0].min(initial=seen.max() or 1.0), seen.max() or 1.0
    # Reach B10 as well, unless it lies very far beyond the data.
    last = max(
        last,
        min(
            max(place.answer(place.questions.life(0.1)).median() for place, _ in series), 20 * last
        ),
    )
    for place in in_use:
        last = max(last, min(place.named("B10").median(), 1e4 * last))
    margin = max(last / first, 1.5) ** 0.15
    ages = np.geomspace(first / margin, last * margin, 40)
    for index, ((place, _), (times, share)) in enumerate(zip(series, points, strict=True)):
        several, colour = len(series) > 1, style.COLOURS[index]
        band = -np.expm1(
            -style.band_points(
                place.answer(place.questions.cumulative_hazard(ages)), level, rough=True
            )
        )
        style.draw_band(
            ax, ages, band, colour, level, style.literal(place.label) if several else None
        )
        label = "data" if times.size and not several else None
        ax.plot(
            times,
            share,
            style.MARKERS[index],
            color=colour if several else style.INK,
            markersize=4.5 if times.size < 60 else 2.5,
            label=label,
        )
    for place in in_use:
        hazards = style.band_points(
            place.answer(place.questions.cumulative_hazard(ages)), level, rough=True
        )
        style.draw_band(
            ax, ages, -np.expm1(-hazards), style.INK, level, style.literal(f"in use, {place.label}")
        )
    if conditional.family.structure.modes[1:] and not conditional.spec.predictor:
        shares = np.r_[shares, _draw_modes(ax, conditional, ages)]
    _set_paper(
        ax,
        series[0][0],
        shares.min() / 2.5,
        1 - (1 - shares.max()) / 2.5 if shares.max() > 0.3 else 2 * shares.max(),
    )
    if conditional.family.support[0] < 0:
        ax.set_xlim(ages[0], ages[-1])
    else:
        style.log_axis(ax, "x", ages[0], ages[-1])
    title = f"{style.family_title(conditional.spec.family.name)} probability plot{remark}"
    return style.finish(
        ax,
        style.in_unit(
            "Value" if conditional.family.support[0] else "Age", conditional.spec.data.unit
        ),
        "Share failed (%)",
        title,
        "best" if len(series) > 1 else "upper left",
    )
