import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import CASES, assert_share, every_kind, from_rows

import bayeslife as bl
from bayeslife import LifeData, Scheme

INF = np.inf


def rows(data):
    return list(zip(data.lower, data.upper, data.count, strict=True))


def test_each_scheme_makes_its_table():
    assert rows(LifeData([3, 1], [0, 1])) == [(3, INF, 1), (1, 1, 1)]
    assert rows(LifeData.type_i([2, 1], n=5, end=4)) == [(2, 2, 1), (1, 1, 1), (4, INF, 3)]
    assert rows(LifeData.type_i([], n=5, end=4)) == [(4, INF, 5)]
    assert rows(LifeData.type_ii([2, 1], n=5)) == [(2, 2, 1), (1, 1, 1), (2, INF, 3)]
    assert rows(LifeData.doubly_type_ii([1, 2], left=2, right=3)) == [
        (0, 1, 2),
        (1, 1, 1),
        (2, 2, 1),
        (2, INF, 3),
    ]
    assert rows(LifeData.progressive([1, 2], removed=[2, 1])) == [
        (1, 1, 1),
        (2, 2, 1),
        (1, INF, 2),
        (2, INF, 1),
    ]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: LifeData([1, 0]), "row 2.*left-censored"),
        (lambda: LifeData([1, -2]), "row 2.*-2"),
        (lambda: LifeData([1, np.nan]), "row 2.*missing"),
        (lambda: LifeData([1, 2], [1, np.nan]), "row 2.*missing"),
        (lambda: LifeData([1, 2], [1, 2]), r"failed=\("),
        (lambda: LifeData([1, 2], ["F", "S"]), "which is a failure"),
        (lambda: LifeData([1, 2], entry=[0, 3]), "row 2.*entry"),
        (lambda: LifeData([1, 2], count=[1, 1.5]), "row 2.*whole"),
        (lambda: LifeData([1, 2], [1]), "1 values"),
        (lambda: LifeData([]), "no rows"),
        (lambda: LifeData.from_intervals([1, 3], [2, 2]), "row 2.*above upper"),
        (lambda: LifeData.type_ii([1, 2, 3], n=2), "every unit"),
        (lambda: LifeData.type_i([1, 5], n=3, end=4), "after end"),
    ],
)
def test_bad_data_are_refused_by_row(make, message):
    with pytest.raises(bl.DataError, match=message):
        make()


def test_a_table_cannot_be_changed_through_its_input_or_its_columns():
    times = np.array([1.0, 2.0])
    data = LifeData(times)
    times[0] = 9
    assert data.lower[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = 9
    with pytest.raises(AttributeError):
        data.unit = "hours"


def test_a_table_survives_a_frame_and_a_worker():
    odd = LifeData(
        [1, 2, 3],
        cause=["a", None, "b"],
        covariates={"age": [4, 5, 6], "status": [0, 1, 0]},
        unit="km",
    )
    for data in (every_kind(), odd, bl.datasets.load("motorettes")):
        assert LifeData.from_frame(data.to_frame()) == data
        assert pickle.loads(pickle.dumps(data)) == data


def test_stopping_at_a_tied_failure_counts_all_the_ties():
    data = bl.datasets.load("aids_children")
    assert [data.censor(after_failures=r).n_failures for r in (1, 3, 4, 28)] == [3, 3, 5, 28]
    stopped = data.censor(at_time=40)
    assert (stopped.n_failures, stopped.lower.max(), stopped.scheme.kind) == (26, 40, "type_i")


def test_scipys_censored_data_are_taken():
    given = stats.CensoredData(uncensored=[1, 2], left=[0.5], right=[4], interval=[[2, 3]])
    assert rows(bl.fit(given, method="auto").data) == [
        (1, 1, 1),
        (2, 2, 1),
        (0, 0.5, 1),
        (4, INF, 1),
        (2, 3, 1),
    ]


@pytest.mark.parametrize("name", bl.datasets.names())
def test_a_bundled_data_set_has_its_unit_credit_and_published_rows(name):
    data = bl.datasets.load(name)
    assert data.unit and data.source
    if name in CASES:
        expanded = [
            sorted(np.repeat(rows(one), one.count, axis=0)[:, :2].tolist())
            for one in (data, from_rows(CASES[name]["rows"]))
        ]
        assert expanded[0] == expanded[1]


@pytest.mark.parametrize(
    ("scheme", "failed"),
    [
        (Scheme.complete(20_000), 1.0),
        (Scheme.type_i(20_000, 1.0), 1 - np.exp(-1)),
        (Scheme.inspections(20_000, [0.5, 2]), 1 - np.exp(-2)),
        (Scheme.staggered(20_000, 1.0), np.exp(-1)),
    ],
    ids=str,
)
def test_a_simulated_test_has_the_expected_share_of_failures(scheme, failed):
    assert_share(bl.simulate("exponential", {"rate": 1}, scheme, seed=1).upper < INF, failed)


@pytest.mark.parametrize(
    "scheme", [Scheme.type_ii(10, 4), Scheme.progressive([3, 0, 2, 1])], ids=str
)
def test_total_time_on_a_simulated_test_is_gamma(scheme):
    samples = [bl.simulate("exponential", {"rate": 1}, scheme, seed=seed) for seed in range(500)]
    assert {(data.n_units, data.n_failures) for data in samples} == {(10, 4)}
    assert stats.kstest([data.lower.sum() for data in samples], stats.gamma(4).cdf).pvalue > 1e-4


def test_simulation_repeats_late_entry_and_inspections():
    late = LifeData(np.linspace(3, 4, 5000), entry=2.0)
    assert (
        stats.kstest(
            bl.simulate("rayleigh", {"rate": 1}, late, seed=1).lower ** 2 - 4, "expon"
        ).pvalue
        > 1e-4
    )
    inspected = LifeData.from_intervals([0, 1, 2], [1, 2, None], count=[2000, 2000, 1000])
    again = bl.simulate("exponential", {"rate": 1}, inspected, seed=1)
    assert set(zip(again.lower, again.upper, strict=True)) == {(0, 1), (1, 2), (2, INF)}
    assert_share(again.upper == 1, 1 - np.exp(-1))


def test_pandas_columns_that_were_sorted_apart_are_not_paired_by_position():
    frame = pd.DataFrame({"hours": [30, 10, 20], "failed": [False, True, True]})
    ordered = frame["hours"].sort_values()
    with pytest.raises(bl.DataError, match=r"time and failed .* different orders"):
        bl.LifeData(ordered, frame["failed"])
    with pytest.raises(bl.DataError, match="lower and covariates"):
        bl.LifeData.from_intervals(ordered, ordered, covariates=frame)
    with pytest.raises(bl.DataError, match="failures and cause"):
        bl.LifeData.type_ii(ordered, n=5, cause=frame["failed"])
    with pytest.raises(bl.DataError, match="failures and removed"):
        bl.LifeData.progressive(ordered, removed=frame["hours"])
    aligned = bl.LifeData(ordered, frame["failed"].reindex(ordered.index))
    assert aligned.upper.tolist() == [10, 20, np.inf]
