"""The quick form of benchmarks/calibration.py."""

import runpy

import pytest
from support import ROOT

from bayeslife._families import FAMILIES

calibrate = runpy.run_path(str(ROOT / "benchmarks" / "calibration.py"))["calibrate"]


@pytest.mark.parametrize("family", FAMILIES)
def test_true_values_rank_uniformly_in_their_posteriors(family):
    least_p, failed = calibrate(
        family, "quadrature", 60 if family == "exponential_mixture" else 200
    )
    assert least_p > 1e-4
    assert failed == 0
