"""Logs as they are kept: counts, windows, work orders and costs; and repairs that help."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import FIXTURES, OUTSIDE_DATA

import bayeslife as bl
from bayeslife import repairable
from bayeslife.priors import between
from bayeslife.repairable import History

REFERENCE = json.loads((FIXTURES / "imperfect_repair.json").read_text())
ORDERS = """work order,Machine,date,type,cost
1001,P1,2021-03-01,corrective,$120
1002,P1,2021-06-01,preventive,$40
1003,P1,2021-09-09,breakdown,$300
1004,P1,2021-09-09,breakdown,$300
1005,P2,2021-05-05,corrective,$80
1006,P2,2021-11-20,PM,$40
"""


def published(name):
    if not (OUTSIDE_DATA / name).exists():
        pytest.skip(f"{name} is not distributed with the package")
    return OUTSIDE_DATA / name


def reference_history():
    times = [one["events"] for one in REFERENCE["records"]]
    return History(np.repeat(range(6), list(map(len, times))), np.concatenate(times), end=1500)


def simulated(rng, q=0.2, systems=8, end=1500.0, every=np.inf, planned=0.0):
    """Kijima's first model with a Weibull of shape 3 and scale 300, by a plain loop."""
    rows, virtual = [], []
    for system in range(systems):
        age, after = 0.0, 0.0
        while True:
            gap = 300 * ((after / 300) ** 3 + rng.exponential()) ** (1 / 3) - after
            due = (age // every + 1) * every
            if min(age + gap, due) >= end:
                break
            rows.append((system, min(age + gap, due), due < age + gap))
            after += (planned if rows[-1][2] else q) * (rows[-1][1] - age)
            age = rows[-1][1]
        virtual.append(after + end - age)
    system, time, preventive = map(np.array, zip(*rows, strict=True))
    return History(system, time, end=end, preventive=preventive), np.array(virtual)


def grave(result):
    return [caution for caution in result.cautions() if caution.grave]


def test_counts_by_period_have_their_own_likelihood(write):
    ends, counts = [150, 400, 700, 1200, 2000], [14, 11, 9, 10, 12]
    rows = "".join(
        f"{t},{n},{total}\n" for t, n, total in zip(ends, counts, np.cumsum(counts), strict=True)
    )
    plain = write(
        "hours,failures\n" + "".join(line.rpartition(",")[0] + "\n" for line in rows.split())
    )
    totals = write(
        "hours,cumulative failures\n"
        + "".join(f"{t},{n}\n" for t, n in zip(ends, np.cumsum(counts), strict=True)),
        "b.csv",
    )
    for history in (
        History.from_counts(ends, counts),
        repairable.read(plain, timing="interval"),
        repairable.read(totals),
        repairable.read(totals, timing="interval"),
    ):
        assert repairable.mle(history).params == pytest.approx(
            {"shape": 0.5162035, "scale": 0.8211153}, rel=1e-5
        )
    process = repairable.fit(History.from_counts(ends, counts), "constant")
    assert process["rate"].interval() == pytest.approx(
        stats.gamma(56, scale=1 / 2000).interval(0.95), rel=1e-3
    )
    assert grave(process)[0].remedy["process"] == "power_law"


def test_windows_count_only_the_ages_that_were_watched(write):
    text = "car,km,event\na,10,start\na,15,fail\na,20,end\na,40,start\na,45,fail\na,60,end\n"
    text += "b,0,start\nb,30,fail\nb,50,end"
    history = repairable.read(write(text))
    assert (history.n_systems, repairable.mle(history, "constant")["rate"].value) == (
        2,
        pytest.approx(3 / 80),
    )
    assert repairable.mcf(history)["mcf"].tolist() == [0.5, 1.5, 2.0]
    process = repairable.fit(history, "constant")
    assert (
        process.forecast(80).mean() == pytest.approx(6, rel=1e-3)
        and process.plot.events().collections
    )
    with pytest.raises(bl.DataError, match=r"line 11.*none of the spans"):
        repairable.read(write(text + "\na,25,fail"))


def test_the_published_logs_give_the_published_figures():
    best = repairable.mle(repairable.read(published("AMSAAWindow1.txt")))
    assert (*best.params.values(), best.log_likelihood) == pytest.approx(
        (2.508561, 4686.746, -1564.097), rel=1e-6
    )
    curve = repairable.mcf(repairable.read(published("MachineH.txt")), of="cost")
    found = [curve["mcf"][curve["time"] <= age].iloc[-1] for age in (2000, 5000, 8000)]
    assert found == pytest.approx([23.23478, 71.80378, 118.6587], rel=1e-6)
    for name in ("AMSAAWindow1.txt", "MachineH.txt", "ValveSeat.txt", "grampus.txt"):
        with pytest.raises(bl.DataError, match=r"repairable\.read"):
            bl.read(published(name))


def test_the_systems_and_the_events_are_told_by_their_pattern(write):
    text = "Days,Computer,Kind\n5,7,report\n9,7,report\n30,7,end\n12,8,report\n25,8,end\n40,9,end\n"
    history = repairable.read(write(text))
    assert (history.n_systems, history.n_events, history.doubts) == (3, 3, [])
    with pytest.raises(bl.DataError, match="'moved'"):
        repairable.read(write(text + "11,9,moved"))
    with pytest.warns(bl.BayesLifeWarning) as doubts:
        bl.read(write(text))
    assert any("repairable.read" in str(doubt.message) for doubt in doubts)


@pytest.mark.long
def test_work_orders_have_costs_duplicates_and_preventive_work(write):
    dates = {"start": "2021-01-01", "end": "2022-01-01"}
    with pytest.warns(bl.BayesLifeWarning, match="line 5 repeats.*duplicates='drop'"):
        assert repairable.read(write(ORDERS), **dates).n_events == 4
    history = repairable.read(write(ORDERS), **dates, duplicates="drop")
    assert (history.n_systems, history.n_events) == (2, 3)
    assert repairable.mcf(history, of="cost")["mcf"].iloc[-1] == 290
    process = repairable.fit(history, "constant", seed=1)
    budget = process.budget(365)
    assert budget.mean() == pytest.approx(500, rel=0.05) and budget.cdf(budget.reserve()) >= 0.95


@pytest.mark.parametrize("repair", ["kijima1", "kijima2"])
def test_kijimas_maxima_are_the_independent_ones(repair):
    best, expected = repairable.mle(reference_history(), repair=repair), dict(REFERENCE[repair])
    assert best.log_likelihood == pytest.approx(expected.pop("loglik"), abs=1e-3)
    assert best.params == pytest.approx(expected, rel=1e-4)
    as_bad_as_old = repairable.mle(reference_history(), repair=repair, fixed={"q": 1})
    assert as_bad_as_old.log_likelihood == pytest.approx(
        repairable.mle(reference_history()).log_likelihood
    )
    assert as_bad_as_old.mcf(900).value == pytest.approx(
        repairable.mle(reference_history()).mcf(900).value
    )


def test_repairs_that_help_are_noticed_and_ranked():
    history = simulated(np.random.default_rng(1))[0]
    minimal = repairable.fit(history, seed=1)
    (found,) = (one for one in grave(minimal) if "repair" in (one.remedy or {}))
    mended = minimal.refit(**found.remedy)
    assert not grave(mended) and grave(minimal.mtbf()) == grave(minimal)
    table = bl.compare({"minimal": minimal, "mended": mended})
    assert table.index[0] == "mended"
    assert table["elpd"].tolist() == pytest.approx((-table["aic"] / 2).tolist(), abs=2)


def test_a_forecast_starts_from_each_systems_own_virtual_age():
    history, virtual = simulated(np.random.default_rng(2))
    process = repairable.fit(
        history,
        repair="kijima1",
        fixed={"q": 0.2, "shape": 3},
        prior={"scale": between(299.9, 300.1)},
        seed=1,
    )
    assert process.mtbf().median() == pytest.approx(1 / np.mean(3 * virtual**2 / 300**3), rel=1e-3)
    none = np.exp(-(((virtual + 5) / 300) ** 3 - (virtual / 300) ** 3).sum())
    assert process.forecast(5).pmf(0) == pytest.approx(none, abs=4 * 0.5 / np.sqrt(2**14))
    assert len(process.forecast(50).at_risk(3)) == 3


def test_preventive_work_has_its_own_q_and_the_best_interval_uses_it():
    history = simulated(np.random.default_rng(3), q=0.8, every=250, planned=0.1)[0]
    process = repairable.fit(history, repair="kijima1", seed=1)
    for name, true in (("q", 0.8), ("q_preventive", 0.1)):
        low, high = process[name].interval(0.995)
        assert low < true < high
    known = {
        "prior": {"scale": between(299.9, 300.1)},
        "fixed": {"shape": 3, "q": 1, "q_preventive": 0},
    }
    plan = process.refit(**known, repair="kijima2").overhaul(repair=1, overhaul=0.25)
    assert plan.interval == pytest.approx(300 * (0.25 / 2) ** (1 / 3), rel=0.01)


def test_a_q_at_its_bound_or_untold_leaves_a_sound_posterior():
    ages = 100 * np.cumsum(np.random.default_rng(4).exponential(size=12))
    process = repairable.fit(History(None, ages), repair="kijima1", seed=1)
    assert process.check().ok and "prior_driven" in [one.kind for one in process["q"].cautions()]
    renewed = History(None, np.cumsum([100, 96, 104, 99, 108, 102, 110, 105]))
    assert repairable.mle(renewed, repair="kijima1").params["q"] == 0


@pytest.mark.parametrize(
    "process",
    [
        "gompertz",
        "piecewise(500, 1000)",
        # Some seeds leave its importance weights unsound, and NUTS then takes over.
        pytest.param("competing(weibull, weibull)", marks=pytest.mark.compiles),
    ],
)
@pytest.mark.long
def test_any_familys_hazard_is_an_intensity(process):
    history = reference_history()
    fitted, times = repairable.fit(history, process, seed=1), history._events[0]
    values = {name: fitted[name].median() for name in fitted.summary().index[:-1]}
    at = repairable.mle(history, process, fixed=values)
    mean = integrate.quad(lambda t: at.intensity(t).value, 0, 1500, points=[500, 1000])[0]
    assert at.log_likelihood == pytest.approx(
        np.log(at.intensity(times).value).sum() - 6 * mean, rel=1e-5
    )
    assert fitted.check().ok and "MTBF" in repr(fitted)


def test_a_change_of_phase_gets_a_process_that_fits_as_its_remedy():
    rng = np.random.default_rng(5)
    ages = np.sort(np.r_[rng.uniform(0, 400, 120), rng.uniform(400, 2000, 40)])
    process = repairable.fit(History(None, ages, end=2000), seed=1)
    assert not grave(process.refit(**grave(process)[0].remedy))


@pytest.mark.parametrize("column", ["site", "units_served"])
def test_a_covariate_that_is_left_out_is_named(column):
    rng, site = np.random.default_rng(6), np.repeat(["coast", "inland"], 6)
    system = np.repeat(range(12), rng.poisson(np.where(site == "coast", 15, 5)))
    history = History(
        system, rng.uniform(0, 1000, system.size), end=1000, covariates={column: site[system]}
    )
    process = repairable.fit(history, seed=1)
    assert grave(process)[0].kind == "covariates_ignored"
    assert grave(process)[0].remedy == {"formula": column}
    assert grave(process)[0].text.startswith(f"The rate of events depends on {column!r}")
    assert not grave(process.refit(formula=column))


def test_the_command_forecasts_although_a_cost_is_blank(write, command):
    log = "system,hours,event,cost\na,100,repair,50\na,250,repair,\na,400,end,\n"
    log += "b,90,repair,20\nb,400,end,\n"
    code, out, _ = command("repairs", write(log), "--horizon", 100)
    assert not code and "No budget is given. The work at age 250 has no cost" in out
    code, out, _ = command(
        "repairs", write(log.replace("repair,\n", "repair,0\n")), "--horizon", 100
    )
    assert not code and "A reserve of" in out


@pytest.mark.long
def test_the_command_takes_all_of_it(write, command, tmp_path):
    typed = (
        "--start",
        "2021-01-01",
        "--end",
        "2022-01-01",
        "--duplicates",
        "drop",
        "--horizon",
        100,
    )
    report = tmp_path / "report.html"
    code, out, _ = command(
        "repairs", write(ORDERS), *typed, "--repair", "kijima1", "--report", report, "--json"
    )
    record = json.loads(out)
    assert (
        not code
        and {"q", "q_preventive"} <= set(record["summary"])
        and record["budget"]["reserve"] > 0
    )
    assert "A reserve of" in report.read_text()


@pytest.mark.parametrize("hours", [[300, 300, 300, 300], [200, 350, 320, 500]])
def test_hours_by_month_are_the_periods_own_lengths(hours):
    counts = [14, 9, 7, 5]
    frame = pd.DataFrame(
        {"Month": ["Jan", "Feb", "Mar", "Apr"], "Test hours": hours, "Failures": counts}
    )
    read = bl.repairable.mle(bl.repairable.History.from_frame(frame))
    stated = bl.repairable.mle(bl.repairable.History.from_counts(np.cumsum(hours), counts))
    assert read.params == pytest.approx(stated.params)


def test_the_systems_at_risk_show_no_marks_of_the_logs_own():
    history = bl.repairable.History(list("aabb"), [1, 4, 2, 6], end=9, cost=[5, 6, 7, 8])
    table = bl.repairable.fit(history).forecast(3).at_risk()
    assert list(table) == ["age", "count", "probability", "expected_repairs", "system"]


def test_a_first_column_is_not_trusted_to_name_the_systems():
    belts = np.repeat(["red", "blue", "green", "grey"], 4)
    log = pd.DataFrame({"Belt": belts, "hours": np.tile([10, 30, 50, 70], 4) + np.arange(16)})
    halls = pd.concat([pd.Series(np.repeat(["north", "south"], 8), name="Hall"), log], axis=1)
    assert History.from_frame(halls, end=100).n_systems == 4
    crews = pd.concat(
        [pd.Series(np.resize(["day", "late", "night"], 16), name="Crew"), log], axis=1
    )
    with pytest.warns(bl.BayesLifeWarning, match="system='Belt'"):
        History.from_frame(crews, end=100, gaps=False)
