"""A table as it was read, with each doubt or refusal at its place."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from bayeslife._advice import Advice
from bayeslife._answers.figures import printable
from bayeslife._app.source import Source
from bayeslife._data.views import table_behind
from bayeslife._errors import BayesLifeError
from bayeslife._reading import cells, status_words
from bayeslife._reading.options import Table

_SHOWN_ROWS, _SHOWN_COLUMNS, _MOST_WORDS = 8, 40, 12
_MOST_EDITED = 20_000  # rows


@dataclass
class Column:
    """One column of the preview: its role, its first cells, and the remarks about it."""

    name: str
    role: str
    chosen: str
    cells: list[str]
    remarks: list[Advice] = field(default_factory=list)
    words: dict[str, str] = field(default_factory=dict)
    """Each status word, with what it was taken for."""


@dataclass
class Preview:
    """A table's first rows under their roles, with each doubt or refusal at its place."""

    rows: list[Any]
    total: int
    columns: list[Column]
    faulty: Any = None
    remarks: list[Advice] = field(default_factory=list)


def _text(cell: Any) -> str:
    return printable(_in_full(cell, 10)[:60])


def _words(table: Table, column: Column, meanings: dict[str, str]) -> dict[str, str]:
    """Return each status word in a column with its meaning, if the column is or may be a status."""
    named = {one.name for advice in column.remarks for one in advice.settings}
    asked = named & {"failed", "repaired"}
    if not (asked or {column.role, column.chosen} & {"status", "event"}):
        return {}
    found = status_words.column_keys(table.frame[column.name])[2]
    return {word: meanings.get(word, "") for word in found} if len(found) <= _MOST_WORDS else {}


def _first_named(advice: Advice, columns: Iterable[str]) -> str:
    """Return the column that a message quotes first, or else the first that its remedies name."""
    quoted = sorted((advice.template.find(repr(name)), name) for name in columns)
    named = [name for place, name in quoted if place >= 0]
    return next(iter(named or [str(one.value) for one in advice.settings]), "")


def _table_of(source: Source, data: Any) -> Table | None:
    """Return the file's own table, or one made from data that came from no file."""
    lives = table_behind(data)
    if source.table is None and (lives is None or not lives._lives_end):
        return None
    if source.table:
        return source.table
    frame = lives.to_frame().rename(index=lambda row: row + 1)
    frame = frame if lives.entry.any() else frame.drop(columns="entry")
    if (lives.running | (lives.lower == lives.upper)).all():
        frame["upper"] = ["failed" if failed else "suspended" for failed in lives.failed]
        frame = frame.rename(columns={"lower": "time", "upper": "status"})
    return Table(frame, "row")


def can_be_edited(source: Source, data: Any) -> bool:
    """Return whether the sheet can hold all that a table says."""
    table = source.table
    if table is None:
        return source.form["source"] == "example" and data is not None
    lost = table.doubts or table.unreadable or table.merged or table.left_out or not table.named
    return source.form["source"] != "sheet" and not lost and len(table.frame) <= _MOST_EDITED


def as_sheet(source: Source, data: Any) -> dict[str, str]:
    """Return the controls that put a table into the sheet, to be read as it was."""
    table = _table_of(source, data)
    assert table is not None
    rows = [table.frame.columns, *table.frame.itertuples(index=False)]
    written = ([_in_full(cell) for cell in row] for row in rows)
    controls = {"source": "sheet", "sheet": "", "cells": "\n".join(map("\t".join, written))}
    lives = table_behind(data)
    commas = lives is not None and lives._account and "decimal commas" in lives._account.notes
    controls |= {"decimal": ","} if commas else {}
    return controls | ({"unit": lives.unit} if lives is not None and lives.unit else {})


def _in_full(cell: Any, digits: int = 15) -> str:
    text = (
        ""
        if cells.is_blank(cell)
        else f"{cell:.{digits}g}"
        if isinstance(cell, float)
        else str(cell)
    )
    return " ".join(text.split())


def preview(source: Source, data: Any, refusal: BayesLifeError | None) -> Preview | None:
    """Return a table's first rows, with any faulty row and each remark at its column."""
    lives = table_behind(data)
    if (table := _table_of(source, data)) is None:
        return None
    account = lives._account if lives is not None else None
    roles = {name: role for role, name in account.columns.items()} if account else {}
    shown = table.frame.iloc[:_SHOWN_ROWS]
    faulty = refusal._row_label if refusal and refusal._row_label in table.frame.index else None
    if faulty is not None and faulty not in shown.index:
        shown = table.frame.loc[[*shown.index[:-1], faulty]]
    chosen = source.form.under("role:")
    columns = {
        name: Column(name, roles.get(name, ""), chosen.get(name, ""), list(map(_text, shown[name])))
        for name in table.frame.columns[:_SHOWN_COLUMNS]
    }
    found = Preview(list(shown.index), len(table.frame), list(columns.values()), faulty)
    advice = (
        [refusal._advice] if refusal else [one.advice for one in account.doubts] if account else []
    )
    for one in advice:
        about = refusal._column if refusal and refusal._column else _first_named(one, columns)
        (columns[about].remarks if about in columns else found.remarks).append(one)
    for column in found.columns if source.table and source.kind != "chart" else ():
        column.words = _words(table, column, account.meanings if account else {})
    return found
