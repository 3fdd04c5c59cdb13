"""Proportional hazards, flexible hazards, formulas on any parameter, subjects and weights."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from support import FIXTURES, outside

import bayeslife as bl
from bayeslife.classical import mle
from bayeslife.priors import Gamma

RNG = np.random.default_rng(4)
X = RNG.normal(size=200)
LIFE = np.exp(0.5 * X + 2) * RNG.weibull(1.5, 200)
DATA = bl.LifeData(np.minimum(LIFE, 12), LIFE < 12, covariates={"x": X})
START_STOP = FIXTURES / "cases" / "start_stop.csv"


def auto(data, family="weibull", **options):
    return bl.fit(data, family, method="auto", seed=1, **options)


def breast_cancer(**options):
    return outside("bc.csv", time="recyrs", status="censrec", failed=1, **options)


def test_the_weibulls_hazard_ratio_follows_from_its_time_ratio():
    time, hazard = (mle(DATA, formula="x", effect=one) for one in ("time", "hazard"))
    implied = np.exp(-time["x"] * time["shape"])
    assert hazard.log_likelihood == pytest.approx(time.log_likelihood)
    assert hazard.ratios().loc["x"].tolist() == pytest.approx(
        [implied.value, *implied.interval()], rel=1e-3
    )
    assert hazard.at(x=1)["scale"].value == pytest.approx(time.at(x=1)["scale"].value)
    fit = auto(DATA, formula="x")
    ratio = auto(DATA, formula="x", effect="hazard").ratios().loc["x"]
    assert np.exp(-fit["x"] * fit["shape"]).ppf([0.5, 0.025, 0.975]) == pytest.approx(
        ratio.tolist(), rel=0.01
    )


def test_any_family_takes_proportional_hazards():
    def loss(p):
        law, ratio = stats.lognorm(np.exp(p[1]), scale=np.exp(p[0])), p[2] * X
        ages, failed = DATA.lower, LIFE < 12
        hazard = law.logpdf(ages) - law.logsf(ages) + ratio
        return -(failed @ hazard + np.exp(ratio) @ law.logsf(ages))

    fit = mle(DATA, "lognormal", formula="x", effect="hazard")
    assert fit.at(x=1).hazard(3).value / fit.at(x=0).hazard(3).value == pytest.approx(
        np.exp(fit["x"].value)
    )
    point = [fit["mu"].value, np.log(fit["sigma"].value), fit["x"].value]
    law = stats.lognorm(fit["sigma"].value, scale=np.exp(point[0]))
    ratio = np.exp(point[2])
    assert fit.at(x=1).mttf().value == pytest.approx(
        integrate.quad(lambda t: law.sf(t) ** ratio, 0, np.inf)[0], rel=1e-4
    )
    assert fit.log_likelihood == pytest.approx(-optimize.minimize(loss, point).fun)


@pytest.mark.parametrize(
    ("knots", "log_likelihood", "ratios", "reliability", "mean"),
    [
        (0, -811.9419, (0.8465394, 1.672433), 0.8537743, 4.390958),
        (1, -792.8638, (0.8344981, 1.61209), 0.8296106, 4.341215),
        (2, -791.4957, (0.8342392, 1.611746), 0.8341402, 4.347741),
    ],
)
def test_splines_match_flexsurv(knots, log_likelihood, ratios, reliability, mean):
    fit = mle(breast_cancer(), f"spline({knots})", formula="group", effect="hazard")
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-3)
    found = [fit[f"group[T.{level}]"].value for level in ("Medium", "Poor")]
    assert found == pytest.approx(ratios, abs=1e-3)
    assert fit.at(group="Good").reliability(3).value == pytest.approx(reliability, abs=2e-4)
    assert fit.at(group="Good").restricted_mean(5).value == pytest.approx(mean, abs=1e-3)


def test_a_spline_has_a_positive_hazard_and_a_posterior_from_few_failures():
    fit = auto(bl.LifeData.type_ii([3, 4, 9, 20, 21], n=12), "spline(2)")
    hazards = fit.hazard(np.geomspace(0.01, 1000, 30)).draws
    assert fit.check().ok and (hazards > 0).all()
    straight = mle(DATA, "spline(3)", fixed=dict.fromkeys(["ratio_1", "ratio_2", "ratio_3"], 1))
    assert straight.log_likelihood == pytest.approx(mle(DATA).log_likelihood)
    best = mle(DATA, "spline(3)")
    assert best.reliability(best.life([0.001, 0.3, 0.99]).value).value == pytest.approx(
        [0.999, 0.7, 0.01]
    )
    assert integrate.quad(lambda t: best.density(t).value, 0, 9)[0] == pytest.approx(
        1 - best.reliability(9).value
    )


def test_piecewise_rates_have_gamma_posteriors():
    data = bl.LifeData([0.5, 1, 1.5, 3, 5, 6], [1, 1, 1, 1, 0, 1])
    fit = bl.fit(data, "piecewise(1, 4)", prior={"rate_2": Gamma(2, 3)}, method="conjugate")
    for name, shape, rate in (("rate_1", 2, 5.5), ("rate_2", 4, 11.5), ("rate_3", 1, 3)):
        assert fit[name].interval() == pytest.approx(
            stats.gamma(shape, scale=1 / rate).interval(0.95)
        )
    best = mle(data, "piecewise(1, 4)")
    area = integrate.quad(lambda t: best.reliability(t).value, 0, 80, points=[1, 4])[0]
    assert best.mttf().value == pytest.approx(area) and fit.check().ok


@pytest.mark.parametrize(
    ("family", "law"),
    [("normal", stats.norm), ("sev", stats.gumbel_l), ("logistic", stats.logistic)],
)
def test_families_of_values_are_not_cut_off_at_zero(family, law):
    values = np.abs(law.rvs(1, 1, 60, random_state=1))
    values[:3] = 9, 8, 7
    fit, expected = mle(values, family), law(*law.fit(values))
    assert fit.log_likelihood == pytest.approx(expected.logpdf(values).sum())
    assert fit.life([0.01, 0.5]).value == pytest.approx(expected.ppf([0.01, 0.5]), abs=1e-4)
    assert fit.mttf().value == pytest.approx(expected.mean(), abs=1e-4) and expected.ppf(0.01) < 0
    posterior = auto(values, family)
    assert "below_zero" in [one.kind for one in posterior.life(0.01).cautions()]
    assert posterior.predict_life().ppf(0.01) < 0


def test_the_normal_posterior_is_students():
    values = stats.norm.rvs(5e4, 300, 8, random_state=1)
    fit, error = auto(values, "normal"), stats.sem(values)
    assert fit["mu"].interval() == pytest.approx(
        stats.t(7, values.mean(), error).interval(0.95), abs=0.01 * error
    )
    both = bl.LifeData(np.r_[values, values + 900], covariates={"x": np.repeat([0, 1], 8)})
    assert mle(both, "normal", formula="x")["x"].value == pytest.approx(900)


def test_each_competing_mode_has_its_own_coefficients():
    other = np.exp(2 - 0.3 * X) * np.random.default_rng(2).weibull(3, 200)
    ages, first = np.minimum(LIFE, other), other > LIFE
    both = bl.LifeData(ages, cause=np.where(first, "a", "b"), covariates={"x": X})
    for effect, name in (("time", "scale_a:x"), ("hazard", "hazard_a:x")):
        fit = mle(both, "competing(weibull)", formula="x", effect=effect)
        apart = [
            mle(bl.LifeData(ages, own, covariates={"x": X}), formula="x", effect=effect)
            for own in (first, ~first)
        ]
        assert fit.log_likelihood == pytest.approx(sum(one.log_likelihood for one in apart))
        assert fit[name].value == pytest.approx(apart[0]["x"].value, abs=1e-5)
        assert fit.mode("a").at(x=1).life(0.1).value == pytest.approx(
            apart[0].at(x=1).life(0.1).value, rel=1e-5
        )


def test_curves_predict_for_new_rows():
    curved, spelt = mle(DATA, formula="poly(x, 2)"), mle(DATA, formula="x + I(x**2)")
    rows = pd.DataFrame({"x": [-4.0, 0.3]})
    assert curved.at(rows).life(0.1).value.tolist() == pytest.approx(
        spelt.at(rows).life(0.1).value.tolist(), rel=1e-5
    )
    far = np.log(mle(DATA, formula="ns(x, df=3)").at({"x": [5, 6, 7]}).life(0.5).value.to_numpy())
    assert np.diff(far, 2) == pytest.approx(0, abs=1e-8)


def test_subjects_are_counted_and_their_hazard_is_that_of_their_rows():
    frame, data = pd.read_csv(START_STOP), bl.read(START_STOP)
    subjects = frame.groupby("id")["event"].max()
    assert (data.n_units, data.n_survivors, data.doubts) == (
        len(subjects),
        (subjects == 0).sum(),
        [],
    )
    rows = bl.LifeData(
        frame["stop"], frame["event"], entry=frame["start"], covariates=frame[["treated"]]
    )
    ours, theirs = (mle(one, formula="treated", effect="hazard") for one in (data, rows))
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood)
    fit = auto(data, formula="treated", effect="hazard")
    assert fit.forecast(1e9).median() == data.n_survivors
    assert fit.idata.log_likelihood["life"].shape[-1] == data.n_units
    assert bl.LifeData.from_frame(data.to_frame()) == data


def test_exposure_adds_up_along_a_subjects_rows():
    data = bl.LifeData(
        [4, 9, 6], [0, 1, 0], entry=[0, 4, 0], subject=list("aab"), covariates={"x": [0, 1, 1]}
    )
    fit = mle(data, formula="x", fixed={"intercept": 2, "x": -0.5, "shape": 3})
    law, pace = stats.weibull_min(3, scale=np.exp(2)), np.exp(0.5)
    assert fit.log_likelihood == pytest.approx(law.logpdf(4 + 5 * pace) + 0.5 + law.logsf(6 * pace))


def test_a_gap_between_rows_counts_no_hazard():
    data = bl.LifeData([4, 9, 6], [0, 1, 1], entry=[0, 7, 0], subject=list("aab"))
    assert mle(data, "exponential", effect="hazard")["rate"].value == pytest.approx(2 / 12)
    with pytest.raises(bl.DataError, match="not watched just before age 7"):
        mle(data)


@pytest.mark.parametrize(
    ("row", "fault"), [("1,3,9,1", "overlaps"), ("2,6,9,0", "after subject 2 failed")]
)
def test_faulty_rows_of_a_subject_are_refused_by_line(write, row, fault):
    text = f"id,start,stop,event\n1,0,5,0\n2,0,6,1\n3,0,2,0\n3,2,4,1\n4,0,1,0\n4,1,3,1\n{row}"
    with pytest.raises(bl.DataError, match=f"(?i)line 8.*{fault}"):
        bl.read(write(text))


def test_changing_covariates_match_flexsurv():
    fit = mle(outside("heart.csv"), formula="age + surgery + transplant", effect="hazard")
    assert fit.log_likelihood == pytest.approx(-490.9521, abs=1e-3)
    assert fit["surgery"].value == pytest.approx(-0.8576374, abs=1e-3)


def test_weighted_intervals_are_the_sandwichs_at_any_scale():
    weight = np.where(LIFE < 12, 1.0, 20.0)
    tables = [bl.LifeData(DATA.lower, LIFE < 12, weight=k * weight) for k in (1, 10)]
    rate = weight @ (LIFE < 12) / (weight @ DATA.lower)
    error = np.hypot.reduce(weight * ((LIFE < 12) - rate * DATA.lower)) / (weight @ (LIFE < 12))
    fit = mle(tables[0], "exponential")
    assert fit["rate"].value == pytest.approx(rate)
    assert fit["rate"].standard_error == pytest.approx(rate * error, rel=0.05)
    first, second = (auto(table) for table in tables)
    assert first.life(0.1).interval() == pytest.approx(second.life(0.1).interval(), rel=1e-6)
    assert "pseudo-posterior" in repr(first)
    for refused in (first.loo, first.predictive_check, lambda: first.forecast(5), lambda: fit.aic):
        with pytest.raises(ValueError, match="sampling weights"):
            refused()


def test_a_weighted_maximum_matches_flexsurv():
    plain = breast_cancer()
    weight = np.where(plain.upper == np.inf, 2.5, 1)
    data = bl.LifeData.from_intervals(
        plain.lower, plain.upper, covariates=plain.covariates, weight=weight
    )
    fit = mle(data, formula="group", effect="hazard")
    assert fit.log_likelihood == pytest.approx(-1013.017, abs=2e-3)
    assert fit["group[T.Poor]"].value == pytest.approx(1.874121, abs=1e-3)


@pytest.mark.long
def test_missing_covariates_are_dropped_on_request(write, command):
    file = write("hours,status,x,note\n5,F,1,\n7,F,,\n9,S,2,\n4,F,2,odd\n8,F,1,\n6,F,3,")
    with pytest.raises(bl.DataError, match="missing='drop'"):
        mle(bl.read(file), formula="x")
    assert bl.read(file, missing="drop").n_units == 5
    assert "1 row with no x" in repr(auto(bl.read(file), formula="x", missing="drop"))
    assert (
        "1 row with no x"
        in command("fit", file, "--formula", "x", "--missing", "drop", "--method", "auto")[1]
    )


def test_an_averaged_curve_is_the_mean_of_the_rows_curves():
    fit = auto(DATA, formula="x")
    rows = pd.DataFrame({"x": [-1, 0, 0, 2]})
    for ask in (lambda at: at.reliability(5), lambda at: at.restricted_mean(5)):
        assert ask(fit.averaged(rows)).mean() == pytest.approx(
            ask(fit.at(rows)).mean().mean(), rel=2e-3
        )
    gain = fit.averaged(x=1).reliability(5) - fit.averaged(x=0).reliability(5)
    exact = fit.at(x=1).reliability(5) - fit.at(x=0).reliability(5)
    assert gain.interval() == pytest.approx(exact.interval(), abs=0.005)


@pytest.mark.long
def test_arithmetic_on_answers_follows_their_exact_posterior(constant_rate):
    rate, law = constant_rate["rate"], stats.gamma(6, scale=1e-3)
    assert (1 / rate).median() == pytest.approx(1 / law.median(), rel=1e-3)
    assert (1 - np.exp(-100 * rate)).mean() == pytest.approx(1 - 1.1**-6, rel=1e-3)
    assert (rate * [1, 2] + 1).median() == pytest.approx(1 + law.median() * np.array([1, 2]))
    assert (50 * constant_rate.forecast(100)).median() == 50 * constant_rate.forecast(100).median()


def test_incidences_and_the_restricted_mean_need_no_family():
    data = bl.LifeData([1, 2, 3, 4, 5], [1, 0, 1, 1, 0], cause=["a", None, "b", "a", None])
    table = bl.classical.incidence(data).set_index(["cause", "time"])
    assert table["incidence"].tolist() == pytest.approx([0.2, 0.2, 7 / 15, 0, 4 / 15, 4 / 15])
    curve = bl.classical.kaplan_meier(data)
    assert curve.restricted_mean(4.5) == pytest.approx(1 + 1.6 + 8 / 15 + 2 / 15)
    alone = bl.LifeData(DATA.lower, LIFE < 12, cause=np.where(LIFE < 12, "a", None))
    own, whole = bl.classical.incidence(alone), bl.classical.kaplan_meier(alone)
    reach = (
        np.log(np.log(own["lower"]) / np.log(own["incidence"]))
        * own["incidence"]
        * np.log(own["incidence"])
    )
    expected = (
        np.log(np.log(whole.lower) / np.log(whole.reliability))
        * whole.reliability
        * np.log(whole.reliability)
    )
    assert reach.to_numpy() == pytest.approx(expected)
    assert bl.plot(own).lines and bl.plot(curve).lines
    complete = bl.classical.kaplan_meier(LIFE).restricted_mean(5)
    assert complete.standard_error == pytest.approx(stats.sem(np.minimum(LIFE, 5), ddof=0))
