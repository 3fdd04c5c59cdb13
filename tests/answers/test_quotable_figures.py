import re

import numpy as np
import pytest
from scipy import integrate, stats

import bayeslife as bl
from bayeslife._answers.figures import percentage, quotable


def test_the_restricted_mean_is_the_area_under_the_reliability(cage, constant_rate):
    law = stats.fisk(0.7, scale=3)  # whose own mean is infinite
    given = bl.classical.mle([1.0], "loglogistic", fixed={"shape": 0.7, "scale": 3})
    assert given.restricted_mean([0, 10]).value == pytest.approx(
        [0, integrate.quad(law.sf, 0, 10)[0]]
    )
    expected = integrate.quad(lambda t: (1000 / (1000 + t)) ** 6, 0, 200)[0]
    assert constant_rate["restricted_mean(200)"].mean() == pytest.approx(expected)
    assert cage.mttf().mean() == np.inf and 0 < cage.restricted_mean(5000).std() < 5000


def test_an_estimate_ruled_by_an_endless_tail_says_why(cage):
    with pytest.warns(bl.BayesLifeWarning, match=r"mean of x\^-1, which is infinite"):
        assert cage.life(0.1).estimate(("entropy", 1)) == 0


def test_columns_that_are_mostly_infinite_are_left_out_of_the_printout_only(cage, aircraft):
    assert "infinite" not in repr(cage) and "mean" in cage.summary()
    assert " sd\n" in repr(aircraft)


def test_a_high_reliability_is_never_printed_as_certain(constant_rate):
    printed = re.findall(r"0\.\d+", repr(constant_rate.reliability(0.001)).split(":")[1])
    risks = 0.001 * stats.gamma(6, scale=1 / 1000).ppf([0.5, 0.975, 0.025])
    assert [1 - float(text) for text in printed] == pytest.approx(risks, rel=0.05)
    given = bl.classical.mle([1.0], "exponential", fixed={"rate": 3e-8})
    assert "0.99999997" in repr(given.reliability(1))
    assert list(map(percentage, [0.99962, 0.5, 1.0])) == ["99.962%", "50%", "100%"]


def test_quoted_digits_are_those_that_other_draws_would_share():
    rng, exact = np.random.default_rng(1), 5000 * np.exp(stats.norm.ppf([0.5, 0.025, 0.975]))
    points = np.quantile(5000 * rng.lognormal(size=(200, 2000)), [0.5, 0.025, 0.975], axis=1).T
    quoted = np.array([quotable(row.tolist(), 2000, 0.95) for row in points])
    places = np.array([1000, 100, 10_000])
    assert (places > points.std(axis=0)).all() and (places < 20 * points.std(axis=0)).all()
    assert (quoted % places == 0).mean() > 0.9 and (np.abs(quoted - exact) < 1.5 * places).all()
    assert quotable([0.99912, 0.9871, 0.999934], 2000, 0.95)[2] < 1


@pytest.mark.compiles
def test_a_printout_of_draws_is_rounded_and_its_table_is_not():
    fit = bl.fit(bl.datasets.load("bearing_cage"), seed=1)
    upper = next(line for line in repr(fit).splitlines() if line.startswith("B10")).split()[3]
    assert upper.endswith("0,000") and fit.summary().loc["B10", "upper"] % 100
