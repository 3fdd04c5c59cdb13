import json
import pickle
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from support import FIXTURES, assert_quantiles_within_noise, every_kind, labelled_mixture

import bayeslife as bl
from bayeslife.priors import between

ODD_COLUMNS = {
    "a/b": [1.5, np.nan, 3],
    "text": ["é", None, "<b>"],
    "flag": [True, False, True],
    "day": pd.to_datetime(["2024-01-01", None, "2024-03-01"]),
    "level": pd.Categorical(["hi", "lo", "hi"], ["lo", "hi"], ordered=True),
    "whole": pd.array([1, None, 3], "Int64"),
}


def two_kinds():
    rng = np.random.default_rng(1)
    lives = np.r_[rng.weibull(3, 15) * 20, rng.lognormal(4.6, 0.3, 25)]
    return bl.LifeData(np.minimum(lives, 130), lives < 130)


def named_like_the_files_own_parts():
    rng = np.random.default_rng(2)
    names = ["one", "effect", "point", "row", "unit"]
    return bl.LifeData(rng.weibull(2, 40), covariates={n: rng.normal(size=40) for n in names})


FITS = {
    "importance": lambda: bl.fit(two_kinds(), "mixture(weibull, lognormal)", method="importance"),
    "awkward names": lambda: bl.fit(
        named_like_the_files_own_parts(), formula="one + effect + point + row + unit", method="auto"
    ),
    "average by importance": lambda: bl.fit(two_kinds(), "average", method="importance"),
    "nuts": lambda: bl.fit(every_kind(), seed=2**70),
    "quadrature": lambda: bl.fit(
        every_kind(), "gamma", prior={"b10": between(0.1, 3)}, method="quadrature"
    ),
    "conjugate": lambda: bl.fit(
        bl.LifeData.progressive([1, 2], removed=[2, 1], unit="µs"),
        fixed={"shape": 2},
        method="auto",
    ),
    "mixture": lambda: bl.fit(labelled_mixture(), "exponential_mixture", method="auto"),
    "regression": lambda: bl.fit(
        bl.datasets.load("motorettes"), formula="I(1000/celsius)", method="auto"
    ),
    "columns": lambda: bl.fit(
        bl.LifeData([1, 2, 4], cause=["x", None, 2], covariates=ODD_COLUMNS), method="auto"
    ),
    "many units": lambda: bl.fit(bl.datasets.load("bearing_cage"), method="auto"),
}


@pytest.fixture
def saved(aircraft, tmp_path):
    aircraft.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


@pytest.mark.parametrize("name", FITS)
def test_a_loaded_fit_gives_the_same_answers_and_arviz_opens_the_file(name, tmp_path):
    import arviz

    fit = FITS[name]()
    fit.save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    assert loaded.data == fit.data and (loaded.data.scheme, loaded.data.source, loaded.seed) == (
        fit.data.scheme,
        fit.data.source,
        fit.seed,
    )
    assert repr(loaded) == repr(fit) and repr(loaded.check()) == repr(fit.check())
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary(), rtol=1e-9)
    assert arviz.summary(arviz.from_netcdf(tmp_path / "fit.nc")).equals(arviz.summary(loaded.idata))


def test_format_1_opens_for_good():
    """The fixtures are never regenerated: they are what users have saved."""
    fit = bl.load(FIXTURES / "format_1_nuts.nc")
    assert (
        fit.data == bl.LifeData.type_ii([1, 2], n=3, unit="hours")
        and fit.prior == {"rate": "Gamma(2, 10)"}
        and fit.check().ok
    )
    assert_quantiles_within_noise(
        fit["rate"], stats.gamma(4, scale=1 / 19).ppf([0.025, 0.5, 0.975])
    )
    fit = bl.load(FIXTURES / "format_1_regression.nc")
    assert fit.data == bl.datasets.load("motorettes") and fit.method == "quadrature"
    assert_quantiles_within_noise(
        fit.at(celsius=130).life(0.1), fit.at(celsius=130).life(0.1).ppf([0.025, 0.5, 0.975])
    )


def test_format_2_opens_for_good():
    fit = bl.load(FIXTURES / "format_2_average.nc")
    assert fit.data.lower.tolist() == [12, 30, 41, 55, 70, 90, 90, 90] and fit.data.n_failures == 5
    assert list(fit.forecast(10).at_risk().index) == ["f", "g", "h"]
    assert len(fit.data.doubts) == 1 and "'weight'" in fit.data.doubts[0]
    assert fit.weights.tolist() == pytest.approx([0.28976, 0.35479, 0.35545], abs=1e-5)
    assert fit["B10"].draws.values[0, :2] == pytest.approx([10.04909643, 11.57910671])


def test_format_3_opens_for_good():
    modes, steps = (bl.load(FIXTURES / f"format_3_{name}.nc") for name in ("modes", "steps"))
    assert modes.data.cutoff[-2:].tolist() == [float("inf"), 50]
    assert list(modes.prior) == ["rate_a/b", "rate_wear"]
    assert modes["B10"].draws.values[0, :2] == pytest.approx([18.44419018, 198.29887521])
    assert modes.life(0.1).median() == pytest.approx(14.5536, rel=1e-3)
    assert steps.at(volts=2).life(0.1).median() == pytest.approx(18.4358, rel=1e-3)


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_old_file_whole(saved, cage, monkeypatch, fault):
    def fail(tree, path, **options):
        path.write_bytes(b"half")
        raise fault

    before = saved.read_bytes()
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises(type(fault)):
        cage.save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def test_a_newer_edited_cut_or_foreign_file_gets_a_clear_error(saved, tmp_path):
    newer, edited, cut, foreign = (shutil.copy(saved, tmp_path / name) for name in "abcd")
    with h5py.File(newer, "r+") as file:
        file.attrs["bayeslife_format"] += 1
    with h5py.File(edited, "r+") as file:
        file["observed_data/count"][0] = 5
    cut.write_bytes(saved.read_bytes()[:5000])
    xr.Dataset({"x": ("i", [1])}).to_netcdf(foreign, engine="h5netcdf")
    messages = {
        newer: "Upgrade",
        edited: "checksum",
        cut: "damaged",
        foreign: "no saved fit",
        FIXTURES / "cases.json": "bayeslife.read",
        tmp_path / "none": "no such file",
    }
    for path, message in messages.items():
        with pytest.raises(bl.DataError, match=message):
            bl.load(path)


def test_a_formula_in_a_file_is_never_run(motors, tmp_path):
    from bayeslife._storage import saved_fit

    path, marker = tmp_path / "fit.nc", tmp_path / "ran"
    motors.save(path)
    header, datasets = saved_fit._open(path)
    header["model"]["formula"] = f"I(open({str(marker)!r}, 'w').write('x') * celsius)"
    with h5py.File(path, "r+") as file:
        file.attrs.update(
            bayeslife_fit=json.dumps(header),
            bayeslife_sha256=saved_fit._digest(json.dumps(header), datasets),
        )
    with pytest.raises(bl.DataError, match="Cannot use"):
        bl.load(path)
    assert not marker.exists()


def test_a_fit_can_pass_between_processes(aircraft):
    assert aircraft.model is not None
    assert repr(pickle.loads(pickle.dumps(aircraft))) == repr(aircraft)
