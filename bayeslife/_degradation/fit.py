"""The posterior of a model of readings, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._advice import option
from bayeslife._answers import tables
from bayeslife._answers.answer import Answer, quantity_table
from bayeslife._answers.conditional import Conditional
from bayeslife._arguments import whole
from bayeslife._classical.results import MLE, mle_beside
from bayeslife._criticism import bearing
from bayeslife._criticism.loo import Loo, leave_one_out
from bayeslife._data.editing import require_same_unit
from bayeslife._data.life_data import LifeData
from bayeslife._decisions.forecast import Forecast
from bayeslife._degradation import cautions, units  # noqa: F401 (cautions registers its finders)
from bayeslife._degradation.plots import DegradationPlots
from bayeslife._degradation.readings import Readings, further_readings
from bayeslife._degradation.specifying import arguments_of, model_of, specify_readings
from bayeslife._degradation.table import SUBJECT
from bayeslife._errors import ArgumentError, DataError
from bayeslife._files import PathLike
from bayeslife._fit.answers import Answers
from bayeslife._fit.result import Result
from bayeslife._model.specification import Specification
from bayeslife._numerics.ops import NUMPY
from bayeslife._report import replies
from bayeslife._report.text import preamble

if TYPE_CHECKING:
    import pandas as pd

    from bayeslife._report.section import Section


class DegradationAnswers(Answers):
    """The answers of a fit of readings at one condition. A life is the age at the limit."""

    def _placed(self, fitted: Conditional) -> DegradationAnswers:
        return DegradationAnswers(fitted)

    @property
    def plot(self) -> DegradationPlots:  # type: ignore[override]
        """The plots, as in ``fit.plot.paths()``."""
        self._questions.require_one_row()
        return DegradationPlots(self._conditional)

    def _headline(self) -> dict[str, Answer]:
        """Return the parameters, at the covariates' centre; or the lives at a condition."""
        fitted = self._conditional
        names = [] if fitted.questions.condition else list(fitted.spec.parameters)
        lives = ["B10", "B50"] * fitted.questions.settled
        return {
            name: self[name] for name in [*(n for n in names if n.upper() not in lives), *lives]
        }

    def summary(self, level: float = 0.95, kind: str = "equal-tailed") -> pd.DataFrame:
        """Return the parameters, B10 and median life, with intervals of a `level` and `kind`."""
        rows = {
            name: (one.median(), *one.interval(level, kind))
            for name, one in self._headline().items()
        }
        return quantity_table(rows, tables.POINTS)

    def predict_life(self, age: ArrayLike = 0.0, *, subject: Any = None) -> Answer:
        """Return the age at which a unit will cross the limit.

        Parameters
        ----------
        age : float or array_like, default 0
            That which a unit with no readings has reached.
        subject : optional
            One of the units on test, whose own readings then count.
        """
        if subject is None:
            return super().predict_life(age)
        fitted = self._conditional.whole
        row = units.row_of(fitted, subject)
        answer = Answer(f"life of unit {subject}", [units.crossing_age(fitted, row)])
        name, median = answer.name, answer._deferred_median()
        now = float(fitted.spec.data.lower[row])
        return answer._from_data_in(fitted.spec.data.unit)._cautioned_by(
            lambda: bearing.on_ages(fitted, name, now, median())
        )

    def at_risk(self, top: int = 10, level: float = 0.95) -> pd.DataFrame:
        """Return the `top` running units with the least life left, and when they will cross.

        Returns
        -------
        DataFrame
            A row a unit: its age and last reading, and the median, lower and upper age at `level`.
        """
        fitted = self._conditional
        fleet, model = units.UnitsOnTest(fitted), model_of(fitted.spec.family)
        with np.errstate(all="ignore"):
            own = units.own_parameters(fitted, fleet.block, fitted.posterior.centre)
            left = (
                np.exp(model.log_quantile(NUMPY, np.log(0.5), own)) - fleet.data.lower[fleet.rows]
            )
        rows, series = (
            fleet.rows[np.argsort(left)[: whole("top", top, 1)]],
            units.table_of(fitted).series,
        )
        each = {
            fleet.data._subject_of(row): Answer("life", [units.crossing_age(fitted, row)])
            for row in rows
        }
        table = tables.points_table(each, level).rename_axis(SUBJECT)
        table.insert(0, "reading", series.value[series.last][rows])
        table.insert(0, "age", fleet.data.lower[rows])
        return table

    def forecast(
        self,
        horizon: ArrayLike,
        *,
        ages: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        fleet: LifeData | None = None,
        mode: object = None,
        replaced: bool = False,
    ) -> Forecast:
        """Return the number of units that will cross the limit, by default among those on test.

        Parameters
        ----------
        horizon, ages, counts, fleet, mode, replaced
            As for `Fit.forecast`. Units on test count by their own readings, and are not replaced.
        """
        if ages is not None or counts is not None or fleet is not None:
            return super().forecast(
                horizon, ages=ages, counts=counts, fleet=fleet, mode=mode, replaced=replaced
            )
        if replaced or mode is not None:
            raise ArgumentError("The units on test have one way to fail, and are not replaced.")
        found = Forecast(on_test := units.UnitsOnTest(self._conditional), horizon)
        return self._cautioned_for_ages(
            found,
            "part of this forecast",
            partial(on_test.ages_at_stake, float(found._horizons.max())),
        )


class DegradationFit(DegradationAnswers, Result, kind="readings"):
    """A posterior and its answers, made by `bayeslife.degradation.fit` or `bayeslife.load`."""

    _report_title = "Degradation report"
    __repr__ = Result.__repr__

    @property
    def readings(self) -> Readings:
        """The data."""
        return Readings._of(self._posterior.spec.data)

    def loo(self) -> Loo:
        """Cross-validation that leaves out one unit at a time, on the readings' own scale."""
        return leave_one_out(self._posterior)

    def update(self, more_readings: Any) -> DegradationFit:
        """Return the fit to these readings and further ones, of the same units or of new ones.

        Parameters
        ----------
        more_readings : Readings, DataFrame or path
            A table may hold one reading of each unit, under the same headings as before.
        """
        import pandas as pd

        ours, theirs = self.readings, further_readings(self.readings, more_readings)
        require_same_unit(ours._table, theirs._table)
        if ours.destructive != theirs.destructive:
            raise DataError(
                "One set of readings names its units and the other does not. If the new table has "
                f"a column of their names, give it as {option('subject')} when you read it."
            )
        frame = pd.concat([ours.to_frame(), theirs.to_frame()], ignore_index=True)
        subject = frame.pop(SUBJECT) if SUBJECT in frame else None
        time, value = frame.pop("time"), frame.pop("value")
        if subject is not None:  # a known unit keeps its covariates
            frame = (
                frame.fillna(frame.groupby(subject).transform("first")) if frame.shape[1] else frame
            )
        joined = Readings(subject, time, value, covariates=frame, unit=ours.unit or theirs.unit)
        table = joined._table._noting(account=ours._table._account)
        spec = specify_readings(table, **arguments_of(self._posterior.spec))
        return self._run(spec, self._asked_method or self.method, self._posterior.sampling)

    def report(
        self,
        path: PathLike,
        *,
        level: float = 0.95,
        horizon: ArrayLike | None = None,
        at: Mapping[str, Any] | None = None,
        title: str | None = None,
    ) -> Path:
        """Write a report; the arguments are as for `Fit.report`, and a forecast is of all units."""

        def answered() -> list[replies.Reply]:
            return [] if horizon is None else [replies.forecast(self.forecast(horizon), level)]

        use = self._in_use(dict(at)) if at else self
        return self._report(path, use._conditional, level, answered, title)

    def _respecified(self, changes: dict[str, Any]) -> Specification:
        return specify_readings(
            self.readings._table, **arguments_of(self._posterior.spec, **changes)
        )

    def _in_use(self, condition: dict[str, Any]) -> DegradationAnswers:
        return self._placed(self._conditional.in_use(condition))

    def _findings(self, fitted: Conditional, level: float) -> Section:
        from bayeslife._degradation.report import findings

        return findings(fitted, level)

    def _sections(self, fitted: Conditional, level: float, command: str | None) -> list[Section]:
        from bayeslife._degradation.report import sections

        return sections(self, fitted, level, command)

    def _more_plots(self, fitted: Conditional, level: float) -> dict[str, Callable[[Any], Any]]:
        plots = DegradationPlots(fitted)
        return {"The share short of the limit.": lambda ax: plots.reliability(level=level, ax=ax)}

    def _maximum(self, fitted: Conditional) -> MLE:
        return mle_beside(fitted)

    def _setting(self) -> list[str]:
        model = model_of(self._posterior.spec.family)
        own = model.settings
        words = f"{model.name}, {'ln ' * bool(own.transform)}reading = {model.survival_formula}"
        words += f", T = {model.last_time:g}" * (own.clock == "power")
        words += f"; start fixed at {own.start:g}" if own.start is not None else ""
        lines = preamble(self._posterior, self.readings, f"{words}; the limit is {own.limit:g}")
        lines[2] = (
            lines[2]
            .replace("log time ratio ~", "the clock slows by exp of")
            .replace("the baseline is", "parameters are")
        )
        return lines
