"""The conjugate and quadrature engines against published and independent figures."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from support import (
    CASES,
    FITS,
    LEVELS,
    case_data,
    every_kind,
    labelled_mixture,
    outside,
    printed,
    scipy_law,
    scipy_log_likelihood,
)

import bayeslife as bl
from bayeslife.priors import (
    Beta,
    Dirichlet,
    ExtendedJeffreys,
    Flat,
    Gamma,
    LogNormal,
    Normal,
    Uniform,
    between,
)

both_engines = pytest.mark.parametrize("method", ["conjugate", "quadrature"])
# In two long tails the reference's own grid is off by about 0.5%; these have exact tests below.
COARSE = {("intervals_over_decades", "b10", 0), ("three_failures", "scale", 2)}
MEAN_PRECISION = {
    1: "0.00408163",
    2: "0.00408163",
    3: "0.00408163",
    4: "0.00533333",
    6: "0.00608696",
    8: "0.00370028",
    9: "0.00366002",
    10: "0.00398046",
    12: "0.00392413",
    13: "0.00387481",
    14: "0.00383299",
    15: "0.00348698",
    17: "0.0032664",
    18: "0.00307479",
    21: "0.0027399",
    22: "0.00276799",
    23: "0.00271354",
    24: "0.00260261",
    25: "0.00258331",
    26: "0.00263291",
    27: "0.00255997",
    28: "0.00255556",
    29: "0.00257835",
    30: "0.00264329",
}


@both_engines
def test_aircraft_components(method):
    data = bl.datasets.load("aircraft_components")
    fit = bl.fit(data, "rayleigh", method=method)
    rate, mttf = fit["rate"], fit.mttf()
    assert [rate.mean(), *rate.interval()] == [
        *map(printed, ["0.1876056", "0.0899642", "0.3205206"])
    ]
    assert [mttf.mean(), mttf.estimate("absolute"), *mttf.interval()] == [
        *map(printed, ["2.127022", "2.080835", "1.565370", "2.954677"])
    ]
    assert rate.estimate(("linex", 1)) == printed("0.1858676")
    assert rate.estimate(("entropy", 1)) == printed("0.1688451")
    assert bl.fit(data, "rayleigh", prior={"rate": ExtendedJeffreys(1)}, method=method)[
        "rate"
    ].estimate() == printed("0.1688451")


@both_engines
def test_aids_children(method):
    data = bl.datasets.load("aids_children")
    fit = bl.fit(data.censor(after_failures=28), "rayleigh", method=method)
    assert [fit["precision"].mean(), *fit["precision"].interval()] == [
        *map(printed, ["0.00255556", "0.00169815", "0.00358541"])
    ]
    assert fit.reliability(28).mean() == printed("0.373710")
    table = bl.fit(data, "rayleigh", method=method).by_failures("precision")
    assert table.loc[list(MEAN_PRECISION), "mean"].tolist() == [
        *map(printed, MEAN_PRECISION.values())
    ]
    assert table.loc[28, "variance"] == pytest.approx(28 * (2 / 21913) ** 2)


def test_air_conditioning_under_flat_priors():
    fit = bl.fit(
        bl.datasets.load("air_conditioning"),
        "gamma",
        prior={"shape": Flat(low=0.1), "scale": Flat()},
        method="quadrature",
    )
    assert [fit["shape"].mean(), fit["scale"].mean()] == [printed("0.79351"), printed("87.2381")]


def test_the_labelled_mixture():
    fit = bl.fit(labelled_mixture(), "exponential_mixture", method="quadrature")
    assert [fit[name].mean() for name in ("weight", "rate_1", "rate_2")] == [
        *map(printed, ["0.343859", "0.0756720", "0.00276714"])
    ]


@pytest.mark.parametrize(("case", "family"), FITS)
def test_every_reference_posterior(case, family):
    fit = bl.fit(case_data(case), family, method="quadrature")
    assert fit.check().ok
    for name, expected in CASES[case]["fits"][family]["jeffreys"].items():
        held = [i for i in range(3) if (case, name, i) not in COARSE]
        np.testing.assert_allclose(
            fit[name].ppf(LEVELS)[held], np.array(expected)[held], rtol=0.005, err_msg=name
        )


def test_the_upper_scale_of_three_failures_against_a_one_dimensional_integral():
    """Given the shape, scale^-shape has a gamma posterior."""
    data = case_data("three_failures")
    times, failed = data.lower / 1000, data.lower == data.upper

    def mass(log_shape, scale):
        shape = np.exp(log_shape)
        exposure = data.count @ times**shape
        return (
            shape**2
            * np.prod(times[failed] ** shape)
            / exposure**3
            * special.gammaincc(3, exposure * scale**-shape)
        )

    total = integrate.quad(mass, -14, 4, (np.inf,), points=[-2, 0, 1], epsabs=0)[0]
    exact = optimize.brentq(
        lambda s: (
            integrate.quad(mass, -14, 4, (s,), points=[-2, 0, 1], epsabs=0)[0] / total - 0.975
        ),
        10,
        1e6,
    )
    assert bl.fit(data, method="quadrature")["scale"].ppf(0.975) == pytest.approx(
        1000 * exact, rel=1e-3
    )


@np.errstate(all="ignore")
def test_the_lower_b10_of_wide_intervals_against_simpsons_rule():
    data = case_data("intervals_over_decades")
    b10 = bl.fit(data, method="quadrature").life(0.1).ppf(0.025)
    shape = np.exp(np.linspace(-14, 2, 801))[:, None]

    def mass(log_hazard_at_b10):  # Jeffreys' prior is 1/shape in these two coordinates
        hazard = [
            np.exp(log_hazard_at_b10)[:, None] * (bound / b10) ** shape[..., None]
            for bound in (data.lower, data.upper)
        ]
        density = (
            np.prod(np.nan_to_num(np.exp(-hazard[0]) - np.exp(-hazard[1])) ** data.count, axis=-1)
            / shape
        )
        return integrate.simpson(density, x=log_hazard_at_b10).sum()

    edge = np.log(-np.log(0.9))
    below, above = mass(np.linspace(edge, 4, 201)), mass(np.linspace(-180, edge, 2401))
    assert below / (below + above) == pytest.approx(0.025, abs=2e-6)  # 0.5% in B10 would be 1e-5


@pytest.mark.parametrize(
    ("load", "span", "shape", "b10"),
    [
        (
            lambda: bl.datasets.load("bearing_cage"),
            (1.5, 3),
            [1.5033, 2.0466, 2.7616],
            [2491.4, 3989.6, 8332.7],
        ),
        (
            lambda: outside("RocketMotor.txt"),
            (1, 5),
            [1.2544, 2.9005, 6.069],
            [17.215, 33.049, 237.28],
        ),
        (
            lambda: bl.LifeData([13760, 7798, 7928, 12011, 13467], [1, 0, 0, 0, 0]),
            (1, 4),
            [1.0311, 2.0734, 4.1573],
            [3433.3, 10103, 58262],
        ),
    ],
)
def test_a_prior_on_the_shape(load, span, shape, b10):
    fit = bl.fit(load(), prior={"shape": between(*span)}, method="quadrature")
    np.testing.assert_allclose(
        [fit["shape"].ppf(LEVELS), fit.life(0.1).ppf(LEVELS)], [shape, b10], rtol=0.005
    )


@both_engines
@pytest.mark.parametrize(
    ("data", "family", "options", "shape", "rate"),
    [
        (
            bl.LifeData([2, 3, 5], [1, 0, 1], count=[2, 3, 1], entry=[1, 0, 4]),
            "exponential",
            {"prior": {"rate": Gamma(2, 7)}},
            5,
            19,
        ),
        (bl.LifeData([1, 2], [1, 0]), "weibull", {"fixed": {"shape": 3}}, 1, 9),
        (
            bl.LifeData([1, 2], [1, 0]),
            "weibull",
            {"fixed": {"shape": 3}, "prior": {"rate": Gamma(2, 1)}},
            3,
            10,
        ),
        ([1, 2, 4], "gamma", {"fixed": {"shape": 2.5}}, 7.5, 7),
    ],
)
def test_analytic_posteriors(method, data, family, options, shape, rate):
    fit, exact = bl.fit(data, family, **options, method=method), stats.gamma(shape, scale=1 / rate)
    np.testing.assert_allclose(
        [*fit["rate"].ppf(LEVELS), fit["rate"].mean()],
        [*exact.ppf(LEVELS), exact.mean()],
        rtol=1e-6,
    )
    assert fit.check()["second opinion"].ok


def test_the_complete_lognormal_is_students_t():
    logs = np.log([3.0, 5.0, 11.0, 40.0])
    fit = bl.fit(np.exp(logs), "lognormal", method="quadrature")
    np.testing.assert_allclose(
        fit["mu"].cdf(stats.t(3, logs.mean(), stats.sem(logs)).ppf(LEVELS)), LEVELS, atol=1e-6
    )
    np.testing.assert_allclose(
        fit["sigma"].cdf(np.sqrt(4 * logs.var() / stats.chi2(3).isf(LEVELS))), LEVELS, atol=1e-6
    )


@pytest.mark.parametrize(
    ("method", "causes", "prior"),
    [
        ("conjugate", "aabbb", Beta(1, 2)),
        ("quadrature", "aabbb", Beta(1, 2)),
        ("auto", "aabbc", Dirichlet([1, 1, 1])),
    ],
)
def test_a_complete_labelled_mixture_is_betas_and_gammas(method, causes, prior):
    fit = bl.fit(
        bl.LifeData([1, 2, 10, 20, 30], cause=list(causes)),
        "exponential_mixture",
        prior={"weight": prior},
        method=method,
    )
    np.testing.assert_allclose(
        fit["weight_1" if "c" in causes else "weight"].cdf(stats.beta(3, 5).ppf(LEVELS)),
        LEVELS,
        atol=1e-6,
    )
    np.testing.assert_allclose(
        fit["rate_1"].cdf(stats.gamma(2, scale=1 / 3).ppf(LEVELS)), LEVELS, atol=1e-6
    )


def lognormal_between(low, high):
    return stats.lognorm(np.log(high / low) / 2 / stats.norm.ppf(0.975), scale=np.sqrt(low * high))


@pytest.mark.parametrize(
    ("family", "prior", "laws"),
    [
        (
            "weibull",
            {"shape": Uniform(1, 2), "scale": Gamma(4, 1)},
            [stats.uniform(1, 1), stats.gamma(4)],
        ),
        (
            "weibull",
            {"shape": between(1, 3), "b10": between(0.5, 4)},
            [lognormal_between(1, 3), lognormal_between(0.5, 4)],
        ),
        (
            "gamma",
            {"shape": Normal(1, 1), "b50": LogNormal(1, 0.5)},
            [stats.truncnorm(-1, np.inf, 1), stats.lognorm(0.5, scale=np.e)],
        ),
        (
            "loglogistic",
            {"shape": Gamma(6, 3), "scale": Uniform(2, 5)},
            [stats.gamma(6, scale=1 / 3), stats.uniform(2, 3)],
        ),
    ],
)
def test_stated_priors_against_a_grid_over_scipys_quantiles(family, prior, laws):
    shares = (np.arange(300) + 0.5) / 300
    shape, second = laws[0].ppf(shares)[:, None], laws[1].ppf(shares)
    name = list(prior)[1]
    scale = (
        second
        if name == "scale"
        else second / scipy_law(family, {"shape": shape, "scale": 1}).ppf(int(name[1:]) / 100)
    )
    weight = np.exp(
        scipy_log_likelihood(every_kind(), scipy_law(family, {"shape": shape, "scale": scale}))
    )
    fit = bl.fit(every_kind(), family, prior=prior, method="quadrature")
    assert fit.log_marginal_likelihood() == pytest.approx(np.log(weight.mean()), abs=2e-3)
    assert fit[name].cdf(laws[1].median()) == pytest.approx(
        weight[:, :150].sum() / weight.sum(), abs=1e-3
    )
    assert fit["shape"].cdf(laws[0].median()) == pytest.approx(
        weight[:150].sum() / weight.sum(), abs=1e-3
    )


def test_the_unlabelled_mixture_against_importance_sampling():
    data, rng = every_kind(), np.random.default_rng(1)
    fit = bl.fit(
        data,
        "exponential_mixture",
        prior={"rate_1": LogNormal(-1, 1), "rate_2": LogNormal(-1, 1)},
        method="quadrature",
    )
    slow, fast = np.sort(rng.lognormal(-1, 1, (2, 100_000)), axis=0)
    weight = np.exp(
        scipy_log_likelihood(
            data,
            scipy_law(
                "exponential_mixture",
                {"weight": rng.beta(2, 2, slow.size), "rate_1": fast, "rate_2": slow},
            ),
        )
    )
    noise = 4.5 * np.sqrt((weight**2).sum()) / weight.sum()
    assert np.average(fast < fit["rate_1"].median(), weights=weight) == pytest.approx(
        0.5, abs=noise / 2
    )
    assert fit.log_marginal_likelihood() == pytest.approx(np.log(weight.mean()), abs=noise)
    assert "weak default" in fit.prior["weight"]


def test_a_grid_that_cannot_resolve_the_posterior_fails_its_check(monkeypatch):
    from bayeslife._numerics import grid

    monkeypatch.setattr(grid, "_STRETCH", 0.3)
    monkeypatch.setattr(grid, "_refine", lambda log_density, coarse, *limits: coarse)
    with pytest.warns(bl.BayesLifeWarning, match="integration error: FAILED"):
        assert not bl.fit([1, 2, 4], method="quadrature").check().ok
