"""The report as HTML, Markdown or CSV."""

from __future__ import annotations

import base64
import io
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from bayeslife._answers.caution import MARK
from bayeslife._answers.figures import printable, quotable_table
from bayeslife._errors import ArgumentError, ignoring
from bayeslife._files import PathLike, check_destination, write_text
from bayeslife._plots.pointer import pointer_values
from bayeslife._plots.results import result_plot
from bayeslife._progress import checkpoint
from bayeslife._report import text
from bayeslife._report.replies import Reply
from bayeslife._report.section import Section

_FIGURE_SIZE = (5.2, 3.7)


@dataclass(frozen=True)
class Picture:
    """A plot as the data address of an SVG; as an image, nothing in it can run."""

    address: str
    points: list[tuple[float, float, str]]
    """Places in it, as shares of its width and height, each with its values in words."""


def picture(draw: Callable[[Any], Any] | Picture) -> Picture:
    """Draw a plot, unless it is drawn already."""
    if isinstance(draw, Picture):
        return draw
    checkpoint()
    buffer = io.BytesIO()
    with (
        matplotlib.rc_context({"svg.hashsalt": "bayeslife", "text.usetex": False}),
        ignoring(
            UserWarning, "Glyph .* missing|Tight layout|A failure before age"
        ),  # the caption says that
    ):
        figure = Figure(figsize=_FIGURE_SIZE)
        FigureCanvasSVG(figure)
        draw(ax := figure.add_subplot())
        figure.set_dpi(72)  # as it is saved, so that text is measured once
        figure.tight_layout(pad=0.4)
        figure.set_layout_engine(None)  # or saving would draw it all twice
        figure.savefig(
            buffer,
            format="svg",
            dpi=150,
            metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")),
        )
    address = "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
    return Picture(address, pointer_values(ax))


def _html(title: str, sections: list[Section]) -> str:
    source = resources.files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(source).render(
        title=title,
        sections=sections,
        picture=picture,
        shown=lambda table: text.shown(text.cells(table)),
    )


def _markdown(title: str, sections: list[Section]) -> str:
    blocks = [f"# {text.markdown_text(title)}"]
    for section in sections:
        own = [
            *(f"**Caution.** {text.markdown_text(one.text)}" for one in section.grave),
            *map(text.markdown_text, [*section.lines, *section.footnote]),
        ]
        own += [textwrap.indent("\n".join(map(printable, section.formulas)), "    ")] * bool(
            section.formulas
        )
        own += [
            f"**{text.markdown_text(caption)}**\n\n{text.markdown_table(section.shown(table))}"
            for caption, table in section.tables.items()
        ]
        own += map(text.markdown_text, section.notes)
        blocks += [f"## {section.title}", *own] * bool(own)
    return "\n\n".join(blocks) + "\n"


def _csv(title: str, sections: list[Section]) -> str:
    """Return the report as one tidy table, with a line for each cell."""
    lines: list[list[Any]] = [["table", "row", "column", "value"]]
    for section in sections:
        lines += [[section.title, "", "caution", one.text] for one in section.cautions]
        for caption, table in section.tables.items():
            header, *rows = text.cells(table.set_axis(table.index.to_list()).rename_axis("row"))
            lines += [
                [caption, row[0], name, value]
                for row in rows
                for name, value in zip(header[1:], row[1:], strict=True)
            ]
        lines += [[section.title, "", "note", line] for line in section.notes]
    return text.csv_text(lines)


WRITERS = {".html": _html, ".htm": _html, ".md": _markdown, ".csv": _csv}


def check_report_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in WRITERS:
        raise ArgumentError(f"Cannot write {path}: a report's name ends in .html, .md or .csv.")
    check_destination(path)


_AFTER_REPLIES = ("Plots", "Checks")


def _add_replies(sections: list[Section], replies: Sequence[Reply], level: float) -> None:
    """Give each reply a section; the findings quote it, unless the model does not fit."""
    findings = sections[0]
    unfit = any(caution.kind == "poor_fit" for caution in findings.cautions)
    place = next((i for i, one in enumerate(sections) if one.title in _AFTER_REPLIES), 1)
    for reply in replies[::-1]:
        section = Section(reply.title)
        for table in reply.tables:
            section.add(table.caption, table.make())
        if reply.plotted is not None:
            section.figures[f"{reply.title}."] = partial(result_plot, reply.plotted, level)
        mark = f" {MARK}" * any(one._figures and not one.grave for one in reply.cautions)
        lines = [*reply.lines[:-1], *(last + mark for last in reply.lines[-1:])]
        (section if unfit else findings).lines[:0] = lines
        findings.cautions += [one for one in reply.cautions if one not in findings.cautions]
        sections[place:place] = [section] * bool(section.lines or section.tables)


def write_report(
    path: PathLike,
    title: str,
    sections: list[Section],
    replies: Sequence[Reply],
    level: float,
    size: float,
) -> Path:
    """Write a model's sections and the replies; `size` is the effective size of its posterior."""
    _add_replies(sections, replies, level)
    checks = next((one for one in sections if one.title == "Checks"), sections[-1])
    checks.notes += [one.text for one in sections[0].cautions if one._brief]
    return write_text(
        path, WRITERS[Path(path).suffix.lower()](title, rounding(sections, size, level))
    )


def rounding(sections: list[Section], size: float, level: float) -> list[Section]:
    """Return the sections, set to show no more digits than so many draws support."""
    for section in sections:
        section.shown = partial(quotable_table, size=size, level=level)
    return sections
