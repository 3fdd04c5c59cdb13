"""How warranty charts and repair logs scale: python benchmarks/field.py"""

import tracemalloc
import warnings

import numpy as np
from scipy import stats
from timing import machine, seconds, shown

import bayeslife as bl


def warranty(lots, size):
    """From the chart to a checked fit, its cautions and a forecast of 12 periods."""
    rng = np.random.default_rng(1)
    shares = [
        np.diff(stats.weibull_min.cdf(np.arange(age + 2), 1.6, scale=15 * lots**0.7))
        for age in range(lots)
    ]
    returns = [rng.multinomial(size, [*own, 1 - own.sum()])[:-1] for own in shares[::-1]]

    def job():
        fit = bl.fit(bl.LifeData.from_returns([size] * lots, returns), method="auto")
        return fit.cautions(), fit.forecast_returns(12, sales=size).summary()

    return job


def repairs(events):
    """From arrays to the MCF, a checked process, its cautions and a forecast."""
    rng, systems = np.random.default_rng(1), events // 10
    system = np.r_[rng.integers(systems, size=events), np.arange(systems)]
    time = np.r_[1000 * rng.random(events) ** (1 / 1.5), np.full(systems, 1000.0)]

    def job():
        history = bl.repairable.History(system, time, time < 1000)
        process = bl.repairable.fit(history)
        return bl.repairable.mcf(history), process.cautions(), process.forecast(10).summary()

    return job


def report(jobs):
    first = None
    for name, job in jobs.items():
        taken = seconds(job)
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        first = first or (taken, peak)
        ratios = f"{taken / first[0]:.1f} | {peak:.0f} MB | {peak / first[1]:.1f}"
        print(f"| {name} | {shown(taken)} | {ratios} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.BayesLifeWarning)
    print(machine("numpy", "scipy", "pandas"))
    print("\n| job | time | times the first | memory | times the first |\n|---|--:|--:|--:|--:|")
    sizes = ((6, 660), (120, 83_334))
    report({f"a chart of {n} lots, {n * size:,} units": warranty(n, size) for n, size in sizes})
    report({f"a log of {n:,} events": repairs(n) for n in (10_000, 100_000, 1_000_000)})
