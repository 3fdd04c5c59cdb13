"""Maxima and posteriors that were found without the package, on published data."""

import json

import numpy as np
import pytest
from support import LEVELS, OUTSIDE_DATA, outside

import bayeslife as bl

MAXIMA = {
    "competing_DeviceG": ("competing(weibull)", {}),
    "cure_lfp1370": ("cure(weibull)", {}),
    "mixture_bkfatigue10": ("mixture(weibull, weibull)", {}),
    "threshold_lognormal_bkfatigue10": ("threshold(lognormal)", {}),
    "threshold_weibull_lzbearing": ("threshold(weibull)", {}),
    "left_truncated_cirpack6": ("weibull", {}),
    "right_truncated_lfptrun100": ("weibull", {}),
    "birnbaum_saunders_bkfatigue10": ("birnbaum_saunders", {}),
    "inverse_gaussian_bkfatigue10": ("inverse_gaussian", {}),
    "gengamma_lzbearing": ("generalized_gamma", {}),
    "shape_regression_weibull_superalloy": (
        "weibull",
        {"formula": "log(PStress) + I(log(PStress)**2)", "shape_formula": "log(PStress)"},
    ),
}
POSTERIORS = {
    "competing_DeviceG": 0,
    "cure_lfp1370": 1,
    "threshold_weibull_bkfatigue10": 0,
    "threshold_weibull_lzbearing": 0,
}


def published(case):
    data = outside(f"{case.rpartition('_')[2]}.txt")
    return data, json.loads((OUTSIDE_DATA.parent / "reference/lives.json").read_text())[case]


@pytest.mark.filterwarnings("ignore:The fitted median life")
@pytest.mark.parametrize("case", MAXIMA)
def test_the_maximum(case):
    (data, known), (family, options) = published(case), MAXIMA[case]
    found = bl.classical.mle(data, family, **options).log_likelihood
    assert found == pytest.approx(known["loglik"], abs=1e-5, rel=5e-8)  # it has eight digits


@pytest.mark.parametrize("case", POSTERIORS)
def test_the_posterior(case):
    data, known = published(case)
    fit = bl.fit(data, f"{case.partition('_')[0]}(weibull)", method="quadrature")
    points = known["posteriors"][POSTERIORS[case]]["quantiles"]
    for name in fit.prior:
        expected = points["fraction" if name == "susceptible" else name]
        np.testing.assert_allclose(fit[name].ppf(LEVELS), expected, rtol=0.02)
