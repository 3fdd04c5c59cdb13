"""LOO, predictive checks, sensitivity and hypotheses."""

import numpy as np
import pytest
from scipy import special, stats
from support import SCALE_FAMILIES, every_kind, scipy_law, scipy_log_likelihood

import bayeslife as bl
from bayeslife._criticism.loo import leave_one_out
from bayeslife.priors import Gamma, between


def exact_loo(data):
    """Exponential lives under Jeffreys' prior predict as a Lomax distribution."""
    failed = data.upper < np.inf
    others = stats.lomax(data.n_failures - failed, scale=data.lower @ data.count - data.lower)
    return np.where(failed, others.logpdf(data.lower), others.logsf(data.lower))


@pytest.mark.parametrize("method", ["conjugate", "nuts"])
def test_loo_matches_exact_leave_one_out_with_survivors_and_counts(method):
    data = bl.LifeData([1, 2, 4, 7, 5, 9, 0], [1, 1, 1, 1, 0, 0, 0], count=[3, 1, 4, 2, 6, 2, 1])
    fit = bl.fit(data, "exponential", method=method, seed=1)
    loo, exact = fit.loo(), exact_loo(data)
    noise = (
        4.5
        * fit.idata["log_likelihood"]["life"].std(("chain", "draw")).values[data.count.cumsum() - 1]
        / 1000**0.5
    )
    assert (np.abs(loo.pointwise - exact) <= noise + 1e-12).all()
    assert loo.elpd == pytest.approx(data.count @ exact, abs=data.count @ noise)
    assert loo.se == pytest.approx(np.sqrt(19 * np.repeat(exact, data.count).var()), rel=0.05)


def test_loo_of_many_rows_needs_few_of_them():
    data = bl.simulate("exponential", {"rate": 1}, bl.Scheme.staggered(50_000, 3), seed=1)
    loo = bl.fit(data, "exponential", method="auto", seed=1).loo()
    assert loo.elpd == pytest.approx(exact_loo(data).sum(), abs=4.5 * (2 / 4000) ** 0.5)
    assert loo.p_loo == pytest.approx(1, abs=4.5 * (2 / 4000) ** 0.5)


@pytest.mark.filterwarnings("ignore::UserWarning:arviz")
@pytest.mark.parametrize("method", ["nuts", "quadrature"])
def test_arviz_takes_the_idata_as_it_is(method):
    import arviz

    fit = bl.fit(every_kind(), method=method, seed=1)
    assert list(arviz.summary(fit.idata).index) == ["shape", "scale"]
    assert arviz.plot_trace(fit.idata) is not None
    theirs = arviz.loo(fit.idata)
    assert (theirs.elpd if hasattr(theirs, "elpd") else theirs.elpd_loo) == pytest.approx(
        fit.loo().elpd, abs=0.1
    )
    values = {name: fit.idata["posterior"][name].values for name in ("shape", "scale")}
    pointwise = fit.idata["log_likelihood"]["life"]
    assert pointwise.shape == (4, 1000, 16)
    np.testing.assert_allclose(
        pointwise.sum("unit"),
        scipy_log_likelihood(every_kind(), scipy_law("weibull", values)),
        rtol=1e-8,
    )


def test_a_large_log_likelihood_is_computed_on_demand():
    fit = bl.fit(bl.LifeData([1, 2], [1, 0], count=[10**6, 10**6]), "exponential", method="auto")
    pointwise, rate = fit.idata["log_likelihood"]["life"], fit["rate"].draws.values
    np.testing.assert_allclose(pointwise[:, :, -1], -2 * rate)
    np.testing.assert_allclose(pointwise[1, 5, :2], np.log(rate[1, 5]) - rate[1, 5])
    with pytest.raises(bl.BayesLifeError, match=r"fit\.loo"):
        pointwise.load()


def test_the_true_family_wins_on_ample_data():
    data = bl.simulate("lognormal", {"mu": 0, "sigma": 1}, bl.Scheme.type_ii(600, 550), seed=1)
    table = bl.compare(data, ["weibull", "lognormal", "exponential"], seed=1)
    assert table.index[0] == "lognormal" and table["distinguishable"].tolist() == [
        False,
        True,
        True,
    ]
    assert "favour lognormal" in table.attrs["verdict"]
    assert table.loc["weibull", "aic"] == pytest.approx(bl.classical.mle(data).aic)


def test_few_failures_cannot_tell_families_apart(cage):
    table = bl.compare(cage.data, seed=1)
    assert sorted(table.index) == sorted(SCALE_FAMILIES) and table["elpd"].is_monotonic_decreasing
    assert "cannot tell" in table.attrs["verdict"]
    assert table.loc["weibull", "B10"] == pytest.approx(cage.life(0.1).median())


def test_a_family_that_cannot_be_fitted_gets_its_reason_and_pareto_k_warns():
    table = bl.compare(
        bl.LifeData([10, 5], [1, 0], count=[1, 3]), ["weibull", "exponential"], seed=1
    )
    assert table.index.tolist() == ["exponential", "weibull"]
    assert "Pareto k" in table["note"].iloc[0] and "improper" in table["note"].iloc[1]


def test_formulas_are_compared_and_other_data_refused(motors, cage):
    table = bl.compare(motors.data, formulas=["1", "arrhenius(celsius)"], seed=1)
    assert table.index[0] == "weibull ~ arrhenius(celsius)" and table["distinguishable"].iloc[1]
    with pytest.raises(bl.DataError, match="other data"):
        bl.compare({"a": motors, "b": cage})


@pytest.mark.parametrize(
    "scheme",
    [
        bl.Scheme.type_ii(300, 200),
        bl.Scheme.inspections(300, [0.4, 0.7, 1, 1.3]),
        bl.Scheme.staggered(300, 2),
    ],
    ids=str,
)
def test_predictive_checks_repeat_the_scheme_and_catch_a_wrong_family(scheme):
    data = bl.simulate("weibull", {"shape": 3, "scale": 1}, scheme, seed=1)
    right, wrong = (
        bl.fit(data, family, method="auto", seed=1).predictive_check(400)
        for family in ("weibull", "exponential")
    )
    assert (
        right["p_value"].between(0.002, 0.998).all()
        and wrong.loc["Anderson-Darling", "p_value"] < 0.01
    )
    if scheme.kind == "type_ii":
        assert right.loc["failures"].tolist() == [200, 200, 200, 200, 0.5]
    if scheme.kind == "inspections":
        assert set(right.loc["median failure"].iloc[:4]) <= set(scheme.times)


def test_sensitivity_refits_under_other_priors(constant_rate, cage):
    table = constant_rate.sensitivity()
    assert table["rate"].tolist() == pytest.approx(stats.gamma([6, 6.5, 7, 5], scale=1e-3).median())
    own = cage.sensitivity(
        {"wear-out": {"shape": between(1.5, 3)}, "flat": {"scale": bl.priors.Flat()}}
    )
    assert (
        own.loc["wear-out", "B10"] == pytest.approx(3989.6, rel=0.005)
        and "improper" in own.loc["flat", "note"]
    )


def test_hypotheses_and_bayes_factors_have_their_closed_forms(constant_rate):
    fit = bl.fit(constant_rate.data, "exponential", prior={"rate": Gamma(2, 500)}, method="auto")
    prior, posterior = stats.gamma(2, scale=1 / 500), stats.gamma(8, scale=1 / 1500)
    assert fit.log_marginal_likelihood() == pytest.approx(
        2 * np.log(500) - 8 * np.log(1500) + special.gammaln(8)
    )
    assert fit.hypothesis("rate", equals=0.005).bayes_factor == pytest.approx(
        posterior.pdf(0.005) / prior.pdf(0.005)
    )
    test = fit.hypothesis("mttf", above=200)
    assert test.probability == pytest.approx(posterior.cdf(0.005))
    assert np.log(test.bayes_factor) == pytest.approx(
        special.logit(posterior.cdf(0.005)) - special.logit(prior.cdf(0.005)), abs=1e-5
    )


def test_a_point_hypothesis_is_the_savage_dickey_ratio(cage):
    fit = bl.fit(
        cage.data,
        prior={"shape": bl.priors.LogNormal(0, 1), "b10": between(1000, 50_000)},
        method="auto",
    )
    density = np.diff(fit["shape"].cdf([0.99, 1.01]))[0] / 0.02
    assert fit.hypothesis("shape", equals=1).bayes_factor == pytest.approx(
        density / stats.norm.pdf(0), rel=2e-3
    )
    wear_out = fit.hypothesis("shape", above=1)
    assert wear_out.bayes_factor == pytest.approx(
        wear_out.probability / (1 - wear_out.probability), rel=1e-3
    )


def test_there_is_no_bayes_factor_under_an_improper_prior(cage):
    test = cage.hypothesis("shape", above=1)
    assert test.bayes_factor is None and "improper" in test.note
    for ask in (cage.log_marginal_likelihood, lambda: cage.hypothesis("shape", equals=1)):
        with pytest.raises(bl.BayesLifeError, match="improper"):
            ask()


def test_leaving_one_out_on_the_grid_matches_the_closed_form():
    """Under 1/rate, r other failures in a time T predict a life t by r T^r / (T + t)^(r+1)."""
    lives = np.array([3.0, 5, 8, 9, 12, 14, 30])
    posterior = bl.fit(lives, "exponential", method="auto")._conditional.posterior
    r, rest = lives.size - 1, lives.sum() - lives
    exact = np.log(r) + r * np.log(rest) - (r + 1) * np.log(lives.sum())
    assert leave_one_out(posterior, on_grid=True).pointwise == pytest.approx(exact, abs=1e-4)


def test_a_grid_that_cannot_hold_the_posterior_without_a_unit_is_not_used():
    posterior = bl.fit([3.0, 9], "weibull", method="auto", seed=1)._conditional.posterior
    assert leave_one_out(posterior, on_grid=True).elpd == leave_one_out(posterior).elpd


@pytest.mark.parametrize("model", [{"shape_formula": "x"}, {}], ids=["shape formula", "cutoff"])
def test_sensitivity_offers_only_priors_that_the_model_takes(model):
    lives = np.random.default_rng(3).weibull(2, 30) * 10
    data = bl.LifeData(
        np.minimum(lives, 12),
        lives < 12,
        covariates={"x": np.arange(30) % 2},
        cutoff=None
        if model
        else np.where(np.arange(30) < 3, np.where(lives < 12, 40, np.inf), np.inf),
    )
    table = bl.fit(data, method="auto", **model).sensitivity()
    assert len(table) > 1 and "matching" not in table.index and not table["note"].any()
