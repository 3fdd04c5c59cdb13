"""From a form's data to the call that reads them, and the table as it was read."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib import resources
from pathlib import PureWindowsPath
from typing import Any

from bayeslife import datasets
from bayeslife._advice import Advice
from bayeslife._answers.figures import printable
from bayeslife._app.calls import Call, Upload
from bayeslife._app.form import Form
from bayeslife._arguments.options import table_of as table_of_options
from bayeslife._errors import BayesLifeError
from bayeslife._files import NETCDF_SIGNATURE
from bayeslife._reading import cells, status
from bayeslife._reading.chart import find_chart
from bayeslife._reading.log_roles import LogOptions, is_a_log
from bayeslife._reading.measurements import ReadingOptions, column_of_readings
from bayeslife._reading.options import Options, Table, column_roles
from bayeslife._reading.reader import table_of

FILES = {
    "wear_readings": "readings of wear (simulated)",
    "warranty_chart": "a warranty chart (simulated)",
    "repair_log": "a repair log (simulated)",
}
EXAMPLES = {name: name.replace("_", " ") for name in datasets.names()} | FILES
_READERS = {"lives": Options, "repairs": LogOptions, "readings": ReadingOptions}
_READS = {"repairs": "bl.repairable.read", "readings": "bl.degradation.read"}
ROLES = {kind: column_roles(options) for kind, options in _READERS.items()}
MEANINGS = {
    kind: {
        name: str(one.label)
        for name, one in table_of_options(options).items()
        if one.typed == list[str] and name != "covariates"
    }
    for kind, options in _READERS.items()
}
_SHOWN_ROWS, _SHOWN_COLUMNS, _MOST_WORDS = 8, 40, 12


def _upload(form: Form) -> Upload | None:
    if form["source"] == "file" and form["content"]:
        return Upload(PureWindowsPath(form["file_name"]).name or "data", form.content)
    if form["source"] == "paste" and form["pasted"]:
        return Upload("pasted cells", form.values["pasted"].encode(errors="replace"), pasted=True)
    if form["source"] == "example" and form["example"] in FILES:
        file = resources.files(__package__) / "page" / f"{form['example']}.csv"
        return Upload(file.name, file.read_bytes(), pasted=True)
    return None


def _typed(form: Form) -> Call | None:
    failures = form.numbers("failures", "Failure times")
    n, end = form.number("units", "Units on test"), form.number("stopped", "Test stopped at")
    if not (failures or (n and end)):
        return None
    n, unit = len(failures) if n is None else n, form["unit"] or None
    if end is None:
        return Call("bl.LifeData.type_ii", failures, n=n, unit=unit)
    return Call("bl.LifeData.type_i", failures, n=n, end=end, unit=unit)


class Source:
    """`call` is None while there is nothing to read, and for a saved fit."""

    def __init__(self, form: Form) -> None:
        self.form, self.upload = form, _upload(form)
        self.saved = bool(self.upload and self.upload.content.startswith(NETCDF_SIGNATURE))
        self.kind, self.call, self.table = "lives", None, None
        self._file = {name: form[name] for name in ("sheet", "decimal", "unit") if form[name]}
        if form["source"] == "list":
            self.call = _typed(form)
        elif form["source"] == "example" and not self.upload and form["example"]:
            self.call = Call("bl.datasets.load", form["example"])
        elif self.upload and not self.saved:
            self.table = table_of(self.upload.open(), Options.of(self._file))
            self.kind = self._kind(self.table)
            self.call = Call(_READS.get(self.kind, "bl.read"), self.upload, **self._options())

    def _kind(self, table: Table) -> str:
        if self.form["kind"] in ROLES:
            return self.form["kind"]
        try:
            charted = find_chart(table, Options.of(self._file)) is not None
        except BayesLifeError:  # reading it will say why
            charted = True
        if charted or is_a_log(table):
            return "chart" if charted else "repairs"
        return "readings" if column_of_readings(table) else "lives"

    def _options(self) -> dict[str, Any]:
        form, options = self.form, dict[str, Any](self._file)
        if self.kind == "chart":
            return options | {"timing": "exact" if form["timing"] == "exact" else None}
        assert self.table is not None
        for column, role in form.under("role:").items():
            if column in self.table.frame and role == "covariates":
                options.setdefault(role, []).append(column)
            elif column in self.table.frame and role in ROLES[self.kind]:
                options[role] = column  # the page lets only one column have it
        for word, meaning in form.under("word:").items():
            if meaning in MEANINGS[self.kind]:
                options.setdefault(meaning, []).append(word)
        if self.kind == "readings":
            return options
        options["dayfirst"] = {"day": True, "month": False}.get(form["dayfirst"])
        if self.kind == "repairs":
            given = {"start": form["log_start"], "end": form["as_of"], "gaps": form["gaps"] == "on"}
            given |= {"timing": form["counted"], "duplicates": form["duplicates"]}
            return {name: value for name, value in given.items() if value} | options
        n, end = form.number("n", "Units on test"), form.number("end", "Test stopped at")
        return options | {"as_of": form["as_of"] or None, "n": n, "end": end}


@dataclass
class Column:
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
    text = "" if cells.is_blank(cell) else f"{cell:.10g}" if isinstance(cell, float) else str(cell)
    return printable(text[:60])


def _words(table: Table, column: Column, meanings: dict[str, str]) -> dict[str, str]:
    named = {one.name for advice in column.remarks for one in advice.settings}
    asked = named & {"failed", "repaired"}
    if not (asked or {column.role, column.chosen} & {"status", "event"}):
        return {}
    found = status.column_keys(table.frame[column.name])[2]
    return {word: meanings.get(word, "") for word in found} if len(found) <= _MOST_WORDS else {}


def _first_named(advice: Advice, columns: Iterable[str]) -> str:
    """Return the column that a message quotes first, or else the first that its remedies name."""
    quoted = sorted((advice.template.find(repr(name)), name) for name in columns)
    named = [name for place, name in quoted if place >= 0]
    return next(iter(named or [str(one.value) for one in advice.settings]), "")


def preview(source: Source, data: Any, refusal: BayesLifeError | None) -> Preview | None:
    lives = getattr(data, "_table", data)
    if source.table is None and (lives is None or not lives.lives_end):
        return None
    table = source.table or Table(lives.to_frame().rename(index=lambda row: row + 1), "row")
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
