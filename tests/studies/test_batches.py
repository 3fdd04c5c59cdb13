"""The quick paths give the general one's answers."""

import os

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import LEVELS, scipy_law, scipy_log_likelihood

import bayeslife as bl
from bayeslife._engines import batch
from bayeslife._studies import fleets, groups

FAMILIES = ["weibull", "lognormal", "loglogistic"]


def random_fleet(count, seed=1, inspected=0.0):
    """Groups of any size, shape, unit and share of survivors."""
    rng = np.random.default_rng(seed)
    part = np.repeat(np.arange(count), rng.integers(6, 50, count))
    unit, shape, watch = np.exp(rng.normal([0, 0.5, 0.5], [8, 0.7, 0.4], (count, 3)))[part].T
    life, end = unit * rng.weibull(shape), unit * watch * rng.uniform(0.3, 1, part.size)
    vague = rng.random(part.size) < inspected
    lower = np.where(life > end, end, np.where(vague, np.floor(3 * life / unit) * unit / 3, life))
    upper = np.where(life > end, np.inf, np.where(vague, lower + unit / 3, life))
    units = rng.integers(1, 4, part.size) ** (life > end)
    return pd.DataFrame({"part": part, "lower": lower, "upper": upper, "count": units})


@pytest.mark.parametrize(
    ("family", "prior", "inspected"),
    [*((name, None, 0) for name in FAMILIES), ("weibull", None, 0.3), ("weibull", "weak", 0)],
)
def test_a_batch_agrees_with_single_fits(family, prior, inspected, monkeypatch):
    frame, names = random_fleet(14, inspected=inspected), ["b10", "b90", "shape", "scale"]
    names = ["b10", "mttf", "sigma"] if family == "lognormal" else names
    alone, general = [], fleets._Job._alone
    monkeypatch.setattr(fleets._Job, "_alone", lambda *a: alone.append(a) or general(*a))
    table = bl.fit_many(frame, "part", family, prior=prior, quantities=names)
    assert len(alone) <= 3
    for part, row in table[table["ok"] & (table["note"] == "")].iterrows():
        own = frame[frame["part"] == part].drop(columns="part")
        fit = bl.fit(own, family, prior=prior, method="quadrature")
        for name in names:
            points = row[[f"{name}_lower", name, f"{name}_upper"]].to_numpy(float)
            assert fit[name].cdf(points) == pytest.approx(LEVELS, abs=2e-4)


def test_complete_lognormal_groups_have_students_intervals():
    logs = np.random.default_rng(1).normal(size=(40, 7))
    frame = pd.DataFrame({"part": np.repeat(np.arange(40), 7), "time": np.exp(logs.ravel())})
    expected = logs.mean(axis=1) + stats.t.ppf(0.975, 6) * stats.sem(logs, axis=1)
    found = bl.fit_many(frame, "part", "lognormal")["mu_upper"].to_numpy()
    assert found == pytest.approx(expected, abs=1e-4)


def test_a_coarse_rule_fails_its_estimate_and_the_groups_go_the_long_way(monkeypatch):
    frame = random_fleet(6)
    fine = bl.fit_many(frame, "part")
    monkeypatch.setattr(batch, "_SLICES", (9,))
    pd.testing.assert_frame_equal(bl.fit_many(frame, "part"), fine, rtol=0.01)  # 2 failures


def test_coverage_is_that_of_single_fits(monkeypatch):
    def study():
        scheme, truth = bl.Scheme.staggered(12, 2), {"shape": 2, "scale": 1}
        return bl.coverage(
            "weibull", truth, scheme, "jeffreys", level=[0.5, 0.9], samples=40, seed=1
        )

    batched = study()
    monkeypatch.setattr(batch, "applies", lambda spec: False)
    pd.testing.assert_frame_equal(batched, study(), rtol=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_large_regression_stops_at_the_peak_of_scipys_likelihood(family):
    rng = np.random.default_rng(1)
    x, life = rng.normal(size=9000), 50 * rng.weibull(1.5, 9000)
    time = np.minimum(life, 60) * np.exp(0.4 * x)
    fit = bl.classical.mle(bl.LifeData(time, life < 60, covariates={"x": x}), family, formula="x")

    def log_likelihood(intercept, slope, shape):
        values = {"sigma": shape, "mu": intercept + slope * x} if family == "lognormal" else None
        law = scipy_law(family, values or {"shape": shape, "scale": np.exp(intercept + slope * x)})
        return np.where(life < 60, law.logpdf(time), law.logsf(time)).sum()

    best = np.array(list(fit.params.values()))
    assert fit.log_likelihood == pytest.approx(log_likelihood(*best))
    for step in np.vstack([np.eye(3), -np.eye(3)]) * 1e-4:
        assert log_likelihood(*(best + step)) < fit.log_likelihood


def test_the_weibulls_covariance_is_the_inverse_curvature():
    data = bl.datasets.load("bearing_cage")
    fit = bl.classical.mle(data)
    best = np.array(list(fit.params.values()))

    def at(step):
        return scipy_log_likelihood(
            data, stats.weibull_min(best[0] + step[0], scale=best[1] + step[1])
        )

    steps = np.diag(best * 1e-4)
    bend = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in steps] for b in steps]
    expected = np.linalg.inv(-np.array(bend) / (4e-8 * np.outer(best, best)))
    assert fit.covariance.to_numpy() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_parquet_file_is_read_in_pieces(shuffled, tmp_path, monkeypatch):
    frame = random_fleet(30).assign(part=lambda f: "p" + f["part"].astype(str))
    frame.loc[400, "lower"] = -1.0
    frame = frame.sample(frac=1, random_state=1).reset_index(drop=True) if shuffled else frame
    frame.to_parquet(tmp_path / "lives.parquet")
    monkeypatch.setattr(groups, "ROWS_A_PIECE", 150)
    table = bl.fit_many(tmp_path / "lives.parquet", "part", progress=True)
    pd.testing.assert_frame_equal(table, bl.fit_many(frame, "part"))
    assert table["note"].str.contains("at least 0").sum() == 1


@pytest.mark.long
def test_the_table_is_the_same_when_a_worker_is_ended_part_way(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    frame = random_fleet(400)
    frame.to_parquet(path := tmp_path / "lives.parquet")
    monkeypatch.setattr(fleets, "_GROUPS_A_BATCH", 20)
    expected, marker, run = bl.fit_many(path, "part"), tmp_path / "ended", fleets.run_tasks

    def with_one_death(work, *arguments):
        def dying(task):
            if task[2][0] >= 200 and not marker.exists():
                marker.touch()
                os._exit(1)
            return work(task)

        return run(dying, *arguments)

    monkeypatch.setattr(fleets, "run_tasks", with_one_death)
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster), joblib.parallel_config(backend="dask"):
        table = bl.fit_many(path, "part")
    assert marker.exists() and table.equals(expected)
