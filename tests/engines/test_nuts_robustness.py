"""NUTS on thin data, without its private path, and beside other users of the process."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from support import LEVELS, assert_quantiles_within_noise

import bayeslife as bl
from bayeslife._engines.nuts import sampling as nuts
from bayeslife._errors import ignoring
from bayeslife._numerics.chains import chain_statistics

pytestmark = pytest.mark.compiles
AIRCRAFT = bl.datasets.load("aircraft_components")


@pytest.mark.parametrize("family", ["gamma", "exponentiated_exponential"])
@pytest.mark.parametrize(
    ("lives", "n"), [([60, 78], 2), ([3, 9], 50), ([40, 51, 70], 3), ([2, 30, 75, 260], 4)]
)
def test_two_to_four_failures_give_no_divergence(family, lives, n):
    assert bl.fit(bl.LifeData.type_ii(lives, n=n), family, seed=1).check().ok


def test_late_entry_and_a_sparse_regression_give_no_divergence():
    rng = np.random.default_rng(3)
    entry = rng.uniform(10, 80, 10)
    life = 100 * np.sqrt((entry / 100) ** 2 + rng.exponential(size=10))
    late = bl.LifeData(np.minimum(life, entry + 30), life < entry + 30, entry=entry)
    assert bl.fit(late, prior="weak", seed=1).check().ok
    sparse = bl.LifeData(
        [3, 5, 8, 9, 9, 9],
        [1, 1, 1, 0, 0, 0],
        count=[1, 1, 1, 7, 10, 10],
        covariates={"x": [1, 1, 1, 1, 0.5, 0]},
    )
    assert bl.fit(sparse, formula="x", seed=1).check().ok


@pytest.mark.parametrize("broken", ["import", "run"])
def test_pymc_samples_when_the_private_path_breaks_and_that_is_said_once(monkeypatch, broken):
    from bayeslife._engines import nuts as folder
    from bayeslife._engines.nuts import compiling

    if broken == "import":
        monkeypatch.delattr(folder, "compiling")
        monkeypatch.delitem(sys.modules, compiling.__name__)
        monkeypatch.setitem(sys.modules, "nutpie.compile_pymc", None)
    else:
        monkeypatch.setattr(compiling, "CompiledPyMCModel", None)
    monkeypatch.setattr(nuts, "_said", threading.Event())
    with pytest.warns(bl.BayesLifeWarning, match="PyMC's own sampler") as caught:
        fit = bl.fit(AIRCRAFT, "rayleigh", seed=1)
        nuts._warn_of_fallback(RuntimeError("a second failure"))
    assert sum(one.category is bl.BayesLifeWarning for one in caught) == 1 and fit.check().ok
    assert_quantiles_within_noise(fit["rate"], stats.gamma(10, scale=1 / 53.3033).ppf(LEVELS))


def test_single_precision_in_pytensor_does_not_reach_the_model(tmp_path):
    script = "import bayeslife as bl; print(bl.fit([1, 2, 4], 'exponential', seed=1).check().ok)"
    flags = {
        "PYTENSOR_FLAGS": "floatX=float32",
        "BAYESLIFE_CACHE": "~/models",
        "HOME": str(tmp_path),
    }
    done = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        env=os.environ | flags,
        cwd=tmp_path,
    )
    assert done.stdout == "True\n" and "BayesLifeWarning" not in done.stderr
    assert list((tmp_path / "models").glob("*.model")) and not (tmp_path / "~").exists()


def test_threads_leave_the_warning_filters_as_they_were():
    bl.fit(AIRCRAFT, seed=1).check()
    before = list(warnings.filters)
    first, second = ignoring(FutureWarning), ignoring(FutureWarning)
    (
        first.__enter__(),
        second.__enter__(),
        first.__exit__(None, None, None),
        second.__exit__(None, None, None),
    )
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda seed: bl.fit(AIRCRAFT, seed=seed).check().ok, range(8)))
    assert warnings.filters == before


def test_the_cache_evicts_only_its_own_files(monkeypatch, tmp_path):
    import numba

    from bayeslife._engines.nuts import machine_code

    monkeypatch.setenv("BAYESLIFE_CACHE", str(tmp_path))
    monkeypatch.setattr(machine_code, "_MOST_FILES", 1)
    (tmp_path / "mine.model").write_text("weights")
    for name in "ab":
        machine_code.keep(name, numba.cfunc("float64(float64)")(lambda x: 2 * x))
    assert len(list(tmp_path.iterdir())) == 2 and (tmp_path / "mine.model").exists()


def test_the_chain_statistics_are_arvizs_without_touching_the_filters(monkeypatch):
    from arviz_stats.base import array_stats

    chains = np.random.default_rng(1).normal(size=(3, 4, 500)).cumsum(axis=-1)
    expected = array_stats.ess(chains)
    monkeypatch.setattr(warnings, "simplefilter", lambda *_: pytest.fail("It hid warnings."))
    assert chain_statistics().ess(chains) == pytest.approx(expected)
