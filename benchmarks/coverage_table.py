"""The doubly censored coverage table, and how long it takes: python benchmarks/coverage_table.py"""

import time

from timing import machine

import bayeslife as bl

METHODS = ["chi-square-shortcut", "bootstrap", "jeffreys"]

if __name__ == "__main__":
    start = time.perf_counter()
    print(
        "| n, left, right | T/k chi-square | bootstrap of the MLE | Jeffreys posterior "
        "|\n|---|---|---|---|"
    )
    for design in ((12, 2, 3), (25, 3, 4), (50, 7, 5)):
        scheme = bl.Scheme.doubly_type_ii(*design)
        table = bl.coverage(
            "exponential",
            {"rate": 0.01},
            scheme,
            METHODS,
            quantities="mttf",
            level=[0.99, 0.95],
            samples=2000,
            refits=1000,
            n_jobs=2,
            seed=1,
        )
        cells = [
            f"{high:.1f} / {low:.1f}"
            for high, low in 100 * table["coverage"].to_numpy().reshape(-1, 2)
        ]
        print(f"| {', '.join(map(str, design))} | {' | '.join(cells)} |", flush=True)
    print(f"\n{time.perf_counter() - start:.0f} s on {machine('numpy', 'scipy')}")
