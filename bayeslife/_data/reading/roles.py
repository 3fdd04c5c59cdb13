"""Which column plays which role."""

from __future__ import annotations

import pandas as pd

from bayeslife._data.reading.cells import is_blank, tidy
from bayeslife._data.reading.contents import content, filled, first_numbers, is_serial
from bayeslife._data.reading.names import parse_name, same_name
from bayeslife._data.reading.options import COLUMN_ROLES, Options, Table, listed, option
from bayeslife._data.reading.status import looks_like_status
from bayeslife._errors import DataError, unknown_name

_DATES = ("start", "failure_date", "last_seen")


def find_column(frame: pd.DataFrame, given: object) -> str:
    """The column that a caller means."""
    columns = list(frame.columns)
    found = (
        [str(given)]
        if str(given) in columns
        else [name for name in columns if same_name(str(given), name)]
    )
    if len(found) != 1:
        raise DataError(str(unknown_name("column", given, columns)))
    return found[0]


class Roles:
    """The caller's choices first, then the usual names; a doubt is refused."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.frame, self.options = table, table.frame, options
        self.chosen = {
            role: find_column(self.frame, name)
            for role in COLUMN_ROLES
            if (name := getattr(options, role)) is not None
        }
        self.set_aside = [find_column(self.frame, name) for name in listed(options.covariates)]
        self.other_statuses: list[str] = []
        self._contents = {name: content(self.frame[name]) for name in self.frame.columns}
        if len(set(self.chosen.values())) < len(self.chosen):
            raise DataError("One column is named for two roles; give each role its own.")
        self._find_times()
        self._find_survivors()
        self._find_status()
        self._find_others()

    @property
    def open(self) -> list[str]:
        """The columns that have no role yet."""
        taken = {*self.chosen.values(), *self.set_aside, *self.other_statuses}
        return [name for name in self.frame.columns if name not in taken]

    def holds_numbers(self, name: str) -> bool:
        return self._contents[name] == "numbers"

    def _named(self, role: str, *contents: str) -> list[str]:
        return [
            n
            for n in self.open
            if self.table.named and parse_name(n).role == role and self._contents[n] in contents
        ]

    def _dated(self, role: str, *contents: str) -> list[str]:
        return [
            n
            for n in self.open
            if parse_name(n).date_role == role and self._contents[n] in contents
        ]

    def _take(self, role: str, candidates: list[str]) -> None:
        if role in self.chosen or not candidates:
            return
        if len(candidates) > 1:
            decimals = f" If the commas are decimal commas, use {option('decimal', ',')}." * (
                not self.table.named and self.table.delimiter == ","
            )
            raise DataError(
                f"The columns {', '.join(map(repr, candidates))} could each be the {role}. Name "
                f"one, as in {option(role, candidates[0])}.{decimals}"
            )
        self.chosen[role] = candidates[0]

    def _find_times(self) -> None:
        chosen = self.chosen
        if not {"time", *_DATES} & set(chosen):
            lower, upper = (self._named(role, "numbers", "nothing") for role in ("lower", "upper"))
            if (lower or "lower" in chosen) and (upper or "upper" in chosen):
                self._take("lower", lower)
                self._take("upper", upper)
                return
            times = self._named("time", "numbers")
            if any("age" in parse_name(name).words for name in times):  # as often a covariate
                times += self._named("perhaps time", "numbers")
            failures = [name for name in times if parse_name(name).of_failures]
            if len(times) == 2 and len(failures) == 1 and self._survivors_beside(failures[0]):
                times = failures
            self._take("time", times)
            if "time" in chosen:  # one bound beside a time, as in "last inspected" and "end time"
                self._take("lower", [name for name in lower if len(parse_name(name).phrase) > 3])
                self._take("upper", [name for name in upper if len(parse_name(name).phrase) > 3])
        if "time" not in chosen and not {"lower", "upper"} & set(chosen):
            self._take("start", self._dated("start", "dates"))
            if "start" in chosen:
                self._take("failure_date", self._dated("failure_date", "dates", "nothing"))
                self._take("last_seen", self._dated("last_seen", "dates"))
                return
            self._take(
                "time",
                self._named("perhaps time", "numbers")
                or self._named("time", "words", "nothing")
                or self._unnamed_times(),
            )
        if "time" not in chosen or {*_DATES} & set(chosen) or {"lower", "upper"} <= set(chosen):
            raise DataError(
                "It is not clear which of the columns "
                f"({', '.join(map(repr, self.frame.columns[:20]))}) hold the lives. Name one with "
                f"{option('time')}, or both of {option('lower')} and {option('upper')}, or dates "
                f"with {option('start')} and {option('failure_date')}."
            )

    def _unnamed_times(self) -> list[str]:
        """Numbers under no known name, if nothing else in the table could be the lives."""
        numeric = [name for name in self.open if self.holds_numbers(name)]
        if len(self.frame.columns) == 1:
            return numeric
        if not self.table.named:
            return [name for name in numeric if not looks_like_status(self.frame[name])] or numeric[
                :1
            ]
        nameless = [name for name in numeric if parse_name(name).role is None]
        others = [name for name in self.open if name not in nameless]
        serial = any(
            parse_name(name).has(
                frozenset(["id", "no", "serial", "unit", "number", "column", "index"])
            )
            for name in nameless
        )
        return (
            nameless
            if len(nameless) == 1 and not serial and all(parse_name(name).role for name in others)
            else []
        )

    @property
    def survivors_apart(self) -> bool:
        """Whether the survivors have columns of their own."""
        return "survivor_time" in self.chosen or "survivor_count" in self.chosen

    def _survivors_beside(self, time: str) -> list[str]:
        """Columns of survivors' times that are filled just where `time` is not."""
        return [
            name
            for name in self.open
            if name != time
            and parse_name(name).of_survivors
            and parse_name(name).of_times
            and self.holds_numbers(name)
            and (filled(self.frame[name]) != filled(self.frame[time])).all()
        ]

    def _find_survivors(self) -> None:
        if "time" in self.chosen:
            self._take("survivor_time", self._survivors_beside(self.chosen["time"]))
        if self.survivors_apart:
            tallies = [
                name
                for name in self.open
                if parse_name(name).of_failures
                and not parse_name(name).of_times
                and (parse_name(name).counts_units or "survivor_count" in self.chosen)
                and self.holds_numbers(name)
            ]
            self._take("count", tallies)

    def _find_status(self) -> None:
        if "status" in self.chosen:
            return
        perhaps = (
            self._named("perhaps status", "numbers", "words") if self.table.named else self.open
        )
        found = self._named("status", "numbers", "words", "nothing")
        if len(found) > 1:
            # Such as a failure code beside the status, but not tallies of failures and survivors.
            plausible = [
                n for n in found if looks_like_status(self.frame[n]) or parse_name(n).counts_units
            ]
            found = plausible or found
        found += [
            name
            for name in perhaps
            if looks_like_status(self.frame[name], in_words=True)
            and (not found or parse_name(name).phrase != "type")
        ]
        if not found and not {"lower", "upper", "start"} & set(self.chosen):
            doubtful = ("result", "outcome", "flag")
            found = [
                name
                for name in perhaps
                if looks_like_status(self.frame[name]) or parse_name(name).phrase in doubtful
            ]
        if self.options.failed is not None or self.options.survived is not None:
            modes = "cause" in self.chosen or self._named("cause", "numbers", "words")
            self._take(
                "status",
                found
                or [
                    name for name in self.open if not modes and looks_like_status(self.frame[name])
                ],
            )
        elif found:
            self.chosen["status"], *self.other_statuses = found

    def _doubt(self, role: str, name: str) -> DataError:
        meaning = {"count": "count the units in each row", "entry": "hold the ages at entry"}
        return DataError(
            f"Column {name!r} may or may not {meaning[role]}. Use {option(role, name)} or "
            f"{option('covariates', name)}."
        )

    def _find_count(self) -> None:
        if "count" in self.chosen:
            return
        perhaps = self._named("perhaps count", "numbers")
        for name in perhaps:
            if is_serial(self.frame[name], least=3):
                raise self._doubt("count", name)
        for name in self._named("doubtful count", "numbers"):
            values = first_numbers(self.frame[name])
            labels = parse_name(name).phrase == "no" and values.is_unique
            if (values % 1 == 0).all() and not labels:
                raise self._doubt("count", name)
        self._take("count", perhaps)

    def _find_others(self) -> None:
        for role, contents in (("entry", ["numbers"]), ("count", ["numbers", "words"])):
            candidates = [] if role in self.chosen else self._named(role, *contents)
            for name in candidates:
                if is_serial(self.frame[name], least=8):  # the rows' numbers, or a running total
                    raise self._doubt(role, name)
            self._take(role, candidates)
        self._take("cause", self._named("cause", "numbers", "words"))
        self._find_count()
        starts = self._named("start", "numbers")
        if starts and not {"entry", "lower", "start"} & set(self.chosen):
            name = starts[0]
            raise DataError(
                f"Column {name!r} could be the age at which watching began, or the start of an "
                "interval in which the unit failed. "
                f"Use {option('entry', name)}, {option('lower', name)} or "
                f"{option('covariates', name)}."
            )

    def refuse_unused_status(self) -> None:
        """For a table in which every unit would be taken for a failure."""
        for name in self.open:
            if parse_name(name).role != "time" and looks_like_status(self.frame[name]):
                raise DataError(
                    f"Column {name!r} looks like a status, and without one every unit counts as a "
                    f"failure. Use {option('status', name)} or {option('covariates', name)}."
                )
        for name in self._dated("failure_date", "dates"):
            if any(is_blank(tidy(cell)) for cell in self.frame[name].tolist()):
                raise DataError(
                    f"Only some rows have a date in {name!r}, and without a status every unit "
                    "counts as a failure. Add a status column, or use "
                    f"{option('covariates', name)}."
                )
