"""The one type of answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._answers.arithmetic import Arithmetic, applied_to_marginals, side_by_side
from bayeslife._answers.caution import Cautioned
from bayeslife._answers.contrasts import combine, tie_cautions
from bayeslife._answers.figures import compact, quotable
from bayeslife._answers.marginal import Marginal
from bayeslife._answers.pickling import PicklesFunctions
from bayeslife._arguments import Array, choice, floats, number, probabilities, probability
from bayeslife._errors import ArgumentError, warn
from bayeslife._numerics.ops import quiet
from bayeslife._progress import working

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

INTERVAL_KINDS = ("equal-tailed", "hdi", "lower", "upper")


def shaped(values: ArrayLike, shape: tuple[int, ...]) -> Any:
    """Return a float for a scalar question, and an array for an array of them."""
    array = np.asarray(values, float).reshape(shape)
    return array if shape else float(array)


def by_row(values: Any, rows: Any, arguments: Array | None) -> Any:
    """Return values for the rows of a frame, under its index."""
    if rows is None or np.shape(values)[:1] != (len(rows),) or np.ndim(values) > 2:
        return values
    import pandas as pd

    if np.ndim(values) == 1:
        return pd.Series(values, rows)
    fits = arguments is not None and arguments.shape == np.shape(values)[1:]
    return pd.DataFrame(values, rows, arguments if fits else None)


def quantity_table(cells: Mapping[str, Sequence[Any]], columns: Sequence[str]) -> pd.DataFrame:
    """Return a table with a row a quantity; at a frame's rows, one for each under each."""
    import pandas as pd

    if not any(isinstance(row[0], pd.Series) for row in cells.values()):
        return pd.DataFrame.from_dict(cells, orient="index", columns=columns)
    return pd.concat(
        {name: pd.DataFrame(dict(zip(columns, row, strict=True))) for name, row in cells.items()}
    )


def tail_probabilities(level: float, kind: str) -> tuple[float, float]:
    """Return the probabilities below the two ends of an interval."""
    miss = 1 - level
    return {"lower": (miss, 1.0), "upper": (0.0, level)}.get(kind, (miss / 2, 1 - miss / 2))


def _element(ufunc: np.ufunc, parts: Sequence[Any], name: str) -> Marginal:
    """Return one element of a result; differences, and ratios of positive answers, are exact."""
    pair = len(parts) == 2 and all(isinstance(one, Marginal) for one in parts)
    if pair and (
        ufunc is np.subtract or (ufunc is np.divide and min(one.low for one in parts) >= 0)
    ):
        return combine(parts[0], parts[1], name, ratio=ufunc is np.divide)
    return applied_to_marginals(ufunc, parts, name)


class Answer(Arithmetic, Cautioned, PicklesFunctions):
    """The posterior of a quantity, which reads like a frozen SciPy distribution.

    Asked at an array of times or fractions, every method gives arrays of that shape. Asked at
    the rows of a frame, they give a Series, or a DataFrame, under its index.
    Arithmetic and NumPy's functions, as in ``np.exp(a * b)``, give the posterior of the result, of
    two fits or within one. Two infinite lives are a tie, with a ratio of 1 and a difference of 0.

    Attributes
    ----------
    name : str
        What it is the posterior of.
    shape : tuple of int
        Empty for a single number.
    """

    _data_unit: str | None = None

    def __init__(
        self,
        name: str,
        marginals: Sequence[Marginal],
        argument: str = "",
        values: Array | None = None,
        rows: Any = None,
    ) -> None:
        own = () if values is None else values.shape
        self.name = name
        self.shape: tuple[int, ...] = own if rows is None else (len(rows), *own)
        self._marginals = marginals
        self._argument = argument
        self._values = values
        self._rows = rows

    def _labelled(self, values: ArrayLike) -> Any:
        return by_row(shaped(values, self.shape), self._rows, self._values)

    @working("Working out an answer")
    def _for_each_marginal(self, function: Callable[[Marginal], Any]) -> list[Any]:
        found = {marginal: function(marginal) for marginal in dict.fromkeys(self._marginals)}
        return [found[marginal] for marginal in self._marginals]

    def _from_data_in(self, unit: str | None) -> Answer:
        """Record the data's unit of time, on an answer that is still being made."""
        self._data_unit = unit
        return self

    def _deferred_median(self) -> Callable[[], float]:
        """Return a function that gives the greatest median, for cautions that are found later."""
        bare = copy(self)  # without a circle of references, which would not pickle
        return lambda: float(np.max(bare.median()))

    def _each(self, function: Callable[[Marginal], float]) -> Any:
        return self._labelled(self._for_each_marginal(function))

    @working("Working out an answer")
    def _broadcast(self, points: Array, function: Callable[[Marginal, Array], Array]) -> Any:
        """Return a function of each marginal, at points that broadcast against the answer."""
        number = {marginal: index for index, marginal in enumerate(dict.fromkeys(self._marginals))}
        try:
            owner, points = np.broadcast_arrays(
                np.reshape([number[marginal] for marginal in self._marginals], self.shape), points
            )
        except ValueError:
            raise ArgumentError(
                f"Shape {points.shape} does not broadcast with the answer's, {self.shape}."
            ) from None
        result = np.empty(points.shape)
        for index, marginal in enumerate(number if points.size else ()):
            result[owner == index] = function(marginal, points[owner == index])
        return self._labelled(result) if points.shape == self.shape else result

    def cdf(self, x: ArrayLike) -> Any:
        """Return the probability that the quantity is at most `x`."""
        return self._broadcast(floats("x", x), lambda marginal, values: marginal.cdf(values))

    def sf(self, x: ArrayLike) -> Any:
        """Return the probability that the quantity is above `x`."""
        return 1 - self.cdf(x)

    def ppf(self, p: ArrayLike) -> Any:
        """Return the value that the quantity is below with probability `p`."""
        return self._broadcast(probabilities("p", p, closed=True), Marginal.quantiles)

    def median(self) -> Any:
        """Return the posterior median."""
        return self.ppf(0.5)

    def mean(self) -> Any:
        """Return the posterior mean: infinite where it is, and NaN where it is undefined."""
        return self._each(lambda marginal: marginal.mean())

    def std(self) -> Any:
        """Return the posterior standard deviation, infinite where it is."""
        return self._each(lambda marginal: marginal.std())

    def interval(self, level: float = 0.95, kind: str = "equal-tailed") -> tuple[Any, Any]:
        """Return a credible interval.

        Parameters
        ----------
        level : float, default 0.95
            Its probability.
        kind : {"equal-tailed", "hdi", "lower", "upper"}
            "hdi" is the shortest. "lower" and "upper" are one-sided bounds, whose other end is
            that of the quantity's range.

        Returns
        -------
        low, high
        """
        level, kind = probability("level", level), choice("interval kind", kind, INTERVAL_KINDS)
        tails = np.array(tail_probabilities(level, kind))
        pairs = self._for_each_marginal(
            lambda marginal: (
                marginal.shortest_interval(level) if kind == "hdi" else marginal.quantiles(tails)
            )
        )
        low, high = np.array(pairs).reshape(-1, 2).T
        return self._labelled(low), self._labelled(high)

    @quiet
    def estimate(self, loss: str | tuple[str, float] = "squared") -> Any:
        """Return the Bayes estimate under a loss.

        Parameters
        ----------
        loss : "squared", "absolute", ("linex", a) or ("entropy", c)
            These give the mean, the median, -ln E[exp(-a x)]/a and E[x^-c]^(-1/c).
        """
        given = [loss] if isinstance(loss, str) else list(loss)
        name = choice(
            "loss", given[0] if given else loss, ("squared", "absolute", "linex", "entropy")
        )
        if len(given) != (2 if name in ("linex", "entropy") else 1):
            raise ArgumentError(
                "Write the loss as 'squared', 'absolute', ('linex', a) or ('entropy', c)."
            )
        if len(given) == 1:
            return self._warn_if_endless(self.mean(), "x") if name == "squared" else self.median()
        strength = number(f"The {name} loss's constant", given[1])
        if strength == 0:
            raise ArgumentError(f"The {name} loss's constant must not be 0.")
        if name == "linex":
            values = self._each(lambda marginal: -marginal.log_mean_exp(-strength) / strength)
            return self._warn_if_endless(values, f"exp({-strength:g} x)")
        if any(marginal.low < 0 for marginal in self._marginals):
            raise ArgumentError(
                f"The entropy loss needs a positive quantity; {self.name} is not one."
            )
        logs = self._each(lambda marginal: -marginal.log_mean_power(-strength) / strength)
        return self._labelled(np.exp(self._warn_if_endless(logs, f"x^{-strength:g}")))

    def _warn_if_endless(self, values: Any, moment: str) -> Any:
        """Return the estimates, with a warning if any is ruled by an endless tail."""
        if not np.isfinite(np.asarray(values)).all():
            state = "cannot be computed" if np.isnan(np.asarray(values)).any() else "is infinite"
            warn(
                f"This estimate of {self.name} says nothing of its size: it rests on the posterior "
                f"mean of {moment}, which {state}, since the posterior has a long tail. Use the "
                "median (loss='absolute'), or a prior with hard bounds, such as Uniform on the "
                "shape."
            )
        return values

    @property
    def draws(self) -> xr.DataArray:
        """Posterior draws, by chain and draw and then by the array asked for."""
        import xarray as xr

        stacked = np.stack([marginal.draws() for marginal in self._marginals], axis=-1)
        chains, draws = stacked.shape[:2]
        coords: dict[str, Any] = {"chain": np.arange(chains), "draw": np.arange(draws)}
        own = [
            f"{self._argument}_{axis}" for axis in range(len(self.shape) - (self._rows is not None))
        ]
        if len(own) == 1:
            own, coords[self._argument] = [self._argument], self._values
        if self._rows is not None:
            own, coords["row"] = ["row", *own], self._rows.to_flat_index().to_numpy()
        values = stacked.reshape(chains, draws, *self.shape)
        return xr.DataArray(values, coords, ["chain", "draw", *own], name=self.name)

    def _applied(self, ufunc: np.ufunc, operands: Sequence[Any], name: str) -> Any:
        """Return the answer that a NumPy function gives, of answers and numbers."""
        answers = [one for one in operands if isinstance(one, Answer)]
        if sum(isinstance(one, Arithmetic) for one in operands) > len(answers):
            return NotImplemented
        units = {one._data_unit.casefold(): one._data_unit for one in answers if one._data_unit}
        if len(units) > 1:
            # Only a warning, since shapes and probabilities compare in any unit.
            warn(
                f"These answers come from data in {' and in '.join(units.values())}, and neither "
                "is converted. To compare times or rates, fit both in one unit."
            )
        each = side_by_side(
            [
                (v._marginals, v.shape)
                if isinstance(v, Answer)
                else (np.ravel(v).tolist(), np.shape(v))
                for v in operands
            ]
        )
        rows = [one._rows for one in answers if one._rows is not None]
        if rows[1:] and not rows[0].equals(rows[1]):
            raise ArgumentError("The answers are for frames with different indexes; align them.")
        marginals = [_element(ufunc, parts, name) for parts in each]
        widest = max(answers, key=lambda one: len(one.shape))
        layout = widest._argument, widest._values, widest._rows
        if not widest.shape and (
            arrays := [v for v in operands if not isinstance(v, Answer) and np.ndim(v)]
        ):
            layout = "value", np.asarray(arrays[0], float), None
        found = Answer(name, marginals, *layout)._cautioned(tie_cautions(marginals))
        return found._cautioned_by(*(one.cautions for one in answers))

    def _in_words(self) -> str:
        if self._rows is not None:
            return f"<{self.name} at each of {len(self._rows):,} rows; see median() and interval()>"
        if math.prod(self.shape) > 12:
            return f"<{self.name} at {math.prod(self.shape)} values of {self._argument}>"
        places = np.ravel(self._values) if self.shape and self._values is not None else [None]
        lines = []
        for place, marginal in zip(places, self._marginals, strict=True):
            size = marginal.effective_size
            points = marginal.ppf(np.array([0.5, 0.025, 0.975])).tolist()
            median, low, high = map(compact, quotable(points, size, 0.95))
            name = self.name if place is None else f"{self.name}({place:g})"
            lines.append(f"{name}: median {median}, 95% interval {low} to {high}")
        return "\n".join(lines)
