"""A forecast is for the units at the condition that is asked about."""

import numpy as np
import pytest

import bayeslife as bl


@pytest.mark.long
def test_a_condition_takes_only_its_own_survivors(motors, tmp_path, command):
    assert motors.at(celsius=170).forecast(500).mean() == pytest.approx(
        motors.at(celsius=170).forecast(500, ages=[5448], counts=[3]).mean()
    )
    each = [motors.at(celsius=value).forecast(500).mean() for value in (150, 170, 190, 220)]
    assert sum(each) == pytest.approx(motors.forecast(500).mean())
    with pytest.raises(bl.DataError, match=r"no survivors at celsius = 130.*ages="):
        motors.at(celsius=130).forecast(500)
    text = motors.report(tmp_path / "a.md", at={"celsius": 130}, horizon=500).read_text()
    assert "spares" not in text and "no survivors at celsius = 130" in text
    motors.save(tmp_path / "fit.nc")
    assert (
        "No survivor is at"
        in command("fit", tmp_path / "fit.nc", "--at", "celsius=130", "--horizon", 500)[1]
    )


@pytest.mark.compiles
def test_ten_new_groups_are_ten_draws():
    rng, lot = np.random.default_rng(1), np.repeat(np.arange(8), 12)
    life = 100 * np.exp(0.5 * rng.normal(size=8))[lot] * rng.weibull(2, lot.size)
    fit = bl.fit(
        bl.LifeData(life.clip(max=80), life < 80, covariates={"lot": lot}), group="lot", seed=1
    )
    assert fit.at(lot=1).forecast(1e6).median() == (life[lot == 1] >= 80).sum()
    shape, scale, spread = (
        fit[name].draws.values.ravel() for name in ("shape", "scale", "group_sd")
    )
    scales = scale * np.exp(spread * rng.normal(size=(10, spread.size)))
    totals = rng.binomial(50, -np.expm1(-((60 / scales) ** shape))).sum(axis=0)
    fleet = bl.LifeData([0] * 10, False, count=50, covariates={"lot": np.arange(100, 110)})
    for asked in (fit, fit.new_group()):
        forecast = asked.forecast(60, fleet=fleet)
        assert abs(forecast.mean() - totals.mean()) < 4.5 * totals.std() / np.sqrt(totals.size)
        assert forecast.std() == pytest.approx(totals.std(), rel=4.5 / np.sqrt(totals.size))
    assert fit.new_group().forecast(60, ages=[0], counts=[500]).std() > 2 * totals.std()


@pytest.mark.long
def test_a_forecast_says_which_units_it_counts(motors, command, tmp_path):
    assert motors.forecast(500).counted == "all 23 survivors, each at its own celsius"
    assert "the 3 survivors at celsius = 170" in repr(motors.at(celsius=170).forecast(500))
    renewed = motors.at(celsius=130).forecast(500, ages=[0], counts=[40], replaced=True)
    assert renewed.counted.startswith("the 40 units given at celsius = 130, and the new units")
    motors.save(tmp_path / "fit.nc")
    flags = ["--horizon", 3000, "--at", "celsius=190", "--replaced", "--report", tmp_path / "r.md"]
    spares = motors.at(celsius=190).forecast(3000, replaced=True).spares()
    assert "the 5 survivors at celsius = 190" in command("fit", tmp_path / "fit.nc", *flags)[1]
    assert spares > 5 and f"{spares} spares" in (tmp_path / "r.md").read_text()
