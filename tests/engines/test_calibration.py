"""The quick form of benchmarks/calibration.py."""

import runpy

import pytest
from support import EXAMPLES, ROOT

from bayeslife._families import FAMILIES

BENCHMARK = runpy.run_path(str(ROOT / "benchmarks" / "calibration.py"))
RANGES, calibrate = BENCHMARK["RANGES"], BENCHMARK["calibrate"]


@pytest.mark.parametrize("family", list(FAMILIES | RANGES))
@pytest.mark.long
def test_true_values_rank_uniformly_in_their_posteriors(family):
    method = "quadrature" if len(RANGES[family]) < 3 or family in EXAMPLES else "importance"
    quick = family in EXAMPLES and len(RANGES[family]) < 3
    least_p, failed = calibrate(family, method, 200 if quick else 60)
    assert least_p > 1e-4
    assert failed == 0


@pytest.mark.long
@pytest.mark.parametrize("model", BENCHMARK["BY_HAND"])
def test_so_do_those_of_models_that_are_simulated_by_hand(model):
    least_p, failed = BENCHMARK["calibrate_by_hand"](60, BENCHMARK["BY_HAND"][model])
    assert least_p > 1e-4 and failed == 0
