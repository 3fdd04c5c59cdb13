"""Reference data, and answers worked out with SciPy alone."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
OUTSIDE_DATA = ROOT.parent / "shared" / "data"  # not ours to distribute
CASES = json.loads((FIXTURES / "cases.json").read_text())
FITS = [(case, family) for case in CASES for family in CASES[case]["fits"]]
LEVELS = [0.025, 0.5, 0.975]

EXAMPLES = {
    "exponential": {"rate": 0.2},
    "rayleigh": {"rate": 0.04},
    "weibull": {"shape": 1.7, "scale": 5.0},
    "gamma": {"shape": 2.5, "scale": 2.0},
    "lognormal": {"mu": 1.4, "sigma": 0.7},
    "loglogistic": {"shape": 3.0, "scale": 4.0},
    "exponentiated_exponential": {"shape": 2.2, "rate": 0.3},
    "exponential_mixture": {"weight": 0.3, "rate_1": 1.5, "rate_2": 0.1},
}
SCALE_FAMILIES = [name for name in EXAMPLES if name != "exponential_mixture"]
TWO_PARAMETER_FAMILIES = [name for name in SCALE_FAMILIES if len(EXAMPLES[name]) == 2]
SPECIALIST_EXAMPLES = {
    "generalized_gamma": {"mu": 1.4, "sigma": 0.7, "q": 0.6},
    "birnbaum_saunders": {"shape": 0.8, "scale": 4.0},
    "inverse_gaussian": {"mean": 5.0, "shape": 7.0},
    "gompertz": {"shape": 0.2, "rate": 0.08},
}


class Mixture:
    def __init__(self, weight, rate_1, rate_2):
        self.parts = [
            (weight, stats.expon(scale=1 / rate_1)),
            (1 - weight, stats.expon(scale=1 / rate_2)),
        ]

    def __getattr__(self, name):
        return lambda *t: sum(share * getattr(part, name)(*t) for share, part in self.parts)


_SCIPY = {
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "rayleigh": lambda rate: stats.rayleigh(scale=(2 * rate) ** -0.5),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "exponentiated_exponential": lambda shape, rate: stats.exponweib(shape, 1, scale=1 / rate),
    "exponential_mixture": Mixture,
    "generalized_gamma": lambda mu, sigma, q: stats.gengamma(
        q**-2, q / sigma, scale=np.exp(mu + 2 * sigma * np.log(abs(q)) / q)
    ),
    "birnbaum_saunders": lambda shape, scale: stats.fatiguelife(shape, scale=scale),
    "inverse_gaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
    "gompertz": lambda shape, rate: stats.gompertz(rate / shape, scale=1 / shape),
}


def scipy_law(family, parameters):
    return _SCIPY[family](**parameters)


def scipy_log_likelihood(data, law):
    total = 0.0
    with np.errstate(all="ignore"):
        for lower, upper, count, entry in zip(
            data.lower, data.upper, data.count, data.entry, strict=True
        ):
            chance = law.pdf(lower) if lower == upper else law.sf(max(lower, entry)) - law.sf(upper)
            total = total + count * np.log(chance / law.sf(entry))
    return np.nan_to_num(total, nan=-np.inf, posinf=-np.inf)


def every_kind():
    """Timed, running, left- and interval-censored rows, with counts and late entry."""
    rows = [
        (1.2, 1.2, 1, 0),
        (2.5, 2.5, 2, 0),
        (4.1, 4.1, 1, 1),
        (7.7, 7.7, 1, 0),
        (0.4, 0.4, 1, 0),
        (6, None, 3, 0),
        (9, None, 1, 2),
        (0, 1.5, 2, 0),
        (0, 3, 1, 0.5),
        (3, 5, 2, 0),
        (8, 14, 1, 4),
    ]
    return from_rows(rows)


def from_rows(rows):
    lower, upper, count, entry = zip(*rows, strict=True)
    return bl.LifeData.from_intervals(lower, upper, count=count, entry=entry)


def outside(name, **options):
    if not (OUTSIDE_DATA / name).exists():
        pytest.skip(f"{name} is not distributed with the package")
    return bl.read(OUTSIDE_DATA / name, **options)


def case_data(name):
    return from_rows(CASES[name]["rows"]) if "rows" in CASES[name] else outside(name)


def labelled_mixture():
    failures = [3, 7, 12, 18, 26, 41, 95, 130, 188, 240, 275]
    return bl.LifeData.type_i(failures, n=15, end=300, cause=[1] * 5 + [2] * 6)


def printed(text):
    """A figure that is right to the digits given."""
    decimals = len(text.partition(".")[2])
    return pytest.approx(float(text), abs=0.51 * 10.0**-decimals, rel=0)


def assert_quantiles_within_noise(answer, quantiles, levels=LEVELS):
    """The share of draws below each true quantile, within 4.5 Monte Carlo standard errors."""
    from arviz_stats.base import array_stats

    draws = answer.draws.values
    for quantile, level in zip(quantiles, levels, strict=True):
        size = array_stats.ess(draws, method="quantile", prob=level)
        assert abs((draws <= quantile).mean() - level) < 4.5 * np.sqrt(
            level * (1 - level) / size
        ), (answer.name, level)


def assert_share(hits, expected):
    """Independent trials, within 4.5 standard errors."""
    assert abs(np.mean(hits) - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / np.size(hits))


def two_modes(n=60, seed=3, end=300.0):
    """Early failures from Weibull(0.7, 900) and wear-out from Weibull(4, 300), labelled."""
    lives = np.random.default_rng(seed).weibull([0.7, 4], (n, 2)) * [900, 300]
    time = lives.min(axis=1)
    cause = np.where(time < end, np.array(["early", "wear"])[lives.argmin(axis=1)], None)
    return bl.LifeData(np.minimum(time, end), time < end, cause=cause)


def some_defective(n=400, seed=1):
    """A fifth of the units fail, by Weibull(0.9, 20), and the rest never do."""
    rng = np.random.default_rng(seed)
    time = np.where(rng.random(n) < 0.2, 20 * rng.weibull(0.9, n), np.inf)
    return bl.LifeData(np.minimum(time, 1000), time < 1000)
