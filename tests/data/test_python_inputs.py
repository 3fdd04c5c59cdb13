"""Durations, formulas, frames and levels, as they are passed in Python."""

import datetime
import enum
from decimal import Decimal

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from support import FIXTURES

import bayeslife as bl

HOURS = pd.to_timedelta([100, 250, 400], "h")
MOTORS = bl.datasets.load("motorettes")


def test_a_frames_durations_and_dates_come_in_the_unit_asked_for():
    for unit, first in (("hours", 100), ("h", 100), (None, 100 / 24), ("minutes", 6000)):
        assert bl.LifeData.from_frame({"life": HOURS}, unit=unit).lower[0] == pytest.approx(first)
    dated = {"installed": ["2024-01-01"], "failed": ["2024-01-03"]}
    assert bl.LifeData.from_frame(dated, unit="hours").lower.tolist() == [48]
    assert bl.LifeData(HOURS, unit="hours").lower.tolist() == [100, 250, 400]
    with pytest.raises(bl.DataError, match="cannot be turned into cycles"):
        bl.LifeData.from_frame({"life": HOURS}, unit="cycles")


DURATIONS = [
    pd.Timedelta(hours=48),
    datetime.timedelta(days=2),
    np.timedelta64(2 * 86_400 * 10**9, "ns"),
]
ASKED = {
    "reliability": lambda fit, t: fit.reliability(t).median(),
    "from an age": lambda fit, t: fit.reliability(10, age=t).median(),
    "hazard": lambda fit, t: fit.hazard(pd.Series([t])).median(),
    "remaining life": lambda fit, t: fit.remaining_life([t], p=0.5).median(),
    "horizon": lambda fit, t: fit.forecast(t).mean(),
    "fleet": lambda fit, t: fit.forecast(100, ages=[t]).mean(),
    "prediction": lambda fit, t: fit.predict_life(t).median(),
    "censor": lambda fit, t: fit.data.censor(at_time=t).lower,
}


@pytest.mark.parametrize("ask", ASKED.values(), ids=ASKED)
def test_a_duration_is_converted_to_the_fits_unit_or_refused(cage, constant_rate, ask):
    for duration in DURATIONS:
        assert ask(cage, duration) == pytest.approx(ask(cage, 48))
        with pytest.raises(bl.BayesLifeError, match="Divide"):
            ask(constant_rate, duration)


@pytest.mark.parametrize("value", [*DURATIONS, np.datetime64("2024-01-01")])
def test_where_no_unit_is_known_a_duration_or_a_date_is_refused(cage, value):
    for call in (
        cage.life(0.1).cdf,
        bl.classical.kaplan_meier(cage.data),
        lambda t: bl.planning.assurance(cage, units=5, test_time=t),
        lambda t: bl.LifeData([t]),
    ):
        with pytest.raises(bl.BayesLifeError):
            call(value)


def with_covariates(**columns):
    return bl.LifeData(
        MOTORS.lower, MOTORS.upper < np.inf, count=MOTORS.count, covariates=columns, unit="hours"
    )


def test_a_duration_as_a_covariate_counts_in_the_datas_unit():
    soak = MOTORS.covariates.celsius
    plain = bl.classical.mle(with_covariates(soak=soak), formula="soak")
    timed = bl.classical.mle(with_covariates(soak=pd.to_timedelta(soak, "h")), formula="soak")
    assert timed.params == pytest.approx(plain.params)
    assert timed.at(soak=pd.Timedelta(days=7)).mttf().value == pytest.approx(
        plain.at(soak=168).mttf().value
    )
    with pytest.raises(bl.DataError, match="Divide"):
        plain.at(soak=pd.Timedelta(days=7))


KELVIN = with_covariates(
    kelvin=MOTORS.covariates.celsius + 273.15,
    x=np.arange(len(MOTORS)) % 4 + 1.0,
    lot=np.arange(len(MOTORS)) % 2 == 0,
)


@pytest.mark.parametrize(
    ("formula", "written"),
    [
        ("1/kelvin", "1/kelvin"),
        ("x + x**2", "x**2"),
        ("x + x^2", "x**2"),
        ("x + x*x", "x*x"),
        ("log(x)**2 + kelvin", "log(x)**2"),
        ("1000/(kelvin - 10)", "1000/(kelvin - 10)"),
        ("kelvin/100", "kelvin/100"),
        ("kelvin - x", "kelvin - x"),
    ],
)
def test_arithmetic_in_a_formula_is_refused_with_what_to_write(formula, written):
    with pytest.raises(bl.BayesLifeError) as refusal:
        bl.classical.mle(KELVIN, formula=formula)
    assert f"Write I({written})" in str(refusal.value)
    mended = formula.replace("^", "**").replace(written, f"I({written})")
    assert any(name.startswith("I(") for name in bl.classical.mle(KELVIN, formula=mended).params)


def test_the_mended_formula_is_right_and_formula_syntax_stays():
    fit = bl.classical.mle(KELVIN, formula="I(1/kelvin)")
    assert fit.at(kelvin=373.15).life(0.1).value == pytest.approx(158_503, rel=1e-4)
    for formula, terms in (("lot/x", 3), ("(x + kelvin)**2", 3), ("x*kelvin - x", 2)):
        assert len(bl.classical.mle(KELVIN, formula=formula).params) == terms + 2
    with pytest.warns(bl.BayesLifeWarning, match=r"no ratio.*I\(x/kelvin\)"):
        bl.classical.mle(KELVIN, formula="x/kelvin")


PARTS = {"hours": [5.0, 3, 9, 14, 11, 20, 7, 30], "failed": [1, 1, 1, 1, 1, 1, 0, 0]}
PARTS["lot"] = list("aababbab")


@pytest.mark.parametrize("make", [polars.DataFrame, polars.LazyFrame, pyarrow.table])
def test_polars_and_arrow_tables_work_as_pandas_does(make):
    frame = pd.DataFrame(PARTS)
    assert bl.LifeData.from_frame(make(PARTS)) == bl.LifeData.from_frame(frame)
    pd.testing.assert_frame_equal(bl.fit_many(make(PARTS), "lot"), bl.fit_many(frame, "lot"))
    data = bl.LifeData(PARTS["hours"], covariates=make({"lot": PARTS["lot"]}))
    assert data.covariates.to_dict("list") == {"lot": PARTS["lot"]}
    fit = bl.classical.mle(make(PARTS), formula="lot")
    assert fit.at(make(PARTS)).mttf().value[2] == pytest.approx(fit.at(lot="b").mttf().value)


def test_a_frame_of_conditions_gets_one_answer_a_row_under_its_own_index(motors):
    frame = pd.DataFrame({"celsius": [130, 150, 130], "site": list("xyz")}, index=list("pqr"))
    answer = motors.at(frame).reliability(20_000)
    singly = [motors.at(celsius=value).reliability(20_000) for value in frame.celsius]
    assert answer.median().to_dict() == dict(zip("pqr", (a.median() for a in singly), strict=True))
    assert answer.interval()[0].tolist() == [one.interval()[0] for one in singly]
    assert answer.draws.sel(row="q").values.tolist() == singly[1].draws.values.tolist()
    lives = motors.at(frame).life([0.1, 0.5]).median()
    assert lives.loc["q", 0.5] == motors.at(celsius=150).life(0.5).median()
    with pytest.raises(bl.BayesLifeError, match="one condition at a time"):
        motors.at(frame).replacement(planned=1, unplanned=5)


def test_the_units_at_risk_keep_their_labels_also_when_saved(tmp_path):
    frame = pd.DataFrame(PARTS, pd.Index(list("stuvwxyz"), name="serial"))
    fit = bl.fit(frame, fixed={"shape": 2}, method="auto")
    fit.save(tmp_path / "fit.nc")
    for one in (fit, bl.load(tmp_path / "fit.nc")):
        table = one.forecast(1).at_risk()
        assert (table.index.name, table.age.to_dict()) == ("serial", {"z": 30, "y": 7})


class Grade(enum.IntEnum):
    POOR = 1
    FAIR = 2


LEVELS = {
    "decimal": [Decimal("9.5"), Decimal("10.5")],
    "cut": list(pd.cut([5, 15], [0, 9, 20])),
    "date": [datetime.date(2024, 9, 1), datetime.date(2024, 10, 1)],
    "timestamp": list(pd.to_datetime(["2024-09-01", "2024-10-01"]).tz_localize("Europe/Oslo")),
    "period": list(pd.period_range("2024-01", periods=2, freq="M")),
    "tuple": [(9, "a"), (10, "a")],
    "enumeration": list(Grade),
}


def two_levels(levels, name="kind"):
    column = pd.Series([levels[0]] * 3 + [levels[1]] * 3)
    return bl.LifeData([8, 10, 12, 70, 80, 90], covariates={name: column})


@pytest.mark.parametrize("categorical", [False, True])
@pytest.mark.parametrize("levels", LEVELS.values(), ids=LEVELS)
def test_levels_keep_their_order_and_type_in_a_saved_fit(tmp_path, levels, categorical):
    data = two_levels(levels)
    if categorical:
        data = bl.LifeData(data.lower, covariates=data.covariates.astype("category"))
    fit = bl.fit(data, "exponential", formula="C(kind)", method="auto", draws=20)
    fit.save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    for level in levels:
        assert (loaded.at(kind=level).mttf().draws == fit.at(kind=level).mttf().draws).all()


def test_format_1_gets_back_its_decimal_levels_and_the_formula_that_it_fitted():
    """Its lives are 8, 10 and 12 at 9.5, and 70, 80 and 90 at 10.5."""
    fit = bl.load(FIXTURES / "format_1_decimal_levels.nc")
    short, long = (fit.at(kind=level).mttf().draws.median() for level in LEVELS["decimal"])
    assert 8 < short < 16 and 60 < long < 120
    assert list(bl.load(FIXTURES / "format_1_lost_square.nc").prior) == ["intercept", "x"]


@pytest.mark.parametrize("name", ["mode", "factor", "chain", "draw", "group", "prior", "failures"])
@pytest.mark.compiles
def test_a_covariate_may_have_any_name(tmp_path, name):
    frame = {"hours": [8, 10, 12, 70, 80, 90], name: [1.0, 1.5, 1, 2, 2.5, 2]}
    fit = bl.fit(frame, "exponential", formula=name, method="auto", draws=20)
    fit.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc")[name].median() == pytest.approx(fit[name].median())
    assert any(str(variable).startswith(name) for variable in fit.idata.posterior.data_vars)
    assert any(variable.name.startswith(name) for variable in fit.model.free_RVs)
