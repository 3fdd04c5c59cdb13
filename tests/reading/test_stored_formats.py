"""Each stored format against the same table as CSV."""

import bz2
import io
import zipfile

import numpy as np
import pandas as pd
import pyarrow
import pyreadstat
import pytest
from support import FIXTURES

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("ignore:The default formatting|.*epoch")
TABLE = pd.DataFrame(
    {"hours": [10.1, 25.0, 31.5, 40.0], "failed": [1, 1, 0, 1], "celsius": [150, 175, 200, 200]}
)


def as_csv(frame, **options):
    return bl.read(io.StringIO(frame.to_csv(index=False)), **options)


def assert_same(data, expected):
    pd.testing.assert_frame_equal(
        *(one.to_frame().astype(object) for one in (data, expected)), check_dtype=False
    )
    assert data.unit == expected.unit


def test_a_transport_file_keeps_a_last_row_that_ends_in_blanks():
    found = bl.read(FIXTURES / "cases" / "blank_last_row.xpt")
    assert found.n_units == 205
    assert_same(found, bl.read(FIXTURES / "cases" / "blank_last_row.csv"))


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_value_labels_replace_codes_but_no_measurements(tmp_path, kind):
    coded = TABLE.assign(failed=[1, 1, 2, 1], maker=[1, 2, 3, 1], x=[5, 999, 20, 40])
    labels = {
        "celsius": {150: "low", 175: "middle", 200: "high"},
        "failed": {1: "failed", 2: "censored"},
        "maker": {1: "A", 2: "B", 3: "C"},
        "x": {5: "least", 999: "missing"},
    }
    getattr(pyreadstat, f"write_{kind}")(
        coded, path := tmp_path / "t", variable_value_labels=labels
    )
    plain = TABLE.assign(maker=list("ABCA"), x=[5, np.nan, 20, 40])
    options = {"covariates": ["maker", "x"]}
    assert_same(bl.read(path, **options), as_csv(plain, **options))


def test_single_precision_reads_as_it_was_typed(tmp_path):
    TABLE.astype({"hours": "float32"}).to_stata(tmp_path / "t.dta", write_index=False)
    assert_same(bl.read(tmp_path / "t.dta"), as_csv(TABLE))


def test_a_sas_duration_runs_past_a_day(tmp_path):
    seconds = pd.DataFrame({"duration": [36_000.0, 108_000.0]})
    pyreadstat.write_xport(seconds, tmp_path / "t.xpt", variable_format={"duration": "TIME8."})
    assert bl.read(tmp_path / "t.xpt").lower.tolist() == [10, 30]


@pytest.mark.parametrize("orient", ["columns", "records", "split", "index"])
@pytest.mark.parametrize("date_format", ["epoch", "iso"])
def test_pandas_json_keeps_durations_and_dates(write, orient, date_format):
    spans = pd.DataFrame({"duration": pd.to_timedelta([10, 25, 31.5, 70], "h"), "failed": 1})
    dates = pd.DataFrame(
        {
            "installed": pd.to_datetime(["2020-01-01", "2020-03-05", "2021-01-01"]),
            "failed": pd.to_datetime(["2020-06-01", None, "2021-02-01"]),
            "last seen": pd.to_datetime([None, "2022-01-01", None]),
        }
    )
    for frame in (spans, spans.rename(columns={"duration": "hours"}), dates):
        path = write(frame.to_json(orient=orient, date_format=date_format))
        assert_same(bl.read(path), as_csv(frame))


def test_numbers_that_could_be_milliseconds_raise_a_doubt(write):
    path = write('{"life": [36001234, 72004321, 91234567]}')
    with pytest.warns(bl.BayesLifeWarning, match="milliseconds.*as in unit='cycles'"):
        bl.read(path)
    assert bl.read(path, unit="cycles").lower[0] == 36_001_234
    assert bl.read(write('{"cycles": [36000000, 72000000, 108000000]}')).lower[0] == 36e6


def zipped(*names):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, TABLE.to_csv(index=False) * (name[-1] != "/"))
    return buffer.getvalue()


def arrow_stream():
    table = pyarrow.Table.from_pandas(TABLE)
    with pyarrow.ipc.new_stream(buffer := io.BytesIO(), table.schema) as stream:
        stream.write_table(table)
    return buffer.getvalue()


PACKED = {
    "mac": zipped("t.csv", "__MACOSX/", "__MACOSX/._t.csv", ".DS_Store"),
    "folder": zipped("data/", "data/t.csv"),
    "bzip2": bz2.compress(TABLE.to_csv(index=False).encode(), 1),
    "utf-16": TABLE.to_json().encode("utf-16"),
    "utf-16 with no mark": TABLE.to_json(orient="records").encode("utf-16-le"),
    "arrow stream": arrow_stream(),
}


@pytest.mark.parametrize("kind", PACKED)
def test_other_packings(write, kind):
    assert_same(bl.read(write(PACKED[kind])), as_csv(TABLE))


def test_a_zip_of_several_files_names_them(write):
    with pytest.raises(bl.DataError, match=r"2 files \('a.csv', 'b.csv'\)"):
        bl.read(write(zipped("a.csv", "b.csv")))
