"""Data that cannot pin a model down, whichever way it is fitted."""

from __future__ import annotations

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.describing import longest_time, only_failures_on_record
from bayeslife._data.table import tally
from bayeslife._families.distribution import Theta
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import NUMPY, quiet

_FAR_BEYOND = 1000.0
_MARGIN = 1e-7
_TRIAL_ROWS = 2000


def _lie_off_every_plane(design: Array, log_times: Array) -> bool:
    """Return whether timed failures lie off every plane, which settles most tables at once."""
    fitted = design @ np.linalg.lstsq(design, log_times)[0]
    return bool(np.abs(log_times - fitted).max() > 1e-3)


def lives_could_be_equal(spec: Specification, *, strictly: bool) -> bool:
    """Return whether one life for each condition would explain every row, with no scatter at all.

    With `strictly`, touching the end of a censored row's range is not enough, unless a failure
    is timed there.
    """
    data = spec.data
    held = np.flatnonzero(data.count > 0)
    lower, upper = np.maximum(data.lower, data.entry)[held], data.upper[held]
    timed = lower == upper
    margin = _MARGIN if strictly and not timed.any() else 0.0
    if spec.form is not None and spec.form.name in spec.fixed:
        return False
    if spec.predictor and spec.predictor.stepped:  # more failures than parameters settle it
        return np.unique(upper[upper < np.inf]).size <= 1
    if spec.predictor is None or spec.predictor.on_hazard:
        return bool(lower.max() * (1 + margin) <= upper.min())

    rows = spec.predictor.rows[held]
    free = [index for index, name in enumerate(spec.slopes) if name not in spec.fixed]
    slopes = np.array([spec.fixed.get(name, 0.0) for name in spec.slopes])
    slopes = np.r_[slopes, np.zeros(len(rows.design) - slopes.size)]
    if (effect := spec.predictor.effects.get(None)) and effect.offset is not None:
        slopes[effect.offset] = 1.0
    columns = [np.ones((held.size, 1)), (rows.design[free] / spec.predictor.range[free, None]).T]
    if rows.group is None and (picks := np.flatnonzero(timed & (lower > 0))[:_TRIAL_ROWS]).size:
        plane = np.hstack([column[picks] for column in columns])
        if _lie_off_every_plane(plane, np.log(lower[picks]) - slopes @ rows.design[:, picks]):
            return False

    from scipy import optimize, sparse

    if rows.group is not None:
        columns.append(sparse.csr_array((np.ones(held.size), (np.arange(held.size), rows.group))))
    design = sparse.hstack([sparse.csr_array(column) for column in columns], format="csr")
    with np.errstate(divide="ignore"):
        low, high = (np.log(bound) - slopes @ rows.design for bound in (lower, upper))
    # Nearly all large tables are cleared by a few of their failures.
    for some in (np.argsort(~timed, kind="stable")[:_TRIAL_ROWS], slice(None)):
        limits = optimize.LinearConstraint(
            design[some], low[some] + 100 * margin, high[some] - 100 * margin
        )
        search = optimize.milp(
            np.zeros(design.shape[1]), constraints=limits, bounds=optimize.Bounds()
        )
        if not search.success:
            return False
    return True


def limits_of_the_data(spec: Specification) -> str | None:
    """Return a sentence on what these data cannot tell, if they are of a kind known for that."""
    data, units = spec.data, tally(spec.data)
    if not data.n_failures:
        return "With no failures the data show that lives are not short, but not how long they are."
    if not (data.lower > data.entry)[data.count > 0].any() and not units["failures"]:
        return (
            "Every unit is left-censored: the data show that lives are shorter than these times, "
            "but not by how much."
        )
    if spec.free_shape:
        if lives_could_be_equal(spec, strictly=False):
            same = "one life for each condition" if spec.predictor else "one and the same life"
            return (
                f"Every row is consistent with {same}: the data show roughly where lives lie, "
                f"but not how widely they scatter, which is what {spec.free_shape} measures."
            )
        if not units["failures"] and not units["interval_censored"]:
            return (
                "Each unit was only seen failed or running at one age. That shows the share "
                "failed by those ages, but cannot rule out a share that never changes with age."
            )
    if only_failures_on_record(data):
        return (
            "Only units that failed by their cutoff are on record, so the data cannot rule out "
            "that these are the first few of very many, with far longer lives."
        )
    return None


@quiet
def far_beyond_the_data(spec: Specification, theta: Theta) -> str | None:
    """Return a caution if the fitted median life is far beyond every recorded age."""
    longest = longest_time(spec.data)
    median = float(np.exp(np.ravel(spec.family.log_quantile(NUMPY, np.log(0.5), theta))[0]))
    if (
        not longest
        or not np.all(spec.family.tail_index(theta))
        or not median > _FAR_BEYOND * longest
    ):
        return None
    return (
        f"The fitted median life, {median:.3g}, lies far beyond the data, which end at "
        f"{longest:g}. "
        "The scale, the MTTF and later lives are "
        "extrapolation. Perhaps only a small share of the units can fail in this way."
    )


def levels_without_failures(spec: Specification) -> list[tuple[str, list[object]]]:
    """Return each covariate that has levels at which no unit failed, with those levels."""
    if spec.predictor is None or (formula := spec.predictor.main) is None:
        return []
    frame, held, failed = spec.predictor.frame, spec.predictor.held, spec.predictor.failed
    found = []
    for name in formula.variables:
        if name not in formula.numeric or frame[name][failed].nunique() == 1:
            empty = frame[name][held & ~frame[name].isin(frame[name][failed])].unique().tolist()
            found += [(name, empty)] * bool(empty)
    return found
