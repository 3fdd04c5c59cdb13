"""Flags from the tables of options, and remedies as a terminal's user would type them."""

from __future__ import annotations

import functools
import inspect
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, get_origin

import typer

from bayeslife._advice import Voice
from bayeslife._arguments.options import Option

_OTHER_FLAGS = {"ages": "--age", "counts": "--units"}
_OPPOSITES = {"dayfirst": "--monthfirst", "gaps": "--no-gaps"}


def option(text: str, *flags: str, panel: str | None = None) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel=panel)


def _flag(name: str) -> str:
    return _OTHER_FLAGS.get(name) or "--" + name.replace("_", "-")


def _typed(value: object) -> str:
    """Return a word as this system's shells take it."""
    text = str(value)
    if text.replace("-", "").replace("_", "").isalnum():
        return text
    if sys.platform == "win32":
        return '"' + re.sub(r'(\\*)("|$)', lambda m: 2 * m[1] + '\\"' * bool(m[2]), text) + '"'
    return shlex.quote(text) if set(text) & set('"$`\\!') else f'"{text}"'


def command_line(words: Iterable[str]) -> str:
    """Return a command as it is typed on this system."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(w if re.fullmatch(r"[\w./:\\-]+", w, re.ASCII) else _typed(w) for w in words)


class Terminal(Voice):
    """The voice that words a remedy as flags."""

    reader = "terminal"

    def setting(self, name: str, value: Any) -> str:
        if value is ... or value is True:
            return _flag(name)
        if value is None or value is False:
            return _OPPOSITES.get(name) or f"without {_flag(name)}"
        if isinstance(value, Mapping):
            each = [
                (k, one) for k, v in value.items() for one in (v if isinstance(v, list) else [v])
            ]
            value = [f"{key}={'VALUE' if one is None else one}" for key, one in each]
        values = value if isinstance(value, list) else [value]
        return " ".join(f"{_flag(name)} {_typed(one)}" for one in values)

    def settings(self, each: list[str]) -> str:
        return " ".join(sorted(each, key=lambda text: text.startswith("without")))


@dataclass(frozen=True)
class Flags:
    """The values of a table of options. A subclass gives the table and its heading in the help."""

    values: dict[str, Any]

    panel = ""

    @classmethod
    def table(cls) -> Mapping[str, Option]:
        raise NotImplementedError

    @classmethod
    def parameters(cls) -> dict[str, inspect.Parameter]:
        """Return a keyword parameter, as Typer takes it, for each option in the table."""
        found = {}
        for name, one in cls.table().items():
            text = one.help + " May be repeated." * (get_origin(one.typed) is list)
            flag = option(text, one.flag or _flag(name), panel=cls.panel)
            found[name] = inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[one.typed | None, flag],
            )
        return found


def _is_group(kind: Any) -> bool:
    return hasattr(kind, "__dataclass_fields__")


@functools.cache
def _own_parameters(taker: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(taker, eval_str=True).parameters


def _spread(taker: Any) -> dict[str, inspect.Parameter]:
    """Return the parameters of a command or a group, with each group's own in its place."""
    if inspect.isclass(taker) and issubclass(taker, Flags):
        return taker.parameters()
    found: dict[str, inspect.Parameter] = {}
    for name, p in _own_parameters(taker).items():
        found |= _spread(p.annotation) if _is_group(p.annotation) else {name: p}
    return found


def _gathered(taker: Any, values: dict[str, Any]) -> dict[str, Any]:
    """Return a command's arguments from the flat flags; the inverse of `_spread`."""
    if inspect.isclass(taker) and issubclass(taker, Flags):
        return {
            "values": {name: values[name] for name in taker.table() if values[name] is not None}
        }
    return {
        name: p.annotation(**_gathered(p.annotation, values))
        if _is_group(p.annotation)
        else values[name]
        for name, p in _own_parameters(taker).items()
    }


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Return a command as Typer takes it. Its `out`, if it has one, is closed when it ends."""

    def run(**values: Any) -> None:
        command(**(given := _gathered(command, values)))
        if "out" in given:
            given["out"].close()

    spread = [p.replace(kind=p.KEYWORD_ONLY) for p in _spread(command).values()]
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in spread}
    return run
