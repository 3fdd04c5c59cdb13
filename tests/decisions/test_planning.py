import numpy as np
import pytest
from scipy import stats
from support import printed

import bayeslife as bl
from bayeslife import planning
from bayeslife.priors import Beta


def test_the_expected_duration_of_the_rayleigh_study():
    duration = planning.duration(planning.Assumed("rayleigh", precision=0.00255556), n=30, r=28)
    assert duration.mean() == printed("43.876")
    assert duration.interval() == pytest.approx(
        stats.rayleigh(scale=0.00255556**-0.5).ppf(stats.beta(28, 3).interval(0.95))
    )


def test_a_duration_over_the_posterior(constant_rate):
    assert planning.duration(constant_rate, n=20, r=10).mean() == pytest.approx(
        200 * (1 / np.arange(11, 21)).sum()
    )


def test_a_duration_with_no_mean_says_so():
    heavy = planning.Assumed("loglogistic", shape=0.8, scale=1)
    assert (
        planning.duration(heavy, n=5, r=5).mean()
        == np.inf
        > planning.duration(heavy, n=5, r=3).mean()
    )


def test_precision_against_duration_is_the_chi_square_ratio():
    table = planning.precision(
        planning.Assumed("exponential", rate=0.5), n=20, r=[3, 20], samples=20_000, seed=1
    )
    for r, row in table.iterrows():
        ends = stats.gamma(r).interval(0.95)
        noise = np.hypot(
            *(np.sqrt(0.025 * 0.975 / 20_000) / (end * stats.gamma(r).pdf(end)) for end in ends)
        )
        assert row["interval_ratio"] == pytest.approx(ends[1] / ends[0], rel=4.5 * noise)
        assert row["expected_duration"] == pytest.approx(2 * (1 / np.arange(21 - r, 21)).sum())


@pytest.mark.parametrize(
    ("reliability", "confidence", "failures", "units"),
    [(0.9, 0.9, 0, 22), (0.95, 0.95, 0, 59), (0.9, 0.9, 1, 38), (0.99, 0.95, 2, 628)],
)
def test_the_textbook_success_runs(reliability, confidence, failures, units):
    assert planning.units_needed(reliability, confidence, failures=failures) == units


def test_time_is_traded_for_units_through_the_shape():
    assert planning.units_needed(0.9, mission=100, test_time=200, shape=2) == np.ceil(
        np.log(0.1) / np.log(0.9) / 4
    )
    assert planning.time_needed(0.9, units=5, mission=100, shape=2) == pytest.approx(
        100 * np.sqrt(np.log(0.1) / np.log(0.9) / 5)
    )
    with pytest.raises(bl.BayesLifeError, match="shape="):
        planning.units_needed(0.9, mission=100, test_time=200)


@pytest.mark.parametrize(
    ("alpha", "beta", "failures"), [(1, 1, 0), (0.5, 0.5, 0), (20, 1, 1), (30, 3, 2), (200, 1, 0)]
)
def test_a_beta_prior_gives_a_beta_posterior(alpha, beta, failures):
    sizes = np.arange(failures, 500)
    enough = stats.beta(alpha + sizes - failures, beta + failures).sf(0.95) >= 0.9
    assert (
        planning.units_needed(0.95, failures=failures, prior=Beta(alpha, beta)) == sizes[enough][0]
    )


def test_a_fit_as_the_prior_adds_its_exposure(constant_rate):
    exposure = stats.gamma(6).ppf(0.9) / (-np.log(0.95) / 10) - 1000
    assert planning.time_needed(0.95, units=8, mission=10, prior=constant_rate) == pytest.approx(
        exposure / 8, rel=1e-3
    )
    assert planning.units_needed(0.95, mission=10, prior=constant_rate) == np.ceil(exposure / 10)


def test_allowing_a_failure_never_shortens_the_test(cage):
    plans = planning.trade_off(0.95, mission=3000, units=[20], prior=cage)
    assert plans["test_time"].is_monotonic_increasing and plans["test_time"].min() > 0


def test_assurance(constant_rate):
    assert planning.assurance(constant_rate, units=10, test_time=20) == pytest.approx(1.2**-6)
    known = planning.Assumed("weibull", shape=2, scale=100)
    assert planning.assurance(known, units=10, test_time=30, failures=1) == pytest.approx(
        stats.binom(10, 1 - np.exp(-0.09)).cdf(1)
    )


def test_a_plan_has_the_success_runs_units_and_quotes_its_reliability_in_full():
    plan = bl.planning.demonstration_plan(reliability=0.9999999, confidence=0.9)
    assert plan.units == np.ceil(np.log(0.1) / np.log(0.9999999))
    assert "a reliability of 99.99999% with" in repr(plan)
