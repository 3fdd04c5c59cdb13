"""Simulation-based calibration: python benchmarks/calibration.py [samples]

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
SCHEMES = [
    bl.Scheme.type_ii(12, 4),
    bl.Scheme.staggered(15, 2),
    bl.Scheme.inspections(15, [0.3, 0.8, 2]),
    bl.Scheme.doubly_type_ii(12, 2, 3),
]
SCALES = {"mu": (np.positive, np.positive), "weight": (special.logit, special.expit)}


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
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bl.BayesLifeWarning)
            fit = bl.fit(
                bl.simulate(family, truth, scheme, seed=rng),
                family,
                prior=prior,
                method=method,
                seed=rng,
            )
        failed += not fit.check().ok
        ranks.append([fit[name].cdf(value) for name, value in truth.items()])
    return min(stats.kstest(own, "uniform").pvalue for own in np.transpose(ranks)), failed


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(
        "| family | quadrature: least p | failed checks | NUTS: least p | failed checks "
        "|\n|---|--:|--:|--:|--:|"
    )
    for family in RANGES:
        results = [calibrate(family, method, samples) for method in ("quadrature", "nuts")]
        print(f"| {family} |", *(f"{p:.2f} | {failed} |" for p, failed in results), flush=True)
