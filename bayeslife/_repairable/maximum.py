"""A process fitted by maximum likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bayeslife._answers.answer import quantity_table
from bayeslife._answers.quantity import Question
from bayeslife._classical.maximum import Maximum
from bayeslife._classical.results import MLE, Estimate
from bayeslife._errors import NoMLEError, warn
from bayeslife._model.identifiability import levels_without_failures
from bayeslife._repairable.history import History, as_history
from bayeslife._repairable.measures import ProcessMeasures, specify_process

if TYPE_CHECKING:
    import pandas as pd


class ProcessMLE(ProcessMeasures[Estimate]):
    """A process at its maximum likelihood. Each answer is a `bayeslife.classical.Estimate`."""

    def __init__(self, history: History, fit: MLE) -> None:
        self.history, self._fit, self._questions = history, fit, fit._questions

    def _answer(self, question: Question) -> Estimate:
        return self._fit._answer(question)

    @property
    def params(self) -> dict[str, float]:
        """The parameters by name."""
        return self._fit.params

    @property
    def log_likelihood(self) -> float:
        """The maximum."""
        return self._fit.log_likelihood

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better."""
        return self._fit.aic

    def at(self, /, **covariates: Any) -> ProcessMLE:
        """Return the same fit at one value of each of the formula's `covariates`."""
        return ProcessMLE(self.history, self._fit.at(**self._conditions(covariates)))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the parameters and the current MTBF, with profile intervals at `level`."""
        rows = {
            name: (one.value, *one.interval(level), one.standard_error)
            for name, one in self._headline().items()
        }
        return quantity_table(rows, ["estimate", "lower", "upper", "se"])

    def __repr__(self) -> str:
        return repr(self._fit).replace(self._fit.family, self.process, 1)


def mle(
    history: Any,
    process: str = "power_law",
    *,
    fixed: Mapping[str, float] | None = None,
    formula: str | None = None,
    repair: str = "minimal",
) -> ProcessMLE:
    """Fit a Poisson process by maximum likelihood, with no correction for bias.

    Parameters
    ----------
    history, process, fixed, formula, repair
        As for `bayeslife.repairable.fit`.

    Raises
    ------
    NoMLEError
        If the likelihood has no finite maximum.
    """
    history = as_history(history)
    spec = specify_process(
        history, process, fixed=fixed, formula=formula, repair=repair, bayesian=False
    )
    for doubt in spec.doubts:
        warn(doubt)
    if spec.free and not history.n_events:
        raise NoMLEError("With no event there is no MLE; use repairable.fit with a prior.")
    if "shape" in spec.free and (history._events[0] == history._windows[1].max()).all():
        raise NoMLEError("Events at the very end alone show no finite shape; fit 'constant'.")
    try:
        return ProcessMLE(history, MLE(Maximum(spec)))
    except NoMLEError:
        cause = "as when records that start late show a rate falling faster than any power law's"
        for name, levels in levels_without_failures(spec)[:1]:
            cause = f"since there is no event at {name} = {', '.join(map(str, levels[:5]))}"
        raise NoMLEError(
            f"The likelihood has no finite maximum, {cause}. Use repairable.fit, with a range "
            "for the shape if it asks for one."
        ) from None
