"""Systems of independent parts, against closed forms."""

import numpy as np
import pytest
from scipy import stats
from support import LEVELS

import bayeslife as bl
from bayeslife._studies.assumed import Assumed
from bayeslife.system import k_of_n, parallel, pass_fail, series

RATE = stats.gamma(6, scale=1 / 1000)


def assert_follows(answer, cdf, points=2**14):
    noise = 4.5 * np.sqrt(np.multiply(LEVELS, LEVELS[::-1]) / points)
    assert (abs(cdf(answer.ppf(LEVELS)) - LEVELS) < noise).all()


def test_one_fit_twice_shares_its_rate_and_two_fits_do_not(constant_rate):
    twin = bl.fit(constant_rate.data, "exponential", method="conjugate", seed=1)
    same, different = series(constant_rate, constant_rate), series([constant_rate, twin])
    assert_follows(same.reliability(50), lambda r: RATE.sf(-np.log(r) / 100))
    assert_follows(different.reliability(50), lambda r: stats.gamma.sf(-np.log(r) * 20, 12))


def test_the_lives_of_a_redundant_system(constant_rate):
    two_of_three = k_of_n(2, [constant_rate] * 3)
    assert_follows(two_of_three.mttf(), lambda mean: RATE.sf(5 / 6 / mean))
    assert_follows(two_of_three.life(0.5), lambda age: RATE.sf(np.log(2) / age))
    gain = parallel(constant_rate, constant_rate).mttf() / constant_rate.mttf()
    assert gain.interval() == pytest.approx((1.5, 1.5), rel=1e-5)


def test_nested_blocks_of_known_parts():
    a, b = Assumed("weibull", shape=8, scale=10), Assumed("loglogistic", shape=1.5, scale=30)
    first, second = stats.weibull_min(8, scale=10), stats.fisk(1.5, scale=30)
    whole = parallel(series(a, a), k_of_n(3, [b] * 5))
    failed = (1 - first.sf(9) ** 2) * stats.binom.cdf(2, 5, second.sf(9))
    assert whole.reliability([0, 9]).median() == pytest.approx([1, 1 - failed])
    assert series(b).mttf().median() == pytest.approx(second.mean(), rel=1e-4)


def test_the_published_series_of_pass_fail_parts():
    flat = bl.priors.Beta(1, 1)
    whole = series(*(pass_fail(s, n, prior=flat) for s, n in ((19, 19), (28, 29), (95, 99))))
    assert whole.reliability().mean() == pytest.approx(0.8468312, abs=2e-4)
    assert whole.reliability().std() ** 2 == pytest.approx(0.003546663, rel=0.01)


def test_lives_that_are_zero_or_infinite(constant_rate, cage):
    valve = pass_fail(5, 10)
    assert series(constant_rate, valve).life(0.01).median() == 0
    assert parallel(constant_rate, valve).mttf().median() == np.inf
    wearing = Assumed("weibull", shape=2, scale=5000)
    assert series(cage, wearing).mttf().mean() < np.inf == parallel(cage, wearing).mttf().mean()


def test_the_ranking_tells_what_to_improve_from_what_to_test():
    weak, untried = stats.beta(800.5, 200.5), stats.beta(10.5, 0.5)
    table = series(weak=pass_fail(800, 1000), untried=pass_fail(10, 10)).importance()
    gains = np.array([(1 - weak.mean()) * untried.mean(), (1 - untried.mean()) * weak.mean()])
    spreads = np.array([weak.var() * untried.moment(2), untried.var() * weak.moment(2)])
    assert list(table.index) == ["weak", "untried"]
    assert table["risk_share"].to_numpy() == pytest.approx(gains / gains.sum(), abs=1e-3)
    assert table["uncertainty_share"].to_numpy() == pytest.approx(spreads / spreads.sum(), abs=3e-3)


def test_the_parts_cautions_and_the_plot(cage):
    whole = series(cage=cage, valve=pass_fail(9, 10))
    assert {caution.text[:6] for caution in whole.cautions()} == {"cage: "}
    assert bl.plot(whole).lines[0].get_ydata()[0] == pytest.approx(
        stats.beta.median(9.5, 1.5), 1e-3
    )


def test_what_is_no_system_is_refused(cage, motors):
    days = bl.fit(bl.LifeData([1, 2, 4], unit="days"), method="auto")
    for make, cause in (
        (lambda: series(), "at least one"),
        (lambda: k_of_n(3, cage, cage), "only 2"),
        (lambda: series(cage, 0.9), "not a float"),
        (lambda: series(motors), r"at\(celsius"),
        (lambda: series(cage, days), "days and hours"),
        (lambda: series(cage).reliability(), "mission"),
        (lambda: pass_fail(5, 4), "more than"),
    ):
        with pytest.raises(bl.BayesLifeError, match=cause):
            make()


@pytest.mark.parametrize("k", [1, 2, 450, 900, 1000])
def test_a_thousand_like_parts_follow_the_binomial(k):
    cell = Assumed("weibull", shape=0.8, scale=1000)
    pack, life = k_of_n(k, [cell] * 1000), stats.weibull_min(0.8, scale=1000)
    last = stats.beta(1001 - k, k)  # the share failed when the pack fails
    ages = life.ppf(last.ppf([1e-6, 0.3, 0.999]))
    assert pack.reliability(ages).median() == pytest.approx(
        stats.binom.sf(k - 1, 1000, life.sf(ages))
    )
    assert pack.life(0.1).median() == pytest.approx(life.ppf(last.ppf(0.1)), rel=1e-4)
    assert pack.mttf().median() == pytest.approx(last.expect(life.ppf), rel=2e-3)


@pytest.mark.parametrize("k", [1, 3, 8, 12, 16])
def test_groups_of_like_parts_convolve(k):
    units, means = (7, 1, 5, 3), (100, 250, 400, 900)
    parts = [[Assumed("exponential", rate=1 / m)] * n for n, m in zip(units, means, strict=True)]
    working = [1.0]
    for n, mean in zip(units, means, strict=True):
        working = np.convolve(working, stats.binom.pmf(range(n + 1), n, np.exp(-200 / mean)))
    system = k_of_n(k, [part for group in parts for part in group])
    assert system.reliability(200).median() == pytest.approx(working[k:].sum(), rel=1e-9)


def test_an_answer_carries_its_parts_cautions_for_the_ages_that_it_rests_on():
    ages = stats.weibull_min(2, scale=100).ppf((np.arange(40) + 0.5) / 40)
    seal = bl.fit(bl.LifeData(ages.clip(max=90), ages < 90), method="auto", seed=1)
    lots = bl.LifeData(np.r_[ages, 5 * ages], True, covariates={"plant": np.repeat(["a", "b"], 40)})
    pump = bl.fit(lots, method="auto", seed=1)
    assert not series(seal=seal).reliability(50).cautions()
    for answer in (series(seal=seal).reliability(200), parallel(a=seal, b=seal).life(0.9)):
        (caution,) = answer.cautions()
        assert caution.kind == "extrapolation" and "greatest age on record (90)" in repr(answer)
    first = series(seal=seal, pump=pump).mttf().cautions()[0]
    assert first.kind == "covariates_ignored" and first.text.startswith("pump: Life depends")
