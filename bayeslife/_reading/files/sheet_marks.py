"""What the workbook reader hands back as empty: errors, bare formulas, merged cells."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

Cell = tuple[int, int]
"""A row and a column, counted from 0."""

_UNCALCULATED = (
    "a formula with no stored value. Open the workbook in a spreadsheet program and save it, so "
    "that the value is worked out"
)


def column_number(letters: str) -> int:
    """Return a column's number from its letters: 1 for A."""
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(letters[::-1]))


def address(cell: Cell) -> str:
    letters, rest = "", cell[1] + 1
    while rest:
        rest, last = divmod(rest - 1, 26)
        letters = chr(65 + last) + letters
    return f"{letters}{cell[0] + 1}"


def _error(text: str | None) -> str:
    return f"the error {text or 'value'}. Mend it, or empty it if it has no value"


def _attribute(element: ElementTree.Element, name: str, default: str = "") -> str:
    return next((v for key, v in element.items() if key.rpartition("}")[2] == name), default)


def _xlsx_faults(archive: zipfile.ZipFile, sheet: str) -> dict[Cell, str]:
    """Return what is wrong with each faulty cell of a sheet in an xlsx file."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    link = next(_attribute(s, "id") for s in book.iterfind(".//{*}sheet") if s.get("name") == sheet)
    target = next(str(one.get("Target")) for one in links if one.get("Id") == link)
    xml = archive.read(posixpath.join("xl", target).lstrip("/"))
    if not re.search(rb"""t=["']e["']|[<:]f[ />]""", xml):
        return {}
    faults, formulas, row = {}, {}, -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if not element.tag.endswith("}row"):
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.iterfind("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_number(letters) - 1 if letters else column + 1
            value = cell.findtext("{*}v")
            if cell.get("t") == "e":
                faults[row, column] = _error(value)
            elif cell.find("{*}f") is not None and not (cell.get("t") == "str" and value == ""):
                formulas[row, column] = value or cell.findtext("{*}is/{*}t")
        element.clear()
    # Some libraries store 0 for every formula, and ask for a calculation on opening.
    stale = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    stale &= set(formulas.values()) == {"0"}
    return faults | {cell: _UNCALCULATED for cell, value in formulas.items() if stale or not value}


def _xls_faults(content: bytes, sheet: str) -> dict[Cell, str]:
    import xlrd

    cells = xlrd.open_workbook(file_contents=content, logfile=io.StringIO()).sheet_by_name(sheet)
    return {
        (row, column): _error(xlrd.error_text_from_code.get(cells.cell_value(row, column)))
        for row in range(cells.nrows)
        for column, kind in enumerate(cells.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }


def _ods_marks(xml: bytes, sheet: str) -> tuple[dict[Cell, str], list[tuple[Cell, Cell]]]:
    """Return the faulty cells and the merged ranges of a sheet in an ods file."""
    faults: dict[Cell, str] = {}
    merged: list[tuple[Cell, Cell]] = []
    if not re.search(rb"-spanned=|:formula=", xml):
        return faults, merged
    tables = ElementTree.fromstring(xml).iterfind(".//{*}table")
    row = 0
    for line in next(t for t in tables if _attribute(t, "name") == sheet).iterfind(
        ".//{*}table-row"
    ):
        column = 0
        for cell in line:
            down, across = (
                int(_attribute(cell, f"number-{way}-spanned", "1")) - 1
                for way in ("rows", "columns")
            )
            if down or across:
                merged.append(((row, column), (row + down, column + across)))
            if _attribute(cell, "formula"):
                text = "".join(cell.itertext())
                if "error" in cell.attrib.values() or text.startswith(("#", "Err:")):
                    faults[row, column] = _error(text)
                elif not (len(cell) or _attribute(cell, "value-type")):
                    faults[row, column] = _UNCALCULATED
            column += int(_attribute(cell, "number-columns-repeated", "1"))
        row += int(_attribute(line, "number-rows-repeated", "1"))
    return faults, merged


def sheet_marks(content: bytes, sheet: str) -> tuple[dict[Cell, str], list[tuple[Cell, Cell]]]:
    """Return what each faulty cell holds; and, for an ods file, each merged range's corners."""
    if not content.startswith(b"PK"):
        return _xls_faults(content, sheet), []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return _ods_marks(archive.read("content.xml"), sheet)
        return _xlsx_faults(archive, sheet) if "xl/workbook.xml" in archive.namelist() else {}, []
