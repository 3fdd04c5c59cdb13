"""What every kind of model must do. A new kind gets a row in `MODELS`."""

import pickle
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pytest

import bayeslife as bl

UNITS = 120
X = np.tile([0.0, 1.0], UNITS // 2)


def weibull(rng, shape=2.0, log_ratio=0.0):
    return 100 * (rng.standard_exponential(UNITS) * np.exp(-log_ratio)) ** (1 / shape)


def censored(lives, end=150, **columns):
    return bl.LifeData(np.minimum(lives, end), lives < end, covariates={"x": X}, **columns)


def two_modes(rng):
    first, second = weibull(rng) * np.exp(0.5 * X), weibull(rng, 4)
    return censored(np.minimum(first, second), 1e9, cause=np.where(first < second, "a", "b"))


def cured(rng):
    return censored(np.where(rng.logistic(size=UNITS) < 1.5 * X, weibull(rng), np.inf), 400)


def treated_at_50(rng):
    """The hazard doubles for those who reach that age, if their x is 1."""
    hazard = rng.standard_exponential(UNITS)
    lives = 100 * np.sqrt(np.where((X == 1) & (hazard > 0.25), 0.125 + hazard / 2, hazard))
    later = np.flatnonzero((X == 1) & (lives > 50))
    first = np.where(np.isin(range(UNITS), later), 50, lives)
    return bl.LifeData(
        np.r_[first, lives[later]],
        np.r_[first == lives, np.ones(later.size)],
        entry=np.r_[0 * X, np.full(later.size, 50)],
        subject=np.r_[:UNITS, later],
        covariates={"x": np.r_[0 * X, np.ones(later.size)]},
    )


def repairs(rng):
    ages = 100 * np.sqrt(np.cumsum(rng.standard_exponential((6, 40)), axis=1))
    systems = np.broadcast_to(np.arange(6)[:, None], ages.shape)
    return bl.repairable.History(systems[ages < 400], ages[ages < 400], end=400)


def wear(rng, noise, effect=0.0):
    """Noisy straight paths; or, with no noise, the sums of gamma steps."""
    ages, x = np.arange(8.0), np.repeat(X[:16], 8)
    values = np.cumsum(rng.gamma(20, 0.025, (16, 8)) * (ages > 0), axis=1)
    if noise:
        slopes = rng.normal(0.5, 0.08, (16, 1)) * np.exp(-effect * X[:16, None])
        values = rng.normal(1, 0.2, (16, 1)) + slopes * ages + rng.normal(0, noise, (16, 8))
    return bl.degradation.Readings(
        np.repeat(range(16), 8), np.tile(ages, 16), values.ravel(), covariates={"x": x}
    )


@dataclass(frozen=True)
class Model:
    """Data simulated with NumPy alone, the arguments that fit them, and a true value."""

    simulate: object
    arguments: dict
    truth: tuple
    module: object = bl
    engines: tuple = ("importance", "nuts")
    at: dict = field(default_factory=dict)


def hazard_model(family):
    return Model(
        lambda rng: censored(weibull(rng, 2 if "spline" in family else 1, 0.7 * X)),
        {"family": family, "formula": "x", "effect": "hazard"},
        ("x", 0.7),
        at={"x": 1},
    )


MODELS = {
    "one sample": Model(
        lambda rng: censored(weibull(rng)),
        {},
        ("shape", 2),
        bl,
        ("quadrature", "importance", "nuts"),
    ),
    "time ratio": Model(
        lambda rng: censored(weibull(rng) * np.exp(0.5 * X)),
        {"formula": "x"},
        ("x", 0.5),
        at={"x": 1},
    ),
    "spline": hazard_model("spline(2)"),
    "any hazard": hazard_model("exponentiated_exponential"),
    "spline of time": Model(
        lambda rng: censored(weibull(rng) * np.exp(0.5 * X)),
        {"family": "spline(1)", "formula": "x"},
        ("x", 0.5),
        at={"x": 1},
    ),
    "piecewise": Model(
        lambda rng: censored(weibull(rng, 1)),
        {"family": "piecewise(40)"},
        ("rate_2", 0.01),
        bl,
        ("conjugate", "quadrature", "nuts"),
    ),
    "normal": Model(
        lambda rng: censored(rng.normal(130 + 10 * X, 15)),
        {"family": "normal", "formula": "x"},
        ("x", 10),
        at={"x": 1},
    ),
    "cure": Model(
        cured,
        {"family": "cure(weibull)", "formula": {"susceptible": "x"}},
        ("susceptible:x", 1.5),
        at={"x": 1},
    ),
    "modes": Model(
        two_modes, {"family": "competing(weibull)", "formula": "x"}, ("scale_a:x", 0.5), at={"x": 1}
    ),
    "subjects": Model(
        treated_at_50, {"formula": "x", "effect": "hazard"}, ("x", np.log(2)), at={"x": 1}
    ),
    "weights": Model(
        lambda rng: censored(weibull(rng), weight=rng.uniform(1, 5, UNITS)), {}, ("shape", 2)
    ),
    "paths": Model(lambda rng: wear(rng, 0.1), {"limit": 9}, ("slope_mean", 0.5), bl.degradation),
    "accelerated paths": Model(
        lambda rng: wear(rng, 0.1, 0.7),
        {"limit": 9, "formula": "x", "clock": "power"},
        ("x", 0.7),
        bl.degradation,
        at={"x": 1},
    ),
    "wiener": Model(
        lambda rng: wear(rng, None),
        {"limit": 9, "model": "wiener"},
        ("drift", 0.5),
        bl.degradation,
        ("quadrature", "nuts"),
    ),
    "gamma process": Model(
        lambda rng: wear(rng, None),
        {"limit": 9, "model": "gamma"},
        ("rate", 0.5),
        bl.degradation,
        ("quadrature", "nuts"),
    ),
    "kijima1": Model(
        repairs,
        {"repair": "kijima1"},
        ("shape", 2),
        bl.repairable,
        ("quadrature", "importance", "nuts"),
    ),
    "kijima2": Model(
        repairs, {"repair": "kijima2", "fixed": {"q": 0.999}}, ("shape", 2), bl.repairable
    ),
    "counts": Model(
        lambda rng: bl.repairable.History.from_counts(
            range(1, 7), rng.poisson(4 * np.diff(np.arange(7) ** 2))
        ),
        {},
        ("shape", 2),
        bl.repairable,
    ),
    "repairs": Model(repairs, {}, ("shape", 2), bl.repairable),
}


@cache
def data_of(name):
    return MODELS[name].simulate(np.random.default_rng(5))


@cache
def fitted(name, method="auto"):
    return MODELS[name].module.fit(data_of(name), **MODELS[name].arguments, method=method, seed=1)


@pytest.mark.parametrize("name", MODELS)
def test_the_truth_is_recovered_by_the_posterior_and_the_maximum(name):
    model, fit = MODELS[name], fitted(name)
    (quantity, value), maximise = model.truth, getattr(model.module, "mle", bl.classical.mle)
    low, high = fit[quantity].interval(0.999)
    assert fit.check().ok and low < value < high
    low, high = fit[quantity].interval(0.6)
    assert low < maximise(data_of(name), **model.arguments)[quantity].value < high
    assert not [caution.kind for caution in fit.cautions() if caution.grave]


@pytest.mark.parametrize(
    ("name", "method"), [(n, one) for n in MODELS for one in MODELS[n].engines]
)
def test_each_engine_gives_the_same_posterior(name, method):
    quantity, levels = MODELS[name].truth[0], np.array([0.1, 0.5, 0.9])
    fit = fitted(name, method)
    found = fitted(name)[quantity].cdf(fit[quantity].ppf(levels))
    assert fit.check().ok and found == pytest.approx(levels, abs=4.5 * 0.5 / np.sqrt(1000))


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.long
def test_a_fit_is_pickled_saved_opened_and_refitted(name, tmp_path):
    fit = fitted(name)
    fit.save(tmp_path / "fit.nc")
    for copy in (pickle.loads(pickle.dumps(fit)), bl.load(tmp_path / "fit.nc"), fit.refit()):
        assert type(copy) is type(fit) and repr(copy) == repr(fit)
    answer = fit[MODELS[name].truth[0]]
    assert repr(pickle.loads(pickle.dumps(answer))) == repr(answer)


@pytest.mark.long
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.long
def test_a_report_is_written_with_its_plots(name, tmp_path):
    at = {"at": MODELS[name].at} if MODELS[name].at else {}
    page = fitted(name).report(tmp_path / "report.html", **at).read_text()
    assert (
        page.count("<img") > 1
        and "Findings" in page
        and "nan" not in page.split("<body")[1].split()
    )
