"""The package's errors and its warning."""

from __future__ import annotations

import difflib
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayeslife._advice import Advice, worded

_PACKAGE_DIRECTORY = os.path.dirname(__file__) + os.sep


class BayesLifeError(Exception):
    """Base of every error that bayeslife raises on purpose."""

    _column: str | None = None
    _row_label: Any = None
    """The place of the fault in a table, where it has one."""

    def __init__(self, message: str = "") -> None:
        self._advice = Advice(message)
        super().__init__(str(self._advice))

    def __str__(self) -> str:
        return str(self._advice)

    def _restated(self, before: str = "", after: str = "") -> DataError:
        """Return the same fault in the data, with its remedies and place, between more words."""
        error = DataError(before + self._advice.template + after)
        error._column, error._row_label = self._column, self._row_label
        return error


class DataError(BayesLifeError, ValueError):
    """The data, or a file that should hold them, cannot be used as given."""


class ArgumentError(BayesLifeError, ValueError):
    """An argument other than the data has a value that cannot be used."""


class ImproperPosteriorError(BayesLifeError):
    """The posterior has infinite mass, so no interval from it would mean anything."""


class NeedsSamplerError(BayesLifeError):
    """Work that must stay easy to stop came to a model that has to be compiled."""


class NoMLEError(BayesLifeError):
    """The likelihood has no single finite maximum."""


class BayesLifeWarning(UserWarning):
    """A result was returned, but it needs a second look."""


class UnknownNameError(ArgumentError, KeyError):
    """A look-up by name failed."""


class RowError(DataError):
    """A fault in one row, which a file reader restates with the file's own line."""

    def __init__(self, row: int, field: str, problem: str) -> None:
        self.row, self.field, self.problem = row, field, problem
        super().__init__(f"row {row + 1} (index {row}): {problem}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.row, self.field, self.problem), vars(self)

    def place_at(self, place: str, row_label: Any, column: str | None) -> None:
        """Restate the fault at its place in the source."""
        BayesLifeError.__init__(
            self, f"{place}{f', column {column!r}' * bool(column)}: {self.problem}"
        )
        self._row_label, self._column = row_label, column


def unknown_name(what: str, name: object, valid: Iterable[str]) -> UnknownNameError:
    """Return the error for an unknown name, with the valid names and the nearest of them."""
    names = list(valid)
    nearest = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    shown = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return UnknownNameError(f"Unknown {what} {name!r}.{hint} Choose from: {shown or 'none'}.")


def warn(message: str) -> None:
    """Issue a `BayesLifeWarning` that points at the caller's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE_DIRECTORY):
        level, frame = level + 1, frame.f_back
    warnings.warn(worded(message), BayesLifeWarning, stacklevel=level)


def refuse_first(wrong: NDArray[Any], field: str, problem: Callable[[int], str]) -> None:
    """Raise a `RowError` for the first wrong row, saying how many more there are."""
    if wrong.any():
        row, others = int(wrong.argmax()), int(wrong.sum()) - 1
        more = f" ({others} more row{'s' * (others > 1)} like it)" if others else ""
        raise RowError(row, field, problem(row) + more)


def refuse_impossible_ages(times: NDArray[Any], field: str, called: str) -> None:
    refuse_first(
        (times < 0) | (times == np.inf),
        field,
        lambda row: f"{called} is {times[row]:g}; an age must be finite and at least 0.",
    )


@contextmanager
def ignoring(
    category: type[Warning] = Warning, message: str = "", module: str = ""
) -> Iterator[None]:
    """Hide one kind of other libraries' warnings for a while.

    `warnings.catch_warnings` puts back the filters that it found, which undoes or prolongs what
    another thread did meanwhile. This adds one narrow filter, and takes away only that.
    """
    patterns = (re.compile(text) if text else None for text in (message, module))
    entry = ("ignore", next(patterns), category, next(patterns), 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        for held in (filters, warnings.filters):
            held[:] = [other for other in held if other is not entry]  # type: ignore[index]
