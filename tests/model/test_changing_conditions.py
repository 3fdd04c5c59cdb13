"""Right truncation, a shape that depends on stress, and steps of stress."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import LEVELS

import bayeslife as bl

LAW = stats.weibull_min(1.7, scale=5)
VOLTS = pd.DataFrame({"start": [0, 250, 350, 370, 380, 390], "volts": [2, 3, 4, 5, 6, 7]})
STEPPED = [280, 310, 330, 352, 360, 366, 371, 374, 378, 381, 385]  # ReliaSoft's ALTA example


def test_a_cutoff_divides_by_the_chance_of_being_on_record():
    data = bl.LifeData.from_intervals(
        [1, 2, 3, 0], [1, 2, 4, 2], entry=[0, 1, 0, 0], cutoff=[6, 5, 9, np.inf]
    )
    chances = [
        LAW.pdf(1) / LAW.cdf(6),
        LAW.pdf(2) / (LAW.cdf(5) - LAW.cdf(1)),
        (LAW.cdf(4) - LAW.cdf(3)) / LAW.cdf(9),
        LAW.cdf(2),
    ]
    fit = bl.classical.mle(data, fixed={"shape": 1.7, "scale": 5})
    assert fit.log_likelihood == pytest.approx(np.log(chances).sum())


def test_the_reader_takes_a_cutoff_as_a_column_or_a_number(write):
    path = write("hours,limit\n1,9\n4,9\n7,9\n")
    assert list(bl.read(path, cutoff="limit").cutoff) == [9] * 3
    assert list(bl.read(write("hours\n1\n4\n"), cutoff=5).cutoff) == [5] * 2
    with pytest.raises(bl.DataError, match="cutoff"):
        bl.LifeData([1, 12], cutoff=9)


@pytest.mark.parametrize(("cutoff", "told"), [(20, False), (250, True)])
def test_records_cut_off_early_cannot_tell_the_scale(cutoff, told):
    law = stats.weibull_min(2, scale=100)
    time = law.ppf(law.cdf(cutoff) * (np.arange(60) + 0.5) / 60)
    fit = bl.fit(bl.LifeData(time, cutoff=cutoff), method="auto")
    assert any("cannot tell the scale" in caution.text for caution in fit.cautions()) != told
    assert 0.01 < fit["shape"].cdf(2) < 0.99


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_a_shape_and_a_scale_for_each_level_are_separate_fits(family):
    rng = np.random.default_rng(1)
    lives = {"a": 50 * rng.weibull(1, 20), "b": 200 * rng.weibull(4, 20)}
    data = bl.LifeData(np.r_[lives["a"], lives["b"]], covariates={"kind": np.repeat([*"ab"], 20)})
    both = bl.classical.mle(data, family, formula="kind", shape_formula="kind")
    law = stats.weibull_min if family == "weibull" else stats.lognorm
    for kind, time in lives.items():
        expected = law.ppf(0.1, *law.fit(time, floc=0))
        assert both.at(kind=kind).life(0.1).value == pytest.approx(expected, rel=1e-3)


def test_the_published_step_stress_example():
    fit = bl.classical.mle(STEPPED, formula="log(volts)", schedule=VOLTS)
    assert fit.log_likelihood == pytest.approx(-48.888821, abs=1e-5)
    assert fit.at(volts=2).life(0.1).value == pytest.approx(507.94388, rel=1e-4)
    power = bl.classical.mle(STEPPED, formula="inverse_power(volts)", schedule=VOLTS)
    assert power.params["inverse_power(volts)"] == pytest.approx(3.9984682, rel=1e-4)


def test_profiles_of_constant_rates_have_gamma_posteriors():
    """Each level's rate rests on its own failures and time at risk."""
    schedule = pd.DataFrame(
        {"profile": [*"uudd"], "start": [0, 10, 0, 5], "load": [0, 1, 1, 0]}
    ).iloc[::-1]
    data = bl.LifeData(
        [4, 12, 13, 20, 2, 3, 9, 20],
        [1, 1, 1, 0, 1, 1, 1, 0],
        covariates={"profile": [*"uuuudddd"]},
    )
    options = {"formula": "load", "schedule": schedule, "prior": {"load": bl.priors.Flat()}}
    fit = bl.fit(data, "exponential", **options, method="quadrature")
    for load, failures, exposure in ((0, 2, 34 + 19), (1, 4, 15 + 15)):
        exact = stats.gamma(failures, scale=1 / exposure)
        assert exact.cdf(fit.at(load=load).hazard(1).ppf(LEVELS)) == pytest.approx(LEVELS, abs=1e-3)


@pytest.mark.parametrize(
    ("schedule", "cause"),
    [
        (VOLTS.iloc[1:], "start at 0"),
        (VOLTS.drop(columns="start"), "'start'"),
        (VOLTS.assign(volts=[2, None, 4, 5, 6, 7]), "empty cell"),
        (VOLTS.assign(start=[0, 250, 250, 370, 380, 390]), "one row"),
    ],
)
def test_a_faulty_schedule_is_refused(schedule, cause):
    with pytest.raises(bl.BayesLifeError, match=cause):
        bl.classical.mle(STEPPED, formula="log(volts)", schedule=schedule)


def test_eyring_is_arrhenius_over_the_absolute_temperature():
    motors = bl.datasets.load("motorettes")
    kelvin = motors.covariates["celsius"].to_numpy() + 273.15
    scaled = bl.LifeData.from_intervals(
        motors.lower * kelvin,
        motors.upper * kelvin,
        count=motors.count,
        covariates=motors.covariates,
    )
    eyring = bl.classical.mle(motors, formula="eyring(celsius)").at(celsius=130)
    arrhenius = bl.classical.mle(scaled, formula="arrhenius(celsius)").at(celsius=130)
    assert eyring.life(0.1).value == pytest.approx(arrhenius.life(0.1).value / 403.15, rel=1e-5)
