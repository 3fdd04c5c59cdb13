"""How often a poor fit is reported: python benchmarks/cautions.py [samples]"""

import sys
import warnings

import numpy as np
from timing import censored_lives, seconds

import bayeslife as bl


def late(rng, n, shape):
    """Lives of scale 100 that enter uniformly on (0, 80) and are watched for 20."""
    entry = rng.uniform(0, 80, n)
    life = 100 * ((entry / 100) ** shape + rng.exponential(size=n)) ** (1 / shape)
    return bl.LifeData(np.minimum(life, entry + 20), life <= entry + 20, entry=entry)


def in_months(rng, rounding):
    life = np.maximum(rounding(8 * rng.weibull(1.5, 200)), 1)
    return bl.LifeData(life)


def weak_share(rng):
    life = np.where(rng.random(60) < 0.3, 20, 110) * rng.weibull(5, 60)
    return bl.LifeData(np.minimum(life, 70), life <= 70)


def bathtub(rng):
    return bl.LifeData(np.minimum(3000 * rng.weibull(0.4, 200), 1000 * rng.weibull(8, 200)))


def simulated(family, values, scheme):
    return family, lambda rng: bl.simulate(family, values, scheme, seed=rng)


WEIBULL = {"shape": 2, "scale": 100}
RIGHT = {
    "complete, 12 units": simulated("weibull", WEIBULL, bl.Scheme.complete(12)),
    "complete, 100 units": simulated("weibull", WEIBULL, bl.Scheme.complete(100)),
    "censored, 100 units": simulated("weibull", WEIBULL, bl.Scheme.staggered(100, 120)),
    "inspected, 100 units": simulated(
        "weibull", WEIBULL, bl.Scheme.inspections(100, [30, 60, 90, 120, 150])
    ),
    "late entry, 200 units": ("weibull", lambda rng: late(rng, 200, 4)),
    "nearest month, 200 units": ("weibull", lambda rng: in_months(rng, np.round)),
    "next month, 200 units": ("weibull", lambda rng: in_months(rng, np.ceil)),
    "lognormal, censored, 100 units": simulated(
        "lognormal", {"mu": 4, "sigma": 1}, bl.Scheme.staggered(100, 200)
    ),
    "exponential, late entry, 200 units": ("exponential", lambda rng: late(rng, 200, 1)),
}
WRONG = {
    "bathtub, 200 units": ("weibull", bathtub),
    "30% weak, 60 units": ("weibull", weak_share),
    "wear-out as exponential, late entry, 200 units": (
        "exponential",
        lambda rng: late(rng, 200, 4),
    ),
}


def flagged(data, family):
    return any(one.kind == "poor_fit" for one in bl.fit(data, family, method="auto").cautions())


def rejected(data, family):
    table = bl.classical.goodness_of_fit(data, family, samples=99, seed=1)
    return table.loc["Anderson-Darling", "p_value"] <= 0.05


def rate(test, case, samples):
    family, make = case
    return np.mean([test(make(np.random.default_rng([7, i])), family) for i in range(samples)])


def cost(n):
    data = bl.LifeData(*censored_lives(n))
    plain = seconds(lambda: bl.fit(data, method="auto").life(0.1).interval())
    return seconds(lambda: bl.fit(data, method="auto").cautions()) / plain


if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.BayesLifeWarning)
    samples = int(sys.argv[1]) if sys.argv[1:] else 400
    print("| data | model | `poor_fit` | Anderson-Darling at 5% |\n|---|---|--:|--:|")
    for verdict, cases in (("right", RIGHT), ("wrong", WRONG)):
        for name, case in cases.items():
            shares = (f"{rate(test, case, samples):.1%} |" for test in (flagged, rejected))
            print(f"| {name} | {verdict} |", *shares, flush=True)
    for n in (30, 10_000, 1_000_000):
        print(f"A fit of {n:,} units with its cautions takes {cost(n):.1f} times a plain one.")
