"""Tests of what a model of readings takes for granted: its stresses, its clock and its scatter."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from bayeslife._advice import options
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import rounded, significance
from bayeslife._answers.posterior import Posterior
from bayeslife._arguments import Array
from bayeslife._classical.maximum import Maximum
from bayeslife._criticism import laws
from bayeslife._criticism.alternatives import maximum_of
from bayeslife._criticism.spare_columns import MOST_LEVELS, Spare
from bayeslife._data import editing
from bayeslife._degradation.crossing import CLOCKS, Lines
from bayeslife._degradation.processes import IncrementProcess
from bayeslife._degradation.specifying import arguments_of, model_of, specify_readings
from bayeslife._degradation.table import SUBJECT, VALUE
from bayeslife._degradation.units import table_of
from bayeslife._errors import BayesLifeError
from bayeslife._model.regression.parameter_formulas import TIME, Target
from bayeslife._numerics.ops import NUMPY

_LEVEL = 0.01  # of each kind
_MOST_TESTED = 300  # units; a larger test is judged on a sample
_LEAST_BEND, _LEAST_SPREAD_RATIO = 0.08, 1.5
_found: WeakKeyDictionary[Posterior, list[Caution]] = WeakKeyDictionary()


class _Rivals:
    """Maxima of the same model with some arguments changed, on a sample of the units."""

    def __init__(self, fitted: Conditional) -> None:
        self._spec, data = fitted.spec, table_of(fitted)
        most = _MOST_TESTED * (10 if data.subject is None else 1)
        self.rows = np.sort(np.random.default_rng(0).permutation(len(data))[:most])
        self.data = data if self.rows.size == len(data) else editing.take(data, self.rows)
        self.own = (
            maximum_of(self._spec)
            if self.data is data and not model_of(self._spec.family).settings.life
            else self.after()
        )

    def after(self, **changes: Any) -> Maximum | None:
        with suppress(BayesLifeError):
            arguments = arguments_of(self._spec, **changes, prior=None, exclude=None)
            return Maximum(specify_readings(self.data, bayesian=False, **arguments))
        return None

    def gain(self, rival: Maximum | None) -> float:
        """Return twice the log-likelihood that a rival adds."""
        return (
            2 * (rival.log_likelihood - self.own.log_likelihood) if rival and self.own else -np.inf
        )

    def p_value(self, rival: Maximum | None, size: float) -> float:
        """Return the p-value of a wider model, by the F test for so many observations."""
        if (
            not (rival and self.own)
            or (extra := max(rival.spec.n_free - self.own.spec.n_free, 1)) + 2 >= size
        ):
            return 1.0
        freedom = max(size - extra - 1 - len(self._spec.coefficients), 1)
        return float(
            special.fdtrc(
                extra, freedom, np.expm1(np.clip(self.gain(rival) / size, 0, 700)) * freedom / extra
            )
        )


def _rivals(fitted: Conditional) -> _Rivals:
    if "rival models" not in fitted.memory:
        fitted.memory["rival models"] = _Rivals(fitted)
    return fitted.memory["rival models"]  # type: ignore[no-any-return]


def _ignored(fitted: Conditional) -> Caution | None:
    """Return the caution that the pace depends on a column which the formula leaves out."""
    spec, rivals = fitted.spec, _rivals(fitted)
    frame, formula = rivals.data._covariates, spec.options.get("formula")
    assert frame is not None
    names = [
        n for n in frame if n not in (VALUE, SUBJECT, *spec.covariates) and frame[n].notna().all()
    ]
    used = [Spare.of(name, frame[name]) for name in spec.covariates]
    spares = [Spare.of(name, frame[name]) for name in names if frame[name].dtype.kind not in "mM"]
    spares = [
        one
        for one in spares
        if 1 < one.levels <= (MOST_LEVELS if one.values is None else np.inf)
        and not any(map(one.restates, used))
    ]
    terms, found = [formula] * isinstance(formula, str), []
    for spare in spares[:12]:
        term = next(iter(spare.terms))
        wider = rivals.after(formula=" + ".join(map(str, [*terms, term])))
        found.append((rivals.p_value(wider, len(rivals.data)) * len(spares), term, spare.name))
    clear = sorted(row for row in found if row[0] < _LEVEL)
    if not clear:
        return None
    remedy = {"formula": " + ".join(map(str, [*terms, clear[0][1]]))}
    named = " and on ".join(f"{name!r} ({significance(p_value)})" for p_value, _, name in clear)
    text = (
        f"The pace of the drift depends on {named}, which this model leaves out. Its answers mix "
        f"units that are not alike, and may hold for none of them. Try {options(remedy)}."
    )
    return Caution("covariates_ignored", text, remedy)


def _best_scales(fitted: Conditional) -> dict[str, Any] | None:
    """Return the clock and the transform that fit best, if clearly better; a simple clock first."""
    rivals, own = _rivals(fitted), model_of(fitted.spec.family).settings
    gains = {}
    for clock, transform in product(CLOCKS, (None, "log")):
        if (clock, transform) != (own.clock, own.transform):
            gain = rivals.gain(rivals.after(clock=clock, transform=transform))
            gains[clock, transform] = gain - 5 * (clock == "power")
    best = max(gains, key=gains.__getitem__)
    changes = {
        k: v for k, v in zip(("clock", "transform"), best, strict=True) if v != getattr(own, k)
    }
    return changes if gains[best] > 1 else None


def _curved(fitted: Conditional) -> Caution | None:
    """Return the caution that the paths bend on this clock, by a test against another."""
    rivals, model = _rivals(fitted), model_of(fitted.spec.family)
    clock = model.settings.clock
    other = rivals.after(clock="log" if clock == "power" else "power")
    p_value = rivals.p_value(
        other, max(rivals.data.series.time.size - 2 * len(rivals.data) * (model.name == "paths"), 4)
    )
    if other is None or p_value >= _LEVEL / 2:
        return None
    power = float(np.exp(other.theta["power"][0])) if "power" in other.theta else 0.0
    assumed = {"linear": 1.0, "sqrt": 0.5, "log": 0.0}.get(clock, 1.0)
    if clock != "log" and abs(power / assumed - 1) < _LEAST_BEND:
        return None
    seen = "level off" if power < assumed else "speed up"
    return _with_better_scales(
        fitted,
        "poor_fit",
        f"The readings {seen} more than the {clock} clock allows ({significance(p_value)}), so the "
        "age at the limit may be far off, whatever its interval says.",
    )


def _with_better_scales(fitted: Conditional, kind: str, seen: str) -> Caution:
    """Return a caution whose remedy is the clock and the transform that fit best."""
    remedy = _best_scales(fitted)
    step = (
        f"Try {options(remedy)}."
        if remedy
        else "No other clock or transform helps; look at the paths."
    )
    return Caution(kind, f"{seen} {step}", remedy)


def _pace_of_each(fitted: Conditional) -> Array:
    own = fitted.spec.lives(fitted.posterior.centre)[1]
    return np.broadcast_to(model_of(fitted.spec.family).pace(NUMPY, own), len(fitted.spec.data))


def _increments(fitted: Conditional, model: IncrementProcess) -> tuple[Array, Array, Array, Array]:
    """Return each increment's unit and size, and its span and start on the unit's own clock."""
    owner, before, after, change = model.steps(table_of(fitted))
    pace, theta = _pace_of_each(fitted)[owner], fitted.posterior.centre
    start, stop = (model.clock(time, theta) * pace for time in (before, after))
    return owner, change, stop - start, start


def _residuals(fitted: Conditional) -> tuple[Array, Array]:
    """Return the readings' residuals, each on a common scale, and how far their units had moved."""
    data, model, theta = table_of(fitted), model_of(fitted.spec.family), fitted.posterior.centre
    if isinstance(model, IncrementProcess):
        _, change, span, start = _increments(fitted, model)
        return (change - change.sum() / span.sum() * span) / np.sqrt(span), start + span / 2
    series = model.measured(data)
    owner = series.owner * (data.subject is not None)
    clock = model.clock(series.time, theta) * _pace_of_each(fitted)[series.owner]
    lines = Lines.through(owner, clock, series.value, owner.max() + 1)
    across = clock - lines.clock[owner]
    line = lines.value[owner] + lines.slope[owner] * across
    room = 1 - 1 / lines.size[owner] - across**2 / lines.spread[owner]
    return ((series.value - line) / np.sqrt(room))[room > 0.05], line[room > 0.05]


def _scatter_grows(fitted: Conditional) -> Caution | None:
    """Return the caution that the scatter changes with the level, by a rank correlation."""
    residual, level = _residuals(fitted)
    if residual.size < 12:
        return None
    ranks = np.array([np.argsort(np.argsort(v)) for v in (np.abs(residual), level)], float)
    # A unit's residuals hang together, so fewer of them count than there are.
    p_value = 2 * special.ndtr(-abs(np.corrcoef(ranks)[0, 1]) * np.sqrt(0.7 * residual.size))
    low, _, high = (np.sqrt(np.mean(v**2)) for v in np.array_split(residual[np.argsort(level)], 3))
    if not (p_value < _LEVEL and max(high / low, low / high) > _LEAST_SPREAD_RATIO):
        return None
    return _with_better_scales(
        fitted,
        "scatter_grows",
        "The scatter of the readings changes with their level, by a factor of about "
        f"{rounded(max(high / low, low / high), 2)} ({significance(p_value)}), but "
        "this model takes it for constant, so its intervals may be off.",
    )


def _units_differ(fitted: Conditional) -> Caution | None:
    """Return the caution that a process's units each have a pace, by an analysis of variance."""
    model = model_of(fitted.spec.family)
    if not isinstance(model, IncrementProcess):
        return None
    owner, change, span, _ = _increments(fitted, model)
    spans, totals = np.bincount(owner, span), np.bincount(owner, change)
    rates, units = totals / spans, np.count_nonzero(spans)
    if units < 3 or owner.size <= units:
        return None
    between = np.nansum(spans * (rates - totals.sum() / spans.sum()) ** 2) / (units - 1)
    within = ((change - rates[owner] * span) ** 2 / span).sum() / (owner.size - units)
    if (
        not (p_value := special.fdtrc(units - 1, owner.size - units, between / within)) < _LEVEL / 2
        or between < 1.5 * within
    ):
        return None
    remedy = {"model": "paths"}
    text = (
        f"The units differ more than one {model.name} process allows ({significance(p_value)}): "
        f"some are always faster, so early lives are overstated. Try {options(remedy)}."
    )
    return Caution("units_differ", text, remedy)


def _paces(fitted: Conditional) -> tuple[Array, Array, Array]:
    """Return the units whose pace can be told, their slopes on the clock, and those' weights."""
    data, model, theta = table_of(fitted), model_of(fitted.spec.family), fitted.posterior.centre
    if isinstance(model, IncrementProcess):
        owner, change, span, _ = _increments(fitted, model)
        spans = np.bincount(owner, span)
        told = np.flatnonzero(spans)
        return told, np.bincount(owner, change)[told] / spans[told], spans[told]
    series = model.measured(data)
    clock = model.clock(series.time, theta) * _pace_of_each(fitted)[series.owner]
    lines = Lines.through(series.owner, clock, series.value, len(data))
    told = np.flatnonzero(lines.spread > 0)
    noise = lines.residual.sum() / max(np.maximum(lines.size - 2, 0).sum(), 1) / lines.spread[told]
    slopes = lines.slope[told]
    between = max(slopes.var() - noise.mean(), 0.0) if told.size else 0.0
    return told, slopes, 1 / (noise + between + 1e-300)


def _odd_unit(fitted: Conditional) -> Caution | None:
    """Return the caution that one unit's pace is unlike the rest, by Grubbs' test."""
    if (data := table_of(fitted)).subject is None:
        return None
    told, slopes, weight = _paces(fitted)
    if (size := told.size) < 5:
        return None
    gaps = (slopes - np.average(slopes, weights=weight)) * np.sqrt(weight)
    worst, freedom = int(np.abs(gaps).argmax()), size - 2 - len(fitted.spec.coefficients)
    rest = np.delete(gaps, worst)
    t = abs(gaps[worst] - rest.mean()) / np.sqrt(rest.var() * size / max(freedom, 1))
    if not (p_value := 2 * size * special.stdtr(max(freedom, 1), -t)) < _LEVEL:
        return None
    name, gone = data._subject_of(told[worst]), dict(fitted.spec.options.get("exclude", {}))
    remedy = {"exclude": gone | {SUBJECT: [*np.ravel(gone.get(SUBJECT, [])).tolist(), name]}}
    text = (
        f"Unit {name} is unlike the rest ({significance(p_value)}): it drifts "
        f"{rounded(slopes[worst] / np.delete(slopes, worst).mean())} times as fast as they do on "
        "average. It sways the low percentiles. If it is no sample of the product, use "
        f"{options(remedy)}."
    )
    return Caution("odd_unit", text, remedy)


def premises(fitted: Conditional) -> Iterator[Caution]:
    """Yield the first fault found, since it would set off the later tests; and a wrong sign."""
    whole, spec = fitted.whole, fitted.spec
    if fitted.posterior not in _found:
        tests = (_ignored, _curved, _scatter_grows, _odd_unit, _units_differ)
        _found[fitted.posterior] = [*islice(filter(None, (test(whole) for test in tests)), 1)]
    yield from (found := _found[fitted.posterior])
    mend = found[0].remedy if found and found[0].kind == "covariates_ignored" else None
    yield from laws.wrong_sign(fitted.posterior, Target(TIME, TIME), mend) if spec.predictor else ()
