"""How the answers move under other priors."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.posterior import Posterior
from bayeslife._answers.tables import flat_points, headline
from bayeslife._engines import choice as engines
from bayeslife._engines.checks import run_checks
from bayeslife._errors import BayesLifeError
from bayeslife._model.arguments import specify
from bayeslife._model.specification import Specification
from bayeslife._priors import distributions as priors
from bayeslife._progress import working

if TYPE_CHECKING:
    import pandas as pd


def widened(prior: priors.Prior, spec: Specification, name: str) -> priors.Prior | None:
    """Return a prior with twice the spread, or None if it has no spread."""
    if isinstance(prior, priors.Normal | priors.LogNormal):
        return replace(prior, sigma=2 * prior.sigma)
    if isinstance(prior, priors.Between):
        link = spec.governing[name].link
        ends = link.to_linked([prior.low, prior.high])
        low, high = link.to_value(2 * ends - ends.mean()).tolist()
        return replace(prior, low=low, high=high)
    if isinstance(prior, priors.Flat) and spec.densities[name].proper:
        density = spec.densities[name]
        ends = np.array([density.low, density.high])
        wide = (
            density.parameter.link.to_value(2 * ends - ends.mean())
            if np.isfinite(ends).all()
            else None
        )
        return (
            replace(prior, high=2 * prior.high)
            if wide is None
            else replace(prior, low=float(wide[0]), high=float(wide[1]))
        )
    if isinstance(prior, priors.Gamma) and prior.rate:
        return priors.Gamma(prior.shape / 4, prior.rate / 4)
    return None


def other_priors(spec: Specification) -> dict[str, Any]:
    """Return reasonable other priors by label, each as the whole of a `prior=`."""
    stated, family = spec.stated, spec.family
    others: dict[str, Any] = {"default": {}}
    wider = {
        name: wide for name, prior in spec.priors.items() if (wide := widened(prior, spec, name))
    }
    if not spec.has_one_density:
        others["weak"] = "weak"
    elif wider:
        others["twice as wide"] = stated | wider
    if spec.takes_matching and spec.data.n_survivors:
        others["matching"] = "matching"
    if family.structure.weights:
        if family.structure.weights[0] in spec.free:
            rates = {name: prior for name, prior in stated.items() if not name.startswith("weight")}
            others["uniform weights"] = rates | {
                "weight": priors.Dirichlet([1.0] * (len(spec.many_weights) or 2))
            }
    elif shape := spec.free_shape:
        others |= {
            f"{shape}: {priors.between(*ends)}": stated | {shape: priors.between(*ends)}
            for ends in family.shape_ranges.others
        }
    elif spec.scale_form("rate") and spec.form and spec.free == [spec.form.name]:
        others |= {
            f"rate: {prior}": {"rate": prior}
            for prior in (priors.Gamma(0.5, 0), priors.Flat(), priors.ExtendedJeffreys(1))
        }
    return {label: prior for label, prior in others.items() if prior != spec.arguments()["prior"]}


@working("Trying other priors")
def sensitivity(
    conditional: Conditional, alternatives: dict[str, Any], level: float
) -> pd.DataFrame:
    """Return the headline answers as fitted, and under each other prior."""
    import pandas as pd

    spec = conditional.spec

    def row(posterior: Posterior) -> dict[str, Any]:
        answers = headline(
            Conditional(posterior, replace(conditional.questions, spec=posterior.spec))
        )
        shown = {name: answer for name, answer in answers.items() if name not in spec.fixed}
        return flat_points(shown, level) | {
            "note": "" if run_checks(posterior).ok else "The fit failed its checks."
        }

    rows = {"as fitted": row(conditional.posterior)}
    for label, prior in alternatives.items():
        changed = specify(spec.data, **spec.arguments(prior=prior))
        try:
            rows[label] = row(engines.run(changed, "auto", conditional.posterior.sampling))
        except BayesLifeError as error:
            rows[label] = {"note": str(error)}
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="prior"))
