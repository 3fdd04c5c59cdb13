"""New samples from a model, observed as its own data were or under a scheme."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.life_data import LifeData
from bayeslife._data.life_terms import UNKNOWN
from bayeslife._data.rounding import Rounding
from bayeslife._data.scheme import Scheme
from bayeslife._data.simulation import Samples, simulate
from bayeslife._errors import ArgumentError
from bayeslife._families import family_named
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._model import likelihood
from bayeslife._model.arguments import specify
from bayeslife._model.mode import find_mode
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import NUMPY, quiet

_UNITS_AT_ONCE = 200_000


def given_model(family: str, parameters: Mapping[str, float]) -> tuple[Specification, Theta]:
    """Return a family's model and parameters at stated values, in any form that `fixed=` takes."""
    chosen = family_named(family).structure.for_parameters(list(map(str, parameters)))
    spec = specify(LifeData([1.0], False), chosen, fixed=parameters, bayesian=False)
    if spec.free:
        raise ArgumentError(
            f"The {spec.family.name} family also needs a value for {', '.join(spec.free)}."
        )
    target = find_mode(spec)
    return spec, target.theta(target.mode)


@quiet
def replicate(
    spec: Specification,
    theta: Theta,
    count: int,
    rng: np.random.Generator,
    plan: Scheme | LifeData | None = None,
    rounding: Rounding | None = None,
) -> Samples:
    """Return simulated samples; `theta` holds one point for all samples, or one for each."""
    family, followed = spec.family, spec.data if plan is None else plan

    def lives(entry: Array, row: Array) -> tuple[Array, Array | None]:
        distribution, own = spec.lives(theta, row)
        if not (isinstance(followed, LifeData) and followed._right_truncated):
            return distribution.draw(entry, own, rng)
        life = distribution.draw_before(entry, followed._recorded_until[row], own, rng)
        parts = range(len(family.structure.modes) or family.structure.components or 0)
        odds = [family.structure.from_cause(i).log_pdf(NUMPY, np.log(life), own) for i in parts]
        return life, (odds + rng.gumbel(size=np.shape(odds))).argmax(axis=0) if odds else None

    samples = simulate(followed, lives, count, rng)
    known = likelihood.components(spec) if plan is None else None
    if known is not None and samples.component is not None:
        failed = spec.data.count * spec.data.failed
        if masked := failed @ (known == UNKNOWN):
            hidden = rng.random(samples.lower.shape) < masked / failed.sum()
            samples = replace(samples, component=np.where(hidden, UNKNOWN, samples.component))
    if rounding is None:
        return samples
    lower, upper = rounding.recorded(samples.lower, samples.upper, samples.entry)
    return replace(samples, lower=lower, upper=upper)


def batches(count: int, units: int) -> Iterator[slice]:
    """Return slices of the samples, each small enough to keep memory flat."""
    size = max(1, _UNITS_AT_ONCE // units)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def as_table(samples: Samples, plan: Scheme | LifeData, family: Family) -> LifeData:
    """Return the first sample as a table, with the modes or a mixture's components as causes."""
    lower, upper, cause, cutoff = samples.lower[0], samples.upper[0], None, None
    if samples.component is not None:
        labels = [
            *(
                family.structure.modes
                or family.structure.causes
                or range(1, (family.structure.components or 0) + 1)
            ),
            None,
        ]
        cause = np.array(labels, object)[np.where(upper < np.inf, samples.component[0], -1)]
    scheme, unit = (plan.scheme, plan.unit) if isinstance(plan, LifeData) else (plan, None)
    if isinstance(plan, LifeData) and plan.cutoff is not None:
        cutoff = plan.cutoff[samples.row[0]]
    return LifeData.from_intervals(
        lower, upper, entry=samples.entry[0], cause=cause, unit=unit, cutoff=cutoff
    )._noting(scheme)
