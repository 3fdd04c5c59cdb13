"""Many rows as few nodes."""

import numpy as np
import pytest
from scipy import stats
from support import EXAMPLES, SCALE_FAMILIES, scipy_law

import bayeslife as bl
from bayeslife._model import mode


def full_log_likelihood(data, law):
    timed = data.lower == data.upper
    return (
        law.logpdf(data.lower[timed]).sum()
        + np.log(law.sf(data.lower[~timed]) - law.sf(data.upper[~timed])).sum()
    )


def interval_data(n):
    rng = np.random.default_rng(1)
    life = 5 * rng.weibull(1.7, n)
    return bl.LifeData.from_intervals(
        life * rng.uniform(0.5, 0.9, n), life * rng.uniform(1.1, 1.5, n)
    )


@pytest.mark.parametrize(
    ("family", "intervals"), [*((family, False) for family in SCALE_FAMILIES), ("weibull", True)]
)
def test_the_nodes_give_scipys_likelihood_of_all_rows(family, intervals):
    data = (
        interval_data(50_000)
        if intervals
        else bl.simulate(family, EXAMPLES[family], bl.Scheme.staggered(50_000, 10), seed=1)
    )
    fit = bl.classical.mle(data, family)
    target = fit._maximum.target
    assert target.rows < (len(data) / 4 if intervals else 500)  # two bounds take more nodes
    for point in target.mode + np.array([[0], [3], [-4]]) * target.factor.sum(axis=1):
        values = {
            p.name: p.link.to_value(target.theta(point)[p.name][0])
            for p in target.spec.family.parameters
        }
        assert target.log_density(point) == pytest.approx(
            full_log_likelihood(data, scipy_law(family, values)), abs=1e-3, rel=0
        )


def test_nodes_that_fail_their_verification_are_not_used(monkeypatch):
    data = bl.simulate("exponential", {"rate": 1}, bl.Scheme.complete(2000), seed=1)
    assert "reduced likelihood" in repr(bl.fit(data, "exponential", method="quadrature").check())
    monkeypatch.setattr(mode, "reduce_block", lambda block, panels: block[::50])
    fit = bl.fit(data, "exponential", method="quadrature")
    assert "reduced likelihood" not in repr(fit.check())
    assert fit["rate"].interval() == pytest.approx(
        stats.gamma(2000, scale=1 / data.lower.sum()).interval(0.95)
    )


@pytest.mark.compiles
def test_a_million_rows_agree_with_the_large_sample_posterior():
    data = bl.simulate(
        "weibull", {"shape": 1.5, "scale": 1000}, bl.Scheme.staggered(1_000_000, 2000), seed=1
    )
    classical = bl.classical.mle(data)["shape"]
    exact, sampled = bl.fit(data, method="quadrature"), bl.fit(data, seed=1)
    assert exact["shape"].interval() == pytest.approx(
        classical.interval(method="wald"), abs=0.02 * classical.standard_error
    )
    assert abs(classical.value - 1.5) < 4.5 * classical.standard_error
    assert sampled.check()["second opinion"].ok
