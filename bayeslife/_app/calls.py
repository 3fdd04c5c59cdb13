"""A call of the library that can be run, and written out as the Python that would run it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from keyword import iskeyword
from typing import Any

import bayeslife
from bayeslife._app.kept import digest
from bayeslife._reading.reader import HeldFile


class Upload(HeldFile):
    """A file that is held in memory here, and lies beside the script there unless it is pasted."""

    def __init__(self, name: str, content: bytes, pasted: bool = False) -> None:
        super().__init__(name, content)
        self.pasted, self.key = pasted, digest(name, content)


class Call:
    """A call of the library. `path` starts from "bl" or a variable; users' text is only a value."""

    def __init__(self, path: str, /, *arguments: Any, **options: Any) -> None:
        self.path, self.arguments = path, arguments
        self.options = {name: value for name, value in options.items() if value is not None}

    def run(self, **variables: Any) -> Any:
        """Return the call's result, given the values of the script's variables."""

        def value(given: Any) -> Any:
            if isinstance(given, dict):
                return {name: value(one) for name, one in given.items()}
            if isinstance(given, Variable):
                return variables[given.name]
            return given.run(**variables) if isinstance(given, Call) else given

        first, *rest = self.path.split(".")
        function: Any = reduce(getattr, rest, bayeslife if first == "bl" else variables[first])
        return function(*map(value, self.arguments), **value(self.options))

    def __str__(self) -> str:
        plain = all(n.isidentifier() and n.isascii() and not iskeyword(n) for n in self.options)
        named = [f"{name}={written(value)}" for name, value in self.options.items()]
        named = named if plain else [f"**{written(self.options)}"]
        return f"{self.path}({', '.join([*map(written, self.arguments), *named])})"


@dataclass(frozen=True)
class Variable:
    """A name in the script, whose value is given when a call is run."""

    name: str


def written(value: Any) -> str:
    """Return a value as Python source, in ASCII."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name!a}: {written(one)}" for name, one in value.items()) + "}"
    if isinstance(value, Upload):
        return f"io.StringIO({value.content.decode()!a})" if value.pasted else ascii(value.name)
    if isinstance(value, Variable):
        return value.name
    return str(value) if isinstance(value, Call) else ascii(value)
