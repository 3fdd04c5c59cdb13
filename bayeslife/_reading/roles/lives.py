"""Which columns hold the lives: times, bounds or dates."""

from __future__ import annotations

import re
from itertools import pairwise

from bayeslife._advice import option
from bayeslife._errors import DataError
from bayeslife._reading.cells import distinct
from bayeslife._reading.names import parse_name
from bayeslife._reading.roles.candidates import NO_LIFE, Roles
from bayeslife._reading.roles.contents import filled, first_numbers, holds_ranges
from bayeslife._reading.status_words import looks_like_status

_DATES = ("start", "failure_date", "last_seen")
_PAIR = r"(.*)(l|lo|low|lower|min)(.*)\n\1(u|r|hi|high|up|upper|max)\3"
_NOT_LIVES = frozenset(["id", "no", "serial", "unit", "number", "column", "index"])


def survivors_beside(roles: Roles, time: str) -> list[str]:
    """Return the columns that hold survivors' times beside the failures' column `time`.

    Such a column is filled just where `time` is not, or has counts of its own.
    """
    frame = roles.frame
    titles = {n: parse_name(n) for n in roles.open if n != time and roles.holds_numbers(n)}
    counted = any(title.of_survivors and not title.of_times for title in titles.values())
    return [
        name
        for name, title in titles.items()
        if title.of_survivors
        and title.of_times
        and (
            (counted and parse_name(time).of_failures)
            or (filled(frame[name]) != filled(frame[time])).all()
        )
    ]


def _minitab_bounds(roles: Roles) -> bool:
    """Take Minitab's Start and End columns as an interval's bounds, and return True if so."""
    by_phrase = {parse_name(name).phrase: name for name in roles.open}
    if not {"start", "end"} <= set(by_phrase) or "status" in roles.chosen:
        return False
    ends = by_phrase["start"], by_phrase["end"]
    if any(roles.contents[name] not in ("numbers", "nothing") for name in ends):
        return False
    texts = [roles.frame[name] for name in ends if roles.frame[name].dtype.kind == "O"]
    starred = any("*" in distinct(column)[1] for column in texts)
    if not starred and set(by_phrase) != {"start", "end", "frequency"}:
        return False
    roles.chosen |= {"lower": ends[0], "upper": ends[1]}
    return True


def _named_times(roles: Roles) -> list[str]:
    """Return the columns whose names say that they hold the lives."""
    times = roles.named("time", "numbers")
    stops = [name for name in times if parse_name(name).phrase in ("stop", "tstop")]
    if stops and roles.named("start", "numbers"):  # beside start-stop rows, an age is a covariate
        return stops
    if any("age" in parse_name(name).words for name in times):  # as often a covariate
        times += roles.named("perhaps time", "numbers")
    own = [name for name in times if not parse_name(name).of_another_span]
    ends = roles.dated("failure_date", "dates") + roles.dated("last_seen", "dates")
    if own or (ends and roles.dated("start", "dates")):
        times = own
    failures = [name for name in times if parse_name(name).of_failures]
    if len(times) == 2 and len(failures) == 1 and survivors_beside(roles, failures[0]):
        return failures
    return times


def _unnamed_times(roles: Roles) -> list[str]:
    """Return a column of numbers under no known name, if nothing else could be the lives."""
    frame, numeric = roles.frame, [name for name in roles.open if roles.holds_numbers(name)]
    if len(frame.columns) == 1:
        return numeric
    if not roles.table.named:
        return [name for name in numeric if not looks_like_status(frame[name])] or numeric[:1]
    nameless = [name for name in numeric if parse_name(name).role is None and name != "column 1"]
    others = [name for name in roles.open if name not in (*nameless, "column 1")]
    if len(nameless) != 1 or not all(parse_name(name).role for name in others):
        return []
    title = parse_name(nameless[0])
    # Beside a stress, N is the number of cycles and not of specimens.
    cycles = title.of_measurements and any(
        first_numbers(frame[name]).median() >= 1000
        for name in roles.named("perhaps count", "numbers")
    )
    return [] if cycles or title.has(_NOT_LIVES) else nameless


def _unclear(roles: Roles) -> DataError:
    """Return the refusal of a table whose lives cannot be told, with the likeliest remedies."""
    numeric = sorted(filter(roles.holds_numbers, roles.open), key=roles.rank_as_lives)
    likely = [name for name in numeric if roles.rank_as_lives(name) < NO_LIFE] or numeric
    likely[:0] = [name for name in roles.open if holds_ranges(roles.frame[name])]
    dates = [name for name in roles.open if roles.contents[name] == "dates"]
    shown = dict.fromkeys([*likely, *numeric, *roles.frame.columns])
    bounds, span = f"{option('lower')} and {option('upper')}", option("failure_date")
    remedies = [
        f"name one with {option('time', likely[0] if likely else ...)}",
        f"both of {bounds}",
        f"dates with {option('start')} and {span}",
    ]
    for low, high in pairwise(filter(roles.holds_numbers, roles.open)):  # such as KSIL and KSIU
        below, above = (first_numbers(roles.frame[name]) for name in (low, high))
        paired = re.fullmatch(_PAIR, f"{low}\n{high}", re.IGNORECASE)
        if paired and not (below > above).any():
            bounds = f"{option('lower', low)} and {option('upper', high)}"
            remedies = [
                f"name the bounds with {bounds}",
                f"a column of times with {option('time')}",
            ]
    if len(dates) > 1:
        span = f"{option('start', dates[0])} and {option('failure_date', dates[1])}"
        remedies = [f"name the dates with {span}", f"a column of times with {option('time')}"]
    return DataError(
        f"It is not clear which of the columns ({', '.join(map(repr, list(shown)[:20]))}) hold "
        f"the lives. To say so, {', or '.join(remedies)}."
    )


def find_lives(roles: Roles) -> None:
    """Give roles to the columns of the lives: times, bounds or dates."""
    chosen = roles.chosen
    if not {"time", *_DATES} & set(chosen):
        lower, upper = (roles.named(role, "numbers", "nothing") for role in ("lower", "upper"))
        if (lower or "lower" in chosen) and (upper or "upper" in chosen):
            roles.take("lower", lower)
            roles.take("upper", upper)
            return
        if _minitab_bounds(roles):
            return
        roles.take("time", _named_times(roles))
        if "time" in chosen:  # one bound beside a time, as in "last inspected" and "end time"
            for role, names in (("lower", lower), ("upper", upper)):
                titles = {name: parse_name(name) for name in names}
                roles.take(
                    role, [n for n, t in titles.items() if len(t.phrase) > 3 and not t.translated]
                )
    if "time" not in chosen and not {"lower", "upper"} & set(chosen):
        roles.take("start", roles.dated("start", "dates"))
        if "start" in chosen:
            roles.take("failure_date", roles.dated("failure_date", "dates", "nothing"))
            roles.take("last_seen", roles.dated("last_seen", "dates"))
            return
        roles.take(
            "time",
            roles.named("perhaps time", "numbers")
            or roles.named("time", "words", "nothing")
            or _unnamed_times(roles),
        )
    if "time" not in chosen or {*_DATES} & set(chosen) or {"lower", "upper"} <= set(chosen):
        raise _unclear(roles)
