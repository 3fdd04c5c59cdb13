"""How often cautions are raised, rightly and wrongly: python benchmarks/cautions.py [samples]"""

import sys
import warnings

import numpy as np
from scipy import special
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


def stress_test(
    rng, size, shift=0.0, shape=2.0, family="weibull", end=np.inf, supplier=0.0, energy=0.7
):
    """Four temperatures, and two columns that do not matter unless `supplier` is a log ratio."""
    celsius = np.repeat([80.0, 100, 120, 140], size)
    inverse, second = 11604.518 / (celsius + 273.15), rng.permutation(celsius.size) % 2
    noise = np.log(rng.standard_exponential(celsius.size))
    noise = noise if family == "weibull" else rng.normal(size=celsius.size)
    log_life = energy * (inverse - 30) + np.repeat(np.resize(shift, 4), size) + supplier * second
    life = np.exp(log_life + noise / np.repeat(np.resize(shape, 4), size))
    columns = {"celsius": celsius, "supplier": np.array(["a", "b"])[second]}
    columns["thickness"] = rng.uniform(1, 2, celsius.size)
    data = bl.LifeData(np.minimum(life, end), life < end, covariates=columns)
    return bl.fit(data, family, formula="arrhenius(celsius)", method="importance", seed=1)


def doubling(pattern):
    """Return shifts by level that move the straight line's life at 50 °C by a factor of two."""
    inverse = 11604.518 / (np.array([50, 80.0, 100, 120, 140]) + 273.15)
    shifts = pattern(inverse)
    error = np.polyval(np.polyfit(inverse[1:], shifts[1:], 1), inverse[0]) - shifts[0]
    return shifts[1:] * np.log(2) / abs(error)


def narrowing():
    """Return shapes by level whose trend doubles B10 at 50 °C, against a common shape of 2."""
    inverse = 11604.518 / (np.array([50, 80.0, 100, 120, 140]) + 273.15)
    at_use = 1 / (1 / 2 - np.log(2) / -np.log(-np.log(0.9)))
    return 2 * (at_use / 2) ** (
        (inverse[1:] - inverse[1:].mean()) / (inverse[0] - inverse[1:].mean())
    )


SOUND = {
    "4 levels of 6": {"size": 6},
    "4 levels of 6, lognormal": {"size": 6, "family": "lognormal"},
    "4 levels of 10, censored": {"size": 10, "end": 3.0},
    "4 levels of 30": {"size": 30},
    "4 levels of 30, lognormal, censored": {"size": 30, "family": "lognormal", "end": 3.0},
}
FAULTY = {
    "a supplier": ("covariates_ignored", {"supplier": np.log(2)}),
    "a parabola": ("law_bends", {"shift": doubling(lambda x: -((x - 30) ** 2))}),
    "the hottest level": ("law_bends", {"shift": doubling(lambda x: -1.0 * (x < 28.5))}),
    "a trend in the shape": ("parameter_differs", {"shape": narrowing()}),
    "hotter lasts longer": ("wrong_sign", {"energy": -np.log(2) / 5.5}),
}


def premises(samples):
    def share(kind, **setting):
        fits = (stress_test(np.random.default_rng([8, i]), **setting) for i in range(samples))
        found = [[one.kind for one in fit.cautions() if one.grave] for fit in fits]
        return f"{np.mean([kind in kinds if kind else bool(kinds) for kinds in found]):.1%}"

    print("| data from the model | any grave caution |\n|---|--:|")
    for name, setting in SOUND.items():
        print(f"| {name} | {share(None, **setting)} |", flush=True)
    print("\n| fault | kind | found |\n|---|---|--:|")
    for name, (kind, setting) in FAULTY.items():
        print(f"| {name} | `{kind}` | {share(kind, size=30, **setting)} |", flush=True)
    best = best_possible(FAULTY["a parabola"][1]["shift"])
    print(f"No test finds the parabola more often than {best:.0%}.")


def best_possible(shifts, shape=2.0, size=30):
    """Return the power at 7% of the one-sided test that is told the shape and the fault's form."""
    inverse = 11604.518 / (np.array([80.0, 100, 120, 140]) + 273.15)
    off_the_line = shifts - np.polyval(np.polyfit(inverse, shifts, 1), inverse)
    return special.ndtr(shape * np.sqrt(size) * np.linalg.norm(off_the_line) + special.ndtri(0.07))


def cost_with_columns(rows, columns, formula):
    rng = np.random.default_rng(1)
    covariates = {f"x{number}": rng.normal(size=rows) for number in range(columns)}
    covariates["celsius"] = np.resize([80.0, 100, 120, 140], rows)
    data = bl.LifeData(*censored_lives(rows), covariates=covariates)
    plain = seconds(lambda: bl.fit(data, formula=formula, method="auto")["shape"].interval())
    return seconds(lambda: bl.fit(data, formula=formula, method="auto").cautions()) / plain


if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.BayesLifeWarning)
    samples = int(sys.argv[1]) if sys.argv[1:] else 400
    premises(samples)
    for case in ((120, 2, "celsius"), (120, 2, None), (120, 100, None), (1_000_000, 2, None)):
        print(f"Rows, spare columns, formula {case}: {cost_with_columns(*case):.1f} times the fit.")
    print("\n| data | model | `poor_fit` | Anderson-Darling at 5% |\n|---|---|--:|--:|")
    for verdict, cases in (("right", RIGHT), ("wrong", WRONG)):
        for name, case in cases.items():
            shares = (f"{rate(test, case, samples):.1%} |" for test in (flagged, rejected))
            print(f"| {name} | {verdict} |", *shares, flush=True)
    for n in (30, 10_000, 1_000_000):
        print(f"A fit of {n:,} units with its cautions takes {cost(n):.1f} times a plain one.")
