"""No table but the right one is read in silence, and each remedy works when it is followed."""

import ast
import json
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FIXTURES, outside

import bayeslife as bl

HARD = FIXTURES / "hard"
EXPECTED = json.loads((HARD / "expected.json").read_text())
OPTION = r"""(\w+)=('[^']*'|-?\d+|\[[^\]]*\])"""
FLAG = r"""--[a-z-]+ (?:"[^"]*"|'[^']*'|[\w-]+)"""


def attempt(file, **options):
    """The data or None, and what was said against them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = bl.read(file, **options)
        except bl.DataError as error:
            return None, [str(error)]
    assert [str(one.message) for one in caught] == data.doubts
    return data, data.doubts


def first_remedy(message):
    """The options that a message names first."""
    run = re.search(rf"{OPTION}(?:(?:,| and| with) {OPTION})*", message)[0]
    return {name: ast.literal_eval(value) for name, value in re.findall(OPTION, run)}


def first_flags(message):
    run = re.search(rf"{FLAG}(?:(?: and| with)? {FLAG})*", message)[0]
    return shlex.split(" ".join(re.findall(FLAG, run)))


def totals(data):
    return {
        "units": data.n_units,
        "failures": data.n_failures,
        "total_age": np.where(data.upper < np.inf, data.upper, data.lower) @ data.count,
        "late_entries": data.count @ (data.entry > 0),
        "left_censored": data.count @ ((data.lower == 0) & (data.upper < np.inf)),
    }


@pytest.mark.parametrize("name", EXPECTED)
def test_a_hard_file_is_read_rightly_or_says_why_not(name):
    expected = EXPECTED[name]
    data, said = attempt(HARD / name, **expected.get("options", {}))
    if expected["outcome"] == "refused":
        assert data is None and re.search(r"Cell [A-C]\d, in column", said[0])
        return
    assert bool(said) in {"read": [False], "doubt": [True]}.get(expected["outcome"], [True, False])
    if said:
        remedies = dict(pair for doubt in said for pair in first_remedy(doubt).items())
        data, said = attempt(HARD / name, **remedies)
    wanted = {key: value for key, value in expected.items() if key in totals(data)}
    assert not said and wanted.items() <= totals(data).items()


@pytest.mark.parametrize(
    ("text", "units", "failures", "total_age"),
    [
        ("h,Verdict\n5,leak\n9,tight\n7,leak\n9,tight", 4, 2, 30),
        ("h,Verdict\n5,leak\n9,tight\n7,split\n9,tight", 4, 2, 30),
        ("h,Remarks\n5,split at grip\n9,run-out\n7,split", 3, 2, 21),
        ("h,Why\n5,leak\n4,planned overhaul\n7,split", 3, 2, 16),
        ("h,k\n5,7\n9,9\n6,7\n9,9", 4, 2, 29),
        ("h,status,Zahl\n5,F,12\n7,F,15\n9,S,400", 427, 27, 3765),
        ("h,status,size\n5,F,1\n7,F,2\n9,S,3", 6, 3, 46),
        ("month,claims\n1,31\n2,45\n3,27", 103, 103, 202),
        ("age,event,week\n40,1,4\n50,0,9\n45,1,7", 3, 2, 20),
        ("age,event,bmi,fu\n40,1,22.5,4\n50,0,31.5,9\n45,1,20.1,7", 3, 2, 20),
        ("year,event,q\n2019,1,4.5\n2021,0,9\n2020,1,7.5", 3, 2, 21),
        ("from,until,h,status\n2020-01-01,2020-01-11,3,F\n2020-01-01,2020-01-21,5,S", 2, 1, 30),
        ("ksiL,ksiU,qty\n3,4,3\n4,7,5", 8, 8, 47),
        ("x,c,n\n5,-1,2\n7,0,1\n9,1,10", 13, 3, 107),
        ('x,c,n\n"[2, 5]",2,2\n7,0,1\n9,1,10', 13, 3, 107),
        ("life\n1 h\n2 days", 2, 2, 1 / 24 + 2),
        ("h,mode\n5,seal\n9,\n7,none\n4,shaft", 4, 2, 25),
        ("Span,qty\n0-10,3\n10 to 20,5\n20+,7", 15, 8, 270),
    ],
)
def test_following_the_first_remedy_gives_the_right_table(
    write, command, text, units, failures, total_age
):
    file = write(text)
    options, flags = first_remedy(attempt(file)[1][0]), first_flags(command("inspect", file)[2])
    found = totals(bl.read(file, **options))
    assert (found["units"], found["failures"]) == (units, failures)
    assert found["total_age"] == pytest.approx(total_age)
    shown = json.loads(command("inspect", file, *flags, "--json")[1])["data"]
    assert (shown["n_units"], shown["n_failures"], shown["doubts"]) == (units, failures, [])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("hours,Result\n1,\n2,", "'Result' is empty"),
        ("hours,status,unit\n1,F,h\n2,F,days\n3,S,h", "several units"),
        ("Blower,hours,status\na,1,F\nb,2,F\na,5,S\nb,6,S", "'Blower' repeats"),
        ("Coupon,hours,gap\na,1,.1\nb,1,.2\nc,1,.2\na,2,.3\nb,2,.5\nc,2,.4", "'Coupon' repeats"),
        ("hours,status,cut-off\n1,F,100\n2,F,100", "truncation"),
        ("hours\n1\n2\n\nThe other 18 units were still running", "may tell of survivors"),
        ("20 units on test\nhours\n1\n2", "may tell of survivors"),
        ("hours\n10\n25\n40\n\n75", "may be a total"),
        ("no,hours\n1,10\n2,25\n3,40\n\nEta,28", "may be a total"),
        ("hours\n10\n25\n40\n\n25\n15", "may be a total"),
        ("id,hours\na,1\nb,2\nSubtotal,3\nc,4\nd,6", "'subtotal'"),
        ("log10(cycles),failed\n5.1,1\n5.5,1\n7,0", "may hold logarithms"),
        ("Failure year\n2004\n2011\n2013", "may hold calendar years"),
        ("hours\n120\n1000\n340\n1000\n1000", "3 end together at the greatest time, 1000"),
    ],
)
def test_what_no_option_can_mend_is_still_doubted(write, text, said):
    data, doubts = attempt(write(text))
    assert data is not None and said in " ".join(doubts)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Design A,Design B\n100,150\n120,210\n200,", "not clear which of the columns"),
        ("Age,Tested,Failed\n5,20,1\n10,20,3", "give each age two rows"),
        ("Hours,Cumulative failures\n100,1\n200,3", "amounts and not a status"),
        ("Hours,Percent failed\n100,1.5\n200,3.7", "amounts and not a status"),
        ("Install year,Failure year\n1990,2005\n1985,2011", "calendar years, not ages"),
        ("Months,qty\n1-3,4\n4-6,2\n7-9,1", "gaps, as from 3 to 4"),
        ("weeks\n6\n7*\n9", "7 for a failure, or 7+ for a survivor"),
    ],
)
def test_a_table_that_holds_no_plain_lives_is_refused_for_what_it_is(write, text, said):
    data, (message,) = attempt(write(text))
    assert data is None and said in message


def test_a_life_table_is_held_against_its_number_at_risk(write):
    rows = "month,at risk,deaths,withdrawn\n1,100,3,2\n2,95,5,"
    options = {"count": "deaths", "survivor_count": "withdrawn"}
    assert "tells of 100 units, and the rows hold 11" in attempt(write(rows + "1"), **options)[1][0]
    data, doubts = attempt(write(rows + "90"), **options)
    assert (data.n_units, data.n_failures, doubts) == (100, 8, [])


def test_files_joined_end_to_end_are_one_table(write):
    data = bl.read(write("time,status\n1,F\n2,S\ntime,status\n3,F"))
    assert data.lower.tolist() == [1, 2, 3] and data.n_failures == 2


@pytest.mark.parametrize(
    "text",
    [
        "hours\n1\n2\n2\n3\n3\n3",
        "serial,hours,status,lot,celsius,notes\na,1,F,1,85,\nb,2,F,1,85,hot\nc,5,F,2,125,\nd,9,S,2,125,",
        "hours,supplier\n1,a\n2,a\n3,b\n5,b\n4,c\n9,c",
        "No,hours,Load (kN)\n1,10,3\n2,25,3\n3,40,5\n4,45,5",
        "hours,status,unit\n1,F,h\n2,S,h",
        "Age (km),status,k2\n100,F,31.5\n250,S,12.5\n300,S,14",
        "installed,failed,days\n2020-01-01,2020-01-11,10\n2020-01-01,2020-01-21,20",
        "id,entry,time,event\n1,0,5,0\n2,5,9,1\n3,0,4,0\n4,3,8,0",
    ],
)
def test_a_clean_file_raises_no_doubt(write, text):
    assert attempt(write(text))[1] == []


@pytest.mark.parametrize("name", ["superalloy.txt", "channing.csv", "turbine.txt"])
def test_published_files_that_are_lined_up_or_have_other_columns(name):
    data = outside(name)
    assert (data.n_units, int(data.count @ (data.entry > 0))) == {
        "superalloy.txt": (26, 0),
        "channing.csv": (462, 462),
        "turbine.txt": (432, 0),
    }[name]


SUPPLIERS = pd.DataFrame({"hours": [5, 3, 9, 14, 11, 20.0], "source": list("aababb")})


def test_a_doubt_travels_to_every_output(write, command, tmp_path):
    file, saved, report = write(SUPPLIERS.to_csv(index=False)), tmp_path / "a.nc", tmp_path / "a.md"
    (doubt,) = attempt(file)[1]
    _, out, err = command("fit", file, "--method", "auto", "--save", saved, "--report", report)
    typed = doubt.partition("status=")[0] + "--status source"
    assert typed in out and typed in err and "Read:   time = 'hours'; covariates: 'source'" in out
    assert "every unit was read as a failure" in report.read_text()
    loaded = bl.load(saved)
    assert loaded.data.doubts == [doubt] and doubt in repr(loaded)
    assert "every unit was read as a failure" in loaded._repr_html_()
    assert json.loads(command("fit", saved, "--json")[1])["data"]["doubts"][0].startswith(typed)


def test_a_column_that_the_model_uses_is_no_doubt(write, command):
    file = write(SUPPLIERS.to_csv(index=False))
    assert bl.read(file, covariates="source").doubts == []
    for data in (SUPPLIERS, attempt(file)[0]):
        assert bl.classical.mle(data, formula="C(source)").data.doubts == []
        assert bl.fit_many(data, by="source").attrs["doubts"] == []
    assert not command(
        "fit", file, "--family", "exponential", "--method", "auto", "--formula", "source"
    )[2]


NAMES = {
    "time": ["hours", "Time", "span", "Lebensdauer", "q7", "时间", "Durée"],
    "status": ["status", "event", "Zustand", "Verdict", "k", "状态"],
    "count": ["count", "Qty", "Häufigkeit", "Aantal", "m", "数量"],
}
WORDS = [
    ("F", "S"),
    ("1", "0"),
    ("Fallo", "Funcionando"),
    ("leaky", "tight"),
    ("x", ""),
    ("3", "4"),
]
EXTRAS = {
    "age": lambda rng, n: rng.integers(30, 90, n),
    "serial": lambda rng, n: [f"u{i}" for i in range(n)],
    "lot": lambda rng, n: rng.choice(["a", "b", "c"], n),
    "Volts": lambda rng, n: rng.choice([1.5, 3.0], n),
    "Repair time (h)": lambda rng, n: rng.uniform(1, 9, n).round(1),
    "Entry ID": lambda rng, n: rng.permutation(n) + 3,
    "": lambda rng, n: range(1, n + 1),
}


@settings(max_examples=500)
@given(
    seed=st.integers(0, 10**6),
    names=st.fixed_dictionaries({role: st.sampled_from(own) for role, own in NAMES.items()}),
    words=st.sampled_from(WORDS),
    extras=st.sets(st.sampled_from(sorted(EXTRAS)), max_size=3),
    gap=st.sampled_from([",", ";", "\t", " , ", "\t\t"]),
    above=st.sampled_from(["", "Bench test\n\n"]),
    below=st.sampled_from(["", "\nSource: lab 3\n", "\nChecked twice\n"]),
)
@pytest.mark.long
def test_a_disguised_table_is_read_rightly_doubted_or_refused(
    tmp_path_factory, seed, names, words, extras, gap, above, below
):
    rng = np.random.default_rng(seed)
    n = rng.integers(4, 15)
    time, failed = rng.permutation(900)[:n] + 10, rng.permutation(n) >= rng.integers(1, n)
    count = rng.permutation([1, 12, *rng.integers(1, 6, n - 2)])
    columns = [
        (names["time"], time),
        (names["status"], np.where(failed, *words)),
        (names["count"], count),
        *((name, EXTRAS[name](rng, n)) for name in sorted(extras)),
    ]
    columns = [columns[i] for i in rng.permutation(len(columns))]
    lines = zip(*([name, *map(str, values)] for name, values in columns), strict=True)
    file = tmp_path_factory.getbasetemp() / "disguised.txt"
    file.write_text(above + "\n".join(map(gap.join, lines)) + "\n" + below, encoding="utf-8")
    data, said = attempt(file)
    if not said:
        assert (data.lower == time).all() and (data.count == count).all() and not data.entry.any()
        assert ((data.upper < np.inf) == failed).all()


def test_a_column_of_fractional_weights_is_pointed_to_its_option():
    frame = pd.DataFrame({"time": [3, 5, 8], "status": ["F", "F", "S"], "ipw": [1.5, 2.2, 7.1]})
    with pytest.warns(bl.BayesLifeWarning, match="weight='ipw'"):
        bl.LifeData.from_frame(frame)
    data = bl.LifeData.from_frame(frame, weight="ipw")
    assert data.weight.tolist() == [1.5, 2.2, 7.1] and not data.doubts
