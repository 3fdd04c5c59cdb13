"""The report as HTML, Markdown or CSV."""

from __future__ import annotations

import base64
import io
import textwrap
from collections.abc import Callable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import printable
from bayeslife._arguments import probability
from bayeslife._decisions.fleet import Fleet
from bayeslife._decisions.forecast import Forecast
from bayeslife._decisions.renewal import RenewedFleet
from bayeslife._decisions.returns import ReturnsForecast
from bayeslife._errors import ArgumentError, ignoring
from bayeslife._files import PathLike, check_destination, write_text
from bayeslife._report import text
from bayeslife._report.contents import Contents
from bayeslife._report.section import Section
from bayeslife._report.warranty import add_returns

_FIGURE_SIZE = (5.2, 3.7)


def picture(draw: Callable[[Any], Any]) -> str:
    """An SVG as a data address; as an image, nothing in it can run."""
    buffer = io.BytesIO()
    with (
        matplotlib.rc_context({"svg.hashsalt": "bayeslife", "text.usetex": False}),
        ignoring(
            UserWarning, "Glyph .* missing|Tight layout|A failure before age"
        ),  # the caption says that
    ):
        figure = Figure(figsize=_FIGURE_SIZE)
        FigureCanvasSVG(figure)
        draw(figure.add_subplot())
        figure.set_dpi(72)  # as it is saved, so that text is measured once
        figure.tight_layout(pad=0.4)
        figure.set_layout_engine(None)  # or saving would draw it all twice
        figure.savefig(
            buffer,
            format="svg",
            dpi=150,
            metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")),
        )
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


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
            *(f"**Caution.** {text.markdown_text(line)}" for line in section.cautions),
            *map(text.markdown_text, section.lines),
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
    """One tidy table: a line for each cell."""
    lines: list[list[Any]] = [["table", "row", "column", "value"]]
    for section in sections:
        lines += [[section.title, "", "caution", line] for line in section.cautions]
        for caption, table in section.tables.items():
            header, *rows = text.cells(table.set_axis(table.index.to_list()).rename_axis("row"))
            lines += [
                [caption, row[0], name, value]
                for row in rows
                for name, value in zip(header[1:], row[1:], strict=True)
            ]
        lines += [[section.title, "", "note", line] for line in section.notes]
    return text.csv_text(lines)


_WRITERS = {".html": _html, ".htm": _html, ".md": _markdown, ".csv": _csv}


def check_report_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in _WRITERS:
        raise ArgumentError(f"Cannot write {path}: a report's name ends in .html, .md or .csv.")
    check_destination(path)


def write_report(
    path: PathLike,
    conditional: Conditional,
    *,
    level: float,
    horizon: Any,
    at: Mapping[str, Any] | None,
    title: str | None,
    command: str | None = None,
    returns: ReturnsForecast | None = None,
    replaced: bool = False,
) -> Path:
    check_report_path(path)
    predictor, whole = conditional.spec.predictor, conditional
    if at or (predictor and not predictor.names):
        conditional = conditional.in_use(at or {})

    def forecast() -> Forecast:
        if isinstance(horizon, Forecast):
            return horizon
        fleet = Fleet(conditional if at else whole)
        return Forecast(RenewedFleet(fleet) if replaced else fleet, horizon)

    level = probability("level", level)
    sections = Contents(
        conditional, level, None if horizon is None else forecast, command
    ).sections()
    if returns is not None:
        add_returns(sections, conditional, returns, level)
    return write_sections(path, title or "Credible interval report", sections)


def write_sections(path: PathLike, title: str, sections: list[Section]) -> Path:
    return write_text(path, _WRITERS[Path(path).suffix.lower()](title, sections))
