"""A reason to doubt an answer, and the results that carry such reasons."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from bayeslife._advice import worded
from bayeslife._answers.figures import printable

MARK = "*"
GRAVE_KINDS = frozenset(
    [
        "computation",
        "reading",
        "covariates_ignored",
        "law_bends",
        "parameter_differs",
        "not_proportional",
        "wrong_sign",
        "poor_fit",
        "causes_ignored",
        "odd_lot",
        "odd_unit",
        "units_differ",
        "scatter_grows",
        "repairs_help",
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
    _figures: ClassVar[tuple[str, ...]] = ()
    _brief: ClassVar[str] = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", worded(self.text))

    @property
    def grave(self) -> bool:
        """True if the table or the model is probably wrong; False for a limit of some answers."""
        return self.kind in GRAVE_KINDS

    def _marking(self, figures: Iterable[str], brief: str = "") -> Self:
        """Record the figures that it limits, if not all, and its few words for a footnote."""
        vars(self).update(_figures=tuple(figures), _brief=worded(brief))
        return self

    def _concerning(self, part: str) -> Caution:
        """Return this caution of one part as a whole system shows it, under the part's name."""
        named = Caution(self.kind, f"{part}: {self.text}")
        return named._marking(self._figures, self._brief and f"{part}: {self._brief}")

    def __str__(self) -> str:
        return self.text


def caution_lines(cautions: Iterable[object]) -> list[str]:
    return [f"Caution: {caution}" for caution in cautions]


def grave_lines(cautions: Iterable[Caution]) -> list[str]:
    return caution_lines(caution for caution in cautions if caution.grave)


def marked_figures(cautions: Iterable[Caution]) -> set[str]:
    """Return the names of the figures that the footnote speaks of."""
    return {name for caution in cautions if not caution.grave for name in caution._figures}


def footnote(cautions: Iterable[Caution]) -> list[str]:
    """Return one line for all the cautions that are not grave, or no line."""
    briefs = dict.fromkeys(one._brief or one.text for one in cautions if not one.grave)
    return [f"{MARK} {' '.join(briefs)}"] * bool(briefs)


class Cautioned:
    """A result that carries the cautions that bear on it, worked out when first wanted."""

    _cautions: Sequence[Caution] = ()
    _finders: Sequence[Callable[[], Iterable[Caution]]] = ()

    def _cautioned(self, cautions: Iterable[Caution]) -> Self:
        """Add cautions to a result that is still being made, and return it."""
        vars(self)["_cautions"] = list(dict.fromkeys([*self._cautions, *cautions]))
        return self

    def _cautioned_by(self, *finders: Callable[[], Iterable[Caution]]) -> Self:
        """Add functions that find cautions, and return the result."""
        vars(self)["_finders"] = [*self._finders, *finders]
        return self

    def cautions(self) -> list[Caution]:
        """Return the reasons to doubt this very result: the grave ones, and then its own limits."""
        self._cautioned([caution for find in self._finders for caution in find()])
        vars(self)["_finders"] = ()
        return sorted(self._cautions, key=lambda caution: not caution.grave)

    def _in_words(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        found = self.cautions()
        note = list(map(printable, footnote(found)))
        words = self._in_words() + f" {MARK}" * bool(note)
        return "\n".join([*map(printable, grave_lines(found)), words, *note])
