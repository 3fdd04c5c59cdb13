"""Nevada charts, as they are written."""

import datetime as dt
import re

import openpyxl
import pandas as pd
import pytest

import bayeslife as bl

SHIPPED, RETURNS = [100, 140, 150, 90], [[3, 0, 5, 6], [2, 4, 1], [4, 2], [1]]
CHART = """Ship month,Quantity,<2>,<3>,<4>,<5>
<1>,100,3,0,5,6
<2>,140,,2,4,1
<3>,150,,,4,2
<4>,90,,,,1
"""
LABELS = {
    "iso": lambda n: f"2025-{n:02}",
    "short": lambda n: dt.date(2025, n, 1).strftime("%b-%y"),
    "new year": lambda n: ["Nov", "Dec", "Jan", "Feb", "Mar"][n - 1],
    "american": lambda n: f"{n}/1/2025",
    "european": lambda n: f"01.{n:02}.2025",
    "quarters": lambda n: f"Q{(n - 1) % 4 + 1} {2020 + (n - 1) // 4}",
    "weeks": lambda n: str(dt.date(2025, 1, 6) + dt.timedelta(7 * n)),
    "numbers": str,
}


def chart(label=LABELS["iso"]):
    return re.sub(r"<(\d)>", lambda match: label(int(match[1])), CHART)


def rows(data):
    return sorted(zip(data.lower, data.upper, data.count, strict=True))


def assert_same(data, returns=RETURNS):
    assert rows(data) == rows(bl.LifeData.from_returns(SHIPPED, returns))


@pytest.mark.parametrize("label", LABELS)
def test_any_labels_of_periods(write, label):
    assert_same(bl.read(write(chart(LABELS[label]))))


@pytest.mark.parametrize(
    "text",
    [
        chart().replace(",", "\t"),
        "Pumps;;\n\n" + chart().replace(",", ";") + "Total;480;3;2;13;10\n",
        re.sub(r",(?=,)", ",0", chart()),
        chart().replace("3,0,5", "3,,5"),
        chart().replace("2025-05", "2025-05,2025-06,2025-07"),
        chart().replace("Ship month,Quantity", ","),
        "Lot,Sold,1,2,3,4\nA,100,3,0,5,6\nB,140,2,4,1\nC,150,4,2\nD,90,1\n",
        "Sales,M1,M2,M3,M4,Total\n100,3,0,5,6,14\n140,2,4,1,,7\n150,4,2,,,6\n90,1,,,,1\n",
    ],
)
def test_other_layouts(write, text):
    assert_same(bl.read(write(text)))


def test_a_frame_and_a_workbook_with_dates(write, tmp_path):
    assert_same(bl.LifeData.from_frame(pd.read_csv(write(chart()), index_col=0)))
    book = openpyxl.Workbook()
    book.active.append(["Month", "Shipped", *(dt.date(2025, m, 1) for m in range(2, 6))])
    for lot, own in enumerate(RETURNS):
        book.active.append([dt.date(2025, lot + 1, 1), SHIPPED[lot], *[None] * lot, *own])
    book.save(tmp_path / "chart.xlsx")
    assert_same(data := bl.read(tmp_path / "chart.xlsx"))
    assert data.unit == "months" and data.covariates["lot"][0] == "2025-01-01"
    book.active["E3"] = 139
    book.save(tmp_path / "chart.xlsx")
    with pytest.raises(bl.DataError, match=r"cell E3.*only 140"):
        bl.read(tmp_path / "chart.xlsx")


def test_cells_left_empty_after_the_warranty_are_not_zeros(write):
    text = chart().replace("3,0,5,6", "3,0,,").replace("2,4,1", "2,4,")
    assert_same(bl.read(write(text)), [own[:2] for own in RETURNS])


def test_zeros_at_ages_not_yet_reached_raise_a_doubt(write):
    text = "Lot,Sold,1,2,3,4\nA,100,3,0,5,6\nB,140,2,4,1,0\nC,150,4,2,0,0\nD,90,1,0,0,0\n"
    with pytest.warns(bl.BayesLifeWarning, match="not yet reached"):
        assert_same(bl.read(write(text)))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("150,,,4", "150,1,,4", "cell C4.*before lot 2025-03"),
        ("2,4,1", "2,x,1", "cell E3.*not a number"),
        ("2025-04,2025-05", "2025-04,2025-06", "jump"),
        ("2025-01,100", "2024-11,100", "earlier returns are unknown"),
        ("2025-03,150", "2025-02,150", "second '2025-02'"),
    ],
)
def test_a_faulty_chart_is_refused(write, old, new, cause):
    with pytest.raises(bl.DataError, match=cause):
        bl.read(write(chart().replace(old, new)))


def test_zeros_in_all_the_last_periods_raise_a_doubt(write):
    text = re.sub(r"(?m)(?<=\d)$", ",0", chart()).replace("2025-05,0", "2025-05,2025-06")
    with pytest.warns(bl.BayesLifeWarning, match="still to come"):
        bl.read(write(text))


def test_timing_is_for_charts_alone(write):
    assert (bl.read(write(chart()), timing="exact").lower > 0).all()
    with pytest.raises(bl.DataError, match="no warranty chart"):
        bl.read(write("hours\n1\n2\n"), timing="exact")
