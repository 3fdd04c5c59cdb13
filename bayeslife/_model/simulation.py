"""New samples from a model, observed as its own data were or under a scheme."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.life_data import LifeData
from bayeslife._data.rounding import Rounding
from bayeslife._data.scheme import Scheme
from bayeslife._data.simulation import Samples, simulate
from bayeslife._errors import ArgumentError
from bayeslife._families import components_in
from bayeslife._families.distribution import Theta
from bayeslife._model.arguments import specify
from bayeslife._model.mode import find_mode
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import quiet

_UNITS_AT_ONCE = 200_000


def given_model(family: str, parameters: Mapping[str, float]) -> tuple[Specification, Theta]:
    """A family at stated values, in any of the forms that `fixed=` takes."""
    spec = specify(
        [1.0], family, fixed=parameters, components=components_in(parameters), bayesian=False
    )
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
    """`theta` holds one point for all samples, or one for each."""
    family = spec.family

    def lives(entry: Array, row: Array) -> tuple[Array, Array | None]:
        own = spec.predictor.rows[row].apply(family, theta) if spec.predictor else theta
        return family.draw(entry, own, rng)

    samples = simulate(spec.data if plan is None else plan, lives, count, rng)
    if rounding is None:
        return samples
    lower, upper = rounding.recorded(samples.lower, samples.upper, samples.entry)
    return replace(samples, lower=lower, upper=upper)


def batches(count: int, units: int) -> Iterator[slice]:
    """Samples in lots of a size that keeps memory flat."""
    size = max(1, _UNITS_AT_ONCE // units)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def as_table(samples: Samples, plan: Scheme | LifeData) -> LifeData:
    """The first sample, with a mixture's components as its causes."""
    lower, upper, cause = samples.lower[0], samples.upper[0], None
    if samples.component is not None:
        cause = np.where(upper < np.inf, samples.component[0] + 1, np.array(None))
    scheme, unit = (plan.scheme, plan.unit) if isinstance(plan, LifeData) else (plan, None)
    return LifeData.from_intervals(
        lower, upper, entry=samples.entry[0], cause=cause, unit=unit
    )._noting(scheme)
