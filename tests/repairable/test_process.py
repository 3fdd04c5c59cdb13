"""Poisson processes, against their closed forms."""

import json

import numpy as np
import pytest
from scipy import optimize, stats
from support import FIXTURES, LEVELS, OUTSIDE_DATA, ROOT, assert_quantiles_within_noise

import bayeslife as bl
from bayeslife import repairable

# ReliaSoft's example of growth, which ends at its last failure.
TIMES = np.array([2.7, 10.3, 12.5, 30.6, 57.0, 61.3, 80.0, 109.5, 125.0, 128.6, 143.8])
TIMES = np.r_[TIMES, 167.9, 229.2, 296.7, 320.6, 328.2, 366.2, 396.7, 421.1, 438.2, 501.2, 620.0]
GROWTH = repairable.History(None, TIMES)
SHAPE = stats.gamma(21, scale=1 / np.log(620 / TIMES).sum())
EXPECTED = stats.gamma(22)  # events by 620, independent of the shape


@pytest.fixture(scope="module")
def growth():
    return repairable.fit(GROWTH, seed=1)


def fleet(systems=12, events=8.0, spread=0.0, effect=0.0, start=None, seed=1):
    """Of shape 1.5, each watched to 1000."""
    rng, x = np.random.default_rng(seed), np.arange(systems) % 2
    own = rng.poisson(events * np.exp(rng.normal(0, spread, systems) + effect * x))
    system = np.repeat(np.arange(systems), own)
    time = 1000 * rng.random(system.size) ** (1 / 1.5)
    system, time = system[time > (start or 0)], time[time > (start or 0)]
    rows = np.r_[system, np.arange(systems)]
    time = np.r_[time, [1000] * systems]
    return repairable.History(rows, time, time < 1000, start=start, covariates={"x": x[rows]})


def test_the_published_maximum():
    fit = repairable.mle(GROWTH)
    assert [fit.params["shape"], fit["lambda"].value] == pytest.approx([0.6142, 0.4239], abs=1e-4)
    assert fit.mtbf().value == pytest.approx(620 / 22 / fit.params["shape"])


def test_the_posterior_and_the_trend(growth):
    assert growth["shape"].ppf(LEVELS) == pytest.approx(SHAPE.ppf(LEVELS), rel=1e-4)
    assert growth.mcf(620).ppf(LEVELS) == pytest.approx(EXPECTED.ppf(LEVELS), rel=1e-4)
    assert growth.intensity().mean() == pytest.approx(SHAPE.mean() * 22 / 620, rel=1e-4)
    trend = growth.trend()
    assert trend.probability == pytest.approx(SHAPE.sf(1), rel=1e-3)
    assert trend.laplace == pytest.approx((TIMES[:-1].mean() - 310) / (620 / np.sqrt(12 * 21)))


def test_the_forecast(growth):
    def chance(count):
        return SHAPE.expect(lambda shape: stats.nbinom.cdf(count, 22, (620 / 820) ** shape))

    found = growth.forecast(200)
    assert isinstance(found, bl.Forecast)
    assert found.cdf([0, 4, 9]) == pytest.approx(list(map(chance, (0, 4, 9))), abs=1e-4)


def test_the_time_that_growth_needs(growth):
    def reached(age):  # the intensity there is shape x expected x (age/620)^(shape - 1) / 620
        return SHAPE.expect(lambda b: EXPECTED.cdf(6.2 / b * max((age / 620) ** (1 - b), 1)))

    found = growth.time_to_mtbf(100)
    assert found.cdf([620, 1500, 9000]) == pytest.approx(
        list(map(reached, (620, 1500, 9000))), abs=3e-3
    )
    assert found.mean() == np.inf and growth.time_to_mtbf(1).ppf(0.99) == 620


def test_the_overhaul_interval(growth):
    known = repairable.fit(GROWTH, fixed={"shape": 2})
    best = np.sqrt(5 * 620**2 / 22)  # of (5 + 22 (T/620)^2) / T
    assert known.overhaul(repair=1, overhaul=5).interval == pytest.approx(best, rel=1e-4)
    assert not growth.overhaul(repair=1, overhaul=5).pays


def test_late_starts_give_their_own_exposure():
    history = fleet(start=400)
    exact = stats.gamma(history.n_events, scale=1 / (12 * 600))
    constant = repairable.fit(history, "constant")
    assert constant["rate"].ppf(LEVELS) == pytest.approx(exact.ppf(LEVELS))
    logs = np.log(history._events[0] / 1000)
    best = optimize.minimize_scalar(
        lambda b: -np.log(b / (1 - 0.4**b)) - b * logs.mean(), bounds=(0.01, 9)
    )
    assert repairable.mle(history).params["shape"] == pytest.approx(best.x, rel=1e-3)


def test_a_formula_gives_each_level_its_own_rate():
    history = fleet(effect=1.0)
    fit = repairable.mle(history, formula="x")
    for x, own in history.systems.groupby("x"):
        assert fit.at(x=x).mcf(1000).value == pytest.approx(own["events"].mean(), rel=1e-5)


def kinds(history, *arguments, **options):
    return [caution.kind for caution in repairable.fit(history, *arguments, **options).cautions()]


def test_the_cautions():
    assert "systems_differ" in kinds(fleet(effect=1.2))
    assert "systems_differ" not in kinds(fleet(effect=1.2), formula="x")
    assert "poor_fit" in kinds(fleet(events=30), "constant")
    assert "poor_fit" in kinds(repairable.History(None, np.r_[1:30, 300:2000:300, 2001:2030]))
    assert sum(bool(kinds(fleet(seed=seed))) for seed in range(25)) <= 5  # two tests at 2% each


@pytest.mark.compiles
def test_pooling_draws_each_system_towards_the_rest():
    history = fleet(spread=0.8)
    pooled = repairable.fit(history, group="system", seed=1)
    counts = history.systems["events"]
    most = pooled.at(system=counts.idxmax()).mcf(1000).median()
    assert counts.mean() < most < counts.max() and not pooled.cautions()
    assert pooled.systems()["MTBF"].idxmin() == counts.idxmax()


@pytest.mark.parametrize("method", ["importance", "nuts"])
def test_the_samplers(method):
    found = repairable.fit(GROWTH, method=method, seed=1)
    assert_quantiles_within_noise(found["shape"], SHAPE.ppf(LEVELS))


def test_too_few_events_are_refused_with_a_remedy_that_works():
    quiet = repairable.History(["a", "b"], [40, 60], [False, False])
    with pytest.raises(bl.ImproperPosteriorError, match=r"'constant', prior=\{'rate': Gamma"):
        repairable.fit(quiet)
    found = repairable.fit(quiet, "constant", prior={"rate": bl.priors.Gamma(0.5, 0)})
    assert found.mtbf().ppf(0.05) == pytest.approx(200 / stats.chi2.ppf(0.95, 1), rel=1e-4)


def test_a_saved_process_opens_for_good():
    for load in (bl.load, repairable.load):
        found = load(FIXTURES / "format_3_repairs.nc")
        assert found["shape"].median() == pytest.approx(SHAPE.median(), rel=1e-4)
        assert found.history.systems["events"].to_dict() == {"rig": 22}


def test_labels_stay_text_in_the_report(tmp_path):
    history = repairable.History(["<b>$x$"] * 22, TIMES, unit="<i>h")
    page = repairable.fit(history).report(tmp_path / "r.html", horizon=200).read_text("utf-8")
    assert "<i>" not in page and "getting worse is below 1%" in page and page.count("<img") == 4


def test_the_command_goes_from_file_to_report(command, tmp_path):
    log = ROOT / "examples" / "repair_log.csv"
    files = (
        "--report",
        tmp_path / "r.md",
        "--save",
        tmp_path / "f.nc",
        "--csv",
        tmp_path / "m.csv",
    )
    costs = ("--repair-cost", 1, "--overhaul-cost", 8)
    code, output, _ = command("repairs", log, "--horizon", 500, *costs, *files, "--json")
    record, saved = json.loads(output), bl.load(tmp_path / "f.nc")
    assert code == 0 and record["trend"]["probability"] == saved.trend().probability
    assert record["forecast"][0]["spares"] == saved.forecast(500).spares()
    assert "repairs" in command("forecast", tmp_path / "f.nc", "--horizon", 1)[2]


@pytest.mark.parametrize("name", ["ValveSeat", "grampus"])
def test_published_logs(name):
    if not (path := OUTSIDE_DATA / f"{name}.txt").exists():
        pytest.skip(f"{name} is not distributed with the package")
    cases = json.loads((OUTSIDE_DATA.parent / "reference/field.json").read_text())
    known, found = cases[f"repairable_{name.lower()}"], repairable.fit(repairable.read(path))
    assert found.mtbf().ppf(LEVELS) == pytest.approx(
        known["posterior"]["mtbf_end_per_system"], 1e-4
    )
    assert found.trend().laplace == pytest.approx(known["laplace"], 1e-5)
    repairs = found.forecast(known["predictive"]["horizon_each_system"])
    assert repairs.ppf(LEVELS).tolist() == known["predictive"]["quantiles"]


def test_late_records_with_a_steep_fall_are_refused_in_the_terms_of_repairs_and_the_remedy_works():
    ages = [101, 102, 103, 105, 108, 112, 400]
    history = bl.repairable.History("a", ages, [True] * 6 + [False], start=100)
    with pytest.raises(bl.NoMLEError, match="start late"):
        bl.repairable.mle(history)
    with pytest.raises(bl.ImproperPosteriorError, match=r"start late.*between\(0.5, 3\)"):
        bl.repairable.fit(history)
    assert bl.repairable.fit(history, prior={"shape": bl.priors.between(0.5, 3)}).check().ok


def test_a_level_without_events_is_named_when_it_leaves_no_mle():
    log = {"system": list("aaaab"), "time": [3, 7, 9, 12, 12], "event": [1, 1, 1, 0, 0]}
    history = bl.repairable.History(**log, covariates={"site": list("xxxxy")})
    with pytest.raises(bl.NoMLEError, match="no event at site = y"):
        bl.repairable.mle(history, formula="site")
    assert bl.repairable.fit(history, formula="site").check().ok


def test_a_formula_multiplies_the_rate_of_each_phase():
    """With equal exposure in every phase, the ratio of rates is that of the counts."""
    ages = {"a": np.linspace(5, 995, 30), "b": np.linspace(5, 995, 60)}
    system = np.repeat(list(ages), [30, 60])
    history = bl.repairable.History(
        system, np.concatenate(list(ages.values())), end=1000, covariates={"site": system}
    )
    maximum = bl.repairable.mle(history, "piecewise(400)", formula="site")
    assert maximum.params["site[T.b]"] == pytest.approx(np.log(2), abs=1e-4)
    process = bl.repairable.fit(history, "piecewise(400)", formula="site", seed=1)
    assert process.check().ok and "hazard ratio for site = b against a" in str(process)
    assert process.refit(process="constant")["site[T.b]"].median() < 0  # a ratio of times again


def test_overhauls_pay_where_a_quiet_phase_ends():
    """The cost rate falls until the cut and then rises, so the best interval is the cut."""
    ages = np.r_[100, np.linspace(210, 990, 80)]
    history = bl.repairable.History(np.ones(ages.size), ages, end=1000)
    process = bl.repairable.fit(history, "piecewise(200)", seed=1)
    plan = process.overhaul(repair=1, overhaul=4)
    assert plan.interval == pytest.approx(200, rel=1e-3)
    assert plan.expected_cost_rate == pytest.approx((4 + 1) / 200, rel=0.01)
    assert process.trend().probability > 0.99
    assert not process.overhaul(repair=1, overhaul=40).pays
