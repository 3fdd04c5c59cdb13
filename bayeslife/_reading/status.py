"""Which rows are failures. Whatever is not certain is refused."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from bayeslife._advice import action, option
from bayeslife._arguments import Array
from bayeslife._errors import DataError, refuse_first
from bayeslife._reading.cells import distinct, is_number
from bayeslife._reading.names import parse_name
from bayeslife._reading.options import Options
from bayeslife._reading.status_words import (
    ALL_TRUTHS,
    HINTS_OF_SURVIVAL,
    TRUTHS,
    WORDS,
    State,
    column_keys,
    key,
    may_mark_survivors,
)

_OPTIONS = {
    "failed": State.FAILURE,
    "survived": State.SURVIVOR,
    "left": State.LEFT_CENSORED,
    "interval": State.INTERVAL_CENSORED,
}
_SURPYVAL = {"0": "failed", "1": "survived", "-1": "left", "2": "interval"}
_OF_REPAIRS = f"For the repairs of a system, use {action('read repairs')}."
_DOUBTFUL_MODES = re.compile(
    r"0|-1|none|no|nil|good|pass(ed)?|active|intact|remov\w+|retired|replaced|end( of "
    r"test)?|stopped"
)


def _legend(name: str) -> dict[str, State]:
    """Return the meanings that a name such as "status (1 = censored)" spells out."""
    pairs = re.findall(
        r"(-?\w+)\s*[=:]\s*([^\W\d][^\W\d]*(?:[ -][^\W\d]{2,}(?!\w*\s*[=:]))?)", name
    )
    return {key(code): WORDS[key(word)] for code, word in pairs if key(word) in WORDS}


def _stated(options: Options) -> dict[str, State]:
    """Return the meanings that the caller gave to status values."""
    given: dict[str, str] = {}
    for name, values in options.codes.items():
        for word in map(key, values):
            if given.setdefault(word, name) != name:
                raise DataError(f"{word!r} is given as both {given[word]} and {name}.")
    return {word: _OPTIONS[name] for word, name in given.items()}


def _with_synonyms(stated: dict[str, State], found: list[str]) -> dict[str, State]:
    """Return stated meanings extended to synonyms, so that failed=1 also covers True and yes."""
    by_truth = {TRUTHS[word]: state for word, state in stated.items() if word in TRUTHS}
    return {word: by_truth[TRUTHS[word]] for word in found if TRUTHS.get(word) in by_truth} | stated


def _meanings(name: str, found: list[str], options: Options, named: bool) -> dict[str, State]:
    """Return the `State` that each status value means, or refuse if one is uncertain."""
    stated = _with_synonyms(_stated(options) or _legend(name), found)
    truths = ALL_TRUTHS | ({"f": False} if "t" in found else {})
    usual = {word: WORDS[word] for word in found if word in WORDS and word not in truths}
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
    """Return each row's `State`, and what each value was taken to mean."""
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
    """Return which rows of a failure-mode column are survivors, and the words that mark them.

    `alone` says that nothing else in the table tells survivors from failures.

    `alone` says that nothing else in the table tells survivors from failures.
    """
    codes, keys, found = column_keys(column)
    stated = _stated(options) if alone else {}
    # A single letter is as likely to be the label of a mode.
    marks = [
        w
        for w in found
        if len(w) > 2 and WORDS.get(w) is State.SURVIVOR and w != "sensor" and w not in stated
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
    """Return the options that make a column the status, with a best guess at its values."""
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
            word for word in spelt if WORDS.get(word) is State.FAILURE or ALL_TRUTHS.get(word)
        ]
        running = [word for word in sorted(spelt) if word not in failing][:1]
    failed = [cell for word, cell in spelt.items() if word not in running]
    survived = [spelt[word] for word in running]
    parts = [option("status", str(column.name))]
    if len(spelt) <= 12:
        for name, values in (("failed", failed), ("survived", survived)):
            parts += [option(name, values if len(values) > 1 else values[0])] if values else []
    return f"{parts[0]} with {' and '.join(parts[1:])}" if parts[1:] else parts[0]
