"""Layouts that could pass for others, and advice that must lead somewhere."""

import io

import numpy as np
import pandas as pd
import pytest
from support import FIXTURES, outside

import bayeslife as bl

CASES = FIXTURES / "cases"
BODY = "Jan-25,400,3,5,8,9\nFeb-25,450,,4,6,9\nMar-25,500,,,3,7\nApr-25,480,,,,5\n"
CHART = "Month,Shipments,Feb-25,Mar-25,Apr-25,May-25\n" + BODY


def read(text, **options):
    return bl.read(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "header",
    [
        "Month,Shipments,Returns,,,\n,,Feb-25,Mar-25,Apr-25,May-25",
        "Month,Shipments,2025,,,\n,,Feb,Mar,Apr,May",
        ",,Returns,,,\nMonth,Shipments,Feb-25,Mar-25,Apr-25,May-25",
        "Month,Shipments,Feb-25,Mar-25,Apr-25,May-25\n,units,returns,returns,returns,returns",
        "Month,Shipments,Feb-25,Mar-25,Apr-25,May-25\n,,1,2,3,4",
        "Pumps, 2025\nMonth,Shipments,Returns,Returns,,\n,,Feb-25,Mar-25,Apr-25,May-25",
    ],
)
def test_a_chart_may_have_two_header_rows(header):
    data = read(f"{header}\n{BODY}")
    assert (data.n_units, data.n_failures) == (1830, 59) and data == read(CHART)


@pytest.mark.parametrize(
    "order", [[5, 4, 3, 2, 1, 0], [0, 1, 5, 4, 3, 2], [2, 3, 4, 5, 0, 1], [1, 3, 0, 5, 2, 4]]
)
@pytest.mark.parametrize("title", ["", "Returns, by month\n"])
def test_a_chart_may_have_its_columns_in_any_order(order, title):
    frame = pd.read_csv(io.StringIO(CHART)).iloc[:, order]
    assert read(title + frame.to_csv(index=False)) == read(CHART) == bl.LifeData.from_frame(frame)


def test_a_space_parts_two_columns_of_which_one_has_three_digits():
    for text in ("Minutes Ratio\n606 100.3\n1012 100.3\n", "Hours Celsius\n606 100\n12 150\n"):
        assert read(text).lower[0] == 606
    assert read("Life hours\n1 200\n3 400\n").lower.tolist() == [1200, 3400]


def test_the_mylar_test():
    assert outside("mylarpoly.txt").n_failures == 46


def test_short_words_for_the_sides_of_censoring():
    data = read("hours,status\n5,Failed\n6,R-censored\n2,L-censored\n7,RightCensored\n")
    assert (data.lower.tolist(), data.upper.tolist()) == ([5, 6, 0, 7], [5, np.inf, 2, np.inf])


def test_a_status_of_three_codes_points_to_causes():
    text = "hours,status\n5,1\n6,0\n7,2\n8,1\n"
    with pytest.raises(bl.DataError, match=r"cause='status'.*survived=0"):
        read(text)
    assert read(text, cause="status", survived=0).cause.tolist() == [1, None, 2, 1]
    assert read(text, failed=[1, 2]).n_failures == 3


@pytest.mark.parametrize("header", ["id,entry,stop", "who,entry,time", "patient,start,stop"])
def test_several_rows_for_each_subject_are_named_as_such(header):
    text = (CASES / "start_stop.csv").read_text().replace("id,start,stop", header)
    subject, start, _ = header.split(",")
    data = read(text)
    assert data._account.columns["subject"] == subject and data.n_units == 120
    assert not read(text, entry=start, covariates=subject).doubts


def test_and_so_they_are_with_no_column_of_subjects():
    frame = pd.read_csv(CASES / "start_stop.csv").drop(columns="id")
    with pytest.warns(bl.BayesLifeWarning, match="several rows"):
        bl.LifeData.from_frame(frame, entry="start")


def test_cumulative_counts_of_lives_raise_a_doubt():
    with pytest.warns(bl.BayesLifeWarning, match="cumulative counts"):
        bl.read(CASES / "cumulative_failures.csv", count="cumulative failures")


def test_temperatures_that_look_like_kelvin_raise_a_doubt():
    data = bl.read(CASES / "kelvin.csv")
    with pytest.warns(bl.BayesLifeWarning, match=r"arrhenius\(temperature - 273.15\)"):
        fit = bl.fit(data, formula="arrhenius(temperature)", method="auto")
    assert "look like kelvin" in fit.cautions()[0].text
    with pytest.warns(bl.BayesLifeWarning, match="kelvin"):
        bl.classical.mle(data, formula="eyring(temperature)")
    right = bl.classical.mle(data, "lognormal", formula="arrhenius(temperature - 273.15)")
    slope = np.polyfit(11604.518 / data.covariates["temperature"], np.log(data.lower), 1)[0]
    assert right["arrhenius(temperature - 273.15)"].value == pytest.approx(slope, rel=1e-5)
    assert bl.classical.mle(data, formula="arrhenius(I(temperature))").params


@pytest.mark.parametrize(
    ("name", "levels", "doubted"),
    [
        ("oven", [350, 400], True),
        ("celsius", [358.15, 398.15], True),
        ("celsius", [300, 350], False),
    ],
)
def test_a_name_for_celsius_clears_only_values_that_are_round_in_it(name, levels, doubted):
    data = bl.LifeData([9, 7, 2, 1], covariates={name: np.repeat(levels, 2)})
    if doubted:
        with pytest.warns(bl.BayesLifeWarning, match="kelvin"):
            bl.classical.mle(data, formula=f"arrhenius({name})")
    else:
        assert bl.classical.mle(data, formula=f"arrhenius({name})").params


@pytest.mark.parametrize(
    ("more", "doubt"),
    [
        ({"end": [250, 350, None]}, None),
        ({"end": [200, 350, 500]}, "one ends at 200 and the next starts at 250"),
        ({"end": [250, 350, 360]}, "ends at 360, and a unit ran to 385"),
        ({"humidity": [10, 20, 30]}, "'humidity' changes from step to step"),
    ],
)
def test_a_schedule_has_no_column_that_is_ignored_in_silence(more, doubt):
    steps = pd.DataFrame({"start": [0, 250, 350], "volts": [2, 3, 4], **more})
    lives, options = [180, 280, 310, 330, 352, 360, 371, 385], {"formula": "log(volts)"}
    if doubt:
        with pytest.warns(bl.BayesLifeWarning, match=doubt):
            bl.classical.mle(lives, schedule=steps, **options)
    else:
        plain = bl.classical.mle(lives, schedule=steps[["start", "volts"]], **options)
        assert bl.classical.mle(lives, schedule=steps, **options).params == plain.params


@pytest.mark.parametrize("formula", ["(1|lot)", "volts + (1 | lot)", "(volts|lot)", "1|lot"])
def test_a_random_effect_points_to_group(formula):
    data = bl.LifeData([1, 2, 3, 4], covariates={"lot": list("aabb"), "volts": [1, 2, 1, 2]})
    with pytest.raises(bl.BayesLifeError, match="group="):
        bl.fit(data, formula=formula)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("weibull_3p", "threshold(weibull)"),
        ("Fit_Weibull_DS", "cure(weibull)"),
        ("LogNormalFitter", "lognormal"),
        ("log-logistic", "loglogistic"),
        ("fatiguelife", "birnbaum_saunders"),
    ],
)
def test_other_packages_names_point_to_ours(theirs, ours):
    with pytest.raises(bl.BayesLifeError) as refusal:
        bl.fit([1, 2, 3], theirs)
    assert f"called {ours!r}" in str(refusal.value)


def test_a_trials_analysis_value_is_not_passed_over_for_the_patients_age(write):
    path = write("USUBJID,AGE,AVAL,CNSR\nS-1,61,12.5,0\nS-2,48,30.1,1\nS-3,72,7.4,0\n")
    with pytest.raises(bl.DataError, match=r"could each be the time.*time='AVAL'"):
        bl.read(path, survived=1)
    assert bl.read(path, survived=1, covariates="AGE").lower.tolist() == [12.5, 30.1, 7.4]
