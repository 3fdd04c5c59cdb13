"""A reason to doubt an answer."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a fit's answers, from `Fit.cautions`.

    Attributes
    ----------
    kind : str
        "computation", "reading", "poor_fit", "causes_ignored", "prior_conflict", "prior_driven",
        "family_choice", "parts_swap", "extrapolation", "few_failures", "odd_lot",
        "systems_differ" or "not_replaced".
    text : str
        What is wrong, and then what to do next.
    """

    kind: str
    text: str

    def __str__(self) -> str:
        return self.text
