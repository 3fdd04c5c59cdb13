"""Coverage of 95% intervals under weights, degradation and imperfect repair.

python benchmarks/intervals.py [samples]
"""

import sys
import warnings

import numpy as np
from scipy import optimize, stats
from simulated import AGES, LIMIT, PATHS, kijima_log, kijima_steps, wearing_units

import bayeslife as bl


def covers(answer, truth):
    lower, upper = answer.interval()
    return float(lower <= truth <= upper)


def weighted(rng):
    """Of 20,000 units, all failures are on record, and 3% of the survivors."""
    life, end = 1000 * rng.weibull(2, 20_000), rng.uniform(0, 150, 20_000)
    failed = life < end
    kept = failed | (rng.random(life.size) < 0.03)
    weight = np.where(failed, 1, 1 / 0.03)
    data = bl.LifeData(np.minimum(life, end)[kept], failed[kept], weight=weight[kept])
    fit = bl.fit(data, method="auto", seed=rng)
    return {
        "weights: shape": covers(fit["shape"], 2),
        "weights: R(100)": covers(fit.reliability(100), np.exp(-0.01)),
    }


def true_b10():
    def crossed(age):
        spread = np.hypot(PATHS["start_sd"], PATHS["slope_sd"] * age)
        return stats.norm.sf(LIMIT, PATHS["start_mean"] + PATHS["slope_mean"] * age, spread)

    return optimize.brentq(lambda age: crossed(age) - 0.1, 1, 1e6)


def degradation(rng):
    readings, crossings = wearing_units(rng, 10, AGES)
    fit = bl.degradation.fit(readings, LIMIT, seed=rng)
    return {
        "paths: B10": covers(fit.life(0.1), true_b10()),
        "paths: a unit's crossing": covers(fit.predict_life(subject=0), crossings[0]),
    }


def imperfect_repair(rng):
    history, states = kijima_log(rng, systems=8, end=1500)
    process = bl.repairable.fit(history, repair="kijima1", seed=rng)
    to_come = sum(len(kijima_steps(rng, *state, 1500, 2500)[0]) for state in states)
    forecast = process.forecast(1000)
    return {
        "Kijima I: q": covers(process["q"], 0.2),
        "Kijima I: repairs to come": covers(forecast, to_come),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.BayesLifeWarning)
    samples = int(sys.argv[1]) if sys.argv[1:] else 400
    print("| interval | covers |\n|---|--:|")
    for study in (weighted, degradation, imperfect_repair):
        results = [study(np.random.default_rng([9, number])) for number in range(samples)]
        for name in results[0]:
            print(f"| {name} | {np.mean([one[name] for one in results]):.1%} |", flush=True)
