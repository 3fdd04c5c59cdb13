"""Imperfect repair by Kijima's (1989) models: a system's hazard is that of its virtual age.

A repair leaves the share q of the age gained since the last one (the first model), or of the whole
virtual age (the second). So q is 0 for as good as new, and 1 for as bad as old.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bayeslife._advice import option
from bayeslife._arguments import Array, Tensor
from bayeslife._data.observations import Rows, Term
from bayeslife._data.table import LifeTable
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families import family_named
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._families.optional.prior_rules import WeakScale
from bayeslife._families.optional.search import Coordinates
from bayeslife._families.scale import ScaleForm
from bayeslife._families.wrapper import Delegating
from bayeslife._numerics.links import LOGIT
from bayeslife._numerics.ops import NUMPY, Ops
from bayeslife._numerics.ragged import padded, places, unstacked
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import Prior, Uniform
from bayeslife._priors.parameter import Parameter
from bayeslife._progress import checkpoint
from bayeslife._repairable.events import EventTable

REPAIRS = ("minimal", "kijima1", "kijima2")
Q, Q_PREVENTIVE = "q", "q_preventive"
_MOST_STEPS = 5000
_TINY = 1e-300
_AGE_GAINED = 0.6  # the typical share of a stretch that has passed, as the hazard weighs it


def _log_density(model: Any, xp: Any, log_time: Tensor, columns: Tensor, theta: Any) -> Tensor:
    return model.log_likelihood(xp, columns, theta)


def _columns(data: Any, model: Any, rows: Array) -> Any:
    return model.columns(data)[:, data.owner[rows]]


HISTORIES = Term("histories", _log_density, columns=_columns)


def obstacle(data: EventTable) -> str | None:
    """Return why a log cannot tell virtual ages, if it cannot."""
    if data.by_period:
        return "counts by period do not say when each repair was made"
    return (
        "some systems were not watched all the time from new" if data._watched()[0].any() else None
    )


class VirtualAge(Delegating):
    """A family whose hazard follows the virtual age. Its lives are a new system's first failure."""

    def __init__(self, base: Family, repair: str, data: EventTable) -> None:
        if reason := obstacle(data):
            raise DataError(
                f"Imperfect repair needs each system's whole history, but {reason}. Use "
                f"{option('repair', 'minimal')}."
            )
        if len(base.parameters) < 2 or base.structure.causes:
            raise ArgumentError(
                "Under a rate of fixed form, repairs cannot be told to help; use "
                f"{option('process', 'power_law')}."
            )
        super().__init__(base)
        self.repair, self.name = repair, f"{repair}({base.structure.full_name})"
        own = data.stretches
        names = [Q, *[Q_PREVENTIVE] * bool(own.preventive.any())]
        self.shares = tuple(Parameter(name, LOGIT, edge=2) for name in names)
        self.parameters = (*base.parameters, *self.shares)
        self.pinned_by_two_failures = base.prior_rules.pinned_by_two_failures
        self.climbs, self.plateaus = max(base.search.climbs, 3), names
        self.constants = (*base.constants, float(np.bincount(own.owner).max()))
        self._log = data

    def __reduce__(self) -> Any:
        return type(self), (self.base, self.repair, self._log)

    def for_data(self, data: LifeTable, components: int | None) -> Family:
        return self

    def rows_of(self, data: LifeTable, component: Array | None) -> Iterator[Rows]:
        typical = np.full(len(data), data.lower[data.running].sum() / max(data.n_failures, 1))
        yield Rows(HISTORIES, data.running, typical)

    def log_pdf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.base.log_pdf(xp, log_time, theta)

    def log_sf(self, xp: Ops, log_time: Tensor, theta: Theta) -> Tensor:
        return self.base.log_sf(xp, log_time, theta)

    def log_hazard(self, log_time: Tensor, theta: Theta) -> Tensor:
        return self.base.log_hazard(log_time, theta)

    def log_quantile(self, xp: Ops, log_survival: Tensor, theta: Theta) -> Tensor:
        return self.base.log_quantile(xp, log_survival, theta)

    def stretched(self, theta: Theta, log_factor: Tensor) -> Theta:
        return self.base.stretched(theta, log_factor)

    def form(self, name: str) -> ScaleForm | None:
        return self.base.form(name)

    # The likelihood.

    def columns(self, data: EventTable) -> Array:
        """Return each stretch's length, events and kind, and the time before it by kind."""
        own = data.stretches
        length, first = own.stop - own.start, np.searchsorted(own.owner, own.owner)
        before = [
            np.cumsum(part) - part for part in (length * ~own.preventive, length * own.preventive)
        ]
        each = (length, own.events, own.preventive, *(part - part[first] for part in before))
        return padded(own.owner, int(own.owner.max()) + 1, *((column, 0.0) for column in each))

    def _share(self, xp: Ops, theta: Theta, name: str) -> Tensor:
        return LOGIT.value(xp, theta.get(name, theta[Q]))

    def _at_each_start(self, xp: Ops, parts: list[Tensor], theta: Theta) -> Tensor:
        """Return the virtual age as each stretch begins, as (stretches, ..., systems)."""
        length, _, preventive, *before = parts
        q, planned = (self._share(xp, theta, name) for name in (Q, Q_PREVENTIVE))
        if self.repair == "kijima1":
            return q * before[0] + planned * before[1]
        # v' = share (v + length) is a linear recurrence, solved by doubling (Hillis and Steele).
        share, place = q + (planned - q) * preventive, np.arange(int(self.constants[-1]))
        age, column = share * length, place.reshape(-1, *[1] * (length.ndim - 1))
        for reach in 2 ** np.arange(int(place.size - 1).bit_length()):
            back, joined = np.maximum(place - reach, 0), column >= reach
            age, share = (
                age + joined * share * age[back],
                xp.where(joined, share * share[back], share),
            )
        return (column > 0) * age[np.maximum(place - 1, 0)]

    def log_likelihood(self, xp: Ops, columns: Tensor, theta: Theta) -> Tensor:
        """Return the log-likelihood of each system's whole history."""
        parts = unstacked(columns, theta, 5)
        start, (length, events) = self._at_each_start(xp, parts, theta), parts[:2]
        # Only a system's first stretch starts at 0, and only padding also ends there.
        later, empty = parts[3] + parts[4] > 0, xp.where(length + parts[3] + parts[4] > 0, 0.0, 1.0)
        log_stop = xp.log(start + (length + empty))
        before = self.base.log_sf(xp, xp.log(start + xp.where(later, _TINY, 1.0)), theta)
        exposure = self.base.log_sf(xp, log_stop, theta) - xp.where(later, before, 0.0)
        each = events * self.base.log_intensity(xp, log_stop, theta)
        return (each + xp.where(length > 0, exposure, 0.0)).sum(axis=0)

    def virtual_ages(self, data: EventTable, theta: Theta) -> Array:
        """Return the virtual age as each stretch of the table begins, as (points, stretches)."""
        owner, shares = data.stretches.owner, {one.name: theta[one.name] for one in self.shares}
        ages = self._at_each_start(NUMPY, unstacked(self.columns(data), shares, 5), shares)
        return np.asarray(np.moveaxis(ages, 0, -1)[..., owner, places(owner)])

    def present(self, data: EventTable, theta: Theta) -> tuple[Array, Array]:
        """Return each system's virtual age now, and just after its last repair."""
        own = data.stretches
        last = data.running[own.row]
        after = self.virtual_ages(data, theta)[..., last]
        return after + (own.stop - own.start)[last], after

    # What is to come.

    def age_after_work(self, age: Array, after: Array, theta: Theta, name: str = Q) -> Array:
        """Return the virtual age that work leaves, from that before it and after the last."""
        share = self._share(NUMPY, theta, name)
        return np.asarray(share * age + (1 - share) * after * (self.repair == "kijima1"))

    def run(
        self, theta: Theta, age: Array, after: Array, span: Array | float, rng: Any
    ) -> tuple[Array, Array, Array, Array]:
        """Simulate a span; return the two virtual ages at its end, the events, and their mean.

        The mean is the hazard that was met, which is a far smoother estimate than the count.
        """
        theta = {one.name: theta[one.name] for one in self.parameters}  # less any groups' effects
        shape = np.broadcast_shapes(np.shape(age), np.shape(span), *map(np.shape, theta.values()))
        left, (events, met) = np.broadcast_to(span, shape).astype(float), np.zeros((2, *shape))
        for _ in range(_MOST_STEPS):
            checkpoint()
            reached = np.where(age > 0, self.log_sf(NUMPY, np.log(age), theta), 0.0)
            failure = np.exp(
                self.log_quantile(NUMPY, reached - rng.standard_exponential(shape), theta)
            )
            fails = (failure - age < left) & (left > 0)
            stop = np.where(fails, failure, age + left)
            met += np.where(left > 0, reached - self.log_sf(NUMPY, np.log(stop), theta), 0.0)
            events, left = events + fails, np.where(fails, left - (stop - age), 0.0)
            after = np.where(fails, self.age_after_work(stop, after, theta), after)
            age = np.where(fails, after, stop)
            if fails.mean() < 1e-4:
                return age, after, events, met
        raise ArgumentError(
            f"That span holds more than {_MOST_STEPS:,} repairs of a system; shorten it."
        )

    # Priors and the search.

    def default_prior(self, name: str, data: LifeTable) -> Prior:
        return (
            Uniform(0, 1)
            if name in (Q, Q_PREVENTIVE)
            else self.base.prior_rules.default_prior(name, data)
        )

    def proper_prior(self, name: str, data: LifeTable, weak: WeakScale) -> Prior:
        if name in (Q, Q_PREVENTIVE):
            return Uniform(0, 1)
        return self.base.prior_rules.proper_prior(name, data, weak)

    def unbounded(self, densities: Mapping[str, Density]) -> str | None:
        return next(
            (n for n in (Q, Q_PREVENTIVE) if n in densities and not densities[n].proper), None
        )

    def numbers(self, data: LifeTable) -> dict[str, float]:
        repairs = np.bincount(self._log.stretches.owner)
        typical = np.exp(np.average(np.log(repairs), weights=repairs) - 1)  # a geometric mean
        return super().numbers(data) | {"repairs before": float(typical)}

    def unfold(self, point: Coordinates) -> None:
        """Take the scale's coordinate as the hazard at a typical virtual age.

        The scale itself trades off against q along a curved ridge.
        """
        xp = point.xp

        def shorter_tails(x: Tensor) -> tuple[Tensor, Tensor]:
            return x + x * x * x / 3, xp.log(1 + x * x)

        shares = {one.name: point.take(one.name, bend=shorter_tails) for one in self.shares}
        if not self.base.theory.log_location_scale:
            return self.base.search.unfold(point)
        theta = {one.name: point.take(one.name) for one in self.base.others}
        q, before = self._share(xp, shares, Q), point.number("repairs before")
        kept = before if self.repair == "kijima1" else before / (1 + before * (1 - q))
        log_age = xp.log(_AGE_GAINED + q * kept)  # in typical times between repairs
        log_spread = self.standard_spread(xp, theta)[1]
        spread = xp.exp(log_spread)
        point.take_scale(self, theta, (spread - 1) * log_age + spread * log_spread)

    def guesses(self, data: LifeTable) -> list[dict[str, float]]:
        names = [share.name for share in self.shares]
        tries = self.base.search.guesses(data)
        return [one | dict.fromkeys(names, odds) for one in tries for odds in (-3.0, 0.0, 3.0)]


def _model(data: EventTable, name: Any) -> Family | None:
    """Return the model that a name such as "kijima1(weibull)" stands for, if it is such."""
    if not (found := re.fullmatch(r"(kijima[12])\((.*)\)", str(name))):
        return None
    return VirtualAge(family_named(found[2]).structure.for_data(data, None), found[1], data)


EventTable.model_named = _model
