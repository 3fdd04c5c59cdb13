"""Comparisons and replacement where some units never fail."""

import json

import numpy as np
import pytest
from scipy import stats
from support import assert_share

import bayeslife as bl


def lives(susceptible, seed, n=300):
    rng = np.random.default_rng(seed)
    time = np.where(rng.random(n) < susceptible, 1000 * rng.weibull(4.2, n), np.inf)
    return bl.LifeData(np.minimum(time, 3000), time < 3000)


def cure(susceptible, seed):
    fixed = {"shape": 4.2, "scale": 1000}
    return bl.fit(lives(susceptible, seed), "cure(weibull)", fixed=fixed, method="auto", seed=1)


def posterior_share(fit):
    """Every unit that could fail has done so, which makes the posterior a beta."""
    return stats.beta(fit.data.n_failures + 1, fit.data.n_survivors + 1)


@pytest.fixture(scope="module")
def good():
    return cure(0.03, 1)


@pytest.fixture(scope="module")
def middling():
    return cure(0.09, 2)


def test_a_tie_is_no_win(good, middling):
    ours, theirs = posterior_share(good), posterior_share(middling)
    tie = ours.expect(lambda p: (1 - p) ** 2)
    with pytest.warns(bl.BayesLifeWarning, match=f"{tie:.3f} neither unit ever fails"):
        assert good.outlasts(good) == pytest.approx((1 - tie) / 2, abs=1e-4)
    with pytest.warns(bl.BayesLifeWarning, match="neither"):
        longer = good.outlasts(middling)
    assert longer == pytest.approx(theirs.mean() * (1 - ours.mean() / 2), abs=1e-3)


def test_two_infinite_lives_have_a_ratio_of_one_and_say_so(good, middling):
    finite = posterior_share(middling).sf(0.1)
    ratio, difference = good["B10"] / middling["B10"], good["B10"] - middling["B10"]
    assert ratio.sf(1) == pytest.approx(finite, abs=2e-3) == difference.sf(0)
    assert ratio.cdf(0.999) < 1e-3 and 0.05 < finite < 0.5
    assert (ratio.median(), *difference.interval()) == (1, 0, np.inf)
    assert difference.cautions()[0].kind == "tie" and "tie" in repr(ratio)
    assert_share(difference.draws.values > 0, finite)


def test_within_one_fit_too(middling):
    share = posterior_share(middling)
    difference = middling.life(0.1) - middling.life(0.08)
    assert difference.sf(0) == pytest.approx(share.sf(0.08), abs=5e-3)
    assert f"{share.cdf(0.08):.0%}" in difference.cautions()[0].text


@pytest.mark.long
def test_versus_compares_reliability_where_lives_are_infinite(command, good, middling, tmp_path):
    files = [tmp_path / "good.nc", tmp_path / "middling.nc"]
    good.save(files[0]), middling.save(files[1])
    record = json.loads(command("versus", *files, "--json", "--plot", tmp_path / "p.png")[1])
    assert record["comparison"]["difference"]["lower"] == 0
    assert record["finite_comparison"]["difference"]["lower"] > 0
    assert "more reliable at age 3000" in command("versus", *files)[1]


def simulated_costs(susceptible, age, horizon, rng):
    """Of places that are kept filled, at 1 for a planned replacement and 20 for a failure."""
    clock, cost = np.zeros((2, susceptible.size))
    while (going := clock < horizon - 1e-6).any():
        mortal = rng.random(clock.size) < susceptible
        life = np.where(mortal, 1000 * rng.weibull(4.2, clock.size), np.inf)
        clock = clock + np.minimum(life, age)
        cost += going * (clock < horizon - 1e-6) * np.where(life < age, 20, 1)
    return cost


@pytest.mark.parametrize("horizon", [900, 5000, 12_345])
def test_costs_within_a_horizon_match_a_simulation(horizon):
    fit, rng = cure(0.84, 3), np.random.default_rng(1)
    policy = fit.replacement(planned=1, unplanned=20, horizon=horizon)
    shares = posterior_share(fit).rvs(200_000, rng)
    rates = policy.expected_cost_rate, policy.expected_run_to_failure_rate
    for age, rate in zip((policy.age, np.inf), rates, strict=True):
        cost = simulated_costs(shares, age, horizon, rng)
        assert rate * horizon == pytest.approx(cost.mean(), abs=4.5 * stats.sem(cost))
    for other in (0.8 * policy.age, 1.25 * policy.age):
        assert simulated_costs(shares, other, horizon, rng).mean() > rates[0] * horizon
    assert policy.cost_rate.mean() == pytest.approx(rates[0], rel=1e-3)
    assert policy.saving.sf(0) > 0.99 and f"cost over {horizon:,}" in repr(policy)


def test_a_long_horizon_gives_the_long_run(aircraft):
    long_run = aircraft.replacement(planned=1, unplanned=10)
    limited = aircraft.replacement(planned=1, unplanned=10, horizon=300)
    assert limited.expected_cost_rate == pytest.approx(long_run.expected_cost_rate, rel=5e-3)
    assert limited.age == pytest.approx(long_run.age, rel=0.05) and "long run" not in repr(long_run)


def test_the_long_run_asks_for_a_horizon_where_it_misleads(command, tmp_path):
    fixed = {"shape_1": 4.2, "scale_1": 1000, "shape_2": 3, "scale_2": 1e6}
    lasting = bl.fit(lives(0.84, 3), "mixture(weibull, weibull)", fixed=fixed, method="auto")
    for fit in (cure(0.84, 3), lasting):
        caution = fit.replacement(planned=1, unplanned=20).cautions()[0]
        assert caution.kind == "long_run" and "horizon=5000" in caution.text
    lasting.save(path := tmp_path / "fit.nc")
    replace = ["replace", path, "--planned", 1, "--unplanned", 20]
    assert "--horizon 5000" in command(*replace)[1]
    assert "Replace at age" in command(*replace, "--horizon", 5000)[1]
