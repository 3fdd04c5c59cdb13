"""Readings simulated from a model with stated parameters."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._arguments import Seed, choice, number, resolve_seed, times, whole
from bayeslife._degradation.crossing import CLOCKS
from bayeslife._degradation.readings import Readings
from bayeslife._errors import ArgumentError, unknown_name

_NEEDED = {
    "paths": ("slope_mean", "slope_sd", "noise_sd"),
    "destructive": ("slope_mean", "noise_sd"),
    "wiener": ("drift", "sigma"),
    "gamma": ("rate", "scale"),
}
_POSITIVE = ("slope_sd", "noise_sd", "start_sd", "sigma", "rate", "scale", "power")


def _checked(model: str, clock: str, given: Mapping[str, float]) -> dict[str, float]:
    """Return a model's parameters with their defaults, and refuse any missing or unknown."""
    needed = [*_NEEDED[choice("model", model, _NEEDED)], *["power"] * (clock == "power")]
    optional = ["start_mean", *["start_sd", "correlation"] * (model == "paths")]
    for name in set(given) - {*needed, *optional}:
        raise unknown_name(f"{model} parameter", name, [*needed, *optional])
    if missing := [name for name in needed if name not in given]:
        raise ArgumentError(f"The {model} model also needs a value for {', '.join(missing)}.")
    values = dict.fromkeys(optional, 0.0) | {k: number(k, value) for k, value in given.items()}
    if any(values.get(name, 0) < 0 for name in _POSITIVE) or abs(values.get("correlation", 0)) > 1:
        raise ArgumentError(
            "No deviation, rate or scale can be below 0, nor a correlation above 1."
        )
    return values


def simulate(
    model: str,
    parameters: Mapping[str, float],
    ages: ArrayLike,
    units: int,
    *,
    clock: str = "linear",
    transform: str | None = None,
    seed: Seed = None,
) -> Readings:
    """Simulate a test of degradation.

    Parameters
    ----------
    model : {"paths", "destructive", "wiener", "gamma"}
        As for `fit`.
    parameters : dict
        The true values, as a fit names them. Those of the start, and the correlation, default to 0.
    ages : array_like
        The times of the readings. A process also gets one at time 0.
    units : int
        How many are read at each time.
    clock, transform
        As for `fit`.
    seed : int, optional
        The same seed gives the same readings.
    """
    true, rng = (
        _checked(model, choice("clock", clock, CLOCKS), parameters),
        np.random.default_rng(resolve_seed(seed)),
    )
    time, size = np.unique(times("ages", ages, None)), whole("units", units, 1)
    time = np.unique(np.r_[0.0, time]) if model in ("wiener", "gamma") else time
    power = true.get("power", 0.5 if clock == "sqrt" else 1.0)
    x = (
        np.log1p(time)
        if clock == "log"
        else time**power * time[-1] ** ((1 - power) * (clock == "power"))
    )
    spans, noise = np.diff(x, prepend=x[0]), rng.normal(size=(size, time.size))
    if model == "wiener":
        moved = np.cumsum(true["drift"] * spans + true["sigma"] * np.sqrt(spans) * noise, axis=1)
    elif model == "gamma":
        moved = np.cumsum(
            rng.gamma(true["rate"] * spans / true["scale"], true["scale"], noise.shape), axis=1
        )
    else:
        first, second = rng.normal(size=(2, size, 1))
        shared = true.get("correlation", 0.0)
        slope = true["slope_mean"] + true.get("slope_sd", 0.0) * (
            shared * first + np.sqrt(1 - shared**2) * second
        )
        moved = true.get("start_sd", 0.0) * first + slope * x + true["noise_sd"] * noise
    value = (true["start_mean"] + moved).ravel()
    value = (
        value if transform is None or not choice("transform", transform, ["log"]) else np.exp(value)
    )
    subject = None if model == "destructive" else np.repeat(np.arange(1, size + 1), time.size)
    return Readings(subject, np.tile(time, size), value)
