"""The checked posterior of a model of lives."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bayeslife._answers import tables
from bayeslife._answers.conditional import Conditional
from bayeslife._arguments import Seed, resolve_seed, whole
from bayeslife._classical.results import mle_beside
from bayeslife._criticism import bayes_factors, predictive_check, stopping
from bayeslife._criticism.loo import Loo, leave_one_out
from bayeslife._criticism.residuals import residual_table
from bayeslife._data import editing
from bayeslife._data.conversion import as_life_data
from bayeslife._data.life_data import LifeData
from bayeslife._decisions.fleet import has_survivors
from bayeslife._decisions.returns import ReturnsForecast
from bayeslife._files import PathLike
from bayeslife._fit.answers import Answers
from bayeslife._fit.population import Population
from bayeslife._fit.result import Result
from bayeslife._model.arguments import specify
from bayeslife._model.identifiability import far_beyond_the_data
from bayeslife._report import replies
from bayeslife._report.replies import Reply

if TYPE_CHECKING:
    import pandas as pd

    from bayeslife._report.section import Section


class Fit(Answers, Result, kind="lives"):
    """A posterior and its answers, made by `bayeslife.fit` or `bayeslife.load`."""

    _report_title = "Credible interval report"
    __repr__ = Result.__repr__

    @property
    def data(self) -> LifeData:
        """The data."""
        return self._posterior.spec.data

    @property
    def family(self) -> str:
        """The family's name."""
        return self._posterior.spec.family.name

    @property
    def weights(self) -> pd.Series:
        """Each family's posterior probability, from equal odds; 1 for a fit of one family."""
        import pandas as pd

        return pd.Series(self._posterior.family_weights, name="weight").rename_axis("family")

    def new_group(self, /, **covariates: Any) -> Answers:
        """Return the answers for a group not yet seen, at any `covariates` of the formula."""
        self._posterior.spec.require_groups()
        return Answers(self._conditional.at(covariates, new_group=True))

    def groups(
        self, quantity: str = "b10", level: float = 0.95, at: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """Return one answer for every group, and for a new one.

        Parameters
        ----------
        quantity : str, default "b10"
            Such as "mttf" or "reliability(500)".
        level : float, default 0.95
            Of the intervals.
        at : dict, optional
            The formula's covariates, if there is one.
        """
        return tables.group_table(self._conditional, quantity, level, at or {})

    def by_failures(self, quantity: str = "b10", level: float = 0.95) -> pd.DataFrame:
        """Return a `quantity` and its interval at `level`, had the test stopped at each failure."""
        return stopping.by_failures(self._conditional, quantity, level)

    def residuals(self) -> pd.DataFrame:
        """Return each row's residual, at the posterior's mode.

        Returns
        -------
        DataFrame
            `residual` is Cox and Snell's: the cumulative hazard that the unit met while it was
            watched, a unit exponential variable if the model is right, and a lower bound on that if
            it is `censored`. Then the `martingale` and `deviance` residuals, which are positive for
            an early failure; the `age`, the `count`, the fitted `median_life`, and the covariates.
        """
        return residual_table(self._posterior)

    def ratios(self, level: float = 0.95) -> pd.DataFrame:
        """Return each coefficient as a ratio, with an interval at `level`.

        Returns
        -------
        DataFrame
            Columns median, lower and upper: of the time ratio or the hazard ratio for one unit of
            the term, or against the first level. ``attrs["kinds"]`` says which each is.
        """
        return tables.ratio_table(self._conditional, level)

    def averaged(self, frame: Any = None, /, **covariates: Any) -> Population:
        """Return the answers for a population, whose reliability is the mean over a frame's rows.

        Parameters
        ----------
        frame : DataFrame, optional
            A row a unit; by default the data's own.
        **covariates
            Values that all rows are given, as in ``averaged(arm="new")``. Two such populations
            differ in that alone.
        """
        return Population(self._conditional, frame, covariates)

    def loo(self) -> Loo:
        """Leave-one-out cross-validation, for data of any size."""
        return leave_one_out(self._posterior)

    def log_marginal_likelihood(self) -> float:
        """Return the log of the evidence, for proper priors and no groups."""
        return bayes_factors.log_marginal_likelihood(
            self._posterior.target, self._posterior.sampling
        )

    def predictive_check(self, samples: int = 1000, seed: Seed = None) -> pd.DataFrame:
        """Features of the data against those of data simulated from the posterior.

        Parameters
        ----------
        samples : int, default 1000
            The most data sets to simulate, each censored as the real one was.
        seed : int, optional
            By default the fit's own.

        Returns
        -------
        DataFrame
            The observed value, the simulated median and 95% range, and `p_value`, the share of
            simulated values above the observed. Near 0 or 1, the model misses that feature.
        """
        return predictive_check.predictive_check(
            self._posterior,
            whole("samples", samples, 10),
            resolve_seed(self.seed if seed is None else seed),
        )

    def update(self, more_data: Any) -> Fit:
        """Return the fit to these data and `more_data` together.

        Parameters
        ----------
        more_data : LifeData
            New units. For later news of the same units, fit the corrected table instead.
        """
        spec = self._posterior.spec
        joined = editing.join(spec.data, as_life_data(more_data, spec.covariates))
        method = self._asked_method or self.method
        return self._run(specify(joined, **spec.arguments()), method, self._posterior.sampling)

    def report(
        self,
        path: PathLike,
        *,
        level: float = 0.95,
        horizon: ArrayLike | None = None,
        at: Mapping[str, Any] | None = None,
        title: str | None = None,
        returns: ReturnsForecast | None = None,
        replaced: bool = False,
    ) -> Path:
        """Write the credible interval report.

        Parameters
        ----------
        path : str or path
            Ending in .html for one self-contained page, or .md or .csv for its tables.
        level : float, default 0.95
            Of the intervals.
        horizon : float or array_like, optional
            Adds a forecast of the failures among the survivors, which are those `at` the
            condition of use if one is given.
        at : dict, optional
            For a model with covariates, the condition of use that the findings are for.
        title : str, optional
            The heading.
        returns : ReturnsForecast, optional
            From `forecast_returns`; the report then leads with it.
        replaced : bool, default False
            Whether the forecast counts the failures of replacements too.
        """
        use = self._in_use(dict(at)) if at else self

        def answered() -> list[Reply]:
            found = [replies.returns(returns, level)] if returns else []
            if horizon is not None and at and not has_survivors(use._conditional):
                text = f"There are no survivors at {use._conditional.label} to forecast for."
                return [*found, Reply("Forecast", [text], [])]
            if horizon is not None:
                found.append(replies.forecast(use.forecast(horizon, replaced=replaced), level))
            return found

        return self._report(path, use._conditional, level, answered, title)

    def _in_use(self, condition: dict[str, Any]) -> Answers:
        return Answers(self._conditional.in_use(condition))

    def _warnings(self) -> list[str]:
        far = far_beyond_the_data(self._posterior.spec, self._conditional.centre)
        return [*super()._warnings(), *filter(None, [far])]

    def _findings(self, fitted: Conditional, level: float) -> Section:
        from bayeslife._report.contents import Contents

        return Contents(fitted, level, None).overview()

    def _sections(self, fitted: Conditional, level: float, command: str | None) -> list[Section]:
        from bayeslife._report.contents import Contents

        return Contents(fitted, level, command).sections()

    def _more_plots(self, fitted: Conditional, level: float) -> dict[str, Callable[[Any], Any]]:
        from bayeslife._report.contents import Contents

        return Contents(fitted, level, None).diagnostic_plots()

    def _maximum(self, fitted: Conditional) -> Any:
        return mle_beside(fitted)
