"""From a form's data to the call that reads them."""

from __future__ import annotations

from importlib import resources
from pathlib import PureWindowsPath
from typing import Any, cast

from bayeslife import datasets
from bayeslife._app.calls import Call, Upload
from bayeslife._app.form import Form
from bayeslife._app.kept import Kept, digest
from bayeslife._app.typed import listed_lives, tidied
from bayeslife._arguments.options import table_of as table_of_options
from bayeslife._errors import ArgumentError, BayesLifeError, DataError
from bayeslife._files import NETCDF_SIGNATURE
from bayeslife._reading.chart import find_chart
from bayeslife._reading.log_roles import LogOptions, is_a_log
from bayeslife._reading.measurements import ReadingOptions, column_of_readings
from bayeslife._reading.options import Options, Table, column_roles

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
_SUSPENSIONS = ("suspen", "censor", "surviv", "running")


class LostUploadError(DataError):
    """The server no longer holds a tab's file."""


def held(name: str, content: bytes, kept: Kept) -> Upload:
    """Return a file that a tab sent, which is kept for its later requests."""
    upload = Upload(PureWindowsPath(name).name or "data", content)
    return cast(Upload, kept.uploads.made(upload.key, lambda: upload))


class Source:
    """Where a form's data come from. `call` is None while there are none, and for a saved fit."""

    def __init__(self, form: Form, kept: Kept) -> None:
        self.form, self._kept, self.has_thousands = form, kept, False
        self.upload = self._upload()
        self.saved = bool(self.upload and self.upload.content.startswith(NETCDF_SIGNATURE))
        self.kind, self.call, self.table = "lives", None, None
        self._file = {name: form[name] for name in ("sheet", "decimal", "unit") if form[name]}
        if form["source"] == "list":
            self.call = listed_lives(form)
        elif form["source"] == "example" and not self.upload and form["example"]:
            self.call = Call("bl.datasets.load", form["example"])
        elif self.upload and not self.saved:
            self.table = self.upload.table(Options.of(self._file))
            self.kind = self._kind(self.table)
            self.call = Call(_READS.get(self.kind, "bl.read"), self.upload, **self._options())
        self.key = digest(self.upload and self.upload.key, str(self.call))

    def read(self) -> Any:
        """Return the data, which are read once."""
        if self.call is None:
            raise ArgumentError("There are no data yet.")
        return self._kept.data.made(self.key, self.call.run)

    def _upload(self) -> Upload | None:
        """Return the form's data as a file: uploaded, bundled, pasted or typed."""
        form, name, text = self.form, "", ""
        if form["source"] == "file" and form["content"]:
            return held(form["file_name"], form.content, self._kept)
        if form["source"] == "file" and form["upload"]:
            if form["upload"] not in self._kept.uploads:
                raise LostUploadError(f"Choose {form['file_name']} again; it is no longer held.")
            return cast(Upload, self._kept.uploads.made(form["upload"], dict))
        if form["source"] == "example" and form["example"] in FILES:
            name = f"{form['example']}.csv"
            text = (resources.files(__package__) / "page" / name).read_text(encoding="utf-8")
        for source, box, called in (
            ("paste", "pasted", "pasted cells"),
            ("sheet", "cells", "the sheet"),
        ):
            if form["source"] == source and form[box]:
                typed = tidied(form.values[box], form["decimal"], is_sheet=source == "sheet")
                name, (text, self.has_thousands) = called, typed
        upload = Upload(name, text.encode(errors="replace"), pasted=True)
        return self._kept.typed.made(upload.key, lambda: upload) if text.strip() else None

    def _kind(self, table: Table) -> str:
        """Return the kind of data that the user chose, or that the table looks like."""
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
        """Return the reader's options, from the roles, words and boxes on the page."""
        form, options = self.form, dict[str, Any](self._file)
        if self.kind == "chart":
            return options | {"timing": "exact" if form["timing"] == "exact" else None}
        assert self.table is not None
        for column, role in form.under("role:").items():
            if column in self.table.frame and role == "covariates":
                options.setdefault(role, []).append(column)
            elif column in self.table.frame and role in ROLES[self.kind]:
                options[role] = column  # the page lets only one column have it
        if self.kind == "lives" and self.table.frame.shape[1] == 2 and not form.under("role:"):
            for own, other in (self.table.frame.columns, self.table.frame.columns[::-1]):
                # With no other column, these two hold times and not counts.
                if own.casefold().startswith("failure") and other.casefold().startswith(
                    _SUSPENSIONS
                ):
                    options |= {"time": own, "survivor_time": other}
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
