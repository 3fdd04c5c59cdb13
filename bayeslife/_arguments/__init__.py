"""Shared types, limits and validators of arguments."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayeslife._arguments.durations import (
    DIVIDE,
    DURATION_TYPES,
    as_seconds,
    holds_dates_or_durations,
    seconds_in,
)
from bayeslife._errors import ArgumentError, unknown_name

Array: TypeAlias = NDArray[Any]
Tensor: TypeAlias = Any
"""A NumPy array, a PyTensor variable or a number, whichever the back end works on."""
Seed: TypeAlias = int | np.random.Generator | None

MAX_DRAWS = 10_000_000
MAX_CHAINS = 256


def number(name: str, value: object, *, allow_infinite: bool = False) -> float:
    """Return a real number as a float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, DURATION_TYPES):
        raise ArgumentError(f"{name} must be a plain number, not a duration. {DIVIDE}")
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        real = float(value)
        if math.isfinite(real) or (allow_infinite and math.isinf(real)):
            return real
    raise ArgumentError(f"{name} must be a finite number, not {value!r}.")


def positive(name: str, value: object) -> float:
    """Return a finite number above zero."""
    real = number(name, value)
    if real <= 0:
        raise ArgumentError(f"{name} must be above 0, not {value!r}.")
    return real


def whole(name: str, value: object, least: int = 0) -> int:
    """Return a whole number of at least `least`."""
    real = number(name, value)
    if real != int(real) or real < least:
        raise ArgumentError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(real)


def probability(name: str, value: object) -> float:
    """Return a number strictly between 0 and 1."""
    return float(probabilities(name, number(name, value)))


def floats(name: str, values: ArrayLike) -> Array:
    """Return numbers as an array with no NaN."""
    try:
        timed = holds_dates_or_durations(np.asarray(values))
        array = np.zeros(0) if timed else np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ArgumentError(f"{name} must be a number or numbers, not {values!r}.") from None
    if timed:
        raise ArgumentError(f"{name} must hold plain numbers, not a date or a duration. {DIVIDE}")
    if np.isnan(array).any():
        raise ArgumentError(f"{name} must not be missing or NaN.")
    return array


def probabilities(name: str, values: ArrayLike, *, closed: bool = False) -> Array:
    """Return an array of numbers between 0 and 1."""
    array = floats(name, values)
    outside = (array < 0) | (array > 1) if closed else (array <= 0) | (array >= 1)
    if outside.any():
        wrong = float(array[outside][0])
        hint = f" For {wrong:g}%, write {wrong / 100:g}." if 1 < wrong < 100 else ""
        raise ArgumentError(f"{name} must lie between 0 and 1, not {wrong:g}.{hint}")
    return array


def in_unit(name: str, values: Any, unit: str | None) -> Any:
    """Return durations as numbers in the data's unit, and anything else as it is."""
    seconds = as_seconds(values)
    if seconds is None:
        return values
    if (size := seconds_in(unit)) is None:
        known = f"are in {unit}" if unit else "have no unit of time"
        raise ArgumentError(f"{name} is a duration, but the data {known}. {DIVIDE}")
    return seconds / size


def times(name: str, values: ArrayLike, unit: str | None = None) -> Array:
    """Return an array of finite times, none below zero."""
    array = floats(name, in_unit(name, values, unit))
    wrong = (array < 0) | np.isinf(array)
    if wrong.any():
        raise ArgumentError(f"{name} must be finite and at least 0, not {array[wrong][0]:g}.")
    return array


def choice(what: str, value: object, valid: Iterable[str]) -> str:
    """Return one of the valid names."""
    names = list(valid)
    if not isinstance(value, str) or value not in names:
        raise unknown_name(what, value, names)
    return value


def resolve_seed(seed: Seed) -> int:
    """Return the seed as an integer, drawing one if none is given so that it can be recorded."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**32))
    if isinstance(seed, numbers.Integral) and not isinstance(seed, bool) and seed >= 0:
        return int(seed)
    raise ArgumentError(f"seed must be a whole number of at least 0, not {seed!r}.")
