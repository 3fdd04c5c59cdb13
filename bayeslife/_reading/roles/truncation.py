"""Columns of truncation: an age, and beside it a word or a code for the side."""

from __future__ import annotations

import numpy as np

from bayeslife._arguments import Array
from bayeslife._errors import refuse_first
from bayeslife._reading.names import parse_name
from bayeslife._reading.roles.candidates import Roles
from bayeslife._reading.status_words import column_keys

# The numbers are those of Meeker and Escobar's data files.
_SIDES = {
    "none": ("", "none", "no", "n", "1"),
    "right": ("right", "r", "2"),
    "left": ("left", "l", "3"),
}
_SIDE_OF = {word: side for side, words in _SIDES.items() for word in words}
_OF_SIDES = frozenset(("type", "code", "side", "kind"))


def sides(roles: Roles) -> Array:
    """Return each row's side of truncation: "left", "right" or "none"."""
    codes, keys, _ = column_keys(roles.frame[roles.chosen["truncation_type"]])
    found = np.array([_SIDE_OF.get(key, "") for key in keys])[codes]
    refuse_first(
        found == "",
        "truncation_type",
        lambda row: f"{keys[codes[row]]!r} is no side of truncation; write left, right or none.",
    )
    return np.asarray(found)


def _tells_sides(roles: Roles, name: str) -> bool:
    """Return whether a column gives the side of truncation.

    Codes count only if they include 3, since 1 and 2 alone could mean anything.
    """
    keys = set(column_keys(roles.frame[name])[1]) - {""}
    worded = bool(keys & {"left", "right", "l", "r"})
    return parse_name(name).has(_OF_SIDES) and (worded or ("3" in keys and keys <= {"1", "2", "3"}))


def find_truncation(roles: Roles) -> None:
    """Give roles to the columns of truncation ages and sides."""
    if {"entry", "cutoff"} & set(roles.chosen) or roles.options.cutoff is not None:
        return
    names = [n for n in roles.open if roles.table.named and parse_name(n).of_truncation]
    types = [name for name in names if _tells_sides(roles, name)]
    ages = [name for name in names if name not in types and roles.holds_numbers(name)]
    if len(types) == len(ages) == 1:
        roles.chosen |= {"truncation_time": ages[0], "truncation_type": types[0]}
    elif not types:
        roles.take("cutoff", [name for name in ages if "right" in parse_name(name).words])
