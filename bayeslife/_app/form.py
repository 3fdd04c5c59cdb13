"""What a tab sends with every request: the text of its controls."""

from __future__ import annotations

import base64
import binascii
import re
from collections.abc import Mapping
from typing import Any

from bayeslife._errors import ArgumentError

MOST_BYTES = 20_000_000
TOO_LARGE = (
    f"The page takes files of up to {MOST_BYTES // 1_000_000} MB. For a larger one use the "
    "command line, as in: bayeslife fit FILE --report report.html"
)


GROUPED = r"[-+]?(?:[1-9]\d{0,2}|[1-9],\d{3}),\d{3}(?:\.\d+)?"
"""A number with commas between its thousands, as the page prints one."""


def words_of(text: str, label: str) -> list[str]:
    """Return the numbers in a list as words. A comma within one must part its thousands."""
    text = re.sub(rf"(?<![\d.])(?<!\d,){GROUPED}(?!,?\d)", lambda m: m[0].replace(",", ""), text)
    if re.search(r"\d,\d", text):
        raise ArgumentError(
            f"{label}: write decimals with a point, and a space after each comma between numbers."
        )
    return list(filter(None, re.split(r"[\s,;]+", text)))


def parsed(word: str, label: str) -> float:
    """Return a typed number, as an integer where it is one."""
    try:
        value = float(word)
    except ValueError:
        raise ArgumentError(f"{label}: {word!r} is not a number.") from None
    if not abs(value) < 1e300:
        raise ArgumentError(f"{label}: {word!r} is not a finite number.")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


class Form:
    """The text of each control by name. A role's name holds its column, and a status's its word."""

    def __init__(self, values: Any) -> None:
        if not isinstance(values, Mapping) or not all(isinstance(v, str) for v in values.values()):
            raise ArgumentError("This request was not made by the page.")
        self.values: dict[str, str] = dict(values)

    def __getitem__(self, name: str) -> str:
        return self.values.get(name, "").strip()

    def changed(self, controls: Mapping[str, str]) -> Form:
        return Form({**self.values, **controls})

    def under(self, prefix: str) -> dict[str, str]:
        """Return the filled controls whose names start with a prefix, without that prefix."""
        found = self.values.items()
        return {name.removeprefix(prefix): v for name, v in found if name.startswith(prefix) and v}

    def by_name(self, name: str) -> dict[str, str]:
        """Return the pairs in a box that holds "a = 1; b = 2"; none if it holds anything else."""
        parts = [part for part in self[name].split(";") if part.strip()]
        pairs = [re.fullmatch(r"((?:[^=(]|\(.*?\))+?)=(.*)", part) for part in parts]
        return {pair[1].strip(): pair[2].strip() for pair in pairs if pair} if all(pairs) else {}

    def assignments(self, name: str, label: str, example: str) -> dict[str, str]:
        """Return the pairs in a box that must hold such, if it holds anything."""
        if self[name] and not self.by_name(name):
            raise ArgumentError(f"{label}: write it as in {example}.")
        return self.by_name(name)

    def numbers(self, name: str, label: str) -> list[float]:
        """Return the numbers in a box."""
        return [parsed(word, label) for word in words_of(self[name], label)]

    def number(self, name: str, label: str) -> float | None:
        if len(values := self.numbers(name, label)) > 1:
            raise ArgumentError(f"{label}: give one number.")
        return values[0] if values else None

    def percentage(self, name: str, label: str) -> float | None:
        """Return a percentage as a share."""
        value = self.changed({name: self[name].removesuffix("%")}).number(name, label)
        if value is not None and not 0 < value < 100:
            raise ArgumentError(f"{label} is a percentage between 0 and 100.")
        return value and float(f"{value / 100:.15g}")

    def pair(self, name: str, label: str) -> tuple[float, float] | None:
        """Return both ends of a range; None until both are typed."""
        low, high = (self.number(f"{name}_{end}", label) for end in ("low", "high"))
        return None if low is None or high is None else (low, high)

    @property
    def content(self) -> bytes:
        try:
            content = base64.b64decode(self["content"], validate=True)
        except binascii.Error:
            raise ArgumentError("The file did not arrive whole; choose it again.") from None
        if len(content) > MOST_BYTES:
            raise ArgumentError(TOO_LARGE)
        return content
