"""Answers about growth, and about ages that nobody watched."""

import json

import numpy as np
import pytest

import bayeslife as bl
from bayeslife import repairable


def history(shape, start=0, systems=4):
    """Events at even steps of (t/40)^shape, up to age 2000."""
    ages = 40 * np.arange(0.5, 50**shape) ** (1 / shape)
    ages = ages[ages > start][:: max(1, ages.size // 40)]
    names = np.repeat(np.arange(systems), ages.size)
    return repairable.History(names, np.tile(ages, systems), start=start, end=2000)


def test_growth_gives_each_systems_age_and_the_total(command, tmp_path):
    process = repairable.fit(history(0.6), seed=1)
    needed = process.time_to_mtbf(500)
    assert process.mtbf(needed.median()).median() == pytest.approx(500, rel=0.01)
    assert needed.total.median() == pytest.approx(4 * needed.median())
    assert "age of each system" in needed.name and "total time of 4 systems" in repr(needed)
    process.save(path := tmp_path / "fit.nc")
    growth = json.loads(command("repairs", path, "--target-mtbf", 500, "--json")[1])["growth"]
    assert growth["age of each system"]["median"] == pytest.approx(needed.median())
    assert growth["all systems together"]["median"] == pytest.approx(4 * needed.median())


def test_never_is_put_down_to_systems_getting_worse():
    process = repairable.fit(history(1.5), seed=1)
    assert "never reached, since the systems are getting worse" in repr(process.time_to_mtbf(500))
    assert "will not last" in repr(process.time_to_mtbf(1))


def test_answers_that_rest_on_unwatched_ages_say_so():
    late = history(1.5, start=700)
    process = repairable.fit(late, seed=1)
    for result in (
        process.overhaul(repair=1, overhaul=8),
        process.mcf(1500),
        process.mtbf(300),
        process.intensity([100, 900]),
        process.forecast(500, ages=[0]),
        repairable.mle(late).mcf(1500),
    ):
        (caution,) = result.cautions()
        assert caution.kind == "extrapolation" and "before age 700" in repr(result)
    assert any("before age 700" in caution.text for caution in process.cautions())
    assert not (process.mtbf().cautions() or process.forecast(500).cautions())
    assert repairable.mcf(late).attrs["from_age"] == 700


def test_a_gap_between_records_counts_too():
    ages, starts, ends = [50, 200, 280, 900, 1400], [0, 0, 0, 800, 800], [300] * 3 + [1500] * 2
    process = repairable.fit(repairable.History(list("aaabb"), ages, start=starts, end=ends))
    assert "from age 300 to 800" in repr(process.mcf(1000))
    assert [caution.kind for caution in process.mcf(250).cautions()] == ["few_failures"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hours,failures\n80,17\n200,13\n330,12\n480,10\n700,13\n1000,15\n", "each period"),
        ("week,repairs\n1,2\n2,0\n3,1\n4,1\n5,0\n6,1\n", "each period"),
        ("hours,failures\n80,17\n200,30\n330,42\n480,52\n", "running totals"),
        ("hours,so far\n80,17\n200,30\n330,42\n480,52\n", "cumulative counts"),
    ],
)
def test_counts_by_period_raise_a_doubt(write, text, cause):
    with pytest.warns(bl.BayesLifeWarning) as caught:
        repairable.read(write(text))
    assert any(cause in str(one.message) for one in caught)


def test_ties_can_be_confirmed_and_numbered_events_need_not_be(write):
    assert repairable.read(write("hours,failures\n8,3\n20,2\n33,2\n"), timing="exact").n_events == 7
    assert repairable.read(write("hours,cumulative failures\n8,1\n20,2\n33,3\n")).n_events == 3


@pytest.mark.parametrize("units", [",h,", "id,hours,text", "No.,h,-", "[-],[h],[-]"])
def test_a_log_may_have_a_row_of_units(write, units):
    log = repairable.read(write(f"Pump,Age,Event\n{units}\nA,10,repair\nA,50,end\nB,60,end\n"))
    assert (log.n_systems, log.n_events, log.unit) == (2, 1, "hours")


@pytest.mark.filterwarnings("error")
def test_numbered_systems_are_read_without_any_warning(write):
    assert repairable.read(write("unit,hours,event\n1,10,repair\n1,50,end\n2,60,end\n")).n_events
