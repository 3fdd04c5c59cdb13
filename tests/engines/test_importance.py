"""Importance sampling, against closed forms and on posteriors that are made to beat it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from support import LEVELS, labelled_mixture

import bayeslife as bl
from bayeslife._engines import importance
from bayeslife._engines.nuts import sampling as nuts
from bayeslife._numerics import importance as sampler
from bayeslife._numerics.surrogate import near_peak
from bayeslife.priors import Flat, Normal

START = [sampler.Part(1.0, np.zeros(3), np.eye(3))]


def regression(rows, slopes, seed=1):
    """Complete lognormal lives: the data, the formula, the design and the log lives."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, slopes))
    y = 1 + x.sum(axis=1) / 4 + 0.5 * rng.normal(size=rows)
    columns = {f"x{i}": column for i, column in enumerate(x.T)}
    return (
        bl.LifeData(np.exp(y), covariates=columns),
        " + ".join(columns),
        np.c_[np.ones(rows), x],
        y,
    )


def assert_close(answer, law, size):
    misses = law.cdf(answer.ppf(LEVELS)) - LEVELS
    assert (
        np.abs(misses) < 4.5 * np.sqrt(np.multiply(LEVELS, np.subtract(1, LEVELS)) / size)
    ).all()


@pytest.mark.parametrize(("rows", "slopes"), [(400, 5), (100, 12), (14, 8)])
def test_auto_gives_a_lognormal_regressions_students_t_without_compiling(rows, slopes):
    data, formula, design, y = regression(rows, slopes)
    prior = {f"x{i}": Flat() for i in range(slopes)}
    fit = bl.fit(data, "lognormal", formula=formula, prior=prior, method="auto", seed=1)
    best, (residual,), *_ = np.linalg.lstsq(design, y)
    freedom, size = rows - slopes - 1, fit.check()["effective sample size"].value
    spread = np.sqrt(residual / freedom * np.diag(np.linalg.inv(design.T @ design)))
    assert fit.method == "importance" and fit.check().ok
    assert_close(fit["x0"], stats.t(freedom, best[1], spread[1]), size)
    assert_close(fit["intercept"], stats.t(freedom, best[0], spread[0]), size)


def test_the_marginal_likelihood_of_six_parameters_is_a_normal_density(tmp_path):
    data, formula, design, y = regression(30, 5)
    prior = dict.fromkeys(["intercept", *data.covariates], Normal(0, 2))
    fit = bl.fit(
        data, "lognormal", formula=formula, prior=prior, fixed={"sigma": 0.5}, method="auto"
    )
    exact = (
        stats.multivariate_normal(cov=4 * design @ design.T + np.eye(30) / 4).logpdf(y) - y.sum()
    )
    size = fit.check()["effective sample size"].value
    assert fit.log_marginal_likelihood() == pytest.approx(exact, abs=4.5 / np.sqrt(size))
    fit.save(tmp_path / "fit.nc")
    assert repr(bl.load(tmp_path / "fit.nc")) == repr(fit)


def test_it_agrees_with_quadrature_on_a_funnel_and_on_a_mixture():
    for data, family in (
        (bl.datasets.load("bearing_cage"), "weibull"),
        (labelled_mixture(), "exponential_mixture"),
    ):
        ours, exact = (bl.fit(data, family, method=m, seed=1) for m in ("importance", "quadrature"))
        assert_close(ours.life(0.1), exact.life(0.1), ours.check()["effective sample size"].value)


def two_modes(points):
    """A quarter of the mass lies eight deviations from where the search starts."""
    near, far = (stats.norm(centre).logpdf(points).sum(axis=-1) for centre in (0, [8, 0, 0]))
    return np.logaddexp(np.log(0.75) + near, np.log(0.25) + far)


def heavy_tail(points):
    return stats.t(0.3).logpdf(points).sum(axis=-1)


def is_sound(sample):
    return (
        sample.pareto_k <= importance.LARGEST_K and sample.effective_size >= importance.LEAST_SIZE
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_second_mode_is_found_and_fails_the_checks_if_it_is_not_followed(seed):
    rng = np.random.default_rng(seed)
    sample = sampler.importance_sample(two_modes, START, 10_000, 2**17, rng)
    share = np.exp(special.logsumexp(sample.log_weight[sample.points[:, 0] > 4]))
    assert is_sound(sample) and abs(share - 0.25) < 4.5 * np.sqrt(3 / 16 / sample.effective_size)
    with np.errstate(all="ignore"):
        assert not is_sound(sampler.weigh(two_modes, START, 2**16, rng))


@pytest.mark.parametrize("seed", range(3))
def test_a_heavy_tail_fails_the_checks(seed):
    rng = np.random.default_rng(seed)
    assert not is_sound(sampler.importance_sample(heavy_tail, START, 4000, 2**15, rng))


@pytest.mark.compiles
def test_a_failed_check_warns_and_auto_goes_on_to_nuts(monkeypatch):
    data, formula, *_ = regression(40, 3)

    def far_off(density, parts, wanted, most, rng, effort):
        return sampler.weigh(density, [replace(parts[0], factor=parts[0].factor / 20)], 4096, rng)

    with monkeypatch.context() as patch:
        patch.setattr(importance, "importance_sample", far_off)
        with pytest.warns(bl.BayesLifeWarning, match="FAILED.*method='nuts'"):
            bl.fit(data, "lognormal", formula=formula, method="importance", seed=1)
        assert bl.fit(data, "lognormal", formula=formula, method="auto", seed=1).method == "nuts"
    line = bl.fit(data, "lognormal", formula=formula, seed=1).check()["second opinion"]
    assert line.ok and "importance" in line.detail


@pytest.mark.compiles
def test_a_pooled_fit_has_a_second_opinion_that_catches_a_dropped_term(monkeypatch):
    rng, lot = np.random.default_rng(1), np.repeat(np.arange(8), 12)
    life = 100 * np.exp(0.5 * rng.normal(size=8))[lot] * rng.weibull(2, lot.size)
    data, solve = bl.LifeData(life.clip(max=60), life < 60, covariates={"lot": lot}), nuts.solve
    assert bl.fit(data, group="lot", seed=1).check()["second opinion"].ok

    def with_half_the_survivors(target, sampling):
        halved = [
            replace(b, weight=b.weight / (1 + (b.term.name == "survivors"))) for b in target.blocks
        ]
        posterior = solve(replace(target, blocks=halved), sampling)
        posterior.target = target
        return posterior

    monkeypatch.setattr(nuts, "solve", with_half_the_survivors)
    with pytest.warns(bl.BayesLifeWarning, match="second opinion: FAILED"):
        bl.fit(data, group="lot", seed=1)


def test_with_many_rows_a_cubic_stands_in_and_students_t_still_results():
    data, formula, design, y = regression(20_000, 3)
    fit = bl.fit(data, "lognormal", formula=formula, method="importance", seed=1)
    slopes, squares = np.linalg.lstsq(design, y)[:2]
    error = np.sqrt(squares[0] / (y.size - 4) * np.linalg.inv(design.T @ design)[1, 1])
    found = stats.t.cdf(fit["x0"].ppf(LEVELS), y.size - 4, slopes[1], error)
    assert (abs(found - LEVELS) < 4.5 * np.sqrt(np.multiply(LEVELS, LEVELS[::-1]) / 4000)).all()


def test_no_cubic_stands_in_for_a_density_that_it_does_not_match():
    def skewed(points):
        return (3 * points - np.exp(points)).sum(axis=-1)

    def nearly_normal(points):
        return (1e5 * points - np.exp(points) * 1e5).sum(axis=-1)

    assert near_peak(skewed, np.full(2, np.log(3)), np.eye(2) / np.sqrt(3)) is skewed
    quicker = near_peak(nearly_normal, np.zeros(2), np.eye(2) / np.sqrt(1e5))
    points = np.random.default_rng(1).normal(0, 2 / np.sqrt(1e5), (200, 2))
    assert quicker is not nearly_normal
    assert quicker(points) == pytest.approx(nearly_normal(points), abs=1e-3, rel=0)


def test_pooled_lots_match_the_normal_random_effects_model_and_are_saved(tmp_path):
    rng, lot = np.random.default_rng(2), np.repeat(np.arange(8), 5)
    y = 3 + 0.4 * rng.normal(size=8)[lot] + 0.5 * rng.normal(size=40)
    data = bl.LifeData(np.exp(y), covariates={"lot": lot})
    options = {"fixed": {"sigma": 0.5}, "prior": {"group_sd": Normal(0, 1)}, "seed": 1}
    fit = bl.fit(data, "lognormal", group="lot", method="auto", **options)
    # With the spread on a grid, all else is normal (Gelman et al., Bayesian Data Analysis, 5.4).
    spread, means = np.linspace(1e-4, 4, 8000), y.reshape(8, 5).mean(axis=1)
    variance = spread**2 + 0.05
    weight = variance**-3.5 * np.exp(-means.var() * 4 / variance - spread**2 / 2)
    weight, shrink = weight / weight.sum(), 0.05 / variance
    first = stats.norm(
        means[0] + shrink * (means.mean() - means[0]),
        np.sqrt(0.05 * (1 - shrink) + shrink**2 * variance / 8),
    )
    new = stats.norm(means.mean(), np.sqrt(spread**2 + variance / 8))
    fit.save(tmp_path / "lots.nc")
    noise = 4.5 * np.sqrt(np.multiply(LEVELS, LEVELS[::-1]) / 2000)
    for one in (fit, bl.load(tmp_path / "lots.nc")):
        assert one.method == "importance"
        found = np.interp(one["group_sd"].ppf(LEVELS), spread, weight.cumsum())
        assert (abs(found - LEVELS) < noise).all()
        for asked, law in ((one.at(lot=0), first), (one.new_group(), new)):
            found = law.cdf(np.log(asked.life(0.5).ppf(LEVELS))[:, None]) @ weight
            assert (abs(found - LEVELS) < noise).all()
