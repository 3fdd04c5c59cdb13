"""The columns that a model leaves out and that could be covariates, each with its usual law."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayeslife._arguments import Array
from bayeslife._data.describing import last_seen
from bayeslife._model.regression.temperatures import as_term, in_celsius
from bayeslife._model.specification import Specification
from bayeslife._reading.names import parse_name, spelling

if TYPE_CHECKING:
    import pandas as pd

_TEMPERATURE = re.compile(
    r"\b(temp\w*|celsius|centigrade|kelvin|fahrenheit|deg ?[ckf]|tj|tamb|suhu)\b|°|℃|^t ?[ckf]$"
)
_LOAD = re.compile(
    r"\b(volt\w*|[km]?v(dc|ac)?|\w?stress|strain|load|force|torque|amps|field|mpa|ksi|rpm)\b"
)
_WEAKER_LOAD = re.compile(r"\b(pressure|psi|bar|current|speed|humidity|rh|vibration|amplitude)\b")
_LOTS = re.compile(
    r"\b(lot|batch|wafer|heat|melt|site|cent(er|re)|clinic|hospital|litter|customer)"
)
_AFTERWARDS = re.compile(r"\b(rank|order|remarks?|comments?|notes?|symptom|repair|diagnosis)\b")
MOST_LEVELS = 7  # for a factor; more are pooled


def stress_kind(name: str) -> str | None:
    """Return "temperature", "load", or "perhaps load" for one that need not shorten life."""
    own = spelling(name)
    if own.of_logarithms or own.of_groups:
        return None
    words = f"{own.phrase} {own.bracket.casefold()}".strip() + " °" * ("°" in name or "℃" in name)
    kinds = {"temperature": _TEMPERATURE, "load": _LOAD, "perhaps load": _WEAKER_LOAD}
    return next((kind for kind, pattern in kinds.items() if pattern.search(words)), None)


def usual_laws(name: str, values: Array) -> dict[str, Array]:
    """Return the terms that an engineer would try for a numeric column, the likeliest first."""
    term, kind = as_term(name), stress_kind(name)
    if kind == "temperature":
        text = in_celsius(name, values)
        kelvin = (values - 32) / 1.8 + 273.15 if "1.8" in text else values + 273.15 * (text == term)
        if kelvin.min() > 0:
            return {f"arrhenius({text})": 1 / kelvin}
    if values.min() <= 0 or (not kind and np.unique(values).size < 3):
        return {term: values}
    if kind:
        return {f"inverse_power({term})": np.log(values)}
    return {term: values, f"log({term})": np.log(values)}


def _ranks_agree(first: Array, second: Array, least: float) -> bool:
    ranks = [np.unique(values, return_inverse=True)[1] for values in (first, second)]
    return all(map(np.ptp, ranks)) and abs(np.corrcoef(np.array(ranks, float))[0, 1]) > least


@dataclass(frozen=True)
class Spare:
    """A column that the model does not use, over a sample of rows. `values` is None for labels."""

    name: str
    codes: Array
    values: Array | None
    coded: bool = False
    """Whether its labels are numbers."""
    has_blanks: bool = False

    @classmethod
    def of(cls, name: str, column: pd.Series) -> Spare:
        """Return a column as numbers, or as labels if its name or its contents say so."""
        title, values = parse_name(name), None
        if column.dtype.kind in "fiu":  # by NumPy, which is much the quicker for 100 columns
            values = column.to_numpy(float, na_value=np.nan)
            codes, blank = np.unique(values, return_inverse=True)[1], bool(np.isnan(values).any())
            if not (known := np.isfinite(values)).all():
                values = np.where(known, values, np.nanmedian(values))
        else:
            codes, blank = column.factorize(use_na_sentinel=False)[0], bool(column.isna().any())
        labels = title.of_groups or title.of_identity or _LOTS.search(title.phrase)
        ordered = title.has(frozenset(["year", "month", "quarter", "level"])) or stress_kind(name)
        coded = bool(values is not None and labels and not ordered and not (values % 1).any())
        return cls(name, codes, None if coded else values, coded, blank)

    @property
    def levels(self) -> int:
        return int(self.codes.max()) + 1

    @property
    def pooled(self) -> bool:
        """True if the column names many lots, which are better pooled than made a factor."""
        most = 4 if _LOTS.search(parse_name(self.name).phrase) else MOST_LEVELS
        return self.values is None and self.levels > most

    @cached_property
    def terms(self) -> dict[str, Array]:
        """Each way of writing the column in a formula, with the design columns that it gives."""
        if self.values is not None:
            return {term: v[None] for term, v in usual_laws(self.name, self.values).items()}
        term = f"C({as_term(self.name)})" if self.coded else as_term(self.name)
        levels = np.arange(1, min(self.levels, MOST_LEVELS))
        return {term: (self.codes == levels[:, None]).astype(float)}

    def restates(self, other: Spare) -> bool:
        """Return whether this column says nothing that the other does not."""
        kinds = {stress_kind(self.name), stress_kind(other.name)}
        if None not in kinds and len(kinds) == 2:
            return False  # two stresses that were raised together
        if self.values is not None and other.values is not None:
            return _ranks_agree(self.values, other.values, 1 - 1e-9)
        pairs = np.unique(self.codes * other.levels + other.codes).size
        return pairs == other.levels and (pairs == self.levels or other.values is None)


def tells_the_status(spare: Spare, column: pd.Series, failed: Array) -> bool:
    """Return whether a column merely restates which units failed."""
    if failed.all() or (stress_kind(spare.name) and not spare.has_blanks):
        return False
    blank = column.isna().to_numpy()
    if spare.has_blanks and (blank[failed].all() or blank[~failed].all()):
        return True
    ours, theirs = np.unique(spare.codes[failed]), np.unique(spare.codes[~failed])
    if spare.values is None or min(ours.size, theirs.size) == 1:
        return not np.isin(spare.codes[failed], theirs).mean() > 0.02
    return False


def _tells_the_time(spare: Spare, age: Array, failed: Array) -> bool:
    """Return whether a column merely restates the age, as a rank, a band or another unit."""
    if stress_kind(spare.name):
        return False
    if spare.levels > 3 and spare.values is not None:  # another unit, a rank, a rounding
        own = spare.values
        if _ranks_agree(own, age, 0.98) or _ranks_agree(own[failed], age[failed], 0.995):
            return True
    runs = np.count_nonzero(np.diff(spare.codes[np.lexsort((spare.codes, age))])) + 1
    title = parse_name(spare.name)
    banded = title.hints_at_life or title.has(frozenset(["band", "bin", "early", "late", "when"]))
    return runs == spare.levels and (banded or (spare.levels > 3 and not title.of_groups))


def _could_be_a_covariate(
    spare: Spare, column: pd.Series, spec: Specification, rows: Array
) -> bool:
    """Return False for an identifier, a remark, or what restates the time or the status."""
    title, failed = parse_name(spare.name), spec.data.failed[rows]
    if spare.levels < 2 or title.role in ("status", "cause") or _AFTERWARDS.search(title.phrase):
        return False
    if title.of_failures or title.of_running_totals or title.role in ("lower", "upper", "count"):
        return False
    if spare.values is None and spare.levels > max(spec.data.count[rows].sum() / 2, 2):
        return False  # identifiers
    if spare.values is not None and spare.levels == rows.size > 3 and not stress_kind(spare.name):
        in_turn = (np.diff(spare.values) > 0).all() and not (spare.values % 1).any()
        if in_turn or (np.diff(np.sort(spare.values)) == 1).all():
            return False  # the rows' own numbers
    if not spec.data._lives_end:
        return True
    if tells_the_status(spare, column, failed):
        return False
    return not _tells_the_time(spare, last_seen(spec.data)[rows], failed)


def is_a_covariate(spare: Spare, spec: Specification, rows: Array) -> bool:
    """Return False for an identifier, or what restates the time, the status or a used column."""
    frame = spec.data._covariates
    assert frame is not None
    used = (Spare.of(name, frame[name].iloc[rows]) for name in spec.covariates if name in frame)
    return _could_be_a_covariate(spare, frame[spare.name].iloc[rows], spec, rows) and not any(
        map(spare.restates, used)
    )


def spare_columns(spec: Specification, rows: Array) -> Iterator[Spare]:
    """Yield the columns of numbers or labels that the model does not use, over some rows."""
    import pandas as pd

    data = spec.data
    # A subject's last value of what changes would tell how long it lived.
    skipped = {*spec.covariates, *(data._spans.changing if data._spans else ())}
    skipped |= {*data._own_marks, *([] if data._lives_end else ["system"])}
    for name, column in () if data._covariates is None else data._covariates.iloc[rows].items():
        if name in skipped or column.dtype.kind in "mMc" or "`" in name:
            continue
        is_nested = column.dtype == object and isinstance(column.iloc[0], list | dict)
        if not (is_nested or pd.isna(column.to_numpy()).all()):
            yield Spare.of(name, column)
