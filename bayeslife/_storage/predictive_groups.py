"""The groups that ArviZ's predictive plots and its prior sensitivity need."""

from __future__ import annotations

import numpy as np
import xarray as xr

from bayeslife._answers.conditional import flat_draws, some
from bayeslife._answers.posterior import Posterior
from bayeslife._answers.questions import Questions
from bayeslife._data.describing import last_seen
from bayeslife._errors import BayesLifeError
from bayeslife._families.distribution import Theta
from bayeslife._model import coordinates
from bayeslife._model.regression.conditions import GROUP_EFFECT, GROUP_SD
from bayeslife._model.regression.predictor import variable_name
from bayeslife._model.simulation import batches
from bayeslife._numerics.links import LOGIT
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._storage.inference_data import SAMPLE_DIMS, parameter_draws

_MOST_LIVES = 100_000_000
_SPARE_DRAWS = 50


def _lives(posterior: Posterior, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """Return the groups of predicted and observed lives."""
    spec, sampling, data = posterior.spec, posterior.sampling, posterior.spec.data
    draws = sampling.chains * sampling.draws
    if draws * data.n_units > _MOST_LIVES:
        raise BayesLifeError(
            f"{draws:,} draws of {data.n_units:,} units are past the limit of {_MOST_LIVES:,} "
            "predicted lives. Fit with fewer draws=, or use fit.predictive_check()."
        )
    row, lives, theta = (
        np.repeat(np.arange(len(data)), data.count),
        np.empty((draws, data.n_units)),
        flat_draws(posterior),
    )
    for lot in batches(draws, data.n_units):
        distribution, own = spec.lives(some(theta, lot), row)
        entry = np.broadcast_to(data.entry[row], lives[lot].shape)
        if data._right_truncated:
            lives[lot] = distribution.draw_before(entry, data._recorded_until[row], own, rng)
        else:
            lives[lot] = distribution.draw(entry, own, rng)[0]
    table = {name: ("row", getattr(data, name)) for name in ("lower", "upper", "count", "entry")}
    predicted = (*SAMPLE_DIMS, "unit"), lives.reshape(sampling.chains, sampling.draws, -1)
    return {
        "posterior_predictive": xr.Dataset(
            {"life": predicted},
            {"chain": np.arange(sampling.chains), "draw": np.arange(sampling.draws)},
        ),
        "observed_data": xr.Dataset({"life": ("unit", last_seen(data)[row])}),
        # ArviZ looks here, under the same name, for 1 at a failure and 0 at a survivor.
        "constant_data": xr.Dataset({"life": ("unit", (data.failed[row]).astype(int)), **table}),
    }


def _log_prior(posterior: Posterior) -> xr.Dataset:
    spec, theta = posterior.spec, posterior.draws
    found = {
        variable_name(name, spec.taken_names): density.at(
            Questions(spec).parameter(name).only.score(theta)
        )
        for name, density in spec.densities.items()
    }
    if spec.matching_power:
        factor = coordinates.log_matching(NUMPY, spec, theta, posterior.target.blocks)
        found["matching_prior"] = spec.matching_power * factor[..., 0]
    chains, draws = posterior.sampling.chains, posterior.sampling.draws
    return xr.Dataset(
        {name: (SAMPLE_DIMS, value) for name, value in found.items()},
        {"chain": np.arange(chains), "draw": np.arange(draws)},
    )


def _prior_draws(posterior: Posterior, rng: np.random.Generator) -> Theta:
    """Return draws of each parameter from its own prior, in any order that the model requires."""
    spec, count = posterior.spec, posterior.sampling.chains * posterior.sampling.draws
    size = count * (_SPARE_DRAWS if spec.ordered_parameters else 1)
    linked = {
        name: np.full(size, spec.governing[name].link.to_linked(v))
        for name, v in spec.fixed.items()
    }
    if alphas := [
        spec.densities[name].numbers[0] for name in spec.many_weights if name in spec.free
    ]:
        linked |= dict(
            zip(spec.many_weights, LOGIT.to_linked(rng.dirichlet(alphas, size)).T, strict=True)
        )
    for name in (name for name in spec.free if name not in linked):
        centre = float(Questions(spec).parameter(name).only.score(posterior.centre))
        linked[name] = spec.densities[name].quantiles(centre, rng.random(size))
    kept = np.arange(size)
    for run in spec.ordered_parameters:
        kept = kept[(np.diff([linked[name][kept] for name in run], axis=0) < 0).all(axis=0)]
    theta = dict(
        coordinates.from_governing(
            NUMPY, spec, {name: v[kept[:count]][None, :, None] for name, v in linked.items()}
        )
    )
    if spec.n_groups:
        theta[GROUP_EFFECT] = np.exp(theta[GROUP_SD]) * rng.normal(
            size=(1, count, spec.n_groups + 1)
        )
    return theta


@quiet
def groups(posterior: Posterior) -> dict[str, xr.Dataset]:
    """Return the predicted lives and the prior's groups; an average has only the first."""
    spec, rng = posterior.spec, np.random.default_rng([posterior.sampling.seed, 4])
    found = _lives(posterior, rng)
    if spec.has_one_density:
        found["log_prior"] = _log_prior(posterior)
        if all(density.proper for density in spec.densities.values()):
            found["prior"] = parameter_draws(spec, _prior_draws(posterior, rng))
    return found
