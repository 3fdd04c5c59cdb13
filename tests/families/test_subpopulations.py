"""Cure fractions, burn-in, mixtures and thresholds."""

import numpy as np
import pytest
from scipy import stats
from support import LEVELS, some_defective, two_modes

import bayeslife as bl


@pytest.fixture(scope="module")
def defective():
    return bl.fit(some_defective(), "cure(weibull)", method="auto", seed=1)


def weak_and_strong(labelled=False):
    rng = np.random.default_rng(1)
    weak = rng.random(80) < 0.3
    time = rng.weibull(5, 80) * np.where(weak, 20, 110)
    return bl.LifeData(time, cause=np.where(weak, "a", "b") if labelled else None), weak.sum()


def test_once_all_that_can_fail_have_failed_the_share_is_binomial(defective):
    failed = defective.data.n_failures
    exact = stats.beta(failed + 1, 400 - failed + 1)
    assert exact.cdf(defective["susceptible"].ppf(LEVELS)) == pytest.approx(LEVELS, abs=2e-3)
    assert defective["cured"].mean() == pytest.approx(1 - exact.mean(), rel=1e-3)


def test_a_life_that_is_never_reached_is_infinite_and_said_to_be(defective):
    assert defective.life(0.5).median() == defective.mttf().median() == np.inf
    assert "infinite" in str(defective.life(0.5)) and np.isfinite(defective.life(0.1).median())


def test_burn_in_meets_the_closed_form():
    """All but the share is known, so the plan is that for its 95% point."""
    data = some_defective()
    fit = bl.fit(data, "cure(exponential)", fixed={"rate": 0.05}, method="auto")
    share = stats.beta(data.n_failures + 1, 401 - data.n_failures)
    high, within = share.ppf(0.95), 1 - np.exp(-0.05 * 100)
    left = 0.01 * (1 - high) / (high * (within - 0.01))
    plan = fit.burn_in(0.99, 100)
    assert plan.time == pytest.approx(-np.log(left) / 0.05, rel=1e-3)
    assert plan.scrapped.median() == pytest.approx(share.median() * (1 - left), rel=1e-3)
    assert fit.burn_in(0.5, 100).time == 0


def test_burn_in_cannot_help_units_that_wear_out(aircraft):
    plan = aircraft.burn_in(0.99, 1)
    assert plan.time == np.inf and "No burn-in gives" in str(plan)


@pytest.mark.parametrize("labelled", [False, True])
def test_components_that_lie_apart_have_a_binomial_weight(labelled):
    data, weak = weak_and_strong(labelled)
    prior = {"weight": bl.priors.Beta(1, 1)}
    fit = bl.fit(data, "mixture(weibull, weibull)", prior=prior, method="auto", seed=1)
    assert fit.check().ok and fit["scale_1"].ppf(0.999) < fit["scale_2"].ppf(0.001)
    # At least 1,000 effective draws stand behind a fit that passes.
    found = stats.beta(weak + 1, 81 - weak).cdf(fit["weight"].ppf(LEVELS))
    assert (abs(found - LEVELS) < 4.5 * np.sqrt(np.multiply(LEVELS, LEVELS[::-1]) / 1000)).all()


def test_a_threshold_of_the_exponential_has_its_closed_posterior():
    """Under 1/rate, the threshold's density is proportional to (total - n threshold)^-n."""
    time = np.array([12.0, 14, 15, 19, 26, 31, 48])
    fit = bl.fit(time, "threshold(exponential)", method="quadrature")
    mass = (time.sum() - 7 * np.r_[0, fit["threshold"].ppf(LEVELS), 12]) ** -6
    assert (mass[1:4] - mass[0]) / (mass[4] - mass[0]) == pytest.approx(LEVELS, abs=1e-3)


def test_the_threshold_has_a_posterior_where_it_has_no_mle():
    time = 10 + 50 * stats.weibull_min(0.7).ppf((np.arange(30) + 0.5) / 30)
    with pytest.raises(bl.NoMLEError, match="first failure"):
        bl.classical.mle(time, "threshold(weibull)")
    low, high = bl.fit(time, "threshold(weibull)", method="auto")["threshold"].interval(0.999)
    assert 0 < low < 10 < high <= time.min()


@pytest.mark.parametrize(
    ("data", "kind", "named"),
    [
        (two_modes(), "causes_ignored", "competing(weibull)"),
        (some_defective(), "poor_fit", "cure(weibull)"),
        (weak_and_strong()[0], "poor_fit", "mixture(weibull, weibull)"),
    ],
)
def test_a_caution_names_a_call_that_runs_and_cures_it(data, kind, named):
    fit = bl.fit(data, method="auto")
    (found,) = (caution for caution in fit.cautions() if caution.kind == kind)
    assert found.remedy["family"] == named and f"family={named!r}" in found.text
    assert kind not in [caution.kind for caution in fit.refit(**found.remedy).cautions()]


@pytest.mark.long
def test_all_families_are_compared_and_the_true_one_leads():
    table = bl.compare(some_defective(60), "all", seed=1)
    assert {"gompertz", "threshold(weibull)", "mixture(weibull, weibull)"} <= set(table.index)
    assert not table.loc["cure(weibull)", "distinguishable"]
    assert table.loc["weibull", "distinguishable"]


def test_a_unit_that_may_never_fail_has_an_infinite_predicted_life():
    data = bl.LifeData([3, 5, 8, 9, 12, 14, 200], [True] * 6 + [False], count=[1] * 6 + [24])
    fit = bl.fit(data, "cure(weibull)", method="auto")
    life = fit.predict_life()
    assert life.median() == life.interval()[1] == np.inf
    assert 0 < life.ppf(0.1) < 14
    assert "horizon=" in repr(fit.replacement(planned=1, unplanned=10))


def test_parts_of_unlike_families_that_change_places_are_a_caution_until_labels_settle_them():
    rng = np.random.default_rng(1)
    lives = np.r_[rng.weibull(3, 15) * 20, rng.lognormal(4.6, 0.3, 25)]
    some_causes = ["early"] * 4 + [None] * 32 + ["late"] * 4

    def kinds(family, cause=None):
        fit = bl.fit(bl.LifeData(lives, cause=cause), family, method="auto", seed=1)
        return [caution.kind for caution in fit.cautions()]

    assert "parts_swap" in kinds("mixture(weibull, lognormal)")
    assert "parts_swap" not in kinds("mixture(weibull, weibull)")
    assert "parts_swap" not in kinds("mixture(weibull, lognormal)", some_causes)


@pytest.mark.parametrize("q", [-0.01, 0.01])
def test_a_nearly_lognormal_generalized_gamma_starts_with_no_hazard(q):
    lives = np.random.default_rng(0).lognormal(3, 0.5, 20)
    fit = bl.fit(lives, "generalized_gamma", fixed={"q": q}, method="auto")
    assert fit.hazard(0).interval() == (0, 0) and fit.reliability(0).median() == 1


def test_a_threshold_takes_the_weak_prior_when_every_unit_entered_late():
    rng = np.random.default_rng(4)
    lives = 20 + 50 * rng.weibull(3, 25)
    data = bl.LifeData(lives, entry=rng.uniform(1, 15, 25))
    fit = bl.fit(data, "threshold(weibull)", method="auto", seed=1)
    low, high = fit.life(0.5).interval()
    assert "weak" in fit.prior["shape"] and low < np.median(lives) < high
