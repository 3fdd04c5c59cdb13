"""Programs are written against these names: they may be added to, never taken away."""

import subprocess
import sys

import pytest
from support import ROOT

import bayeslife as bl

PUBLIC = {
    bl: (
        "Answer Answers BayesLifeError BayesLifeWarning BurnIn Caution Check Checks DataError Fit "
        "Forecast Hypothesis ImproperPosteriorError LifeData Loo NoMLEError Replacement "
        "ReturnsForecast Scheme __version__ add_likelihood build_model classical compare coverage "
        "datasets degradation fit fit_many families load planning plot priors read repairable "
        "simulate system"
    ),
    bl.classical: (
        "MLE Estimate SurvivalCurve doubly_censored_shortcut gamma_stirling goodness_of_fit "
        "incidence kaplan_meier mle turnbull"
    ),
    bl.planning: (
        "Assumed assurance demonstration_plan duration forecast precision time_needed trade_off "
        "units_needed"
    ),
    bl.priors: "Beta Dirichlet ExtendedJeffreys Flat Gamma LogNormal Normal Prior Uniform between",
    bl.families: "Competing Cure Mixture Threshold",
    bl.repairable: "History Overhaul Process ProcessMLE Trend fit load mcf mle read",
    bl.degradation: "DegradationFit Readings fit mle read simulate",
    bl.system: "PassFail System k_of_n parallel pass_fail series",
    bl.datasets: "load names",
}


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_the_public_names_are_the_deliberate_ones_and_are_documented(module):
    assert sorted(module.__all__) == sorted(PUBLIC[module].split())
    assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_importing_and_fitting_by_quadrature_load_no_heavy_package():
    script = "import sys, bayeslife; bayeslife.fit([1, 2, 4], method='auto'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "bayeslife" in loaded
    assert not {"pymc", "pytensor", "arviz", "matplotlib", "numba", "pandas"} & set(loaded)


def test_errors_share_one_base():
    assert issubclass(bl.DataError, ValueError)
    assert all(
        issubclass(e, bl.BayesLifeError)
        for e in (bl.DataError, bl.NoMLEError, bl.ImproperPosteriorError)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "weibul"}, "Did you mean 'weibull'"),
        ({"method": "mcmc"}, "nuts, conjugate"),
        ({"method": "conjugate"}, "does not apply"),
        ({"prior": {"beta": bl.priors.between(1, 2)}}, "shape, scale"),
        ({"prior": {"shape": 2}}, "fixed="),
        ({"prior": {"scale": bl.priors.between(1, 2), "b10": bl.priors.between(1, 2)}}, "give one"),
        ({"prior": {"shape": bl.priors.Uniform(-2, -1)}}, "no room"),
        ({"fixed": {"shape": -1}}, "strictly between"),
        ({"fixed": {"shape": 1, "scale": 1}}, "no posterior"),
        ({"draws": 10**9}, "limits are"),
        ({"chains": 0}, "at least 1"),
        ({"seed": -1}, "seed"),
        ({"formula": "x"}, "no covariates"),
    ],
)
def test_a_wrong_argument_is_answered_with_what_to_write(options, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.fit([1, 2, 4], **options)


def test_the_citation_and_the_reference_keep_up_with_the_release():
    assert f"version: {bl.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    pages = "".join(one.read_text(encoding="utf-8") for one in ROOT.glob("docs/reference/api/*.md"))
    assert not [
        name for name in bl.__all__ if f"::: bayeslife.{name}\n" not in pages and name[0] != "_"
    ]
