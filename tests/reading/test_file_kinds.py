"""Workbooks, packed files and stored tables."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from support import FIXTURES

import bayeslife as bl

TWO_AND_A_SURVIVOR = ([1.5, 20, 300], [1.5, 20, np.inf])
TABLE = pd.DataFrame({"hours": [1.5, 20, 300], "failed": [1, 1, 0]})


def bounds(data):
    return data.lower.tolist(), data.upper.tolist()


def write_workbook(path, sheets):
    if path.suffix == ".xls":
        import xlwt

        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell)
        book.save(path)
    else:
        with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "openpyxl") as writer:
            for name, rows in sheets.items():
                pd.DataFrame(map(pd.Series, rows), dtype=object).to_excel(
                    writer, sheet_name=name, header=False, index=False
                )
    return path


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_a_workbooks_data_sheet_is_found(tmp_path, suffix):
    rows = [
        ["Bench test"],
        [],
        [None, "Hours", "Failed"],
        [None, "1,5", True],
        [None, 20, True],
        [None, " 300", False],
    ]
    assert (
        bounds(
            bl.read(
                write_workbook(tmp_path / f"a{suffix}", {"Notes": [["Version", 2]], "Data": rows})
            )
        )
        == TWO_AND_A_SURVIVOR
    )
    twice = write_workbook(tmp_path / f"b{suffix}", {"A": rows, "B": rows[:-1]})
    with pytest.raises(bl.DataError, match="sheet="):
        bl.read(twice)
    assert bl.read(twice, sheet="b").n_units == 2


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("lives.csv", content)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_packed_file_is_unpacked_or_said_to_be_damaged(write, pack):
    packed = pack(TABLE.to_csv(index=False).encode())
    assert bounds(bl.read(write(packed))) == TWO_AND_A_SURVIVOR
    with pytest.raises(bl.DataError, match="damaged"):
        bl.read(write(packed[:-12]))


@pytest.mark.parametrize(
    ("writer", "options"),
    [
        ("to_parquet", {}),
        ("to_feather", {}),
        ("to_stata", {"version": 114}),
        ("to_stata", {"version": 118}),
        *(
            ("to_json", {"orient": way})
            for way in ("records", "columns", "index", "split", "table")
        ),
        ("to_json", {"orient": "records", "lines": True}),
    ],
)
def test_a_stored_table_is_known_by_its_content(tmp_path, writer, options):
    file = tmp_path / "lives"
    getattr(TABLE, writer)(file, **options)
    assert bounds(bl.read(file)) == TWO_AND_A_SURVIVOR
    file.write_bytes(file.read_bytes()[:-30][:200])
    with pytest.raises(bl.DataError):
        bl.read(file)


def test_a_sas_zero_is_a_zero():
    assert bounds(bl.read(FIXTURES / "lives.xpt")) == TWO_AND_A_SURVIVOR


def book_of(rows, path, *merged):
    import openpyxl

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for span in merged:
        book.active.merge_cells(span)
    book.save(path)
    return path


@pytest.mark.parametrize("fault", ["#N/A", "#DIV/0!", "=A3*2"])
def test_a_faulty_cell_is_refused_by_its_address_only_in_a_used_column(tmp_path, fault):
    rows = [["lower", "upper", "volts"], [1, 2, 1.5], [3, fault, 2.5], [5, 6, 2.5]]
    with pytest.raises(bl.DataError, match="Cell B3, in column 'upper'"):
        bl.read(book_of(rows, tmp_path / "a.xlsx"))
    rows[2] = [3, 4, fault]
    data = bl.read(book_of([*rows, [], ["Total", "=SUM(B2:B4)"]], tmp_path / "b.xlsx"))
    assert data.upper.tolist() == [2, 4, 6]
    assert data.covariates.volts.isna().tolist() == [False, True, False]


def test_error_cells_in_the_other_kinds_of_workbook(tmp_path):
    import xlwt
    from odf import opendocument, table, text

    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for place, cell in np.ndenumerate(np.array([["lower", "upper"], [1, 2], [3, None]], object)):
        sheet.write(*place, cell) if cell else sheet.row(2).set_cell_error(1, 0x17)
    book.save(tmp_path / "a.xls")
    document = opendocument.load(
        str(write_workbook(tmp_path / "a.ods", {"a": [["lower", "upper"], [1, 2], [3, "x"]]}))
    )
    cell = document.getElementsByType(table.TableCell)[-1]
    cell.setAttribute("formula", "of:=[.#REF!]")
    cell.removeChild(cell.firstChild)
    cell.addElement(text.P(text="#REF!"))
    document.save(str(tmp_path / "a.ods"))
    for name in ("a.xls", "a.ods"):
        with pytest.raises(bl.DataError, match=r"Cell B3.*#REF!"):
            bl.read(tmp_path / name)


def test_a_merged_status_is_understood_and_a_merged_count_is_doubted(tmp_path):
    rows = [["hours", "status", "qty"], [1.5, "F", 2], [20, None, 2], [300, "S", 5]]
    assert bounds(bl.read(book_of(rows, tmp_path / "a.xlsx", "B2:B3"))) == TWO_AND_A_SURVIVOR
    file = book_of(rows, tmp_path / "b.xlsx", "B2:B3", "C2:C3")
    with pytest.warns(bl.BayesLifeWarning, match="merged cells C2:C3.*count='qty'"):
        bl.read(file)
    assert bl.read(file, count="qty").n_units == 9


def test_a_workbooks_durations_are_hours_whatever_their_format(tmp_path):
    cells = [datetime.time(1, 30), datetime.timedelta(hours=20), datetime.timedelta(hours=300)]
    file = book_of([["Duration", "Status"], *zip(cells, "FFS", strict=True)], tmp_path / "a.xlsx")
    assert bounds(bl.read(file)) == TWO_AND_A_SURVIVOR and bl.read(file).unit == "hours"
    assert bl.read(file, unit="minutes").lower == pytest.approx([90, 1200, 18_000])
