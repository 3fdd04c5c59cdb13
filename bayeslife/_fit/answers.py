"""Everything that can be asked of a posterior at one condition."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._answers import tables
from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Caution, Cautioned, footnote, grave_lines
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.contrasts import NOTICEABLE_TIE
from bayeslife._answers.figures import printable, quotable_table
from bayeslife._answers.life_measures import LifeMeasures
from bayeslife._answers.marginal import Marginal
from bayeslife._answers.quantity import Question
from bayeslife._answers.questions import Questions, stated_conditions
from bayeslife._arguments import number, times
from bayeslife._criticism import bayes_factors, bearing, sensitivity
from bayeslife._criticism.cautions import cautions
from bayeslife._data.describing import longest_time
from bayeslife._data.editing import require_same_unit
from bayeslife._data.life_data import LifeData
from bayeslife._decisions import failure_times
from bayeslife._decisions.burn_in import BurnIn, burn_in
from bayeslife._decisions.fleet import Fleet
from bayeslife._decisions.forecast import Forecast
from bayeslife._decisions.predictive import Predictive
from bayeslife._decisions.renewal import RenewedFleet
from bayeslife._decisions.replacement import Replacement, best_replacement
from bayeslife._decisions.returns import ReturnsForecast
from bayeslife._decisions.signed_values import signed_value
from bayeslife._errors import ArgumentError, warn
from bayeslife._fit.plotting import Plots
from bayeslife._report.text import plain_table, with_marks

if TYPE_CHECKING:
    import pandas as pd


_Cautioned = TypeVar("_Cautioned", bound=Cautioned)


class Answers(LifeMeasures[Answer]):
    """A fit's answers. `Fit.at` gives those at one condition."""

    def __init__(self, conditional: Conditional) -> None:
        self._conditional, self._questions = conditional, conditional.questions

    def _answer(self, question: Question) -> Answer:
        return self._conditional.answer(question)

    def _ask(self, make: Callable[[Questions], Question]) -> Answer:
        answer = super()._ask(make)
        bare = copy(answer)  # without a circle of references, which would not pickle
        return answer._cautioned_by(partial(bearing.on_answer, self._conditional, make, bare))

    def _cautioned_for_ages(
        self,
        result: _Cautioned,
        name: str,
        ages: Callable[[], tuple[float, float]],
        conditions: Any = None,
    ) -> _Cautioned:
        """Return a forecast or a decision with the cautions for the ages that it rests on."""
        fitted = self._conditional
        return result._cautioned_by(lambda: bearing.on_ages(fitted, name, *ages(), conditions))

    def _cautioned_prediction(self, answer: Answer, age: float) -> Answer:
        """Return a predicted time with the cautions for the ages from `age` to its median."""
        median = answer._deferred_median()
        return self._cautioned_for_ages(answer, answer.name, lambda: (age, median()))

    def acceleration_factor(self, *, test: Mapping[str, Any], use: Mapping[str, Any]) -> Answer:
        """Return how many times longer lives are in use than on test.

        Parameters
        ----------
        test, use : dict
            The covariates of each condition, such as ``{"celsius": 190}``.
        """
        places = [self._conditional.at(values) for values in (test, use)]
        factor = super().acceleration_factor(test=test, use=use)
        return factor._cautioned_by(partial(bearing.on_comparison, *places))

    def at(self, frame: Any = None, /, **covariates: Any) -> Answers:
        """Return the answers at one condition or for one group, or at each row of a frame.

        Parameters
        ----------
        frame : DataFrame, optional
            A row a condition. Each answer then comes under its index; other columns are ignored.
        **covariates
            Values by name, as in ``at(celsius=130)``.
        """
        return self._placed(self._conditional.at(stated_conditions(frame, covariates)))

    def _placed(self, fitted: Conditional) -> Answers:
        return Answers(fitted)

    @property
    def plot(self) -> Plots:
        """The plots, as in ``fit.plot.probability()``."""
        self._questions.require_one_row()
        return Plots(self._conditional)

    def summary(self, level: float = 0.95, kind: str = "equal-tailed") -> pd.DataFrame:
        """Return the parameters, the MTTF and B10.

        Parameters
        ----------
        level, kind
            Of the intervals, as for `Answer.interval`.

        Returns
        -------
        DataFrame
            Columns median, lower, upper, mean and sd. A mean that is infinite is shown so.
        """
        return tables.summary_table(tables.headline(self._conditional), level, kind)

    def _printed_summary(self) -> pd.DataFrame:
        """Return the summary, without the moments of a family for which they take seconds."""
        fitted = self._conditional
        if len(fitted.spec.family.parameters) > 2 and fitted.spec.data._lives_end:
            return tables.points_table(tables.headline(fitted), 0.95)
        return self.summary()

    def cautions(self) -> list[Caution]:
        """Reasons not to believe these answers, although they were computed correctly.

        Returns
        -------
        list of Caution
            The gravest first. Each has a `kind`, and a `text` that ends with what to do next.
        """
        return cautions(self._conditional)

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
        """Return the number of failures to come among running units.

        Parameters
        ----------
        horizon : float or array_like
            The further time that every unit runs.
        ages, counts : array_like, optional
            A fleet in place of the data's own survivors at this condition; age 0 for new units.
        fleet : LifeData, optional
            The same as a table, whose survivors are the fleet; it may carry covariates, and each
            group that the data did not have is a new one.
        mode : str, optional
            Count only the failures from this one of the competing modes, the others being at work.
        replaced : bool, default False
            Each unit that fails is replaced at once by a new one, whose failures count too.
        """
        running = Fleet(self._conditional, fleet, ages, counts)
        counted = RenewedFleet(running) if replaced else running
        found = Forecast(counted if mode is None else counted.from_mode(mode), horizon)
        ages_at_stake = partial(running.ages_at_stake, float(found._horizons.max()))
        return self._cautioned_for_ages(
            found, "part of this forecast", ages_at_stake, running.block.conditions
        )

    def forecast_returns(
        self,
        periods: int,
        *,
        sales: ArrayLike | None = None,
        warranty: float | None = None,
        cost: float | None = None,
        probability: float = 0.95,
        period: float = 1.0,
    ) -> ReturnsForecast:
        """Return the warranty returns in each coming period, and their total.

        Parameters
        ----------
        periods : int
            How many to look ahead.
        sales : int or list of int, optional
            Units that go into use at the start of each coming period in turn, or of every one.
        warranty : float, optional
            The age at which cover ends. Later failures are not counted.
        cost : float, optional
            Of one return, for the expected cost and the reserve.
        probability : float, default 0.95
            With which the reserve covers the cost.
        period : float, default 1
            A period's length in the data's unit; that of a warranty chart is 1.
        """
        found = ReturnsForecast(
            self._conditional, periods, sales, warranty, cost, period, probability
        )
        span = found._ages
        self._cautioned_for_ages(found.total, "part of this forecast", lambda: span)
        return self._cautioned_for_ages(found, "part of this forecast", lambda: span)

    def mode(self, cause: object) -> Answers:
        """Return one of the competing modes, as if it were the only one."""
        return Answers(self._conditional.asking(self._questions.only(cause)))

    def without(self, *causes: object) -> Answers:
        """Return the competing modes that are left when these are designed out."""
        return Answers(self._conditional.asking(self._questions.without(causes)))

    def burn_in(self, reliability: float, mission: float, *, confidence: float = 0.95) -> BurnIn:
        """Return the shortest burn-in for a wanted field reliability, and the share it scraps.

        Parameters
        ----------
        reliability, mission : float
            The chance, for a unit that survives the burn-in, of running this further time.
        confidence : float, default 0.95
            The posterior probability with which the reliability must be that high.
        """
        plan = burn_in(self._conditional, reliability, mission, confidence)
        end = plan.best_time + plan.mission
        for one in (plan.reliability, plan.scrapped):
            self._cautioned_for_ages(one, "the mission's end", lambda: (0.0, end))
        return self._cautioned_for_ages(plan, "the mission's end", lambda: (0.0, end))

    def predict_life(self, age: ArrayLike = 0.0) -> Answer:
        """Return the age at which one more unit will fail, with its own scatter included.

        Parameters
        ----------
        age : float or array_like, default 0
            The age that it has already reached.
        """
        ages = times("age", age, self._conditional.spec.data.unit)
        predictive = Predictive(self._conditional)
        each: list[Marginal] = [
            failure_times.FailureTime(predictive, 1, 1, start)
            if start or not self._conditional.family.support[0]
            else signed_value(self._conditional)
            for start in ages.ravel().tolist()
        ]
        life = Answer("life of one unit", each, "age", ages)
        return self._cautioned_prediction(
            life._from_data_in(self._conditional.spec.data.unit), float(ages.min(initial=np.inf))
        )

    def predict_failure(self, number: int) -> Answer:
        """Return the time of a later failure, if the test behind the data ran on.

        Parameters
        ----------
        number : int
            Counted from the test's first failure: 12 for the second after 10 so far.
        """
        if self._conditional.spec.predictor:
            raise ArgumentError("predict_failure is for one test at one condition; use forecast.")
        data = self._conditional.spec.data
        data._require_unweighted("The next failure of the units on record")
        later = failure_times.later_failure(Predictive(self._conditional), data, number)
        return self._cautioned_prediction(later, longest_time(data))

    def replacement(
        self, *, planned: float, unplanned: float, horizon: float | None = None
    ) -> Replacement:
        """Return the replacement age with the least posterior expected cost per unit of time.

        Parameters
        ----------
        planned, unplanned : float
            The whole cost of a planned replacement, and of one after a failure.
        horizon : float, optional
            The time for which a unit is needed, starting with a new one. By default the long
            run, which means nothing if some units never fail; the result then asks for a horizon.
        """
        policy = best_replacement(self._conditional, planned, unplanned, horizon)
        fitted, age, name = self._conditional, policy.age, "the replacement age"

        def ages() -> tuple[float, float]:
            return 0.0, min(age, horizon or np.inf) if age < np.inf or horizon else fitted.named(
                "MTTF"
            ).median()

        name = name if policy.pays else "the life to failure"
        horizon = policy.horizon
        for one in (policy.cost_rate, policy.saving):
            self._cautioned_for_ages(one, name, ages)
        return self._cautioned_for_ages(policy, name, ages)

    def outlasts(self, other: Answers) -> float:
        """Return the probability that a new unit of this kind outlives a new unit of the `other`.

        Where neither ever fails, as under a cure model, neither outlives the other; a warning
        says how likely that is.
        """
        longer, tie = self._outlasts(other)
        if tie >= NOTICEABLE_TIE:
            warn(
                f"With probability {tie:.3f} neither unit ever fails, a tie that counts for "
                f"neither. This unit lasts longer with probability {longer:.3f}, and the other "
                f"with {max(1 - longer - tie, 0):.3f}. Compare their reliabilities at an age too."
            )
        return longer

    def _outlasts(self, other: Answers) -> tuple[float, float]:
        """Return the probability of outlasting the other unit, and that neither ever fails."""
        if not isinstance(other, Answers):
            raise ArgumentError(f"outlasts takes another fit, not a {type(other).__name__}.")
        require_same_unit(self._conditional.spec.data, other._conditional.spec.data)
        return failure_times.outlasts(Predictive(self._conditional), Predictive(other._conditional))

    def hypothesis(
        self,
        name: str,
        *,
        above: float | None = None,
        below: float | None = None,
        equals: float | None = None,
    ) -> bayes_factors.Hypothesis:
        """Return a statement's posterior probability, and with proper priors its Bayes factor.

        Parameters
        ----------
        name : str
            A parameter, or an answer such as "b10", "mttf" or "reliability(500)".
        above, below : float, optional
            One or both ends of the range in which it is said to lie.
        equals : float, optional
            An exact value of a parameter, in their place.
        """
        if (equals is None) == (above is None and below is None):
            raise ArgumentError("Give above=, below= or both; or else equals=.")
        if equals is not None:
            return bayes_factors.point_hypothesis(
                self._conditional.posterior, name, number("equals", equals)
            )
        low = -float("inf") if above is None else number("above", above)
        return bayes_factors.range_hypothesis(
            self._conditional, name, low, float("inf") if below is None else number("below", below)
        )

    def sensitivity(
        self, priors: Mapping[str, Any] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Return how the headline answers move under other priors.

        Parameters
        ----------
        priors : dict, optional
            Labels, each with a whole `prior=`. By default a few reasonable ones.
        level : float, default 0.95
            Of the intervals.

        Returns
        -------
        DataFrame
            A row a prior, with medians and bounds, or the reason why there are none.
        """
        self._questions.require_one_row()
        others = (
            sensitivity.other_priors(self._conditional.spec) if priors is None else dict(priors)
        )
        return sensitivity.sensitivity(self._conditional, others, level)

    def __repr__(self) -> str:
        if self._questions.rows is not None:
            return f"<Answers at {self._conditional.label}>"
        where = self._conditional.where
        table = quotable_table(
            self._printed_summary(), self._conditional.posterior.effective_size, 0.95
        )
        found = self.cautions()
        heading = f"{where[0].upper()}{where[1:]}; 95% credible intervals"
        lines = [*grave_lines(found), heading], footnote(found)
        first, last = (list(map(printable, part)) for part in lines)
        return "\n".join([*first, plain_table(with_marks(table, found)), *last])
