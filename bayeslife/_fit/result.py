"""A checked posterior."""

from __future__ import annotations

import html
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bayeslife._answers import tables
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import figure
from bayeslife._answers.posterior import Posterior, Sampling
from bayeslife._answers.questions import stated_conditions
from bayeslife._arguments import Seed, resolve_seed, whole
from bayeslife._criticism import bayes_factors, predictive_check, stopping
from bayeslife._criticism.loo import Loo, leave_one_out
from bayeslife._data import editing
from bayeslife._data.conversion import as_life_data
from bayeslife._data.life_data import LifeData
from bayeslife._decisions.returns import ReturnsForecast
from bayeslife._engines import choice as engines
from bayeslife._engines.checks import Checks, run_checks
from bayeslife._errors import warn
from bayeslife._files import PathLike
from bayeslife._fit.answers import Answers
from bayeslife._model.arguments import specify
from bayeslife._model.identifiability import far_beyond_the_data
from bayeslife._model.specification import Specification
from bayeslife._report.text import closing_lines, plain_table, preamble

if TYPE_CHECKING:
    import pandas as pd


class Fit(Answers):
    """A posterior and its answers, made by `bayeslife.fit` or `bayeslife.load`."""

    def __init__(self, posterior: Posterior) -> None:
        super().__init__(Conditional.of(posterior))
        self._posterior = posterior
        self._asked_method = posterior.method

    def __getstate__(self) -> dict[str, Any]:
        """So that a fit can pass between processes; these two are made again on demand."""
        return {name: value for name, value in vars(self).items() if name not in ("model", "idata")}

    @classmethod
    def _run(cls, spec: Specification, method: str, sampling: Sampling) -> Fit:
        fit = cls(engines.run(spec, method, sampling))
        fit._asked_method = method
        for doubt in spec.doubts:
            warn(doubt)
        if not fit.check().ok:
            warn(
                "The fit failed its checks, so do not rely on it. "
                + " ".join(str(line) for line in fit.check() if line.ok is False)
            )
        if not spec.data._repeats and (
            caution := far_beyond_the_data(spec, fit._conditional.centre)
        ):
            warn(caution)
        return fit

    @property
    def data(self) -> LifeData:
        """The data."""
        return self._posterior.spec.data

    @property
    def family(self) -> str:
        """The family's name."""
        return self._posterior.spec.family.name

    @property
    def method(self) -> str:
        """The engine that was used: "nuts", "conjugate", "quadrature" or "importance"."""
        return self._posterior.method

    @property
    def weights(self) -> pd.Series:
        """Each family's posterior probability, from equal odds; 1 for a fit of one family."""
        import pandas as pd

        names = [member.spec.family.name for member in self._posterior.members] or [self.family]
        values = self._posterior.weights.tolist() or [1.0]
        return pd.Series(values, pd.Index(names, name="family"), name="weight")

    @property
    def seed(self) -> int:
        """The seed that gives these draws, also if none was asked for."""
        return self._posterior.sampling.seed

    @property
    def prior(self) -> dict[str, str]:
        """Each parameter's prior or fixed value, in words."""
        return self._posterior.spec.prior_lines()

    @cached_property
    def idata(self) -> Any:
        """The fit as the installed ArviZ takes it, with a log-likelihood for each unit."""
        return self.to_arviz()

    @cached_property
    def model(self) -> Any:
        """The `pymc.Model` whose free variables are those of `idata`: the parameters themselves."""
        from bayeslife._engines.nuts import natural_model

        return natural_model.build(self._posterior.target)

    def to_arviz(self, predictive: bool = False) -> Any:
        """A new copy of `idata`.

        Parameters
        ----------
        predictive : bool, default False
            Add `posterior_predictive`, a new uncensored life for each unit; `log_prior`; and
            `prior`, if that is proper.
        """
        from bayeslife._storage import inference_data, predictive_groups

        groups = inference_data.groups(self._posterior)
        if predictive:
            groups |= predictive_groups.groups(self._posterior)
        return inference_data.for_arviz(groups)

    def check(self) -> Checks:
        """The diagnostics and the second opinion: a record with `ok` and one line a check."""
        return run_checks(self._posterior)

    def at(self, frame: Any = None, /, **covariates: Any) -> Answers:
        """The answers at one condition or for one group, or at each row of a frame.

        Parameters
        ----------
        frame : DataFrame, optional
            A row a condition. Each answer then comes under its index; other columns are ignored.
        **covariates
            Values by name, as in ``at(celsius=130)``.
        """
        return Answers(self._conditional.at(stated_conditions(frame, covariates)))

    def new_group(self, /, **covariates: Any) -> Answers:
        """The answers for a group not yet seen, at the formula's `covariates` if it has any."""
        self._posterior.spec.require_groups()
        return Answers(self._conditional.at(covariates, new_group=True))

    def groups(
        self, quantity: str = "b10", level: float = 0.95, at: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """One answer for every group, and for a new one.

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
        """A `quantity`, with its interval at `level`, had the test stopped at each failure r."""
        return stopping.by_failures(self._conditional, quantity, level)

    def loo(self) -> Loo:
        """Leave-one-out cross-validation, for data of any size."""
        return leave_one_out(self._posterior)

    def log_marginal_likelihood(self) -> float:
        """The log of the evidence, for proper priors and no groups."""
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
        """The fit to these data and `more_data` together.

        Parameters
        ----------
        more_data : LifeData
            New units. For later news of the same units, fit the corrected table instead.
        """
        spec = self._posterior.spec
        joined = editing.join(spec.data, as_life_data(more_data, spec.covariates))
        return Fit._run(
            specify(joined, **spec.arguments()), self._asked_method, self._posterior.sampling
        )

    def save(self, path: PathLike) -> None:
        """Write the data, model and posterior to one netCDF file at `path`, whole or not at all."""
        from bayeslife._storage import saved_fit

        saved_fit.save(self._posterior, path)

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
        from bayeslife._report.writing import write_report

        return write_report(
            path,
            self._conditional,
            level=level,
            horizon=horizon,
            at=at,
            title=title,
            returns=returns,
            replaced=replaced,
        )

    def _closing_lines(self) -> list[str]:
        return closing_lines(self.check(), self.cautions())

    def __repr__(self) -> str:
        table = plain_table(self._shown_summary())
        return "\n".join(
            [*preamble(self._posterior), "95% credible intervals", table, *self._closing_lines()]
        )

    def _repr_html_(self) -> str:
        lines = "<br>".join(
            map(html.escape, [*preamble(self._posterior), "95% credible intervals"])
        )
        closing = "".join(f"<p>{html.escape(line)}</p>" for line in self._closing_lines())
        return f"<p>{lines}</p>{self._shown_summary().to_html(float_format=figure)}{closing}"
