"""What a command prints: lines and tables, or the same as JSON."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Caution, caution_lines, footnote, grave_lines
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import printable, quotable_table
from bayeslife._answers.tables import summary_table
from bayeslife._cli.flags import command_line
from bayeslife._cli.options import Json, Plot
from bayeslife._data.life_data import LifeData
from bayeslife._data.table import tally
from bayeslife._engines.verdicts import Checks
from bayeslife._errors import ArgumentError
from bayeslife._files import check_destination, replacing, write_text
from bayeslife._fit.answers import Answers
from bayeslife._fit.life_fit import Fit
from bayeslife._fit.plotting import plot
from bayeslife._fit.result import Result
from bayeslife._report.replies import Reply
from bayeslife._report.text import (
    cells,
    csv_text,
    plain_table,
    reading_lines,
    verdict,
    with_marks,
)

if TYPE_CHECKING:
    import pandas as pd

_PICTURES = (".png", ".svg", ".pdf")


def check_outputs(source: str, *paths: Path | None, report: Path | None = None) -> None:
    """Refuse outputs that cannot be written, or that would take the place of the data."""
    if report:
        from bayeslife._report.writing import check_report_path

        check_report_path(report)
    places = [check_destination(path) for path in (report, *paths) if path]
    if Path(source).resolve() in places or len(set(places)) < len(places):
        raise ArgumentError("Each output needs a file of its own, which is not the input.")


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_text(path, csv_text(cells(table)))


def _strict(value: Any) -> Any:
    """Return a value as strict JSON takes it, which has no infinity or NaN."""
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_strict, value))
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if value is None or isinstance(value, str | int | float):
        return value
    return None if str(value) == "<NA>" else str(value)


@dataclass
class Output:
    """A command's output: printed as it goes, or gathered in `record` and printed as JSON."""

    picture: Plot = None
    as_json: Json = False

    def __post_init__(self) -> None:
        self.record: dict[str, Any] = {}
        self.replies: list[Reply] = []
        self._size = math.inf
        self._cautions: list[Caution] = []
        if self.picture:
            if self.picture.suffix.lower() not in _PICTURES:
                raise ArgumentError(
                    f"Cannot write {self.picture}: a plot's name ends in {', '.join(_PICTURES)}."
                )
            check_destination(self.picture)

    def say(self, *lines: str) -> None:
        if not self.as_json:
            print("\n".join(map(printable, lines)))

    def table(self, key: str, heading: str, table: pd.DataFrame, *, by_name: bool = False) -> None:
        """Print a table under a heading, and record it under a key."""
        header, *rows = cells(table)
        self.record[key] = (
            {row[0]: dict(zip(header[1:], row[1:], strict=True)) for row in rows}
            if by_name
            else [dict(zip(header, row, strict=True)) for row in rows]
        )
        shown = quotable_table(table, self._size, table.attrs.get("level", 0.95))
        shown = with_marks(shown, self._cautions) if by_name else shown
        self.say("", heading, *plain_table(shown).split("\n"))

    def answers(
        self, key: str, answers: Mapping[str, Answer], level: float, heading: str = ""
    ) -> None:
        self.record["level"] = level
        self.table(
            key,
            f"{heading or 'Posterior'}, with {100 * level:g}% credible intervals",
            summary_table(answers, level, "equal-tailed"),
            by_name=True,
        )

    def note_data(self, data: LifeData) -> None:
        self.record["data"] = {
            "n_units": data.n_units,
            "n_failures": data.n_failures,
            "n_survivors": data.n_survivors,
            "kinds": tally(data),
            "scheme": str(data.scheme),
            "unit": data.unit,
            "columns": data._account.columns if data._account else {},
            "doubts": data.doubts,
        }
        if data._account and data._account.timing:
            self.record["data"]["timing"] = data._account.timing

    def data(self, data: LifeData) -> None:
        self.note_data(data)
        self.say(f"Data:   {data}", *reading_lines(data), *caution_lines(data.doubts))

    def fit(self, fit: Fit, asked: Answers) -> None:
        """Print how the data were read and what was fitted; every command starts with this."""
        self.note_data(fit.data)
        self.posterior(fit)
        self.record |= {"family": fit.family, "weights": fit.weights.to_dict()}
        self.cautions(asked.cautions())
        self.say(*fit._preamble())

    def cautions(self, found: list[Caution]) -> None:
        """Print grave cautions at once; the others make one footnote at the end."""
        fresh = [one for one in found if one not in self._cautions]
        self.record["cautions"] = [
            *self.record.get("cautions", ()),
            *(asdict(one) | {"grave": one.grave} for one in fresh),
        ]
        self._cautions += fresh
        for line in grave_lines(fresh):
            self.say(line, "")

    def reply(self, reply: Reply, level: float) -> None:
        """Print the answer to one of the questions: its tables, then its sentences."""
        self.record |= {"level": level} | reply.record
        for table in reply.tables:
            self.table(table.key, table.caption, table.make(), by_name=table.by_name)
        self.say("")
        self.cautions(reply.cautions)
        self.say(*reply.lines)
        self.replies.append(reply)

    def report(
        self, path: Path, fit: Result, fitted: Conditional, level: float, title: str | None = None
    ) -> None:
        """Write the report, with every reply that was printed and the command that repeats it."""
        seeded = any(word.partition("=")[0] == "--seed" for word in sys.argv)
        loaded = fit._asked_method is None
        seed = [] if seeded or loaded else ["--seed", str(fit.seed)]
        command = command_line(["bayeslife", *sys.argv[1:], *seed])
        fit._report(path, fitted, level, lambda: self.replies, title, command)

    def verdict(self, checks: Checks) -> None:
        self.say("", verdict(checks), *(f"  {c}" for c in checks))

    def posterior(self, fit: Result) -> None:
        """Record a fit's prior, method, seed and checks."""
        lines = [
            {"name": line.name, "ok": line.ok, "value": line.value, "detail": line.detail}
            for line in fit.check()
        ]
        self.record |= {
            "prior": fit.prior,
            "method": fit.method,
            "seed": fit.seed,
            "checks": {"ok": fit.check().ok, "lines": lines},
        }
        self._size = min(self._size, fit._posterior.effective_size)

    def plot(self, result: Any, level: float = 0.95) -> None:
        """Write the plot of a result, if one was asked for."""
        if self.picture:
            from matplotlib.figure import Figure

            from bayeslife._plots.style import FIGURE_SIZE

            figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
            draw = (
                result.plot.probability
                if isinstance(result, Fit)
                else result
                if callable(result)
                else partial(plot, result)
            )
            draw(level=level, ax=figure.add_subplot())
            with replacing(self.picture) as scratch:
                figure.savefig(scratch, format=self.picture.suffix[1:].lower(), dpi=150)

    def close(self) -> None:
        """Print the footnote, or the JSON."""
        for line in footnote(self._cautions):
            self.say("", line)
        if self.as_json:
            print(json.dumps(_strict(self.record), indent=2, allow_nan=False))
