"""Guards on the scale of a temperature. Any scale fits as well, with a wrong activation energy."""

from __future__ import annotations

import re

import numpy as np

from bayeslife._arguments import Array
from bayeslife._errors import ArgumentError

_FROM_KELVIN, _FROM_FAHRENHEIT = "{} - 273.15", "({} - 32) / 1.8"
_NOT_CELSIUS = {
    re.compile(r"kelvin|(?<![a-z])(deg)?k(?![a-z])"): _FROM_KELVIN,
    re.compile(r"fahrenheit|(?<![a-z])(deg)?f(?![a-z])"): _FROM_FAHRENHEIT,
}
_CELSIUS = re.compile(r"celsius|centigrade|℃|(?<![a-z])(deg)?c(?![a-z])")


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()


def as_term(name: str) -> str:
    """Return a column's name as a formula must write it."""
    return name if name.isidentifier() else f"`{name}`"


def require_celsius(function: str, name: str) -> None:
    """Refuse a column whose name says that it is in another scale."""
    for pattern, conversion in _NOT_CELSIUS.items():
        if pattern.search(_words(name)):
            raise ArgumentError(
                f"{function} takes degrees Celsius, and {name!r} seems not to be in them. Write "
                f"{function}({conversion.format(as_term(name))}); if it is in Celsius, rename the "
                "column."
            )


def look_like_kelvin(name: str, values: Array) -> bool:
    """True if all are above 273; or, under any name, if they are round only as degrees Celsius."""
    levels = np.unique(values)
    from_round = np.isin(np.round((levels - 273) % 5, 2), (0, 0.1, 0.15, 0.2, 0.16)).all()
    if from_round and levels.min() > 200:
        return True
    return bool(levels.min() >= 273 and not _CELSIUS.search(_words(name)))


def in_celsius(name: str, values: Array) -> str:
    """Return a column of temperatures as a formula writes it in degrees Celsius."""
    named = (
        conversion for pattern, conversion in _NOT_CELSIUS.items() if pattern.search(_words(name))
    )
    return next(named, _FROM_KELVIN if look_like_kelvin(name, values) else "{}").format(
        as_term(name)
    )


def doubts_about_kelvin(function: str, name: str, values: Array) -> list[str]:
    if not look_like_kelvin(name, values):
        return []
    term = as_term(name)
    return [
        f"{function} took {name!r} for degrees Celsius, but its values ({values.min():g} to "
        f"{values.max():g}) look like kelvin, which would make the activation energy and the life "
        f"in use wrong. If so, write {function}({_FROM_KELVIN.format(term)}); to confirm Celsius, "
        f"write {function}(I({term}))."
    ]
