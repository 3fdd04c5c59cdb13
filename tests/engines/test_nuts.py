import contextvars
import inspect
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import (
    CASES,
    FITS,
    LEVELS,
    ROOT,
    assert_quantiles_within_noise,
    case_data,
    every_kind,
    labelled_mixture,
    scipy_law,
    scipy_log_likelihood,
)

import bayeslife as bl
from bayeslife import _progress
from bayeslife._engines.nuts import sampling as nuts
from bayeslife.priors import between

pytestmark = pytest.mark.compiles
CAGE = bl.datasets.load("bearing_cage")


@pytest.mark.parametrize(("case", "family"), FITS)
def test_default_settings_pass_the_checks_and_match_the_reference(case, family):
    fit = bl.fit(case_data(case), family, seed=1)
    assert all(line.ok for line in fit.check())
    for name, quantiles in CASES[case]["fits"][family]["jeffreys"].items():
        assert_quantiles_within_noise(fit[name], quantiles)


def test_the_labelled_mixture():
    import arviz

    fit = bl.fit(labelled_mixture(), "exponential_mixture", seed=1)
    for name, mean in {"weight": 0.343859, "rate_1": 0.0756720, "rate_2": 0.00276714}.items():
        assert abs(fit[name].mean() - mean) < 4.5 * float(
            np.ravel(arviz.mcse(fit[name].draws.values))[0]
        )


def test_the_unlabelled_mixture_keeps_its_rates_in_order():
    fit = bl.fit(bl.datasets.load("air_conditioning"), "exponential_mixture", seed=1)
    assert fit.check()["second opinion"].ok
    assert (fit["rate_1"].draws > fit["rate_2"].draws).all()


def test_three_components_match_their_analytic_posterior():
    data = bl.LifeData([1, 2, 3, 10, 20, 30, 100, 300], cause=list("aaabbbcc"))
    fit = bl.fit(data, "exponential_mixture", seed=1)
    assert_quantiles_within_noise(fit["weight_3"], stats.beta(2.5, 7).ppf(LEVELS))
    assert_quantiles_within_noise(fit["rate_2"], stats.gamma(3, scale=1 / 60).ppf(LEVELS))


def test_a_prior_on_a_b_life():
    assert (
        bl.fit(CAGE, prior={"shape": between(1.5, 3), "b10": between(2000, 4000)}, seed=1)
        .check()["second opinion"]
        .ok
    )


def test_the_same_seed_gives_the_same_draws():
    first = bl.fit(CAGE)
    assert first["shape"].draws.equals(bl.fit(CAGE, seed=first.seed)["shape"].draws)
    assert not first["shape"].draws.equals(bl.fit(CAGE, seed=first.seed + 1)["shape"].draws)


def test_new_data_need_no_compiling(monkeypatch):
    from bayeslife._engines.nuts import compiling

    bl.fit(CAGE, seed=1)
    monkeypatch.setattr(compiling, "_compile", None)
    assert bl.fit([3, 5, 8, 13, 21], seed=1).check()["second opinion"].ok


@pytest.mark.parametrize("family", ["rayleigh", "weibull"])
def test_the_check_catches_a_dropped_survivors_term(monkeypatch, family):
    sample = nuts.solve

    def without_survivors(target, sampling):
        posterior = sample(
            replace(
                target, blocks=[block for block in target.blocks if block.term.name != "survivors"]
            ),
            sampling,
        )
        posterior.target = target
        return posterior

    monkeypatch.setattr(nuts, "solve", without_survivors)
    with pytest.warns(bl.BayesLifeWarning, match="second opinion: FAILED.*use method="):
        checks = bl.fit(bl.datasets.load("aircraft_components"), family, seed=1).check()
    assert [line.name for line in checks if not line.ok] == ["second opinion"]


def test_too_few_draws_warn_and_say_what_to_try():
    with pytest.warns(bl.BayesLifeWarning, match="ESS: FAILED.*more draws"):
        fit = bl.fit(CAGE, draws=20, chains=1, seed=1)
    assert not fit.check().ok and fit.check()["R-hat"].ok is None and "FAILED" in repr(fit)


def test_a_progress_bar_is_shown_only_when_wanted(capfd, monkeypatch):
    import nutpie

    asked, sample = [], nutpie.sample
    monkeypatch.setattr(
        nutpie,
        "sample",
        lambda *model, **options: (
            asked.append(options["progress_bar"]) or sample(*model, **options)
        ),
    )
    bl.fit(CAGE, seed=1)
    assert capfd.readouterr() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    bl.fit(CAGE, seed=1)
    assert (asked[0], asked[-1]) == (False, True)


def test_the_model_has_a_potential_for_each_kind_of_row():
    model = bl.build_model(every_kind(), "weibull")
    terms = [term for term in model.potentials if term.name != "prior"]
    assert {term.name for term in terms} == {
        "failures",
        "survivors",
        "left_censored",
        "interval_censored",
        "late_entry",
    }
    outputs = model.replace_rvs_by_values([model["shape"], model["scale"], sum(terms)])
    with np.errstate(all="ignore"):
        shape, scale, total = model.compile_fn(
            outputs, inputs=model.value_vars, mode="FAST_COMPILE"
        )({"whitened": np.array([0.3, -1.0])})
    assert total == pytest.approx(
        scipy_log_likelihood(every_kind(), scipy_law("weibull", {"shape": shape, "scale": scale}))
    )


def test_a_users_model_may_give_each_row_its_own_parameter():
    import pymc as pm

    data, scales = bl.LifeData([1, 2, 3], [1, 0, 1]), np.array([2.0, 3.0, 5.0])
    with pm.Model():
        terms = bl.add_likelihood(data, "weibull", shape=2, scale=scales)
        with pytest.raises(bl.BayesLifeError, match="also needs scale"):
            bl.add_likelihood(data, "weibull", shape=2)
    assert terms["survivors"].eval(mode="FAST_COMPILE") == pytest.approx(-4 / 9)
    assert terms["failures"].eval(mode="FAST_COMPILE") == pytest.approx(
        stats.weibull_min(2, scale=[2, 5]).logpdf([1, 3]).sum()
    )


def test_a_later_process_draws_the_same_from_the_cache_without_pymc():
    script = (
        "import sys, bayeslife as bl; print(bl.fit([1, 2, 4], seed=1)['shape'].median(), 'pymc' "
        "in sys.modules)"
    )
    here = bl.fit([1, 2, 4], seed=1)["shape"].median()
    there = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert there.stdout.split() == [repr(here), str(os.environ.get("BAYESLIFE_CACHE") == "")]


def test_a_damaged_cache_is_passed_over(monkeypatch, tmp_path):
    import numba

    from bayeslife._engines.nuts import machine_code

    monkeypatch.setenv("BAYESLIFE_CACHE", str(tmp_path))
    machine_code.keep("double", numba.cfunc("float64(float64)")(lambda x: 2 * x))
    assert machine_code.load("double") is not None
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert machine_code.load("double") is None


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_stops_sampling_without_a_traceback_or_a_file(tmp_path):
    bl.fit(CAGE, seed=1)
    script = (
        "import nutpie, signal; from bayeslife._cli import main; sample = nutpie.sample\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "nutpie.sample = lambda *model, **options: (print(flush=True), sample(*model, "
        "**options))[1]\nmain()"
    )
    arguments = [
        "fit",
        ROOT / "examples" / "bearing_cage.csv",
        "--draws",
        "2000000",
        "--save",
        tmp_path / "fit.nc",
    ]
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as child:
        child.stdout.readline()
        time.sleep(0.5)
        child.send_signal(signal.SIGINT)
        output, errors = child.communicate(timeout=1200)
    assert (child.returncode, output, errors, list(tmp_path.iterdir())) == (130, "", "", [])


@pytest.mark.parametrize("family", ["weibull", "gamma", "exponentiated_exponential"])
def test_rounding_fakes_no_peak_far_from_the_mode(family):
    from bayeslife._engines.nuts import compiling

    target = bl.fit(bl.datasets.load("air_conditioning"), family, method="auto")._posterior.target
    blocks, rng = nuts._padded_blocks(target), np.random.default_rng(1)
    function, packed = compiling.compiled(target, blocks, nuts._structure(target, blocks))
    far = rng.normal(size=(3000, 2)) * np.geomspace(100, 10_000, 3000)[:, None]
    heights = [
        compiling.evaluate(function, packed, point)[0] for point in far[np.hypot(*far.T) > 10]
    ]
    assert np.nanmax(heights) < target.log_density(target.mode) - 5


def test_a_listener_hears_how_far_the_draws_are():
    import nutpie

    if "progress_callback" not in inspect.signature(nutpie.sample).parameters:
        pytest.skip("this nutpie reports no progress")
    heard = []

    def fit():
        _progress.listener.set(heard.append)
        bl.fit([3, 5, 8, 9, 12, 14], draws=20_000)

    contextvars.copy_context().run(fit)
    assert heard and min(heard) >= 0 and 0 < max(heard) <= 1
