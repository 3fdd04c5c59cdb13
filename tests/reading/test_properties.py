"""Random dialects read back equal, and damaged files never crash the reader."""

import contextlib
import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FIXTURES

import bayeslife as bl

SAMPLES = [file.read_bytes() for file in sorted((FIXTURES / "files").iterdir())]
STATUSES = [
    ("status", "1", "0"),
    ("Censored", "FALSE", "TRUE"),
    ("Event", "Failed", "Suspended"),
    ("Status", "F", "S"),
    ("failed", "yes", "no"),
    ("Status", "gagal", "tersensor"),
]
rows = st.lists(
    st.tuples(st.integers(1, 10**7), st.booleans(), st.integers(1, 50)), min_size=1, max_size=12
)


@settings(max_examples=400)
@given(
    rows=rows,
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", " .", " ,", ",,"]),
    status=st.sampled_from(STATUSES),
    time=st.sampled_from(["time", "Hours", "AGE", "Waktu (jam)", "miles"]),
    order=st.permutations(range(4)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.sampled_from([[], ["Bench test"], ["Essai de durée", ""]]),
    padding=st.sampled_from(["", " "]),
    grouped=st.booleans(),
    gap=st.booleans(),
)
@pytest.mark.long
def test_random_data_in_a_random_dialect_read_back_equal(
    rows, marks, status, time, order, encoding, line_end, above, padding, grouped, gap
):
    delimiter, decimal = marks

    def number(hundredths):
        text = format(hundredths / 100, ",.2f" if grouped else ".2f")
        return text.translate(str.maketrans(".,", ",.")) if decimal == "," else text

    def line(cells):
        return delimiter.join(
            f'"{cells[i]}"' if delimiter in cells[i] else padding + cells[i] + padding
            for i in order
        )

    body = [
        line([number(t), status[1 if failed else 2], str(count), "déposé"])
        for t, failed, count in rows
    ]
    text = line_end.join(
        [*above, line([time, status[0], "Count", "Note"]), *body[:1], *[""] * gap, *body[1:]]
    )
    data = bl.read(io.BytesIO(text.encode(encoding)))
    times, failed, counts = np.transpose(rows)
    assert data == bl.LifeData(
        times / 100,
        failed,
        count=counts,
        covariates={"Note": ["déposé"] * len(rows)},
        unit=data.unit,
    )


@settings(max_examples=1000)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 30),
            st.binary(max_size=4) | st.text('",;\t\n +-<#.e19/(', max_size=5).map(str.encode),
        ),
        min_size=1,
        max_size=4,
    ),
    kept=st.just(1.0) | st.floats(0, 1),
)
@pytest.mark.long
def test_a_damaged_file_gives_data_or_a_data_error(sample, edits, kept):
    for place, removed, inserted in edits:
        start = int(place * len(sample))
        sample = sample[:start] + inserted + sample[start + removed :]
    with contextlib.suppress(bl.DataError), warnings.catch_warnings():
        warnings.simplefilter("ignore", bl.BayesLifeWarning)
        data = bl.read(io.BytesIO(sample[: int(kept * len(sample))]))
        assert data.n_units > 0 and (data.lower <= data.upper).all()
