"""A reason to doubt an answer, and the results that carry such reasons."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from bayeslife._advice import worded
from bayeslife._answers.figures import printable

GRAVE_KINDS = frozenset(
    [
        "computation",
        "reading",
        "poor_fit",
        "causes_ignored",
        "odd_lot",
        "systems_differ",
        "prior_conflict",
    ]
)


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a fit's answers, from `Fit.cautions`.

    Attributes
    ----------
    kind : str
        Its name, such as "poor_fit" or "extrapolation"; the manual lists them all.
    text : str
        What is wrong, and then what to do next.
    remedy : dict or None
        Arguments for `Fit.refit` that deal with it, if any do.
    """

    kind: str
    text: str
    remedy: dict[str, Any] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", worded(self.text))

    @property
    def grave(self) -> bool:
        """True if the table or the model is probably wrong; False for a limit of some answers."""
        return self.kind in GRAVE_KINDS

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
