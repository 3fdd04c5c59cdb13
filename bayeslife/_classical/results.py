"""A maximum likelihood fit, and the estimates that follow from it."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife._answers.answer import by_row, quantity_table, shaped, tail_probabilities
from bayeslife._answers.arithmetic import Arithmetic, applied_to_quantities, side_by_side
from bayeslife._answers.caution import Cautioned
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.life_measures import LifeMeasures
from bayeslife._answers.pickling import PicklesFunctions
from bayeslife._answers.quantity import Quantity, Question
from bayeslife._answers.questions import Questions, stated_conditions
from bayeslife._answers.tables import ratio_kinds
from bayeslife._arguments import Array, Seed, choice, probability, resolve_seed, whole
from bayeslife._classical import intervals
from bayeslife._classical.bootstrap import Refits, bootstrap
from bayeslife._classical.information import information_kind
from bayeslife._classical.maximum import Maximum
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, warn
from bayeslife._numerics.ops import NUMPY, quiet

if TYPE_CHECKING:
    import pandas as pd

Bound = Callable[[Maximum, Quantity, float], float]
BOUNDS: dict[str, Bound] = {
    "profile": intervals.profile,
    "wald": intervals.wald,
    "score": intervals.score,
    "chi-square": intervals.chi_square,
}
INTERVAL_METHODS = (*BOUNDS, "bootstrap")


def _laid_out(values: Any, question: Question) -> Any:
    return by_row(shaped(values, question.shape), question.rows, question.values)


def interval_ends(
    question: Question, bound: Callable[[Quantity, float], float], level: float, kind: str
) -> tuple[Any, Any]:
    """Return an interval's two ends on the quantity's own scale, from a rule for one end."""
    tails = tail_probabilities(
        probability("level", level),
        choice("interval kind", kind, ("equal-tailed", "lower", "upper")),
    )
    low, high = (
        _laid_out(
            [
                q.link.to_value(bound(q, below) if 0 < below < 1 else (below - 0.5) * np.inf)
                for q in question.quantities
            ],
            question,
        )
        for below in tails
    )
    return low, high


class Estimate(Arithmetic, Cautioned, PicklesFunctions):
    """A maximum likelihood estimate of a quantity, or of one at each of an array of values.

    Attributes
    ----------
    name : str
        What it estimates.
    """

    def __init__(self, fit: MLE, question: Question) -> None:
        self._fit, self._question, self.name = fit, question, question.name

    @property
    def value(self) -> Any:
        """The estimate."""
        theta = self._fit._maximum.theta
        return _laid_out([q.value(theta) for q in self._question.quantities], self._question)

    @quiet
    def _slopes(self) -> Array:
        maximum = self._fit._maximum
        return np.array(
            [
                intervals.whitened_slopes(maximum.target, q)
                * np.exp(q.link.log_slope(NUMPY, q.score(maximum.theta)))
                * (np.nan if intervals.at_edge(maximum, q) else 1.0)
                for q in self._question.quantities
            ]
        )

    @property
    def standard_error(self) -> Any:
        """The standard error, by the delta method from the observed information."""
        return _laid_out(np.hypot.reduce(self._slopes(), axis=-1, initial=0.0), self._question)

    def interval(
        self,
        level: float = 0.95,
        method: str = "profile",
        *,
        kind: str = "equal-tailed",
        samples: int = 2000,
        seed: Seed = None,
    ) -> tuple[Any, Any]:
        """Return a confidence interval.

        Parameters
        ----------
        level : float, default 0.95
            Its nominal coverage.
        method : {"profile", "wald", "score", "bootstrap", "chi-square"}
            Wald's is worked on a scale that keeps it in range. The score interval uses the
            information that `MLE.information` names.
        kind : {"equal-tailed", "lower", "upper"}
            Two-sided, or a one-sided bound.
        samples, seed : int, optional
            For the bootstrap, which warns of samples that have no MLE.

        Returns
        -------
        low, high
            An end that the data do not bound is the end of the quantity's range.
        """
        maximum = self._fit._maximum
        if choice("interval method", method, INTERVAL_METHODS) != "bootstrap":
            return interval_ends(
                self._question, lambda q, below: BOUNDS[method](maximum, q, below), level, kind
            )
        theta = self._fit._refits(samples, seed).theta
        return interval_ends(
            self._question, lambda q, below: percentile(q.score(theta), below), level, kind
        )

    def _applied(self, ufunc: np.ufunc, operands: Sequence[Any], name: str) -> Any:
        own = [one for one in operands if isinstance(one, Arithmetic)]
        if not all(isinstance(v, Estimate) and v._fit._maximum is self._fit._maximum for v in own):
            raise ArgumentError(
                "Estimates combine within one fit. Fit both samples together, with a formula that "
                "tells them apart."
            )
        each = side_by_side(
            [
                (v._question.quantities, v._question.shape)
                if isinstance(v, Estimate)
                else (np.ravel(v).tolist(), np.shape(v))
                for v in operands
            ]
        )
        widest = max(
            (v._question for v in operands if isinstance(v, Estimate)), key=lambda q: len(q.shape)
        )
        if len(each) > len(widest.quantities):
            values = next(np.asarray(v, float) for v in operands if not isinstance(v, Estimate))
            widest = replace(widest, argument="value", values=values)
        quantities = [applied_to_quantities(ufunc, parts, name) for parts in each]
        return Estimate(self._fit, replace(widest, name=name, quantities=quantities))

    def _in_words(self) -> str:
        values = np.asarray(self.value)
        short_of_one = np.min(1 - values[values < 1], initial=1.0)  # a reliability's own digits
        digits = int(np.clip(2 - np.log10(short_of_one), 6, 12))
        return f"{self.name}: {np.array2string(values, precision=digits)}"


def percentile(scores: Array, below: float) -> float:
    return float(
        np.quantile(scores, below, method="weibull" if np.isfinite(scores).all() else "nearest")
    )


class MLE(LifeMeasures[Estimate]):
    """A maximum likelihood fit, made by `bayeslife.classical.mle`."""

    def __init__(self, maximum: Maximum) -> None:
        self._maximum, self._questions = maximum, Questions(maximum.spec)
        self._bootstraps: dict[tuple[int, int | None], Refits] = {}

    def _answer(self, question: Question) -> Estimate:
        return Estimate(self, question)

    def _refits(self, samples: int, seed: Seed) -> Refits:
        """Return the bootstrap's estimates, which are worked out once for each size and seed."""
        if not self.data._lives_end:
            raise ArgumentError(
                f"There is no bootstrap for {self.data._kind}; use the profile interval."
            )
        self.data._require_unweighted("The parametric bootstrap", "Use the profile interval.")
        key = whole("samples", samples, 20), None if seed is None else resolve_seed(seed)
        if key not in self._bootstraps:
            self._bootstraps[key] = refits = bootstrap(self._maximum, key[0], resolve_seed(key[1]))
            if refits.failed:
                warn(
                    f"{refits.failed} of {samples} bootstrap samples have no MLE and are left "
                    "out, so the interval may be too narrow. Prefer the profile interval."
                )
        return self._bootstraps[key]

    @property
    def data(self) -> LifeData:
        """The data."""
        return self._maximum.spec.data

    @property
    def family(self) -> str:
        """The family's name."""
        return self._maximum.spec.family.name

    @property
    def params(self) -> dict[str, float]:
        """The parameters by name, fixed ones too."""
        spec = self._maximum.spec
        names = (
            [p.name for p in self._questions.family.parameters]
            if self._questions.condition or self._questions.modes is not None
            else spec.parameters
        )
        found = {name: self[name].value for name in names}
        found |= {name: np.round(found[name]) for name in self._at_edges()}
        return (
            found
            if self._questions.condition
            else found | {n: v for n, v in spec.fixed.items() if n in found}
        )

    def _at_edges(self) -> list[str]:
        own = [p.name for p in self._questions.family.parameters if p.edge]
        return [
            n for n in own if intervals.at_edge(self._maximum, self._questions.parameter(n).only)
        ]

    @property
    def log_likelihood(self) -> float:
        """The maximum, without combinatorial constants."""
        return self._maximum.log_likelihood

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better."""
        return self._maximum.aic

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with n the number of units."""
        return self._maximum.bic

    @property
    def information(self) -> str:
        """Which information the score interval uses: "expected" or "observed"."""
        return information_kind(self._maximum.spec)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the free parameters, from the observed information."""
        import pandas as pd

        spec, theta = self._maximum.spec, self._maximum.theta
        plain = not (spec.fixed or spec.predictor)
        if plain and (linked := spec.family.theory.closed_covariance(spec.data, theta)) is not None:
            own = spec.family.parameters
            slope = np.exp([p.link.log_slope(NUMPY, theta[p.name][0]) for p in own])
            labels = pd.Index([p.name for p in own])
            return pd.DataFrame(linked * np.outer(slope, slope), labels, labels)
        names = [name for name in self.params if name not in self._maximum.spec.fixed]
        slopes = np.array([self[name]._slopes()[0] for name in names]).reshape(
            len(names), len(self._maximum.target.axes)
        )
        return pd.DataFrame(slopes @ slopes.T, index=names, columns=names)

    def at(self, frame: Any = None, /, **covariates: Any) -> MLE:
        """Return the same fit at one condition, such as ``celsius=130``, or at a frame's rows."""
        placed = Questions.at(self._maximum.spec, stated_conditions(frame, covariates))
        return self._with(replace(placed, modes=self._questions.modes))

    def _with(self, questions: Questions) -> MLE:
        placed = copy(self)
        placed._questions = questions
        return placed

    def ratios(self, level: float = 0.95, method: str = "profile") -> pd.DataFrame:
        """Return each coefficient as a ratio, with an interval as by `Estimate.interval`."""
        each = {name: self[name] for name in ratio_kinds(self._maximum.spec)}
        rows = {name: np.exp([e.value, *e.interval(level, method)]) for name, e in each.items()}
        return quantity_table(
            {k: v.tolist() for k, v in rows.items()}, ["estimate", "lower", "upper"]
        )

    def mode(self, cause: object) -> MLE:
        """Return one of the competing modes, as if it were the only one."""
        return self._with(self._questions.only(cause))

    def without(self, *causes: object) -> MLE:
        """Return the competing modes that are left when these are designed out."""
        return self._with(self._questions.without(causes))

    def bootstrap(self, samples: int = 2000, seed: Seed = None) -> pd.DataFrame:
        """Parametric bootstrap estimates, one row a sample; ``attrs["failed"]`` counts the rest."""
        import pandas as pd

        self._questions.require_one_row()
        refits = self._refits(samples, seed)
        asked = {name: question.only for name, question in self._questions.headline().items()}
        table = pd.DataFrame({name: q.value(refits.theta) for name, q in asked.items()})
        table.attrs["failed"] = refits.failed
        return table

    def summary(self, level: float = 0.95, method: str = "profile", **options: Any) -> pd.DataFrame:
        """Return the parameters, MTTF and B10, with intervals as by `Estimate.interval`."""

        label = f"score, {self.information} information" if method == "score" else method
        estimates = {
            name: self._answer(question) for name, question in self._questions.headline().items()
        }
        rows = {
            name: (e.value, *e.interval(level, method, **options), e.standard_error, label)
            for name, e in estimates.items()
        }
        return quantity_table(rows, ["estimate", "lower", "upper", "se", "method"])

    def __repr__(self) -> str:
        if self._questions.rows is not None:
            return f"<{self.family} MLE at each of {len(self._questions.rows):,} rows>"
        values = ", ".join(f"{name} {value:.6g}" for name, value in self.params.items())
        values += "".join(f"; {name} is at the end of its range" for name in self._at_edges())
        return f"<{self.family} MLE: {values}; log-likelihood {self.log_likelihood:.6g}>"

    def _repr_html_(self) -> str:
        table = self.summary().to_html(float_format="{:.4g}".format)
        return f"<p>{html.escape(repr(self)[1:-1])}</p>{table}"


def mle_beside(conditional: Conditional) -> MLE:
    """Return the classical fit of a posterior's model, at the same condition."""
    fit = MLE(Maximum.beside(conditional.spec))
    fit = fit._with(replace(fit._questions, modes=conditional.questions.modes))
    return fit.at(**conditional.covariates) if conditional.covariates else fit
