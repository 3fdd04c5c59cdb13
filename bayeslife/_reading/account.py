"""How a table was read. It travels with the data, into printouts and saved fits."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bayeslife._advice import Advice, action, option, worded

UNKNOWN_AGES = ("present_age",)
"""The `columns` of the doubt that a saved chart lacks its lots' present ages."""
READINGS_POINTER = f"This looks like readings of wear, not lives. Use {action('read readings')}."
_MOST_NAMED = 8
_TIMINGS = {
    "interval": (
        f"each return is interval-censored within its period ({option('timing', 'exact')} puts it "
        "at the end)"
    ),
    "exact": "each return is taken as exact, at the end of its period",
}


@dataclass(frozen=True)
class Doubt:
    """What the reader could not settle; using all of its `columns` in a model settles it."""

    columns: tuple[str, ...]
    text: str
    """The template of its `advice`."""

    @property
    def advice(self) -> Advice:
        return Advice(self.text)


@dataclass(frozen=True)
class Account:
    """The record of how a table was read: its columns' roles, and what is left out or in doubt."""

    columns: dict[str, str]
    """The column of each role."""
    meanings: dict[str, str] = field(default_factory=dict)
    """What each status value was taken for."""
    covariates: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """The rows that are not data, in words."""
    doubts: list[Doubt] = field(default_factory=list)
    timing: str | None = None
    """For a warranty chart, where in its period a return is taken to lie."""

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Account:
        doubts = [Doubt(tuple(doubt["columns"]), doubt["text"]) for doubt in record["doubts"]]
        return cls(**{**record, "doubts": doubts})

    def settled_by(self, used: Iterable[str]) -> Account:
        """Return the account without the doubts about columns that a model uses."""
        names = {name.casefold() for name in used}
        left = [
            doubt
            for doubt in self.doubts
            if not (doubt.columns and names.issuperset(map(str.casefold, doubt.columns)))
        ]
        return self if len(left) == len(self.doubts) else replace(self, doubts=left)

    def __str__(self) -> str:
        roles = [f"{role.replace('_', ' ')} = {name!r}" for role, name in self.columns.items()]
        parts = [", ".join(roles)] * bool(roles)
        if self.timing:
            parts = [*self.notes[-1:], *parts, _TIMINGS[self.timing]]
        if self.covariates:
            more = len(self.covariates) - _MOST_NAMED
            named = ", ".join(map(repr, self.covariates[:_MOST_NAMED]))
            parts.append(f"covariates: {named}" + f" and {more} more" * (more > 0))
        if self.left_out:
            parts.append(f"left out: {', '.join(self.left_out)}")
        return worded("; ".join(parts))
