"""The score statistic, with the expected information where the scheme settles it."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayeslife._arguments import Array
from bayeslife._model.log_density import LogDensity
from bayeslife._model.specification import Specification
from bayeslife._numerics.gauss_rules import unit_interval_rule
from bayeslife._numerics.newton import derivatives
from bayeslife._numerics.ops import NUMPY, quiet


def information_kind(spec: Specification) -> str:
    known = spec.data.scheme.kind in ("complete", "type_i", "type_ii")
    return (
        "expected"
        if known and not spec.predictor and not spec.family.structure.causes
        else "observed"
    )


def _expected_information(target: LogDensity, point: Array) -> Array:
    """Return n E[the outer product of the log hazard's gradient, while a unit is watched]."""
    family, scheme, theta = target.spec.family, target.spec.data.scheme, target.theta(point)
    share, weight = unit_interval_rule(0.05)
    if scheme.kind == "type_i":
        reached = np.exp(family.log_cdf(NUMPY, np.log([scheme.end or np.inf]), theta))
        share, weight = share * reached, weight * reached
    elif scheme.right:
        failures = scheme.n - scheme.right
        cut = failures / scheme.n
        share = np.r_[share * cut, cut + share * (1 - cut)]
        weight = np.r_[weight * cut, weight * (1 - cut)]
        weight = weight * special.betaincc(failures, scheme.right, share)
    log_time = family.log_quantile(NUMPY, np.log1p(-np.minimum(share, 1 - 1e-15)), theta)
    ahead, behind = (
        family.log_hazard(log_time, target.theta(point + side * 1e-5 * np.eye(point.size)))
        for side in (1, -1)
    )
    slopes = np.broadcast_to((ahead - behind) / 2e-5, (point.size, share.size))
    return np.asarray(scheme.n * (slopes * weight) @ slopes.T)


@quiet
def root_score_statistic(target: LogDensity, point: Array) -> float:
    """Return the root of the score statistic; infinite unless the information is positive."""
    step = 1e-3 / np.sqrt(np.diag(np.linalg.inv(target.factor @ target.factor.T)))
    _, (score,), (hessian,) = derivatives(target.log_density, point[None], step[None])
    information = (
        _expected_information(target, point)
        if information_kind(target.spec) == "expected"
        else -hessian
    )
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
        return np.inf
    return float(np.sqrt(score @ np.linalg.solve(information, score)))
