"""A lifetime distribution that is taken as known, to plan with in place of a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayeslife._answers.conditional import Conditional
from bayeslife._decisions.predictive import Certain, Predictive
from bayeslife._errors import ArgumentError
from bayeslife._fit.answers import Answers
from bayeslife._model.simulation import given_model

if TYPE_CHECKING:
    pass


class Assumed:
    """A lifetime distribution taken as known, to plan with in place of a fit.

    Parameters
    ----------
    family : str
        As for `bayeslife.fit`.
    **parameters : float
        Its values, as in ``Assumed("weibull", shape=2, scale=1000)``.
    """

    def __init__(self, family: str, **parameters: float) -> None:
        self._conditional = Conditional.of(Certain(*given_model(family, parameters)))

    def __repr__(self) -> str:
        spec = self._conditional.spec
        return (
            f"Assumed({spec.family.name!r}, "
            f"{', '.join(f'{name}={value:g}' for name, value in spec.fixed.items())})"
        )


def predictive_of(model: Answers | Assumed) -> Predictive:
    if not isinstance(model, Answers | Assumed):
        raise ArgumentError(
            "Give a fit, or values such as planning.Assumed('weibull', shape=2, scale=1000), not "
            f"{model!r}."
        )
    return Predictive(model._conditional)
