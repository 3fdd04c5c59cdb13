"""The words and codes by which tables mark failures and survivors."""

from __future__ import annotations

import re
from enum import IntEnum
from typing import Any

import pandas as pd

from bayeslife._arguments import Array
from bayeslife._reading import glossary
from bayeslife._reading.cells import DASHES, distinct, is_blank
from bayeslife._reading.names import parse_name


class State(IntEnum):
    FAILURE = 0
    SURVIVOR = 1
    LEFT_CENSORED = 2
    INTERVAL_CENSORED = 3

    def __str__(self) -> str:
        return self.name.lower().replace("_", "-")


_VOCABULARY = {
    State.FAILURE: (
        "f, fail, fails, failed, failure, failures, dead, death, died, deceased, event, exact, "
        "observed, uncensored, not censored, broken, broke, gagal, rusak, mati, tidak tersensor, "
        "ausfall, ausgefallen"
    ),
    State.SURVIVOR: (
        "s, c, rc, cens, censor, censored, right, susp, suspend, suspended, "
        "suspension, survived, survive, surviving, survivor, alive, running, still running, "
        "working, still working, operating, in service, ok, unfailed, not failed, no failure, "
        "no event, runout, run out, withdrawn, tersensor, sensor, hidup, tidak gagal, zensiert"
    ),
    State.LEFT_CENSORED: "left, lc",
    State.INTERVAL_CENSORED: "interval, ic",
}
_SIDES = {
    State.SURVIVOR: ("right", "r"),
    State.LEFT_CENSORED: ("left", "l"),
    State.INTERVAL_CENSORED: ("interval", "int", "i"),
}
USUAL = {word: state for state, words in _VOCABULARY.items() for word in words.split(", ")}
USUAL |= {
    phrase: state
    for state, sides in _SIDES.items()
    for side in sides
    for word in ("censored", "censor", "censoring", "cens")
    for phrase in (f"{side} {word}", side + word, f"{word} {side}", f"{word} ({side})")
}
# These can also describe a unit whose status is given elsewhere, or a mode of failure.
_DESCRIPTIONS = dict.fromkeys(
    ["cracked", "crack", "fracture", "fractured", "rupture", "ruptured", "burst", "breakdown"],
    State.FAILURE,
) | dict.fromkeys(
    ["intact", "unbroken", "uncracked", "no crack", "no fracture", "did not fail", "runouts"],
    State.SURVIVOR,
)
WORDS = (
    {word: USUAL[english] for word, english in glossary.STATUS_WORDS.items()}
    | _DESCRIPTIONS
    | USUAL
)
TRUTHS = dict.fromkeys(["1", "true", "t", "yes", "y", "ya", "ja", "wahr", "vrai", "oui"], True)
TRUTHS |= dict.fromkeys(["0", "false", "no", "n", "tidak", "nein", "falsch", "faux", "non"], False)
ALL_TRUTHS = TRUTHS | glossary.TRUTHS
HINTS_OF_SURVIVAL = re.compile(
    r"\b(cens\w*|suspen\w*|surviv\w*|still|running|alive|unfailed|not? "
    r"fail\w*|tersensor|withdrawn|in service|run ?outs?)\b"
)
_OPEN_ENDS = re.compile(
    r"\b(intact|prevent\w+|planned|scheduled|overhaul\w*|ongoing|stopped|"
    r"end of test|removed|retired|active)\b"
)


def key(cell: Any) -> str:
    """Return a cell in the form that is compared: 1, 1.0 and "1,0" are alike, as are all cases."""
    if is_blank(cell):
        return ""
    text = re.sub(r"^(-?\d+)[.,]0*$", r"\1", glossary.unaccented(str(cell).strip().casefold()))
    return (
        ""
        if DASHES.fullmatch(text)
        else " ".join(re.sub(r"(?<=\w)[-_]", " ", text).split()).rstrip(".")
    )


def is_status_word(cell: Any) -> bool:
    return key(cell) in WORDS or key(cell) in TRUTHS


def state_of(word: str) -> State | None:
    return WORDS.get(word)


def truth_of(word: str) -> bool | None:
    return ALL_TRUTHS.get(word)


def may_mark_survivors(word: str) -> bool:
    """Return whether a key is, or holds, a word for a unit that has not failed."""
    known = len(word) > 2 and word not in ("sensor", "right") and WORDS.get(word) is State.SURVIVOR
    return known or bool(HINTS_OF_SURVIVAL.search(word) or _OPEN_ENDS.search(word))


def in_status_words(column: pd.Series, *, usual: bool = False) -> bool:
    """Return whether every value is a word for a status; with `usual`, a common one."""
    found = [] if column.dtype.kind in "fiu" else column_keys(column)[2]
    return bool(found) and all(word in (USUAL if usual else WORDS) for word in found)


def in_truths(column: pd.Series) -> bool:
    """Return whether a column holds only yes and no, in any spelling."""
    return all(word in ALL_TRUTHS or word == "f" for word in column_keys(column)[2])


def column_keys(column: pd.Series) -> tuple[Array, list[str], list[str]]:
    """Return each row's index into the keys, the keys, and the distinct keys that are not blank."""
    codes, cells = distinct(column)
    keys = [key(cell) for cell in cells]
    return codes, keys, sorted(set(keys) - {""})


def looks_like_status(column: pd.Series) -> bool:
    """Return whether a column could be telling survivors from failures."""
    if column.dtype.kind in "fiu":
        values = column.dropna()
        return bool(len(values) and values.isin([-1, 0, 1, 2]).all()) and (
            values.nunique() == 2
            or values.min() < 1
            or parse_name(str(column.name)).role == "status"
        )
    found = column_keys(column)[2]
    if found == ["1"] and parse_name(str(column.name)).role != "status":
        return bool((column.isna() | (column == "")).any())
    plain = all(
        word in USUAL or word in TRUTHS or word in ("2", "-1", "+", "*", "x") for word in found
    )
    stated = any(
        HINTS_OF_SURVIVAL.search(word) or (len(word) > 3 and USUAL.get(word) is State.FAILURE)
        for word in found
    )
    return (plain and found not in ([], ["2"])) or stated
