"""A regression's premises are checked, and each remedy mends what it is for."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from support import FIXTURES, OUTSIDE_DATA, outside

import bayeslife as bl
from bayeslife._criticism.wider_models import WiderModels
from bayeslife._model.regression.parameter_formulas import named_targets

CELSIUS = np.repeat([80.0, 100, 120, 140], 30)
INVERSE = 11604.518 / (CELSIUS + 273.15)


def auto(data, family="weibull", **options):
    return bl.fit(data, family, method="auto", seed=1, **options)


def grave(result):
    return [caution for caution in result.cautions() if caution.grave]


def kinds(result):
    return [caution.kind for caution in result.cautions()]


def lives(log_scale, shape=2.5, seed=1, **covariates):
    draws = np.random.default_rng(seed).standard_exponential(np.size(log_scale))
    return bl.LifeData(np.exp(log_scale) * draws ** (1 / shape), covariates=covariates)


@pytest.mark.parametrize(
    ("column", "values", "effect", "remedy"),
    [
        ("temp", CELSIUS, 0.6 * INVERSE - 12, {"formula": "arrhenius(temp)"}),
        ("T (K)", CELSIUS + 273.15, 0.6 * INVERSE, {"formula": "arrhenius(`T (K)` - 273.15)"}),
        ("degF", CELSIUS * 1.8 + 32, 0.6 * INVERSE, {"formula": "arrhenius((degF - 32) / 1.8)"}),
        ("volts", CELSIUS, -3 * np.log(CELSIUS), {"formula": "inverse_power(volts)"}),
        ("supplier", np.repeat(list("ab"), 60), np.repeat([0, 0.64], 60), {"formula": "supplier"}),
        ("line", np.repeat([1, 2, 3], 40), np.repeat([0, 1, 0], 40), {"formula": "C(line)"}),
        ("lot", np.repeat(range(12), 10), np.repeat(np.sin(range(12)), 10), {"group": "lot"}),
    ],
)
def test_an_ignored_column_comes_first_with_an_engineers_law(column, values, effect, remedy):
    first = auto(lives(effect, **{column: values})).cautions()[0]
    assert (first.kind, first.grave, first.remedy) == ("covariates_ignored", True, remedy)
    assert repr(column) in first.text


def test_identifiers_and_restatements_are_no_covariates():
    life = np.sort(np.random.default_rng(3).weibull(2, 80)) * 1000
    age, failed = np.minimum(life, 1100), life < 1100
    columns = {
        "serial": [f"A{n}" for n in range(80)],
        "k": np.arange(80),
        "x": np.round(age / 24),
        "y": np.log(age),
        "z": np.where(failed, "sent back", "in use"),
        "bill": np.where(failed, np.linspace(50, 90, 80), 0),
        "band": np.where(age < 500, "early", "late"),
    }
    assert not grave(auto(bl.LifeData(age, failed, covariates=columns)))


def test_a_second_stress_that_was_left_out_explains_a_wrong_sign():
    volts = np.tile([1.0, 1.3], 60) * np.repeat([200, 140, 100, 70], 30)
    data = lives(0.5 * INVERSE - 4 * np.log(volts), celsius=CELSIUS, volts=volts)
    fit = auto(data, formula="arrhenius(celsius)")
    ignored, *others = grave(fit)
    assert ignored.remedy == {"formula": "arrhenius(celsius) + inverse_power(volts)"}
    assert "wrong_sign" in [one.kind for one in others]
    assert not grave(fit.refit(**ignored.remedy))


@pytest.mark.parametrize(
    ("effect", "formula", "remedy"),
    [
        (0.6 * INVERSE - 1.5 * (CELSIUS == 140), "arrhenius(temp)", {"exclude": {"temp": 140}}),
        (0.2 * (INVERSE - 29) ** 2, "arrhenius(temp)", {"formula": "poly(arrhenius(temp), 2)"}),
        (2.5 * INVERSE - 70, "temp", {"formula": "arrhenius(temp)"}),
    ],
)
def test_a_bent_law_gets_the_remedy_that_mends_it(effect, formula, remedy):
    fit = auto(lives(effect, shape=6, temp=CELSIUS), formula=formula)
    (bend,) = (one for one in fit.cautions() if one.kind == "law_bends")
    assert bend.remedy == remedy and not grave(fit.refit(**remedy))


def test_a_shape_that_differs_is_noticed_under_either_effect():
    data = lives(0.6 * INVERSE, np.repeat([1, 2, 3, 5], 30), celsius=CELSIUS)
    for effect, kind in (("time", "parameter_differs"), ("hazard", "not_proportional")):
        fit = auto(data, formula="arrhenius(celsius)", effect=effect)
        (found,) = (one for one in fit.cautions() if one.kind == kind)
        assert found.remedy == {"shape_formula": "arrhenius(celsius)"}
        assert kind not in kinds(fit.refit(**found.remedy))


@pytest.mark.parametrize(
    ("name", "term", "family", "statistics"),
    [
        ("DeviceA", "arrhenius(Celsius)", "lognormal", (0.258, 0.822)),
        ("mylarpoly", "log(Ratio)", "lognormal", (9.446, 2.234)),
        ("superalloy", "log(PStress)", "weibull", (7.546, 0.079)),
    ],
)
def test_the_likelihood_ratios_are_the_published_fits(name, term, family, statistics):
    fit = auto(outside(f"{name}.txt"), family, formula=term)
    wider, spec = WiderModels(fit._posterior), fit._posterior.spec
    line, shape = wider.design(wider.main[0]), spec.family.shape.name
    bend = wider.ratio(wider.main, line**2).statistic
    differs = wider.ratio(named_targets(spec.family, shape, wider.main), line).statistic
    assert (bend, differs) == pytest.approx(statistics, abs=0.02)


@pytest.mark.parametrize(
    ("file", "flags"),
    [
        (FIXTURES / "cases" / "bent_arrhenius.csv", "ns(arrhenius(celsius), 3)"),
        (FIXTURES / "cases" / "cure_by_group.csv", "susceptible=arm"),
        (OUTSIDE_DATA / "DeviceA.txt", "arrhenius(Celsius)"),
        (OUTSIDE_DATA / "mylarpoly.txt", "Ratio=361.4"),
        (OUTSIDE_DATA / "superalloy.txt", "poly(inverse_power(PStress), 2)"),
    ],
    ids=lambda value: getattr(value, "stem", ""),
)
@pytest.mark.long
def test_doing_what_the_command_says_ends_at_a_sound_model(command, tmp_path, file, flags):
    if not file.exists():
        pytest.skip("The published data are not here.")
    typed = ["fit", file, "--method", "auto", "--seed", 1]
    for _ in range(4):
        found = [c for c in json.loads(command(*typed, "--json")[1])["cautions"] if c["grave"]]
        if found:
            step = re.search(r"""(--[a-z-]+ ("[^"]*"|[\w-]+) ?)+""", found[0]["text"])[0]
            typed += shlex.split(step)
    assert not found and typed[-1] == flags
    command(*typed, "--report", tmp_path / "report.md")
    assert "Caution" not in (tmp_path / "report.md").read_text()


def test_each_answer_has_the_limits_that_bear_on_it(cage):
    assert kinds(cage.reliability(1000)) == ["few_failures"] == kinds(cage["shape"])
    assert "extrapolation" in kinds(cage.mttf()) and "extrapolation" in kinds(cage.hazard(5000))
    assert "extrapolation" not in kinds(cage.forecast(50))
    assert "extrapolation" in kinds(cage.forecast(5000))
    assert "extrapolation" in kinds(cage.life(0.1) / cage.life(0.001))
    lines = repr(cage).splitlines()
    assert sum(line.startswith("* ") for line in lines) == 1 and "Caution" not in repr(cage)
    assert [line.split()[0] for line in lines if line.endswith("*")] == ["MTTF", "B10"]


def test_ages_before_any_entry_are_an_extrapolation():
    rng = np.random.default_rng(1)
    entry = rng.uniform(1500, 2000, 200)
    life = 2500 * ((entry / 2500) ** 5 + rng.exponential(size=200)) ** 0.2
    fit = auto(bl.LifeData(life, entry=entry))
    (found,) = (one for one in fit.reliability(500).cautions() if one.kind == "extrapolation")
    assert "before age 150" in found.text
    assert "extrapolation" not in kinds(fit.reliability(300, age=2000))


def test_a_condition_below_or_between_those_tested_is_an_extrapolation(motors):
    assert "extrapolation" in kinds(motors.at(celsius=130).reliability(1000))
    assert "extrapolation" not in kinds(motors.at(celsius=180).reliability(1000))
    rows = pd.DataFrame({"celsius": [130, 180]})
    assert "extrapolation" in kinds(motors.at(rows).reliability(1000))
    factor = motors.acceleration_factor(test={"celsius": 190}, use={"celsius": 130})
    assert "extrapolation" in kinds(factor)


def test_grave_cautions_go_with_every_answer_and_lead_its_printout():
    fit = auto(lives(0.6 * INVERSE - 12, celsius=CELSIUS))
    results = [
        fit,
        fit["shape"],
        2 * fit.life(0.1),
        fit.predict_life(),
        fit.forecast(10, ages=[0]),
        fit.replacement(planned=1, unplanned=9),
        fit.burn_in(0.5, 10),
    ]
    assert all(repr(one).startswith("Caution: Life depends on 'celsius'") for one in results)


def test_a_decision_keeps_the_caution_that_the_data_cannot_tell_the_scale():
    data = bl.LifeData(100 * np.random.default_rng(1).random(40) ** 0.5, cutoff=100)
    found = auto(data).replacement(planned=1, unplanned=9).cautions()
    assert any("cannot tell the scale" in caution.text for caution in found)


def test_residuals_are_the_cumulative_hazards_met(motors):
    from scipy import stats

    table, data = motors.residuals(), motors.data
    centre = motors._posterior.centre
    scale = table["median_life"]
    law = stats.lognorm(np.exp(centre["sigma"][0]), scale=scale)
    assert table["residual"].to_numpy() == pytest.approx(-law.logsf(data.lower), rel=1e-6)
    assert table["censored"].tolist() == list(data.upper == np.inf)
    labels = motors.plot.residuals().get_legend_handles_labels()[1]
    assert any(label.startswith("censored") for label in labels)


@pytest.mark.long
def test_a_stress_report_names_the_energy_and_the_factors(motors, tmp_path):
    text = motors.report(tmp_path / "report.md", at={"celsius": 130}).read_text()
    assert re.search(r"The activation energy is 0\.8\d+ eV", text)
    assert "Acceleration factors, against celsius = 130" in text
    labels = motors.plot.life_stress().get_legend_handles_labels()[1]
    assert any("own median" in label for label in labels)
    labels = motors.plot.probability(at={"celsius": 130}).get_legend_handles_labels()[1]
    assert "in use, celsius = 130" in labels


def subjects_who_relapse(hazard_ratio):
    rng, rows = np.random.default_rng(3), []
    for subject in range(150):
        relapse, hazard = rng.uniform(30, 400), rng.exponential()
        life = hazard * 700
        life = life if life < relapse else relapse + (life - relapse) / hazard_ratio
        stop = min(life, rng.uniform(200, 1000))
        edges = [0, *([relapse] if relapse < stop else []), stop]
        for row in range(len(edges) - 1):
            died = edges[row + 1] == life
            rows.append((subject, *edges[row : row + 2], died, row, died, edges[row]))
    frame = pd.DataFrame(rows, columns=["id", "a", "b", "died", "relapsed", "closed", "since"])
    return bl.LifeData(
        frame["b"],
        frame["died"],
        entry=frame["a"],
        subject=frame["id"],
        covariates=frame.iloc[:, 4:],
    )


@pytest.mark.long
def test_a_column_that_changes_is_named_if_it_matters():
    fit = bl.fit(subjects_who_relapse(4), method="auto")
    (caution,) = (one for one in fit.cautions() if one.kind == "covariates_ignored")
    assert caution.remedy == {"formula": "relapsed", "effect": "hazard"}
    mended = fit.refit(**caution.remedy)
    low, high = np.exp(mended["relapsed"].interval(0.999))
    assert low < 4 < high and not [one for one in mended.cautions() if one.grave]
    assert not [c for c in bl.fit(subjects_who_relapse(1), method="auto").cautions() if c.grave]


def test_a_remedy_drops_an_effect_that_the_new_family_cannot_take():
    rng = np.random.default_rng(2)
    lives = np.r_[5 * rng.weibull(3, 40), 500 * rng.weibull(3, 80)]
    fit = bl.fit(lives, effect="hazard", method="auto")
    remedy = fit.cautions()[0].remedy
    assert remedy == {"family": "mixture(weibull, weibull)", "effect": None, "method": "auto"}
    assert fit.refit(**remedy).check().ok


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("normal", {"effect": "hazard"}, "leave effect= out"),
        ("piecewise(2)", {"group": "lot"}, "effect='hazard'"),
    ],
)
def test_an_effect_that_a_family_cannot_take_is_refused_at_once(family, options, message):
    data = bl.LifeData([1.0, 3, 4, 6], covariates={"lot": list("abab")})
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.fit(data, family, method="auto", **options)
