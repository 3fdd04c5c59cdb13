"""The notes and totals below the data."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

from bayeslife._reading.cells import is_date, is_number, is_value, to_float
from bayeslife._reading.glossary import unaccented
from bayeslife._reading.status_words import is_status_word

Row = Sequence[Any]
TAIL_ROWS = 200
_MOST_ROWS = 40
TOTAL = re.compile(
    r"(grand |sub[ -]?)?(totals?|sum|mean|average|avg|median|jumlah|rata-rata|summe|gesamt|"
    r"mittelwert|somme|moyenne|suma|soma|promedio|totale|totaal|gemiddelde|итого|合计|总计|平均值?)"
    r"( (of )?(units|count|hours|cycles|time|life|failures))?( ?\(.*\))?\s*[:=]?",
    re.IGNORECASE,
)
# These could also be a unit's name.
_STATISTIC = re.compile(
    r"(st(an)?d(ard)?\.? ?(dev(iation)?|err(or)?)?\.?|s\.?d\.?|variance|var|min(imum)?|max(imum)?|"
    r"range|count|n|cv|mtbf|mttf|media|standardabweichung|anzahl|ecart[ -]type|标准差)\s*[:=]?",
    re.IGNORECASE,
)


def filled_cells(row: Row) -> list[Any]:
    return [cell for cell in row if not (isinstance(cell, str) and not cell)]


def _names_a_statistic(cell: Any) -> bool:
    label = unaccented(str(cell))
    return bool(TOTAL.fullmatch(label) or _STATISTIC.fullmatch(label))


def _adds_up(row: Row, above: list[Row]) -> bool:
    """Return whether a row has no label, and its numbers are each the sum of their column."""

    def number(cells: Row, place: int) -> float:
        value = to_float(cells[place], ".") if place < len(cells) else None
        return math.nan if value is None else value

    places = [place for place, cell in enumerate(row) if cell != ""]
    return (
        len(above) > 1
        and places[0] > 0
        and len(places) < min(len(filled_cells(other)) for other in above)
        and all(
            math.isclose(number(row, place), sum(number(other, place) for other in above))
            for place in places
        )
    )


def _is_footer(row: Row, above: list[Row], apart: bool, bounds: bool) -> bool:
    """Return whether a row is a note or a total; `apart` if a gap lies above it."""
    first, *rest = cells = filled_cells(row)
    if not isinstance(first, str) or is_value(first):
        if apart and any(_names_a_statistic(cell) for cell in rest if not is_status_word(cell)):
            return not any(cell in other for other in above for cell in rest if not is_value(cell))
        return not bounds and _adds_up(row, above)
    place = list(row).index(first)
    column = [other[place] for other in above if place < len(other)]
    among_numbers = any(map(is_number, column))
    if first in column or is_status_word(first) or any(map(is_status_word, rest)):
        return False
    label = re.sub(r"[\s:=]+[-\d.,]+$" if not rest else "$", "", unaccented(first))  # as in "n = 3"
    if TOTAL.fullmatch(label) or (_STATISTIC.fullmatch(label) and (apart or among_numbers)):
        return True
    if re.match(r"[^\W\d][^\d:]*[:\N{FULLWIDTH COLON}](\s|$)", first):  # as in "Source: lab 3"
        return True
    words, width = len(re.findall(r"[^\W\d]{2,}", first)), len(filled_cells(above[-1]))
    prose = words > 1 or (words == 1 and not re.search(r"\d", first))
    if any(map(is_value, rest)):
        return apart and prose and among_numbers and (len(cells) < width or is_date(rest[0]))
    if apart:
        return prose
    return width > 1 and (first[0] == "*" or words >= (2 if among_numbers and not rest else 5))


def footer_start(rows: Sequence[Row], *, bounds: bool) -> int:
    """Return where the data end among a table's last rows, which may hold `bounds` on lives."""
    held = [index for index, row in enumerate(rows) if filled_cells(row)]
    for order, start in list(enumerate(held))[1:][-_MOST_ROWS:]:
        apart = start > held[order - 1] + 1
        if not apart and is_value(rows[start][0]):
            continue
        above = [rows[index] for index in held[:order]]
        if all(
            _is_footer(rows[index], above, apart or index > start, bounds) for index in held[order:]
        ):
            return start
    return len(rows)
