"""The questions that a Bayesian and a classical fit both answer, under the same names."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from numpy.typing import ArrayLike

from bayeslife._answers.quantity import Question
from bayeslife._answers.questions import Questions

_Result = TypeVar("_Result")


class LifeMeasures(ABC, Generic[_Result]):
    _questions: Questions
    __iter__ = None  # look-up by name makes no sequence

    @abstractmethod
    def _answer(self, question: Question) -> _Result: ...

    def _ask(self, make: Callable[[Questions], Question]) -> _Result:
        return self._answer(self._questions.at_each(make))

    def __getitem__(self, name: str) -> _Result:
        """Return a parameter, or an answer by its name in the summary, such as ``"B10"``."""
        return self._ask(lambda here: here.named(name))

    def mttf(self) -> _Result:
        """Return the mean time to failure."""
        return self._ask(lambda here: here.mttf())

    def restricted_mean(self, t: ArrayLike) -> _Result:
        """Return the mean life up to age `t`, which is finite even where the MTTF is not."""
        return self._ask(lambda here: here.restricted_mean(t))

    def life(self, p: ArrayLike) -> _Result:
        """Return the age by which a share of the units has failed.

        Parameters
        ----------
        p : float or array_like
            The share: 0.10 for B10.
        """
        return self._ask(lambda here: here.life(p))

    def reliability(self, t: ArrayLike, age: float = 0.0) -> _Result:
        """Return the probability of running for a further time.

        Parameters
        ----------
        t : float or array_like
            The further time.
        age : float, default 0
            The age that the unit has already reached.
        """
        return self._ask(lambda here: here.reliability(t, age))

    def hazard(self, t: ArrayLike) -> _Result:
        """Return the failure rate among units that reach age `t`."""
        return self._ask(lambda here: here.hazard(t))

    def cumulative_hazard(self, t: ArrayLike) -> _Result:
        """Minus the log of the reliability at age `t`."""
        return self._ask(lambda here: here.cumulative_hazard(t))

    def density(self, t: ArrayLike) -> _Result:
        """Return the density of lives at age `t`."""
        return self._ask(lambda here: here.density(t))

    def incidence(self, t: ArrayLike, cause: object) -> _Result:
        """Return the chance of failing by age `t`, and from this one of the competing modes."""
        return self._ask(lambda here: here.incidence(t, cause))

    def remaining_life(self, age: ArrayLike, p: float | None = None) -> _Result:
        """Return the life left to units that have reached an age.

        Parameters
        ----------
        age : float or array_like
            The age reached.
        p : float, optional
            Give the further time by which this share fails, in place of the mean.
        """
        return self._ask(lambda here: here.remaining_life(age, p))

    def acceleration_factor(self, *, test: Mapping[str, Any], use: Mapping[str, Any]) -> _Result:
        """Return how many times longer lives are in use than on test.

        Parameters
        ----------
        test, use : dict
            The covariates of each condition, such as ``{"celsius": 190}``.
        """
        on_test, in_use = (Questions.at(self._questions.spec, values) for values in (test, use))
        assert in_use.condition is not None
        return self._answer(on_test.acceleration_factor(in_use.condition))
