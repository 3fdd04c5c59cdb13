"""The files that the page writes: its report, its tables, its script and the saved fit."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path

from bayeslife._app import shown
from bayeslife._app.analysis import Analysis, level_of
from bayeslife._app.calls import written
from bayeslife._app.shown import Shown
from bayeslife._data.views import table_behind
from bayeslife._errors import ArgumentError
from bayeslife._files import ENCODINGS
from bayeslife._report.cross_checks import versions
from bayeslife._report.questions import DEMONSTRATION, QUESTIONS
from bayeslife._report.section import Section
from bayeslife._report.writing import WRITERS, rounding

FILES = {"report": ".html", "tables": ".csv", "fit": ".nc", "script": ".py"}
_CROSS_CHECKS = ("Checks", "The classical answer", "Other families", "Sensitivity to the prior")


def _has_data(analysis: Analysis) -> bool:
    return bool(analysis.source.call or analysis.source.saved)


def _on_the_page(analysis: Analysis) -> dict[str, Shown]:
    """Return every section that the page shows, by its place."""
    steps = (True, False) if _has_data(analysis) else ()
    found = {name: part for first in steps for name, part in shown.parts(analysis, first=first)}
    found["plan-answer"] = shown.plan(analysis.form)
    return {name: part for name, part in found.items() if isinstance(part, Shown)}


def _with_its_question(analysis: Analysis, name: str, part: Shown) -> Section:
    """Return an answer with a note of what was typed into its boxes."""
    query = (QUESTIONS | {"plan": DEMONSTRATION}).get(name.removesuffix("-answer"))
    typed = [
        one.label if one.takes == "tick" else f"{one.label}: {analysis.form[one.name]}"
        for one in (query.inputs if query else ())
        if analysis.form[one.name]
    ]
    return replace(part, notes=[*part.notes, *[f"Asked. {'; '.join(typed)}."] * bool(typed)])


def _data_section(analysis: Analysis) -> Section:
    table, data = table_behind(analysis.data), analysis.data
    lines = [f"{data}.", *[f"Source: {table.source}."] * bool(table.source)]
    lines += [f"Read as: {table._account}."] * bool(table._account)
    lines += ["Commas in the numbers part their thousands."] * analysis.source.has_thousands
    return Section("Data", lines, notes=[versions(analysis.fit._posterior)])


def report(analysis: Analysis, suffix: str) -> str:
    """Return what the page shows, under the user's title and notes."""
    form, parts = analysis.form, _on_the_page(analysis)
    sections = [Section("Notes", list(filter(str.strip, form["notes"].splitlines())))]
    sections += [_with_its_question(analysis, name, part) for name, part in parts.items()]
    if _has_data(analysis):
        sections.append(_data_section(analysis))
    if _has_data(analysis) and form["cross_checks"]:
        fit, level = analysis.fit, level_of(form)
        whole = fit._sections(analysis.use._conditional, level, None)
        more = [one for one in whole if one.title in _CROSS_CHECKS]
        sections += rounding(more, fit._posterior.effective_size, level)
    title = form["title"] or (analysis.fit._report_title if _has_data(analysis) else "Test plan")
    return WRITERS[suffix](
        title, [one for one in sections if one.lines or one.tables or one.figures]
    )


def script(analysis: Analysis) -> str:
    """Return the Python that prints the page's figures."""
    source, upload = analysis.source, analysis.source.upload
    lines = ["import io", ""] * bool(upload and upload.pasted) + ["import bayeslife as bl", ""]
    lines += ["# Run this in the folder that holds the file."] * bool(upload and not upload.pasted)
    if source.saved:
        lines += [f"fit = bl.load({written(upload)})"]
    elif source.call:
        lines += [f"data = {source.call}", f"fit = {analysis.fitting(analysis.method)}"]
    if _has_data(analysis):
        lines += [f"use = {analysis.placing or 'fit'}", "print(fit)"]
    return (
        "\n".join([*lines, *filter(None, (one.code for one in _on_the_page(analysis).values()))])
        + "\n"
    )


def file_of(analysis: Analysis, kind: str) -> bytes:
    """Return one of the `FILES`."""
    if kind != "fit":
        text = script(analysis) if kind == "script" else report(analysis, FILES[kind])
        return text.encode(ENCODINGS.get(FILES[kind], "utf-8"), errors="replace")
    if not _has_data(analysis):
        raise ArgumentError("There is no fit to save yet.")
    with tempfile.TemporaryDirectory(prefix="bayeslife-") as folder:
        analysis.fit.save(path := Path(folder, "fit.nc"))
        return path.read_bytes()
