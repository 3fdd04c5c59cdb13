"""Failure modes: labelled, masked and unlabelled."""

import json

import numpy as np
import pytest
from scipy import integrate, stats
from support import LEVELS, assert_quantiles_within_noise, two_modes

import bayeslife as bl

GIVEN = {"shape_early": 0.7, "scale_early": 900, "shape_wear": 4, "scale_wear": 300}
EARLY, WEAR = stats.weibull_min(0.7, scale=900), stats.weibull_min(4, scale=300)


@pytest.fixture(scope="module")
def fit():
    return bl.fit(two_modes(), "competing(weibull)", method="auto", seed=1)


def from_wear(low, high):
    return integrate.quad(lambda t: WEAR.pdf(t) * EARLY.sf(t), low, high)[0]


def test_each_mode_is_a_fit_with_the_others_censored(fit):
    data = fit.data
    alone = bl.fit(bl.LifeData(data.lower, data.cause == "wear"), method="quadrature")
    assert fit.method == "quadrature"
    for found in (fit.mode("wear"), fit.without("early")):
        assert found.life(0.1).ppf(LEVELS) == pytest.approx(alone.life(0.1).ppf(LEVELS), rel=1e-3)
    # Independent posteriors, so the mean of the product is the product of the means.
    each = [fit.mode(one).reliability(150).mean() for one in ("early", "wear")]
    assert fit.reliability(150).mean() == pytest.approx(np.prod(each), rel=1e-3)


def test_masked_and_inspected_failures_in_the_likelihood():
    data = bl.LifeData.from_intervals(
        [20, 200, 150, 90, 100, 0, 50, 300],
        [20, 200, 150, 90, 250, 40, 80, None],
        cause=["early", "wear", "unknown", None, "wear", "early", "", None],
    )
    survival = lambda t: EARLY.sf(t) * WEAR.sf(t)  # noqa: E731
    density = lambda t: EARLY.pdf(t) * WEAR.sf(t) + WEAR.pdf(t) * EARLY.sf(t)  # noqa: E731
    chances = [
        EARLY.pdf(20) * WEAR.sf(20),
        WEAR.pdf(200) * EARLY.sf(200),
        density(150),
        density(90),
        from_wear(100, 250),
        1 - survival(40) - from_wear(0, 40),
        survival(50) - survival(80),
        survival(300),
    ]
    fit = bl.classical.mle(data, "competing(weibull)", fixed=GIVEN)
    assert fit.log_likelihood == pytest.approx(np.log(chances).sum(), abs=1e-7)
    assert fit.incidence(200, "wear").value == pytest.approx(from_wear(0, 200), rel=1e-6)


def test_ten_constant_rates_need_no_sampler():
    rng = np.random.default_rng(1)
    time, cause = rng.exponential(10, 200), rng.integers(10, size=200)
    fit = bl.fit(bl.LifeData(time, cause=cause), "competing(exponential)", method="auto")
    for answer, failures in ((fit["rate_3"], (cause == 3).sum()), (fit.hazard(1), 200)):
        exact = stats.gamma(failures, scale=1 / time.sum())
        assert exact.cdf(answer.ppf(LEVELS)) == pytest.approx(LEVELS, abs=3e-3)
    assert fit.method == "quadrature"


def test_a_mode_with_one_failure_gets_a_stated_prior_and_a_caution():
    data = bl.LifeData([10, 30, 35, 50, 70, 44], cause=[*"aaaaa", "rare"])
    fit = bl.fit(data, "competing(weibull)", method="auto")
    assert "weak default" in next(p for p in str(fit).split(";") if "shape_rare:" in p)
    assert any(c.kind == "prior_driven" and "rare" in c.text for c in fit.cautions())


def test_the_forecasts_by_mode_add_up(fit):
    each = [fit.forecast(50, mode=one).mean() for one in ("early", "wear")]
    assert sum(each) == pytest.approx(fit.forecast(50).mean(), rel=2e-3)
    tight = {name: bl.priors.LogNormal(np.log(value), 1e-4) for name, value in GIVEN.items()}
    known = bl.fit(two_modes(), "competing(weibull)", prior=tight, method="auto")
    chance = from_wear(300, 350) / (EARLY.sf(300) * WEAR.sf(300))
    found = known.forecast(50, ages=[300], counts=[100], mode="wear")
    assert found.mean() == pytest.approx(100 * chance, rel=1e-3)


def test_a_bathtub_without_labels():
    lives = np.random.default_rng(1).weibull([0.4, 8], (200, 2)) * [3000, 1000]
    fit = bl.fit(lives.min(axis=1), "competing(weibull, weibull)", method="auto", seed=1)
    for name, true in (("shape_1", 0.4), ("shape_2", 8), ("scale_2", 1000)):
        assert 0.001 < fit[name].cdf(true) < 0.999
    assert 0.001 < fit.life(0.1).cdf(10.8) < 0.999
    assert "poor_fit" not in [caution.kind for caution in fit.cautions()]


def test_the_plot_and_the_report_show_each_mode(fit, tmp_path):
    legend = " ".join(text.get_text() for text in fit.plot.probability().get_legend().get_texts())
    assert "early" in legend and "wear" in legend
    fit.report(tmp_path / "modes.md")
    page = (tmp_path / "modes.md").read_text(encoding="utf-8")
    assert "B10 without it" in page and "early" in page


def test_unknown_modes_and_missing_labels_are_refused(fit):
    with pytest.raises(bl.BayesLifeError, match="early"):
        fit.mode("rust")
    with pytest.raises(bl.BayesLifeError):
        fit.without("early", "wear")
    with pytest.raises(bl.DataError, match=r"competing\(weibull, weibull\)"):
        bl.fit([1, 2, 3], "competing(weibull)", method="auto")


def test_the_command_line(fit, write, command):
    path = write(two_modes().to_frame().to_csv(index=False))
    asked = ("forecast", path, "--family", "competing(weibull)", "--horizon", 50, "--json")
    code, output, _ = command(*asked, "--without", "early")
    (row,) = json.loads(output)["forecast"]
    assert code == 0 and row["mean"] == pytest.approx(
        fit.mode("wear").forecast(50).mean(), rel=1e-3
    )


@pytest.mark.parametrize("method", ["importance", "nuts"])
def test_the_samplers_agree_with_the_product_of_grids(fit, method):
    sampled = bl.fit(two_modes(), "competing(weibull)", method=method, seed=1)
    for ask in (lambda f: f["shape_wear"], lambda f: f.life(0.1)):
        assert_quantiles_within_noise(ask(sampled), ask(fit).ppf(LEVELS))


@pytest.mark.parametrize("horizon", [5, 100, 5000])
def test_a_forecast_by_mode_is_the_integral_of_that_modes_density(horizon):
    truth = {"shape_early": 0.7, "scale_early": 900, "shape_wear": 4}
    sure = {"scale_wear": bl.priors.between(299.99, 300.01)}
    fit = bl.fit(two_modes(), "competing(weibull)", fixed=truth, prior=sure, method="auto")
    early, wear = stats.weibull_min(0.7, scale=900), stats.weibull_min(4, scale=300)
    ages = [1, 40, 250]
    expected = sum(
        integrate.quad(lambda t: early.pdf(t) * wear.sf(t), age, age + horizon, limit=200)[0]
        / (early.sf(age) * wear.sf(age))
        for age in ages
    )
    table = fit.forecast(horizon, ages=ages).by_mode()
    assert table.loc["early", "mean"].iloc[0] == pytest.approx(expected, rel=1e-3)
