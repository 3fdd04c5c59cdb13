"""Covariates and groups."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import (
    EXAMPLES,
    LEVELS,
    SCALE_FAMILIES,
    assert_quantiles_within_noise,
    outside,
    scipy_law,
)

import bayeslife as bl
from bayeslife.classical import mle
from bayeslife.priors import Flat, Normal

MOTORETTES = bl.datasets.load("motorettes")
ARRHENIUS = "arrhenius(celsius)"


@pytest.mark.parametrize(
    ("name", "family", "expected"),
    [
        ("DeviceA.txt", "lognormal", [-13.468649, 0.627879, 0.977823, -321.70278]),
        ("DeviceA.txt", "weibull", [-13.316832, 0.633825, 0.706984, -323.61871]),
        ("ICDevice2.txt", "lognormal", [-10.17184, 0.826531, 0.516508, -88.35780]),
        ("motorettes", "lognormal", [-13.857504, 0.855258, 0.596787, -148.53731]),
        ("motorettes", "weibull", [-13.353003, 0.837939, 0.325444, -146.2543]),
    ],
)
@pytest.mark.compiles
def test_survregs_mles_and_a_checked_posterior(name, family, expected):
    data = MOTORETTES if name == "motorettes" else outside(name)
    fit = mle(data, family, formula=ARRHENIUS)
    intercept, slope, shape = fit.params.values()
    assert [
        intercept,
        slope,
        shape if family == "lognormal" else 1 / shape,
        fit.log_likelihood,
    ] == pytest.approx(expected, abs=1e-4)
    assert all(line.ok for line in bl.fit(data, family, formula=ARRHENIUS, seed=1).check())


def test_answers_at_a_condition_and_acceleration_factors(motors):
    assert mle(MOTORETTES, "lognormal", formula=ARRHENIUS).at(celsius=130).life(
        0.5
    ).value == pytest.approx(47135, abs=0.5)
    expected = np.exp(
        np.array(motors[ARRHENIUS].interval()) * 11604.518 * (1 / 403.15 - 1 / 463.15)
    )
    assert motors.acceleration_factor(
        test={"celsius": 190}, use={"celsius": 130}
    ).interval() == pytest.approx(expected, rel=1e-4)
    within_one_fit = motors.at(celsius=130).life(0.1) / motors.at(celsius=190).life(0.1)
    assert within_one_fit.interval() == pytest.approx(expected, rel=1e-4)
    with pytest.raises(bl.BayesLifeError, match=r"at\(celsius=...\)"):
        motors.life(0.1)


def designed(family="lognormal", n=60):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"volts": rng.uniform(100, 400, n), "lot": rng.choice(["a", "b"], n)})
    is_b = frame.lot == "b"
    design = np.column_stack([np.ones(n), np.log(frame.volts), is_b, np.log(frame.volts) * is_b])
    return frame.assign(
        time=scipy_law(family, EXAMPLES[family]).rvs(n, rng) * np.exp(design @ [0, -1.5, 2, -0.3])
    ), design


@pytest.mark.compiles
def test_a_complete_lognormal_regression_is_students_t():
    (frame, design), names = (
        designed(),
        ["intercept", "log(volts)", "lot[T.b]", "log(volts):lot[T.b]"],
    )
    estimates, (residual,), *_ = np.linalg.lstsq(design, np.log(frame.time))
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * residual / 56)
    fit = bl.fit(
        frame,
        "lognormal",
        formula="log(volts) * lot",
        prior=dict.fromkeys(names[1:], Flat()),
        seed=1,
    )
    for name, estimate, error in zip(names, estimates, errors, strict=True):
        assert_quantiles_within_noise(fit[name], stats.t(56, estimate, error).ppf(LEVELS))
    assert fit.check()["second opinion"].ok and "importance" in fit.check()["second opinion"].detail


@pytest.mark.parametrize("family", SCALE_FAMILIES)
def test_known_slopes_are_recovered(family):
    frame = designed(family, 2000)[0]
    end = frame.time.quantile(0.7)
    fit = mle(
        frame.assign(time=frame.time.clip(upper=end), failed=frame.time < end),
        family,
        formula="log(volts) * lot",
    )
    for name, truth in {"log(volts)": -1.5, "lot[T.b]": 2, "log(volts):lot[T.b]": -0.3}.items():
        assert abs(fit[name].value - truth) < 4.5 * fit[name].standard_error
    median = fit.at(volts=200, lot="a").life(0.5)
    assert (
        abs(median.value - scipy_law(family, EXAMPLES[family]).median() * 200**-1.5)
        < 4.5 * median.standard_error
    )


@pytest.mark.long
def test_a_prior_goes_by_the_coefficients_name(motors):
    assert motors.prior[ARRHENIUS].endswith("(weak default)")
    fit = bl.fit(
        MOTORETTES,
        "lognormal",
        formula=ARRHENIUS,
        prior={ARRHENIUS: Normal(0.7, 1e-3)},
        method="auto",
    )
    assert fit[ARRHENIUS].interval() == pytest.approx(
        stats.norm(0.7, 1e-3).interval(0.95), abs=1e-4
    )


@pytest.mark.parametrize(
    ("change", "formula", "message"),
    [
        ({"twice": lambda f: 2 * f.volts}, "volts + twice", "volts, twice are collinear"),
        ({"same": 1.5}, "same", "same for every unit"),
        ({"volts": lambda f: f.volts.mask(f.index == 2)}, "volts", "row 3.*missing"),
        ({"volts": lambda f: f.volts - 300}, "log(volts)", "mend the covariate"),
        ({}, "volt", "Did you mean 'volts'"),
        ({}, "time ~ volts", "covariates alone"),
        ({}, "print(volts)", "Cannot use"),
        ({}, "I(volts.sum())", "Cannot use"),
    ],
)
def test_a_faulty_design_is_refused(change, formula, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        mle(designed()[0].assign(**change), formula=formula)


def test_an_unknown_level_or_a_missing_covariate_is_refused():
    fit = mle(designed()[0], formula="volts + lot")
    with pytest.raises(bl.BayesLifeError, match="Choose from: a, b"):
        fit.at(volts=1, lot="c")
    with pytest.raises(bl.BayesLifeError, match="value for lot"):
        fit.at(volts=1)


def test_a_level_without_failures_is_explained_by_the_mle_and_works_with_a_prior():
    data = bl.LifeData([1, 2, 4, 5, 5], [1, 1, 1, 0, 0], covariates={"lot": list("aaabb")})
    with pytest.raises(bl.NoMLEError, match="no failure at lot = b"):
        mle(data, formula="lot")
    fit = bl.fit(data, formula="lot", method="auto")
    assert fit.check().ok and fit.at(lot="b").outlasts(fit.at(lot="a")) > 0.9


def sparse_groups():
    rng = np.random.default_rng(1)
    scales, lot = np.exp(0.3 * rng.normal(size=30)), np.repeat(np.arange(30), 6)
    life = scales[lot] * rng.weibull(2, lot.size)
    return pd.DataFrame({"time": np.minimum(life, 0.6), "failed": life < 0.6, "lot": lot}), scales


@pytest.mark.compiles
def test_pooling_lowers_the_error_on_sparse_groups():
    frame, scales = sparse_groups()
    fit = bl.fit(frame, group="lot", fixed={"shape": 2}, seed=1)
    pooled, apart = (
        fit.groups("b50"),
        bl.fit_many(frame, "lot", fixed={"shape": 2}, quantities="b50"),
    )
    errors = [
        np.log(medians / scales / np.log(2) ** 0.5)[apart.ok] ** 2
        for medians in (pooled["median"].iloc[:30].set_axis(apart.index), apart["b50"])
    ]
    assert errors[0].mean() < errors[1].mean()
    assert (pooled["n_failures"].iloc[:30] == 0).any() and np.isfinite(pooled["upper"]).all()
    low, high = fit["group_sd"].interval(0.999)
    assert low < 0.3 < high


@pytest.mark.compiles
def test_a_pooled_posterior_against_direct_integration():
    failures, exposure = np.array([0, 3, 12]), np.array([10.0, 8.0, 9.0])
    data = bl.LifeData(
        [1, 1, 0.5, 10, 5, 3],
        [0, 1, 1, 0, 0, 0],
        count=[0, 3, 12, 1, 1, 1],
        covariates={"lot": list("abcabc")},
    )
    log_rate, sd, z = np.linspace(-8, 6, 561), np.arange(0.005, 5, 0.01), np.linspace(-6, 6, 121)
    own = log_rate[:, None, None] + sd[:, None] * z
    each = [
        np.exp(r * own - t * np.exp(own)) @ stats.norm.pdf(z)
        for r, t in zip(failures, exposure, strict=True)
    ]
    mass = np.prod(each, axis=0) * stats.norm.pdf(sd)
    mass /= mass.sum()
    fit = bl.fit(data, "exponential", group="lot", seed=1)
    assert_quantiles_within_noise(
        fit["group_sd"], np.interp(LEVELS, mass.sum(axis=0).cumsum(), sd + 0.005)
    )
    assert_quantiles_within_noise(
        fit["rate"], np.exp(np.interp(LEVELS, mass.sum(axis=1).cumsum(), log_rate + 0.0125))
    )
    assert_quantiles_within_noise(
        fit.new_group()["rate"],
        [2.0],
        [(mass * special.ndtr((np.log(2) - log_rate[:, None]) / sd)).sum()],
    )
    assert fit.new_group().mttf().std() == np.inf
    with pytest.raises(bl.ImproperPosteriorError, match="group_sd a proper prior"):
        bl.fit(data, "exponential", group="lot", prior={"group_sd": "jeffreys"})


@pytest.mark.compiles
def test_heat_exchangers_pooled_by_plant():
    fit = bl.fit(outside("HeatExchanger.txt"), group="plant", seed=1)
    assert fit.check().ok
    assert fit.groups().index.tolist() == ["Plant1", "Plant2", "Plant3", "(new)"]


@pytest.mark.compiles
def test_a_pooled_fit_is_saved_compared_plotted_and_reported(tmp_path, command):
    frame = sparse_groups()[0]
    frame.to_csv(tmp_path / "lots.csv", index=False)
    code, output, _ = command(
        "fit",
        tmp_path / "lots.csv",
        "--group",
        "lot",
        "--fixed",
        "shape=2",
        "--seed",
        1,
        "--save",
        tmp_path / "fit.nc",
        "--report",
        tmp_path / "report.html",
        "--horizon",
        0.1,
    )
    assert code == 0 and "B10 by group" in output
    assert "Each group, and a new one." in (tmp_path / "report.html").read_text()
    fit = bl.load(tmp_path / "fit.nc")
    assert fit.groups().equals(bl.fit(frame, group="lot", fixed={"shape": 2}, seed=1).groups())
    assert len(fit.plot.forest().get_yticklabels()) == 31
    assert (
        bl.compare({"pooled": fit, "one": bl.fit(frame, fixed={"shape": 2}, method="auto")})["elpd"]
        .notna()
        .all()
    )


def test_failures_at_one_level_leave_a_wide_slope_whose_moments_are_finite():
    data = bl.LifeData(
        [6, 7, 8, 9, 10, 11, 12, 12],
        [1] * 6 + [0, 0],
        count=[2] * 6 + [10, 10],
        covariates={"volts": [3] * 6 + [1, 2]},
    )
    fit = bl.fit(data, formula="volts", method="quadrature", seed=1)
    for name in ("volts", "shape"):
        draws = fit[name].draws.values.ravel()
        assert abs(fit[name].mean() - draws.mean()) < 4.5 * stats.sem(draws)


@pytest.mark.parametrize(
    ("name", "slope", "offset"),
    [("kelvin", 1, 273.15), ("Temp (K)", 1, 273.15), ("tempK", 1, 273.15), ("temp_f", 1.8, 32)],
)
def test_another_temperature_scale_is_refused_with_its_conversion(name, slope, offset):
    frame = bl.datasets.load("motorettes").to_frame()
    frame[name] = slope * frame.pop("celsius") + offset
    with pytest.raises(bl.BayesLifeError, match="Celsius") as refusal:
        bl.classical.mle(frame, "lognormal", formula=f"arrhenius(`{name}`)")
    remedy = str(refusal.value).split("Write ")[1].split(";")[0]
    _, energy, _ = bl.classical.mle(frame, "lognormal", formula=remedy).params.values()
    assert energy == pytest.approx(0.855258, rel=1e-4)
