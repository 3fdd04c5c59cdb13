"""Which rows are failures. Whatever is not certain is refused."""

from __future__ import annotations

import re
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._advice import action, option
from bayeslife._arguments import Array
from bayeslife._errors import DataError, refuse_first
from bayeslife._reading import glossary
from bayeslife._reading.cells import DASHES, distinct, is_blank, is_number
from bayeslife._reading.names import parse_name
from bayeslife._reading.options import Options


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
_USUAL = {word: state for state, words in _VOCABULARY.items() for word in words.split(", ")}
_USUAL |= {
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
_WORDS = (
    {word: _USUAL[english] for word, english in glossary.STATUS_WORDS.items()}
    | _DESCRIPTIONS
    | _USUAL
)
_OPTIONS = {
    "failed": State.FAILURE,
    "survived": State.SURVIVOR,
    "left": State.LEFT_CENSORED,
    "interval": State.INTERVAL_CENSORED,
}
_SURPYVAL = {"0": "failed", "1": "survived", "-1": "left", "2": "interval"}
_TRUTHS = dict.fromkeys(["1", "true", "t", "yes", "y", "ya", "ja", "wahr", "vrai", "oui"], True)
_TRUTHS |= dict.fromkeys(["0", "false", "no", "n", "tidak", "nein", "falsch", "faux", "non"], False)
_ALL_TRUTHS = _TRUTHS | glossary.TRUTHS
_OF_REPAIRS = f"For the repairs of a system, use {action('read repairs')}."
HINTS_OF_SURVIVAL = re.compile(
    r"\b(cens\w*|suspen\w*|surviv\w*|still|running|alive|unfailed|not? "
    r"fail\w*|tersensor|withdrawn|in service|run ?outs?)\b"
)
_OPEN_ENDS = re.compile(
    r"\b(intact|prevent\w+|planned|scheduled|overhaul\w*|ongoing|stopped|"
    r"end of test|removed|retired|active)\b"
)
_DOUBTFUL_MODES = re.compile(
    r"0|-1|none|no|nil|good|pass(ed)?|active|intact|remov\w+|retired|replaced|end( of "
    r"test)?|stopped"
)


def key(cell: Any) -> str:
    """A value as it is compared: 1, 1.0 and "1,0" are one, whatever the case or hyphens."""
    if is_blank(cell):
        return ""
    text = re.sub(r"^(-?\d+)[.,]0*$", r"\1", glossary.unaccented(str(cell).strip().casefold()))
    return (
        ""
        if DASHES.fullmatch(text)
        else " ".join(re.sub(r"(?<=\w)[-_]", " ", text).split()).rstrip(".")
    )


def is_status_word(cell: Any) -> bool:
    return key(cell) in _WORDS or key(cell) in _TRUTHS


def state_of(word: str) -> State | None:
    return _WORDS.get(word)


def truth_of(word: str) -> bool | None:
    return _ALL_TRUTHS.get(word)


def may_mark_survivors(word: str) -> bool:
    """Whether a key is, or holds, a word for a unit that has not failed."""
    known = len(word) > 2 and word not in ("sensor", "right") and _WORDS.get(word) is State.SURVIVOR
    return known or bool(HINTS_OF_SURVIVAL.search(word) or _OPEN_ENDS.search(word))


def in_status_words(column: pd.Series, *, usual: bool = False) -> bool:
    """Whether every value is a word for a status, or one of the `usual` ones."""
    found = [] if column.dtype.kind in "fiu" else column_keys(column)[2]
    return bool(found) and all(word in (_USUAL if usual else _WORDS) for word in found)


def in_truths(column: pd.Series) -> bool:
    """Return whether a column holds only yes and no, in any spelling."""
    return all(word in _ALL_TRUTHS or word == "f" for word in column_keys(column)[2])


def column_keys(column: pd.Series) -> tuple[Array, list[str], list[str]]:
    """Each row's place among the keys, the keys, and those that occur and are not blank."""
    codes, cells = distinct(column)
    keys = [key(cell) for cell in cells]
    return codes, keys, sorted(set(keys) - {""})


def looks_like_status(column: pd.Series) -> bool:
    """Whether a column could be telling survivors from failures."""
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
        word in _USUAL or word in _TRUTHS or word in ("2", "-1", "+", "*", "x") for word in found
    )
    stated = any(
        HINTS_OF_SURVIVAL.search(word) or (len(word) > 3 and _USUAL.get(word) is State.FAILURE)
        for word in found
    )
    return (plain and found not in ([], ["2"])) or stated


def _legend(name: str) -> dict[str, State]:
    """What a name such as "status (1 = censored)" spells out."""
    pairs = re.findall(
        r"(-?\w+)\s*[=:]\s*([^\W\d][^\W\d]*(?:[ -][^\W\d]{2,}(?!\w*\s*[=:]))?)", name
    )
    return {key(code): _WORDS[key(word)] for code, word in pairs if key(word) in _WORDS}


def _stated(options: Options) -> dict[str, State]:
    given: dict[str, str] = {}
    for name, values in options.codes.items():
        for word in map(key, values):
            if given.setdefault(word, name) != name:
                raise DataError(f"{word!r} is given as both {given[word]} and {name}.")
    return {word: _OPTIONS[name] for word, name in given.items()}


def _with_truths(stated: dict[str, State], found: list[str]) -> dict[str, State]:
    """failed=1 also speaks for True and yes."""
    by_truth = {_TRUTHS[word]: state for word, state in stated.items() if word in _TRUTHS}
    return {
        word: by_truth[_TRUTHS[word]] for word in found if _TRUTHS.get(word) in by_truth
    } | stated


def _meanings(name: str, found: list[str], options: Options, named: bool) -> dict[str, State]:
    stated = _with_truths(_stated(options) or _legend(name), found)
    truths = _ALL_TRUTHS | ({"f": False} if "t" in found else {})
    usual = {word: _WORDS[word] for word in found if word in _WORDS and word not in truths}
    if any(usual.get(word, state) != state for word, state in stated.items()):
        usual = {}  # the caller uses these words in another way
    meanings = usual | stated
    unknown = [word for word in found if word not in meanings]
    if stated:
        said = set(stated.values()) & {State.FAILURE, State.SURVIVOR}
        if len(said) == 1 and len(unknown) == 1:
            meanings[unknown.pop()] = State.SURVIVOR if State.FAILURE in said else State.FAILURE
    if (
        named
        and not {State.FAILURE, State.SURVIVOR} & set(stated.values())
        and (positive := parse_name(name).true_is_failure) is not None
        and all(word in truths for word in unknown)
    ):
        meanings |= {
            word: State.FAILURE if truths[word] == positive else State.SURVIVOR for word in unknown
        }
        unknown = []
    if unknown and name == "c" and not stated and set(found) <= set(_SURPYVAL):
        codes = " and ".join(option(_SURPYVAL[code], int(code)) for code in found)
        raise DataError(
            f"Column 'c' holds {', '.join(found)}, and it is not certain what each means. If these "
            f"are surpyval's codes, use {codes}; otherwise give those options your own."
        )
    if unknown:
        raise _uncertain(name, found, unknown[-1])
    return meanings


def _uncertain(name: str, found: list[str], word: str) -> DataError:
    """Return the refusal of an unknown status; many different numbers are taken for amounts."""
    title, whole = parse_name(name), all(re.fullmatch(r"-?\d{1,9}", w, re.ASCII) for w in found)
    found = sorted(found, key=int) if whole else found
    holds = f"Column {name!r} holds {', '.join(map(repr, found[:8]))}" + ", ..." * (len(found) > 8)
    otherwise = f"If the column is no status, use {option('covariates', name)}."
    if all(map(is_number, found)) and (title.of_running_totals or not whole):
        return DataError(
            f"{holds}, which are amounts and not a status. Give each age a row with the number of "
            f"units that failed then, and the survivors rows of their own. {_OF_REPAIRS} "
            f"{otherwise}"
        )
    example = int(word) if re.fullmatch(r"-?\d{1,9}", word, re.ASCII) else word
    say = f"{option('failed', example)} or {option('survived', example)}; each takes several values"
    more = ""
    if set(found) - {"0", "1"} and set(found) <= {"-1", "0", "1", "2"}:
        more = f" Codes for other censoring go to {option('left')} and {option('interval')}."
    if whole and 2 < len(found) < 10 and found == list(map(str, range(len(found)))):
        causes = option("failed", list(range(1, len(found))))
        more += (
            f" If 0 is a survivor and the other codes are causes of failure, use "
            f"{option('cause', name)} with {option('survived', 0)}; to count them all alike, "
            f"{causes}."
        )
    if whole and (title.counts_units or title.of_failures):
        counting = option("survivor_count" if title.of_survivors else "count", name)
        if int(found[-1]) > 2:
            return DataError(
                f"{holds}, and it is not certain what they mean. If it counts units, use "
                f"{counting}, which puts each at its row's time; failures that are counted by "
                f"period need its start and end, as {option('lower')} and {option('upper')}. "
                f"{_OF_REPAIRS} If they are codes, say which is which, as in {say}.{more} "
                f"{otherwise}"
            )
        more += f" If it counts units, use {counting}." * title.counts_units
    return DataError(
        f"{holds}, and it is not certain whether {example!r} is a failure or a survivor. Say so "
        f"with {say}.{more} {otherwise}"
    )


def read_status(column: pd.Series, options: Options, named: bool) -> tuple[Array, dict[str, State]]:
    """Each row's `State`, and what each value was taken for."""
    name = str(column.name)
    codes, keys, found = column_keys(column)
    meanings = _meanings(name, found, options, named)
    states = np.array([meanings.get(word, -1) for word in keys], np.int8)[codes]
    blank = ["survived", "failed"] if State.FAILURE in meanings.values() else ["failed", "survived"]
    refuse_first(
        states < 0,
        "status",
        lambda _: (
            "the status is missing. Fill it in, or if a blank has a meaning, give it with "
            f"{option(blank[0], '')} or {option(blank[1], '')}."
        ),
    )
    return states, {word: meanings[word] for word in [*found, ""] if word in meanings}


def read_modes(column: pd.Series, options: Options, *, alone: bool) -> tuple[Array, list[str]]:
    """Which rows of a failure-mode column are survivors, and the words that mark them.

    `alone` says that nothing else in the table tells survivors from failures.
    """
    codes, keys, found = column_keys(column)
    stated = _stated(options) if alone else {}
    # A single letter is as likely to be the label of a mode.
    marks = [
        w
        for w in found
        if len(w) > 2 and _WORDS.get(w) is State.SURVIVOR and w != "sensor" and w not in stated
    ]
    marks += [word for word, state in stated.items() if state is State.SURVIVOR]
    blanks = [""] * bool(np.array([not word for word in keys])[codes].any())
    if alone and not marks and options.failed is not None:
        marks = [word for word in [*found, *blanks] if word not in stated]
    doubtful = [
        word
        for word in [*blanks * (not marks), *found]
        if word not in marks
        and word not in stated
        and (
            not word
            or HINTS_OF_SURVIVAL.search(word)
            or (not marks and (_DOUBTFUL_MODES.fullmatch(word) or word in ("s", "ok")))
        )
    ]
    if alone and doubtful:
        shown = " and ".join(repr(word) if word else "a blank" for word in doubtful)
        raise DataError(
            f"Column {column.name!r} holds failure modes, and {shown} may mark a survivor. If so, "
            f"use {option('survived', doubtful if doubtful[1:] else doubtful[0])}; if every unit "
            "failed, add a status column."
        )
    return np.array([word in marks for word in keys])[codes], marks


def status_options(column: pd.Series, survivors: str | None = None) -> str:
    """The options that make a column the status, at the best guess of what its values mean."""
    codes, cells = distinct(column)
    spelt = {key(cell): cell for cell in cells[: -1 if (codes >= 0).all() else None]}
    spelt = {
        word: int(word) if re.fullmatch(r"-?\d{1,9}", word, re.ASCII) else str(cell) * bool(word)
        for word, cell in spelt.items()
    }
    running = [word for word in spelt if may_mark_survivors(word) or word in ("s", "c", "ok")]
    if not running and survivors is not None:
        running = [survivors]
    if not running and len(spelt) > 1:
        failing = [
            word for word in spelt if _WORDS.get(word) is State.FAILURE or _ALL_TRUTHS.get(word)
        ]
        running = [word for word in sorted(spelt) if word not in failing][:1]
    failed = [cell for word, cell in spelt.items() if word not in running]
    survived = [spelt[word] for word in running]
    parts = [option("status", str(column.name))]
    if len(spelt) <= 12:
        for name, values in (("failed", failed), ("survived", survived)):
            parts += [option(name, values if len(values) > 1 else values[0])] if values else []
    return f"{parts[0]} with {' and '.join(parts[1:])}" if parts[1:] else parts[0]
