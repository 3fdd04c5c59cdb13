"""A posterior together with the condition at which it is asked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from bayeslife._answers.answer import Answer
from bayeslife._answers.nodes import Nodes
from bayeslife._answers.posterior import Posterior
from bayeslife._answers.quantity import Question
from bayeslife._answers.questions import HEADLINE_LIVES, Questions
from bayeslife._arguments import Array
from bayeslife._data import editing
from bayeslife._data.life_data import LifeData
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Theta
from bayeslife._model.specification import Specification


class Verdict(Enum):
    """A finding of one caution, after which others have less to say of the model."""

    POOR_FIT = auto()
    UNKNOWN_SCALE = auto()


@dataclass(frozen=True)
class Conditional:
    """A posterior, and the questions that can be put to it at one condition."""

    posterior: Posterior
    questions: Questions
    covariates: Mapping[str, Any] = field(default_factory=dict)
    memory: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """Results that are costly to work out again."""
    verdicts: set[Verdict] = field(default_factory=set, compare=False, repr=False)
    """What the cautions have found so far. With any, no life beyond the data can be quoted."""

    @classmethod
    def of(cls, posterior: Posterior) -> Conditional:
        return cls(posterior, Questions(posterior.spec))

    def at(self, covariates: Any, *, new_group: bool = False) -> Conditional:
        return Conditional(
            self.posterior,
            replace(
                Questions.at(self.spec, covariates, new_group=new_group), modes=self.questions.modes
            ),
            dict(covariates) if isinstance(covariates, Mapping) else {},
        )

    def in_use(self, covariates: Mapping[str, Any]) -> Conditional:
        """Return the posterior at a condition of use, in a new group unless it names one."""
        group = self.spec.predictor and self.spec.predictor.group
        return self.at(
            covariates,
            new_group=bool(group and group.casefold() not in map(str.casefold, covariates)),
        )

    @property
    def whole(self) -> Conditional:
        """The same posterior at no condition."""
        return Conditional.of(self.posterior) if self.questions.condition else self

    @property
    def spec(self) -> Specification:
        return self.posterior.spec

    @property
    def family(self) -> Family:
        """The family, with only the competing modes that are asked about."""
        return self.questions.family

    @property
    def data(self) -> LifeData:
        """The data, with failures from the modes that are not asked about counted as survivors."""
        data = self.spec.data
        if (
            self.questions.modes is None
            or data.cause is None
            or not self.spec.family.structure.causes
        ):
            return data
        own = np.any([data.cause == label for label in self.family.structure.modes], axis=0)
        return editing.with_columns(editing.as_survivors(data, ~own), cause=data.cause)

    def asking(self, questions: Questions) -> Conditional:
        return Conditional(self.posterior, questions, self.covariates)

    @property
    def in_a_new_group(self) -> bool:
        group = self.questions.condition and self.questions.condition.group
        return group is not None and bool(group[0] == self.spec.n_groups)

    @property
    def own_rows(self) -> Array:
        """A mask of the data's rows that are at this condition."""
        predictor, asked = self.spec.predictor, self.questions.condition
        if predictor is None or asked is None:
            return np.ones(len(self.spec.data), bool)
        if predictor.stepped:
            return np.zeros(len(self.spec.data), bool)
        gaps = np.abs(predictor.rows.design - asked.design)[: len(predictor.names)]
        gaps /= predictor.range[:, None]
        return np.asarray((gaps < 1e-9).all(axis=0) & (predictor.rows.group == asked.group))

    @property
    def label(self) -> str:
        """The condition in words."""
        if self.questions.rows is not None:
            return f"each of {len(self.questions.rows):,} rows"
        parts = [
            f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}"
            for name, value in self.covariates.items()
        ]
        if self.questions.modes is not None:
            gone = [
                str(one)
                for one in self.spec.family.structure.modes
                if one not in self.family.structure.modes
            ]
            alone = f"mode {self.family.structure.modes[0]} alone"
            modes = f"without {', '.join(gone)}" if self.family.structure.modes[1:] else alone
            return f"{modes}, at {', '.join(parts)}" if parts else modes
        if self.spec.predictor and self.in_a_new_group:
            parts.append(f"a new {self.spec.predictor.group}")
        return ", ".join(parts)

    @property
    def where(self) -> str:
        """The condition in words, in the form that follows a comma."""
        return f"at {self.label}" if self.label and self.questions.modes is None else self.label

    def answer(self, question: Question) -> Answer:
        distinct = {id(quantity): quantity for quantity in question.quantities}
        made = {key: self.posterior.marginal(quantity) for key, quantity in distinct.items()}
        marginals = [made[id(quantity)] for quantity in question.quantities]
        answer = Answer(question.name, marginals, question.argument, question.values, question.rows)
        return answer._from_data_in(self.spec.data.unit)

    def named(self, text: str) -> Answer:
        """Return the answer to a question as it is typed, such as "b10"."""
        if text not in HEADLINE_LIVES:
            return self.answer(self.questions.named(text))
        if text not in self.memory:  # the summary, the cautions and the findings all quote them
            self.memory[text] = self.answer(self.questions.named(text))
        return self.memory[text]  # type: ignore[no-any-return]

    def nodes(self, at_least: int = 0) -> Nodes:
        """Weighted values of the family's own parameters at this condition."""
        self.questions.require_condition()
        nodes = self.posterior.nodes(at_least)
        return Nodes(self.questions.local(nodes.theta), nodes.log_weight)

    @property
    def centre(self) -> Theta:
        return self.questions.local(self.posterior.centre)


def flat_draws(posterior: Posterior, most: int | None = None) -> Theta:
    """Return the draws as (draws, 1) arrays, evenly thinned to at most so many."""
    total = posterior.sampling.chains * posterior.sampling.draws
    step = -(-total // (most or total))
    return {name: value.reshape(total, -1)[::step] for name, value in posterior.draws.items()}


def some(theta: Theta, points: Any) -> Theta:
    """Return the selected points of `theta`."""
    return {name: value[points] for name, value in theta.items()}
