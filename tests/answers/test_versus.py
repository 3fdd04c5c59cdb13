"""Levels of a covariate compared, against closed forms."""

import numpy as np
import pytest
from scipy import stats
from support import LEVELS

import bayeslife as bl
from bayeslife.priors import Normal

LIVES = np.random.default_rng(1).exponential([100, 160], (25, 2))
DATA = bl.LifeData(LIVES.ravel(), covariates={"maker": ["Acme", "Bolt"] * 25, "x": range(50)})
RATIO = stats.f(50, 50, scale=LIVES[:, 1].sum() / LIVES[:, 0].sum())


def test_two_exponential_means_differ_by_snedecors_f():
    flat = {"maker[T.Bolt]": Normal(0, 1000)}
    fit = bl.fit(DATA, "exponential", formula="maker", prior=flat, method="auto")
    found = fit.versus("maker")
    assert (found.best, found.measure) == ("Bolt", "B10")
    assert found.ratios["Acme"].ppf(LEVELS) == pytest.approx(RATIO.ppf(LEVELS), rel=1e-3)
    assert found.summary().loc["Acme", "probability"] == pytest.approx(RATIO.sf(1), abs=1e-3)
    assert f"Bolt is better than Acme is {RATIO.sf(1):.0%}" in repr(found)
    assert len(bl.plot(found).lines) == 2


def test_other_covariates_are_held_and_named_and_too_many_levels_are_refused():
    fit = bl.fit(DATA, formula="maker + x", method="auto", seed=1)
    assert "at x = 24.5" in repr(fit.versus("maker")) and "x = 3" in repr(fit.versus("maker", x=3))
    with pytest.raises(bl.BayesLifeError, match="50 values"):
        fit.versus("x")


def test_where_b10_may_be_infinite_a_restricted_mean_is_compared():
    rng, arm = np.random.default_rng(2), np.repeat(["new", "old"], 150)
    fails = rng.random(300) < np.where(arm == "new", 0.08, 0.5)
    data = bl.LifeData(
        np.where(fails, 20 * rng.weibull(2, 300), 100), fails, covariates={"arm": arm}
    )
    fit = bl.fit(data, "cure(weibull)", formula={"susceptible": "arm"}, method="auto", seed=1)
    found, means = fit.versus("arm"), data.lower.reshape(2, -1).mean(axis=1)
    assert (found.best, found.measure) == ("new", "mean life up to 100")
    assert found.ratios["old"].median() == pytest.approx(means[0] / means[1], rel=0.02)


def test_repaired_systems_are_compared_by_their_mtbf():
    ages = np.r_[np.arange(1, 21) * 49.0, np.arange(1, 6) * 190.0]
    site = ["a"] * 20 + ["b"] * 5
    history = bl.repairable.History(site, ages, end=1000, covariates={"site": site})
    found = bl.repairable.fit(history, "constant", formula="site").versus("site")
    assert found.ratios["a"].median() == pytest.approx(stats.f(40, 10, scale=4).median(), rel=0.02)
    assert len(bl.plot(found).lines) == 2


def test_the_command_line_compares_too(command, write):
    file = write(DATA.to_frame().to_csv(index=False))
    flags = "--family exponential --formula maker --method auto --versus maker"
    assert f"than Acme is {RATIO.sf(1):.0%}" in command("fit", file, *flags.split())[1]
