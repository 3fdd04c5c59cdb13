"""A warranty chart whose records end at some age, while its lots grow older."""

import io

import numpy as np
import pandas as pd
import pytest
from support import FIXTURES

import bayeslife as bl

CHART = FIXTURES / "cases" / "capped_chart.csv"
AGES = np.arange(30, 0, -1)


@pytest.fixture(scope="module")
def fit():
    return bl.fit(bl.read(CHART), method="auto", seed=1)


def by_age():
    cells = pd.read_csv(CHART, index_col=0)
    lists = [row.iloc[1:].dropna().astype(int).tolist() for _, row in cells.iterrows()]
    return cells.iloc[:, 0], lists


def as_chart(lists, shipped):
    rows = [{"shipped": n} | dict(enumerate(own, 1)) for n, own in zip(shipped, lists, strict=True)]
    return pd.DataFrame(rows, shipped.index)


def present_ages(data):
    return data.present_age[data.upper == np.inf].tolist()


@pytest.mark.parametrize(("warranty", "median"), [(12, 109), (18, 237), (24, 405), (36, 672)])
def test_returns_come_from_each_lots_present_age(fit, warranty, median):
    total = fit.forecast_returns(3, warranty=warranty).total
    assert total.median() == pytest.approx(median, rel=0.005)


def test_a_forecast_allows_for_failures_since_the_records_ended():
    data = bl.read(CHART)
    fit = bl.fit(data, fixed={"shape": 2}, method="auto", seed=1)
    running, scale = data.upper == np.inf, fit["scale"].ppf((np.arange(400) + 0.5) / 400)[:, None]
    seen, now, later = (
        np.exp(-((ages / scale) ** 2)) for ages in (data.lower[running], AGES, AGES + 3)
    )
    expected = (((now - later) / seen) @ data.count[running]).mean()
    forecast = fit.forecast(3)
    assert forecast.mean() == pytest.approx(expected, rel=1e-3)
    assert fit.forecast(3, replaced=True).mean() == pytest.approx(expected, rel=3e-3)
    assert forecast.at_risk(1)["age"].item() == 30 and "present ages" in repr(forecast)


@pytest.mark.parametrize("lots", ["dated", "numbered", "newest first"])
def test_a_chart_by_age_has_the_same_ages(lots):
    shipped, lists = by_age()
    table = as_chart(lists, shipped)
    table = table if lots == "dated" else table.set_axis([f"L{i}" for i in range(30)])
    table = table.iloc[::-1] if lots == "newest first" else table
    found = present_ages(bl.read(io.StringIO(table.rename_axis("lot").to_csv())))
    assert found == (AGES[::-1] if lots == "newest first" else AGES).tolist()


def test_lists_carry_on_their_staircase_unless_ages_are_given():
    shipped, lists = by_age()
    assert present_ages(bl.LifeData.from_returns(shipped, lists)) == AGES.tolist()
    assert bl.LifeData.from_returns(shipped, lists, ages=list(map(len, lists))).present_age is None
    with pytest.raises(bl.DataError, match=r"ages\[0\] is below 12"):
        bl.LifeData.from_returns(shipped, lists, ages=[5] * 30)


def test_zeros_in_place_of_the_unrecorded_ages_raise_a_doubt():
    shipped, lists = by_age()
    rows = [own + [0] * (age - len(own)) for own, age in zip(lists, AGES, strict=True)]
    with pytest.warns(bl.BayesLifeWarning, match="after age 12"):
        bl.read(io.StringIO(as_chart(rows, shipped).to_csv()))


def test_the_ages_survive_saving_updating_and_a_frame(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    more = fit.update(bl.LifeData([4.0], False, covariates={"lot": ["new"]}))
    written = io.StringIO(fit.data.to_frame().to_csv(index=False))
    for data in (bl.load(tmp_path / "fit.nc").data, more.data, bl.read(written)):
        assert present_ages(data)[:30] == AGES.tolist()


def test_the_present_format_keeps_them():
    old = bl.load(FIXTURES / "format_4_capped_chart.nc")
    assert present_ages(old.data) == AGES.tolist() and not old.data.doubts


def test_a_fit_saved_without_them_says_so():
    old = bl.load(FIXTURES / "format_3_capped_chart.nc")
    assert "present ages" in repr(old)
    assert old.forecast_returns(3, warranty=12).total.median() == 109
    for ask in (lambda: old.forecast_returns(3, warranty=36), lambda: old.forecast(3)):
        with pytest.warns(bl.BayesLifeWarning, match="fit it again"):
            assert "present ages" in ask().cautions()[0].text


@pytest.mark.long
def test_the_warranty_report_has_the_right_reserve(command, fit, tmp_path):
    flags = ["--periods", 3, "--warranty", 36, "--cost", 100, "--report", tmp_path / "r.md"]
    assert command("warranty", CHART, *flags)[0] == 0
    reserve = 100 * fit.forecast_returns(3, warranty=36).total.ppf(0.95)
    assert reserve > 100 * 672 and f"a reserve of {reserve:,.0f}" in (tmp_path / "r.md").read_text()
