"""What must not change a result."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SCALE_FAMILIES, from_rows

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("ignore:The fitted median life")


@st.composite
def tables(draw):
    def row(time, kind, count, entry):
        return (
            *[(time, time), (time, None), (0, time), (time, 1.5 * time)][kind],
            count,
            entry * time,
        )

    rows = st.builds(
        row, st.floats(0.5, 20), st.integers(0, 3), st.integers(1, 4), st.sampled_from([0, 0, 0.5])
    )
    return [(2.0, 2.0, 1, 0), (5.0, 5.0, 2, 0), (9.0, 9.0, 1, 0), *draw(st.lists(rows, max_size=6))]


def results(rows, family):
    data = from_rows(rows)
    return np.array(
        [
            *bl.fit(data, family, method="auto").life(0.1).interval(0.8),
            bl.classical.mle(data, family).life(0.1).value,
        ]
    )


each_table = given(rows=tables(), family=st.sampled_from(SCALE_FAMILIES), random=st.randoms())


@settings(max_examples=30)
@each_table
@pytest.mark.long
def test_a_count_equals_repeated_rows(rows, family, random):
    repeated = [
        (lower, upper, 1, entry) for lower, upper, count, entry in rows for _ in range(count)
    ]
    np.testing.assert_allclose(
        results([*repeated, (random.uniform(1, 99), None, 0, 0)], family),
        results(rows, family),
        rtol=1e-5,
    )


@settings(max_examples=30)
@each_table
def test_row_order_is_immaterial(rows, family, random):
    np.testing.assert_allclose(
        results(random.sample(rows, len(rows)), family), results(rows, family), rtol=1e-5
    )


@settings(max_examples=30)
@each_table
def test_a_change_of_time_unit_only_rescales(rows, family, random):
    factor = random.choice([1e-9, 1 / 24, 3600, 1e12])
    scaled = [
        (lower * factor, upper and upper * factor, count, entry * factor)
        for lower, upper, count, entry in rows
    ]
    np.testing.assert_allclose(results(scaled, family) / factor, results(rows, family), rtol=2e-4)
