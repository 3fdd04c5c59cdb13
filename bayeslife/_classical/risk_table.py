"""The units at risk at each failure, and the estimates without a family that follow from them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bayeslife._advice import option
from bayeslife._arguments import Array, in_unit, positive, probability
from bayeslife._data.conversion import as_life_data
from bayeslife._data.describing import causes, longest_time
from bayeslife._data.table import LifeTable, tally
from bayeslife._errors import ArgumentError, DataError
from bayeslife._numerics.ops import quiet

if TYPE_CHECKING:
    import pandas as pd


def count_below(values: Array, counts: Array, limits: Array) -> Array:
    """Return the total of the counts whose values lie below each limit."""
    order = np.argsort(values)
    return np.asarray(np.r_[0, np.cumsum(counts[order])][np.searchsorted(values[order], limits)])


class RestrictedMean(float):
    """A number, with its `standard_error` and the `lower` and `upper` ends of its interval."""

    standard_error: float
    lower: float
    upper: float

    def __repr__(self) -> str:
        return f"{float(self):.6g} (interval {self.lower:.6g} to {self.upper:.6g})"


@dataclass(frozen=True)
class RiskTable:
    """A row for each age at which a unit failed. With sampling weights, units count by those."""

    data: LifeTable
    time: Array
    failures: Array
    at_risk: Array
    effective: Array
    """The unweighted units at risk that would tell the hazard as well."""

    @classmethod
    @quiet
    def of(cls, data: LifeTable) -> RiskTable:
        """Return the failures and the units at risk at each timed failure."""
        timed = (data.lower == data.upper) & (data.count > 0)
        time, place = np.unique(data.lower[timed], return_inverse=True)
        # A unit that fails at its very entry was at risk just before.
        entry = np.where(
            timed & (data.entry == data.lower), np.nextafter(data.entry, 0), data.entry
        )
        stop, owner = data.lower, slice(None)
        if data._spans is not None and data._spans.after_gap.any():
            entry, stop, owner = data._spans.start, data._spans.stop, data._spans.owner  # type: ignore[assignment]

        def tallies(units: Array) -> tuple[Array, Array]:
            present = count_below(entry, units[owner], time) - count_below(stop, units[owner], time)
            failed = np.bincount(place, units[timed], time.size)
            return failed, np.maximum(present, failed)

        if data.weight is None:
            failures, at_risk = tallies(data.count)
            return cls(data, time, failures, at_risk, at_risk)
        (failures, at_risk), (own, every) = (tallies(data.count * data.weight**k) for k in (1, 2))
        hazard = failures / at_risk
        variance = (own * (1 - hazard) ** 2 + (every - own) * hazard**2) / at_risk**2
        return cls(
            data, time, failures, at_risk, np.nan_to_num(hazard * (1 - hazard) / variance, nan=1)
        )

    @cached_property
    @quiet
    def log_reliability(self) -> Array:
        return np.cumsum(np.log1p(-self.failures / self.at_risk))

    @property
    @quiet
    def greenwood(self) -> Array:
        """Each step's share in the variance of the log reliability."""
        return np.asarray(self.failures / (self.effective * (self.at_risk - self.failures)))

    @quiet
    def restricted_mean(self, t: Any, level: float) -> RestrictedMean:
        """Return the area up to an age, with the variance of Klein and Moeschberger (2003, 4.5)."""
        end, last = positive("t", in_unit("t", t, self.data.unit)), longest_time(self.data)
        heights = np.exp(np.r_[0.0, self.log_reliability])
        if end > last and heights[-1] > 0:
            raise ArgumentError(
                f"The curve ends at age {last:g}, with units still running, so it has no area up "
                f"to {end:g}. Ask for an age within the data, or fit a family."
            )
        areas = heights * np.diff(np.r_[0.0, np.minimum(self.time, end), end])
        later = np.cumsum(areas[::-1])[::-1][1:]
        found = RestrictedMean(areas.sum())
        found.standard_error = float(
            np.sqrt(np.where(later > 0, later**2 * self.greenwood, 0).sum())
        )
        reach = float(special.ndtri((1 + level) / 2)) * found.standard_error
        found.lower, found.upper = max(found - reach, 0.0), min(found + reach, end)
        return found

    @quiet
    def incidence(self, own: Array, level: float) -> tuple[Array, Array, Array]:
        """Return the incidence of the failures in some rows, and its limits on the log(-log) scale.

        The variance is the delta method's, as in Marubini and Valsecchi (1995).
        """
        data, rows = self.data, own & (self.data.count > 0)
        units = data.count * (1.0 if data.weight is None else data.weight)
        failures = np.bincount(
            np.searchsorted(self.time, data.lower[rows]), units[rows], self.time.size
        )
        share, before = failures / self.at_risk, np.exp(np.r_[0.0, self.log_reliability[:-1]])
        total = np.cumsum(before * share)
        spread, cross = np.nan_to_num(self.greenwood, posinf=0), before * share / self.effective
        variance = (
            total**2 * np.cumsum(spread)
            - 2 * total * np.cumsum(total * spread + cross)
            + np.cumsum(total**2 * spread + 2 * total * cross + before * cross * (1 - share))
        )
        reach = (
            special.ndtri((1 + level) / 2) * np.sqrt(variance.clip(0)) / -(total * np.log(total))
        )
        lower, upper = (total ** np.exp(side * np.nan_to_num(reach)) for side in (1, -1))
        return total, lower, upper


def incidence(data: Any, level: float = 0.95) -> pd.DataFrame:
    """Return the Aalen-Johansen estimate of the chance of failing from each cause, by age.

    Parameters
    ----------
    data : LifeData
        Timed failures with their causes, and survivors; counts and late entry are allowed for.
    level : float, default 0.95
        Of the pointwise limits.

    Returns
    -------
    DataFrame
        Columns time, cause, incidence, lower and upper: a row for each cause at each failure age.
        Failures with no cause go under "unknown". `bayeslife.plot` draws it.
    """
    import pandas as pd

    table, level = as_life_data(data), probability("level", level)
    if tally(table)["failures"] < table.n_failures or table._right_truncated:
        raise DataError(
            "Aalen-Johansen needs timed failures and no cutoff. For others, fit "
            "'competing(weibull)' and ask for its incidence."
        )
    if table.cause is None or not causes(table):
        raise DataError(f"The failures have no causes; name their column with {option('cause')}.")
    masks = {label: table.failed & (table.cause == label) for label in causes(table)}
    if (untold := table.failed & ~np.any(list(masks.values()), axis=0)).any():
        masks["unknown"] = untold | masks.get("unknown", False)
    risk, parts = RiskTable.of(table), []
    for label, rows in masks.items():
        columns = dict(
            zip(("incidence", "lower", "upper"), risk.incidence(rows, level), strict=True)
        )
        parts.append(pd.DataFrame({"time": risk.time, "cause": label, **columns}))
    found = pd.concat(parts, ignore_index=True)
    found.attrs.update(level=level, unit=table.unit, end=longest_time(table))
    return found
