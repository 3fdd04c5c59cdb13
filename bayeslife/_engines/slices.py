"""Many posteriors at once, each cut into slices of equal shape."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._data.life_terms import life_rows
from bayeslife._families.distribution import Theta
from bayeslife._model import likelihood
from bayeslife._model.specification import Specification
from bayeslife._model.stacking import stacked_blocks
from bayeslife._numerics.mixtures import Tabulated
from bayeslife._numerics.newton import maximise_each
from bayeslife._numerics.ops import NUMPY

_SCALES = np.linspace(-1, 1, 25)
_SCALE_STRETCH, _SCALE_REACH = 6.0, 7.2


@dataclass(frozen=True)
class Sets:
    """Life tables as (sets, rows) arrays, filled out with rows of count 0."""

    lower: Array
    upper: Array
    count: Array

    @cached_property
    def log_longest(self) -> Array:
        seen = np.where(self.upper < np.inf, self.upper, self.lower)
        return np.asarray(np.log((seen * (self.count > 0)).max(axis=1, keepdims=True)))


class Slices(ABC):
    """Many posteriors, each cut into slices of equal shape.

    Arrays are (sets, slices). A slice's own coordinate is linear in the log scale.
    """

    log_mass: Array
    origin: Array
    unit: Array
    """The log scale at which that coordinate is 0, and its change for 1."""
    error: Array | float = 0.0

    def __init__(self, spec: Specification, sets: Sets) -> None:
        assert spec.family.shape and spec.family.scale
        self.family, self.sets = spec.family, sets
        self.names = spec.family.shape.name, spec.family.scale.name
        self._prior = spec.densities[self.names[0]]
        self.sign = spec.family.shape_ranges.narrowing

    def _log_prior(self, log_shape: Array) -> Array:
        return np.asarray(self._prior.at(log_shape) + log_shape)

    def theta(self, narrowness: Array, log_scale: Array) -> Theta:
        return dict(zip(self.names, (self.sign * narrowness, log_scale), strict=True))

    @abstractmethod
    def peak(self) -> tuple[Array, Array]:
        """Return the mode of the narrowness (minus the log spread), and its deviation."""

    @abstractmethod
    def cut(self, narrowness: Array) -> None: ...

    @abstractmethod
    def below(self, place: Array, sets: Array) -> tuple[Array, Array]:
        """Return the distribution function and density of the slices' own coordinates."""

    def _first_guess(self) -> Array:
        """Return a first narrowness, from the failures' scatter as widened by later survivors."""
        sets = self.sets
        failed = sets.count * (sets.upper < np.inf)
        logs = np.where(failed > 0, np.log(sets.upper), 0.0) - sets.log_longest
        return np.asarray(-np.log((failed * -logs).sum(axis=1) / failed.sum(axis=1) + 1e-6) + 0.3)


class GammaSlices(Slices):
    """Slices in which the rate is a gamma variable, as for a power hazard and timed rows."""

    def __init__(self, spec: Specification, sets: Sets) -> None:
        super().__init__(spec, sets)
        self._gaps = (np.log(sets.lower) - sets.log_longest).clip(-1e100, 0)
        failed = sets.count * (sets.upper < np.inf)
        self._failures = failed.sum(axis=1, keepdims=True)
        self._gap_total = (failed * self._gaps).sum(axis=1, keepdims=True)
        self._log_gamma = special.gammaln(self._failures)

    def _marginal(self, narrowness: Array, sets: Array | slice) -> tuple[Array, Array]:
        shape, failures = np.exp(narrowness), self._failures[sets]
        powers = np.exp(shape[..., None] * self._gaps[sets, None])
        log_exposure = np.log(powers @ self.sets.count[sets, :, None])[..., 0]
        log_mass = (failures - 1) * narrowness + shape * self._gap_total[sets]
        return log_mass - failures * log_exposure + self._log_prior(narrowness), log_exposure

    def peak(self) -> tuple[Array, Array]:
        ends = maximise_each(
            lambda points, sets: self._marginal(points[..., 0].T, sets)[0].T,
            self._first_guess()[:, None],
            30,
        )
        return ends.point, np.where(ends.converged[:, None], (-ends.hessian[:, 0]) ** -0.5, np.nan)

    def cut(self, narrowness: Array) -> None:
        self.log_mass, log_exposure = self._marginal(narrowness, slice(None))
        spread = np.exp(-narrowness)
        self.origin = self.sets.log_longest + spread * (log_exposure - np.log(self._failures))
        self.unit = spread / np.sqrt(self._failures)

    def below(self, place: Array, sets: Array) -> tuple[Array, Array]:
        failures = self._failures[sets]
        log_rate = (np.log(failures) - place / np.sqrt(failures)).clip(-700, 700)
        rate = np.exp(log_rate)
        density = np.exp(failures * log_rate - rate - self._log_gamma[sets]) / np.sqrt(failures)
        return special.gammaincc(failures, rate), density


class GridSlices(Slices):
    """Slices that are each integrated on nodes about their own peak."""

    def __init__(self, spec: Specification, sets: Sets) -> None:
        super().__init__(spec, sets)
        self._pivot = sets.log_longest
        self._blocks = stacked_blocks(
            life_rows(sets.lower, sets.upper, np.zeros(1), None, None), sets.count
        )

    def _log_density(self, narrowness: Array, place: Array, sets: Array | slice) -> Array:
        """Return the log density as (points, sets); `place` is the standardised log scale."""
        theta = self.theta(
            narrowness[..., None], self._pivot[sets] + (place * np.exp(-narrowness))[..., None]
        )
        blocks = [block[sets] for block in self._blocks]
        total = sum(likelihood.terms(NUMPY, blocks, self.family, theta).values())[..., 0]  # type: ignore[index]
        total = total - narrowness + self._log_prior(self.sign * narrowness)
        return np.where(total < np.inf, total, -np.inf)

    def peak(self) -> tuple[Array, Array]:
        guess = self._first_guess()
        ends = maximise_each(
            lambda points, sets: self._log_density(points[..., 0], points[..., 1], sets),
            np.column_stack([guess, np.zeros(guess.size)]),
            40,
        )
        (first, mixed), (_, second) = -ends.hessian.transpose(1, 2, 0)
        self._peak, self._lean, self._width = ends.point, -mixed / second, second**-0.5
        deviation = np.where(ends.converged, (first - mixed**2 / second) ** -0.5, np.nan)
        return ends.point[:, :1], deviation[:, None]

    def cut(self, narrowness: Array) -> None:
        """Integrate each slice, after two Newton steps to its peak."""
        every, slices = slice(None), narrowness.T
        place = self._peak[:, 1] + self._lean * np.expm1(slices - self._peak[:, 0])
        width = np.broadcast_to(self._width, place.shape)
        for _ in range(2):
            trials = place + np.array([-1.0, 0, 1])[:, None, None] * width
            behind, here, ahead = self._log_density(slices, trials, every)
            bend = np.maximum(2 * here - ahead - behind, 0.01)
            place = place + np.nan_to_num(width * (ahead - behind) / (2 * bend))
            width = np.where(np.isfinite(bend), width / np.sqrt(bend), width)
        turns = _SCALES * _SCALE_REACH / _SCALE_STRETCH
        offsets = _SCALE_STRETCH * np.sinh(turns)
        logs = np.array(
            [self._log_density(slices, place + one * width, every) for one in offsets]
        ).T
        top = logs.max(axis=-1, keepdims=True).clip(-1e300)
        masses = np.exp(logs - top) * np.cosh(turns)
        total = masses.sum(axis=-1, keepdims=True) + 1e-300
        masses /= total
        self.log_mass = (top + np.log(total))[..., 0] + np.log(width.T)
        self.error = abs(masses @ (-1.0) ** np.arange(_SCALES.size)) + masses[..., [0, -1]].sum(-1)
        self.origin, self.unit = (
            self._pivot + (place * np.exp(-slices)).T,
            (width * np.exp(-slices)).T,
        )
        self._table = Tabulated(masses)

    def below(self, place: Array, sets: Array) -> tuple[Array, Array]:
        nodes = (_SCALES.size - 1) / 2 / _SCALE_REACH
        turn = np.arcsinh(place / _SCALE_STRETCH)
        value, density = self._table((_SCALE_STRETCH * turn + _SCALE_REACH) * nodes, sets)
        return value, density * nodes / np.cosh(turn)
