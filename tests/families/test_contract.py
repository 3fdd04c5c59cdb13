"""What every family in the registry must do."""

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate
from support import EXAMPLES, SPECIALIST_EXAMPLES, every_kind, scipy_law, scipy_log_likelihood

import bayeslife as bl
from bayeslife._families import FAMILIES
from bayeslife._numerics.ops import NUMPY

pytestmark = pytest.mark.parametrize("name", FAMILIES)
EVERY_EXAMPLE = EXAMPLES | SPECIALIST_EXAMPLES
FUNCTIONS = ("log_pdf", "log_sf", "log_cdf")
TIMES = np.array([0.01, 0.7, 4.0, 15.0])
FAR = np.array([1e-30, 1e-8, 3e3, 1e6])
EXACT_CDF_AND_SF = {
    "exponential": lambda t, rate: from_hazard(rate * t),
    "rayleigh": lambda t, rate: from_hazard(rate * t * t),
    "weibull": lambda t, shape, scale: from_hazard((t / scale) ** shape),
    "gamma": lambda t, shape, scale: (
        mp.gammainc(shape, 0, t / scale, regularized=True),
        mp.gammainc(shape, t / scale, regularized=True),
    ),
    "lognormal": lambda t, mu, sigma: (
        mp.ncdf(mp.log(t), mu, sigma),
        mp.ncdf(-mp.log(t), -mu, sigma),
    ),
    "loglogistic": lambda t, shape, scale: (
        1 / (1 + (t / scale) ** -shape),
        1 / (1 + (t / scale) ** shape),
    ),
    "exponentiated_exponential": lambda t, shape, rate: from_hazard(
        -shape * mp.log1p(-mp.exp(-rate * t))
    )[::-1],
    "exponential_mixture": lambda t, weight, rate_1, rate_2: [
        weight * a + (1 - mp.mpf(weight)) * b
        for a, b in zip(from_hazard(rate_1 * t), from_hazard(rate_2 * t), strict=True)
    ],
    "generalized_gamma": lambda t, mu, sigma, q: EXACT_CDF_AND_SF["gamma"](
        mp.exp(q * (mp.log(t) - mu) / sigma), mp.mpf(q) ** -2, mp.mpf(q) ** 2
    ),
    "birnbaum_saunders": lambda t, shape, scale: [
        mp.ncdf(side * (mp.sqrt(t / scale) - mp.sqrt(scale / t)) / shape) for side in (1, -1)
    ],
    "inverse_gaussian": lambda t, mean, shape: [
        mp.ncdf(side * mp.sqrt(shape / t) * (t / mean - 1))
        + side * mp.exp(2 * mp.mpf(shape) / mean) * mp.ncdf(-mp.sqrt(shape / t) * (t / mean + 1))
        for side in (1, -1)
    ],
    "gompertz": lambda t, shape, rate: from_hazard(rate * mp.expm1(shape * t) / shape),
}


def from_hazard(hazard):
    return -mp.expm1(-hazard), mp.exp(-hazard)


def linked(name):
    return {
        p.name: float(p.link.to_linked(EVERY_EXAMPLE[name][p.name]))
        for p in FAMILIES[name].parameters
    }


@np.errstate(all="ignore")
def values(name, times, theta=None):
    return np.array(
        [getattr(FAMILIES[name], f)(NUMPY, np.log(times), theta or linked(name)) for f in FUNCTIONS]
    )


def test_it_agrees_with_scipy(name):
    law = scipy_law(name, EVERY_EXAMPLE[name])
    np.testing.assert_allclose(
        np.exp(values(name, TIMES)), [law.pdf(TIMES), law.sf(TIMES), law.cdf(TIMES)], rtol=1e-10
    )


@mp.workdps(120)
def test_it_agrees_with_mpmath_in_the_far_tails(name):
    for time, found in zip(map(mp.mpf, FAR), values(name, FAR).T, strict=True):
        side, step = int(time > 1), time * mp.mpf(10) ** -30
        here, ahead = (
            EXACT_CDF_AND_SF[name](t, **EVERY_EXAMPLE[name]) for t in (time, time + step)
        )
        exact = [mp.log(abs(ahead[side] - here[side]) / step), mp.log(here[1]), mp.log(here[0])]
        np.testing.assert_allclose(found, list(map(float, exact)), rtol=1e-10, atol=1e-15)


@np.errstate(all="ignore")
def test_the_quantile_inverts_the_survival_in_both_tails(name):
    log_survival = -np.array([1e-20, 1e-3, 0.7, 20.0, 900.0])
    times = np.exp(FAMILIES[name].log_quantile(NUMPY, log_survival, linked(name)))
    _, log_sf, log_cdf = values(name, times)
    np.testing.assert_allclose(log_sf[1:], log_survival[1:], rtol=1e-7)
    assert log_cdf[0] == pytest.approx(np.log(1e-20))


@pytest.mark.compiles
def test_pytensor_gives_the_same_values_and_true_gradients(name):
    import pytensor
    import pytensor.tensor as pt

    from bayeslife._engines.nuts.tensor_ops import PYTENSOR

    theta, times = linked(name), np.r_[TIMES, FAR]
    times = times[(abs(values(name, times)) < 1e100).all(axis=0)]  # Gompertz's pass all bounds
    point, log_time = pt.dvector(), pt.dvector()
    outputs = [
        getattr(FAMILIES[name], f)(
            PYTENSOR, log_time, {key: point[i] for i, key in enumerate(theta)}
        ).sum()
        for f in FUNCTIONS
    ]
    compiled = pytensor.function(
        [point, log_time],
        [*outputs, *(pt.grad(o, point) for o in outputs)],
        mode=pytensor.compile.mode.Mode("py", None),
    )
    with np.errstate(all="ignore"):
        found = [compiled(list(theta.values()), [np.log(time)]) for time in times]
    np.testing.assert_allclose(
        [row[:3] for row in found], values(name, times).T, rtol=1e-9, atol=1e-14
    )
    for index, key in enumerate(theta):
        ahead, behind = (
            values(name, times, theta | {key: theta[key] + step}) for step in (1e-5, -1e-5)
        )
        noise = 1e-8 + 1e-10 * np.abs(ahead.T)
        slopes = np.array([row[3:] for row in found])[..., index]
        assert (np.abs(slopes - (ahead - behind).T / 2e-5) <= noise + 1e-6 * np.abs(slopes)).all()


def test_the_likelihood_of_every_kind_of_row(name):
    expected = scipy_log_likelihood(every_kind(), scipy_law(name, EVERY_EXAMPLE[name]))
    assert bl.classical.mle(
        every_kind(), name, fixed=EVERY_EXAMPLE[name]
    ).log_likelihood == pytest.approx(expected, rel=1e-10)


def test_every_answer_at_given_values(name):
    fit, law = (
        bl.classical.mle([1.0], name, fixed=EVERY_EXAMPLE[name]),
        scipy_law(name, EVERY_EXAMPLE[name]),
    )
    assert fit.mttf().value == pytest.approx(law.mean(), rel=1e-7)
    assert law.cdf(fit.life([0.01, 0.9]).value) == pytest.approx([0.01, 0.9])
    assert fit.reliability([0, 2], age=3).value == pytest.approx([1, law.sf(5) / law.sf(3)])
    assert fit.hazard(TIMES).value == pytest.approx(law.pdf(TIMES) / law.sf(TIMES))
    assert fit.density(TIMES).value == pytest.approx(law.pdf(TIMES))
    assert fit.cumulative_hazard(4).value == pytest.approx(-np.log(law.sf(4)))
    assert fit.remaining_life(3).value == pytest.approx(
        integrate.quad(law.sf, 3, np.inf)[0] / law.sf(3)
    )
    assert law.sf(3 + fit.remaining_life(3, p=0.25).value) == pytest.approx(0.75 * law.sf(3))


def test_simulated_lives_follow_it(name):
    from scipy import stats

    lives = bl.simulate(name, EVERY_EXAMPLE[name], bl.Scheme.complete(5000), seed=1).lower
    assert stats.kstest(lives, scipy_law(name, EVERY_EXAMPLE[name]).cdf).pvalue > 1e-4
