"""Numbers as they are shown, with no more digits than their Monte Carlo error supports."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

import numpy as np
from scipy import special


def printable(text: object) -> str:
    """Return a text with its control characters spelt out, so that none can act on a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def figure(value: Any) -> str:
    """Return a number to four significant digits, and anything else as text."""
    if value is None or str(value) in ("nan", "<NA>"):
        return "-"
    if str(value) in ("True", "False") and not isinstance(value, str):
        return "yes" if value else "no"
    if not isinstance(value, numbers.Real):
        return printable(value)
    real = float(value)
    if 0.999 < real < 1 - 1e-11:  # a reliability's digits are those of what it lacks
        return f"{real:.{min(2 - math.floor(math.log10(1 - real)), 12) - 1}f}".rstrip("0")
    if isinstance(value, numbers.Integral) or 999.95 <= abs(real) < 1e7:
        return f"{real:,.0f}"
    return f"{real:.4g}" if math.isfinite(real) else "infinite" if real > 0 else "-infinite"


def compact(value: float) -> str:
    """Return a number as `figure` does, but with no separator below 10,000."""
    return figure(float(value)) if abs(value) >= 1e4 or 0.999 < value < 1 else f"{value:.4g}"


def rounded(value: float, digits: int = 3) -> str:
    """Return a number to a few digits, since a sentence should claim no more than that."""
    return figure(value if 0.99 < value < 1 and digits > 2 else float(f"{value:.{digits}g}"))


def percentage(share: float) -> str:
    """Return a share as a percentage, which is 100% only if the share is the whole."""
    return f"{100 * float(figure(share)):.12g}%" if 0.99 < share < 1 else f"{rounded(100 * share)}%"


def chance(probability: float) -> str:
    """Return a posterior probability as a sentence quotes it, which is never as a certainty."""
    if probability > 0.99:
        return "above 99%"
    return "below 1%" if probability < 0.01 else f"{probability:.0%}"


def significance(p_value: float) -> str:
    """Return a p-value as a sentence quotes it."""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def _to_place(value: float, error: float) -> float:
    """Return a value rounded to the place of its error, but to one digit at least."""
    if not (math.isfinite(value) and value and error > 0):
        return value
    room = min(abs(value), 1 - value) if 0.9 < value < 1 else abs(value)
    return round(
        value, -min(math.ceil(math.log10(min(error, 1e300))), math.floor(math.log10(room)))
    )


def quotable(points: Sequence[float], size: float, level: float) -> list[float]:
    """Return a median, its interval and any further bounds, rounded to their sampling error.

    Each one's error follows from the width on its own side, and grows where that side is long.
    """
    if size == math.inf:
        return list(points)
    positive = min(points[:3]) > 0
    with np.errstate(all="ignore"):
        median, *ends = np.log(points) if positive else np.array(points, float)
        z = float(special.ndtri((1 + level) / 2))
        spreads = np.abs(np.array(ends) - median) / z
        tail = math.sqrt((1 - level**2) / 4 * 2 * math.pi) * math.exp(z * z / 2)
        longer = np.sqrt(np.fmax(spreads / spreads[:2].min(), 1.0))
        errors = np.r_[1.25 * spreads[:2].mean(), tail * spreads * longer] / math.sqrt(size)
    return [
        _to_place(float(value), float(error * (value if positive else 1.0)))
        for value, error in zip(points, errors, strict=True)
    ]


def quotable_table(table: pd.DataFrame, size: float, level: float) -> pd.DataFrame:
    """Return a table of answers as it is shown, without moments if most of them are infinite."""
    moments = [name for name in ("mean", "sd") if name in table and "sd" in table]
    table = table.drop(columns=[n for n in moments if np.isfinite(table[n]).mean() < 0.5])
    if size == math.inf:
        return table
    groups = [["median", "lower", "upper", "one-sided lower"]]
    groups += [[name, f"{name}_lower", f"{name}_upper"] for name in table]
    for names in ([name for name in group if name in table] for group in groups):
        if len(names) > 2 and table[names[0]].dtype.kind == "f":
            table[names] = [quotable(row, size, level) for row in table[names].to_numpy().tolist()]
    if "sd" in table:
        errors = table["sd"] / math.sqrt(size)
        for name in {"mean", "sd"} & set(table):
            table[name] = list(map(_to_place, table[name], errors))
    return table
