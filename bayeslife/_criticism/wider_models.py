"""Likelihood ratios of a model against wider ones, in which more columns move its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayeslife._answers.posterior import Posterior
from bayeslife._arguments import Array
from bayeslife._criticism.alternatives import maximum_after, maximum_of
from bayeslife._criticism.residuals import exposures
from bayeslife._data.describing import last_seen
from bayeslife._families.distribution import Theta
from bayeslife._families.location import LocationFamily
from bayeslife._model.likelihood import Block, row_blocks
from bayeslife._model.log_density import in_chunks
from bayeslife._model.regression.conditions import GROUP_SD, moved
from bayeslife._model.regression.parameter_formulas import TIME, Target, main_targets, ready_for
from bayeslife._numerics.newton import maximise
from bayeslife._numerics.ops import NUMPY

_MOST_FAILURES, _MOST_SURVIVORS = 1000, 4000  # rows; a larger table is tested on a sample
_MOST_COEFFICIENTS = 14
_RIDGE = 10.0  # the deviation of a faint penalty, for a level without failures
_LEAST_SHIFT = np.log(1.15)


@dataclass(frozen=True)
class Extension:
    """Columns over the sample, as (columns, rows), each with a coefficient on each target."""

    targets: Sequence[Target]
    columns: Array

    @property
    def size(self) -> int:
        return len(self.targets) * len(self.columns)


@dataclass(frozen=True)
class Ratio:
    """What an extension adds: twice the gain in log-likelihood, and its shifts by (target, row)."""

    extension: Extension
    statistic: float
    p_value: float
    shifts: Array

    def is_clear(self, level: float) -> bool:
        """Return whether the gain is significant, and its shifts are large enough to matter."""
        return bool(self.p_value < level and np.ptp(self.shifts, axis=1).max() > _LEAST_SHIFT)


def _orthonormal(columns: Array, share: Array) -> Array:
    """Return a basis for some columns, orthonormal under the rows' shares."""
    sizes, directions = np.linalg.eigh((columns * share) @ columns.T)
    kept = sizes > 1e-12
    return np.asarray((directions[:, kept] / np.sqrt(sizes[kept])).T @ columns)


class WiderModels:
    """Tests of a fit against wider models, on a sample of its `rows`.

    An extension that is `added` stays in the model for later tests.
    """

    def __init__(self, posterior: Posterior) -> None:
        spec, self._theta = posterior.spec, posterior.centre
        self.spec, effect = spec, spec.options.get("effect", TIME)
        self.main = main_targets(spec.family, effect, spec.data)
        self._family = ready_for(spec.family, effect)
        self.added: list[Extension] = []
        self._peaks: dict[int, tuple[float, Array]] = {}
        self._take_sample()
        if sandwich := posterior.target.sandwich:
            assert spec.data.weight is not None
            self.weight *= spec.data.weight[self.rows] / spec.data._typical_weight * sandwich.power
            self._inflation *= sandwich.worst
        self.ages = last_seen(spec.data)[self.rows]
        self.failures = self.weight * spec.data.failed[self.rows]

    def _take_sample(self) -> None:
        """Thin all units alike, and then the survivors by their exposure, with weights."""
        data, rng, self._inflation = self.spec.data, np.random.default_rng(0), 1.0
        count = data.count.astype(float)
        if np.count_nonzero(data.failed) > _MOST_FAILURES and data._lives_end:
            count = rng.binomial(data.count, _MOST_FAILURES / data.n_failures).astype(float)
        met = exposures(self.spec, self._theta, count > 0)
        if np.count_nonzero(count * data.running) > _MOST_SURVIVORS:
            risk = count * met * data.running
            chance = np.where(data.running, (risk / risk.sum() * _MOST_SURVIVORS).clip(0, 1), 1)
            self._inflation += risk.sum() / _MOST_SURVIVORS
            count = np.where(rng.random(len(data)) < chance, count / chance, 0)
        self.rows = np.flatnonzero(count > 0)
        self.weight, self._met, self._held = count[self.rows], met[self.rows], count > 0

    @property
    def expected(self) -> Array:
        """The failures that the model expects of each row."""
        return np.asarray(self.weight * self._met)

    def design(self, target: Target) -> Array:
        """Return the columns that already act on a target."""
        predictor, found = self.spec.predictor, [np.zeros((0, self.rows.size))]
        if predictor and (effect := predictor.effects.get(target.name)):
            found.append(predictor.rows.design[list(effect.coefficients)][:, self.rows])
        return np.vstack(found + [one.columns for one in self.added if target in one.targets])

    def _beyond(self, columns: Array, known: Array, weight: Array) -> Array:
        """Return an orthonormal basis of what some columns add to the known ones."""
        known = np.vstack(
            [np.ones(weight.size), known / np.ptp(known, axis=1)[:, None].clip(1e-300)]
        )
        columns = columns - columns.mean(axis=1, keepdims=True)
        columns = columns / np.ptp(columns, axis=1)[:, None].clip(1e-300)
        share = weight / weight.sum()
        known = _orthonormal(known, share)
        return _orthonormal(columns - (columns * share) @ known.T @ known, share)

    def screen(self, columns: Array) -> float:
        """Return a quick, rough p-value for columns on the hazard: that of the score test."""
        basis = self._beyond(columns, self.design(self.main[0]), self.expected + 1e-12)
        scores = basis @ (self.failures - self.expected)
        statistic = scores @ scores / self.expected.sum() / self._inflation
        return float(special.chdtrc(len(basis), statistic)) if len(basis) else 1.0

    def screen_on(self, targets: Sequence[Target], columns: Array) -> float:
        """Return a rough p-value for columns on other targets, from one slope of the likelihood."""
        basis = self._beyond(columns, self.design(targets[0]), self.weight)
        extension, base = Extension(targets, basis), len(self._units)
        steps = 1e-3 * np.eye(base + extension.size)[base:]
        values = self._log_likelihood([extension], np.vstack([steps, -steps, 0 * steps]))
        ahead, behind, here = values.reshape(3, -1)
        statistic = ((ahead - behind) ** 2 / 4 / np.abs(2 * here - ahead - behind)).sum()
        return float(special.chdtrc(extension.size, statistic)) if extension.size else 1.0

    def gain_by(self, remedy: Mapping[str, Any]) -> float:
        """Return twice the log-likelihood that a remedy adds, on the sample's scale."""
        spec = self.spec
        own, other = maximum_of(spec), maximum_after(spec, remedy)
        share = min(self.failures.sum() / spec.data.n_failures, 1.0) / spec.data._typical_weight
        return 2 * share * (other.log_likelihood - own.log_likelihood) if own and other else -np.inf

    def many_levels(self, codes: Array) -> float:
        """Return the p-value of a hazard for each level, by Williams' corrected G test."""
        seen, due = (np.bincount(codes, each) for each in (self.failures, self.expected))
        seen, due = seen[due > 1e-6], due[due > 1e-6] * seen.sum() / due.sum()
        statistic = 2 * (special.xlogy(seen, seen / due) - seen + due).sum() / self._inflation
        statistic /= 1 + np.minimum(1 / (6 * due), 0.25).mean()
        clear = np.var(np.log((seen + 0.5) / (due + 0.5))) > _LEAST_SHIFT**2 / 4
        return float(special.chdtrc(max(due.size - 1, 1), statistic)) if clear else 1.0

    @cached_property
    def _units(self) -> dict[str, float]:
        """The keys of the free parameters, each with a step that suits it."""
        spec, scale, found = self.spec, self.spec.family.scale, {}
        for name in spec.free:
            if spec.predictor and name in spec.coefficients:
                index = spec.coefficients.index(name)
                size = spec.predictor.targets[index].size
                found[spec.key(name)] = size / spec.predictor.range[index]
            elif name != GROUP_SD and name not in spec.many_weights:
                located = isinstance(spec.family, LocationFamily) and name == "mu"
                key = scale.name if scale and spec.scale_form(name) else name
                found[key] = self.main[0].size if located else 1.0
        return found

    @cached_property
    def _blocks(self) -> list[tuple[Block, Array]]:
        pairs = row_blocks(self.spec, self._held)
        return [(block, np.searchsorted(self.rows, rows)) for block, rows in pairs]

    def _log_likelihood(self, extensions: Sequence[Extension], points: Array) -> Array:
        """Return the sample's log-likelihood at points: steps from the fit, then coefficients."""
        theta, total = dict(self._theta), np.zeros(len(points))
        for axis, (key, unit) in enumerate(self._units.items()):
            theta[key] = theta[key] + unit * points[:, axis : axis + 1]
        for block, rows in self._blocks:
            own: Theta = theta
            first = len(self._units)
            for one in extensions:
                for target in one.targets:
                    shift = points[:, first : first + len(one.columns)] @ one.columns[:, rows]
                    own = moved(NUMPY, self._family, own, target, target.size * shift)
                    first += len(one.columns)
            total += block.each(NUMPY, self._family, own) @ self.weight[rows]
        return np.where(np.isfinite(total), total, -np.inf)

    def _peak(self, extensions: Sequence[Extension], start: Array) -> tuple[float, Array]:
        """Return the highest log-likelihood with some extensions, and the point that gives it."""

        def penalised(points: Array) -> Array:
            found = in_chunks(
                lambda lot: self._log_likelihood(extensions, lot), points, self.rows.size
            )
            return np.asarray(found - 0.5 * ((points / _RIDGE) ** 2).sum(axis=-1))

        size = len(self._units) + sum(one.size for one in extensions)
        peak = maximise(penalised, np.r_[start, np.zeros(size - start.size)], iterations=25)
        point = peak.point[0]
        return float(peak.value[0] + 0.5 * ((point / _RIDGE) ** 2).sum()), point

    def ratio(self, targets: Sequence[Target], columns: Array) -> Ratio:
        """Return the test of some columns on some targets, with all else fitted anew."""
        basis = self._beyond(columns, self.design(targets[0]), self.weight)
        extension = Extension(targets, basis / np.ptp(basis, axis=1)[:, None])
        parameters = len(self._units) + sum(one.size for one in [*self.added, extension])
        failures = self.failures.sum()
        size = failures + 0.5 * min(self.weight.sum() - failures, failures)
        if not 0 < extension.size <= _MOST_COEFFICIENTS or size - parameters < 1:
            return Ratio(extension, 0.0, 1.0, np.zeros((len(targets), self.rows.size)))
        if (stage := len(self.added)) not in self._peaks:
            self._peaks[stage] = self._peak(
                self.added, self._peaks.get(stage - 1, (0, np.zeros(0)))[1]
            )
        before, start = self._peaks[stage]
        after, point = self._peak([*self.added, extension], start)
        statistic = max(np.nan_to_num(2 * (after - before), posinf=0), 0.0) / self._inflation
        # Chi-square is too eager in small samples. This F test is exact for lognormal lives.
        freedom = size - parameters + 1
        f = np.expm1(min(statistic / size, 700)) * freedom / extension.size
        shifts = point[start.size :].reshape(len(targets), -1) @ extension.columns
        return Ratio(extension, statistic, float(special.fdtrc(extension.size, freedom, f)), shifts)
