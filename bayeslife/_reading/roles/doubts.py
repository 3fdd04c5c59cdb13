"""Doubts about the column that was read as the lives, and about the rows."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from bayeslife._advice import option
from bayeslife._reading.account import Doubt
from bayeslife._reading.cells import distinct, is_number
from bayeslife._reading.names import parse_name
from bayeslife._reading.roles.candidates import Roles
from bayeslife._reading.roles.spare_columns import SAMPLE, Audit, listing
from bayeslife._reading.status_words import HINTS_OF_SURVIVAL

_UNITS_IN_PROSE = re.compile(
    r"\d+ (\w+ )?(units|items|parts|specimens|samples|others|on test|tested)\b|\bn ?= ?\d"
)


def doubts(audit: Audit, *, dates_agree: bool) -> list[Doubt]:
    """Return all the doubts about how a table of lives was read."""
    roles, time = audit.roles, audit.roles.chosen.get("time")
    found = [*_merged(roles), *_running_totals(audit), *_notes(audit), *audit.of_spare_columns()]
    if time is None or "time" in roles.stated:
        return found
    first = [*_rival_lives(audit, time), *([] if dates_agree else _dates(roles, time))]
    signs = [_years_or_logarithms(roles, time), _summary_rows(audit, time)]
    if not found:  # a column or a note that may tell of the survivors says it better
        signs.append(_stopped_together(audit, time))
    confirm = f"to confirm, use {option('time', time)}."
    return [*first, *found, *(Doubt((), f"{sign}; {confirm}") for sign in signs if sign)]


def _rival_lives(audit: Audit, time: str) -> Iterator[Doubt]:
    """Yield a doubt if another column could hold the lives."""
    # Without a status, whole numbers beside ages are more often a tally.
    if rivals := [name for name in audit.rivals if not (audit.unsaid and audit.as_count(name))]:
        yield Doubt(
            tuple(rivals),
            f"Column {time!r} was read as the lives, but {listing(rivals)} could hold them. "
            f"Name the right one: {option('time', rivals[0])} or {option('time', time)}.",
        )


def _dates(roles: Roles, time: str) -> Iterator[Doubt]:
    """Yield a doubt if the table's dates give other ages than its column of times."""
    dates = [name for name in roles.open if roles.contents[name] == "dates"]
    if len(dates) < 2:
        return
    start = (roles.dated("start", "dates") or dates)[0]
    ends = {
        role: names[0]
        for role in ("failure_date", "last_seen")
        if (names := roles.dated(role, "dates"))
    }
    other = "last_seen" if "status" in roles.chosen else "failure_date"
    span = {"start": start} | (ends or {other: next(n for n in dates if n != start)})
    yield Doubt(
        tuple(span.values()),
        f"Column {time!r} was read as the lives, but the dates in "
        f"{listing(list(span.values()))} give other ages. For those use "
        f"{' and '.join(option(*pair) for pair in span.items())}; to confirm, use "
        f"{option('time', time)}.",
    )


def _merged(roles: Roles) -> Iterator[Doubt]:
    """Yield a doubt for each merged range whose value was repeated in a column with a role."""
    for role, name in roles.chosen.items():
        span, across = roles.table.merged.get(name, ("", False))
        if span and (across or role.endswith("count")) and role not in roles.stated:
            yield Doubt(
                (),
                f"The merged cells {span}, in column {name!r}, were read as that value in each "
                f"of them. Unmerge them and fill each in; to confirm, use {option(role, name)}.",
            )


def _running_totals(audit: Audit) -> Iterator[Doubt]:
    """Doubt cumulative counts, whether they were read as each row's count or left out."""
    roles = audit.roles
    for name in [*roles.open, *filter(None, [roles.chosen.get("count")])]:
        title = parse_name(name)
        if not title.of_running_totals or title.of_times or title.of_measurements:
            continue
        values, counted = audit.numbers(name), name == roles.chosen.get("count")
        tallies = (values % 1 == 0).all() and (values.diff() > 1).any()
        if tallies and (counted or values.max() > audit.units):
            fate = "read as each row's own count" if counted else "left out"
            yield Doubt(
                () if counted else (name,),
                f"Column {name!r} may hold cumulative counts, but it was {fate}. Give each row the "
                "number of units that it adds, in a column named count; if it holds no counts, "
                f"use {option('covariates', name)}.",
            )


def _notes(audit: Audit) -> Iterator[Doubt]:
    """Yield a doubt if a title or note in the file tells of more units than the rows hold."""
    for remark in audit.roles.table.remarks if audit.unsaid else ():
        text = remark.casefold()
        counted = re.search(r"\d+", found[0]) if (found := _UNITS_IN_PROSE.search(text)) else None
        more = counted and int(counted[0]) != audit.units
        if more or (HINTS_OF_SURVIVAL.search(text) and re.search(r"\d", text)):
            yield Doubt(
                (),
                f"The note {remark[:80]!r} may tell of survivors, but every unit was read as a "
                f"failure. Give the number on test with {option('n')}, and with "
                f"{option('end')} the time at which the test stopped.",
            )
            return


def _years_or_logarithms(roles: Roles, time: str) -> str | None:
    """Return a doubt if the times may be calendar years or logarithms."""
    if parse_name(time).of_logarithms:
        kind, remedy = "logarithms", "give the lives themselves"
    elif roles.holds_calendar_years(time):
        kind, remedy = "calendar years", "subtract the year in which each unit started"
    else:
        return None
    return f"Column {time!r} was read as the lives, but may hold {kind}. If so, {remedy}"


def _stopped_together(audit: Audit, time: str) -> str | None:
    """Return a doubt if far more rows share the greatest time than share any other."""
    if not audit.unsaid or "count" in audit.roles.chosen:
        return None
    last = audit.age == audit.age.max()
    if (tied := int(last.sum())) < 3 or last.all():
        return None
    if tied < 3 * np.unique(audit.age[~last], return_counts=True)[1].max():
        return None
    return (
        f"No status column was found, so every unit was read as a failure, but in column {time!r} "
        f"{tied:,} end together at the greatest time, {audit.age.max():g}. If the test stopped "
        "then, add a status column or write a + after their times"
    )


def _summary_rows(audit: Audit, time: str) -> str | None:
    """Return a doubt if the last rows may be totals.

    It takes two of three signs: they stand apart, are labelled oddly, or hold a sum or a mean.
    """
    table, size = audit.roles.table, audit.age.size
    if not 3 < size <= SAMPLE or table.place == "index":
        return None
    gaps = np.flatnonzero(np.diff(table.frame.index) > 1) + 1
    apart = bool(gaps.size and gaps[-1] >= max(3, size - 8))
    first = gaps[-1] if apart else size - 1
    above, below = audit.age[:first], audit.age[first:, None]
    odd = False
    for codes, cells in (distinct(table.frame[name]) for name in audit.roles.open):
        for kind in (lambda cell: cell != "", is_number):
            usual = np.array([bool(kind(cell)) for cell in cells])[codes]
            odd |= bool(usual[:first].all() and not usual[first:].any())
    if apart + odd + bool(np.isclose(below, [above.sum(), above.mean()], 1e-4).any()) < 2:
        return None
    return (
        f"The last rows of column {time!r} were read as units, but may be a total or other "
        "summaries. If so, remove them"
    )
