"""Which rows are failures. Whatever is not certain is refused."""

from __future__ import annotations

import re
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._arguments import Array
from bayeslife._data.columns import refuse_first
from bayeslife._data.reading.cells import DASHES, distinct, is_blank
from bayeslife._data.reading.names import parse_name
from bayeslife._data.reading.options import Options, listed, option
from bayeslife._errors import DataError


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
        "s, c, rc, cens, censor, censored, right, right censored, susp, suspend, suspended, "
        "suspension, survived, survive, surviving, survivor, alive, running, still running, "
        "working, still working, operating, in service, ok, unfailed, not failed, no failure, "
        "no event, runout, run out, withdrawn, tersensor, sensor, hidup, tidak gagal, zensiert"
    ),
    State.LEFT_CENSORED: "left, left censored, lc",
    State.INTERVAL_CENSORED: "interval, interval censored, ic",
}
_WORDS = {word: state for state, words in _VOCABULARY.items() for word in words.split(", ")}
_TRUTHS = dict.fromkeys(["1", "true", "t", "yes", "y", "ya", "ja", "wahr", "vrai", "oui"], True)
_TRUTHS |= dict.fromkeys(["0", "false", "no", "n", "tidak", "nein", "falsch", "faux", "non"], False)
_HINTS_OF_SURVIVAL = re.compile(
    r"\b(cens\w*|suspen\w*|surviv\w*|still|running|alive|unfailed|not? "
    r"fail\w*|tersensor|withdrawn|in service)\b"
)
_DOUBTFUL_MODES = re.compile(
    r"0|-1|none|no|nil|good|pass(ed)?|active|intact|remov\w+|retired|replaced|end( of "
    r"test)?|stopped"
)


def key(cell: Any) -> str:
    """A value as it is compared: 1, 1.0 and "1,0" are one, whatever the case or hyphens."""
    if is_blank(cell):
        return ""
    text = re.sub(r"^(-?\d+)[.,]0*$", r"\1", str(cell).strip().casefold())
    return (
        ""
        if DASHES.fullmatch(text)
        else " ".join(re.sub(r"(?<=\w)[-_]", " ", text).split()).rstrip(".")
    )


def is_status_word(cell: Any) -> bool:
    return key(cell) in _WORDS or key(cell) in _TRUTHS


def column_keys(column: pd.Series) -> tuple[Array, list[str], list[str]]:
    """Each row's place among the keys, the keys, and those that occur and are not blank."""
    codes, cells = distinct(column)
    keys = [key(cell) for cell in cells]
    return codes, keys, sorted(set(keys) - {""})


def looks_like_status(column: pd.Series, *, in_words: bool = False) -> bool:
    """Whether a column could be telling survivors from failures."""
    if column.dtype.kind in "fiu":
        values = column.dropna()
        return (
            not in_words
            and bool(len(values) and values.isin([-1, 0, 1, 2]).all())
            and (
                values.nunique() == 2
                or values.min() < 1
                or parse_name(str(column.name)).role == "status"
            )
        )
    found = column_keys(column)[2]
    if in_words:
        return bool(found) and all(word in _WORDS for word in found)
    if found == ["1"] and parse_name(str(column.name)).role != "status":
        return bool((column.isna() | (column == "")).any())
    plain = all(
        word in _WORDS or word in _TRUTHS or word in ("2", "-1", "+", "*", "x") for word in found
    )
    stated = any(
        _HINTS_OF_SURVIVAL.search(word) or (len(word) > 3 and _WORDS.get(word) is State.FAILURE)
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
    failed, survived = (
        {key(value) for value in listed(values)} for values in (options.failed, options.survived)
    )
    if failed & survived:
        raise DataError(f"{min(failed & survived)!r} is given as both failed and survived.")
    return dict.fromkeys(failed, State.FAILURE) | dict.fromkeys(survived, State.SURVIVOR)


def _with_truths(stated: dict[str, State], found: list[str]) -> dict[str, State]:
    """failed=1 also speaks for True and yes."""
    by_truth = {_TRUTHS[word]: state for word, state in stated.items() if word in _TRUTHS}
    return {
        word: by_truth[_TRUTHS[word]] for word in found if _TRUTHS.get(word) in by_truth
    } | stated


def _meanings(name: str, found: list[str], options: Options, named: bool) -> dict[str, State]:
    stated = _with_truths(_stated(options) or _legend(name), found)
    truths = _TRUTHS | ({"f": False} if "t" in found else {})
    usual = {word: _WORDS[word] for word in found if word in _WORDS and word not in truths}
    if any(usual.get(word, state) != state for word, state in stated.items()):
        usual = {}  # the caller uses these words in another way
    meanings = usual | stated
    unknown = [word for word in found if word not in meanings]
    if stated:
        said = set(stated.values())
        if len(said) == 1 and len(unknown) == 1:
            meanings[unknown.pop()] = State.SURVIVOR if State.FAILURE in said else State.FAILURE
    elif (
        named
        and (positive := parse_name(name).true_is_failure) is not None
        and all(word in truths for word in unknown)
    ):
        meanings |= {
            word: State.FAILURE if truths[word] == positive else State.SURVIVOR for word in unknown
        }
        unknown = []
    if unknown:
        shown = ", ".join(map(repr, found[:8])) + ", ..." * (len(found) > 8)
        example = (
            int(unknown[-1]) if re.fullmatch(r"-?\d{1,9}", unknown[-1], re.ASCII) else unknown[-1]
        )
        title = parse_name(name)
        tally = ""
        if title.counts_units and all(word.isdigit() for word in found):
            role = "survivor_count" if title.of_survivors else "count"
            tally = f" If it counts units, use {option(role, name)}."
        raise DataError(
            f"Column {name!r} holds {shown}, and it is not certain whether {example!r} is a "
            "failure "
            f"or a survivor. Say so with {option('failed', example)} or "
            f"{option('survived', example)}; "
            f"each takes several values.{tally} If the column is no status, use "
            f"{option('covariates', name)}."
        )
    return meanings


def read_status(column: pd.Series, options: Options, named: bool) -> tuple[Array, dict[str, State]]:
    """Each row's `State`, and what each value was taken for."""
    name = str(column.name)
    codes, keys, found = column_keys(column)
    meanings = _meanings(name, found, options, named)
    states = np.array([meanings.get(word, -1) for word in keys], np.int8)[codes]
    refuse_first(
        states < 0,
        "status",
        lambda _: (
            "the status is missing. Fill it in, or if a blank has a meaning, give it with "
            f"{option('survived', '')} or {option('failed', '')}."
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
            or _HINTS_OF_SURVIVAL.search(word)
            or (not marks and (_DOUBTFUL_MODES.fullmatch(word) or word in ("s", "ok")))
        )
    ]
    if alone and doubtful:
        raise DataError(
            f"Column {column.name!r} holds failure modes, and {doubtful[0] or 'a blank'!r} may "
            "mark a survivor. "
            f"If so, use {option('survived', doubtful[0])}; if every unit failed, add a status "
            "column."
        )
    return np.array([word in marks for word in keys])[codes], marks
