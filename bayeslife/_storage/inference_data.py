"""A fit as ArviZ takes it. The one place that knows ArviZ 0 from ArviZ 1."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from bayeslife._answers.conditional import some
from bayeslife._answers.posterior import Posterior
from bayeslife._answers.questions import Questions
from bayeslife._arguments import Array
from bayeslife._data import editing
from bayeslife._data.table import COLUMNS
from bayeslife._errors import BayesLifeError, ignoring
from bayeslife._families.average import MEMBER
from bayeslife._families.distribution import Theta
from bayeslife._model import likelihood
from bayeslife._model.regression.conditions import GROUP_EFFECT
from bayeslife._model.regression.predictor import WEIGHTS, variable_name
from bayeslife._model.specification import Specification
from bayeslife._version import __version__

EAGER_VALUES = 2_000_000
_MOST_VALUES = 250_000_000
SAMPLE_DIMS = ("chain", "draw")


class _Pointwise(BackendArray):  # type: ignore[misc]
    """The log-likelihood by chain, draw and unit, computed for the part that is asked for."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self.dtype = posterior, np.dtype(float)
        self.shape = (
            posterior.sampling.chains,
            posterior.sampling.draws,
            posterior.spec.data.n_units,
        )

    def __deepcopy__(self, memo: Any) -> _Pointwise:
        return self

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self.values
        )

    def values(self, key: tuple[Any, ...]) -> Array:
        spans = [
            range(size)[part] if isinstance(part, slice) else np.atleast_1d(part)
            for part, size in zip(key, self.shape, strict=True)
        ]
        if np.prod([len(span) for span in spans], dtype=float) > _MOST_VALUES:
            raise BayesLifeError(
                "The pointwise log-likelihood is too large to hold. Use fit.loo(), which needs "
                "no such array, or select some units."
            )
        chains, draws, units = (np.asarray(span, int) for span in spans)
        spec = self._posterior.spec
        rows, place = np.unique(
            np.searchsorted(np.cumsum(spec.data.count), units, "right"), return_inverse=True
        )
        theta = some(self._posterior.draws, np.ix_(chains, draws))
        found = likelihood.pointwise(list(likelihood.row_blocks(spec)), spec.family, theta, rows)[
            ..., place
        ]
        return found[
            tuple(0 if isinstance(part, int | np.integer) else slice(None) for part in key)
        ]


def parameter_draws(spec: Specification, theta: Theta) -> xr.Dataset:
    """Return the parameters on their own scales, from linked values by chain and draw."""
    questions = Questions(spec)
    sizes = next(iter(theta.values())).shape
    coords = {name: np.arange(size) for name, size in zip(SAMPLE_DIMS, sizes, strict=False)}
    names = [
        name
        for name in dict.fromkeys([*questions.shown_parameters(), *spec.free])
        if name not in spec.fixed
    ]
    quantities = {
        variable_name(name, spec.taken_names): questions.parameter(name).only for name in names
    }
    draws = xr.Dataset(
        {name: (SAMPLE_DIMS, q.value(theta).copy()) for name, q in quantities.items()},
        coords,
    )
    if spec.many_weights and spec.many_weights[0] in spec.free:  # as PyMC's Dirichlet has them
        shares = [draws[name].values for name in spec.many_weights]
        draws[WEIGHTS] = (*SAMPLE_DIMS, "component"), np.stack(shares, axis=-1)
    if MEMBER in theta:
        draws["family"] = SAMPLE_DIMS, theta[MEMBER][..., 0].copy()
        if questions.settled:
            draws["B10"] = SAMPLE_DIMS, questions.life(0.1).only.value(theta)
    if spec.n_groups and spec.predictor:
        draws[GROUP_EFFECT] = (
            (*SAMPLE_DIMS, "group"),
            theta[GROUP_EFFECT][..., :-1].copy(),
        )
        draws = draws.assign_coords(group=np.array(list(map(str, spec.predictor.levels)), object))
    return draws


def groups(posterior: Posterior) -> dict[str, xr.Dataset]:
    """Return a posterior's draws, statistics, log-likelihood and data, as ArviZ's groups."""
    spec, sampling = posterior.spec, posterior.sampling
    draws = parameter_draws(spec, posterior.draws)
    coords = {name: draws[name].values for name in SAMPLE_DIMS}
    # Independent draws cannot diverge, but ArviZ's plots ask.
    statistics = posterior.sample_stats or {
        "diverging": np.zeros((sampling.chains, sampling.draws), bool)
    }
    pointwise = _Pointwise(posterior)
    small = np.prod(pointwise.shape, dtype=float) <= EAGER_VALUES
    values = (
        pointwise.values((slice(None),) * 3) if small else indexing.LazilyIndexedArray(pointwise)
    )
    found = {
        "posterior": draws,
        "sample_stats": xr.Dataset(
            {name: (SAMPLE_DIMS, value.copy()) for name, value in statistics.items()}, coords
        ),
        "log_likelihood": xr.Dataset({"life": xr.Variable((*SAMPLE_DIMS, "unit"), values)}, coords),
        "observed_data": xr.Dataset(
            {
                name: ("row", values)
                for name, values in editing.as_given(spec.data).items()
                if name in COLUMNS and name != "cause" and values is not None
            }
        ),
    }
    if spec.data.weight is not None:  # or ArviZ would score a pseudo-likelihood
        del found["log_likelihood"]
    for group in found.values():
        group.attrs.update(inference_library="bayeslife", inference_library_version=__version__)
    return found


def for_arviz(datasets: Mapping[str, xr.Dataset]) -> Any:
    if not version("arviz").startswith("0."):
        return xr.DataTree.from_dict(datasets)
    with ignoring(FutureWarning, r"\s*ArviZ is undergoing"):
        import arviz

    return arviz.InferenceData(**datasets)
