"""Lives from readings of wear, against SciPy's densities and published fits."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import OUTSIDE_DATA, ROOT

import bayeslife as bl
from bayeslife.degradation import Readings, fit, mle, read, simulate
from bayeslife.priors import between

PADS = ROOT / "examples" / "wear_readings.csv"
AGES = np.arange(1.0, 7)
TRUE = {
    "start_mean": 1,
    "slope_mean": 0.5,
    "start_sd": 0.2,
    "slope_sd": 0.1,
    "correlation": 0.3,
    "noise_sd": 0.1,
}
COVARIANCE = np.array([[0.04, 0.006], [0.006, 0.01]])
PATHS = simulate("paths", TRUE, AGES, 12, seed=1)


def published(name):
    if not (OUTSIDE_DATA / name).exists():
        pytest.skip(f"{name} is not distributed with the package")
    return read(OUTSIDE_DATA / name)


def grave(result):
    return [caution for caution in result.cautions() if caution.grave]


def altered(change, readings=PATHS, **covariates):
    frame = readings.to_frame()
    return Readings(frame["subject"], frame["time"], change(frame), covariates=covariates or None)


@pytest.mark.parametrize("clock", ["linear", "sqrt", "log", "power"])
def test_the_likelihood_of_paths_is_the_multivariate_normals(clock):
    frame = PATHS.to_frame().drop([3, 6, 7, 8, 9, 10, 20])
    x = {"linear": frame["time"], "sqrt": frame["time"] ** 0.5, "log": np.log1p(frame["time"])}
    x = x.get(clock, 6 * (frame["time"] / 6) ** 0.7)
    expected = -np.log(frame["value"]).sum()
    for _, own in frame.groupby("subject"):
        design = np.column_stack([np.ones(len(own)), x[own.index]])
        spread = design @ COVARIANCE @ design.T + 0.01 * np.eye(len(own))
        expected += stats.multivariate_normal(design @ [1, 0.5], spread).logpdf(
            np.log(own["value"])
        )
    fixed = TRUE | {"power": 0.7} if clock == "power" else TRUE
    found = mle(
        Readings(*(frame[name] for name in frame)), 30, clock=clock, transform="log", fixed=fixed
    )
    assert found.log_likelihood == pytest.approx(expected)
    assert found.reliability(found.life([0.01, 0.6]).value).value == pytest.approx([0.99, 0.4])


def test_lives_and_a_units_own_crossing_are_those_of_simulated_paths():
    rng, fixed = np.random.default_rng(1), {k: v for k, v in TRUE.items() if k != "noise_sd"}
    found = fit(PATHS, 8, fixed=fixed, prior={"noise_sd": between(0.0999, 0.1001)}, seed=1)
    start, slope = rng.multivariate_normal([1, 0.5], COVARIANCE, 400_000).T
    assert found.life(0.1).median() == pytest.approx(
        np.quantile((8 - start) / slope, 0.1), rel=2e-3
    )
    own = PATHS.to_frame().query("subject == 3")["value"].to_numpy()
    weight = stats.norm.pdf(start[:, None] + slope[:, None] * AGES, own, 0.1).prod(axis=1)
    expected = np.quantile(
        (8 - start) / slope, [0.1, 0.5, 0.9], weights=weight, method="inverted_cdf"
    )
    life = found.predict_life(subject=3)
    assert life.ppf([0.1, 0.5, 0.9]) == pytest.approx(expected, rel=4e-3)
    horizon = float(life.median()) - 6
    chances = found.forecast(horizon).at_risk(12).set_index("subject")["probability"]
    assert chances[3] == pytest.approx(0.5, abs=0.01)
    assert found.forecast(horizon).mean() == pytest.approx(chances.sum(), rel=1e-3)
    assert found.at_risk(3).index[0] == chances.index[0]


def test_the_processes_have_their_textbook_likelihoods_and_lives():
    readings = simulate("gamma", {"rate": 0.5, "scale": 0.2}, [1, 2, 4, 5], 6, seed=1)
    steps = np.diff(readings.to_frame()["value"].to_numpy().reshape(6, -1))
    spans = np.array([1, 1, 2, 1])
    gamma = mle(readings, 8, "gamma", fixed={"rate": 0.5, "scale": 0.2})
    assert gamma.log_likelihood == pytest.approx(
        stats.gamma.logpdf(steps, 2.5 * spans, scale=0.2).sum()
    )
    assert gamma.reliability(14).value == pytest.approx(stats.gamma.cdf(8, 35, scale=0.2))
    wiener = mle(readings, 8, "wiener", fixed={"drift": 0.5, "sigma": 0.4})
    assert wiener.log_likelihood == pytest.approx(
        stats.norm.logpdf(steps, 0.5 * spans, 0.4 * spans**0.5).sum()
    )
    law = stats.invgauss(16 / 400, scale=400)
    assert wiener.life([0.1, 0.9]).value == pytest.approx(law.ppf([0.1, 0.9]))
    assert (wiener.mttf().value, wiener.density(15).value) == pytest.approx((16, law.pdf(15)))


@pytest.mark.parametrize(
    ("name", "arguments", "use", "log_likelihood", "b10"),
    [
        ("GaAsLaser", {"limit": 10}, {}, 10.76577, 3810.345),
        ("GaAsLaser", {"limit": 10, "fixed": {"start": 0}}, {}, -6.407298, 3818.569),
        ("GaAsLaser", {"limit": 10, "model": "wiener"}, {}, 45.51955, 4363.487),
        ("Resistor", {"limit": 5, "clock": "sqrt"}, {"Celsius": 50}, -36.33614, 3190.243),
        ("Insulation", {"limit": 2, "transform": "log"}, {"Celsius": 150}, 43.23667, 272388.9),
    ],
)
def test_the_maxima_are_the_published_datas(name, arguments, use, log_likelihood, b10):
    readings = published(f"{name}.txt")
    found = mle(readings, **arguments, formula="arrhenius(Celsius)" if use else None)
    jacobian = np.log(readings.to_frame()["value"]).sum() if "transform" in arguments else 0
    assert found.log_likelihood + jacobian == pytest.approx(log_likelihood, abs=1e-3)
    assert (found.at(**use) if use else found).life(0.1).value == pytest.approx(b10, rel=1e-5)


def test_the_lasers_posterior_is_the_brute_force_one():
    found = fit(published("GaAsLaser.txt"), 10, fixed={"start": 0})
    levels, size = np.array([0.025, 0.5, 0.975]), found.check()["effective sample size"].value
    misses = found.life(0.1).cdf([3172.7, 3737.9, 4183.7]) - levels
    assert (abs(misses) < 4.5 * np.sqrt(levels * (1 - levels) / size)).all()


def test_a_start_by_definition_does_not_shrink_the_noise():
    frame = PATHS.to_frame()
    zeros = pd.DataFrame({"subject": range(1, 13), "time": 0.0, "value": 0.0})
    both = pd.concat([frame, zeros], ignore_index=True)
    assert mle(both, 8).params == pytest.approx(mle(frame, 8).params, rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "pad,hours,mm\na,0,9\na,100,8.1\na,200,6.8\nb,0,9.2\nb,100,8.4\nb,200,\nc,0,8.9\nc,100,7.7\nc,200,7",
        "pad,0,100,200\na,9,8.1,6.8\nb,9.2,8.4,\nc,8.9,7.7,7",
        "pad;0 h;100 h;200 h\na;9;8,1;6,8\nb;9,2;8,4;\nc;8,9;7,7;7",
        "hours,a,b,c\n0,9,9.2,8.9\n100,8.1,8.4,7.7\n200,6.8,,7",
        "hours,101,102,103\n0,9,9.2,8.9\n100,8.1,8.4,7.7\n200,6.8,,7",
        "hours,Unit 1,Unit 2,Unit 3\n0,9,9.2,8.9\n100,8.1,8.4,7.7\n200,6.8,-,7",
    ],
)
def test_long_and_wide_tables_are_read_alike(write, text):
    frame = read(write(text)).to_frame()
    assert frame["value"].tolist() == [9, 8.1, 6.8, 9.2, 8.4, 8.9, 7.7, 7]
    assert frame["time"].tolist() == [0, 100, 200, 0, 100, 0, 100, 200]
    with pytest.raises(bl.DataError, match=r"bayeslife\.degradation\.read"):
        bl.read(write(text))


def test_a_destructive_test_is_recognised(write):
    tested = simulate(
        "destructive", {"start_mean": 9, "slope_mean": -0.5, "noise_sd": 0.3}, AGES, 8, seed=1
    )
    file = write(tested.to_frame().set_axis(["weeks", "strength"], axis=1).to_csv(index=False))
    with pytest.warns(bl.BayesLifeWarning, match=r"bayeslife\.degradation\.read"):
        bl.read(file)
    frame, found = tested.to_frame(), fit(read(file), 4, seed=1)
    line = stats.linregress(frame["time"], frame["value"])
    expected = stats.t(46, line.slope, line.stderr).interval(0.95)
    assert read(file).destructive and found["slope_mean"].interval() == pytest.approx(
        expected, rel=1e-3
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fit(Readings([1, 2, 3], [1, 2, 3], [1, 2.2, 2.9]), 8), "several readings each"),
        (lambda: fit(PATHS, -3), "move away from a limit of -3"),
        (lambda: fit(altered(lambda f: f["value"] - 2), 8, transform="log"), "log of -"),
        (
            lambda: fit(Readings([1] * 4, range(4), [0, 1, 0.9, 2]), 8, "gamma"),
            "decreases at time 2",
        ),
        (lambda: Readings([1, 1, 1], [1, 2, 2], [1, 2, 3]), "two readings at time 2"),
        (lambda: fit(PATHS, 8, "wiener"), "common start"),
    ],
)
def test_bad_input_gets_a_clear_error(make, message):
    with pytest.raises(bl.DataError, match=message):
        make()


CELSIUS = np.repeat([60.0, 80, 100], 24)
PACE = np.exp(-0.3 * 11604.518 * (1 / (CELSIUS + 273.15) - 1 / 353.15))
NOISE = np.random.default_rng(2).normal(size=72)
SLOPES = np.repeat(np.random.default_rng(3).normal(1, 0.08, 12), 6)


@pytest.mark.parametrize(
    ("readings", "kind", "remedy"),
    [
        (
            altered(lambda f: SLOPES * f["time"] ** 0.5 + 0.02 * NOISE),
            "poor_fit",
            {"clock": "sqrt"},
        ),
        (
            altered(lambda f: np.exp(0.5 * SLOPES * f["time"] + 0.1 * NOISE)),
            "poor_fit",
            {"transform": "log"},
        ),
        (
            altered(lambda f: SLOPES * PACE * f["time"] + 0.1 * NOISE, celsius=CELSIUS),
            "covariates_ignored",
            {"formula": "arrhenius(celsius)"},
        ),
        (
            altered(lambda f: (SLOPES + (f["subject"] == 5)) * f["time"] + 0.1 * NOISE),
            "odd_unit",
            {"exclude": {"subject": [5]}},
        ),
    ],
)
def test_each_fault_is_named_with_a_remedy_that_mends_it(readings, kind, remedy):
    found = fit(readings, 40, seed=1)
    assert [(one.kind, one.remedy) for one in grave(found)] == [(kind, remedy)]
    assert not grave(found.refit(**remedy)) and grave(found["noise_sd"]) == grave(found)


def test_scatter_that_grows_with_the_level_is_noticed():
    readings = simulate("paths", TRUE, np.arange(1.0, 13), 15, seed=2)
    noise = np.random.default_rng(1).normal(size=180)
    found = fit(altered(lambda f: f["value"] * (1 + 0.15 * noise), readings), 20, seed=1)
    assert [one.kind for one in grave(found)] == ["scatter_grows"]


def test_five_units_far_from_the_limit_say_what_they_rest_on():
    found = fit(simulate("paths", TRUE, AGES, 5, seed=3), 20, seed=1)
    kinds = {one.kind for one in found.life(0.1).cautions()}
    assert found.check().ok and {"few_units", "beyond_readings"} <= kinds


def test_a_prior_can_be_on_a_b_life():
    vague, sure = (
        fit(PATHS, 8, prior={"b10": between(*ends)}, seed=1) for ends in ((1, 100), (11.49, 11.51))
    )
    assert vague.life(0.1).median() == pytest.approx(
        fit(PATHS, 8, seed=1).life(0.1).median(), rel=0.02
    )
    assert sure.life(0.1).interval() == pytest.approx((11.49, 11.51), abs=0.003)


def test_fits_are_compared_updated_and_serve_as_parts():
    fits = {"line": fit(PATHS, 8, seed=1), "root": fit(PATHS, 8, clock="sqrt", seed=1)}
    fits["log"] = fit(PATHS, 8, transform="log", seed=1)
    assert bl.compare(fits).index[0] == "line"
    frame = PATHS.to_frame()
    later = fit(frame[frame["time"] < 5], 8, seed=1).update(frame[frame["time"] >= 5])
    assert later.life(0.1).interval() == pytest.approx(fits["line"].life(0.1).interval())
    pair = bl.system.series(fits["line"], fits["line"]).reliability(12).median()
    assert pair == pytest.approx(fits["line"].reliability(12).median() ** 2, rel=0.01)


def test_the_command_reports_saves_and_opens(command, tmp_path):
    report, saved = tmp_path / "r.md", tmp_path / "fit.nc"
    typed = ("--horizon", 4000, "--json")
    code, out, _ = command(
        "degradation", PADS, "--limit", 4, "--seed", 1, "--report", report, "--save", saved, *typed
    )
    record, direct = json.loads(out), fit(read(PADS), 4, seed=1)
    assert not code and record["summary"]["B10"]["median"] == pytest.approx(
        direct.life(0.1).median()
    )
    assert "reach the limit of 4" in report.read_text()
    assert json.loads(command("degradation", saved, *typed)[1])["forecast"] == record["forecast"]
    assert "bayeslife degradation" in command("fit", PADS)[2]


def test_a_wide_table_with_one_time_twice_is_refused(write):
    with pytest.raises(bl.DataError, match="headed '100'"):
        read(write("unit,0,100,100\na,1,2,3\nb,1,2.2,3.1\n"))


def test_readings_may_carry_their_unit(write):
    rows = [
        f"{unit},{100 * k},{10 - k * rate:.1f} mm"
        for unit, rate in zip("abc", (1, 1.2, 0.8), strict=True)
        for k in range(4)
    ]
    found = bl.degradation.read(write("\n".join(["pad,hours,thickness", *rows])))
    assert found.to_frame()["value"].sum() == pytest.approx(120 - 18)
    with pytest.raises(bl.DataError):
        bl.degradation.read(
            write("\n".join(["pad,hours,thickness", *rows]).replace("9.0 mm", "0.9 cm"))
        )


def test_one_further_reading_of_one_unit_joins_the_test():
    earlier = fit(read(PADS), limit=4)
    later = earlier.update(pd.DataFrame({"pad": ["P01"], "hours": [6000], "thickness (mm)": [6.0]}))
    assert later.readings.n_units == earlier.readings.n_units
    assert later.readings.n_readings == earlier.readings.n_readings + 1


def test_a_column_that_groups_the_units_is_not_taken_for_them():
    tyres = np.repeat(list("abcdef"), 3)
    axle, km = np.repeat(["front", "rear"], 9), np.tile([1000, 2000, 3000], 6) + np.arange(18)
    frame = pd.DataFrame({"axle": axle, "tread": 8 - km / 1234, "km": km, "tyre": tyres})
    assert read(frame).n_units == read(frame.iloc[:, ::-1]).n_units == 6
