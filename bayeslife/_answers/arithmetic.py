"""Arithmetic and NumPy's functions on answers and estimates, worked point by point."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife._answers.marginal import Marginal
from bayeslife._answers.posterior import ScoreMarginal
from bayeslife._answers.quantity import Quantity
from bayeslife._answers.sampled import POINTS, Points, Sampled
from bayeslife._arguments import Array
from bayeslife._errors import ArgumentError
from bayeslife._families.distribution import Theta
from bayeslife._numerics.links import IDENTITY, LOG
from bayeslife._numerics.ops import quiet

_SIGNS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**"}
_ALWAYS_POSITIVE = (np.exp, np.exp2, np.sqrt, np.square, np.absolute, np.cosh)
_KEEP_POSITIVE = (np.add, np.multiply, np.divide, np.reciprocal, np.minimum, np.maximum, np.log1p)
_FEWER_POINTS = 2**12


def _operator(ufunc: np.ufunc, *, reflected: bool = False) -> Callable[..., Any]:
    """Return the method behind an operator such as +, which calls a NumPy function."""

    def method(self: Any, *other: Any) -> Any:
        return self.__array_ufunc__(
            ufunc, "__call__", *((*other, self) if reflected else (self, *other))
        )

    return method


class Arithmetic:
    """The operators, and NumPy's functions of real numbers, for a class that has `_applied`."""

    name: str

    def _applied(self, ufunc: np.ufunc, operands: Sequence[Any], name: str) -> Any:
        raise NotImplementedError

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        numbers = [one for one in operands if not isinstance(one, Arithmetic)]
        real = f"{'d' * ufunc.nin}->d" in ufunc.types
        if (
            method != "__call__"
            or options
            or not real
            or any(np.asarray(one).dtype.kind not in "fiub" for one in numbers)
        ):
            return NotImplemented
        names = [
            one.name
            if isinstance(one, Arithmetic)
            else f"{one:g}"
            if not np.ndim(one)
            else "values"
            for one in operands
        ]
        if sign := _SIGNS.get(ufunc.__name__):
            nested = sign not in "+" and any(
                any(f" {s} " in text for s in _SIGNS.values()) for text in names
            )
            wrapped = (f"({text})" if nested and " " in text else text for text in names)
            return self._applied(ufunc, operands, f" {sign} ".join(wrapped))
        function = "-" if ufunc is np.negative else ufunc.__name__
        return self._applied(ufunc, operands, f"{function}({', '.join(names)})")

    __add__, __radd__ = _operator(np.add), _operator(np.add, reflected=True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, reflected=True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, reflected=True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, reflected=True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, reflected=True)
    __neg__, __pos__, __abs__ = (
        _operator(np.negative),
        _operator(np.positive),
        _operator(np.absolute),
    )


def side_by_side(
    operands: Sequence[tuple[Sequence[Any], tuple[int, ...]]],
) -> list[tuple[Any, ...]]:
    """Return the operands' elements in step, from each one's flat elements and its shape."""
    shapes = {shape for _, shape in operands if shape}
    if len(shapes) > 1:
        raise ArgumentError(
            f"The answers have shapes {' and '.join(map(str, shapes))}; ask both at the same "
            "values."
        )
    size = max(len(each) for each, _ in operands)
    return list(
        zip(*(list(each) * (1 if shape else size) for each, shape in operands), strict=True)
    )


def _is_positive(ufunc: np.ufunc, lows: Sequence[float]) -> bool:
    if ufunc is np.power:
        return lows[0] >= 0
    return ufunc in _ALWAYS_POSITIVE or (ufunc in _KEEP_POSITIVE and min(lows) >= 0)


def applied_to_quantities(
    ufunc: np.ufunc, operands: Sequence[Quantity | float], name: str
) -> Quantity:
    """Return a function of quantities of one model, and of numbers, as a quantity."""
    lows = [one.link.low if isinstance(one, Quantity) else one for one in operands]
    link = LOG if _is_positive(ufunc, lows) else IDENTITY

    def formula(theta: Theta) -> Array:
        values = (one.value(theta) if isinstance(one, Quantity) else one for one in operands)
        return link.to_linked(ufunc(*values))[..., None]

    return Quantity(name, link, formula)


@dataclass(frozen=True)
class _OwnQuantiles:
    """A prediction's evenly spaced quantiles, as an independent source of points."""

    marginal: Marginal
    effective_size = math.inf

    def even_points(self, count: int) -> Theta:
        shares = (np.arange(_FEWER_POINTS) + 0.5) / _FEWER_POINTS
        return {"value": np.resize(self.marginal.ppf(shares), count)}


def _sampled(marginal: Marginal) -> Sampled:
    source = _OwnQuantiles(marginal)
    return Sampled.of(marginal) or Sampled(
        {source: source}, lambda points: points[source]["value"], count=_FEWER_POINTS
    )


@quiet
def applied_to_marginals(
    ufunc: np.ufunc, operands: Sequence[Marginal | float], name: str
) -> Marginal:
    """Return the posterior of a function of answers, of one fit or of several, and of numbers."""
    own = list(dict.fromkeys(one for one in operands if isinstance(one, Marginal)))
    posterior = own[0].posterior
    shared = posterior is not None and all(posterior.is_same(one.posterior) for one in own)
    if shared and posterior and all(isinstance(one, ScoreMarginal) for one in own):
        parts = [one.quantity if isinstance(one, ScoreMarginal) else float(one) for one in operands]  # type: ignore[arg-type]
        quantity = applied_to_quantities(ufunc, parts, name)
        if np.isnan(quantity.score(posterior.nodes().thinned(200).theta)).any():
            raise ArgumentError(f"{name} is not a number for some of the values that are likely.")
        return posterior.marginal(quantity)  # type: ignore[no-any-return]
    if shared and own[1:] and not all(map(Sampled.of, own)):
        raise ArgumentError(
            "Predictions from one fit share its parameters and cannot be combined so. For two "
            "lives use outlasts."
        )
    each = {one: _sampled(one) for one in own}

    def function(points: Points) -> Array:
        return np.asarray(
            ufunc(*(each[v].function(points) if isinstance(v, Marginal) else v for v in operands))
        )

    lows = [one.low if isinstance(one, Marginal) else one for one in operands]
    return Sampled(
        {key: source for one in each.values() for key, source in one.sources.items()},
        function,
        (0.0 if _is_positive(ufunc, lows) else -math.inf, math.inf),
        lambda power: ufunc.nin > 1 and any(one._endless(power) for one in each.values()),
        min(POINTS, *(one.count for one in each.values())),
    )
