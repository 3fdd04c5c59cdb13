import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslife as bl

# Percent covered at a nominal 99 and 95, from 20,000 samples or more.
PUBLISHED = {
    (12, 2, 3): [97.9, 91.6, 96.6, 92.1, 98.9, 95.1],
    (25, 3, 4): [97.6, 91.1, 97.9, 93.6, 99.1, 95.2],
    (50, 7, 5): [94.9, 84.0, 98.5, 94.4, 99.0, 95.0],
}


@pytest.fixture(scope="module")
def fleet():
    rng = np.random.default_rng(1)
    life = 100 * rng.weibull(2, 600)
    frame = pd.DataFrame(
        {
            "part": rng.permutation(np.repeat([f"p{i:02}" for i in range(60)], 10)),
            "hours": life.clip(max=90),
            "failed": life < 90,
        }
    )
    frame.loc[frame.part == "p07", "failed"] = False
    return frame


def small_study(**options):
    return bl.coverage(
        "weibull",
        {"shape": 2, "scale": 1},
        bl.Scheme.type_ii(15, 8),
        ["jeffreys", "wald", "bootstrap"],
        samples=30,
        refits=50,
        seed=1,
        **options,
    )


@pytest.mark.parametrize("design", PUBLISHED, ids=str)
@pytest.mark.long
def test_the_doubly_censored_coverage_table(design):
    methods = ["chi-square-shortcut", "bootstrap", "jeffreys"]
    table = bl.coverage(
        "exponential",
        {"rate": 0.01},
        bl.Scheme.doubly_type_ii(*design),
        methods,
        quantities=["mttf", "reliability(20)", "b20"],
        level=[0.99, 0.95],
        samples=400,
        refits=500,
        seed=1,
    )
    covered, expected = (
        table["coverage"].to_numpy().reshape(3, 3, 2),
        np.array(PUBLISHED[design]) / 100,
    )
    assert (
        np.abs(covered[:, 0].ravel() - expected) < 4.5 * np.sqrt(expected * (1 - expected) / 400)
    ).all()
    assert (covered == covered[:, :1]).all()


def test_each_measure_has_its_closed_form():
    row = bl.coverage(
        "exponential",
        {"rate": 0.5},
        bl.Scheme.type_ii(10, 5),
        "chi-square",
        quantities="mttf",
        level=0.8,
        samples=2000,
        seed=1,
    ).iloc[0]
    noise = 4.5 / 2000**0.5
    assert [row.too_low, row.too_high] == pytest.approx([0.1, 0.1], abs=0.3 * noise)
    assert row.coverage_se == pytest.approx(np.sqrt(row.coverage * (1 - row.coverage) / 2000))
    assert row.bias == pytest.approx(0, abs=0.8**0.5 * noise) and row.mse == pytest.approx(
        0.8, rel=3.2**0.5 * noise
    )
    assert row.median_width == pytest.approx(
        2 * stats.gamma(5).median() * -np.diff(1 / stats.gamma(5).ppf([0.1, 0.9]))[0],
        rel=0.6 * noise,
    )


def test_samples_without_an_answer_are_counted():
    table = bl.coverage(
        "exponential",
        {"rate": 0.1},
        bl.Scheme.type_i(10, 1),
        ["jeffreys", "profile"],
        samples=100,
        seed=1,
    )
    assert table["failed"].nunique() == 1
    assert table["failed"].iloc[0] == pytest.approx(100 / np.e, abs=4.5 * 4.83)


def test_each_group_gets_its_own_fit_or_its_reason(fleet):
    faulty = fleet.assign(
        hours=fleet.hours.mask(fleet.index == fleet.index[fleet.part == "p09"][0], -1)
    )
    table = bl.fit_many(faulty, by="part")
    assert table.index.tolist() == sorted(set(fleet.part))
    assert (
        "no failures" in table.loc["p07", "note"]
        and "-1" in table.loc["p09", "note"]
        and not table.loc[["p07", "p09"], "ok"].any()
    )
    alone = bl.fit(fleet[fleet.part == "p30"], method="auto").life(0.1)
    assert table.loc["p30", ["B10", "B10_lower", "B10_upper"]].tolist() == pytest.approx(
        [alone.median(), *alone.interval()], rel=1e-5
    )
    assert set(bl.fit_many(fleet, "part", "exponential")["method"].dropna()) == {"conjugate"}


def test_a_wrong_argument_stops_the_whole_fleet(fleet):
    for options, message in (
        ({"by": "prat"}, "Did you mean 'part'"),
        ({"by": "part", "fixed": {"sigma": 1}}, "Unknown weibull parameter"),
    ):
        with pytest.raises(bl.BayesLifeError, match=message):
            bl.fit_many(fleet, **options)


def test_progress_goes_to_standard_error(fleet, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    bl.fit_many(fleet, "part", "exponential", progress=True)
    output, errors = capsys.readouterr()
    assert not output and "Fitting groups" in errors


@pytest.mark.long
def test_results_do_not_depend_on_the_number_of_workers(fleet):
    assert bl.fit_many(fleet, "part", n_jobs=2).equals(bl.fit_many(fleet, "part"))
    assert small_study(n_jobs=2).equals(small_study())


@pytest.mark.long
def test_a_dask_cluster_takes_the_work_over(fleet):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with (
        cluster,
        distributed.Client(cluster),
        distributed.get_task_stream() as stream,
        joblib.parallel_config(backend="dask"),
    ):
        fitted, studied = bl.fit_many(fleet, "part"), small_study()
    assert stream.data
    assert fitted.equals(bl.fit_many(fleet, "part")) and studied.equals(small_study())


def test_a_row_with_both_failures_and_survivors_stays_in_its_group():
    frame = {"part": [*"aabb"], "time": [1, 2, 3, 4], "failures": [1, 2, 2, 1], "out": [1, 5, 0, 7]}
    table = bl.fit_many(frame, "part", "exponential", survivor_count="out")
    assert table["n_units"].tolist() == [9, 10]
    assert table["rate"].tolist() == pytest.approx(stats.gamma.median(3) / np.array([16, 38]))
    with pytest.raises(bl.BayesLifeError, match="describe one test"):
        bl.fit_many(frame, "part", count="failures", n=20)
