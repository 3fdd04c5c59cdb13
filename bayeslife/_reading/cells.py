"""Numbers as people write them."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import pandas as pd

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._errors import DataError
from bayeslife._reading.names import UNIT_OF

BLANKS = frozenset(["", "na", "n/a", "nan", "null", "#n/a", "nat", "."])
DASHES = re.compile("[-\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}_]{1,3}")
_INFINITIES = dict.fromkeys(["inf", "+inf", "infinity", "\N{INFINITY}"], math.inf)
_INFINITIES |= {"-inf": -math.inf}
_GROUPING = (
    " '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
)
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+|"
        rf"[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_CLEANING = {mark: str.maketrans(mark, ".", other + _GROUPING) for mark, other in (".,", ",.")}
# Invisible spaces go, and the full-width forms of East Asian keyboards become ASCII.
_PLAIN_FORMS = dict.fromkeys([0x200B, 0xFEFF]) | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_DRESSED = re.compile(r"([<>]?)\s*(.*?)\s*([^\W\d_]*)\s*(\+?)", re.DOTALL)
DATE = re.compile(
    r"(?:\d{1,4}([-/.])\d{1,2}\1(?:\d{4}|\d{1,2})|\d{1,2}[- ./]+[^\W\d]{3,9}[- "
    r".,/]+\d{2,4}|[^\W\d]{3,9}\.? \d{1,2},? \d{4})(?:[ T,]+\d{1,2}:\d\d.*)?"
)

_RANGE = re.compile(r"(\d+(?:\.\d+)?) ?(?:[-\N{EN DASH}]|to) ?(\d+(?:\.\d+)?)", re.ASCII)
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_ISO_DURATION = re.compile(
    r"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?", re.ASCII
)
_SECONDS = (86_400, 3600, 60, 1)


def clock_seconds(cell: Any, *, of_minutes: bool = False) -> float | None:
    """Return the seconds in a duration, or None if the cell is not one.

    A text such as 105:15 is hours and minutes, or with `of_minutes`, minutes and seconds.
    """
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    if isinstance(cell, datetime.time):  # how a workbook holds a duration of less than a day
        return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
    if isinstance(cell, str) and cell[:1] == "P" and (match := _ISO_DURATION.fullmatch(cell)):
        return sum(float(v or 0) * size for v, size in zip(match.groups(), _SECONDS, strict=True))
    if not (isinstance(cell, str) and ":" in cell and (match := _CLOCK.fullmatch(cell))):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    total = days * 86_400 + hours * 3600 + minutes * 60 + seconds
    return total / 60 if of_minutes and match[4] is None else total


def bracketed(cell: Any) -> tuple[str, str] | None:
    """Return the two ends of an interval that is written in one cell, such as [100, 200]."""
    if not isinstance(cell, str | list | tuple | pd.Interval):
        return None
    match = re.fullmatch(r"[(\[]\s*([-+.\w]+)\s*[,; ]\s*([-+.\w]+)\s*[)\]]", str(cell))
    return (match[1], match[2]) if match and all(map(is_number, match.groups())) else None


def ranged(cell: Any) -> tuple[str, str] | None:
    """Return the ends of a range such as 100-200, which is a label outside a column of times."""
    match = isinstance(cell, str) and _RANGE.fullmatch(cell)
    return (match[1], match[2]) if match and float(match[1]) < float(match[2]) else None


def tidy(cell: Any) -> Any:
    """Return a cell without the spaces, quotes or spreadsheet apostrophe around its text."""
    if not isinstance(cell, str):
        return cell
    text = (cell if cell.isascii() else cell.translate(_PLAIN_FORMS)).strip()
    return (
        re.sub(
            r"""^(?:'(?=[\d.])(.*?)'?|="(.*)"|"([^"]*)")$""",
            lambda m: m[m.lastindex or 0].strip(),
            text,
        )
        if text[:1] in "'=\""
        else text
    )


def is_blank(cell: Any) -> bool:
    return cell.casefold() in BLANKS if isinstance(cell, str) else bool(pd.isna(cell) is True)


def is_blank_or_dash(cell: Any) -> bool:
    return is_blank(cell) or bool(DASHES.fullmatch(str(cell)))


def split_number(text: str) -> tuple[str, str, str | None]:
    """Return the number in a text, its censoring mark ("<", ">" or none), and any unit."""
    if text[:1].isdigit() and text[-1:].isdigit():
        return text, "", None
    match = _DRESSED.fullmatch(text.replace("\N{MINUS SIGN}", "-")) if len(text) < 60 else None
    if (
        match is None
        or (match[3] and match[3].casefold() not in UNIT_OF)
        or (match[1] and match[4])
    ):
        return text, "", None
    return match[2], match[1] or ">" * len(match[4]), UNIT_OF.get(match[3].casefold())


@lru_cache(maxsize=4096)
def possible_marks(text: str) -> str:
    """Return the decimal marks under which a text is a number."""
    return "".join(mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text))


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(possible_marks(split_number(cell)[0])) or cell.casefold() in _INFINITIES
    return isinstance(cell, numbers.Number) and not isinstance(cell, bool)


def is_date(cell: Any) -> bool:
    return bool(DATE.fullmatch(cell)) if isinstance(cell, str) else hasattr(cell, "year")


def is_value(cell: Any) -> bool:
    """Return whether a cell is certainly data, and so cannot be a column's name."""
    return (
        is_number(cell)
        or is_date(cell)
        or clock_seconds(cell) is not None
        or (isinstance(cell, str) and bool(DASHES.fullmatch(cell)))
    )


def to_float(cell: Any, mark: str) -> float | None:
    """Return a cell's number: NaN for a blank, and None for anything else that is not a number."""
    if is_blank(cell):
        return math.nan
    if not isinstance(cell, str):
        return float(cell) if is_number(cell) and not isinstance(cell, complex) else None
    if _NUMBER[mark].fullmatch(cell):
        return float(cell.translate(_CLEANING[mark]))
    return _INFINITIES.get(cell.casefold())


def distinct(column: pd.Series) -> tuple[Array, list[Any]]:
    """Return each row's index into a list of the distinct tidied cells, and that list.

    The list ends with the blank, whose index is -1.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, found = column.array.codes, column.array.categories
        if len(found) < 10 and all((codes == code).any() for code in range(len(found))):
            return codes, [*map(tidy, found.tolist()), ""]
    try:
        codes, found = pd.factorize(column)
    except TypeError:
        codes, found = pd.factorize(column.astype(str))
    return codes, [*map(tidy, found.tolist()), ""]


def proven_mark(cells: Iterable[Any]) -> str | None:
    """Return the decimal mark that most unambiguous cells have, or None if there are none."""
    votes = [possible_marks(split_number(cell)[0]) for cell in cells if isinstance(cell, str)]
    points, commas = votes.count("."), votes.count(",")
    return None if not points + commas else "." if points >= commas else ","


def decimal_mark(name: str, cells: list[Any], elsewhere: str | None, delimiter: str | None) -> str:
    """Return a column's decimal mark, from its own cells, other columns or the delimiter."""
    texts = [split_number(cell)[0] for cell in cells if isinstance(cell, str)]
    if proven := proven_mark(texts):
        return proven
    texts = [text for text in texts if possible_marks(text)]
    open_to_both = [text for text in texts if "." in text or "," in text]
    signs = {sign for text in open_to_both for sign in ".," if sign in text}
    if elsewhere or not signs or delimiter == ",":
        return elsewhere or "."
    if signs == {","} and delimiter == ";":
        return ","
    # Thousands would show as 1.200 beside a plain 850; three decimals throughout are decimals.
    if signs == {"."} and delimiter != ";" and len(open_to_both) == len(texts):
        return "."
    example = open_to_both[0]
    raise DataError(
        f"Column {name!r}: {example!r} could be {to_float(example, '.'):g} or "
        f"{to_float(example, ','):g}. Name the decimal mark: {option('decimal', '.')} or "
        f"{option('decimal', ',')}."
    )


def is_tidy_text(column: pd.Series) -> bool:
    """Return whether a long column of text, such as serial numbers, needs no tidying."""
    if len(column) < 10_000 or not isinstance(column.dtype, pd.StringDtype):
        return False
    import pyarrow
    from pyarrow import compute

    texts = pyarrow.array(column)
    trimmed = compute.ascii_trim(texts, " \t\n\r\f\v'=\"")
    lengths = compute.binary_length(texts)
    return bool(
        compute.all(compute.string_is_ascii(texts)).as_py()
        and compute.min(lengths).as_py()
        and compute.binary_length(trimmed).equals(lengths)
    )
