"""Covariates that change with age, step by step: from a schedule, or from a subject's rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._advice import option
from bayeslife._arguments import Array
from bayeslife._data.table import LifeTable
from bayeslife._errors import ArgumentError, DataError
from bayeslife._families.distribution import NEVER

_MOST_CELLS = 20_000_000  # subjects times the changes of the one with most


@dataclass(frozen=True)
class Steps:
    """Each unit's covariates at each step. A unit with fewer steps starts the rest at no age."""

    frames: list[pd.DataFrame]
    log_starts: Array
    log_ends: Array
    """Both as (steps, units)."""
    changing: Sequence[str]


def subject_steps(data: LifeTable, used: list[str], options: Mapping[str, Any]) -> Steps | None:
    """Return the steps of subjects with several rows, unless all is as if each had one."""
    if (spans := data._spans) is None:
        return None
    wanted, group = {name.casefold() for name in used}, str(options.get("group")).casefold()
    if group in map(str.casefold, spans.changing):
        raise DataError(f"{options['group']} changes within a subject; a group must not.")
    changing = [name for name in spans.changing if name.casefold() in wanted]
    if not (changing or spans.after_gap.any()):
        return None
    if options.get("schedule") is not None:
        raise ArgumentError(f"These subjects have their own steps; leave {option('schedule')} out.")
    if spans.after_gap.any() and options.get("effect") != "hazard":
        row = int(spans.after_gap.argmax())
        raise DataError(
            f"Subject {data._subject_of(spans.owner[row])!r} was not watched just before age "
            f"{spans.start[row]:g}, so its exposure is not known. Fill the gap, or use "
            f"{option('effect', 'hazard')}, which needs no history."
        )
    kept = np.flatnonzero(spans.first | spans.after_gap | spans.differs(changing))
    owner, is_first = spans.owner[kept], spans.first[kept]
    number = np.arange(kept.size) - np.flatnonzero(is_first)[owner]
    if (size := int(number.max()) + 1) * len(data) > _MOST_CELLS:
        raise DataError(
            f"A subject's covariates change {size - 1:,} times, too often for {len(data):,} "
            "subjects. Round the covariates, so that neighbouring rows are alike."
        )
    rows = np.tile(kept[is_first], (size, 1))
    log_starts, log_ends = np.full((2, size, len(data)), -NEVER)
    rows[number, owner] = kept
    log_starts[number, owner] = np.where(is_first, NEVER, np.log(spans.start[kept].clip(1e-300)))
    later = ~is_first
    log_ends[number[later] - 1, owner[later]] = np.log(spans.stop[kept[later] - 1].clip(1e-300))
    covariates = pd.DataFrame(spans.covariates, index=range(spans.owner.size))
    frames = [covariates.iloc[step].reset_index(drop=True) for step in rows]
    return Steps(frames, log_starts, log_ends, changing)
