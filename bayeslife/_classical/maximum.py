"""The maximum of the likelihood, or the reason why there is none."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from bayeslife._arguments import Array
from bayeslife._classical.closed_forms import closed_form
from bayeslife._errors import NoMLEError
from bayeslife._families.base import ScaleFamily, Theta
from bayeslife._families.exponential_mixture import ExponentialMixture
from bayeslife._model import likelihood
from bayeslife._model.degeneracy import limits_of_the_data, lives_could_be_equal
from bayeslife._model.locating import locate
from bayeslife._model.specification import Specification
from bayeslife._model.target import Target
from bayeslife._numerics.newton import maximise
from bayeslife._numerics.ops import NUMPY, quiet


def in_rate_order(spec: Specification, points: Array) -> Array:
    """Components without labels, renumbered so that their rates fall."""
    if not (isinstance(spec.family, ExponentialMixture) and spec.unlabelled) or spec.fixed:
        return points
    first_rate = spec.family.components - 1
    shares = np.concatenate([points[..., :first_rate], np.zeros((*points.shape[:-1], 1))], axis=-1)
    order = np.argsort(-points[..., first_rate:], axis=-1)
    shares, rates = (
        np.take_along_axis(part, order, axis=-1) for part in (shares, points[..., first_rate:])
    )
    return np.concatenate([shares[..., :-1] - shares[..., -1:], rates], axis=-1)


def _levels_without_failures(spec: Specification) -> str | None:
    formula, frame = spec.predictor and spec.predictor.formula, spec.data._covariates
    if not formula or frame is None:
        return None
    failed = frame[(spec.data.upper < np.inf) & (spec.data.count > 0)]
    for name in formula.variables:
        empty = frame[name][~frame[name].isin(failed[name])].unique().tolist()
        if empty and (
            failed[name].nunique() == 1
            or any(name.casefold() in expr.casefold() for expr in formula.levels)
        ):
            return (
                f"There is no failure at {name} = {', '.join(map(str, empty[:5]))}, so the fitted "
                "life there grows without end."
            )
    return None


def _refusal(spec: Specification) -> NoMLEError:
    family = spec.family
    cause = _levels_without_failures(spec) if spec.data.n_failures else None
    cause = (
        cause
        or limits_of_the_data(spec)
        or "It keeps rising towards an edge of the parameters' range."
    )
    remedy = "Use bayeslife.fit with a proper prior"
    if isinstance(family, ExponentialMixture):
        remedy = "Fit fewer components, or use bayeslife.fit"
    elif (
        spec.data.n_failures
        and isinstance(family, ScaleFamily)
        and family.shape
        and family.shape.name in spec.free
    ):
        remedy = (
            f"Hold the {family.shape.name} with fixed={{{family.shape.name!r}: ...}}, or use "
            "bayeslife.fit with a prior on it"
        )
    return NoMLEError(f"The {family.name} likelihood has no finite maximum. {cause} {remedy}.")


def _ruled_out(spec: Specification) -> bool:
    family = spec.family
    if isinstance(family, ExponentialMixture):
        return not spec.fixed and (
            not spec.data.n_failures or 0 < len(spec.causes) < family.components
        )
    assert isinstance(family, ScaleFamily) and spec.form is not None
    if spec.form.name in spec.free and not spec.data.n_failures:
        return True
    return bool(
        family.shape
        and family.shape.name in spec.free
        and lives_could_be_equal(spec, strictly=False)
    )


class Maximum:
    """Making one raises `NoMLEError` unless a true peak is found."""

    def __init__(self, spec: Specification) -> None:
        self.spec = spec
        if _ruled_out(spec):
            raise _refusal(spec)
        self.theta: Theta = closed_form(spec) or self.target.theta(self.target.mode)

    @cached_property
    @quiet
    def target(self) -> Target:
        target = locate(self.spec)
        ordered = in_rate_order(self.spec, target.mode)
        if not np.allclose(ordered, target.mode):
            target = replace(target, peaks=maximise(target.log_density, ordered))
        if target.peaks is None or not target.peaks.converged[0]:
            raise _refusal(self.spec)
        return target

    @cached_property
    @quiet
    def log_likelihood(self) -> float:
        """From every row, not from the nodes that may have stood in for them."""
        blocks = [block for block, _ in likelihood.row_blocks(self.spec)]
        return float(
            np.sum(list(likelihood.terms(NUMPY, blocks, self.spec.family, self.theta).values()))
        )

    @property
    def aic(self) -> float:
        return 2 * self.spec.n_free - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return float(self.spec.n_free * np.log(self.spec.data.n_units) - 2 * self.log_likelihood)
