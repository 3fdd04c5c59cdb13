"""Long work: progress on standard error for someone who is watching, and ways to stop it."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
PATIENCE = 2.0
"""The seconds after which any work shows that it is going on."""

listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)
"""Is told the share of a sampler's draws that are done, by the sampler's own thread."""
stop_signal: ContextVar[threading.Event | None] = ContextVar("stop_signal", default=None)
"""Once this is set, the work in hand ends at its next `checkpoint`."""
_ticker: ContextVar[_Ticker | None] = ContextVar("ticker", default=None)


class Cancelled(BaseException):
    """The work is no longer wanted. Like Ctrl-C, it passes every handler of errors."""


def checkpoint() -> None:
    """End the work in hand, if it has been told to stop."""
    if (signal := stop_signal.get()) is not None and signal.is_set():
        raise Cancelled


def wanted(progress: bool | None) -> bool:
    """Return whether to show progress: by default, on a terminal or in a notebook."""
    if progress is not None:
        return bool(progress)
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class _Ticker:
    """One line with the seconds so far, which a thread rewrites until it is ended."""

    def __init__(self, message: str, shown: bool) -> None:
        self.message, self._ended = message, threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True) if shown else None
        if self._thread:
            self._thread.start()

    def _tick(self) -> None:
        started, line = time.monotonic(), ""
        while not self._ended.wait(1.0 if line else PATIENCE):
            line = f"{self.message}: {time.monotonic() - started:.0f} s".ljust(len(line))
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)

    def end(self) -> None:
        self._ended.set()
        if self._thread:
            self._thread.join()


@contextmanager
def working(message: str, progress: bool | None = None) -> Iterator[None]:
    """Show a message and the time, if the work within takes long. It serves as a decorator too."""
    if outer := _ticker.get():
        message, outer.message = outer.message, message
        try:
            yield
        finally:
            outer.message = message
        return
    token = _ticker.set(ticker := _Ticker(message, wanted(progress)))
    try:
        yield
    finally:
        ticker.end()
        _ticker.reset(token)


def make_way() -> None:
    """End any line of `working`, since a progress bar is about to take its place."""
    if ticker := _ticker.get():
        ticker.end()


def track(items: Iterable[_Item], total: int, description: str, shown: bool) -> Iterator[_Item]:
    """Return the items, under a progress bar."""
    if not shown:
        return iter(items)
    from rich import progress
    from rich.console import Console

    make_way()
    return iter(
        progress.track(items, description, total, console=Console(stderr=True), transient=True)
    )
