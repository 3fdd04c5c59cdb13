"""Simulation-based calibration: python benchmarks/calibration.py [samples] [family ...]

Parameters are drawn from a proper prior and data from them. If an engine is right, the posterior
probability below each true value is uniform.
"""

import sys
import warnings

import numpy as np
from scipy import special, stats

import bayeslife as bl

RANGES = {
    "exponential": {"rate": (0.2, 5)},
    "rayleigh": {"rate": (0.2, 5)},
    "weibull": {"shape": (0.6, 4), "scale": (0.3, 3)},
    "gamma": {"shape": (0.6, 4), "scale": (0.2, 2)},
    "lognormal": {"mu": (-1, 1), "sigma": (0.3, 2)},
    "loglogistic": {"shape": (0.8, 5), "scale": (0.3, 3)},
    "exponentiated_exponential": {"shape": (0.6, 4), "rate": (0.3, 3)},
    "exponential_mixture": {"weight": (0.3, 0.7), "rate_1": (2, 10), "rate_2": (0.3, 1.5)},
}
WEIBULL = RANGES["weibull"]
RANGES |= {
    "birnbaum_saunders": {"shape": (0.3, 2), "scale": (0.3, 3)},
    "inverse_gaussian": {"mean": (0.3, 3), "shape": (0.3, 6)},
    "gompertz": {"shape": (0.3, 3), "rate": (0.1, 1)},
    "generalized_gamma": {"mu": (-1, 1), "sigma": (0.3, 1.5), "q": (-1, 2)},
    "cure(weibull)": WEIBULL | {"susceptible": (0.2, 0.9)},
    "threshold(weibull)": WEIBULL | {"threshold": (0.05, 0.5)},
    "competing(a=weibull, b=weibull)": {
        "shape_a": (0.4, 1.5),
        "scale_a": (1, 10),
        "shape_b": (2, 6),
        "scale_b": (0.5, 2),
    },
    "mixture(weibull, lognormal)": {
        "weight": (0.2, 0.7),
        "shape_1": (1, 4),
        "scale_1": (0.1, 0.6),
        "mu_2": (-0.5, 0.7),
        "sigma_2": (0.2, 0.8),
    },
}
SCHEMES = [
    bl.Scheme.type_ii(12, 4),
    bl.Scheme.staggered(15, 2),
    bl.Scheme.inspections(15, [0.3, 0.8, 2]),
    bl.Scheme.doubly_type_ii(12, 2, 3),
]
SCALES = dict.fromkeys(["mu", "mu_2", "q"], (np.positive, np.positive)) | dict.fromkeys(
    ["weight", "susceptible"], (special.logit, special.expit)
)


def draw(name, ends, rng):
    forward, back = SCALES.get(name, (np.log, np.exp))
    low, high = forward(ends)
    return float(back(rng.normal((low + high) / 2, (high - low) / 2 / stats.norm.ppf(0.975))))


def calibrate(family, method, samples):
    """The parameters' least Kolmogorov-Smirnov p-value, and the fits that failed a check."""
    rng, ranks, failed = np.random.default_rng(1), [], 0
    prior = {name: bl.priors.between(*ends) for name, ends in RANGES[family].items()}
    for number in range(samples):
        truth = {name: draw(name, ends, rng) for name, ends in RANGES[family].items()}
        scheme = bl.Scheme.type_ii(40, 36) if "weight" in truth else SCHEMES[number % len(SCHEMES)]
        if family.startswith("competing") and method == "nuts":  # spans with causes take minutes
            scheme = SCHEMES[number % 2]
        data = bl.simulate(family, truth, scheme, seed=rng)
        if family.startswith("mixture"):
            data = bl.LifeData.from_intervals(data.lower, data.upper, count=data.count)
        fit = bl.fit(data, family, prior=prior, method=method, seed=rng)
        failed += not fit.check().ok
        ranks.append([fit[name].cdf(value) for name, value in truth.items()])
    return least_p(ranks), failed


def censored(rng, truth, shift, **covariates):
    life = truth["scale"] * np.exp(shift) * rng.weibull(truth["shape"], shift.size)
    end = rng.uniform(0, 3, shift.size)
    return bl.LifeData(np.minimum(life, end), life < end, covariates=covariates)


def least_p(ranks):
    return min(stats.kstest(own, "uniform").pvalue for own in np.transpose(ranks))


def calibrate_regression(samples):
    """Seven parameters and 40 units, by importance sampling."""
    rng, ranks, failed = np.random.default_rng(1), [], 0
    slopes = [f"x{i}" for i in range(5)]
    prior = {"shape": bl.priors.between(0.6, 4)} | dict.fromkeys(
        ["intercept", *slopes], bl.priors.Normal(0, 0.5)
    )
    for _ in range(samples):
        x = rng.normal(size=(5, 40))
        truth = {name: rng.normal(0, 0.5) for name in prior} | {
            "shape": draw("shape", (0.6, 4), rng)
        }
        shift = [truth[name] for name in slopes] @ x
        data = censored(
            rng,
            truth | {"scale": np.exp(truth["intercept"])},
            shift,
            **dict(zip(slopes, x, strict=True)),
        )
        fit = bl.fit(data, formula=" + ".join(slopes), prior=prior, method="importance", seed=rng)
        failed += not fit.check().ok
        ranks.append([fit[name].cdf(value) for name, value in truth.items()])
    return least_p(ranks), failed


def calibrate_hazard_ratio(samples):
    """Lognormal lives whose hazard is multiplied in half of 40 units, by importance sampling."""
    rng, ranks, failed = np.random.default_rng(1), [], 0
    prior = dict.fromkeys(["mu", "x"], bl.priors.Normal(0, 0.5))
    prior["sigma"], x = bl.priors.between(0.3, 2), np.arange(40) % 2
    for _ in range(samples):
        truth = {name: rng.normal(0, 0.5) for name in ("mu", "x")}
        truth["sigma"] = draw("sigma", (0.3, 2), rng)
        left = rng.random(40) ** np.exp(-truth["x"] * x)
        life = np.exp(stats.norm.isf(left, truth["mu"], truth["sigma"]))
        end = rng.uniform(0, 3, 40)
        data = bl.LifeData(np.minimum(life, end), life < end, covariates={"x": x})
        options = {"formula": "x", "effect": "hazard", "method": "importance"}
        fit = bl.fit(data, "lognormal", prior=prior, seed=rng, **options)
        failed += not fit.check().ok
        ranks.append([fit[name].cdf(value) for name, value in truth.items()])
    return least_p(ranks), failed


def calibrate_by_hand(samples, model):
    """Forty units from one of the `BY_HAND` models, by importance sampling."""
    rng, ranks, failed = np.random.default_rng(1), [], 0
    for _ in range(samples):
        truth, data, options = model(rng)
        fit = bl.fit(data, **options, method="importance", seed=rng)
        failed += not fit.check().ok
        ranks.append([fit[name].cdf(value) for name, value in truth.items()])
    return least_p(ranks), failed


def strengths(rng):
    truth = {"mu": rng.normal(20, 1), "sigma": draw("sigma", (0.5, 2), rng)}
    value = rng.normal(*truth.values(), 40)
    prior = {"mu": bl.priors.Normal(20, 1), "sigma": bl.priors.between(0.5, 2)}
    return truth, bl.LifeData(value.clip(max=21), value < 21), {"family": "normal", "prior": prior}


def phases(rng):
    truth = {name: draw(name, (0.2, 2), rng) for name in ("rate_1", "rate_2", "rate_3")}
    data = bl.simulate("piecewise(0.2, 0.5)", truth, bl.Scheme.staggered(40, 2), seed=rng)
    prior = dict.fromkeys(truth, bl.priors.between(0.2, 2))
    return truth, data, {"family": "piecewise(0.2, 0.5)", "prior": prior}


def switching(rng):
    """Weibull lives whose clock slows by exp(x) once a unit is switched, at an age of its own."""
    truth = {name: rng.normal(0, 0.5) for name in ("intercept", "x")}
    truth["shape"], switch = draw("shape", (0.6, 4), rng), rng.uniform(0.1, 1.2, 40)
    worn = np.exp(truth["intercept"]) * rng.weibull(truth["shape"], 40)
    late = worn > switch
    life = (switch + (worn - switch) * np.exp(truth["x"]))[late]
    data = bl.LifeData(
        np.r_[np.minimum(worn, switch), life.clip(max=2)],
        np.r_[~late, life < 2],
        entry=np.r_[np.zeros(40), switch[late]],
        subject=np.r_[np.arange(40), np.flatnonzero(late)],
        covariates={"x": np.r_[np.zeros(40), np.ones(late.sum())]},
    )
    prior = dict.fromkeys(["intercept", "x"], bl.priors.Normal(0, 0.5))
    return truth, data, {"formula": "x", "prior": prior | {"shape": bl.priors.between(0.6, 4)}}


def spline_ratio(rng):
    """A spline's knots follow the data, so only its hazard ratio has a truth; lives are Weibull."""
    truth, x = {"x": rng.normal(0, 0.5)}, np.arange(40) % 2
    data = censored(rng, {"shape": 1.5, "scale": 1}, -truth["x"] * x / 1.5, x=x)
    options = {"family": "spline(1)", "formula": "x", "effect": "hazard"}
    return truth, data, options | {"prior": {"x": bl.priors.Normal(0, 0.5)}}


BY_HAND = {
    "normal": strengths,
    "piecewise": phases,
    "weibull, a covariate that changes": switching,
    "spline(1), its hazard ratio": spline_ratio,
}


def calibrate_pooled(samples):
    """Six groups of five: with their effects integrated out, and by NUTS."""
    rng, ranks, failed = np.random.default_rng(1), [], np.zeros(2, int)
    ranges, lot = RANGES["weibull"] | {"group_sd": (0.1, 1)}, np.repeat(np.arange(6), 5)
    prior = {name: bl.priors.between(*ends) for name, ends in ranges.items()}
    for _ in range(samples):
        truth = {name: draw(name, ends, rng) for name, ends in ranges.items()}
        data = censored(rng, truth, rng.normal(0, truth["group_sd"], 6)[lot], lot=lot)
        fit = bl.fit(data, group="lot", prior=prior, seed=rng)
        both = fit.refit(method="importance"), fit
        failed += [not one.check().ok for one in both]
        ranks.append([[one[name].cdf(value) for name, value in truth.items()] for one in both])
    first, second = map(least_p, np.swapaxes(ranks, 0, 1))
    return first, failed[0], second, failed[1]


if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.BayesLifeWarning)
    samples = int(sys.argv[1]) if sys.argv[1:] else 1000
    methods = ("quadrature", "importance", "nuts")
    print("| family |", *(f"{method} |" for method in methods), "\n|---|--:|--:|--:|")
    for family in sys.argv[2:] or RANGES:
        gridded = len(RANGES[family]) <= 3
        results = [calibrate(family, method, samples) for method in methods[not gridded :]]
        cells = [f"{p:.2f} ({failed}) |" for p, failed in results]
        print(f"| {family} |", *["|"] * (not gridded), *cells, flush=True)
    if not sys.argv[2:]:
        print("| weibull, five slopes | | {:.2f} ({}) | |".format(*calibrate_regression(samples)))
        by_hazard = calibrate_hazard_ratio(samples)
        print("| lognormal, a hazard ratio | | {:.2f} ({}) | |".format(*by_hazard))
        for name, model in BY_HAND.items():
            print("| {} | | {:.2f} ({}) | |".format(name, *calibrate_by_hand(samples, model)))
        pooled = calibrate_pooled(samples // 2)
        print("| weibull, pooled | | {:.2f} ({}) | {:.2f} ({}) |".format(*pooled))
