"""What the models of degradation share: a clock, a limit, and the life at which it is crossed."""

from __future__ import annotations

import json
import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
from scipy import special

from bayeslife._advice import option
from bayeslife._arguments import Array, Tensor
from bayeslife._data.table import LifeTable
from bayeslife._degradation.table import ReadingTable, Series
from bayeslife._errors import DataError
from bayeslife._families import family_named
from bayeslife._families.contract import Structure
from bayeslife._families.distribution import LOG_TIME_RATIO, Distribution, Theta
from bayeslife._families.mean_life import SummedMeans
from bayeslife._families.optional.prior_rules import PriorRules
from bayeslife._families.optional.search import Search
from bayeslife._families.optional.theory import Theory
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._priors.densities import Density
from bayeslife._priors.parameter import Parameter

CLOCKS = {"linear": "t", "sqrt": "sqrt(t)", "log": "ln(1 + t)", "power": "T (t/T)^power"}
POWER = Parameter("power")
_SURELY_AWAY = 0.025
_HALF_STEP = 1e-5  # of log time, for the density


@dataclass(frozen=True)
class Settings:
    """A model as the caller chose it. As text, it is the model's name in a saved fit."""

    model: str
    limit: float
    clock: str = "linear"
    transform: str | None = None
    start: float | None = None
    """In the readings' own units, if it is the same known value for all units."""
    life: str | None = None
    """A B-life that has a prior, and so takes the place of the mean slope."""

    def __str__(self) -> str:
        return json.dumps(asdict(self))


@dataclass(frozen=True)
class Lines:
    """Each unit's least-squares line: its readings, their means, their sums of squares."""

    size: Tensor
    clock: Tensor
    value: Tensor
    spread: Tensor
    """The sum of the squared gaps of the clock from its mean."""
    slope: Tensor
    residual: Tensor

    @classmethod
    def through(cls, owner: Array, clock: Array, value: Array, units: int) -> Lines:
        size = np.bincount(owner, minlength=units).astype(float)
        x, y = (np.bincount(owner, v, units) / np.maximum(size, 1) for v in (clock, value))
        across, up = clock - x[owner], value - y[owner]
        spread = np.bincount(owner, across**2, units)
        slope = np.bincount(owner, across * up, units) / np.where(spread > 0, spread, 1)
        residual = np.bincount(owner, (up - slope[owner] * across) ** 2, units)
        return cls(size, x, y, spread, slope, residual)


def _refuse_a_limit_behind(model: Crossing, data: ReadingTable) -> None:
    """Refuse a limit that the readings are clearly moving away from."""
    series, destructive = data.series, data.subject is None
    owner, value = series.owner * (not destructive), model.transformed(series.value)
    lines = Lines.through(owner, series.time, value, owner.max() + 1)
    slopes = model.direction * lines.slope[lines.spread > 0]
    if slopes.size > 1:
        freedom, error = slopes.size - 1, slopes.std(ddof=1) / np.sqrt(slopes.size)
    else:
        freedom = max(lines.size.sum() - 2, 1)
        error = np.sqrt(lines.residual.sum() / freedom / (lines.spread.sum() or 1.0))
    away = slopes.size and special.stdtr(freedom, slopes.mean() / (error or 1e-300)) < _SURELY_AWAY
    if away or model.limit == model.origin:
        start = np.exp(model.origin) if model.settings.transform else model.origin
        way, side = ("fall", "below") if lines.slope.sum() < 0 else ("rise", "above")
        raise DataError(
            f"The readings start at about {start:.4g} and {way}, so they move away from a limit of "
            f"{model.settings.limit:g}. Give a {option('limit')} {side} the start, in the "
            "readings' own units."
        )


class Crossing(SummedMeans, Structure, Search, PriorRules, Theory):
    """A model of readings, as the distribution of the age at which a unit crosses the limit.

    Covariates slow the clock: `theta` then holds their formula's value as its log time ratio.
    """

    climbs = 1
    assumed_ageing = "How the failure rate changes with age follows from the model of the readings."

    def __init__(self, settings: Settings, data: ReadingTable) -> None:
        self.settings, self.name = settings, settings.model
        self.stretches_time = settings.clock != "log"
        self.last_time = float(data.series.time.max())
        self.limit = float(self.transformed(np.array(settings.limit)))
        series = self.measured(data)
        if np.ptp(series.time) == 0 and settings.start is None and data.defined_start is None:
            raise DataError("All readings are at one time, and so show no drift; add later ones.")
        earliest = data.series.value[data.series.time == data.series.time.min()]
        self.origin = float(
            self.transformed(
                earliest if settings.start is None else np.array(settings.start)
            ).mean()
        )
        self.direction = 1.0 if self.limit > self.origin else -1.0
        _refuse_a_limit_behind(self, data)
        self.constants: tuple[float, ...] = (
            self.limit,
            self.direction,
            self.last_time,
            self.origin,
        )

    @property
    def full_name(self) -> str:
        return str(self.settings)

    # The readings.

    def transformed(self, values: Array) -> Array:
        if self.settings.transform is None:
            return values
        if (values <= 0).any():
            raise DataError(
                f"The log of {values.min():g} does not exist. Leave {option('transform')} out, or "
                "give readings and a limit above 0, as a ratio in place of a percent change."
            )
        return np.asarray(np.log(values))

    def scored(self, data: ReadingTable) -> Series:
        """Return the readings whose chance the likelihood gives, in their own units."""
        series = data.series
        return series if data.defined_start is None else series.where(series.time > 0)

    def measured(self, data: ReadingTable) -> Series:
        """Return the scored readings, transformed."""
        series = self.scored(data)
        return series._replace(value=self.transformed(series.value))

    def log_jacobian(self, data: ReadingTable) -> Array:
        """Return what brings each unit's log density to the readings' own scale."""
        series = self.measured(data)
        return -np.bincount(series.owner, series.value, len(data)) * (
            self.settings.transform == "log"
        )

    @abstractmethod
    def columns(self, data: ReadingTable) -> Array:
        """Return what the likelihood needs of each unit, as (numbers, units)."""

    @abstractmethod
    def log_likelihood(self, xp: Ops, columns: Tensor, theta: Theta) -> Tensor:
        """Return the log density of each unit's readings."""

    @abstractmethod
    def given_readings(self, columns: Array, theta: Theta) -> Theta:
        """Return the parameters under which this family is each unit's own life."""

    @abstractmethod
    def value_quantile(self, share: Tensor, time: Array, theta: Theta) -> Array:
        """Return the transformed value that a share of the units lie below at some times."""

    # The clock.

    def clock(self, time: Tensor, theta: Theta, xp: Ops = NUMPY) -> Tensor:
        """Return the clock at some times, before any covariates act."""
        kind = self.settings.clock
        if kind == "power":
            log_share = xp.log(xp.where(time > 0, time, self.last_time) / self.last_time)
            return xp.where(
                time > 0, self.last_time * xp.exp(xp.exp(theta["power"]) * log_share), 0.0
            )
        return time if kind == "linear" else time**0.5 if kind == "sqrt" else xp.log(1 + time)

    def log_time_at(self, clock: Array, theta: Theta) -> Array:
        """Return the log age at which the clock shows a value."""
        kind, log_clock = self.settings.clock, np.log(np.maximum(clock, 1e-300))
        if kind == "log":
            return np.asarray(clock + NUMPY.log_gumbel_cdf(log_clock))
        log_last = math.log(self.last_time) * (kind == "power")
        return np.asarray(log_last + (log_clock - log_last) / self._power(theta))

    def _power(self, theta: Theta) -> Tensor:
        return (
            np.exp(theta["power"])
            if "power" in theta
            else {"sqrt": 0.5}.get(self.settings.clock, 1)
        )

    def log_scale(self, theta: Theta) -> Tensor:
        return theta.get(LOG_TIME_RATIO, 0.0) / self._power(theta)

    def stretched(self, theta: Theta, log_factor: Tensor) -> Theta:
        return {**theta, LOG_TIME_RATIO: theta.get(LOG_TIME_RATIO, 0.0) + log_factor}

    def pace(self, xp: Ops, theta: Theta) -> Tensor:
        """Return how many times faster the clock runs than at the covariates' centre."""
        return xp.exp(-theta[LOG_TIME_RATIO]) if LOG_TIME_RATIO in theta else 1.0

    # The life.

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        within = self.log_between(xp, log_time - _HALF_STEP, log_time + _HALF_STEP, theta)
        return (
            np.nan_to_num(within, nan=-np.inf, neginf=-np.inf) - math.log(2 * _HALF_STEP) - log_time
        )

    def is_proper(self, data: LifeTable, densities: Mapping[str, Density]) -> bool | None:
        """Return True: readings that scatter about every line bound all the parameters."""
        return True

    def within_precision(self, theta: Theta) -> Tensor:
        return (
            abs(theta["power"]) < 4
            if "power" in theta
            else abs(theta[self.parameters[-1].name]) < 1e100
        )

    def paper(self, theta: Theta) -> tuple[Distribution, Theta]:
        return family_named("exponential"), {"rate": 0.0}
