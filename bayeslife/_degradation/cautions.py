"""Reasons not to believe a model of readings that was fitted correctly."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import rounded
from bayeslife._criticism import cautions as of_lives
from bayeslife._criticism import limits
from bayeslife._criticism.prior_cautions import prior_conflict, shifted
from bayeslife._data.describing import plural
from bayeslife._degradation.premises import premises
from bayeslife._degradation.specifying import model_of
from bayeslife._degradation.units import table_of
from bayeslife._numerics.ops import NUMPY

_FEW_UNITS = 10
_NOTICEABLE_SHARE = 0.001


def _beyond_the_readings(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that no reading has reached the limit."""
    model, series = model_of(fitted.spec.family), table_of(fitted).series
    furthest = series.value.max() if model.direction > 0 else series.value.min()
    moved = abs(float(model.transformed(furthest)) - model.origin)
    if model.direction * (model.settings.limit - furthest) > 0:
        times = rounded(abs(model.limit - model.origin) / (moved or 1e-300), 2)
        seen = (
            f"The limit lies beyond every reading, {times} times as far from the start as the "
            f"furthest ({furthest:.4g})"
        )
        text = (
            f"{seen}. Every life rests on the {model.settings.clock} clock holding all the way; "
            "compare others, and run some units on to the limit."
        )
        yield Caution("beyond_readings", text)._marking(["B10", "MTTF"], f"{seen}.")


def _never_crossing(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that a noticeable share of the units never reach the limit."""
    nodes = fitted.posterior.nodes().thinned(1000)
    share = float(
        nodes.weight @ np.exp(fitted.family.log_sf(NUMPY, np.array([300.0]), nodes.theta))[:, 0]
    )
    if share > _NOTICEABLE_SHARE:
        text = f"By this model about {rounded(100 * share, 2)}% of the units never reach the limit."
        yield Caution("never_crosses", text)._marking(["MTTF"])


def _extrapolation(fitted: Conditional) -> Iterator[Caution]:
    """Yield the cautions that B10 rests on ages or conditions never seen."""
    if fitted.questions.settled:
        yield from limits.unwatched(fitted, ["B10"], 0.0, fitted.named("B10").median())
    yield from limits.untested(fitted)


def _few_units(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that so few units cannot show how much units differ."""
    if (size := len(fitted.spec.data)) < _FEW_UNITS:
        rests = "how much the units differ, and so the early lives, rest in part on the prior"
        if model_of(fitted.spec.family).name != "paths":
            rests = "the model, more than the data, sets how much they differ"
        text = f"With {plural(size, 'unit')}, {rests}. Quote the intervals, not the medians alone."
        yield Caution("few_units", text)


of_lives.FINDERS["readings"] = (
    of_lives.computation,
    of_lives.reading,
    premises,
    prior_conflict,
    lambda fitted: shifted(fitted, lambda questions: questions.life(0.1)),
    _beyond_the_readings,
    _never_crossing,
    _extrapolation,
    _few_units,
)
