"""The posterior of a Poisson process, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._advice import option, options
from bayeslife._answers import tables
from bayeslife._answers.answer import Answer, tail_probabilities
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.posterior import Sampling
from bayeslife._answers.quantity import Question
from bayeslife._arguments import Array
from bayeslife._arguments import probability as checked
from bayeslife._classical.results import mle_beside
from bayeslife._criticism import limits
from bayeslife._decisions.forecast import Forecast
from bayeslife._errors import DataError, ImproperPosteriorError
from bayeslife._files import PathLike
from bayeslife._fit.answers import Answers
from bayeslife._fit.result import Result
from bayeslife._fit.versus import Measure
from bayeslife._model.specification import Specification
from bayeslife._repairable import decisions, futures
from bayeslife._repairable.cautions import cautions
from bayeslife._repairable.events import COST
from bayeslife._repairable.history import History
from bayeslife._repairable.maximum import ProcessMLE
from bayeslife._repairable.measures import MEANS, ProcessMeasures, specify_process, unwatched
from bayeslife._repairable.nonparametric import laplace, work_of
from bayeslife._repairable.plots import ProcessPlots
from bayeslife._repairable.trend import Trend, probability_of_worsening
from bayeslife._report import replies
from bayeslife._report.text import preamble

if TYPE_CHECKING:
    import pandas as pd

    from bayeslife._report.section import Section


_FAR_BEYOND = 1.5  # times the oldest age; every forecast goes a little past it


class Process(ProcessMeasures[Answer], Result, kind="repairs"):
    """A fitted process, made by `bayeslife.repairable.fit`; or the same at one condition."""

    _report_title = "Repairable systems report"

    def __init__(self, fitted: Conditional) -> None:
        self.history, self._conditional = History._of(fitted.spec.data), fitted
        self._questions = fitted.questions

    def _answer(self, question: Question) -> Answer:
        fitted = self._conditional
        if self.repair != "minimal" and question.argument == "age":
            each = [futures.at_few_points(fitted, one) for one in question.quantities]
            answer = Answer(question.name, each, question.argument, question.values)
        else:
            answer = fitted.answer(question)
        ages = np.zeros(1) if question.values is None else question.values
        return answer._cautioned_by(partial(self._bearing, answer.name, float(ages.max(initial=0))))

    @property
    def _own_systems(self) -> Array:
        here = self._conditional.own_rows & self.history._is_end
        return self.history._table.owner[here] if here.any() else super()._own_systems

    def _bearing(self, name: str, age: float) -> list[Caution]:
        """Return the cautions for a figure that rests on ages up to one."""
        fitted = self._conditional
        own = [
            one
            for one in self.cautions()
            if one.grave
            or (one.kind != "extrapolation" and (name in one._figures or not one._figures))
        ]
        beyond = (
            []
            if age <= self.history._windows[1].max()
            else limits.unwatched(fitted, [name], age, age)
        )
        return [*own, *islice(beyond, 1), *limits.untested(fitted)]

    @property
    def plot(self) -> ProcessPlots:
        """The plots, as in ``process.plot.mcf()``."""
        return ProcessPlots(self._conditional, self.history)

    def cautions(self) -> list[Caution]:
        """Reasons not to believe these answers, the gravest first."""
        return cautions(self._conditional, self.history, self._latest)

    def summary(self, level: float = 0.95, kind: str = "equal-tailed") -> pd.DataFrame:
        """Return the parameters and the current MTBF, with intervals of a `level` and `kind`."""
        return tables.summary_table(self._headline(), level, kind)

    def sensitivity(
        self, priors: Mapping[str, Any] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Return the parameters under other `priors`, with intervals at `level`, as for a `Fit`."""
        table = Answers(self._conditional.whole).sensitivity(priors, level)
        return table.drop(columns=[name for name in table if name.startswith(("B10", "MTTF"))])

    def at(self, /, **covariates: Any) -> Process:
        """Return the answers at these `covariates`; if pooled, for a new group or a named one."""
        return Process(self._conditional.in_use(self._conditions(covariates)))

    def systems(self, level: float = 0.95) -> pd.DataFrame:
        """Return each system's record, and its MTBF now, with an interval at `level`."""
        table, predictor = self.history.systems, self._conditional.spec.predictor
        if self.repair != "minimal":
            tails = tail_probabilities(checked("level", level), "equal-tailed")
            mtbfs = futures.present_mtbfs(self._conditional)
            median, lower, upper = np.quantile(mtbfs, [0.5, *tails], axis=0)
            return table.assign(MTBF=median, MTBF_lower=lower, MTBF_upper=upper)
        names = predictor.variables if predictor else []
        rows = (
            predictor.frame[names][self.history._is_end].to_dict("records") if predictor else None
        )
        points = [
            tables.flat_points({"MTBF": (self.at(**rows[i]) if rows else self).mtbf(end)}, level)
            for i, end in enumerate(table["end"])
        ]
        return table.assign(**{name: [one[name] for one in points] for name in points[0]})

    def trend(self) -> Trend:
        """Return the probability that things are getting worse, beside Laplace's test."""
        return Trend(
            probability_of_worsening(self._conditional, self._latest), *laplace(self.history)
        )

    def forecast(
        self, horizon: ArrayLike, *, ages: ArrayLike | None = None, counts: ArrayLike | None = None
    ) -> Forecast:
        """Return the number of repairs to come.

        Parameters
        ----------
        horizon : float or array_like
            The further time that every system runs, from the end of its own record.
        ages, counts : array_like, optional
            A fleet in place of the history's own systems; age 0 for new ones.
        """
        arguments = self._conditional, None, ages, counts
        fleet = (
            decisions.MinimalRepairFleet(*arguments)
            if self.repair == "minimal"
            else futures.ImperfectRepairFleet(*arguments).numbered()
        )
        forecast, youngest = Forecast(fleet, horizon), fleet.data.lower[fleet.rows].min()
        reach = youngest + forecast._horizons.max()
        forecast._cautioned(unwatched(self.history, youngest, reach, "this forecast"))
        oldest = self.history._windows[1].max()
        far = reach if reach > _FAR_BEYOND * oldest else 0.0
        return forecast._cautioned_by(partial(self._bearing, "part of this forecast", far))

    def budget(
        self,
        horizon: float,
        *,
        probability: float = 0.95,
        ages: ArrayLike | None = None,
        counts: ArrayLike | None = None,
    ) -> decisions.Budget:
        """Return the cost of coming repairs, and the reserve that covers it with a `probability`.

        Parameters
        ----------
        horizon, ages, counts
            As for `forecast`, with one horizon.
        """
        work_of(self.history, "cost")  # which refuses a log without costs
        rows, cost = self.history._is_event, self.history._table.column(COST)
        if np.ndim(horizon) or cost is None or not rows.any():
            raise DataError("A budget is for one horizon, and needs the cost of some repair.")
        events = self.history._table.count[rows]
        repairs = self.forecast(horizon, ages=ages, counts=counts)
        return decisions.Budget(
            repairs,
            np.repeat(cost[rows] / events, events),
            checked("probability", probability),
            self.seed,
        )

    def time_to_mtbf(self, mtbf: float) -> decisions.Growth:
        """Return the age of each system at which growth reaches an instantaneous `mtbf`.

        It is the present age where that is reached already, and infinite where there is no
        growth. Growth is taken to go on as it has. The answer's `total` is the test time of all
        the systems together.
        """
        here = int(self._conditional.own_rows[self.history._is_end].sum())
        needed = decisions.Growth(self._conditional, mtbf, self._latest, here or 1)
        return needed._cautioned_by(partial(self._bearing, "MTBF", 0.0))

    def overhaul(self, *, repair: float, overhaul: float) -> decisions.Overhaul:
        """Return the overhaul interval with the least posterior expected cost per unit of time.

        Parameters
        ----------
        repair, overhaul : float
            The cost of one repair, and of an overhaul that leaves a system as good as new. Under
            imperfect repair, if the log has preventive work, an overhaul does what that work did,
            and the cost is averaged from new to the oldest system's age.
        """
        self._questions.require_condition()
        if self.process == "power_law":  # whose shape tells, even if it is held fixed
            worsening = float(self["shape"].sf(1))
        else:
            worsening = probability_of_worsening(self._conditional, self._latest)
        longest = float(self.history._windows[1].max())
        plan = decisions.best_overhaul(self._conditional, repair, overhaul, longest, worsening)
        reach = plan.interval if plan.pays else longest
        plan._cautioned(unwatched(self.history, 0.0, reach, "the cost after an overhaul"))
        return plan._cautioned_by(partial(self._bearing, "MTBF", 0.0))

    def report(
        self,
        path: PathLike,
        *,
        level: float = 0.95,
        horizon: ArrayLike | None = None,
        title: str | None = None,
    ) -> Path:
        """Write a report; `path`, `level`, `horizon` and `title` are as for `Fit.report`."""

        def answered() -> list[replies.Reply]:
            return [] if horizon is None else [replies.forecast(self.forecast(horizon), level)]

        return self._report(path, self._conditional, level, answered, title)

    @classmethod
    def _run(cls, spec: Specification, method: str, sampling: Sampling) -> Self:
        try:
            return super()._run(spec, method, sampling)
        except ImproperPosteriorError:
            why = _why_improper(History._of(spec.data))
            raise ImproperPosteriorError(
                f"The posterior is improper under this prior, since {why}"
            ) from None

    def _respecified(self, changes: dict[str, Any]) -> Specification:
        arguments = self._posterior.spec.arguments(**changes)
        del arguments["family"]
        arguments.setdefault("repair", self.repair)
        return specify_process(self.history, arguments.pop("process", self.process), **arguments)

    def _in_use(self, condition: dict[str, Any]) -> Process:
        return self.at(**condition)

    def _findings(self, fitted: Conditional, level: float) -> Section:
        from bayeslife._repairable.report import findings

        section = findings(process := Process(fitted), level)
        section.figures["Duane plot"] = lambda ax: process.plot.duane(level=level, ax=ax)
        return section

    def _sections(self, fitted: Conditional, level: float, command: str | None) -> list[Section]:
        from bayeslife._repairable.report import sections

        return sections(Process(fitted), level, command)

    def _more_plots(self, fitted: Conditional, level: float) -> dict[str, Callable[[Any], Any]]:
        return {"Each system's events.": lambda ax: self.plot.events(ax=ax)}

    def _compared(self, places: Sequence[Any]) -> Measure:
        mtbfs = [place.mtbf(self._latest) for place in places]
        return Measure("MTBF", mtbfs, "mcf", "Events a system")

    def _maximum(self, fitted: Conditional) -> ProcessMLE:
        return ProcessMLE(self.history, mle_beside(fitted))

    def _setting(self) -> list[str]:
        of_family = f"-ln S(t), where S(t) = {self._questions.family.survival_formula}"
        mean = MEANS.get(self.process, of_family)
        model = f"{self.process} process, MCF(t) = {mean}"
        if self.repair != "minimal":
            model = (
                f"{self.process} process of the virtual age; {self.repair} repair, from q = 0 (as "
                "good as new) to 1 (as bad as old)"
            )
        return preamble(self._posterior, self.history, model)

    def _remarks(self) -> tuple[str, list[str]]:
        where = f", {self._conditional.where}" * bool(self._conditional.label)
        age = f"; the MTBF is one system's at age {self._latest:g}" * self._questions.settled
        if age and self.repair != "minimal":
            age = "; the MTBF is that of the systems as they are now"
        return where + age, [repr(self.trend())]


def _why_improper(history: History) -> str:
    """Return why a posterior is improper, and the remedy, in the terms of repairs."""
    if not history.n_events:
        return (
            "there is no event. Use "
            f"{options({'process': 'constant', 'prior': {'rate': 'Gamma(0.5, 0)'}})}, for a lower "
            "bound on the MTBF."
        )
    if np.ptp(history._events[0]) == 0:
        cause = "events at only one age cannot show a trend"
    elif history._windows[0].all():
        cause = "records that all start late cannot rule out a rate that fell steeply before"
    else:
        return (
            f"the events leave a parameter unbounded. Leave out {option('prior')}, or give proper "
            "priors."
        )
    return (
        f"{cause}. State the shape, as in {option('prior', {'shape': 'between(0.5, 3)'})}, or use "
        f"{option('process', 'constant')}."
    )
