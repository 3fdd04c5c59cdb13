"""Averages over families, and the weak and matching priors, against independent integrals."""

import numpy as np
import pytest
from scipy import stats
from support import LEVELS, assert_quantiles_within_noise, assert_share, outside

import bayeslife as bl
from bayeslife.priors import between

CAGE = bl.datasets.load("bearing_cage")
AVERAGES = {  # weights, B1 and B10
    "cage": ([0.3446, 0.3121, 0.3433], [880.8, 1353.7, 3793], [2431, 6271, 117_500]),
    "lzbearing.txt": ([0.2241, 0.4060, 0.3698], [4.672, 15.37, 24.69], [18.77, 31.16, 41.67]),
    "Fan.txt": ([0.2522, 0.4501, 0.2978], [32.87, 348.5, 1037.5], [1310, 2989, 5781]),
}


@pytest.fixture(scope="module")
def average():
    return bl.fit(CAGE, "average", method="auto", seed=1)


@pytest.mark.parametrize("name", AVERAGES)
def test_the_reference_averages(name):
    fit = bl.fit(CAGE if name == "cage" else outside(name), "average", method="auto")
    found = (fit.weights.tolist(), fit.life(0.01).ppf(LEVELS), fit.life(0.1).ppf(LEVELS))
    assert list(fit.weights.index) == ["weibull", "lognormal", "loglogistic"]
    for ours, theirs in zip(found, AVERAGES[name], strict=True):
        assert ours == pytest.approx(theirs, rel=0.005)


@pytest.mark.parametrize("method", ["importance", "nuts"])
def test_an_average_of_sampled_posteriors_is_the_same_and_is_saved(method, tmp_path):
    fit = bl.fit(CAGE, "average", method=method, seed=1)
    assert_quantiles_within_noise(fit.life(0.1), AVERAGES["cage"][2])
    fit.save(tmp_path / "fit.nc")
    assert repr(bl.load(tmp_path / "fit.nc")) == repr(fit)


@pytest.mark.long
def test_an_average_is_a_full_fit(average, tmp_path):
    members = [bl.fit(CAGE, name, method="auto") for name in average.weights.index]
    for ask in (
        lambda f: f.forecast(300).mean(),
        lambda f: f.reliability(1500).mean(),
        lambda f: f.predict_life().cdf(9000),
        lambda f: f.restricted_mean(3000).mean(),
    ):
        assert ask(average) == pytest.approx(average.weights @ list(map(ask, members)), rel=1e-3)
    assert average.mttf().mean() == np.inf
    assert_share(average.idata.posterior["family"].values == 1, average.weights.iloc[1])
    assert 1000 < average.replacement(planned=1, unplanned=20).age < np.inf
    assert average.hypothesis("b10", above=6271).probability == pytest.approx(0.5, abs=0.005)
    assert (average.life(0.1) / average.life(0.01)).cdf(1) == 0
    assert average.update(bl.LifeData([900.0])).data.n_failures == 7
    assert "average of weibull (34%)" in repr(average)
    page = average.report(tmp_path / "report.html", horizon=300).read_text()
    assert page.count("Not available") == 1 and "no MLE" in page
    for refused in (
        lambda: average["shape"],
        lambda: average.model,
        average.log_marginal_likelihood,
    ):
        with pytest.raises(bl.BayesLifeError, match="one family"):
            refused()


def test_an_average_with_a_formula():
    data, model = (
        bl.datasets.load("motorettes"),
        {"formula": "arrhenius(celsius)", "method": "auto"},
    )
    fit = bl.fit(data, "average(weibull, lognormal)", **model)
    each = [
        bl.fit(data, name, **model).at(celsius=130).life(0.1).cdf(20_000)
        for name in fit.weights.index
    ]
    assert fit.at(celsius=130).life(0.1).cdf(20_000) == pytest.approx(fit.weights @ each)
    assert fit.acceleration_factor(test={"celsius": 190}, use={"celsius": 130}).sf(5) > 0.99
    assert "extrapolation" in [caution.kind for caution in fit.at(celsius=130).cautions()]


def test_other_families_are_averaged_only_under_proper_priors():
    lives, prior = (
        bl.datasets.load("air_conditioning"),
        {"shape": between(0.3, 3), "b50": between(5, 500)},
    )
    for family, given in (
        ("average(weibull, gamma)", None),
        ("average", {"shape": between(1, 3)}),
        ("average", "matching"),
    ):
        with pytest.raises(bl.BayesLifeError, match="Make every prior proper"):
            bl.fit(lives, family, prior=given, method="auto")
    fit = bl.fit(lives, "average(weibull, gamma)", prior=prior, method="auto")
    first, second = (
        bl.fit(lives, name, prior=prior, method="auto").log_marginal_likelihood()
        for name in fit.weights.index
    )
    assert fit.weights.iloc[0] / fit.weights.iloc[1] == pytest.approx(np.exp(first - second))


@pytest.mark.parametrize("method", ["auto", "nuts"])
def test_the_reference_matching_posterior(method, tmp_path):
    bl.fit(CAGE, prior="matching", method=method, seed=1).save(tmp_path / "fit.nc")
    fit = bl.load(tmp_path / "fit.nc")
    for name, points in (
        ("shape", [0.90729, 1.94315, 3.46018]),
        ("b10", [2136.61, 4135.75, 27336.1]),
    ):
        if method == "nuts":
            assert_quantiles_within_noise(fit[name], points)
        else:
            assert fit[name].ppf(LEVELS) == pytest.approx(points, rel=1e-3)


def test_the_matching_prior_of_a_lognormal_and_of_complete_data():
    data = bl.LifeData.type_i([3, 5, 8, 9], n=20, end=10)
    mu, log_sigma = np.meshgrid(np.linspace(-5, 60, 1300), np.linspace(-3, 4, 150))
    law = stats.norm(mu, np.exp(log_sigma))
    rows = list(zip(np.log(data.lower), data.count, strict=True))
    log_density = sum(law.logpdf(y) for y, _ in rows[:4]) + 16 * law.logsf(np.log(10))
    log_density += 0.8 * (-0.5 * log_sigma + 0.5 * np.log(-sum(n * law.logsf(y) for y, n in rows)))
    expected = np.average(law.sf(np.log(15)), weights=np.exp(log_density - log_density.max()))
    fit = bl.fit(data, "lognormal", prior="matching", method="auto")
    assert fit.reliability(15).mean() == pytest.approx(expected, rel=1e-3)
    complete = [
        bl.fit([3, 5, 8], prior=p, method="auto").life(0.1).median() for p in (None, "matching")
    ]
    assert complete[0] == complete[1]
    with pytest.raises(bl.BayesLifeError, match="matching prior is for"):
        bl.fit(data, "gamma", prior="matching")


@pytest.mark.parametrize(
    ("name", "shape", "b10"),
    [
        ("turbine.txt", [1.6082, 2.1132, 2.6669], [13.001, 16.35, 19.363]),
        ("channing.csv", [6.5549, 8.4984, 10.433], [720.7, 799.15, 850.78]),
    ],
)
def test_published_data_with_a_plateau_get_the_reference_answer(name, shape, b10):
    fit = bl.fit(outside(name), method="auto")
    assert [*fit["shape"].ppf(LEVELS), *fit["b10"].ppf(LEVELS)] == pytest.approx(
        shape + b10, rel=0.005
    )


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "average"])
def test_only_a_plateau_brings_in_the_weak_prior_and_the_prior_line_says_so(family, tmp_path):
    once = bl.LifeData.from_intervals(
        [0, 1, 0, 2, 0, 3], [1, None, 2, None, 3, None], count=[2, 28, 12, 18, 25, 5]
    )
    bl.fit(once, family, method="auto").save(tmp_path / "fit.nc")
    fit, weak = bl.load(tmp_path / "fit.nc"), bl.fit(once, family, prior="weak", method="auto")
    assert "weak, since Jeffreys' prior" in repr(fit) and "since" not in repr(weak)
    assert fit.life(0.1).median() == weak.life(0.1).median()
    falling = bl.LifeData.from_intervals(once.lower, once.upper, count=[25, 5, 12, 18, 2, 28])
    for data, prior in (
        (once, "jeffreys"),
        (falling, None),
        (bl.LifeData([2, 5, 5], [1, 0, 0]), None),
    ):
        with pytest.raises(bl.ImproperPosteriorError):
            bl.fit(data, family, prior=prior, method="auto")
