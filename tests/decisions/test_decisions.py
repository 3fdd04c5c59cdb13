import tracemalloc

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from support import LEVELS, assert_quantiles_within_noise, assert_share

import bayeslife as bl
from bayeslife.priors import LogNormal

RATE = stats.gamma(6, scale=1e-3)
RATES = RATE.ppf((np.arange(20_000) + 0.5) / 20_000)


@pytest.mark.parametrize(("method", "size"), [("quadrature", 400_000), ("nuts", 2000)])
def test_the_reference_forecast(cage, method, size):
    forecast, expected = (
        bl.fit(cage.data, method=method, seed=1).forecast(300),
        np.array([0.044, 0.145, 0.566, 0.949, 0.977]),
    )
    assert forecast.mean() == pytest.approx(4.587, abs=5e-4 + 4.5 * forecast.std() / size**0.5)
    assert (
        np.abs(forecast.cdf([0, 1, 4, 10, 12]) - expected)
        < 5e-4 + 4.5 * np.sqrt(expected * (1 - expected) / size)
    ).all()


@pytest.mark.parametrize(
    ("units", "horizon"), [(1, 50), (7, 100), (40, 600), (300, 50), (1_000_000, 20)]
)
def test_an_exponential_forecast_is_a_mixture_of_binomials(constant_rate, units, horizon):
    forecast, given = (
        constant_rate.forecast(horizon, ages=[0, 100], counts=[units // 2, units - units // 2]),
        stats.binom(units, -np.expm1(-horizon * RATES)),
    )
    points = forecast.ppf([0.05, 0.5, 0.95])
    assert forecast.cdf(points) == pytest.approx(given.cdf(points[:, None]).mean(axis=1), abs=2e-4)
    assert forecast.mean() == pytest.approx(units * (1 - (1 + horizon / 1000) ** -6))
    assert forecast.std() == pytest.approx(
        np.sqrt(given.var().mean() + given.mean().var()), rel=1e-3
    )
    spares = forecast.spares(0.9)
    assert given.cdf(spares - 1).mean() - 2e-4 < 0.9 <= given.cdf(spares).mean() + 2e-4


def test_unequal_ages_against_direct_convolution(aircraft):
    ages, rates = (
        np.array([0, 1, 3, 20]),
        stats.gamma(10, scale=1 / 53.3033).ppf((np.arange(2000) + 0.5) / 2000),
    )
    exact = np.zeros(5)
    for rate in rates:
        chances = -np.expm1(-rate * (2 * ages + 1))
        exact += np.prod([np.polynomial.Polynomial([1 - p, p]) for p in chances]).coef / rates.size
    forecast = aircraft.forecast(1, ages=ages)
    assert forecast.pmf(range(5)) == pytest.approx(exact, abs=5e-5)
    assert forecast.pmf(1.5) == 0
    for count in range(1, 4):
        assert_share(forecast.draws <= count, exact[: count + 1].sum())
    at_risk = forecast.at_risk(2)
    assert at_risk["age"].tolist() == [20, 3] and at_risk["probability"].iloc[1] == pytest.approx(
        1 - (1 + 7 / 53.3033) ** -10
    )


def test_several_horizons(constant_rate):
    forecast = constant_rate.forecast([0, 50, 1e9])
    assert forecast.summary()["mean"].tolist() == pytest.approx([0, 7 * (1 - 1.05**-6), 7])
    assert (forecast.draws.diff("horizon") >= 0).all()


def test_a_million_survivors_need_no_units_by_draws_array(aircraft):
    ages = np.random.default_rng(1).uniform(0, 3, 1_000_000)
    tracemalloc.start()
    forecast = aircraft.forecast(0.1, ages=ages)
    forecast.interval(), forecast.at_risk(), forecast.draws
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6
    assert forecast.mean() == pytest.approx(
        (1 - (1 + (0.2 * ages + 0.01) / 53.3033) ** -10).sum(), rel=1e-6
    )


def test_each_unit_is_forecast_at_its_own_condition(motors):
    rng = np.random.default_rng(1)
    ages, celsius = rng.uniform(100, 5000, 3000), rng.uniform(130, 180, 3000)
    forecast = motors.forecast(500, fleet=bl.LifeData(ages, False, covariates={"celsius": celsius}))
    intercept, slope, sigma = (
        motors[name].draws.values[0, :, None]
        for name in ("intercept", "arrhenius(celsius)", "sigma")
    )
    before, after = (
        special.ndtr((intercept + slope * 11604.518 / (celsius + 273.15) - np.log(t)) / sigma)
        for t in (ages, ages + 500)
    )
    expected = (1 - after / before).sum(axis=1)
    assert abs(forecast.mean() - expected.mean()) < 4.5 * stats.sem(expected)


@pytest.mark.long
def test_forecast_intervals_cover_as_they_claim():
    rng, prior, hits, claims = (
        np.random.default_rng(1),
        {"shape": LogNormal(0.7, 0.3), "scale": LogNormal(1, 0.3)},
        [],
        [],
    )
    for _ in range(150):
        life, age = (
            rng.lognormal(1, 0.3) * rng.weibull(rng.lognormal(0.7, 0.3), 40),
            rng.integers(1, 4, 40) / 2,
        )
        forecast = bl.fit(
            bl.LifeData(np.minimum(life, age), life <= age), prior=prior, method="auto"
        ).forecast(1)
        low, high = forecast.interval(0.6)
        hits.append(low <= ((life > age) & (life <= age + 1)).sum() <= high)
        claims.append(forecast.cdf(high) - forecast.cdf(low - 1))
    assert min(claims) >= 0.6
    assert_share(hits, np.mean(claims))


def test_a_new_units_life_is_lomax(constant_rate):
    life, exact = constant_rate.predict_life(), stats.lomax(6, scale=1000)
    assert [*life.ppf(LEVELS), life.mean(), life.std(), life.cdf(50)] == pytest.approx(
        [*exact.ppf(LEVELS), exact.mean(), exact.std(), exact.cdf(50)], rel=1e-5
    )
    assert constant_rate.predict_life([0, 70]).mean() == pytest.approx([200, 270])
    assert_quantiles_within_noise(life, exact.ppf(LEVELS))


def test_later_failures_of_a_running_test(constant_rate):
    assert constant_rate.predict_failure(7).ppf(LEVELS) == pytest.approx(
        stats.lomax(6, 100, 1000 / 7).ppf(LEVELS)
    )
    last = constant_rate.predict_failure(13)
    assert last.mean() == pytest.approx(100 + 200 * (1 / np.arange(1, 8)).sum(), rel=1e-5)
    assert last.cdf(600) == pytest.approx(((-np.expm1(-500 * RATES)) ** 7).mean(), abs=1e-5)
    with pytest.raises(bl.BayesLifeError, match="from 7 to 13"):
        constant_rate.predict_failure(6)


def test_the_replacement_age_minimises_the_expected_cost_rate(aircraft):
    posterior = stats.gamma(10, scale=1 / 53.3033)

    def cost(age, rate):
        return (1 + 9 * -np.expm1(-rate * age**2)) / (
            np.sqrt(np.pi / rate) / 2 * special.erf(np.sqrt(rate) * age)
        )

    best = optimize.minimize_scalar(
        lambda age: posterior.expect(lambda rate: cost(age, rate)),
        bounds=(0.1, 5),
        options={"xatol": 1e-7},
    )
    policy, rates = (
        aircraft.replacement(planned=1, unplanned=10),
        posterior.ppf((np.arange(100_000) + 0.5) / 100_000),
    )
    assert policy.pays and (policy.age, policy.expected_cost_rate) == pytest.approx(
        (best.x, best.fun), rel=1e-4
    )
    savings = cost(np.inf, rates) - cost(best.x, rates)
    assert [*policy.saving.interval(), policy.saving.mean(), policy.saving.std()] == pytest.approx(
        [*np.quantile(savings, [0.025, 0.975]), savings.mean(), savings.std()], rel=1e-3
    )


def test_replacing_does_not_pay_without_wear_out_or_without_a_penalty(constant_rate, aircraft):
    for policy in (
        constant_rate.replacement(planned=1, unplanned=10),
        aircraft.replacement(planned=10, unplanned=10),
    ):
        assert (
            policy.age == np.inf
            and "does not pay" in repr(policy)
            and policy.saving.interval() == (0, 0)
        )


def test_two_designs_compared(constant_rate):
    other = bl.fit([100, 200, 300, 900], "exponential", method="auto", seed=1)
    ratio, exact = constant_rate.mttf() / other.mttf(), stats.betaprime(4, 6, scale=1000 / 1500)
    assert [*ratio.ppf(LEVELS), ratio.mean(), ratio.std(), ratio.sf(1)] == pytest.approx(
        [*exact.ppf(LEVELS), exact.mean(), exact.std(), exact.sf(1)], rel=1e-4
    )
    assert_quantiles_within_noise(ratio, exact.ppf(LEVELS))
    gap = constant_rate["rate"] - other["rate"]
    assert gap.cdf(0.002) == pytest.approx(
        stats.gamma(4, scale=1 / 1500).sf(RATES - 0.002).mean(), abs=1e-4
    )
    assert (gap.mean(), gap.std()) == pytest.approx(
        (0.006 - 4 / 1500, np.hypot(6**0.5 / 1000, 2 / 1500))
    )
    expected = integrate.quad(
        lambda t: stats.lomax(6, scale=1000).sf(t) * stats.lomax(4, scale=1500).pdf(t), 0, np.inf
    )[0]
    assert constant_rate.outlasts(other) == pytest.approx(expected, abs=1e-4)


def test_answers_of_one_fit_are_not_taken_for_independent(constant_rate):
    assert (constant_rate.life(0.5) / constant_rate.mttf()).interval() == pytest.approx(
        (np.log(2), np.log(2))
    )
    assert constant_rate.outlasts(constant_rate) == pytest.approx(0.5)


@pytest.mark.parametrize("method", ["nuts", "auto"])
def test_an_update_equals_one_fit_on_all_the_data(method):
    options = {"method": method, "seed": 1}
    updated = bl.fit(bl.LifeData([1, 2, 4], unit="h"), **options).update(
        bl.LifeData([3, 9], [1, 0])
    )
    assert updated.summary().equals(
        bl.fit(bl.LifeData([1, 2, 4, 3, 9], [1, 1, 1, 1, 0]), **options).summary()
    )
    with pytest.raises(bl.DataError, match="convert"):
        updated.update(bl.LifeData([3], unit="km"))


def test_answers_from_data_in_different_units_do_not_combine_silently(cage):
    in_days = bl.fit(bl.LifeData([5, 6, 9], unit="days"), method="auto")
    with pytest.warns(bl.BayesLifeWarning, match="in hours and in days"):
        cage.life(0.1) / in_days.life(0.1)
    with pytest.warns(bl.BayesLifeWarning, match="in hours and in days"):
        cage.predict_life() - in_days.predict_life()
    with pytest.raises(bl.DataError, match="convert one"):
        cage.outlasts(in_days)
