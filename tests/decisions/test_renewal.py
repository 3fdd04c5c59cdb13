"""Forecasts in which failed units are replaced."""

import numpy as np
import pytest
from scipy import stats
from support import assert_share

import bayeslife as bl
from bayeslife import planning

COUNTS = np.arange(0, 60, 3)


@pytest.mark.parametrize("horizon", [0.2, 3, 20])
def test_a_constant_rate_gives_poisson_counts(horizon):
    known = planning.Assumed("exponential", rate=1)
    found = planning.forecast(known, horizon, ages=[0, 2], replaced=True)
    assert found.cdf(COUNTS) == pytest.approx(stats.poisson.cdf(COUNTS, 2 * horizon), abs=1e-3)


def test_an_uncertain_rate_gives_negative_binomial_counts(constant_rate):
    found, exact = constant_rate.forecast(300, replaced=True), stats.nbinom(6, 1000 / 3100)
    assert found.cdf(COUNTS) == pytest.approx(exact.cdf(COUNTS), abs=2e-3)
    assert found.spares() == exact.ppf(0.95) > 7
    assert found.std() == pytest.approx(exact.std(), rel=0.01)


@pytest.mark.parametrize("shape", [0.6, 2.5])
def test_a_fleet_of_mixed_ages_against_simulation(shape):
    ages, rng = np.array([0, 150, 900, 2100]), np.random.default_rng(1)
    clock = (
        2000 * ((ages / 2000) ** shape + rng.exponential(size=(50_000, 4))) ** (1 / shape) - ages
    )
    counts = np.zeros(len(clock))
    while (due := clock < 3000).any():
        counts += due.sum(axis=1)
        clock += 2000 * rng.weibull(shape, clock.shape)
    known = planning.Assumed("weibull", shape=shape, scale=2000)
    found = planning.forecast(known, 3000, ages=ages, replaced=True)
    for count in np.quantile(counts, [0.1, 0.5, 0.9]):
        assert_share(counts <= count, found.cdf(count))


def test_each_unit_is_replaced_at_its_own_condition():
    motors = bl.datasets.load("motorettes")
    fit = bl.fit(motors, "exponential", formula="arrhenius(celsius)", method="auto")
    running = motors.to_frame().query("upper == inf")
    rates = fit.at(running).hazard(1).mean()
    expected = 5000 * rates @ running["count"]
    assert fit.forecast(5000, replaced=True).mean() == pytest.approx(expected, rel=5e-3)


def test_leaving_the_replacements_out_is_cautioned_only_where_it_matters(constant_rate, command):
    caution = constant_rate.forecast(300).cautions()[-1]
    assert caution.kind == "not_replaced" and "replaced=True" in str(constant_rate.forecast(300))
    for other in (constant_rate.forecast(5), constant_rate.forecast(300, replaced=True)):
        assert "not_replaced" not in [one.kind for one in other.cautions()]


@pytest.mark.long
def test_the_command_line(write, command):
    asked = ("forecast", write("hours,failed\n5,1\n9,1\n14,1\n20,0\n"), "--horizon", 60)
    assert "--replaced" in command(*asked)[1]
    code, output, _ = command(*asked, "--replaced")
    assert code == 0 and "--replaced" not in output
