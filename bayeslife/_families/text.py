"""A family's name, such as competing(Surge=exponential, Wearout=weibull), taken apart."""

from __future__ import annotations

import re
from dataclasses import dataclass

from bayeslife._errors import ArgumentError

_TOKEN = re.compile(r"""\s*("(?:[^"]|"")*"|'[^']*'|[(),=]|[^(),="']+)""")
_LONGEST = 5000
_DEEPEST = 4


@dataclass(frozen=True)
class Call:
    """A family's name, with the families or numbers in its brackets and any label before it."""

    name: str
    arguments: list[Call] | None
    """None if it has no brackets."""
    label: str | None = None


def _unquoted(token: str) -> str:
    if token[0] == '"':
        return token[1:-1].replace('""', '"')
    return token[1:-1] if token[0] == "'" else token


def parse(text: str) -> Call:
    """Return a family's text as nested `Call`s."""
    fault = ArgumentError(
        f"Cannot read the family {text[:200]!r}. Write it as in 'weibull', 'cure(weibull)' or "
        "'competing(Surge=exponential, Wearout=weibull)', with a label in quotes if it holds "
        "brackets or commas."
    )
    if len(text) > _LONGEST or _TOKEN.sub("", text).strip():
        raise fault
    tokens = [*filter(None, map(str.strip, _TOKEN.findall(text))), "", ""]

    def call(depth: int) -> Call:
        label = None
        if tokens[1] == "=" and tokens[0] not in "(),=" and depth:
            label, _ = _unquoted(tokens.pop(0)), tokens.pop(0)
        if depth > _DEEPEST or tokens[0] in ("", *"(),="):
            raise fault
        name = re.sub(r"[-\s]", "_", _unquoted(tokens.pop(0)).lower())
        if tokens[0] != "(":
            return Call(name, None, label)
        arguments = []
        while tokens.pop(0) != ")":
            if tokens[0] != ")":
                arguments.append(call(depth + 1))
            if tokens[0] not in (",", ")"):
                raise fault
        return Call(name, arguments, label)

    whole = call(0)
    if tokens[0]:
        raise fault
    return whole
