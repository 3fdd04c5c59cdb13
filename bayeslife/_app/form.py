"""What a tab sends with every request. The server keeps none of it."""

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


class Form:
    """Text by the name of its control; a role or a status word has its column or word in it."""

    def __init__(self, values: Any) -> None:
        if not isinstance(values, Mapping) or not all(isinstance(v, str) for v in values.values()):
            raise ArgumentError("This request was not made by the page.")
        self.values: dict[str, str] = dict(values)

    def __getitem__(self, name: str) -> str:
        return self.values.get(name, "").strip()

    def under(self, prefix: str) -> dict[str, str]:
        found = self.values.items()
        return {name.removeprefix(prefix): v for name, v in found if name.startswith(prefix) and v}

    def by_name(self, name: str) -> dict[str, str]:
        """Return the pairs in a box that holds "a = 1; b = 2"; none if it holds anything else."""
        pairs = [part.partition("=") for part in self[name].split(";") if part.strip()]
        return {k.strip(): v.strip() for k, _, v in pairs} if all(p[1] for p in pairs) else {}

    def numbers(self, name: str, label: str) -> list[float]:
        """A comma between digits could mark decimals, thousands or a new number, so is refused."""
        text = self[name]
        if re.search(r"\d,\d", text):
            raise ArgumentError(
                f"{label}: write decimals with a point, no separator of thousands, and a space "
                "after each comma between numbers."
            )
        values = []
        for word in filter(None, re.split(r"[\s,;]+", text)):
            try:
                value = float(word)
            except ValueError:
                raise ArgumentError(f"{label}: {word!r} is not a number.") from None
            if not abs(value) < 1e300:
                raise ArgumentError(f"{label}: {word!r} is not a finite number.")
            values.append(int(value) if value.is_integer() and abs(value) < 1e15 else value)
        return values

    def number(self, name: str, label: str) -> float | None:
        if len(values := self.numbers(name, label)) > 1:
            raise ArgumentError(f"{label}: give one number.")
        return values[0] if values else None

    def pair(self, name: str, label: str) -> tuple[float, float] | None:
        """Both ends of a range; None until both are typed."""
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
