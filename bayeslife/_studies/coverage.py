"""How often intervals cover the truth."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.posterior import Sampling
from bayeslife._answers.questions import Questions
from bayeslife._arguments import Array, Seed, choice, probabilities, resolve_seed, whole
from bayeslife._classical.bootstrap import bootstrap
from bayeslife._classical.maximum import Maximum
from bayeslife._classical.results import BOUNDS, INTERVAL_METHODS, percentile
from bayeslife._classical.shortcuts import DoublyCensoredShortcut
from bayeslife._data.life_data import LifeData
from bayeslife._data.scheme import Scheme
from bayeslife._data.simulation import Samples
from bayeslife._engines import batch
from bayeslife._engines import choice as engines
from bayeslife._errors import ArgumentError, ImproperPosteriorError, NoMLEError
from bayeslife._families import family_named
from bayeslife._model import simulation
from bayeslife._model.arguments import PriorArgument, specify
from bayeslife._model.specification import Specification
from bayeslife._studies.parallel import run_tasks

if TYPE_CHECKING:
    import pandas as pd

_BAYESIAN = ("jeffreys", "bayes")
COVERAGE_METHODS = (*_BAYESIAN, *INTERVAL_METHODS, "chi-square-shortcut")
_SAMPLES_A_TASK, _SAMPLES_A_BATCH, _UNITS_A_TASK = 25, 250, 1_000_000
_MEASURES = ["coverage", "coverage_se", "too_low", "too_high", "median_width", "bias", "mse"]
_MEASURES += ["failed"]
_Points = Callable[[str], Sequence[float]]
"""Gives a quantity's estimate, then its lower bounds, then its upper bounds."""


@dataclass(frozen=True)
class _Study:
    """A coverage study, as each worker gets it."""

    family: str
    parameters: Mapping[str, float]
    scheme: Scheme | LifeData
    methods: Sequence[str]
    quantities: Sequence[str]
    levels: Array
    prior: PriorArgument
    fixed: Mapping[str, float] | None
    refits: int
    seed: int

    @property
    def _tails(self) -> Array:
        return np.asarray(np.r_[(1 - self.levels) / 2, (1 + self.levels) / 2])

    def _specified(self, method: str, data: Any) -> Specification:
        return specify(
            data,
            family_named(self.family).structure.for_parameters(list(self.parameters)),
            prior={"jeffreys": "jeffreys", "bayes": self.prior}.get(method),
            fixed=self.fixed,
            bayesian=method in _BAYESIAN,
        )

    def batch_model(self, method: str) -> Specification | None:
        """Return the model of a method that can take many samples at once."""
        plain = not isinstance(self.scheme, LifeData) or not self.scheme._right_truncated
        if not (
            method in _BAYESIAN and plain and family_named(self.family).theory.log_location_scale
        ):
            return None
        return spec if batch.applies(spec := self._specified(method, [1.0, 2.0])) else None

    def _batched(self, method: str, samples: list[Samples]) -> Array | float:
        """Return a method's points for all the samples at once; NaN where that cannot be done."""
        if (spec := self.batch_model(method)) is None:
            return np.nan
        names, units = ("lower", "upper", "entry"), samples[0].lower.size
        columns = {name: np.hstack([getattr(one, name)[0] for one in samples]) for name in names}
        columns["count"] = np.ones(units * len(samples))
        asked = [Questions(spec).named(name).only for name in self.quantities]
        starts = units * np.arange(len(samples))
        return batch.quantiles(spec, columns, starts, asked, np.r_[0.5, self._tails])

    def _method(self, method: str, data: LifeData, seed: int) -> _Points:
        """Return a function that gives one method's estimate and bounds for one sample."""
        tails, spec = self._tails, self._specified(method, data)
        asked = {name: Questions(spec).named(name).only for name in self.quantities}
        if spec.bayesian:
            posterior = engines.run(spec, "auto", Sampling.checked(seed=seed))
            return lambda name: posterior.marginal(asked[name]).ppf(np.r_[0.5, tails]).tolist()
        if method == "chi-square-shortcut":
            shortcut = DoublyCensoredShortcut(data)
            return lambda name: [
                shortcut[name].value,
                *np.transpose([shortcut[name].interval(level) for level in self.levels]).ravel(),
            ]
        maximum = Maximum(spec)
        refitted = bootstrap(maximum, self.refits, seed).theta if method == "bootstrap" else None

        def points(name: str) -> Sequence[float]:
            q = asked[name]
            bounds = [
                BOUNDS[method](maximum, q, below)
                if refitted is None
                else percentile(q.score(refitted), below)
                for below in tails
            ]
            return list(q.link.to_value([q.score(maximum.theta), *bounds]))

        return points

    def run(self, numbers: range) -> Array:
        """Return (samples, methods, quantities, points); NaN where a method has no answer."""
        spec, theta = simulation.given_model(self.family, self.parameters)
        found = np.full(
            (len(numbers), len(self.methods), len(self.quantities), 1 + 2 * self.levels.size),
            np.nan,
        )
        randoms = [np.random.default_rng([self.seed, number]) for number in numbers]
        samples = [simulation.replicate(spec, theta, 1, rng, self.scheme) for rng in randoms]
        for index, method in enumerate(self.methods):
            found[:, index] = self._batched(method, samples)
        for own, sample, rng in zip(found, samples, randoms, strict=True):
            if not (left := np.flatnonzero(np.isnan(own[:, 0, 0]))).size:
                continue
            data, seed = simulation.as_table(sample, self.scheme, spec.family), resolve_seed(rng)
            for index in left.tolist():
                try:
                    points = self._method(self.methods[index], data, seed)
                except (NoMLEError, ImproperPosteriorError):
                    continue
                own[index] = [points(name) for name in self.quantities]
        return found


def _measures(truth: float, estimate: Array, low: Array, high: Array) -> dict[str, float]:
    """Return the coverage, width, bias and failures of one method's intervals."""
    answered = ~(np.isnan(low) | np.isnan(high))
    count = int(answered.sum())
    if not count:
        return {"truth": truth, "failed": answered.size}
    error, low, high = estimate[answered] - truth, low[answered], high[answered]
    above, below = float((low > truth).mean()), float((high < truth).mean())
    covered = 1 - above - below
    return {
        "truth": truth,
        "coverage": covered,
        "coverage_se": np.sqrt(covered * (1 - covered) / count),
        "too_low": below,
        "too_high": above,
        "median_width": np.median(high - low),
        "bias": error.mean(),
        "mse": (error**2).mean(),
        "failed": answered.size - count,
    }


def coverage(
    family: str,
    parameters: Mapping[str, float],
    scheme: Scheme | LifeData,
    methods: Sequence[str] = ("jeffreys", "profile", "wald"),
    *,
    quantities: Sequence[str] = ("b10",),
    level: float | Sequence[float] = 0.95,
    samples: int = 1000,
    refits: int = 1000,
    prior: PriorArgument = None,
    fixed: Mapping[str, float] | None = None,
    n_jobs: int | None = None,
    seed: Seed = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Measure by simulation how often each method's interval covers the truth.

    Parameters
    ----------
    family, parameters, scheme
        As for `simulate`.
    methods : list of str
        Of "jeffreys", "bayes" (under `prior`), "profile", "wald", "score", "chi-square",
        "bootstrap", and "chi-square-shortcut" for `classical.doubly_censored_shortcut`.
    quantities : list of str
        Such as "shape", "mttf", "b10" or "reliability(20)".
    level : float or list of float
        Nominal coverage.
    samples, refits : int
        Simulated data sets, and bootstrap refits of each.
    prior, fixed, seed, progress
        As for `fit`.
    n_jobs : int, optional
        As for `fit_many`; it does not change the result.

    Returns
    -------
    DataFrame
        A row for each method, quantity and level. `too_low` and `too_high` are the shares of
        intervals wholly below and above the truth. `bias` and `mse` are those of the posterior
        median or the classical estimate. `failed` counts the samples that had no answer, which
        the other columns leave out.
    """
    import pandas as pd

    spec, theta = simulation.given_model(family, parameters)
    chosen = [
        choice("coverage method", method, COVERAGE_METHODS)
        for method in ([methods] if isinstance(methods, str) else methods)
    ]
    if "chi-square-shortcut" in chosen and spec.family.name != "exponential":
        raise ArgumentError("The chi-square shortcut is for the exponential family.")
    if (prior is not None) != ("bayes" in chosen):
        raise ArgumentError(
            f"The method 'bayes' and {option('prior')} go together; give both or neither."
        )
    names = [quantities] if isinstance(quantities, str) else list(quantities)
    truths = [float(q.value(theta)) for q in (Questions(spec).named(name).only for name in names)]
    levels, total = np.ravel(probabilities("level", level)), whole("samples", samples, 1)
    study = _Study(
        family,
        dict(parameters),
        scheme,
        chosen,
        names,
        levels,
        prior,
        fixed,
        whole("refits", refits, 20),
        resolve_seed(seed),
    )
    units = scheme.n_units if isinstance(scheme, LifeData) else getattr(scheme, "n", 0)
    size = _SAMPLES_A_BATCH if all(map(study.batch_model, chosen)) else _SAMPLES_A_TASK
    size = min(size, max(1, _UNITS_A_TASK // max(units, 1)))
    tasks = [range(start, min(start + size, total)) for start in range(0, total, size)]
    found = np.concatenate(
        list(run_tasks(study.run, tasks, len(tasks), n_jobs, "Simulating", progress))
    )
    rows: list[dict[str, Any]] = [
        {"method": method, "quantity": name, "level": nominal}
        | _measures(truth, *found[:, m, q, [0, 1 + k, 1 + levels.size + k]].T)
        for m, method in enumerate(chosen)
        for q, (name, truth) in enumerate(zip(names, truths, strict=True))
        for k, nominal in enumerate(levels.tolist())
    ]
    table = pd.DataFrame(rows, columns=["method", "quantity", "level", "truth", *_MEASURES])
    table.attrs.update(samples=total, seed=study.seed)
    return table
