"""Does the model reproduce the data, and do the answers hang on the prior?"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife import _engines
from bayeslife._analysis.checks import run_checks
from bayeslife._analysis.summaries import flat_points, headline
from bayeslife._arguments import Array
from bayeslife._data.simulation import Samples
from bayeslife._errors import BayesLifeError
from bayeslife._families.base import ScaleFamily, Theta
from bayeslife._model import priors
from bayeslife._model.discrepancy import own_sample, uniformity
from bayeslife._model.inquiry import Inquiry, flat_draws, some
from bayeslife._model.posterior import Posterior
from bayeslife._model.quantities import Questions
from bayeslife._model.replication import batches, replicate
from bayeslife._model.specification import Specification
from bayeslife._model.specifying import specify
from bayeslife._numerics.ops import quiet

if TYPE_CHECKING:
    import pandas as pd

_FEATURES = (
    "failures",
    "first failure",
    "median failure",
    "last failure",
    "Kolmogorov-Smirnov",
    "Anderson-Darling",
)
_MOST_SIMULATED_LIVES = 20_000_000


@quiet
def _features(spec: Specification, theta: Theta, samples: Samples, counts: Array) -> Array:
    """(samples, features). A censored failure counts at the time when it was found."""
    order = np.argsort(samples.upper, axis=1)
    found = np.take_along_axis(samples.upper, order, axis=1)
    failed = np.cumsum(
        np.take_along_axis(np.broadcast_to(counts, order.shape), order, axis=1) * (found < np.inf),
        axis=1,
    )
    total = failed[:, -1:]
    times = [
        np.take_along_axis(found, (failed >= rank).argmax(axis=1)[:, None], axis=1)
        for rank in (0.5, total / 2, total)
    ]
    spread = uniformity(spec, theta, samples, counts)
    return np.column_stack([total, *times, spread.kolmogorov_smirnov(), spread.anderson_darling()])


def predictive_check(posterior: Posterior, count: int, seed: int) -> pd.DataFrame:
    import pandas as pd

    spec, rng = posterior.spec, np.random.default_rng(seed)
    draws = flat_draws(posterior, min(count, max(20, _MOST_SIMULATED_LIVES // spec.data.n_units)))
    own, counts = own_sample(spec)
    pairs = []
    for lot in batches(len(next(iter(draws.values()))), spec.data.n_units):
        theta, size = some(draws, lot), lot.stop - lot.start
        lower, upper, entry, row = (
            np.broadcast_to(c, (size, c.shape[1]))
            for c in (own.lower, own.upper, own.entry, own.row)
        )
        pairs.append(
            [
                _features(spec, theta, Samples(lower, upper, entry, None, row), counts),
                _features(spec, theta, replicate(spec, theta, size, rng), np.ones(1)),
            ]
        )
    observed, replicated = (np.vstack(side) for side in zip(*pairs, strict=True))
    ends = np.quantile(replicated, [0.5, 0.025, 0.975], axis=0, method="nearest")
    p_values = ((replicated > observed) + (replicated == observed) / 2).mean(axis=0)
    table = pd.DataFrame(
        np.column_stack([np.median(observed, axis=0), *ends, p_values]),
        _FEATURES,
        ["observed", "median", "lower", "upper", "p_value"],
    )
    table.attrs["samples"] = len(observed)
    return table


def _widened(prior: priors.Prior, spec: Specification, name: str) -> priors.Prior | None:
    """The same prior with twice the spread."""
    if isinstance(prior, priors.Normal | priors.LogNormal):
        return replace(prior, sigma=2 * prior.sigma)
    if isinstance(prior, priors.Between):
        link = spec.governing[name].link
        ends = link.to_linked([prior.low, prior.high])
        low, high = link.to_value(2 * ends - ends.mean()).tolist()
        return replace(prior, low=low, high=high)
    if isinstance(prior, priors.Gamma) and prior.rate:
        return priors.Gamma(prior.shape / 4, prior.rate / 4)
    return None


def other_priors(spec: Specification) -> dict[str, dict[str, Any]]:
    """Reasonable alternatives, each as the whole of a `prior=`."""
    stated, family = spec.stated, spec.family
    others: dict[str, dict[str, Any]] = {"default": {}}
    wider = {
        name: wide for name, prior in spec.priors.items() if (wide := _widened(prior, spec, name))
    }
    others["twice as wide"] = stated | wider
    if not isinstance(family, ScaleFamily):
        if "weight" in spec.free or spec.many_weights[:1] == spec.free[:1]:
            rates = {name: prior for name, prior in stated.items() if not name.startswith("weight")}
            others["uniform weights"] = rates | {
                "weight": priors.Dirichlet([1.0] * (len(spec.many_weights) or 2))
            }
    elif family.shape and family.shape.name in spec.free:
        name = family.shape.name
        ranges = ((0.1, 4.0), (0.3, 1.5)) if name == "sigma" else ((0.2, 25.0), (0.5, 5.0))
        others |= {
            f"{name}: {priors.between(*ends)}": stated | {name: priors.between(*ends)}
            for ends in ranges
        }
    elif spec.scale_form("rate") and spec.form and spec.free == [spec.form.name]:
        others |= {
            f"rate: {prior}": {"rate": prior}
            for prior in (priors.Gamma(0.5, 0), priors.Flat(), priors.ExtendedJeffreys(1))
        }
    return {label: prior for label, prior in others.items() if prior != stated}


def sensitivity(inquiry: Inquiry, alternatives: dict[str, Any], level: float) -> pd.DataFrame:
    import pandas as pd

    spec = inquiry.spec

    def row(posterior: Posterior) -> dict[str, Any]:
        answers = headline(
            Inquiry(posterior, Questions(posterior.spec, inquiry.questions.condition))
        )
        shown = {name: answer for name, answer in answers.items() if name not in spec.fixed}
        return flat_points(shown, level) | {
            "note": "" if run_checks(posterior).ok else "The fit failed its checks."
        }

    rows = {"as fitted": row(inquiry.posterior)}
    for label, prior in alternatives.items():
        changed = specify(spec.data, **spec.arguments() | {"prior": prior})
        try:
            rows[label] = row(_engines.run(changed, "auto", inquiry.posterior.sampling))
        except BayesLifeError as error:
            rows[label] = {"note": str(error)}
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="prior"))
