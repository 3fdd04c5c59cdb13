"""Tables for the terminal, Markdown and CSV. Users' text stays text in each."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from bayeslife._answers.caution import MARK, Caution, footnote, marked_figures
from bayeslife._answers.figures import figure, printable
from bayeslife._answers.posterior import Posterior
from bayeslife._data.life_data import LifeData
from bayeslife._families.contract import Family
from bayeslife._model.propriety import mode_models
from bayeslife._model.specification import Specification

if TYPE_CHECKING:
    import pandas as pd

    from bayeslife._engines.verdicts import Checks


CHECKS_PASSED = "Checks passed. They test the computation, not whether the model suits the data."


def verdict(checks: Checks) -> str:
    return CHECKS_PASSED if checks.ok else "CHECKS FAILED"


def closing_lines(checks: Checks, cautions: list[Caution]) -> list[str]:
    """Return what a printed fit ends with: the footnote, the verdict, and what failed."""
    failed = [] if checks.ok else map(str, checks)
    return list(map(printable, [*footnote(cautions), verdict(checks), *failed]))


def with_marks(table: pd.DataFrame, cautions: Iterable[Caution]) -> pd.DataFrame:
    """Return a table of answers with a mark beside each that the footnote speaks of."""
    marked = table.index.isin(marked_figures(cautions))
    return table.assign(**{"": [MARK * bool(one) for one in marked]}) if marked.any() else table


def cells(table: pd.DataFrame) -> list[list[Any]]:
    """Return the header and the rows, with the index first unless it only counts."""
    counting = type(table.index).__name__ == "RangeIndex" and table.index.name is None
    levels = (
        [] if counting else [table.index.get_level_values(i) for i in range(table.index.nlevels)]
    )
    columns = [*levels, *(column for _, column in table.items())]
    return [
        [str(column.name or "") for column in columns],
        *map(list, zip(*(column.tolist() for column in columns), strict=True)),
    ]


def shown(rows: list[list[Any]]) -> tuple[list[list[str]], list[bool]]:
    """Return the cells as text, and which columns hold words."""
    worded = [
        any(isinstance(cell, str) for cell in column[1:]) for column in zip(*rows, strict=True)
    ]
    return [[figure(cell) for cell in row] for row in rows], worded


def split_notes(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return a table without its column of notes, and those as sentences."""
    if "note" not in table:
        return table, []
    return table.drop(columns="note"), [
        f"{name}: {note}" for name, note in table["note"].items() if note
    ]


def plain_table(table: pd.DataFrame) -> str:
    table, notes = split_notes(table)
    rows, worded = shown(cells(table))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if left else cell.rjust(width)
            for cell, width, left in zip(row, widths, worded, strict=True)
        ).rstrip()
        for row in rows
    ]
    return "\n".join([*lines, *map(printable, notes)])


def markdown_text(text: str) -> str:
    plain = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|#~$!]|(?<=\w):(?=//))", r"\\\1", plain)


def markdown_table(table: pd.DataFrame) -> str:
    rows, worded = shown(cells(table))
    lines = [[markdown_text(cell) for cell in row] for row in rows]
    lines.insert(1, [":--" if left else "--:" for left in worded])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Return rows as CSV with full digits, and an apostrophe before text that would run."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return "'" * bool(re.match(r"\s*[-=+@]|[\t\r]", value)) + value
        return "" if figure(value) == "-" else value

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_MINIMAL).writerows(
        map(cell, row) for row in rows
    )
    return buffer.getvalue()


def reading_lines(data: LifeData) -> list[str]:
    """Return the line that says which column served as what."""
    return [f"Read:   {data._account}"] if data._account else []


def scale_in_words(family: Family) -> str:
    """Return the words for the quantity on whose log a formula acts."""
    if family.stretches_time or family.scale is None or family.scale.name == "mu":
        return "time scale"
    return "1/" * (family.scale.power < 0) + family.scale.name


def formulas_in_words(spec: Specification) -> list[str]:
    """Return each formula with what it acts on."""
    lines = []
    for name, formula in spec.predictor.formulas.items() if spec.predictor else ():
        if name is None:
            lines.append(f"log {scale_in_words(spec.family)} ~ {formula.text}")
        elif name not in spec.parameters:
            baseline = "the covariates' centre"
            if spec.predictor and spec.predictor.on_hazard:
                baseline = "0, or at the centre of a term that the data do not bring to 0"
            lines.append(f"log {name} ratio ~ {formula.text}; the baseline is at {baseline}")
        else:
            linked = f"{spec.parameters[name].link.name} {name}".removeprefix("identity ")
            lines.append(f"{linked} ~ {formula.text}, with {name} given at the covariates' centre")
    return lines


def parts_in_words(spec: Specification) -> list[str]:
    """Return remarks on how the parts of a family are told apart."""
    family, remarks = spec.family, []
    if family.structure.causes and not family.structure.modes:
        numbered = enumerate(family.structure.causes, start=1)
        remarks.append(", ".join(f"component {number} is cause {one}" for number, one in numbered))
    if family.structure.modes and family.structure.causes:
        counts = [own.data.n_failures for own, _ in mode_models(spec)]
        told = [
            f"{label} {count:,}"
            for label, count in zip(family.structure.modes, counts, strict=True)
        ]
        masked = spec.data.n_failures - sum(counts)
        remarks.append(
            "failures by mode: " + ", ".join(told + [f"masked {masked:,}"] * (masked > 0))
        )
    return remarks + [f"in the order {' > '.join(run)}" for run in spec.ordered_parameters]


def preamble(posterior: Posterior, data: object = None, model: str = "") -> list[str]:
    """Return the lines that state the data, the prior, the model and the engine.

    `data` and `model` describe those two where they are not lives and their family.
    """
    spec, sampling, predictor = posterior.spec, posterior.sampling, posterior.spec.predictor
    model = model or f"{spec.family.name}, S(t) = {spec.family.survival_formula}"
    if not spec.has_one_density:
        shares = posterior.family_weights.items()
        model = "average of " + ", ".join(f"{name} ({weight:.0%})" for name, weight in shares)
    model += "".join(f"; {line}" for line in formulas_in_words(spec))
    if predictor and predictor.stepped:
        model += "; step stress" if predictor.schedule else "; covariates that change"
        model += ", by cumulative exposure" * (not predictor.on_hazard)
    if predictor and predictor.group:
        model += (
            f"; pooled across {predictor.group}" + ", as a shared frailty" * predictor.on_hazard
        )
    model += "".join(f"; {remark}" for remark in parts_in_words(spec))
    method = posterior.method
    if method == "nuts":
        method = f"NUTS, {sampling.chains} chains of {sampling.draws:,} draws, seed {sampling.seed}"
    elif method == "importance":
        method = f"importance sampling, seed {sampling.seed}"
    prior = "; ".join(f"{name}: {text}" for name, text in spec.prior_lines().items())
    return [
        printable(line)
        for line in (
            f"Data:   {spec.data if data is None else data}",
            f"Prior:  {prior}",
            f"Model:  {model}",
            f"Method: {method}",
            *reading_lines(spec.data),
        )
    ]
