"""Warranty returns, from a chart to a reserve."""

import json

import numpy as np
import pytest
from scipy import stats
from support import ROOT

import bayeslife as bl

SHIPPED, RETURNS = [100, 140, 150], [[3, 3, 5], [2, 4], [4]]  # ReliaSoft's example
CHART = ROOT / "examples" / "warranty_chart.csv"


def test_the_published_example():
    exact = bl.classical.mle(bl.LifeData.from_returns(SHIPPED, RETURNS, timing="exact"))
    assert exact.params == pytest.approx({"shape": 2.4928, "scale": 6.6951}, abs=1e-4)
    data = bl.LifeData.from_returns(SHIPPED, RETURNS)
    assert bl.classical.mle(data).log_likelihood == pytest.approx(-94.07173, abs=1e-5)
    assert "interval-censored within its period" in str(bl.fit(data, method="auto"))


def test_periods_sales_and_the_warrantys_end_at_known_values():
    law, tight = stats.weibull_min(2, scale=8), bl.priors.LogNormal(np.log(8), 1e-5)
    data = bl.LifeData.from_returns(SHIPPED, RETURNS)
    fit = bl.fit(data, prior={"scale": tight}, fixed={"shape": 2}, method="auto")
    found = fit.forecast_returns(3, sales=[200, 0, 50], warranty=4, cost=10, probability=0.9)
    units, ages = np.array([89, 134, 146, 200, 50]), np.array([3, 2, 1, 0, -2])
    failed = law.cdf(np.minimum(ages[:, None] + np.arange(4), 4)) / law.sf(ages[:, None])
    assert found.mean() == pytest.approx(units @ np.diff(failed), rel=1e-4)
    masses = [1.0]
    for size, chance in zip(units, failed[:, -1] - failed[:, 0], strict=True):
        masses = np.convolve(masses, stats.binom.pmf(np.arange(size + 1), size, chance))
    assert found.reserve() == 10 * np.searchsorted(np.cumsum(masses), 0.9)
    table = found.summary()
    assert list(table.index) == [1, 2, 3, "total"] and table["reserve"].iloc[-1] == found.reserve()
    assert not fit.forecast_returns(2, warranty=1).total.ppf(0.999)


@pytest.mark.parametrize("family", ["cure(weibull)", "average", "lognormal"])
def test_any_family_serves(family):
    fit = bl.fit(bl.read(CHART), family, method="auto", seed=1)
    found = fit.forecast_returns(3)
    assert found.total.mean() == pytest.approx(found.mean().sum())
    assert found.total.mean() == pytest.approx(fit.forecast(3).mean())


def lots(rng, worse=1.0):
    shares = [np.diff(stats.expon.cdf(np.arange(9 - i), scale=200)) for i in range(8)]
    shares[2] = shares[2] * worse
    returns = [rng.multinomial(2000, [*own, 1 - own.sum()])[:-1] for own in shares]
    return bl.LifeData.from_returns([2000] * 8, returns, lots=list("ABCDEFGH"))


def odd(data):
    found = bl.fit(data, "exponential", method="auto").cautions()
    return [caution.text for caution in found if caution.kind == "odd_lot"]


def test_a_lot_that_is_out_of_line_is_named_and_no_other():
    rng = np.random.default_rng(1)
    (text,) = odd(lots(rng, 2.5))
    assert "lot C has" in text and text.count(" has ") == 1
    assert sum(bool(odd(lots(rng))) for _ in range(30)) <= 2  # each has a chance of at most 1%


@pytest.mark.compiles
def test_pooling_the_lots_as_it_advises_widens_the_forecast_of_new_ones():
    data = lots(np.random.default_rng(1), 2.5)
    plain, pooled = bl.fit(data, method="auto"), bl.fit(data, group="lot", seed=1)
    assert "odd_lot" not in [caution.kind for caution in pooled.cautions()]
    spreads = [f.forecast_returns(3, sales=[50_000]).total.std() for f in (plain, pooled)]
    assert spreads[1] > 2 * spreads[0]


@pytest.mark.parametrize(
    ("shipped", "returns", "cause"),
    [
        ([5, 9], [[3, 3], [1]], r"returns\[0\]\[1\].*only 5"),
        ([5, 9], [[1, 1]], "each of the 2 lots"),
        ([5, 9], [[1, 1], [None, 1]], "empty"),
        ([5, 9], [[1, 0.5], [1]], "whole"),
        ([5, -9], [[1, 1], [1]], r"shipped\[1\]"),
    ],
)
def test_a_faulty_chart_is_refused_by_its_cell(shipped, returns, cause):
    with pytest.raises(bl.DataError, match=cause):
        bl.LifeData.from_returns(shipped, returns)


@pytest.mark.long
def test_the_command_goes_from_file_to_report(command, tmp_path):
    asked = ("--periods", 3, "--sales", 900, "--warranty", 12, "--cost", 50, "--json")
    files = ("--report", tmp_path / "r.html", "--save", tmp_path / "f.nc")
    code, output, _ = command("warranty", CHART, *asked, *files)
    record = json.loads(output)
    own = bl.load(tmp_path / "f.nc").forecast_returns(3, sales=[900], warranty=12, cost=50)
    assert code == 0 and record["reserve"]["amount"] == own.reserve()
    assert record["returns"][-1]["period"] == "total" and record["data"]["timing"] == "interval"
    assert f"a reserve of {own.reserve():,.0f}" in (tmp_path / "r.html").read_text(encoding="utf-8")
