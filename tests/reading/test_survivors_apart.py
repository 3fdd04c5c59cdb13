"""Survivors in columns of their own are read, or refused, and never left out."""

import json

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl


def lives(data):
    """Every unit's time, the failures' and then the survivors'."""
    failed = data.upper < np.inf
    return tuple(
        np.repeat(data.lower[side], data.count[side]).tolist() for side in (failed, ~failed)
    )


@pytest.mark.parametrize(
    "text",
    [
        "failure time,suspension time\n10,\n,50\n20,",
        "Censored (hours);Hours to failure\n-;10\n50;-\n-;20,0",
        "failure time,running time,status\n10,,F\n,50,S\n20,,F",
        "failure time,running time,qty\n10,,1\n,50,1\n20,,1\n,60,0",
    ],
)
def test_a_time_under_one_of_two_names_needs_no_option(write, text):
    assert lives(bl.read(write(text))) == ([10, 20], [50])


@pytest.mark.parametrize(
    ("text", "given", "settled", "expected"),
    [
        (
            "failure time,suspension time\n10,50\n20,60\n30,",
            {"time": "failure time"},
            {"survivor_time": "suspension time"},
            ([10, 20, 30], [50, 60]),
        ),
        (
            "failures,right censored\n10,50\n,60",
            {"time": "failures"},
            {"survivor_time": "right censored"},
            ([10], [50, 60]),
        ),
        (
            "time,removed\n10,2\n20,0\n30,1",
            {},
            {"survivor_count": "removed"},
            ([10, 20, 30], [10, 10, 30]),
        ),
        (
            "time,failures,suspensions\n10,2,\n20,1,1\n25,0,0\n30,,3",
            {},
            {"survivor_count": "suspensions"},
            ([10, 10, 20], [20, 30, 30, 30]),
        ),
        (
            "time,failed,censored\n10,1,1\n20,0,1",
            {},
            {"survivor_count": "censored"},
            ([10], [10, 20]),
        ),
        (
            "time,n,deaths,withdrawn\n10,6,1,0\n20,5,2,3",
            {},
            {"survivor_count": "withdrawn"},
            ([10, 20, 20], [20, 20, 20]),
        ),
        (
            "time,n.risk,n.event,n.censor\n10,5,1,3\n20,1,1,0",
            {},
            {"survivor_count": "n.censor"},
            ([10, 20], [10, 10, 10]),
        ),
        (
            "failures,number of failures,suspensions,number of suspensions\n10,2,50,1\n,,60,2",
            {"time": "failures", "survivor_time": "suspensions"},
            {"survivor_count": "number of suspensions"},
            ([10, 10], [50, 60, 60]),
        ),
        ("time,failed,removed\n10,1,2", {}, {"survivor_count": "removed"}, ([10], [10, 10])),
        ("time,at risk\n10,4\n20,3", {}, {"n": 4}, ([10, 20], [20, 20])),
        ("time,failures\n10,2\n20,1", {}, {"count": "failures"}, ([10, 10, 20], [])),
        ("time,removed\n10,7\n20,9", {}, {"covariates": "removed"}, ([10, 20], [])),
    ],
)
def test_a_doubt_names_the_option_that_keeps_every_unit(write, text, given, settled, expected):
    with pytest.raises(bl.DataError, match=rf"\b{next(iter(settled))}="):
        bl.read(write(text), **given)
    assert lives(bl.read(write(text), **given, **settled)) == expected


@pytest.mark.parametrize(
    "text",
    ["time,event,censoring time\n10,1,50\n20,0,20", "time,event,nodes removed\n10,1,5\n20,0,9"],
)
def test_a_covariate_that_only_sounds_like_survivors_is_kept(write, text):
    data = bl.read(write(text), time="time")
    assert lives(data) == ([10], [20]) and data.covariates.shape == (2, 1)


def test_both_sides_of_a_row_share_its_other_columns():
    frame = pd.DataFrame(
        {
            "hours": [10, 20],
            "failures": [1, 2],
            "suspensions": [4, 0],
            "entry": [3, 5],
            "mode": ["wear", "surge"],
            "lot": pd.Categorical(["a", "b"]),
        }
    )
    data = bl.LifeData.from_frame(frame, survivor_count="suspensions")
    assert data.count.tolist() == [1, 4, 2] and data.entry.tolist() == [3, 3, 5]
    assert data.cause.tolist() == ["wear", None, "surge"] and data.unit == "hours"
    assert data.covariates["lot"].tolist() == ["a", "a", "b"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,b\n1,2\n3,-4", {"survivor_time": "b"}, "line 3, column 'b': the time is -4"),
        ("time,b\n1,2\n3,0.5", {"survivor_count": "b"}, "line 3, column 'b'.*whole"),
        ("time,b\n1,2\n0,4", {"survivor_time": "b"}, "line 3, column 'time'.*left-censored"),
        ("time,b\n1,2\n,4", {"survivor_count": "b"}, "line 3.*missing"),
        ("time,b,lot\n1,2,x\n,,y", {"survivor_time": "b"}, "line 3.*missing"),
        ("time,b,qty\n1,2,3", {"survivor_time": "b"}, "line 2.*survivor_count="),
        ("time,b,qty\n1,,3\n,2,", {"survivor_time": "b"}, "line 3.*count is missing"),
        ("time,b,status\n1,,F\n,2,F", {"survivor_time": "b"}, "line 3.*does not fit"),
        ("time (h),b (days)\n1,2", {"survivor_time": "b"}, "different units"),
        ("lower,upper,b\n1,2,3", {"survivor_count": "b"}, "rows of their own"),
        ("lower,upper,removed\n1,2,3", {}, "'removed' may hold survivors"),
    ],
)
def test_a_fault_is_placed_in_the_users_own_table(write, text, options, message):
    with pytest.raises(bl.DataError, match=message):
        bl.read(write(text), **options)


def test_the_command_line_takes_the_options(write, command):
    file = write("time,removed\n10,2\n20,0")
    code, output, _ = command("inspect", str(file), "--survivor-count", "removed", "--json")
    assert code == 0 and json.loads(output)["data"]["n_survivors"] == 2
