"""Advice as data: sentences that hold their remedies as arguments, not as text.

A message is written once, with `option` and `action` standing for its remedies. An error, a
warning, a doubt or a caution keeps it as `Advice`, and the `Voice` of whoever reads it words them:
as keywords in Python, as flags in a terminal, as controls on the page.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

_MARK = "\ue000"  # for private use in Unicode, so no text has a meaning for it


@dataclass(frozen=True)
class Setting:
    """An option with the value to give it; `value` is `...` where only the option is named."""

    name: str
    value: Any = ...


@dataclass(frozen=True)
class Action:
    """Something to do other than setting an option, as each kind of reader would do it."""

    python: str
    terminal: str
    page: str


_OTHER_PRIORS = "the other priors in the report"
_RANKING = "“Rank the models”"
ACTIONS = {
    "sensitivity": Action("fit.sensitivity()", _OTHER_PRIORS, "“Try other priors”"),
    "compare": Action("bayeslife.compare(data)", "bayeslife compare", _RANKING),
    "compare all": Action(
        "bayeslife.compare(data, 'all')", "bayeslife compare --family all", _RANKING
    ),
    "posterior": Action("bayeslife.fit", "the posterior", "the posterior"),
    "read": Action("bayeslife.read", "another name than *.nc", "another name than *.nc"),
    "read repairs": Action(
        "bayeslife.repairable.read", "bayeslife repairs", "“The rows are: repairs of systems”"
    ),
    "read readings": Action(
        "bayeslife.degradation.read", "bayeslife degradation", "“The rows are: readings of wear”"
    ),
    "within the data": Action(
        "reliability(t) or restricted_mean(t)", "the reliability at an age", "a reliability"
    ),
    "no model": Action(
        "bayeslife.classical.turnbull(data)",
        "the report's curve of the data",
        "the plotted curve of the data",
    ),
}


class Voice:
    """How a remedy is worded; this class words it for Python."""

    reader = "python"

    def setting(self, name: str, value: Any) -> str:
        if name == "at":
            given = ", ".join(
                f"{key}={'...' if v is None else repr(v)}" for key, v in value.items()
            )
            return f"at({given})"
        if name == "prior" and isinstance(value, Mapping):  # its texts are calls of priors
            return "prior={" + ", ".join(f"{key!r}: {text}" for key, text in value.items()) + "}"
        return f"{name}=" if value is ... else f"{name}={value!r}"

    def settings(self, each: list[str]) -> str:
        return ", ".join(each)


_voice = ContextVar("voice", default=Voice())  # noqa: B039 (a voice has no state)


@contextmanager
def speaking(voice: Voice) -> Iterator[None]:
    """Word all advice in this voice, within this thread or task."""
    token = _voice.set(voice)
    try:
        yield
    finally:
        _voice.reset(token)


def _placeholder(part: Any) -> str:
    """Return the mark that carries an option or an action through a message's text."""
    plain = json.dumps(part, default=lambda v: v.item() if hasattr(v, "item") else str(v))
    return _MARK + plain.encode().hex() + _MARK


def option(name: str, value: Any = ...) -> str:
    """Return what stands in a message for an option, with or without a value."""
    return _placeholder([[name] if value is ... else [name, value]])


def options(values: Mapping[str, Any]) -> str:
    """Return what stands in a message for several options that are given together."""
    return _placeholder(list(map(list, values.items())))


def action(name: str) -> str:
    """Return what stands in a message for one of the `ACTIONS`."""
    return _placeholder(name)


@dataclass(frozen=True)
class Advice:
    """A message with its remedies held apart. `str` words it in the present voice."""

    template: str

    def _parts(self) -> Iterator[str | Action | list[Setting]]:
        """Yield the message's plain text, actions and groups of settings, in order."""
        for place, piece in enumerate(self.template.split(_MARK)):
            try:
                part = json.loads(bytes.fromhex(piece)) if place % 2 else None
                found = (
                    ACTIONS[part] if isinstance(part, str) else [Setting(*v) for v in part or ()]
                )
            except (ValueError, KeyError, TypeError):  # a user's text held the mark
                found = []
            yield found or piece

    @property
    def settings(self) -> list[Setting]:
        """The options that the message names, in order."""
        return [one for part in self._parts() if isinstance(part, list) for one in part]

    @property
    def remedies(self) -> list[dict[str, Any]]:
        """Each set of options that the message says to give together; its examples are none."""
        found: list[dict[str, Any]] = []
        for before, part in pairwise(self._parts()):
            if isinstance(part, list) and not str(before).endswith("as in "):
                joined = found.pop() if found and before == " with " else {}
                found.append(joined | {one.name: one.value for one in part})
        return found

    def __str__(self) -> str:
        voice, words = _voice.get(), []
        for part in self._parts():
            if isinstance(part, list):
                part = voice.settings([voice.setting(one.name, one.value) for one in part])
            words.append(getattr(part, voice.reader) if isinstance(part, Action) else part)
        return "".join(words)


def worded(template: str) -> str:
    """Return a message with its remedies worded in the present voice."""
    return str(Advice(template))
