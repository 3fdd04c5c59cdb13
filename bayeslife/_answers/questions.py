"""The things that users ask for, each as a function of the parameters."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._advice import option
from bayeslife._answers.parameters import parameter_named
from bayeslife._answers.quantity import OWN_AGE, Ages, Quantity, Question
from bayeslife._arguments import Array, probabilities, times
from bayeslife._arguments.frames import as_pandas, is_frame
from bayeslife._errors import ArgumentError, unknown_name
from bayeslife._families.adjusted import Adjusted
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._families.location import LocationFamily
from bayeslife._families.scale import life_fraction
from bayeslife._model.regression.conditions import Conditions
from bayeslife._model.regression.parameter_formulas import HAZARD, TIME
from bayeslife._model.regression.predictor import INTERCEPT
from bayeslife._model.specification import Specification
from bayeslife._numerics.links import IDENTITY, LOG, LOGLOG, Link
from bayeslife._numerics.ops import NUMPY

HEADLINE_LIVES = ("MTTF", "B10")
# Time 0 is taken as a limit: this keeps 0 x log t at 0 where the hazard is constant.
_LOG_OF_ZERO = -1e100


def log_time(time: float) -> float:
    return float(np.log(time)) if time > 0 else _LOG_OF_ZERO


def _each(name: str, argument: str, values: Array, make: Callable[[float], Quantity]) -> Question:
    quantities = [make(value) for value in values.ravel().tolist()]
    return Question(name if values.ndim else quantities[0].name, quantities, argument, values)


def _single(quantity: Quantity) -> Question:
    return Question(quantity.name, [quantity])


@dataclass(frozen=True)
class Questions:
    """The questions that can be put to a model, at one condition if it has covariates."""

    spec: Specification
    condition: Conditions | None = None
    rows: Any = None
    """The index of a frame, if `condition` holds one for each of its rows."""
    modes: tuple[int, ...] | None = None
    """The competing modes that are at work, if not all."""

    @cached_property
    def family(self) -> Family:
        return (
            self.spec.family if self.modes is None else self.spec.family.structure.only(self.modes)
        )

    def mode_index(self, cause: object) -> int:
        """Return a cause's place among the modes that are at work."""
        if not self.family.structure.modes:
            raise ArgumentError(
                f"This model has no competing modes; use {option('family', 'competing(weibull)')}."
            )
        for spell in (str, lambda label: str(label).casefold()):
            if spell(cause) in (labels := list(map(spell, self.family.structure.modes))):
                return labels.index(spell(cause))
        raise unknown_name("mode", cause, map(str, self.family.structure.modes))

    def only(self, cause: object) -> Questions:
        index = self.mode_index(cause)
        return replace(self, modes=(index if self.modes is None else self.modes[index],))

    def without(self, causes: Sequence[object]) -> Questions:
        gone = set(map(self.mode_index, causes))
        at_work = self.modes or range(len(self.family.structure.modes))
        left = tuple(mode for index, mode in enumerate(at_work) if index not in gone)
        if not left or not gone:
            raise ArgumentError("Name at least one mode to design out, and leave at least one.")
        return replace(self, modes=left)

    @classmethod
    def at(cls, spec: Specification, covariates: Any, *, new_group: bool = False) -> Questions:
        """Return the questions at one value of each covariate, or at each row of a pandas frame."""
        if spec.predictor is None:
            raise ArgumentError(
                f"This model has no covariates; fit it with {option('formula')} or "
                f"{option('group')}."
            )
        if isinstance(covariates, Mapping):
            return cls(spec, spec.predictor.at(covariates, new_group=new_group))
        return cls(
            spec, spec.predictor.conditions(covariates, new_group=new_group), covariates.index
        )

    def at_each(self, ask: Callable[[Questions], Question]) -> Question:
        """Return a question at this condition, or at each row's; equal rows share the work."""
        if self.rows is None or self.condition is None:
            return ask(self)
        design, group = self.condition.design, self.condition.group
        keys = design if group is None else np.vstack([design, group])
        _, first, place = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        asked = [
            ask(Questions(self.spec, self.condition[[row]], None, self.modes)) for row in first
        ]
        quantities = [q for index in place.ravel() for q in asked[index].quantities]
        return replace(asked[0], quantities=quantities, rows=self.rows)

    def require_one_row(self) -> None:
        if self.rows is not None:
            raise ArgumentError(
                "This is for one condition at a time, as in at(celsius=130). For a forecast of "
                "units in many conditions, give them as fleet=."
            )

    @property
    def settled(self) -> bool:
        """Whether there is one lifetime distribution to ask about."""
        return self.spec.predictor is None or self.condition is not None

    def require_condition(self) -> None:
        self.require_one_row()
        predictor = self.spec.predictor
        if predictor is not None and self.condition is None:
            example = option("at", dict.fromkeys(predictor.variables))
            raise ArgumentError(f"This answer depends on the covariates; give them with {example}.")

    def local(self, theta: Theta) -> Theta:
        """Return the family's own parameters at this condition."""
        self.require_one_row()
        return theta if self.condition is None else self.condition.apply(self.spec.family, theta)

    def _quantity(
        self, name: str, link: Link, formula: Callable[[Theta], Array], ages: Ages
    ) -> Quantity:
        self.require_condition()
        alone = self.modes[0] if self.modes and not self.modes[1:] else None
        return Quantity(name, link, lambda theta: formula(self.local(theta)), mode=alone, ages=ages)

    def parameter(self, given: str) -> Question:
        return _single(parameter_named(self, given))

    def shown_parameters(self) -> list[str]:
        """Return the parameters that summaries list."""
        family, spec = self.family, self.spec
        derived = [form.name for form in family.derived]
        if self.condition is not None and isinstance(family, Adjusted):
            return spec.varying  # the others are those at the covariates' centre
        if self.condition is not None or self.modes is not None:
            return [*(p.name for p in family.parameters), *derived, *family.structure.complements]
        more = [*family.structure.complements, *(f"{name}:{INTERCEPT}" for name in spec.varying)]
        return [*spec.parameters, *filter(spec.scale_form, derived), *more]

    def headline(self) -> dict[str, Question]:
        """Return the parameters and, where they need no condition, the MTTF and B10."""
        asked = {
            name: self.at_each(partial(Questions.parameter, given=name))
            for name in self.shown_parameters()
        }
        if self.settled:
            asked |= {
                name: self.at_each(partial(Questions.named, text=name)) for name in HEADLINE_LIVES
            }
        return asked

    def named(self, text: str) -> Question:
        """Return a question as it is typed: "shape", "mttf", "b10" or "reliability(20)"."""
        name = str(text).strip()
        if name.lower() == "mttf":
            return self.mttf()
        if fraction := life_fraction(name):
            return self.life(fraction)
        over_time: dict[str, Callable[[float], Question]] = {
            "reliability": self.reliability,
            "hazard": self.hazard,
            "cumulative_hazard": self.cumulative_hazard,
            "remaining_life": self.remaining_life,
            "restricted_mean": self.restricted_mean,
        }
        match = re.fullmatch(r"(\w+)\((\d*\.?\d+(?:[eE][-+]?\d+)?)\)", name)
        return (
            over_time[match[1]](float(match[2]))
            if match and match[1] in over_time
            else self.parameter(name)
        )

    def mttf(self) -> Question:
        family = self.family
        if isinstance(family, LocationFamily):
            return _single(self._quantity("MTTF", IDENTITY, family.mean, OWN_AGE))
        return _single(self._quantity("MTTF", LOG, family.log_mean, OWN_AGE))

    def life(self, p: ArrayLike) -> Question:
        family = self.family
        signed = isinstance(family, LocationFamily)
        quantile = family.quantile if signed else partial(family.log_quantile, NUMPY)  # type: ignore[attr-defined]
        return _each(
            "life",
            "p",
            probabilities("p", p),
            lambda share: self._quantity(
                f"B{100 * share:.6g}",
                IDENTITY if signed else LOG,
                partial(quantile, np.log1p(-share)),
                OWN_AGE,
            ),
        )

    def _over_time(
        self,
        name: str,
        t: ArrayLike,
        link: Link,
        formula: Callable[[float, Theta], Array],
        argument: str = "t",
        ages: Callable[[float], Ages] = lambda time: (0.0, time),
    ) -> Question:
        """Return the question of a function of time, at each of the times `t`."""
        return _each(
            name,
            argument,
            times(argument, t, self.spec.data.unit),
            lambda time: self._quantity(
                f"{name}({time:g})", link, lambda at: formula(time, at), ages(time)
            ),
        )

    def log_hazard_between(self, age: float, span: float, at: Theta) -> Array:
        """Return the log of the cumulative hazard over a span that starts at an age."""
        family = self.family
        if span == 0 and (age or not family.support[0]):
            return np.asarray(-np.inf)
        late = family.log_cumulative_hazard(log_time(age + span), at)
        if age == 0:
            return np.asarray(late)
        early = family.log_cumulative_hazard(log_time(age), at)
        return np.asarray(
            np.where(
                early < late,
                late + NUMPY.log1mexp(early - late),
                family.log_hazard(log_time(age), at) + np.log(span),
            )
        )

    def reliability(self, t: ArrayLike, age: float = 0.0) -> Question:
        start = _one_time("age", age, self.spec.data.unit)
        return self._over_time(
            f"reliability from age {start:g}" if start else "reliability",
            t,
            LOGLOG,
            lambda time, at: -self.log_hazard_between(start, time, at),
            ages=lambda time: (start, start + time),
        )

    def cumulative_hazard(self, t: ArrayLike) -> Question:
        return self._over_time(
            "cumulative_hazard", t, LOG, lambda time, at: self.log_hazard_between(0.0, time, at)
        )

    def hazard(self, t: ArrayLike) -> Question:
        return self._over_time(
            "hazard",
            t,
            LOG,
            lambda time, at: self.family.log_hazard(log_time(time), at),
            ages=lambda time: (time, time),
        )

    def density(self, t: ArrayLike) -> Question:
        return self._over_time(
            "density", t, LOG, lambda time, at: self.family.log_pdf(NUMPY, log_time(time), at)
        )

    def incidence(self, t: ArrayLike, cause: object) -> Question:
        index = self.mode_index(cause)
        lives = self.family.structure.from_cause(index)

        def linked(time: float, at: Theta) -> Array:
            log_chance = lives.log_cdf(NUMPY, np.array([log_time(time)]), at) if time else -np.inf
            return np.asarray(-np.log(-np.minimum(log_chance, 0.0)))

        return self._over_time(
            f"incidence of {self.family.structure.modes[index]}", t, LOGLOG, linked
        )

    def restricted_mean(self, t: ArrayLike) -> Question:
        family = self.family

        def log_mean(time: float, at: Theta) -> Array:
            if not time:
                return np.asarray(-np.inf)
            return np.asarray(
                np.fmin(family.log_restricted_mean(log_time(time), at), log_time(time))
            )

        return self._over_time("restricted_mean", t, LOG, log_mean)

    def remaining_life(self, age: ArrayLike, p: float | None = None) -> Question:
        family = self.family
        log_survival = None if p is None else np.log1p(-float(probabilities("p", p)))

        def log_left(time: float, at: Theta) -> Array:
            if log_survival is None:
                return np.asarray(
                    family.log_mean_residual(log_time(time), at) if time else family.log_mean(at)
                )
            reached = family.log_sf(NUMPY, log_time(time), at) if time else 0.0
            log_end = family.log_quantile(NUMPY, reached + log_survival, at)
            # Where the life left is lost in rounding, the hazard is constant over it.
            brief = np.log(-log_survival) - family.log_hazard(log_time(time), at)
            gap = log_time(time) - log_end
            return np.asarray(np.where(gap < -1e-7, log_end + NUMPY.log1mexp(gap), brief))

        return self._over_time(
            "remaining_life", age, LOG, log_left, "age", lambda time: (time, None)
        )

    def acceleration_factor(self, use: Conditions) -> Question:
        """Return the question of how many times longer lives are at `use` than here."""
        family = self.family
        assert self.condition is not None
        differs = (use.design != self.condition.design).any(axis=1)
        even = [TIME, HAZARD] if family.theory.hazard_power({"shape": 0.0}) else [TIME]
        others = [
            row for e in use.effects if e.target.acts_on not in even for row in e.coefficients
        ]
        if not family.stretches_time or differs[others].any():
            raise ArgumentError(
                "In this model short and long lives change by different factors. Ask for one of "
                "them, as in fit.at(**use).life(0.1) / fit.at(**test).life(0.1)."
            )
        return _single(
            Quantity(
                "acceleration factor",
                LOG,
                lambda theta: (
                    family.log_scale(use.apply(family, theta)) - family.log_scale(self.local(theta))
                ),
            )
        )


def _one_time(name: str, value: float, unit: str | None) -> float:
    array = times(name, value, unit)
    if array.ndim:
        raise ArgumentError(f"{name} must be one number; call once for each {name}.")
    return float(array)


def stated_conditions(frame: Any, covariates: Mapping[str, Any]) -> Any:
    """Return the arguments of `at`: a dict of values, or a frame with any values added."""
    if frame is None:
        return covariates
    if isinstance(frame, Mapping) and not any(map(np.ndim, frame.values())):
        return {**frame, **covariates}
    if not is_frame(frame) or not len(table := as_pandas(frame)):
        raise ArgumentError(
            "at() takes covariates by name, as in at(celsius=130), or a frame with a row for each "
            "condition."
        )
    return table.rename(columns=str).assign(**covariates)
