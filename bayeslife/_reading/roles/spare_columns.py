"""What a column without a role might say about the lives.

Each is judged by its contents; a name can only clear it, by saying plainly what it is.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayeslife._advice import action, option
from bayeslife._arguments import Array
from bayeslife._arguments.durations import seconds_in
from bayeslife._reading.account import Doubt
from bayeslife._reading.files.footer import TOTAL
from bayeslife._reading.names import UNIT_OF, parse_name
from bayeslife._reading.roles.candidates import NO_LIFE, Roles
from bayeslife._reading.roles.contents import first_numbers, numbers_the_rows
from bayeslife._reading.roles.repeats import repeats_like_a_log
from bayeslife._reading.status import status_options
from bayeslife._reading.status_words import column_keys, may_mark_survivors

SAMPLE = 2000
_FEW_ROWS = 40
_SMALL = 9


def listing(names: list[str]) -> str:
    return ", ".join(map(repr, names[:6])) + ", ..." * (len(names) > 6)


def _otherwise(name: str) -> str:
    return f"if not, use {option('covariates', name)}."


@dataclass
class Audit:
    """The checks of a table's spare columns against the lives that were read from it.

    Each `as` method returns the text of a doubt if a column may be what it names, and else None.
    """

    roles: Roles
    age: Array
    running: Array
    units: float
    """How many the rows stand for."""
    unsaid: bool
    """Nothing told survivors from failures, so that every unit counts as failed."""

    def of_spare_columns(self) -> Iterator[Doubt]:
        """Yield the first doubt that each column without a role gives."""
        for name in self.roles.open:
            judges = (
                self._as_empty_role,
                self._as_more_units,
                self._as_status,
                self._as_truncation,
                self._as_weights,
                self._as_time_units,
                self._as_unit_names,
                self.as_count,
            )
            if text := next(filter(None, (judge(name) for judge in judges)), None):
                yield Doubt((name,), text)

    def numbers(self, name: str) -> pd.Series:
        """Return the first values of a column of numbers, and none for any other column."""
        if not self.roles.holds_numbers(name):
            return pd.Series([], dtype=float)
        return first_numbers(self.roles.frame[name], SAMPLE).dropna()

    @cached_property
    def rivals(self) -> list[str]:
        """Columns that could be the lives, where the one taken was little more than a guess."""
        roles, time = self.roles, self.roles.chosen.get("time")
        if time is None or "time" in roles.stated or not (rank := roles.rank_as_lives(time)):
            return []
        limit = 2 if rank == 1 and parse_name(time).unit else NO_LIFE - 1
        numeric = filter(roles.holds_numbers, roles.open)
        return sorted(
            (n for n in numeric if roles.rank_as_lives(n) < limit), key=roles.rank_as_lives
        )

    def _as_empty_role(self, name: str) -> str | None:
        role = parse_name(name).role if self.roles.contents[name] == "nothing" else None
        if self.unsaid and role in ("status", "perhaps status", "cause"):
            return (
                f"Column {name!r} is empty, so every unit was read as a failure. If it should "
                f"hold the status, fill it in; {_otherwise(name)}"
            )
        if role in ("count", "entry") and role not in self.roles.chosen:
            return (
                f"Column {name!r} is empty. If it should hold the {role}, fill it in; "
                f"{_otherwise(name)}"
            )
        return None

    def _as_more_units(self, name: str) -> str | None:
        """Doubt a second table beside the first, or more units at risk than there are rows."""
        roles, time = self.roles, self.roles.chosen.get("time", "")
        if roles.holds_numbers(name) and name.split(" [column ")[0] == time.split(" [column ")[0]:
            return (
                f"Column {name!r} has the name of the times, but was not read as more of them. If "
                f"it holds more units, move them below the others; {_otherwise(name)}"
            )
        most = self.numbers(name).max() if parse_name(name).of_units_at_risk else 0
        if most > (roles.options.n or self.units):
            remedy = "give those that were still running a row, at the last age"
            if not (self.running.any() or roles.survivors_apart):
                remedy = f"use {option('n', int(most))}"
            return (
                f"Column {name!r} tells of {most:,.0f} units, and the rows hold {self.units:,.0f}. "
                f"If it counts those on test, {remedy}; {_otherwise(name)}"
            )
        return None

    def _as_status(self, name: str) -> str | None:
        column, title = self.roles.frame[name], parse_name(name)
        if not self.unsaid or self.roles.contents[name] in ("nothing", "dates"):
            return None
        if title.of_identity and (log := self._as_unit_names(name)):
            return log
        numeric = self.roles.holds_numbers(name)
        if (numeric and title.of_measurements) or column.iloc[:SAMPLE].astype(str).nunique() > 50:
            return None
        codes, keys, _ = column_keys(column)
        words, number = np.unique(keys, return_inverse=True)
        if (
            len(column) > SAMPLE
            and len(words) > 3
            and not (title.hints_at_status or any(map(may_mark_survivors, words)))
        ):
            last = codes[self.age == self.age.max()]
            if last.size < 2:  # nothing below could find it to be a status
                return None
        spans = (
            pd.Series(self.age).groupby(number.astype(np.int32)[codes]).agg(["min", "mean", "size"])
        )
        spans.index = words[spans.index]
        hinted = title.hints_at_status
        # Units that all end at the greatest age were most likely taken off test together.
        stopped = ((spans["min"] == self.age.max()) & (spans["size"] > 1)).any()
        if not (
            (len(spans) == 2 and (len(column) > 2 or hinted))
            or (not numeric and len(spans) > 1 and stopped)
            or (not numeric and (hinted or any(map(may_mark_survivors, spans.index))))
        ):
            return None
        if (
            numeric
            and (tally := self.as_count(name))
            and spans["size"].min() == 1 == len(spans) - 1
        ):
            return f"{tally[:-1]}; if it is the status, use {status_options(column)}."
        latest = str(spans["mean"].idxmax()) if len(spans) > 1 else None
        return (
            f"No status column was found, so every unit was read as a failure. If column {name!r} "
            f"tells survivors from failures, say how, as in {status_options(column, latest)}; "
            f"{_otherwise(name)}"
        )

    def _as_truncation(self, name: str) -> str | None:
        title, values = parse_name(name), self.numbers(name)
        if not title.hints_at_entry or self.roles.contents[name] == "nothing":
            return None
        if (
            "entry" not in self.roles.chosen
            and len(values)
            and (values <= self.age[values.index]).all()
        ):
            return (
                f"Column {name!r} was not used, but may hold the ages at which units came under "
                f"watch. If so, use {option('entry', name)}; {_otherwise(name)}"
            )
        if not title.of_truncation:
            return None
        fits = (
            len(values) and ((values >= self.age[values.index]) & ~self.running[values.index]).all()
        )
        remedy = f"use {option('cutoff', name)}"
        if not fits or "cutoff" in self.roles.chosen:
            remedy = f"put that age in a column of its own, and name it with {option('cutoff')}"
        return (
            f"Column {name!r} was not used, but may tell of truncation. If a unit is on record "
            f"only because it failed by some age, the lives will come out too short: {remedy}; "
            f"{_otherwise(name)}"
        )

    def _as_weights(self, name: str) -> str | None:
        values = self.numbers(name)
        if not parse_name(name).of_weights or not len(values) or (values == 1).all():
            return None
        remedy = f"For sampling or inverse-probability weights, use {option('weight', name)}"
        if (values % 1 == 0).all():
            remedy += f"; if they are numbers of units, {option('count', name)}"
        return (
            f"Column {name!r} may hold weights, but every row was given the same. {remedy}; to go "
            f"on without them, use {option('covariates', name)}."
        )

    def _as_time_units(self, name: str) -> str | None:
        """Doubt a column of units of time that differ from row to row, or one that marks totals."""
        if self.roles.contents[name] != "words":
            return None
        found = column_keys(self.roles.frame[name].iloc[:SAMPLE])[2]
        units = {UNIT_OF.get(word) or seconds_in(word) for word in found}
        if len(units) > 1 and None not in units and any(len(word) > 1 for word in found):
            return (
                f"Column {name!r} holds several units ({listing(found)}), but the times were read "
                "as all in one. If they are the times' units, convert the times; "
                f"{_otherwise(name)}"
            )
        if totals := [word for word in found if "total" in word and TOTAL.fullmatch(word)]:
            return (
                f"Column {name!r} holds {totals[0]!r}, and those rows were read as units. If they "
                f"are totals, remove them; {_otherwise(name)}"
            )
        return None

    def _as_unit_names(self, name: str) -> str | None:
        roles = self.roles
        if roles.contents[name] in ("nothing", "dates") or {"entry", "start"} & set(roles.chosen):
            return None
        tallied = "count" in roles.chosen and (self.numbers(roles.chosen["count"]) != 1).any()
        column = roles.frame[name].iloc[:SAMPLE]
        if tallied or not repeats_like_a_log(column, self.age[:SAMPLE], self.running[:SAMPLE]):
            return None
        return (
            f"Column {name!r} repeats with rising times, as in a log of repairs or of wear "
            "readings, but each row was read as a unit of its own. For repairs, use "
            f"{action('read repairs')}; for readings, {action('read readings')}; if the rows are "
            f"separate units, use {option('covariates', name)}."
        )

    def as_count(self, name: str) -> str | None:
        roles, title, values = self.roles, parse_name(name), self.numbers(name)
        plain = title.of_identity or title.of_groups or title.of_measurements or title.hints_at_life
        if "count" in roles.chosen or roles.survivors_apart or plain or name == "column 1":
            return None
        if title.of_units_at_risk or (name in self.rivals and not self.unsaid):
            return None
        if not len(values) or (values % 1 != 0).any() or values.min() < 0 or values.max() <= 1:
            return None
        if numbers_the_rows(roles.frame[name]) and (
            name == roles.frame.columns[0] or len(values) > 4
        ):
            return None
        age, running = self.age[values.index], self.running[values.index]
        few = self.age.size <= _FEW_ROWS
        tally = self.unsaid and (np.diff(age) > 0).all() and values.nunique() > 1
        heavy = (
            running.any()
            and (~running).any()
            and values[running].max() >= 3 * values[~running].max()
        )
        mostly_ones = (values == 1).mean() >= 0.5 and values.max() > 2
        if not ((few and (values.min() <= _SMALL or heavy)) or tally or mostly_ones):
            return None
        return (
            f"Each row was read as one unit, but column {name!r} holds whole numbers that may "
            f"count units. If so, use {option('count', name)}; {_otherwise(name)}"
        )
