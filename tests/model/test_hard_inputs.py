"""Inputs that users report against other packages, through each engine that applies."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import TWO_PARAMETER_FAMILIES, assert_quantiles_within_noise, outside, printed

import bayeslife as bl
from bayeslife import LifeData
from bayeslife.classical import mle
from bayeslife.priors import Flat, Gamma, between

ONE_FAILURE = LifeData([13760, 7798, 7928, 12011, 13467], [1, 0, 0, 0, 0])
NO_FAILURE = LifeData([52], [False], count=[10])
ENGINES = ("nuts", "quadrature", "auto")


def assert_improper(data, family, message, **options):
    for method in ENGINES:
        with pytest.raises(bl.ImproperPosteriorError, match=message):
            bl.fit(data, family, method=method, **options)


def assert_refused(data, family, message):
    assert_improper(data, family, message)
    with pytest.raises(bl.NoMLEError):
        mle(data, family)


def test_one_failure_after_all_the_survivors():
    assert_refused(ONE_FAILURE, "weibull", r"prior=\{'shape'.*fixed=\{'shape'")
    assert bl.fit(ONE_FAILURE, fixed={"shape": 2}, method="auto").method == "conjugate"


@pytest.mark.parametrize("family", TWO_PARAMETER_FAMILIES)
def test_equal_failures_say_nothing_of_the_scatter(family):
    assert_refused([10, 10, 10], family, "fixed=")
    shape = "sigma" if family == "lognormal" else "shape"
    assert bl.fit([10, 10, 10], family, fixed={shape: 2}, method="auto").check().ok


def test_equal_failures_give_an_exponential_rate():
    assert mle([10, 10, 10], "exponential")["rate"].value == pytest.approx(0.1)


@pytest.mark.parametrize("method", ["conjugate", "quadrature", "nuts"])
def test_no_failures(method):
    assert_refused(NO_FAILURE, "exponential", r"Gamma\(0.5, 0\)")
    rate = bl.fit(NO_FAILURE, "exponential", prior={"rate": Gamma(0.5, 0)}, method=method, seed=1)[
        "rate"
    ]
    if method == "nuts":
        assert_quantiles_within_noise(rate, [0.00043744], [0.5])
    else:
        assert rate.median() == printed("0.00043744")


@pytest.mark.parametrize("family", ["exponential", *TWO_PARAMETER_FAMILIES])
def test_only_left_censored_units(family):
    assert_refused(LifeData.from_intervals([0, 0], [3, 5]), family, "not by how much")


@pytest.mark.parametrize("family", TWO_PARAMETER_FAMILIES)
def test_one_interval_alone(family):
    assert_refused(LifeData.from_intervals([2], [5], count=[4]), family, "not how widely")


def test_units_seen_once_have_an_mle_but_no_jeffreys_posterior():
    data = outside("RocketMotor.txt")
    assert mle(data)["shape"].value == pytest.approx(8.126, abs=1e-3)  # Olwell and Sorell (2001)
    assert_improper(data, "weibull", "never changes with age", prior="jeffreys")


def test_with_late_entry_the_tails_decide():
    # As the shape falls to 0 the likelihood tends to a Pareto's, which 1/shape cannot bear.
    late = LifeData([3, 4, 6, 9, 14], entry=[1, 2, 2, 3, 5])
    assert_improper(late, "weibull", "entered late", prior="jeffreys")
    assert bl.fit(late, prior={"shape": between(1, 4)}, method="auto").check().ok
    assert bl.fit(late, "exponential", method="auto")["rate"].mean() == pytest.approx(5 / 23)


def test_a_flat_gamma_prior_is_improper_without_its_bound():
    assert_improper(
        bl.datasets.load("air_conditioning"),
        "gamma",
        "improper",
        prior={"shape": Flat(), "scale": Flat()},
    )


def test_an_unlabelled_mixture_is_improper_under_jeffreys():
    assert_improper(
        bl.datasets.load("air_conditioning"),
        "exponential_mixture",
        "proper default",
        prior="jeffreys",
    )


@pytest.mark.parametrize("family", TWO_PARAMETER_FAMILIES)
def test_failures_in_separate_intervals_are_not_refused(family):
    assert (
        bl.fit(
            LifeData.from_intervals([0, 1, 2, 3], [1, 2, 3, None], count=[4, 5, 2, 289]),
            family,
            method="auto",
        )
        .check()
        .ok
    )


@pytest.mark.compiles
def test_a_scale_far_beyond_the_data_is_kept_with_a_warning():
    data = outside("lfp1370.txt")
    with pytest.warns(bl.BayesLifeWarning, match="far beyond the data"):
        fit = mle(data)
    assert fit.params == pytest.approx({"shape": 0.200166, "scale": 9.4757e13}, rel=1e-4)
    assert fit.log_likelihood == printed("-303.0316")
    for method in ENGINES:
        with pytest.warns(bl.BayesLifeWarning, match="far beyond the data"):
            assert bl.fit(data, method=method, seed=1).check().ok


@pytest.mark.parametrize("method", ENGINES)
def test_a_survivor_at_zero_changes_nothing(method):
    with_it, without = (
        bl.fit(data, method=method, seed=1)["shape"].median()
        for data in (LifeData([1, 2, 4, 0], [1, 1, 1, 0]), [1, 2, 4])
    )
    assert with_it == pytest.approx(without)


@pytest.mark.parametrize("factor", [1e-9, 1e12])
@pytest.mark.compiles
def test_extreme_units_under_nuts(factor, cage):
    data = cage.data
    fit = bl.fit(
        LifeData.from_intervals(data.lower * factor, data.upper * factor, count=data.count), seed=1
    )
    assert_quantiles_within_noise(fit["shape"], cage["shape"].ppf([0.025, 0.5, 0.975]))
    assert_quantiles_within_noise(fit.life(0.1), factor * cage.life(0.1).ppf([0.025, 0.5, 0.975]))


@pytest.mark.parametrize(
    ("data", "family", "values", "expected"),
    [
        (LifeData([8], count=[3], entry=[5]), "weibull", {"shape": 2, "scale": 10}, "-6.667744"),
        (LifeData([8, 8, 8], entry=5), "weibull", {"shape": 2, "scale": 10}, "-6.667744"),
        (
            LifeData.from_intervals([0], [2], entry=[0.5]),
            "lognormal",
            {"mu": -1, "sigma": 0.6},
            "-0.007869",
        ),
        (LifeData([np.exp(40)], [False]), "lognormal", {"mu": 0, "sigma": 1}, "-804.608442"),
        (LifeData.from_intervals([0], [0.5]), "gamma", {"shape": 10, "scale": 0.5}, "-16.009910"),
    ],
)
@pytest.mark.compiles
def test_single_terms_in_numpy_and_in_pymc(data, family, values, expected):
    assert mle(data, family, fixed=values).log_likelihood == printed(expected)
    value, gradient = in_pymc(data, family, values)
    assert value == printed(expected)
    assert np.isfinite(gradient).all()
    if family == "gamma":
        assert gradient[0] == printed("-2.360619")
    if expected == "-804.608442":
        assert gradient[0] == pytest.approx(np.exp(stats.norm.logpdf(40) - stats.norm.logsf(40)))


def in_pymc(data, family, values):
    import pymc as pm

    with pm.Model() as model, np.errstate(all="ignore"):
        bl.add_likelihood(data, family, **{name: pm.Flat(name) for name in values})
        point = {name: np.array(float(value)) for name, value in values.items()}
        return model.compile_logp(mode="FAST_COMPILE")(point), model.compile_dlogp(
            mode="FAST_COMPILE"
        )(point)


@pytest.mark.parametrize("method", ["mle", "quadrature", "nuts"])
def test_a_timestamp_covariate_fits_as_if_centred(method):
    rng = np.random.default_rng(1)
    offset = rng.integers(-3000, 3000, 40).astype(float)
    time = np.exp(3 + 2e-4 * offset + 0.4 * rng.normal(size=40))

    def slope_and_b10(origin):
        frame, options = (
            pd.DataFrame({"time": time, "stamp": origin + offset}),
            {"family": "lognormal", "formula": "stamp"},
        )
        fit = (
            mle(frame, **options)
            if method == "mle"
            else bl.fit(frame, **options, method=method, seed=1)
        )
        return fit["stamp"], fit.at(stamp=origin + 500).life(0.1)

    for raw, centred in zip(slope_and_b10(1.57e9), slope_and_b10(0), strict=True):
        if method == "nuts":
            assert_quantiles_within_noise(raw, [centred.median()], [0.5])
        else:
            assert raw.interval() == pytest.approx(centred.interval(), rel=1e-5)


def test_a_search_that_runs_off_to_no_shape_is_no_fit():
    data = LifeData(
        [1034, 41.8, 1249, 1226], [1, 1, 0, 1], count=[1, 1, 20, 1], entry=[656, 32.25, 929, 270]
    )
    assert_refused(data, "weibull", "entered late")


def test_a_power_law_tail_forgets_the_scale_when_every_unit_entered_late():
    late = LifeData([3, 4, 6, 9], [1, 1, 0, 0], entry=[1, 2, 2, 3])
    assert_improper(late, "loglogistic", "entered late", fixed={"shape": 2})


def test_two_failures_give_the_exponentiated_exponential_a_long_but_sound_tail():
    data = LifeData([766, 1241, 1268], [1, 1, 0], count=[1, 1, 20])
    assert bl.fit(data, "exponentiated_exponential", method="quadrature").check().ok


@pytest.mark.parametrize("family", TWO_PARAMETER_FAMILIES)
def test_many_late_entrants_are_refused_until_one_is_watched_from_new(family):
    life = np.random.default_rng(1).weibull(2, 400)
    assert_improper(LifeData(life, entry=life / 2), family, "entered late", prior="jeffreys")
    assert bl.fit(LifeData(life, entry=life / 2 * (life > 0.3)), family, method="auto").check().ok


@pytest.mark.filterwarnings("ignore:The fitted median life")
def test_one_failure_among_many_has_a_score_interval():
    fit = mle(LifeData([3, 7], [1, 0], count=[1, 10_000])).life(0.1)
    low, high = fit.interval(method="score")
    assert low < fit.value < high


@pytest.mark.parametrize("family", TWO_PARAMETER_FAMILIES)
def test_intervals_that_share_a_window_say_nothing_of_the_scatter(family):
    assert_refused(
        LifeData.from_intervals([686, 961], [1371, None], count=[3, 1]), family, "not how widely"
    )
