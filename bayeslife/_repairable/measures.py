"""The questions that a posterior and a maximum of a process both answer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._advice import option
from bayeslife._answers.caution import Caution
from bayeslife._answers.quantity import Question
from bayeslife._answers.questions import Questions, log_time
from bayeslife._arguments import Array, choice
from bayeslife._data.watching import gaps_in_words, unwatched_ages
from bayeslife._errors import ArgumentError, UnknownNameError
from bayeslife._families import family_named
from bayeslife._families.contract import Family
from bayeslife._model.arguments import specify
from bayeslife._model.regression.parameter_formulas import HAZARD, TIME, ready_for
from bayeslife._model.specification import Specification
from bayeslife._numerics.links import LOG
from bayeslife._repairable import futures
from bayeslife._repairable.events import SYSTEM
from bayeslife._repairable.history import History
from bayeslife._repairable.virtual_age import REPAIRS, VirtualAge

_Result = TypeVar("_Result")
FAMILIES = {"power_law": "weibull", "constant": "exponential"}
"""A process's intensity is the hazard of this family."""
MEANS = {"power_law": "(t/scale)^shape", "constant": "rate t"}
_LAMBDA = dict.fromkeys(("lambda", "lam"), "rate")


def own_name(history: History, name: str) -> str:
    """Return a column's name in a model, where the log's column of systems is "system"."""
    account = history._table._account
    column = account.columns.get(SYSTEM, SYSTEM) if account else SYSTEM
    return SYSTEM if str(name).casefold() == column.casefold() else name


def has_one_time_scale(base: Family) -> bool:
    """Return whether a process's own parameters can stretch all of its ages by one factor."""
    return len(base.structure.leaves()) == 1 and ready_for(base, TIME) is base


def specify_process(
    history: History,
    process: str,
    *,
    group: str | None = None,
    repair: str | None = None,
    **options: Any,
) -> Specification:
    """Check a history and a caller's arguments together, and return the model."""
    plain = str(process).strip().casefold().replace("-", "_").replace(" ", "_")
    try:
        base = family_named(FAMILIES.get(plain, process))
    except UnknownNameError as error:
        raise UnknownNameError(f"{error} A process is power_law, constant, or a family.") from None
    if not base.parameters or base.support[0] < 0 or base.structure.complements:
        raise ArgumentError(f"The hazard of {base.name} cannot be the rate of a system's events.")
    repair = choice("repair", "minimal" if repair is None else repair, REPAIRS)
    family = base.name if repair == "minimal" else f"{repair}({base.name})"
    if repair != "minimal" and (options.get("formula") or group) and not has_one_time_scale(base):
        raise ArgumentError(
            "Under imperfect repair, a formula or groups need a process with one time scale; use "
            f"{option('process', 'power_law')}."
        )
    if base.theory.hazard_jumps and (options.get("formula") or group):
        options["effect"] = HAZARD  # the phases end at the same ages for all systems
    else:
        options.pop("effect", None)
    prior = options.get("prior")
    if isinstance(prior, str) and prior.strip().casefold() == "matching":
        raise ArgumentError(
            f"The matching prior is for lives, not for repairs; leave {option('prior')} out."
        )
    return specify(history._table, family, group=group and own_name(history, group), **options)


def process_of(family: Family) -> tuple[str, str]:
    """Return the names of a model's process and of its kind of repair."""
    base, repair = (
        (family.base, family.repair) if isinstance(family, VirtualAge) else (family, "minimal")
    )
    return next((k for k, name in FAMILIES.items() if name == base.name), base.name), repair


def _renamed(question: Question, old: str, new: str) -> Question:
    quantities = [replace(one, name=one.name.replace(old, new)) for one in question.quantities]
    return replace(question, name=question.name.replace(old, new), quantities=quantities)


def mtbf_question(questions: Questions, age: ArrayLike) -> Question:
    """Return the question of one system's instantaneous MTBF at some ages."""

    def log_mtbf(time: float, at: Any) -> Any:
        return -questions.family.log_hazard(log_time(time), at)

    return questions._over_time("MTBF", age, LOG, log_mtbf, "age")


def unwatched(history: History, low: float, high: float, subject: str) -> list[Caution]:
    """Return a caution if the `subject` rests on ages from low to high that nobody watched."""
    if not (gaps := unwatched_ages(*history._windows, low, high)):
        return []
    text = (
        f"No system was watched {gaps_in_words(gaps)}, but {subject} rests on the rate of events "
        "at those ages, which is an extrapolation. Early faults there would put it far off. Add "
        "records that cover those ages, or ask only about the ages that were watched."
    )
    return [Caution("extrapolation", text)]


class ProcessMeasures(ABC, Generic[_Result]):
    """The measures of a repair process, shared by its Bayesian and classical fits.

    Attributes
    ----------
    history : History
        The data.
    """

    _questions: Questions
    history: History
    __iter__ = None  # look-up by name makes no sequence

    @abstractmethod
    def _answer(self, question: Question) -> _Result: ...

    def _over_ages(self, question: Question, *, from_new: bool = False) -> _Result:
        """Return the answer at some ages, with a caution if nobody was watched at them."""
        assert question.values is not None
        spans = [(0.0 if from_new else age, age) for age in question.values.ravel().tolist()]
        subject = f"the {question.name.partition('(')[0]}"
        found = [
            one
            for span in spans[:: -(-len(spans) // 50) or 1]
            for one in unwatched(self.history, *span, subject)
        ]
        answer: Any = self._answer(question)
        return answer._cautioned(found)  # type: ignore[no-any-return]

    @property
    def process(self) -> str:
        """The process's name: "power_law", "constant", or the family whose hazard it has."""
        return process_of(self._questions.family)[0]

    @property
    def repair(self) -> str:
        """What a repair does: "minimal", "kijima1" or "kijima2"."""
        return process_of(self._questions.family)[1]

    def _simulated(self, name: str, age: ArrayLike | None) -> _Result:
        """Return an answer under imperfect repair: for the systems now, or new ones at an age."""
        if age is None:
            return self._answer(futures.of_the_fleet_now(self._questions, name, self._own_systems))
        return self._over_ages(futures.of_new_systems(self._questions, name, age), from_new=True)

    @property
    def _own_systems(self) -> Array:
        """The numbers of the systems that a question with no age is about."""
        return np.arange(self.history.n_systems)

    @property
    def _latest(self) -> float:
        """The age that the oldest system has reached, or else the one that is asked about."""
        spec, asked = self._questions.spec, self._questions.condition
        ends = self.history._records[1]
        if spec.predictor and spec.predictor.group == SYSTEM and asked and asked.group is not None:
            assert spec.predictor.rows.group is not None
            own = spec.predictor.rows.group[self.history._is_end] == asked.group[0]
            ends = ends[own] if own.any() else ends
        return float(ends.max())

    def _conditions(self, covariates: Mapping[str, Any]) -> dict[str, Any]:
        return {own_name(self.history, name): value for name, value in covariates.items()}

    def _headline(self) -> dict[str, _Result]:
        spec, settled = self._questions.spec, self._questions.settled
        names = self._questions.family.parameters if self._questions.condition else ()
        shown = [p.name for p in names] or list(spec.parameters)
        return {name: self[name] for name in [*shown, *["MTBF"] * settled]}

    def __getitem__(self, name: str) -> _Result:
        """Return a parameter; "lambda", as in lambda t^shape; or the current "MTBF"."""
        if str(name).casefold() == "mtbf":
            return self.mtbf()
        return self._answer(self._questions.parameter(_LAMBDA.get(name, name)))

    def mtbf(self, age: ArrayLike | None = None) -> _Result:
        """Return one system's instantaneous MTBF, 1/intensity, by default at the latest `age`."""
        if self.repair != "minimal":
            return self._simulated("MTBF", age)
        return self._over_ages(mtbf_question(self._questions, self._latest if age is None else age))

    def intensity(self, age: ArrayLike | None = None) -> _Result:
        """Return one system's rate of events (ROCOF); by default at the latest `age`."""
        if self.repair != "minimal":
            return self._simulated("intensity", age)
        asked = self._questions.hazard(self._latest if age is None else age)
        return self._over_ages(_renamed(asked, "hazard", "intensity"))

    def mcf(self, age: ArrayLike) -> _Result:
        """Return the events that one system is expected to have had by an `age`."""
        if self.repair != "minimal":
            return self._simulated("MCF", age)
        asked = self._questions.cumulative_hazard(age)
        return self._over_ages(_renamed(asked, "cumulative_hazard", "MCF"), from_new=True)
