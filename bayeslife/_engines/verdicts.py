"""The record of a fit's checks."""

from __future__ import annotations

import html
from collections.abc import Iterator
from dataclasses import dataclass

from bayeslife._advice import worded


@dataclass(frozen=True)
class Check:
    """One check. `ok` is None where it does not apply."""

    name: str
    ok: bool | None
    value: float | None
    detail: str
    remedy: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "remedy", worded(self.remedy))

    @property
    def verdict(self) -> str:
        return "not checked" if self.ok is None else "ok" if self.ok else "FAILED"

    def __str__(self) -> str:
        return f"{self.name}: {self.verdict}. {self.detail}" + f" {self.remedy}" * (
            self.ok is False
        )


@dataclass(frozen=True)
class Checks:
    """All of a fit's checks; iterate over it, or look one up by name."""

    lines: tuple[Check, ...]

    @property
    def ok(self) -> bool:
        """Whether no check failed."""
        return all(line.ok is not False for line in self.lines)

    def __bool__(self) -> bool:
        return self.ok

    def __iter__(self) -> Iterator[Check]:
        return iter(self.lines)

    def __getitem__(self, name: str) -> Check:
        return {line.name: line for line in self.lines}[name]

    def __repr__(self) -> str:
        return "\n".join(map(str, self.lines))

    def _repr_html_(self) -> str:
        return (
            "<ul>" + "".join(f"<li>{html.escape(str(line))}</li>" for line in self.lines) + "</ul>"
        )
