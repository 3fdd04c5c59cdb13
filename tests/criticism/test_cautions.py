"""Each caution fires where it should, and keeps quiet on sound fits."""

import importlib
import json
import re

import numpy as np
import pytest
from support import ROOT, outside

import bayeslife as bl
from bayeslife._classical.lack_of_fit import lack_of_fit
from bayeslife._report.findings import findings
from bayeslife.priors import between

CAGE = bl.datasets.load("bearing_cage")


def auto(data, family="weibull", **options):
    return bl.fit(data, family, method="auto", seed=1, **options)


def kinds(fit):
    return [caution.kind for caution in fit.cautions()]


def opening(fit, tmp_path, **options):
    return fit.report(tmp_path / "report.md", **options).read_text().partition("## Data")[0]


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("cautions")


@pytest.mark.long
def test_poor_fit_is_rare_for_the_right_family_and_usual_for_a_wrong_one(study):
    right = [study.rate(study.flagged, case, 12) for case in study.RIGHT.values()]
    assert np.mean(right) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / (12 * len(right)))
    assert all(study.rate(study.flagged, case, 10) >= 0.7 for case in study.WRONG.values())


def test_the_classical_tests_allow_for_rounding_and_have_power_under_late_entry(study):
    for name in ("nearest month, 200 units", "next month, 200 units"):
        assert study.rate(study.rejected, study.RIGHT[name], 10) <= 0.3
    assert study.rate(study.rejected, list(study.WRONG.values())[-1], 10) >= 0.7


def test_a_sound_fit_has_no_caution_and_cautions_cost_the_fit_nothing(monkeypatch):
    lives = np.random.default_rng(1).weibull(2, 100)
    assert auto(lives).cautions() == auto(lives, prior={"shape": between(1, 4)}).cautions() == []
    monkeypatch.setattr("bayeslife._criticism.cautions._FINDERS_FOR_LIVES", None)
    assert auto(lives).check().ok


def test_a_poor_fit_leads_every_output_and_the_report_concludes_nothing(
    study, write, command, tmp_path
):
    data = study.bathtub(np.random.default_rng(1))
    fit = auto(data)
    first = fit.cautions()[0]
    assert (
        first.kind == "poor_fit" and first.text in repr(fit) and "does not fit" in fit._repr_html_()
    )
    text = opening(fit, tmp_path)
    assert "does not fit" in text and "B10, the age" not in text and "point to" not in text
    assert f"{np.sort(data.lower)[19]:.3g}" in text
    file = write("\n".join(map(str, data.lower)))
    assert "does not fit" in command("replace", file, "--planned", 1, "--unplanned", 9)[1]
    record = json.loads(command("fit", file, "--method", "auto", "--json")[1])
    shown = record["cautions"][0]
    assert (shown["kind"], shown["grave"], shown["remedy"]) == ("poor_fit", True, first.remedy)
    assert shown["text"].partition("Try")[0] == first.text.partition("Try")[0]


def test_a_wrong_fixed_shape_and_a_wrong_formula_fit_poorly():
    rng = np.random.default_rng(2)
    assert auto(rng.weibull(4, 40), fixed={"shape": 1.5}).cautions()[0].remedy == {"fixed": None}
    x = np.repeat([-1.0, 0, 1], 40)
    data = bl.LifeData(np.exp(2 * x * x) * rng.weibull(5, 120), covariates={"x": x})
    assert "poor_fit" in kinds(auto(data, formula="x"))


def test_labelled_causes_are_not_ignored_in_silence(tmp_path):
    data = bl.LifeData([1, 3, 9, 50, 55, 60, 62], cause=list("aaabbbb"))
    assert "causes_ignored" in kinds(auto(data)) and "probability that" not in opening(
        auto(data), tmp_path
    )
    assert "causes_ignored" not in kinds(auto(data, "exponential_mixture"))


def test_published_data_get_their_cautions():
    assert "causes_ignored" in kinds(auto(outside("DeviceG.txt")))
    with pytest.warns(bl.BayesLifeWarning, match="far beyond"):
        assert kinds(auto(outside("lfp1370.txt"))) == ["poor_fit", "extrapolation"]
    assert "prior_driven" in kinds(auto(outside("RocketMotor.txt")))
    assert "prior_driven" not in kinds(auto(outside("turbine.txt")))


def test_a_level_without_failures_is_the_priors_doing():
    lives = np.r_[100 * np.random.default_rng(1).weibull(2, 30), [30] * 10]
    data = bl.LifeData(lives, np.arange(40) < 30, covariates={"supplier": ["A"] * 30 + ["B"] * 10})
    fit = auto(data, formula="supplier")
    assert kinds(fit) == ["prior_driven"] and "supplier = B" in fit.cautions()[0].text
    for asked in (fit, fit.at(supplier="B")):
        assert "is about" not in " ".join(findings(asked._conditional, 0.95))
    remedy = {"fixed": {"shape": 2}, "prior": {"rate": bl.priors.Gamma(1, 0)}}
    weibayes = np.sqrt(10 * 30**2 / -np.log(0.05) * -np.log(0.9))
    assert auto(bl.LifeData([30], [0], count=[10]), **remedy).life(0.1).ppf(0.05) == pytest.approx(
        weibayes
    )


def test_the_prior_is_not_passed_off_as_the_data(tmp_path):
    lives = (-np.log1p(-(np.arange(12) + 0.5) / 12)) ** (1 / 0.8)
    fit = auto(lives, prior={"shape": between(1.5, 3)})
    assert kinds(fit)[0] == "prior_conflict" and "point to wear-out" not in opening(fit, tmp_path)
    prior = {"shape": between(1.5, 3), "b10": between(1, 3)}
    unfailed = auto(bl.LifeData([52], [0], count=[10]), prior=prior)
    assert {"prior_conflict", "prior_driven"} <= set(kinds(unfailed))
    assert "point to" not in opening(unfailed, tmp_path)


def test_a_family_that_fits_as_well_and_says_otherwise():
    data = bl.simulate("weibull", {"shape": 1, "scale": 1}, bl.Scheme.type_i(6000, 0.02), seed=1)
    with_average = auto(data, "average")
    assert "family_choice" in kinds(auto(data)) and "family_choice" not in kinds(with_average)


def test_a_hazard_that_rises_and_falls_is_described_so(tmp_path):
    from scipy import stats

    lives = stats.lognorm(1.2).ppf((np.arange(400) + 0.5) / 400)
    text = opening(auto(lives, "lognormal"), tmp_path)
    law, shares = stats.lognorm(1.2), np.linspace(0.01, 0.9, 900)
    peak = shares[np.argmax(law.pdf(law.ppf(shares)) / (1 - shares))]
    said = int(re.search(r"when (\d+)% have failed, and then falls", text)[1])
    assert said == pytest.approx(100 * peak, abs=1) and "point to" not in text


def test_few_failures_point_to_a_prior_that_works_and_a_condition_has_its_own_cautions(
    cage, motors
):
    assert "prior='matching'" in cage.cautions()[-1].text
    assert "prior='matching'" not in auto(CAGE, prior="matching").cautions()[-1].text
    assert "extrapolation" not in kinds(motors) and "extrapolation" in kinds(motors.at(celsius=130))


@pytest.mark.parametrize("whole_days", [False, True])
def test_very_many_inspected_units_of_the_right_family_fit(whole_days):
    rng = np.random.default_rng(1)
    life, period = 100 * rng.weibull(1.5, 50_000), rng.integers(5, 30, 50_000)
    first = np.floor(rng.random(life.size) * period) + rng.random(life.size) * (not whole_days)
    last_good = first + np.floor((life - first) / period) * period
    fit = bl.classical.mle(bl.LifeData.from_intervals(last_good.clip(0), last_good + period))
    assert lack_of_fit(fit._maximum.spec, fit._maximum.theta).p_value > 1e-4
