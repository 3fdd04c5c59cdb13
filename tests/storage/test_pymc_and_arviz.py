"""What PyMC's and ArviZ's users would try first."""

from importlib.metadata import version

import numpy as np
import pytest
from scipy import stats
from support import assert_share, every_kind, labelled_mixture, scipy_law, scipy_log_likelihood

import bayeslife as bl
from bayeslife.priors import Dirichlet, Gamma, LogNormal, Normal, Uniform, between

PROPER = {"shape": Gamma(4, 2), "scale": LogNormal(1.5, 0.5)}
ARVIZ_1 = not version("arviz").startswith("0.")
MOTORS = bl.datasets.load("motorettes")
PYTHON = {"mode": "FAST_COMPILE"}


@pytest.fixture(scope="module")
def proper():
    data = bl.LifeData.type_i([1.2, 2.5, 3.1, 4.1, 4.4, 5.7], n=9, end=6)
    return bl.fit(data, prior=PROPER, method="auto", draws=500, seed=1)


@pytest.mark.compiles
def test_the_natural_model_has_pymcs_priors_and_the_same_likelihood():
    import pymc as pm

    model = bl.build_model(every_kind(), "weibull", prior=PROPER, natural=True)
    assert [(v.name, v.owner.op.name) for v in model.free_RVs] == [
        ("shape", "gamma"),
        ("scale", "lognormal"),
    ]
    point = {"shape_log__": np.log(1.7), "scale_log__": np.log(5.0)}
    likelihood = scipy_log_likelihood(
        every_kind(), scipy_law("weibull", {"shape": 1.7, "scale": 5})
    )
    prior = stats.gamma(4, scale=0.5).logpdf(1.7) + stats.lognorm(0.5, scale=np.exp(1.5)).logpdf(5)
    assert model.compile_logp(jacobian=False, **PYTHON)(point) == pytest.approx(likelihood + prior)
    assert "survivors" in pm.model_to_graphviz(model).source
    with model, pytest.warns(UserWarning, match="Potentials"):
        drawn = pm.sample_prior_predictive(400, random_seed=1, compile_kwargs=dict(PYTHON)).prior
    assert_share(drawn["shape"].values < stats.gamma(4, scale=0.5).median(), 0.5)


@pytest.mark.compiles
def test_find_map_under_flat_priors_gives_the_mle():
    import pymc as pm

    flat = dict.fromkeys(["shape", "scale"], bl.priors.Flat())
    with bl.build_model(
        bl.datasets.load("air_conditioning"),
        prior=flat | {"shape": bl.priors.Flat(0.2)},
        natural=True,
    ) as model:
        found = pm.find_MAP(progressbar=False)
    shape, _, scale = stats.weibull_min.fit(bl.datasets.load("air_conditioning").lower, floc=0)
    assert [found["shape"], found["scale"]] == pytest.approx([shape, scale], rel=1e-3)
    assert "shape" in pm.model_to_graphviz(model).source


LOTS = bl.LifeData([3, 5, 9, 4, 12, 7, 20, 15, 30], covariates={"lot": list("aaabbbccc")})
THREE = bl.LifeData([1, 2, 9, 12, 80, 95], cause=list("aabbcc"))
MODELS = {
    "default": (MOTORS, "weibull", {}),
    "derived": (MOTORS, "rayleigh", {}),
    "b10": (MOTORS, "lognormal", {"prior": {"b10": between(100, 900), "sigma": Uniform(0.5, 3)}}),
    "matching": (MOTORS, "weibull", {"prior": "matching"}),
    "formula": (
        MOTORS,
        "weibull",
        {"formula": "arrhenius(celsius)", "prior": {"shape": Normal(3, 1)}},
    ),
    "mixture": (labelled_mixture(), "exponential_mixture", {}),
    "three": (THREE, "exponential_mixture", {"prior": {"weight": Dirichlet([1, 2, 3])}}),
    "pooled": (LOTS, "weibull", {"group": "lot", "draws": 1000}),
}


@pytest.mark.compiles
@pytest.mark.parametrize("name", MODELS)
def test_pymc_computes_deterministics_and_log_priors_from_a_fit(name):
    import pymc as pm

    data, family, options = MODELS[name]
    fit = bl.fit(data, family, **{"draws": 10} | options, method="auto", seed=1)
    idata, ours = fit.to_arviz(), fit.to_arviz(predictive=True).log_prior
    shared = {"model": fit.model, "progressbar": False}
    few = idata.isel(draw=slice(10))
    posterior = few.posterior.to_dataset() if ARVIZ_1 else few.posterior
    computed = pm.compute_deterministics(posterior, compile_kwargs=dict(PYTHON), **shared)
    for label, values in computed.data_vars.items():
        if label in ("B10", "scale", "sigma", "precision", "mu", "weight_3"):
            assert values.values == pytest.approx(fit[label].draws.values[:, :10])
    theirs = pm.stats.compute_log_prior(
        few, extend_inferencedata=False, compile_kwargs=dict(PYTHON), **shared
    )
    for label in set(theirs.data_vars) & set(ours.data_vars):
        assert theirs[label].values == pytest.approx(ours[label].values[:, :10], rel=1e-6)


@pytest.mark.compiles
def test_two_data_sets_share_a_model_under_their_own_names():
    import pymc as pm

    with pm.Model() as model:
        for name, lives in (("lot_a", [1.0, 2]), ("lot_b", [4.0])):
            bl.add_likelihood(lives, "exponential", name=name, rate=0.5)
        with pytest.raises(bl.BayesLifeError, match="its own name="):
            bl.add_likelihood([1.0], "exponential", name="lot_a", rate=0.5)
    assert model["lot_b_failures"].eval(**PYTHON) == pytest.approx(np.log(0.5) - 2)


def test_the_predictive_groups_hold_what_they_say(proper, cage):
    idata = proper.to_arviz(predictive=True)
    assert_share(
        idata.posterior_predictive["life"].values[..., 0] > 4, proper.reliability(4).mean()
    )
    assert (
        stats.kstest(idata.prior["shape"].values.ravel(), stats.gamma(4, scale=0.5).cdf).pvalue
        > 1e-4
    )
    expected = stats.gamma(4, scale=0.5).logpdf(idata.posterior["shape"].values)
    assert idata.log_prior["shape"].values == pytest.approx(expected)
    assert idata.constant_data["life"].values.tolist() == [1] * 6 + [0] * 3
    assert not hasattr(cage.to_arviz(predictive=True), "prior") and not hasattr(
        proper.idata, "prior"
    )


def test_arviz_plots_and_prior_sensitivity_run(proper):
    import arviz as az

    idata = proper.to_arviz(predictive=True)
    assert list(az.psense_summary(idata).index if ARVIZ_1 else az.psens(idata).data_vars) == [
        "shape",
        "scale",
    ]
    plots = ["plot_ppc", "plot_bpv", "plot_dist_comparison"]
    if ARVIZ_1:
        plots = [
            "plot_ppc_dist",
            "plot_ppc_censored",
            "plot_ppc_pit",
            "plot_ppc_tstat",
            "plot_prior_posterior",
        ]
    for name in plots:
        assert getattr(az, name)(idata) is not None
