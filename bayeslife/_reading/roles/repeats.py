"""Telling a log, with several rows for each unit, from a table of units in groups."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._reading.account import Doubt
from bayeslife._reading.names import UNIT_OF, parse_name
from bayeslife._reading.options import listed
from bayeslife._reading.roles.candidates import Roles
from bayeslife._reading.roles.contents import first_numbers
from bayeslife._reading.status_words import column_keys, is_status_word

_SAMPLE = 2000


def repeats_like_a_log(column: pd.Series, age: Array, running: Array) -> bool:
    """Return whether a column could name units that have several rows each."""
    title = parse_name(str(column.name))
    if title.of_groups or title.of_measurements or title.role or column.is_unique:
        return False
    if not title.of_identity and (first_numbers(column) % 1 > 0).any():
        return False  # the levels of a stress
    codes, keys, found = column_keys(column)
    if all(word in UNIT_OF or (len(word) > 1 and is_status_word(word)) for word in found):
        return False
    rows = pd.DataFrame({"unit": np.array(keys, object)[codes], "age": age, "running": running})
    rows = rows[rows["unit"] != ""]
    units = rows.groupby("unit", sort=False)
    steps = units["age"].diff().dropna()
    if not (steps != 0).any():
        return False
    if title.of_identity:
        return True
    # A record can end only once, at its last age; and readings have no ends at all.
    ended_early = rows["running"] & (rows["age"] < units["age"].transform("max"))
    ends = units["running"].sum()
    if (steps < 0).any() or (steps == 0).mean() > 0.2 or ended_early.any() or ends.max() > 1:
        return False
    if (units.size() > 1).sum() < 2 or set(found) <= {"0", "1"}:
        return False
    # In a table sorted by time, the times of any group rise.
    return (
        not rows["age"].is_monotonic_increasing
        or bool((ends == 1).all())
        or bool(rows["age"].nunique() <= len(rows) / 2)
    )


def _subject_column(roles: Roles, start: pd.Series, stop: pd.Series) -> str | None:
    """Return the column whose equal values mark rows that follow one another in time."""
    others = [name for name in roles.frame if name not in roles.chosen.values()]
    for name in sorted(others, key=lambda name: not parse_name(name).of_identity):
        spans = pd.DataFrame({"start": start, "stop": stop}).sort_values("start")
        unit = roles.frame[name].iloc[: len(spans)].astype(str).to_numpy()[spans.index]
        gap = (spans["start"] - spans["stop"].groupby(unit).shift()).dropna()
        named = parse_name(name).of_identity
        if (
            len(gap) > (not named)
            and (gap >= 0).mean() > 0.9
            and (named or (gap == 0).mean() > 0.5)
        ):
            return str(name)
    return None


def find_subject(roles: Roles) -> None:
    """Take start-stop rows for what they are, where a column names their subjects."""
    chosen = roles.chosen
    starts = [chosen["entry"]] if "entry" in chosen else roles.named("start", "numbers")
    if not starts or "time" not in chosen or {"lower", "start"} & set(chosen):
        return
    if "subject" not in chosen:
        start, stop = (first_numbers(roles.frame[n], _SAMPLE) for n in (starts[0], chosen["time"]))
        found = _subject_column(roles, start, stop)
        named = [name for name in roles.open if parse_name(name).of_identity]
        # Rows that overlap are then refused by line.
        repeated = [
            name
            for name in named
            if (start == stop.groupby(roles.frame[name].to_numpy()[: len(stop)]).shift()).sum() > 1
        ]
        roles.take("subject", [name for name in [found, *repeated] if name in roles.open][:1])
    if "subject" in chosen:
        roles.take("entry", starts[:1])


def spans_of_one_unit(roles: Roles, starts: str) -> str | None:
    """Return a sentence on start-stop rows, if some units seem to have several rows each."""
    if (stops := roles.chosen.get("time")) is None:
        return None
    start, stop = (first_numbers(roles.frame[name], _SAMPLE) for name in (starts, stops))
    if subject := _subject_column(roles, start, stop):
        rows = f"Column {subject!r} repeats, in rows that follow on from {starts!r} to {stops!r}"
    elif ((start == stop.shift()) & (start > 0)).sum() > max(2, 0.8 * (start > 0).sum()):
        rows = f"Rows begin, in {starts!r}, just where the row above ends"
    else:
        return None
    return (
        f"{rows}: one subject has several rows, as when its covariates change. Taken as separate "
        "units, such rows give the right hazard, but too many units and survivors, so that "
        "forecasts count subjects who have already failed. Give them a column that names the "
        f"subject, as {option('subject')}."
    )


def doubts_about_spans(roles: Roles) -> list[Doubt]:
    """Return the doubt about a table of start-stop rows that was read as separate units."""
    starts = roles.chosen.get("entry") or roles.chosen.get("lower") or roles.chosen.get("start")
    if starts is None or "subject" in roles.chosen:
        return []
    named = [name for name in roles.open if parse_name(name).of_identity]
    if "entry" not in roles.chosen:  # bounds or dates, of which one unit can have one pair
        head = roles.frame.iloc[:_SAMPLE]
        stops = (
            roles.chosen.get("upper") or roles.chosen.get("last_seen") or roles.chosen.get("time")
        )
        if stops is None or "count" in roles.chosen:
            return []
        return [
            Doubt(
                (name,),
                f"Column {name!r} repeats, in rows that begin where an earlier one ends, but each "
                "row was read as a unit of its own. If a subject has several rows, keep one, from "
                f"its first start to its last stop; if not, use {option('covariates', name)}.",
            )
            for name in named
            if (head[starts] == head.groupby(name, observed=True)[stops].shift()).sum() > 1
        ][:1]
    text = spans_of_one_unit(roles, starts)
    subjects = [name for name in roles.frame if text and text.startswith(f"Column {name!r}")]
    if not text or set(subjects) & set(map(str, listed(roles.options.covariates))):
        return []
    confirm = (
        f" If the rows are separate units, use {option('covariates', subjects[0])}."
        if subjects
        else ""
    )
    return [Doubt((), text + confirm)]
