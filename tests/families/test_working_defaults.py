"""A family needs only its density and its survival, and families combine."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import every_kind, scipy_log_likelihood

import bayeslife as bl
from bayeslife._families import FAMILIES
from bayeslife._families.contract import Family
from bayeslife._families.mixture import Mixture
from bayeslife._families.scale import ScaleForm
from bayeslife._priors.parameter import Parameter
from bayeslife.priors import between


class Burr(Family):
    """Two shapes, and no closed form."""

    name, survival_formula = "burr", "(1 + (t/scale)^c)^-d"
    scale = ScaleForm(Parameter("scale"), 1.0)
    parameters = (Parameter("c"), Parameter("d"), scale.parameter)

    def log_sf(self, xp, log_time, theta):
        z = xp.exp(theta["c"]) * (log_time - theta["scale"])
        return -xp.exp(theta["d"]) * xp.softplus(z)

    def log_pdf(self, xp, log_time, theta):
        z = xp.exp(theta["c"]) * (log_time - theta["scale"])
        hazard = theta["c"] + theta["d"] - log_time - xp.softplus(-z)
        return hazard + self.log_sf(xp, log_time, theta)


class Mixed:
    parts = ((0.3, stats.weibull_min(5, scale=2)), (0.7, stats.lognorm(0.3, scale=np.exp(2))))

    def __getattr__(self, name):
        return lambda *t: sum(share * getattr(part, name)(*t) for share, part in self.parts)


CASES = {
    "burr": ({"c": 3, "d": 2, "scale": 6}, stats.burr12(3, 2, scale=6)),
    "mixed": ({"weight": 0.3, "shape_1": 5, "scale_1": 2, "mu_2": 2, "sigma_2": 0.3}, Mixed()),
}


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(FAMILIES, "burr", Burr())
    monkeypatch.setitem(FAMILIES, "mixed", Mixture([FAMILIES["weibull"], FAMILIES["lognormal"]]))


@pytest.mark.parametrize("name", CASES)
def test_the_likelihood_and_the_answers_are_scipys(name):
    values, law = CASES[name]
    fit = bl.classical.mle(every_kind(), name, fixed=values)
    assert fit.log_likelihood == pytest.approx(scipy_log_likelihood(every_kind(), law))
    assert law.cdf(fit.life([1e-6, 0.3, 0.999]).value) == pytest.approx([1e-6, 0.3, 0.999])
    assert fit.mttf().value == pytest.approx(law.mean())
    left = integrate.quad(law.sf, 3, np.inf)[0] / law.sf(3)
    assert fit.remaining_life(3).value == pytest.approx(left)


@pytest.mark.parametrize("name", CASES)
def test_the_mle_finds_the_values_behind_simulated_lives(name):
    values, law = CASES[name]
    lives = bl.simulate(name, values, bl.Scheme.complete(2000), seed=1).lower
    assert stats.kstest(lives, law.cdf).pvalue > 1e-4
    fit = bl.classical.mle(lives, name)
    assert all(abs(fit[n].value - v) < 4.5 * fit[n].standard_error for n, v in values.items())


def test_a_family_of_two_shapes_gets_a_posterior_and_a_regression():
    lives = CASES["burr"][1].rvs(40, random_state=1)
    prior = {"c": between(1, 6), "d": between(0.5, 5)}
    fit = bl.fit(lives, "burr", prior=prior, method="quadrature")
    c, d, scale = np.meshgrid(*(np.linspace(*ends, 70) for ends in ((0, 2.5), (-2, 3.5), (0, 4))))
    log_density = sum(
        stats.burr12.logpdf(t, np.exp(c), np.exp(d), scale=np.exp(scale)) for t in lives
    )
    for value, (low, high) in ((c, np.log([1, 6])), (d, np.log([0.5, 5]))):
        log_density += stats.norm.logpdf(value, (low + high) / 2, (high - low) / 3.919928)
    weight = np.exp(log_density - log_density.max())
    assert fit["c"].mean() == pytest.approx(np.average(np.exp(c), weights=weight), rel=1e-3)
    b10 = stats.burr12.ppf(0.1, np.exp(c), np.exp(d), scale=np.exp(scale))
    assert np.average(b10 < fit.life(0.1).median(), weights=weight) == pytest.approx(0.5, abs=0.01)
    doubled = bl.LifeData(np.r_[lives, 2 * lives], covariates={"x": np.repeat([0, 1], 40)})
    slope = bl.classical.mle(doubled, "burr", fixed={"d": 2}, formula="x").params["x"]
    assert slope == pytest.approx(np.log(2), abs=1e-5)
