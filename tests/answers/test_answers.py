import numpy as np
import pytest
from scipy import optimize, stats
from support import assert_quantiles_within_noise

import bayeslife as bl

RATE = stats.gamma(10, scale=1 / 53.3033)


@pytest.fixture(params=["conjugate", "quadrature"])
def exact(request):
    return bl.fit(bl.datasets.load("aircraft_components"), "rayleigh", method=request.param, seed=1)


def test_it_reads_like_a_frozen_distribution(exact):
    rate, x, p = (
        exact["rate"],
        np.array([-1, 0, 0.05, 0.2, 0.5, np.inf]),
        np.array([0, 1e-3, 0.3, 0.999, 1]),
    )
    np.testing.assert_allclose([rate.cdf(x), rate.sf(x)], [RATE.cdf(x), RATE.sf(x)], atol=1e-6)
    np.testing.assert_allclose(
        [*rate.ppf(p), rate.mean(), rate.std(), rate.median()],
        [*RATE.ppf(p), RATE.mean(), RATE.std(), RATE.median()],
        rtol=1e-6,
    )
    assert isinstance(rate.median(), float)


def test_interval_kinds(exact):
    rate = exact["rate"]
    below = optimize.minimize_scalar(
        lambda p: RATE.ppf(p + 0.9) - RATE.ppf(p), bounds=(0, 0.1), options={"xatol": 1e-9}
    ).x
    assert rate.interval(0.9, "hdi") == pytest.approx(RATE.ppf([below, below + 0.9]), rel=1e-3)
    assert rate.interval(0.9, "lower") == pytest.approx((RATE.ppf(0.1), np.inf))
    assert exact.reliability(1).interval(0.9, "upper") == pytest.approx((0, np.exp(-RATE.ppf(0.1))))
    assert exact.reliability(1).interval(0.9, "lower")[1] == 1


def test_every_answer_follows_from_the_rate(exact):
    low, high = RATE.interval(0.95)
    assert exact.life(0.1).interval() == pytest.approx(
        np.sqrt(-np.log(0.9) / np.array([high, low]))
    )
    assert exact.reliability(1, age=2).interval() == pytest.approx(np.exp([-5 * high, -5 * low]))
    assert exact.hazard(2).interval() == pytest.approx((4 * low, 4 * high))
    assert exact.cumulative_hazard(3).mean() == pytest.approx(9 * RATE.mean())
    assert exact.density(2).mean() == pytest.approx(RATE.expect(lambda r: 4 * r * np.exp(-4 * r)))
    assert exact.reliability(1.5).mean() == pytest.approx((1 + 2.25 / 53.3033) ** -10)
    assert exact["sigma"].median() == pytest.approx((2 * RATE.median()) ** -0.5)


def test_a_density_which_is_not_monotone_in_the_rate(exact):
    rates = RATE.ppf((np.arange(200_000) + 0.5) / 200_000)
    assert exact.density(2).ppf([0.1, 0.5]) == pytest.approx(
        np.quantile(4 * rates * np.exp(-4 * rates), [0.1, 0.5]), rel=1e-4
    )


def test_arrays_of_times_give_arrays(exact):
    curve = exact.reliability([0, 1, 2])
    assert curve.median() == pytest.approx(np.exp(-RATE.median() * np.array([0, 1, 4])))
    assert curve.std()[0] == 0
    assert curve.draws.dims == ("chain", "draw", "t") and curve.draws.shape == (4, 1000, 3)


@pytest.mark.long
def test_draws_follow_the_posterior(exact):
    assert_quantiles_within_noise(exact["rate"], RATE.ppf([0.025, 0.5, 0.975]))


@pytest.mark.parametrize("method", ["conjugate", "quadrature", "nuts"])
def test_infinite_moments_are_reported_as_infinite(method):
    one, two, three = (
        bl.fit([1.0, 2.0, 3.0][:r], "exponential", method=method, seed=1).mttf() for r in (1, 2, 3)
    )
    assert one.mean() == two.std() == np.inf  # an inverse gamma has moments below its shape only
    assert np.isfinite([two.mean(), three.std()]).all()
    with pytest.warns(bl.BayesLifeWarning, match="long tail"):
        assert three.estimate(("linex", -1)) == np.inf


def test_a_weibull_life_has_no_mean_unless_the_shape_is_bounded(cage):
    assert cage.summary().loc[["scale", "MTTF", "B10"], "mean"].tolist() == [np.inf] * 3
    bounded = bl.fit(
        cage.data, prior={"shape": bl.priors.Uniform(1.5, 3)}, method="auto", seed=1
    ).life(0.1)
    draws = bounded.draws.values
    assert abs(bounded.mean() - draws.mean()) < 4.5 * draws.std() / np.sqrt(draws.size)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.life(10), "write 0.1"),
        (lambda fit: fit.reliability(-1), "at least 0"),
        (lambda fit: fit["rate"].interval(95), "write 0.95"),
        (lambda fit: fit["rate"].interval(kind="hpd"), "hdi"),
        (lambda fit: fit["rate"].estimate("linex"), "'linex', a"),
        (lambda fit: fit["shape"], "rate, sigma"),
        (lambda fit: fit.at(volts=1), "no covariates"),
    ],
)
def test_a_wrong_question_is_answered_with_what_to_write(aircraft, ask, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        ask(aircraft)


def test_summary_and_reprs(aircraft):
    table = aircraft.summary()
    assert table.index.tolist() == ["rate", "sigma", "precision", "MTTF", "B10"]
    assert table.loc["rate"].tolist() == pytest.approx(
        [RATE.median(), *RATE.interval(0.95), RATE.mean(), RATE.std()]
    )
    for text in (repr(aircraft), aircraft._repr_html_()):
        assert "13 units, 10 failures" in text and "Jeffreys" in text and "2.081" in text
