"""Files as people save them."""

import bz2
import datetime
import gzip
import io
import lzma
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
from support import FIXTURES, outside, printed

import bayeslife as bl
from bayeslife._reading.files import opening, workbooks

INF = np.inf
FILES = FIXTURES / "files"
NUMBERED = "\n".join(f"{row},{10 * row}" for row in range(1, 9))
TWO_AND_A_SURVIVOR = ([1.5, 20, 300], [1.5, 20, INF])


def bounds(data):
    return data.lower.tolist(), data.upper.tolist()


@pytest.mark.parametrize(
    "file",
    [f for f in sorted(FILES.iterdir()) if "ambiguous" not in f.name],
    ids=lambda file: file.name,
)
def test_each_sample_file_holds_the_aircraft_components(file):
    data = bl.read(file)
    assert (data.n_units, data.n_failures) == (13, 10)
    assert bl.classical.mle(data, "rayleigh")["rate"].value * (
        1e4 if file.stem == "dates" else 1
    ) == printed("0.1876056")


@pytest.mark.parametrize(
    ("name", "failed"), [("ambiguous_flag_name.csv", 0), ("ambiguous_status_1_2.csv", 2)]
)
def test_an_ambiguous_sample_is_refused_until_the_named_option_is_given(name, failed):
    with pytest.raises(bl.DataError, match="failed="):
        bl.read(FILES / name)
    assert bl.read(FILES / name, failed=failed).n_failures == 10


@pytest.mark.parametrize(
    ("name", "units", "failures"),
    [
        ("DeviceA", 165, 33),
        ("DeviceG", 30, 22),
        ("Fan", 70, 12),
        ("HeatExchanger", 300, 11),
        ("ICDevice2", 250, 56),
        ("RocketMotor", 1940, 3),
        ("berkson200", 200, 200),
        ("lfp1370", 4156, 28),
        ("lzbearing", 23, 23),
    ],
)
def test_published_files_read_without_options(name, units, failures):
    data = outside(f"{name}.txt")
    assert (data.n_units, data.n_failures) == (units, failures)


def test_odd_names_and_one_numeric_code_read_once_the_bounds_are_named():
    with pytest.raises(bl.DataError, match="lower="):
        outside("AlloyC.txt")
    assert outside("AlloyC.txt", lower="KSIL", upper="KSIU").n_failures == 84


@pytest.mark.parametrize(
    "text",
    [
        "time,status\r1.5,1\r20,1\r300,0\r",
        "Hours\tCensored\n1.5\tno\n20\tNO\n300\tYes\n\n\n",
        "t,event\n1.5,T\n20,T\n300,F",
        "Age (km),Status (1=censored)\n1.5,0\n20,0\n300,1",
        "time,not failed\n1.5,0\n20,0\n300,1",
        "time,failed,censored\n1.5,1,0\n20,1,0\n300,0,1",
        "Report\nBatch,12\n\n,Time,,Result\n,1.5,,fail\n,,,\n,20,,dead\n,300,,still running",
        "sep=;\ntime;status\n1,5;F\n20;F\n300;S",
        "time,status\n(h),\n1.5,1\n20,1\n300,0",
        "# bench 4\ntime,status\n1.5,1\n# paused, then resumed\n20,1\n300,0",
        'time,status,note\n"1,5",1,"two\nlines"\n20,1,\n300,0,',
        "Time (h)   Status\n  1.5 F\n 20   F\n300   S",
        "End time   Unit state   Status\n1.5   a   F\n20   b   F\n300   c   S",
        "#,time,status\n1,1.5,1\n2,20,1\n3,300,0",
        "No.,time,status\n7,1.5,1\n2,20,1\n5,300,0",
        "T,E\n1.5,1\n20,1\n300,0",
        "1.5,F\n20,F\n300,S",
        "time,status\nh,-\n1.5,1\n20,1\n300,0",
        "```csv\ntime,status\n1.5,1\n\uff12\uff10,1\n300,0\n```\n",
        "1,5 F\n20 F\n300 S",
        "My test\n1.5\tF\n20\tF\n300\tS",
        "1.5, 20, 300+",
        "waktu\n1,5\n20\n300+",
        "life\n1.5 h\n20 h\n>300 h",
        "cycles,mode\n1.5,wear\n20,surge\n300,Suspended",
        "lower,upper\n1.5,1.5\n20,20\n300,NA",
        "Last Inspected,State F or S,State End Time\n1.5,F,1.5\n20,F,20\n0,S,300",
        "unit,time,status\na,1.5,F\nb,20,F\nc,300,S\nTotal,321.5,",
        "time,status\n1.5,F\n20,F\n300,S\n\nSource: lab 3, building 2, room 4\n* unchecked",
        "time status\n1.5 F\n20 F\n300 S\n\nTested in lab 3 by the night shift",
        "time,status\n1.5,F\n20,F\n300,S\n\nDate,2024-01-05",
        "id;Stunden;Status\na;1,5;F\nb;20;F\nc;300;S\nMittelwert;107,2;\nMax;300;",
        "id,time,status\na,1.5,F\nb,20,F\nc,300,S\n,321.5,",
        "time\t\tstatus\n1.5\tF\n20\t\t\tF\n300\t\tS",
        "time status\n1.5\tF\n20 F\n300\tS",
        "time   status\n1.5    failed\n20     failed\n300    right censored",
        "time status\n1 1.5 1\n2 20 1\n3 300 0",
        '"time","status"\n"7",1.5,1\n"2",20,1\n"9",300,0',
        "time,status\n1:30,F\n20:00:00,F\n12 days 12:00:00,S",
        "time (mm:ss),status\n1:30,F\n20:00,F\n300:00,S",
        "time,status,Repair time (h)\n1.5,F,4.5\n20,F,2\n300,S,0",
        "Serial,Kilohours,Event\na,1.5,F\nb,20,F\nc,300,S",
        "Durée;État\n1,5;Panne\n20;Panne\n300;En service",
        "Ore;Stato\n1,5;Guasto\n20;Guasto\n300;Funzionante",
        "Zeit;Ausgefallen;Alter\n1,5;ja;40\n20;ja;51\n300;nein;62",
        "Tempo;Falhou\n1,5;sim\n20;sim\n300;não",
        "失效时间,是否失效\n1.5,是\n20,是\n300,否",
        "time,status,id\n1.5,F,a\n20,F,b\n300,S,c\n\n107,,Average\n167,,Std dev",
        "load,time\nkN,-\n3.5,1.5\n4.5,20\n5.5,300+",
        "Start End\n1.5 1.5\n20 20\n300 *",
        "time,status\n'1.5,1.0\n2e1,1.0\n\u00a0300 ,0.0",
    ],
)
def test_a_dialect_reads_right(write, text):
    assert bounds(bl.read(write(text))) == TWO_AND_A_SURVIVOR


@pytest.mark.parametrize(
    "name", ["Qty.", "# of items", "No. of units", "Number in Subgroup", "pcs", "St\u00fcckzahl"]
)
def test_a_count_is_found_under_its_usual_names(write, name):
    assert bl.read(write(f"time,status,{name}\n1,F,2\n2,S,30")).count.tolist() == [2, 30]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ('miles,status\n"1,200",F\n850,F', [1200, 850]),
        ("km;status\n1.200,5;F\n12.000;F", [1200.5, 12000]),
        ("km;status\n1 200;F\n1'300;F", [1200, 1300]),
        ("hours\tstatus\n1.250\tF\n2.125\tF", [1.25, 2.125]),
    ],
)
def test_thousands_separators(write, text, times):
    assert bl.read(write(text)).lower.tolist() == times


@pytest.mark.parametrize(
    ("text", "named", "options", "failures"),
    [
        ("time,cens\n1,1\n2,1\n3,0", "survived=", {"survived": 0}, 2),
        ("1,1\n2,1\n3,0", "failed=", {"failed": 1}, 2),
        ("time,status\n1,kaput\n2,fine\n3,fine", "failed=", {"failed": "kaput"}, 1),
        ("time,status\n1,F\n2,removed\n3,S", "'removed'", {"survived": "removed"}, 1),
        ("time,status\n1,0\n2,1\n3,2", "failed=", {"failed": [1, 2]}, 2),
        ("time,failed\n1,yes\n2,\n3,", "survived=", {"survived": ""}, 1),
        ("hours,cycles\n1,5\n2,7", "time=", {"time": "Cycles"}, 2),
        ("week,event,age\n1,1,40\n2,0,50", "time=", {"time": "week"}, 1),
        ("time,remark\n1,\n2,suspended", "status=", {"status": "remark", "failed": ""}, 1),
        ("time,arm\n1,0\n2,1", "covariates=", {"covariates": "arm"}, 2),
        ("time,failed,censored\n1,1,1\n2,0,1", "status=", {"status": "failed"}, 1),
        ("time,mode\n1,wear\n2,", "survived=", {"survived": ""}, 1),
        ("time,cause\n1,1\n2,2\n3,0", "survived=", {"survived": 0}, 2),
        ("time,n_failed,n\n1,1,5\n2,0,5", "failed=", {"failed": 1}, 5),
        ("time,#\n1,1\n2,1\n3,5", "count=", {"count": "#"}, 7),
        ("time,group size\n1,2\n2,5", "count=", {"count": "group size"}, 7),
        ("time,platelet count\n1,210\n2,180", "covariates=", {"covariates": "platelet count"}, 2),
        ("time,frequency (Hz)\n1,10\n2,20", "covariates=", {"covariates": "frequency"}, 2),
        ("time,number of pumps\n1,2\n2,5", "count=", {"count": "number of pumps"}, 7),
        (f"entry,time\n{NUMBERED}", "entry=", {"covariates": "entry"}, 8),
        (f"count,time\n{NUMBERED}", "count=", {"count": "count"}, 36),
        ("t0,time\n1,2\n2,5", "entry=", {"entry": "t0"}, 2),
        ("time,weight\n1,2\n2,5", "count=", {"count": "weight"}, 7),
        ("start,stop,event\n0,2,1\n1,3,0", "entry=", {"entry": "start"}, 1),
        ("km;status\n1.200;F\n850;S", "decimal=", {"decimal": ","}, 1),
        ("installed,failed\n01/02/2024,03/04/2024", "dayfirst=", {"dayfirst": True}, 1),
        (
            "installed,failed\n2024-01-01,2024-02-01\n2024-01-01,",
            "as_of=",
            {"as_of": "2024-06-01"},
            1,
        ),
    ],
)
def test_a_doubt_is_refused_with_the_option_that_settles_it(write, text, named, options, failures):
    with pytest.raises(bl.DataError, match=named):
        bl.read(write(text))
    assert bl.read(write(text), **options).n_failures == failures


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\n\ntime,status\n1,F\n\nx,F\n3,S", "lives.csv: line 6, column 'time': 'x'"),
        ('time,status,note\n1,F,"a\nb"\n-2,F,', "line 4.*-2"),
        ("time,status\n1,F\n0,F", "line 3.*left-censored"),
        ("time,status\n1,F\n,F", "line 3.*missing"),
        ("time,status\n1,F\n2,", "line 3.*missing"),
        ("time,status\n1,\n2,", "line 2.*missing"),
        ("time,status\n0,22,1\n0,5,1", "Line 2 has more cells"),
        ("time status lot\n1 F a\n2 b", "Line 3 has fewer cells"),
        ('time,status,note\n1,F,"oops\n2,S,\n3,S,fine"', "takes in the rows"),
        ("time,unit\n1,a\n2,b\n3,Total", "total"),
        ("O.22\n0.5\n0.9", "line 1"),
        ("1\n-\n3", "line 2.*dash"),
        ("time,status\n1+,F", "does not fit"),
        ("lower,upper,status\n1,2,right", "do not fit"),
        ("time,status\n2,interval", "two bounds"),
        ("time,status,mode\n1,F,censored", "mend one"),
        ("life\n1 h\n2 days", "different units"),
        ("installed,failed\n2024-02-01,2024-01-01", "ends before"),
        ("installed,failed\n13/01/2024,02/14/2024", "different orders"),
        ("time,status\n", "no numbers"),
        ("", "empty"),
    ],
)
def test_a_fault_is_named_with_its_place(write, text, message):
    with pytest.raises(bl.DataError, match=message):
        bl.read(write(text))


def test_modes_without_a_survivors_word_are_read_with_a_warning(write):
    file = write("time,mode\n1,wear\n2,ongoing")
    with pytest.warns(bl.BayesLifeWarning, match="every unit is read as a failure"):
        bl.read(file)
    assert bl.read(file, survived="ongoing").cause.tolist() == ["wear", None]


def test_lists_with_unlisted_units(write):
    assert bl.read(write("1\n2"), n=5) == bl.LifeData.type_ii([1, 2], n=5)
    assert bl.read(write("1\n2"), n=5, end=3) == bl.LifeData.type_i([1, 2], n=5, end=3)
    dashed = bl.read(write("-, -, 24.4, 28.6, -, -, -"))
    assert dashed.scheme == bl.Scheme.doubly_type_ii(7, 2, 3)
    assert bounds(dashed) == ([0, 0, 24.4] + [28.6] * 4, [24.4] * 3 + [28.6] + [INF] * 3)
    with pytest.raises(bl.DataError, match="failures alone"):
        bl.read(write("1\n2+"), n=5)


def test_other_columns_are_kept(write):
    data = bl.read(
        write("Lot;Life (kcycles);Qty;Entry age;Volts;Status\n007;5;2;1;1,5;left\n008;6;0;0;2;S")
    )
    assert (data.unit, data.count.tolist(), data.entry.tolist(), bounds(data)) == (
        "kilocycles",
        [2, 0],
        [1, 0],
        ([0, 6], [5, INF]),
    )
    assert data.covariates.to_dict("list") == {"Lot": ["007", "008"], "Volts": [1.5, 2]}


def test_dates_give_ages_in_days(write):
    text = "Installed,Failure date\n31 Jan 2024,2024-03-01 12:00\n1/13/24,\n"
    assert bounds(bl.read(write(text), as_of=datetime.date(2024, 3, 13))) == (
        [30.5, 60],
        [30.5, INF],
    )


def test_frames_follow_the_same_rules():
    frame = pd.DataFrame(
        {"Hours": [1.5, 20, 300], "censored": [False, False, True]}, index=[7, 8, 9]
    )
    assert bounds(bl.LifeData.from_frame(frame)) == TWO_AND_A_SURVIVOR
    assert (
        bounds(
            bl.LifeData.from_frame(
                {
                    "life": pd.to_timedelta([1.5, 20, 300], "D"),
                    "failed": pd.array([1, 1, 0], "Int64"),
                }
            )
        )
        == TWO_AND_A_SURVIVOR
    )
    with pytest.raises(bl.DataError, match=r"row 2 \(index 8\)"):
        bl.LifeData.from_frame(frame.assign(Hours=[1, np.nan, 3]))


@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ","), (" ", ".")])
@pytest.mark.long
def test_a_large_file_reads_as_a_small_one_does(write, delimiter, decimal):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "hours": rng.uniform(1, 999, 90_000).round(4),
            "status": rng.choice(["F", "susp"], 90_000),
            "lot": rng.choice(["b", "a"], 90_000),
        }
    )
    text = frame.to_csv(index=False, sep=delimiter, decimal=decimal)
    data = bl.read(write(text))
    np.testing.assert_allclose(data.lower, frame.hours, rtol=1e-15)
    assert ((data.upper < INF) == (frame.status == "F")).all() and (
        data.covariates.lot == frame.lot
    ).all()
    with pytest.raises(bl.DataError, match=r"line 90003.*'12x'"):
        bl.read(write(text + "\n" + delimiter.join(["12x", "F", "a"])))
    with pytest.raises(bl.DataError, match="Line 90002 has more"):
        bl.read(write(text + delimiter.join(["1", "2", "F", "a"])))


def test_limits_are_refused_before_the_work(write, monkeypatch, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = 1, 2
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(bl.DataError, match="stray far cells"):
        bl.read(tmp_path / "far.xlsx")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", " " * 3_000_000)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 2_000_000)
    with pytest.raises(bl.DataError, match="unpacks to 3 MB"):
        bl.read(write(packed.getvalue()))
    monkeypatch.setattr(opening, "MAX_FILE_BYTES", 10)
    for source in (write("1\n" * 6), io.StringIO("1\n" * 6)):
        with pytest.raises(bl.DataError, match="the limit"):
            bl.read(source)


def test_what_is_no_file_is_refused(tmp_path):
    for source in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(bl.DataError, match="cannot be opened"):
            bl.read(source)


def test_a_tables_own_frame_reads_back_though_its_counts_go_up_in_ones():
    data = bl.LifeData(np.arange(11, 21), count=np.arange(1, 11), entry=np.arange(10))
    assert bl.LifeData.from_frame(data.to_frame()) == data


@pytest.mark.parametrize("packing", [gzip, bz2, lzma])
def test_a_packed_file_over_the_limit_is_refused_without_being_held(packing, monkeypatch):
    monkeypatch.setattr(opening, "_UNPACKED_ON_TRUST", 1000)
    rows = b"time\n" + b"1\n2\n" * 1000
    assert bl.read(io.BytesIO(packing.compress(rows))).n_units == 2000
    bomb = packing.compress(b"1\n" * 2**19) * 100
    monkeypatch.setattr(opening, "MAX_FILE_BYTES", 90_000_000)
    tracemalloc.start()
    with pytest.raises(bl.DataError, match="the limit"):
        bl.read(io.BytesIO(bomb))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60_000_000
