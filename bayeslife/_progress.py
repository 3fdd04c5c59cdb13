"""Progress on standard error, shown only to someone who is watching."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar

_Item = TypeVar("_Item")

listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)
"""Is told the share of a sampler's draws that are done, by the sampler's own thread."""


def wanted(progress: bool | None) -> bool:
    """By default, on a terminal or in a notebook."""
    if progress is not None:
        return bool(progress)
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def waiting(message: str, shown: bool) -> AbstractContextManager[Any]:
    """A spinner for a step of unknown length."""
    if not shown or "ipykernel" in sys.modules:
        return nullcontext()
    from rich.console import Console

    return Console(stderr=True).status(message)


def track(items: Iterable[_Item], total: int, description: str, shown: bool) -> Iterator[_Item]:
    """The items, under a progress bar."""
    if not shown:
        return iter(items)
    from rich import progress
    from rich.console import Console

    return iter(
        progress.track(items, description, total, console=Console(stderr=True), transient=True)
    )
