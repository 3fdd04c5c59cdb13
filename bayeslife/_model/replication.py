"""New samples from a model, observed as its own data were or under a scheme."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.life_data import LifeData
from bayeslife._data.scheme import Scheme
from bayeslife._data.simulation import Samples, simulate
from bayeslife._errors import ArgumentError
from bayeslife._families.base import Theta
from bayeslife._families.exponential_mixture import ExponentialMixture
from bayeslife._model.locating import locate
from bayeslife._model.specification import Specification
from bayeslife._model.specifying import specify
from bayeslife._numerics.ops import NUMPY, quiet

_UNITS_AT_ONCE = 200_000


def components_in(parameters: Iterable[str]) -> int | None:
    """The number of a mixture's components that these names imply, if more than two."""
    rates = sum(str(name).startswith("rate_") for name in parameters)
    return rates if rates > 2 else None


def given_model(family: str, parameters: Mapping[str, float]) -> tuple[Specification, Theta]:
    """A family at stated values, in any of the forms that `fixed=` takes."""
    spec = specify(
        [1.0], family, fixed=parameters, components=components_in(parameters), bayesian=False
    )
    if spec.free:
        raise ArgumentError(
            f"The {spec.family.name} family also needs a value for {', '.join(spec.free)}."
        )
    target = locate(spec)
    return spec, target.theta(target.mode)


@quiet
def replicate(
    spec: Specification,
    theta: Theta,
    count: int,
    rng: np.random.Generator,
    plan: Scheme | LifeData | None = None,
) -> Samples:
    """`theta` holds one point for all samples, or one for each."""
    family = spec.family

    def lives(entry: Array, row: Array) -> tuple[Array, Array | None]:
        hazard = rng.standard_exponential(entry.shape)
        if isinstance(family, ExponentialMixture):
            parts = [family.part(NUMPY, index, theta) for index in range(family.components)]
            rates = np.array(
                [np.broadcast_to(np.exp(own["rate"]), entry.shape) for _, own in parts]
            )
            odds = (
                np.array([np.broadcast_to(share, entry.shape) for share, _ in parts])
                - rates * entry
            )
            component = (odds + rng.gumbel(size=odds.shape)).argmax(axis=0)
            return entry + hazard / np.take_along_axis(rates, component[None], axis=0)[0], component
        own = spec.predictor.rows[row].apply(family, theta) if spec.predictor else theta
        reached = (
            np.where(entry > 0, family.log_sf(NUMPY, np.log(entry), own), 0.0)
            if entry.any()
            else 0.0
        )
        return np.exp(family.log_quantile(NUMPY, reached - hazard, own).clip(-700, 700)), None

    return simulate(spec.data if plan is None else plan, lives, count, rng)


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
