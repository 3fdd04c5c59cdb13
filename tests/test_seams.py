"""A formula, a kind of data and an option can be added from outside, touching no source.

A family is added in the same way in families/test_working_defaults.py.
"""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayeslife as bl
from bayeslife._arguments.options import Option
from bayeslife._cli.options import ModelOptions
from bayeslife._data.observations import Rows, Term
from bayeslife._families import FAMILIES
from bayeslife._families.contract import Family
from bayeslife._families.scale import ScaleForm
from bayeslife._model.options import MODEL_OPTIONS
from bayeslife._priors.parameter import Parameter


class Lomax(Family):
    name, survival_formula = "lomax", "(1 + t/scale)^-tail"
    scale = ScaleForm(Parameter("scale"), 1.0)
    parameters = (Parameter("tail"), scale.parameter)

    def log_sf(self, xp, log_time, theta):
        return -xp.exp(theta["tail"]) * xp.softplus(log_time - theta["scale"])

    def log_pdf(self, xp, log_time, theta):
        hazard = theta["tail"] - theta["scale"] - xp.softplus(log_time - theta["scale"])
        return hazard + self.log_sf(xp, log_time, theta)


def test_a_new_familys_own_parameter_takes_a_formula(monkeypatch):
    monkeypatch.setitem(FAMILIES, "lomax", Lomax())
    x = np.repeat([0.0, 1.0], 150)
    lives = stats.lomax.rvs(np.exp(0.5 + x), scale=3, random_state=1)
    fit = bl.classical.mle(bl.LifeData(lives, covariates={"x": x}), "lomax", formula={"tail": "x"})
    best = optimize.minimize(
        lambda p: -stats.lomax.logpdf(lives, np.exp(p[0] + p[1] * x), scale=np.exp(p[2])).sum(),
        [0.5, 1, 1],
    )
    assert fit.log_likelihood == pytest.approx(-best.fun)
    assert fit["tail:x"].value == pytest.approx(best.x[1], abs=1e-3)


def _length_biased(lives, xp, log_time, upper, theta):
    return log_time + lives.log_pdf(xp, log_time, theta) - lives.log_mean(theta)


class MetInService(bl.LifeData):
    """Lives that are sampled in proportion to their length."""

    _kind = "met in service"

    def _likelihood_rows(self, component):
        yield Rows(Term("biased", _length_biased, places_event=True), self.failed, self.lower)


def test_a_new_kind_of_data_is_fitted_saved_and_opened(tmp_path):
    lives = np.array([3.0, 8, 5, 12, 7])
    fit = bl.fit(MetInService(lives), "exponential", method="quadrature", seed=1)
    fit.save(tmp_path / "fit.nc")
    median = special.gammaincinv(2 * lives.size, 0.5) / lives.sum()
    for one in (fit, bl.load(tmp_path / "fit.nc")):
        assert one["rate"].median() == pytest.approx(median, rel=1e-4)


def test_a_new_option_reaches_the_flags_refit_and_saved_fits(monkeypatch, tmp_path):
    def held(spec, value):
        return replace(spec, fixed={"shape": value})

    monkeypatch.setitem(MODEL_OPTIONS, "slope", Option("A known shape.", float, adjust=held))
    assert "slope" in ModelOptions.parameters()
    fit = bl.fit([3, 8, 5, 12], method="auto", seed=1).refit(slope=2.0)
    fit.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").prior["shape"] == "fixed at 2"


def test_each_reader_gets_a_remedy_in_their_own_words(write, command):
    data = bl.LifeData.type_ii([3, 8, 9], n=40)
    (python,) = (c for c in bl.fit(data, method="auto").cautions() if c.kind == "few_failures")
    assert python.remedy == {"prior": "matching"} and not python.grave
    assert "prior='matching'" in python.text and "--" not in python.text
    file = write(data.to_frame().to_csv(index=False))
    found = json.loads(command("fit", file, "--method", "auto", "--json")[1])["cautions"]
    (terminal,) = (one["text"] for one in found if one["kind"] == "few_failures")
    assert "--prior matching" in terminal and "=" not in terminal
