"""Logs of repairs, and what they show without a model."""

import numpy as np
import pytest

import bayeslife as bl
from bayeslife import repairable

LOGS = {
    "words": "Pump,Hours,Event\nA,5,repair\nB,7,end\nA,9,repair\nA,9,repair\nA,12,end\n",
    "censored": "id,age,censored\n1,5,0\n1,9,0\n1,9,0\n1,12,1\n2,7,1\n",
    "counts": "Unit,Days,Failures\nA,5,1\nA,9,2\nA,12,0\nB,7,0\n",
    "ends": "System,Age,End age\nA,5,12\nA,9,12\nA,9,12\nB,,7\n",
    "gaps": "Unit,Time between failures,Status\nA,5,F\nA,4,F\nA,0,F\nA,3,S\nB,7,S\n",
    "spans": "id,start,stop,event\n1,0,5,1\n1,5,9,1\n1,9,9,1\n1,9,10,0\n1,10,12,0\n2,0,7,0\n",
    "serial dates": (
        "Truck,Installed,Date,Repairs\nA,44000,44005,1\nA,44000,44009,2\nA,44000,44012,0\n"
        "B,44100,44107,0\n"
    ),
    "dates": (
        "Truck,Installed,Date,Event,Count\nA,2020-01-01,2020-01-06,repair,1\n"
        "A,2020-01-01,2020-01-10,repair,2\nA,2020-01-01,2020-01-13,end,\n"
        "B,2020-06-01,2020-06-08,end,\n"
    ),
}


@pytest.mark.parametrize("layout", LOGS)
def test_each_layout_gives_the_same_history(write, layout):
    history = repairable.read(write(LOGS[layout]))
    assert history.systems[["start", "end", "events"]].values.tolist() == [[0, 12, 3], [0, 7, 0]]
    assert repairable.mcf(history)[["time", "mcf"]].values.tolist() == [[5, 0.5], [9, 2.5]]


@pytest.mark.parametrize(
    ("text", "doubt", "remedy"),
    [
        ("Unit,Hours\nA,5\nA,9\nB,7\n", "No end is given", {"end": 12}),
        ("hours\n5\n9\n3\n20\n4\n11\n", "times between events", {"gaps": True}),
        ("hours,n fixed\n5,1\n9,1\n14,3\n20,2\n", "could be the count", {"count": "n fixed"}),
    ],
)
def test_a_doubt_and_its_remedy(write, text, doubt, remedy):
    with pytest.warns(bl.BayesLifeWarning, match=doubt):
        repairable.read(write(text))
    assert not repairable.read(write(text), **remedy).doubts


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Unit,Age,Event\nA,10,repair\nA,5,end\n", "line 2.*after the end"),
        ("Unit,Age,Event\nA,10,end\nA,15,end\n", "line 3.*already ended"),
        ("Unit,Age,Event\nA,0,repair\nA,5,end\n", "age 0"),
        ("Unit,Age,Type\nA,10,repair\nA,15,moved\n", "'moved'"),
        ("Unit,Date\nA,2020-03-01\nA,2020-04-01\n", "start="),
    ],
)
def test_a_faulty_log_is_refused(write, text, cause):
    with pytest.raises(bl.DataError, match=cause):
        repairable.read(write(text))


def test_the_reader_of_lives_points_here(write):
    with pytest.raises(bl.DataError, match=r"repairable\.read"):
        bl.read(write(LOGS["words"]))
    with pytest.warns(bl.BayesLifeWarning, match=r"repairable\.read"):
        bl.read(write("Pump,Hours,Status\nP1,1,F\nP1,4,F\nP1,9,S\nP2,3,F\nP2,7,F\nP2,10,S\n"))


def test_the_robust_error_is_lawless_and_nadeaus_sum():
    rng = np.random.default_rng(1)
    start, end = rng.integers(0, 4, 12), rng.integers(8, 20, 12)
    ages = np.arange(1, 20)
    watched = (start[:, None] <= ages) & (ages <= end[:, None])
    events = rng.poisson(rng.gamma(2, 0.3, (12, 1)), watched.shape) * watched
    system, place = np.nonzero(watched)
    history = repairable.History(
        system, ages[place], count=events[watched], start=start[system], end=end[system]
    )
    size = np.maximum(watched.sum(axis=0), 1)
    rate = events.sum(axis=0) / size
    se = np.sqrt((np.cumsum(watched * (events - rate) / size, axis=1) ** 2).sum(axis=0))
    found = repairable.mcf(history)
    assert found["mcf"].to_numpy() == pytest.approx(np.cumsum(rate)[rate > 0])
    assert found["se"].to_numpy() == pytest.approx(se[rate > 0])
