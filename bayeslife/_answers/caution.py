"""A reason to doubt an answer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from bayeslife._answers.figures import printable


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a fit's answers, from `Fit.cautions`.

    Attributes
    ----------
    kind : str
        "computation", "reading", "poor_fit", "causes_ignored", "prior_conflict", "prior_driven",
        "family_choice", "parts_swap", "extrapolation", "few_failures", "odd_lot",
        "systems_differ", "not_replaced", "long_run" or "tie".
    text : str
        What is wrong, and then what to do next.
    """

    kind: str
    text: str

    def __str__(self) -> str:
        return self.text


def caution_lines(cautions: Iterable[object]) -> list[str]:
    return [f"Caution: {caution}" for caution in cautions]


class Cautioned:
    """A result that carries the cautions that bear on it, and prints them after its own words."""

    _cautions: Sequence[Caution] = ()

    def _cautioned(self, cautions: Iterable[Caution]) -> Self:
        """Add cautions to a result that is still being made, and return it."""
        vars(self)["_cautions"] = list(dict.fromkeys([*self._cautions, *cautions]))
        return self

    def cautions(self) -> list[Caution]:
        """Return the reasons to doubt this very result; its printout ends with them."""
        return list(self._cautions)

    def _in_words(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join([self._in_words(), *map(printable, caution_lines(self.cautions()))])
