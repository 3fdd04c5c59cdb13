"""How an option is declared, once, for the functions, the flags, the page and saved fits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Option:
    """One option. Its name is its key in a table, and its flag follows from that name."""

    help: str
    typed: Any = str
    """What the command line takes; a list may be repeated."""
    flag: str | None = None
    """For a pair of flags that say yes and no, such as "--gaps/--no-gaps"."""
    label: str | None = None
    """Of its control on the page, if it has one."""
    column: bool = False
    """Whether it names the column that has this role."""
    adjust: Callable[[Any, Any], Any] | None = None
    """For an option of the model: returns the specification with the given value applied."""


def declared(help: str, typed: Any = str, **more: Any) -> Any:
    """Return a dataclass field that declares an `Option`, which is None unless it is given."""
    return field(default=None, metadata={"option": Option(help, typed, **more)})


def column(holds: str) -> Any:
    """Return a dataclass field for the option that names the column which `holds` something."""
    return declared(f"The column of {holds}.", column=True)


def table_of(options: Any) -> dict[str, Option]:
    """Return the options that a dataclass declares, by name."""
    return {one.name: one.metadata["option"] for one in fields(options) if one.metadata}
