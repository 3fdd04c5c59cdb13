"""Kaplan-Meier, Turnbull and the tests of fit."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from support import assert_share, every_kind, printed

import bayeslife as bl
from bayeslife.classical import goodness_of_fit, kaplan_meier, turnbull


def test_kaplan_meier_matches_scipy():
    data = bl.datasets.load("bearing_cage")
    curve = kaplan_meier(data)
    theirs = stats.ecdf(
        stats.CensoredData.right_censored(
            np.repeat(data.lower, data.count), np.repeat(data.upper == np.inf, data.count)
        )
    ).sf
    with np.errstate(all="ignore"), pytest.warns(RuntimeWarning):
        limits = theirs.confidence_interval(method="log-log")
    np.testing.assert_allclose(
        [curve.reliability, curve.lower, curve.upper],
        [f.evaluate(curve.time) for f in (theirs, limits.low, limits.high)],
    )
    assert curve([0, 230]) == pytest.approx([1, 1 - 1 / 1267])


def test_late_entry_joins_the_risk_set_late():
    data = bl.LifeData([2, 4, 5, 6], [1, 1, 0, 1], entry=[0, 0, 1, 3])
    for estimate in (kaplan_meier, turnbull):
        assert estimate(data)([2, 4, 6]) == pytest.approx([2 / 3, 4 / 9, 0], abs=1e-7)


def test_turnbull_on_units_seen_once_is_isotonic_regression():
    rng = np.random.default_rng(1)
    seen = np.sort(rng.uniform(0, 3, 80))
    failed = rng.exponential(size=80) < seen
    data = bl.LifeData.from_intervals(np.where(failed, 0, seen), np.where(failed, seen, np.inf))
    # Where neighbouring levels tie, EM closes in only as the root of its 1e-10 stopping rule.
    np.testing.assert_allclose(
        1 - turnbull(data)(seen), optimize.isotonic_regression(failed).x, atol=1e-4
    )
    with pytest.raises(bl.DataError, match="turnbull"):
        kaplan_meier(data)


def test_the_rayleigh_studys_statistics_and_textbook_p_value():
    data = bl.datasets.load("aids_children")
    table = goodness_of_fit(data, "rayleigh", fixed={"sigma": 19.01625}, samples=4000, seed=1)
    assert table["statistic"].tolist()[:2] == [printed("0.12738"), printed("0.68801")]
    assert table.loc["Kolmogorov-Smirnov", "textbook_p_value"] == printed("0.66835")
    counts = np.histogram(stats.rayleigh(scale=19.01625).cdf(data.lower), np.linspace(0, 1, 6))[0]
    assert table.loc["chi-square", ["statistic", "textbook_p_value"]].tolist() == pytest.approx(
        stats.chisquare(counts)
    )
    assert table["p_value"].tolist()[:2] == pytest.approx(
        table["textbook_p_value"].tolist()[:2], abs=4.5 * 0.5 / 4000**0.5
    )


def test_anderson_darlings_published_critical_values():
    from bayeslife._classical.goodness import anderson_darling_tail

    assert list(map(anderson_darling_tail, [1.933, 2.492])) == pytest.approx([0.1, 0.05], abs=1e-4)


def test_bootstrap_p_values_allow_for_estimation_as_scipys_do():
    data = bl.datasets.load("aids_children")
    ours = goodness_of_fit(data, "rayleigh", samples=2000, seed=1)
    theirs = stats.goodness_of_fit(
        stats.rayleigh,
        data.lower,
        known_params={"loc": 0},
        statistic="ad",
        n_mc_samples=2000,
        random_state=1,
    )
    assert ours.loc["Anderson-Darling", "p_value"] == pytest.approx(
        theirs.pvalue, abs=4.5 * 0.5 / 1000**0.5
    )
    assert ours["textbook_p_value"].isna().all()


def test_censored_statistics_against_direct_integration():
    data, u = every_kind(), np.linspace(0, 1, 400_001)[1:-1]
    low, high = (
        -np.expm1(-0.2 * np.maximum(bound - data.entry, 0))[:, None]
        for bound in (data.lower, data.upper)
    )
    gap = data.count @ ((u - low) / np.maximum(high - low, 1e-12)).clip(0, 1) / 16 - u
    table = goodness_of_fit(data, "exponential", fixed={"rate": 0.2}, samples=20)
    assert table["statistic"].tolist()[:2] == pytest.approx(
        [np.abs(gap).max(), 16 * integrate.trapezoid(gap**2 / u / (1 - u), u)], rel=1e-3
    )


@pytest.mark.long
def test_under_censoring_p_values_are_uniform_for_the_true_family_and_small_for_a_wrong_one():
    def p_value(seed, shape):
        data = bl.simulate(
            "weibull", {"shape": shape, "scale": 1}, bl.Scheme.staggered(60, 2), seed=seed
        )
        return goodness_of_fit(data, "exponential", samples=99, seed=seed)["p_value"]

    for own in np.transpose([p_value(seed, 1) for seed in range(200)]):
        assert_share(own <= 0.2, 0.2)
    assert (p_value(1, 4) <= 0.02).all()
