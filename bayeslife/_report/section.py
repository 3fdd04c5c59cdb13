"""One part of a report, whatever it is written as."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayeslife._answers.caution import Caution, footnote
from bayeslife._report.text import split_notes


@dataclass
class Section:
    """A titled part of a report: sentences, cautions, formulas, tables, notes and plots."""

    title: str
    lines: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    formulas: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)
    """Captions, each with a function that draws on the axes it is given, or a finished picture."""
    shown: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table
    """Rounds a table of answers for reading."""

    @property
    def grave(self) -> list[Caution]:
        return [caution for caution in self.cautions if caution.grave]

    @property
    def footnote(self) -> list[str]:
        return footnote(self.cautions)

    def add(self, caption: str, table: pd.DataFrame) -> None:
        self.tables[caption], notes = split_notes(table)
        self.notes += notes
