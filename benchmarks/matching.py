"""Each tail's misses under heavy censoring: python benchmarks/matching.py [samples [family]]"""

import sys

import numpy as np
from scipy import integrate, optimize, stats

import bayeslife as bl

FAMILIES = {
    "weibull": ({"shape": 2, "scale": 1}, stats.weibull_min(2)),
    "lognormal": ({"mu": 0, "sigma": 0.5}, stats.lognorm(0.5)),
    "loglogistic": ({"shape": 2, "scale": 1}, stats.fisk(2)),
}
CELLS = [(0.01, 3, False), (0.1, 3, True), (0.01, 10, True), (0.1, 10, False), (0.03, 5, False)]


def scheme(law, share, failures, staggered):
    """A test in which that share of the units, and that number, are expected to fail."""
    n = round(failures / share)
    if not staggered:
        return bl.Scheme.type_i(n, law.ppf(share))
    end = optimize.brentq(lambda t: integrate.quad(law.cdf, 0, t)[0] / t - share, 1e-3, 10)
    return bl.Scheme.staggered(n, end)


def misses(family, cell, samples):
    """The shares of B10's 95% intervals that are too hopeful and too gloomy, under each prior."""
    values, law = FAMILIES[family]
    table = bl.coverage(
        family,
        values,
        scheme(law, *cell),
        ["jeffreys", "bayes"],
        prior="matching",
        samples=samples,
        seed=1,
    )
    return np.array(table[["too_high", "too_low"]])


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 2000
    print("| family | share failed | failures expected | ends | default | matching |")
    print("|---|--:|--:|---|--:|--:|")
    for family in sys.argv[2:] or FAMILIES:
        for cell in CELLS:
            both = (f"{high:.1%} / {low:.1%} |" for high, low in misses(family, cell, samples))
            ends = "staggered" if cell[2] else "one"
            print(f"| {family} | {cell[0]:.0%} | {cell[1]} | {ends} |", *both, flush=True)
