import numpy as np
import pytest
from scipy import optimize, stats
from support import (
    CASES,
    EXAMPLES,
    FITS,
    SCALE_FAMILIES,
    case_data,
    every_kind,
    labelled_mixture,
    printed,
    scipy_law,
    scipy_log_likelihood,
)

import bayeslife as bl
from bayeslife import classical
from bayeslife.classical import mle

AIR = bl.datasets.load("air_conditioning")


@pytest.mark.parametrize(("case", "family"), FITS)
def test_every_reference_mle(case, family):
    fit, expected = mle(case_data(case), family), CASES[case]["fits"][family]
    assert fit.params == pytest.approx(expected["mle"], rel=1e-4)
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=1e-4)


@pytest.mark.parametrize("family", SCALE_FAMILIES)
def test_under_every_kind_of_censoring_scipy_finds_the_same_maximum(family):
    def cost(logs):
        return -scipy_log_likelihood(
            every_kind(), scipy_law(family, dict(zip(EXAMPLES[family], np.exp(logs), strict=True)))
        )

    found, fit = (
        optimize.minimize(cost, np.log(list(EXAMPLES[family].values()))),
        mle(every_kind(), family),
    )
    assert list(fit.params.values()) == pytest.approx(np.exp(found.x), rel=1e-4)
    assert (fit.aic, fit.bic) == pytest.approx(
        2 * found.fun + found.x.size * np.array([2, np.log(16)])
    )


def test_plug_in_figures_of_the_rayleigh_studies():
    assert mle(bl.datasets.load("aircraft_components"), "rayleigh").mttf().value == printed("2.046")
    fit = mle(bl.datasets.load("aids_children").censor(after_failures=28), "rayleigh")
    assert [fit.mttf().value, fit.reliability(28).value] == [printed("24.792"), printed("0.36723")]


def test_the_gamma_study():
    fit, shortcut = mle(AIR, "gamma"), classical.gamma_stirling(AIR)
    assert fit.params == {"shape": printed("0.811825"), "scale": printed("73.37376")}
    assert fit["shape"].interval() == (printed("0.510496"), printed("1.225874"))
    assert fit["shape"].interval(method="score") == (printed("0.458884"), printed("1.166209"))
    assert set(fit.summary(method="score")["method"]) == {"score, expected information"}
    assert (shortcut.shape, shortcut.scale) == (printed("0.685258"), printed("86.92590"))
    assert shortcut.shape_interval == (printed("0.455000"), printed("1.387332"))
    assert shortcut.scale_interval == (printed("42.93613"), printed("130.91566"))


def test_the_doubly_censored_study():
    data = bl.datasets.load("doubly_censored")
    shortcut = classical.doubly_censored_shortcut(data)
    assert [shortcut.mttf().value, *shortcut.mttf().interval()] == [
        *map(printed, ["95.87143", "51.38798", "238.45538"])
    ]
    assert shortcut.reliability(20).interval() == pytest.approx(
        np.exp(-20 / np.array([51.38798, 238.45538]))
    )
    assert mle(data, "exponential").mttf().value == printed("77.13508")
    with pytest.raises(bl.BayesLifeError, match="doubly_censored_shortcut"):
        mle(data, "exponential").mttf().interval(method="chi-square")


def test_the_exponentiated_exponential_and_the_mixture():
    assert mle(AIR, "exponentiated_exponential").params == {
        "shape": printed("0.809228"),
        "rate": printed("0.01455015"),
    }
    fit = mle(labelled_mixture(), "exponential_mixture")
    assert [*fit.params.values(), fit.log_likelihood] == [
        *map(printed, ["0.333333", "0.0757576", "0.00276625", "-68.79037"])
    ]
    complete = mle(bl.LifeData([1, 3, 10, 20, 30, 99], cause=list("aabbbc")), "exponential_mixture")
    assert list(complete.params.values()) == pytest.approx(
        [2 / 6, 3 / 6, 1 / 6, 2 / 4, 3 / 60, 1 / 99]
    )


def test_the_unlabelled_mixture_is_where_em_settles():
    weight, rates, times = np.array([0.5, 0.5]), np.array([0.1, 0.01]), AIR.lower[:, None]
    for _ in range(3000):
        share = weight * rates * np.exp(-rates * times)
        share /= share.sum(axis=1, keepdims=True)
        weight, rates = share.mean(axis=0), share.sum(axis=0) / (share * times).sum(axis=0)
    assert list(mle(AIR, "exponential_mixture").params.values()) == pytest.approx(
        [weight[0], *rates], rel=1e-5
    )
    with pytest.raises(bl.NoMLEError, match="fewer components"):
        mle([1, 1.1, 1.2, 1.3], "exponential_mixture")


def test_the_bearing_cages_b10():
    data = bl.datasets.load("bearing_cage")
    fit = mle(data)
    ends = fit.life(0.1).interval()
    assert (fit.life(0.1).value, *ends) == pytest.approx(
        (3903, 2093, 22144), rel=1e-3
    )  # Meeker and Escobar
    for b10 in ends:

        def cost(shape, b10=b10):
            return -scipy_log_likelihood(
                data, stats.weibull_min(shape, scale=b10 / (-np.log(0.9)) ** (1 / shape))
            )

        drop = optimize.minimize_scalar(cost, bounds=(0.3, 8)).fun + fit.log_likelihood
        assert 2 * drop == pytest.approx(stats.chi2(1).ppf(0.95), abs=1e-5)
    assert fit.reliability(ends[0]).interval()[0] == pytest.approx(0.9)


def test_every_interval_of_an_exponential_rate_has_its_closed_form():
    fit, z = (
        mle(bl.LifeData.type_ii([10, 20, 40, 50, 80, 100], n=13), "exponential"),
        stats.norm.ppf([0.025, 0.975]),
    )
    rate, exact = fit["rate"], stats.gamma(6, scale=1e-3)
    assert fit.covariance.loc["rate", "rate"] == pytest.approx(0.006**2 / 6)
    assert rate.interval(method="wald") == pytest.approx(0.006 * np.exp(z / 6**0.5))
    assert rate.interval(method="score") == pytest.approx(0.006 * (1 + z / 6**0.5))
    assert rate.interval(method="chi-square") == pytest.approx(exact.interval(0.95))
    assert fit.mttf().interval(0.9, "chi-square", kind="lower") == pytest.approx(
        (1 / exact.ppf(0.9), np.inf)
    )
    ratio = np.array(rate.interval()) / 0.006
    assert 12 * (ratio - 1 - np.log(ratio)) == pytest.approx(z**2)
    covered = stats.gamma(6, scale=1 / 6 / 0.006).cdf(
        fit.mttf().interval(method="bootstrap", samples=20_000, seed=1)
    )
    assert covered == pytest.approx([0.025, 0.975], abs=4.5 * np.sqrt(0.025 * 0.975 / 20_000))


def test_intervals_for_a_test_stopped_by_time():
    fit = mle(bl.LifeData.type_i([10, 20, 40], n=5, end=50), "exponential")
    assert fit["rate"].interval(method="chi-square") == pytest.approx(
        [stats.chi2(6).ppf(0.025) / 340, stats.chi2(8).ppf(0.975) / 340]
    )
    ends = np.array(fit["rate"].interval(method="score"))
    assert (3 - 170 * ends) ** 2 / (5 * -np.expm1(-50 * ends)) == pytest.approx(
        stats.chi2(1).ppf(0.95), rel=1e-5
    )


def test_the_score_interval_says_when_it_uses_the_observed_information():
    fit = mle(bl.LifeData([10, 20, 40, 15, 85], [1, 1, 1, 0, 0]), "exponential")
    exposure = 170 * np.array(fit["rate"].interval(method="score"))
    assert fit.information == "observed"
    assert (3 - exposure) ** 2 / exposure == pytest.approx(stats.chi2(1).ppf(0.95), rel=1e-5)


def test_the_lognormal_covariance_is_that_of_a_normal_sample():
    fit, variance = mle(AIR, "lognormal"), np.log(AIR.lower).var()
    np.testing.assert_allclose(
        fit.covariance, np.diag([variance / 30, variance / 60]), rtol=1e-5, atol=1e-8
    )


def test_a_bound_that_the_data_do_not_set_is_infinite():
    fit = mle(AIR, "loglogistic")
    assert fit["shape"].interval()[0] < 1
    assert fit.mttf().interval()[1] == np.inf


@pytest.mark.parametrize("method", ["wald", "profile", "score", "bootstrap"])
def test_intervals_stay_in_range(method):
    low, high = mle([3, 5, 9, 14]).reliability([0, 0.1, 6, 40]).interval(0.99, method, seed=1)
    assert (
        ((low >= 0) & (low <= high) & (high <= 1)).all() and low[0] == 1 and low[2] < 0.5 < high[2]
    )


def test_the_bootstrap_reports_samples_without_an_mle():
    fit = mle(bl.LifeData.type_i([30], n=5, end=50), "exponential")
    with pytest.warns(bl.BayesLifeWarning, match="of 4000 bootstrap samples have no MLE"):
        table = fit.bootstrap(4000, seed=1)
    none_fail = np.exp(-250 / 230)
    assert (
        table.attrs["failed"]
        == 4000 - len(table)
        == pytest.approx(4000 * none_fail, abs=4.5 * np.sqrt(4000 * none_fail * (1 - none_fail)))
    )


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal"])
def test_refits_made_together_equal_those_made_one_by_one(family):
    from bayeslife._classical.bootstrap import refitted_samples

    samples, theta, found = next(refitted_samples(mle(every_kind(), family)._maximum, 8, seed=1))
    name = "sigma" if family == "lognormal" else "shape"
    alone = [
        mle(
            bl.LifeData.from_intervals(samples.lower[i], samples.upper[i], entry=samples.entry[i]),
            family,
        )[name].value
        for i in np.flatnonzero(found)
    ]
    assert len(alone) > 5 and np.exp(theta[name][found, 0]) == pytest.approx(alone, rel=1e-4)
