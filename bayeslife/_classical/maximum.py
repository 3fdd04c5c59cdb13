"""The maximum of the likelihood, or the reason why there is none."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from bayeslife._advice import action, option
from bayeslife._classical.closed_forms import closed_form
from bayeslife._data import editing
from bayeslife._data.rounding import Rounding, roundings
from bayeslife._errors import NoMLEError
from bayeslife._families.distribution import Theta
from bayeslife._model import likelihood
from bayeslife._model.identifiability import (
    levels_without_failures,
    limits_of_the_data,
    lives_could_be_equal,
)
from bayeslife._model.log_density import LogDensity
from bayeslife._model.mode import find_mode, parts_repivoted
from bayeslife._model.specification import Specification
from bayeslife._numerics.newton import maximise
from bayeslife._numerics.ops import NUMPY, quiet

_found: WeakKeyDictionary[Specification, Maximum] = WeakKeyDictionary()


def _levels_without_failures(spec: Specification) -> str | None:
    for name, empty in levels_without_failures(spec):
        return (
            f"There is no failure at {name} = {', '.join(map(str, empty[:5]))}, so the fitted life "
            "there grows without end."
        )
    return None


def _refusal(spec: Specification) -> NoMLEError:
    """Return the error that says why a likelihood has no maximum, and what to do."""
    family = spec.family
    cause = _levels_without_failures(spec) if spec.data.n_failures else None
    cause = (
        cause
        or limits_of_the_data(spec)
        or family.search.spike
        or family.prior_rules.limits()
        or "It keeps rising towards an edge of the parameters' range."
    )
    remedy = f"Use {action('posterior')} with a proper prior"
    if family.structure.components:
        remedy = f"Fit fewer components, or use {action('posterior')}"
    elif spec.data.n_failures and (family.search.climbs or family.search.spike):
        remedy = f"Use {action('posterior')}, which has an answer all the same"
    elif spec.data.n_failures and (shape := spec.free_shape):
        remedy = (
            f"Hold the {shape} with {option('fixed', {shape: family.shape_ranges.guess})}, or use "
            f"{action('posterior')} with a prior on it"
        )
    return NoMLEError(f"The {family.name} likelihood has no finite maximum. {cause} {remedy}.")


def _ruled_out(spec: Specification) -> bool:
    """Return whether the data are of a kind that is known to have no maximum."""
    unscaled = spec.form.name in spec.free if spec.form else not spec.fixed
    if unscaled and (
        not (spec.data.n_failures or spec.data._information() is not None)
        or (spec.family.structure.causes and spec.family.prior_rules.limits())
    ):
        return True
    return bool(spec.free_shape and lives_could_be_equal(spec, strictly=False))


class Maximum:
    """A likelihood's maximum: the highest found, or else the one that is reached from `near`.

    Making one raises `NoMLEError` unless a true peak is found.
    """

    def __init__(self, spec: Specification, near: Theta | None = None) -> None:
        self.spec, self._near = spec, near
        if _ruled_out(spec):
            raise _refusal(spec)
        self.theta: Theta = closed_form(spec) or self.target.theta(self.target.mode)

    @classmethod
    def beside(cls, spec: Specification) -> Maximum:
        """Return the maximum of a Bayesian model's likelihood, which is sought once and shared."""
        if spec not in _found:
            _found[spec] = cls(spec.without_priors())
        return _found[spec]

    @cached_property
    @quiet
    def target(self) -> LogDensity:
        target = find_mode(self.spec, self._near)
        if target.peaks is None or not target.peaks.converged[0]:
            raise _refusal(self.spec)
        theta = target.theta(target.mode)
        ordered = (
            theta
            if self.spec.fixed or self.spec.predictor
            else self.spec.family.structure.in_order(theta)
        )
        if ordered is not theta and any(ordered[name] != theta[name] for name in theta):
            target = parts_repivoted(
                replace(target, peaks=maximise(target.log_density, target.points_near(ordered)))
            )
        return target

    @cached_property
    @quiet
    def log_likelihood(self) -> float:
        """The log-likelihood of all the rows, even if a few nodes stood in for them."""
        blocks = [block for block, _ in likelihood.row_blocks(self.spec)]
        terms = likelihood.terms(NUMPY, blocks, self.spec.family, self.theta)
        return float(np.sum(list(terms.values()))) * self.spec.data._typical_weight

    @property
    def aic(self) -> float:
        self.spec.data._require_unweighted("AIC")
        return 2 * self.spec.n_free - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        self.spec.data._require_unweighted("BIC")
        return float(self.spec.n_free * np.log(self.spec.data.n_units) - 2 * self.log_likelihood)


def unrounded(spec: Specification) -> tuple[Rounding, Theta] | None:
    """Return the likeliest way in which the times were rounded, and the MLE that allows for it."""
    data, found = spec.data, []
    for rounding in roundings(data):
        lower, upper = rounding.bounds(data.lower, data.upper)
        lower = np.where(upper > data.entry, lower, upper)
        upper = np.minimum(upper, data._recorded_until)
        with suppress(NoMLEError):
            table = editing.take(data, np.arange(len(data)), lower=lower, upper=upper)
            found.append((rounding, Maximum(replace(spec.without_priors(), data=table))))
    best = max(found, key=lambda pair: pair[1].log_likelihood, default=None)
    return best and (best[0], best[1].theta)
