"""A table's columns, as they are given their roles one by one."""

from __future__ import annotations

import pandas as pd

from bayeslife._advice import option
from bayeslife._errors import DataError, unknown_name
from bayeslife._reading.names import parse_name, same_name
from bayeslife._reading.options import Options, Table, listed
from bayeslife._reading.roles.contents import content, first_numbers, numbers_the_rows
from bayeslife._reading.status_words import looks_like_status

NO_LIFE = 6


def find_column(frame: pd.DataFrame, given: object) -> str:
    """Return the name of the column that a caller means, or refuse with the nearest names."""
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
    """The role of each column: first those that the caller named, then those that are found."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.frame, self.options = table, table.frame, options
        self.chosen = {
            role: find_column(self.frame, name) for role, name in options.columns.items()
        }
        if len(set(self.chosen.values())) < len(self.chosen):
            raise DataError("One column is named for two roles; give each role its own.")
        self.stated = set(self.chosen)
        self.set_aside = [find_column(self.frame, name) for name in listed(options.covariates)]
        modelled = {name.casefold() for name in options.modelled}
        self.set_aside += [name for name in self.frame.columns if name.casefold() in modelled]
        self.other_statuses: list[str] = []
        self.contents = {name: content(self.frame[name]) for name in self.frame.columns}

    @property
    def open(self) -> list[str]:
        """The columns that have no role yet."""
        taken = {*self.chosen.values(), *self.set_aside, *self.other_statuses}
        return [name for name in self.frame.columns if name not in taken]

    @property
    def survivors_apart(self) -> bool:
        """Whether the survivors have columns of their own."""
        return "survivor_time" in self.chosen or "survivor_count" in self.chosen

    def holds_numbers(self, name: str) -> bool:
        return self.contents[name] == "numbers"

    def holds_calendar_years(self, name: str) -> bool:
        values = first_numbers(self.frame[name]).dropna()
        return "year" in parse_name(name).words and bool(values.between(1850, 2100).all())

    def named(self, role: str, *contents: str) -> list[str]:
        """Return the open columns whose names suggest a role, among some kinds of contents."""
        found = [
            n
            for n in self.open
            if self.table.named and parse_name(n).role == role and self.contents[n] in contents
        ]
        return [name for name in found if not parse_name(name).translated] or found

    def dated(self, role: str, *contents: str) -> list[str]:
        """Return the open columns whose names suggest a date's role, of given kinds of contents."""
        return [
            n for n in self.open if parse_name(n).date_role == role and self.contents[n] in contents
        ]

    def take(self, role: str, candidates: list[str]) -> None:
        """Give a role to its only candidate, and refuse if there are several."""
        if role in self.chosen or not candidates:
            return
        if len(candidates) > 1:
            if role == "time":
                candidates = sorted(candidates, key=self.rank_as_lives)
            if role == "time" and all(map(self.holds_calendar_years, candidates)):
                raise DataError(
                    f"The columns {', '.join(map(repr, candidates))} hold calendar years, not "
                    "ages. Add a column of each unit's age at failure or when last seen, and name "
                    f"it with {option('time')}."
                )
            decimals = f" If the commas are decimal commas, use {option('decimal', ',')}." * (
                not self.table.named and self.table.delimiter == ","
            )
            raise DataError(
                f"The columns {', '.join(map(repr, candidates))} could each be the {role}. Name "
                f"one, as in {option(role, candidates[0])}.{decimals}"
            )
        self.chosen[role] = candidates[0]

    def rank_as_lives(self, name: str) -> int:
        """Return how unlikely a column of numbers is to hold the lives, from 0 to `NO_LIFE`."""
        title, values = parse_name(name), first_numbers(self.frame[name]).dropna()
        timed = title.hints_at_life
        if (values < 0).any() or (not timed and title.of_identity):
            return NO_LIFE
        if self.holds_calendar_years(name):
            return NO_LIFE
        if timed:
            lesser = title.role != "time"
            return 5 if title.of_another_span else 4 if title.of_age else int(lesser)
        if title.of_groups or title.of_measurements or title.of_weights or title.of_truncation:
            return NO_LIFE
        if title.role == "count":
            return NO_LIFE
        few = values.nunique() <= 2 < len(values) or looks_like_status(self.frame[name])
        return NO_LIFE if few or numbers_the_rows(self.frame[name]) else 2 + bool(title.role)
