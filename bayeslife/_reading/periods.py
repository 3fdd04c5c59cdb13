"""The labels of periods, and the header that a run of them makes."""

from __future__ import annotations

import calendar
import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Any

from bayeslife._reading.cells import is_value
from bayeslife._reading.glossary import unaccented
from bayeslife._reading.names import UNIT_OF, parse_name

_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan ene gen janv",
            "feb fev fevr",
            "mar mrz mrt",
            "apr abr avr",
            "may mai mei mag",
            "jun juin giu",
            "jul juil lug",
            "aug ago aou agu",
            "sep set",
            "oct okt out ott",
            "nov",
            "dec dez dic des",
        ]
    )
    for name in names.split()
}
_SHIPPED = re.compile(
    r"ship|sale|sold|units|quantity|qty|count|volume|produc|built|deliver|install|service|"
    r"population|size|vehicles|absatz|verkauf|menge|stuck|geliefert|vend|vent|jumlah|销量|数量|^n$"
)
_TOTALS = re.compile(r"total|sum\b|summe|gesamt|rate|%|surviv|remain|suspen|note|comment|remark")
_UNNAMED = re.compile(r"(column \d+|unnamed: \d+)?")
_MOST_LEADING = 4
_MOST_PERIODS = 2000


@dataclass(frozen=True)
class Periods:
    """Period labels as whole numbers, which are one apart for consecutive periods."""

    numbers: list[int]
    unit: str | None
    dated: bool
    """Whether they are places in the calendar, as opposed to mere numbers."""


def _year(text: str) -> int:
    return int(text) + 2000 * (len(text) == 2)


def _month(word: str) -> int | None:
    return _MONTHS.get(word[:4], _MONTHS.get(word[:3]))


def _parse_period(label: str) -> tuple[str, int] | None:
    """Return a label's kind of period and its number on that scale, or None if it names none."""
    if m := re.fullmatch(r"((?:19|20)\d\d) ?[-/.m年]? ?(0?[1-9]|1[0-2])月?", label):
        return "months", 12 * int(m[1]) + int(m[2]) - 1
    if m := re.fullmatch(r"(0?[1-9]|1[0-2])[-/.](\d{4})", label):
        return "months", 12 * int(m[2]) + int(m[1]) - 1
    for pattern in (
        r"(?P<m>[a-z]{3,10})[-./' ]*(?P<y>\d\d|\d{4})?",
        r"(?P<y>\d\d|\d{4})[-./ ]*(?P<m>[a-z]{3,10})",
    ):
        if (m := re.fullmatch(pattern, label)) and (month := _month(m["m"])) is not None:
            return ("months", 12 * _year(m["y"]) + month) if m["y"] else ("month names", month)
    for pattern in (r"(?P<y>\d{4})[-/ ]?q(?P<q>[1-4])", r"q(?P<q>[1-4])[-/' ]*(?P<y>\d\d|\d{4})"):
        if m := re.fullmatch(pattern, label):
            return "quarters", 4 * _year(m["y"]) + int(m["q"]) - 1
    if m := re.fullmatch(r"(\d{4})[-/ ]?w(0?[1-9]|[1-4]\d|5[0-3])", label):
        return "weeks", (datetime.date(int(m[1]) or 1, 1, 4).toordinal() - 1) // 7 + int(m[2])
    if m := re.fullmatch(r"([a-z ]*?)[-_ ]*(\d{1,4})(?:\.0)?[ ]*([a-z ]*)", label):
        unit = next((UNIT_OF[w] for w in f"{m[1]} {m[3]}".split() if w in UNIT_OF), "")
        bare_year = not (m[1] or m[3]) and 1950 < int(m[2]) < 2100
        return "years" if bare_year else f"numbered {unit}", int(m[2])
    return None


def _dates_as_periods(labels: Sequence[str]) -> Periods | None:
    """Return the periods of full dates, with day and month in the order that packs them closest."""
    found = [re.match(r"(\d{1,4})([-/.])(\w{1,3})\2(\d{1,4})(?!\d)", label) for label in labels]
    parts = [
        (m[1], str((_month(m[3]) or 0) + 1) if m[3].isalpha() else m[3], m[4]) for m in found if m
    ]
    if len(parts) < len(labels):
        return None
    readings = []
    for order in ((0, 1, 2),) if parts and len(parts[0][0]) == 4 else ((2, 1, 0), (2, 0, 1)):
        try:
            days = [
                datetime.date(_year(p[order[0]]), *(int(p[i]) for i in order[1:])) for p in parts
            ]
        except ValueError:
            continue
        ordinals, months = [d.toordinal() for d in days], [12 * d.year + d.month - 1 for d in days]
        ends = all(d.day == calendar.monthrange(d.year, d.month)[1] for d in days)
        if ends or len({d.day for d in days}) == 1:
            step = next(n for n in (12, 3, 1) if len({m % n for m in months}) == 1)
            unit = {12: "years", 3: "quarters", 1: "months"}[step]
            return (
                Periods([m // step for m in months], unit, True)
                if len(days) == len(labels)
                else None
            )
        weekly = len({n % 7 for n in ordinals}) == 1
        numbers = [(n - 1) // 7 + 1 for n in ordinals] if weekly else ordinals
        readings.append(Periods(numbers, "weeks" if weekly else "days", True))
    return min(readings, key=lambda one: max(one.numbers) - min(one.numbers), default=None)


def periods(cells: Sequence[Any]) -> Periods | None:
    """Return the periods that some labels name, or None unless all are periods of one kind."""
    labels = [unaccented(str(cell)).strip().casefold() for cell in cells]
    labels = [re.sub(r"^(returns?|claims?|failures?)( in| at)?[ _]+", "", one) for one in labels]
    found = [one for label in labels if (one := _parse_period(label))]
    if len(found) < len(labels) or len({kind for kind, _ in found}) != 1:
        return _dates_as_periods(labels) if labels else None
    kind, numbers = found[0][0], [number for _, number in found]
    if kind == "month names":  # each is the first of its name after the one before
        for index in range(1, len(numbers)):
            numbers[index] = numbers[index - 1] + (numbers[index] - numbers[index - 1] - 1) % 12 + 1
        return Periods(numbers, "months", True)
    return Periods(numbers, kind.removeprefix("numbered ") or None, not kind.startswith("numbered"))


def _without_repeat_marks(names: Sequence[Any]) -> list[str]:
    return [re.sub(r" \[column \d+\]$", "", str(name)) for name in names]


@dataclass(frozen=True)
class ChartHeader:
    """A warranty chart's periods, and the columns (from 0) of its shipments and first period."""

    shipped: int
    first: int
    periods: Periods

    @property
    def stop(self) -> int:
        return self.first + len(self.periods.numbers)


def _of_shipments(name: str) -> bool:
    dated = re.search(r"date|month|period|week|quarter|year|lot$", name)
    return bool(_SHIPPED.search(name)) and not dated and parse_name(name).role != "time"


def chart_header(row: Sequence[Any]) -> ChartHeader | None:
    """Return a row as a warranty chart's header, or None if it is not one.

    A header has a column of shipments, and rising periods up to its end or its totals.
    """
    names = [unaccented(name).casefold() for name in _without_repeat_marks(row)]
    sized = [place for place, name in enumerate(names) if _of_shipments(name)]
    while names and (
        len(names) - 1 in sized or _TOTALS.search(names[-1]) or _UNNAMED.fullmatch(names[-1])
    ):
        names.pop()
    for first in range(1, min(len(names) - 1, _MOST_LEADING + 1)):
        if not (run := periods(names[first:])) or any(map(is_value, row[:first])):
            continue
        steps = {later - before for before, later in pairwise(run.numbers)}
        places = [place for place in sized if place < first] or sized[:1]
        if run.dated and run.unit != "days" and steps == {1} and first == 2 < len(run.numbers):
            places = places or [1]  # the layout alone tells it
        long_enough = run.dated or (run.numbers[0] < 3 and len(run.numbers) > 2 - first // 2)
        if places and min(steps) > 0 and long_enough:
            return ChartHeader(places[-1], first, run)
    return None


def chart_order(row: Sequence[Any]) -> list[int] | None:
    """Return the order of columns in which a row is a chart's header, or None if there is none.

    That is the order given if it serves; otherwise the lots, the shipments, the periods from first
    to last, and any totals.
    """
    places, names = range(len(row)), _without_repeat_marks(row)
    header = chart_header(row)
    if header and not (header.periods.dated and any(periods([n]) for n in names[: header.first])):
        return list(places)
    own = [place for place in places[:_MOST_PERIODS] if periods([names[place]])]
    labels = [names[place] for place in own]
    # Months without a year are taken to follow one another, which they can in one direction only.
    runs = [(run, way) for way in (1, -1) if len(own) > 1 and (run := periods(labels[::way]))]
    if not runs:
        return list(places) if header else None
    run, way = min(runs, key=lambda pair: max(pair[0].numbers) - min(pair[0].numbers))
    rest = [place for place in places if place not in own]
    if not run.dated and any(parse_name(names[i]).role in ("time", "status") for i in rest):
        return None  # such as readings 1, 2 and 3 beside a life
    totals = [
        i for i in rest if _TOTALS.search(names[i].casefold()) or _UNNAMED.fullmatch(names[i])
    ]
    totals = [i for i in totals if i and not _of_shipments(names[i].casefold())]
    rising = [place for _, place in sorted(zip(run.numbers, own[::way], strict=True))]
    order = [*(place for place in rest if place not in totals), *rising, *totals]
    return order if chart_header([row[place] for place in order]) else None


def joined_chart_header(upper: Sequence[Any], lower: Sequence[Any]) -> list[Any] | None:
    """Return the one header of a chart that is written in two rows, or None if they are not so."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    if chart_order(upper):  # the second row then holds words alone, or the periods' numbers
        labels = [below for _, below in pairs if below != ""]
        numbered = pairs[0][1] == "" and [str(v).removesuffix(".0") for v in labels[-2:]] == [
            str(len(labels) - 1),
            str(len(labels)),
        ]
        worded = len(labels) > 1 and not any(is_value(v) or periods([v]) for v in labels)
        return list(upper) if numbered or worded else None
    if any(map(is_value, upper[:1])) or not any(below != "" for _, below in pairs):
        return None
    joined, year = [], ""
    for above, below in pairs:
        text = str(above).removesuffix(".0")
        year = text if re.fullmatch(r"(19|20)\d\d", text) else year
        dated = year and below != "" and periods([f"{below} {year}"]) and not is_value(below)
        joined.append(f"{below} {year}" if dated else above if below == "" else below)
    return joined if joined != list(lower) and chart_order(joined) else None
