"""Roles from the names and contents of columns. What is ambiguous is refused."""

from __future__ import annotations

from bayeslife._advice import option
from bayeslife._errors import DataError
from bayeslife._reading.cells import is_blank, tidy
from bayeslife._reading.names import parse_name
from bayeslife._reading.options import Options, Table
from bayeslife._reading.roles.candidates import Roles
from bayeslife._reading.roles.contents import filled, first_numbers, is_serial
from bayeslife._reading.roles.lives import find_lives, survivors_beside
from bayeslife._reading.roles.repeats import find_subject, spans_of_one_unit
from bayeslife._reading.roles.truncation import find_truncation
from bayeslife._reading.status import status_options
from bayeslife._reading.status_words import (
    column_keys,
    in_status_words,
    in_truths,
    key,
    looks_like_status,
    may_mark_survivors,
)


def _find_survivors(roles: Roles) -> None:
    """Find the columns of the survivors' own times and counts, if they have any."""
    if "time" in roles.chosen:
        roles.take("survivor_time", survivors_beside(roles, roles.chosen["time"]))
    if not roles.survivors_apart:
        return
    tallies = {
        name: title
        for name in roles.open
        if not (title := parse_name(name)).of_times and roles.holds_numbers(name)
    }
    if "survivor_time" in roles.chosen and "survivor_time" not in roles.stated:
        roles.take(
            "survivor_count", [n for n, t in tallies.items() if t.of_survivors and t.has_count_word]
        )
    two_sided = "survivor_count" in roles.chosen
    roles.take(
        "count",
        [
            n
            for n, t in tallies.items()
            if n in roles.open and t.of_failures and (t.counts_units or two_sided)
        ],
    )


def _status_candidates(roles: Roles) -> list[str]:
    """Return the columns that could be the status, by name first and then by contents."""
    frame, named = roles.frame, roles.table.named
    perhaps = roles.named("perhaps status", "numbers", "words") if named else roles.open
    found = [
        name
        for name in roles.named("status", "numbers", "words", "nothing")
        if not parse_name(name).translated
        or looks_like_status(frame[name])
        or in_status_words(frame[name])
        or in_truths(frame[name])
    ]
    if len(found) > 1:
        # Such as a failure code beside the status, but not tallies of failures and survivors.
        found = [
            n for n in found if looks_like_status(frame[n]) or parse_name(n).counts_units
        ] or found
    found += [
        name
        for name in perhaps
        if in_status_words(frame[name], usual=True)
        and (not found or not (parse_name(name).phrase == "type" or parse_name(name).translated))
    ]
    if found:
        return found
    # Under any name, a column that says in words which units failed and which did not.
    found = [
        name
        for name in roles.open
        if roles.contents[name] == "words"
        and parse_name(name).role != "cause"
        and in_status_words(frame[name])
        and filled(frame[name]).all()
        and (name in perhaps or any(map(may_mark_survivors, column_keys(frame[name])[2])))
    ]
    if found or {"lower", "upper", "start"} & set(roles.chosen):
        coded = [name for name in perhaps if name == "c" and looks_like_status(frame[name])]
        return found or (coded if roles.chosen.get("lower") == "xl" else [])  # as surpyval has it
    doubtful = ("result", "outcome", "flag")
    return [n for n in perhaps if looks_like_status(frame[n]) or parse_name(n).phrase in doubtful]


def _find_status(roles: Roles) -> None:
    if "status" in roles.chosen:
        return
    frame, found = roles.frame, _status_candidates(roles)
    if len(found) > 1:  # beside a status, "number of events" counts each row's units
        tallies = [
            name
            for name in found
            if parse_name(name).counts_events and (first_numbers(frame[name]) >= 1).all()
        ]
        if (
            len(tallies) == 1
            and "count" not in roles.chosen
            and not roles.named("count", "numbers")
        ):
            roles.take("count", tallies)
            found.remove(tallies[0])
    if not (codes := roles.options.codes):
        if found:
            roles.chosen["status"], *roles.other_statuses = found
        return
    if not found and "cause" not in roles.chosen and not roles.named("cause", "numbers", "words"):
        given = {key(value) for values in codes.values() for value in values}
        found = [name for name in roles.open if looks_like_status(frame[name])] or [
            name
            for name in roles.open
            if roles.contents[name] == "words" and given & set(column_keys(frame[name])[2])
        ]
    roles.take("status", found)


def _unsure(role: str, name: str) -> DataError:
    meaning = {"count": "count the units in each row", "entry": "hold the ages at entry"}
    return DataError(
        f"Column {name!r} may or may not {meaning[role]}. Use {option(role, name)} or "
        f"{option('covariates', name)}."
    )


def _find_count(roles: Roles) -> None:
    if "count" in roles.chosen:
        return
    perhaps = [n for n in roles.named("perhaps count", "numbers") if not parse_name(n).translated]
    for name in perhaps:
        if is_serial(roles.frame[name], least=3):
            raise _unsure("count", name)
    for name in roles.named("doubtful count", "numbers"):
        values, title = first_numbers(roles.frame[name]), parse_name(name)
        labels = title.phrase == "no" and values.is_unique
        if (values % 1 == 0).all() and not labels and not title.translated:
            raise _unsure("count", name)
    roles.take("count", perhaps)


def _find_others(roles: Roles) -> None:
    """Find the entry ages, counts, causes and subjects, and refuse an ambiguous start column."""
    for role, contents in (("entry", ["numbers"]), ("count", ["numbers", "words"])):
        if role == "entry" and "truncation_time" in roles.chosen:
            continue
        candidates = [
            name
            for name in ([] if role in roles.chosen else roles.named(role, *contents))
            if not parse_name(name).translated or (first_numbers(roles.frame[name]) % 1 == 0).all()
        ]
        for name in candidates:
            if is_serial(roles.frame[name], least=8):  # the rows' numbers, or a running total
                raise _unsure(role, name)
        roles.take(role, candidates)
    if "lower" in roles.chosen:  # as `LifeData.to_frame` writes it
        roles.take("present_age", [name for name in roles.open if name == "present_age"])
    roles.take("cause", roles.named("cause", "numbers", "words"))
    find_subject(roles)
    _find_count(roles)
    starts = roles.named("start", "numbers")
    if starts and not {"entry", "lower", "start"} & set(roles.chosen):
        name = starts[0]
        if spans := spans_of_one_unit(roles, name):
            raise DataError(
                f"{spans} To read the rows as separate units all the same, use "
                f"{option('entry', name)}."
            )
        raise DataError(
            f"Column {name!r} could be the age at which watching began, or the start of an "
            "interval in which the unit failed. "
            f"Use {option('entry', name)}, {option('lower', name)} or "
            f"{option('covariates', name)}. If it is a meter's reading when the unit was new, "
            "subtract it from the times."
        )


def _refuse_unreadable(roles: Roles) -> None:
    """Refuse a faulty cell in a column with a role; elsewhere it is only a missing value."""
    for name, fault in roles.table.unreadable.items():
        title = parse_name(name)
        if name in roles.chosen.values() or name in roles.other_statuses:
            raise DataError(fault)
        if (
            name in roles.open
            and (title.role or title.date_role)
            and roles.contents[name] == "nothing"
        ):
            raise DataError(
                f"{fault} If the column is not needed, use {option('covariates', name)}."
            )


def find_roles(table: Table, options: Options) -> Roles:
    """Return the role of each of a table's columns, or refuse a table that is ambiguous."""
    roles = Roles(table, options)
    for step in (find_truncation, find_lives, _find_survivors, _find_status, _find_others):
        _refuse_unreadable(roles)
        step(roles)
    _refuse_unreadable(roles)
    return roles


def refuse_unused_status(roles: Roles) -> None:
    """Refuse a table that has what looks like a status, yet would count every unit as a failure."""
    for name in roles.open:
        if (
            parse_name(name).role != "time"
            and not is_serial(roles.frame[name], 2 if parse_name(name).of_identity else 4)
            and looks_like_status(column := roles.frame[name])
        ):
            raise DataError(
                f"Column {name!r} looks like a status, and without one every unit counts as a "
                f"failure. Use {status_options(column)}, or {option('covariates', name)}."
            )
    for name in roles.dated("failure_date", "dates"):
        if any(is_blank(tidy(cell)) for cell in roles.frame[name].tolist()):
            raise DataError(
                f"Only some rows have a date in {name!r}, and without a status every unit "
                "counts as a failure. Add a status column, or use "
                f"{option('covariates', name)}."
            )
