"""Splines, degradation and imperfect repair, against peers and size: python benchmarks/models.py

The rows on published data need LIFE_DATA to name the folder of bc.csv and GaAsLaser.txt.
"""

import os
import tracemalloc
import warnings
from pathlib import Path

import lifelines
import numpy as np
import pandas as pd
from simulated import LIMIT, kijima_log, kijima_steps, wearing_units
from surpyval.degradation import WienerProcess
from surpyval.recurrent import GeneralizedRenewal
from timing import censored_lives, machine, seconds, shown

import bayeslife as bl


def hazard_ratios(data, formula):
    fit = bl.fit(data, "spline(2)", formula=formula, effect="hazard", method="auto")
    return fit.check().ok, fit.ratios()


def life_from(readings, model="paths"):
    fit = bl.degradation.fit(readings, LIMIT, model)
    return fit.check().ok, fit.life(0.1).interval()


def repair_effect(history):
    process = bl.repairable.fit(history, repair="kijima1")
    return process.check().ok, process["q"].interval()


def compare(job, ours, peer, theirs):
    own, other = seconds(ours), seconds(theirs, least=1)
    print(f"| {job} | {shown(own)} | {peer} | {shown(other)} | {other / own:.3g} |", flush=True)


def against_peers(folder):
    print("| job | bayeslife | peer | its time | times faster |\n|---|--:|---|--:|--:|")
    rng = np.random.default_rng(1)
    repairs = [kijima_steps(rng, 0, 0, 0, 2500)[0] for _ in range(3)]
    rows = [(age, number, age == 2500) for number in range(3) for age in [*repairs[number], 2500]]
    ages, owners, ended = map(np.array, zip(*rows, strict=True))
    history = bl.repairable.History(owners, ages, ~ended)
    compare(
        f"Kijima I, {history.n_events} events",
        lambda: repair_effect(history),
        "surpyval's `GeneralizedRenewal` (MLE)",
        lambda: GeneralizedRenewal.fit(ages, owners, ended.astype(int)),
    )
    if folder is None:
        return
    frame = pd.read_csv(folder / "bc.csv")
    data = bl.LifeData(frame["recyrs"], frame["censrec"] == 1, covariates=frame[["group"]])
    cox = lifelines.CoxPHFitter(baseline_estimation_method="spline", n_baseline_knots=3)
    compare(
        "`spline(2)` with hazard ratios, 686 patients",
        lambda: hazard_ratios(data, "group"),
        "lifelines' spline Cox model (MLE)",
        lambda: cox.fit(frame, "recyrs", "censrec", formula="group"),
    )
    lasers = pd.read_csv(folder / "GaAsLaser.txt", sep="\t")
    readings = bl.degradation.Readings(lasers["Unit"], lasers["Hours"], lasers["Increase"])
    columns = [lasers[name].to_numpy() for name in ("Hours", "Increase", "Unit")]
    for model in ("paths", "wiener"):
        compare(
            f"{model}, 15 lasers",
            lambda model=model: life_from(readings, model),
            "surpyval's `WienerProcess.fit_bayes`",
            lambda: WienerProcess.fit_bayes(*columns, threshold=LIMIT),
        )


def with_size(name, make, job, sizes):
    first = None
    for size in sizes:
        data = make(size)
        tracemalloc.start()
        sound = job(data)[0]
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        time = seconds(lambda data=data: job(data), budget=0, least=1)
        first = first or time
        label = name.format(size) + " (a check failed)" * (not sound)
        print(f"| {label} | {shown(time)} | {time / first:.1f} | {peak / 1e6:.0f} MB |", flush=True)


def against_size():
    rng = np.random.default_rng(1)
    print("\n| job | time | times the first | memory |\n|---|--:|--:|--:|")
    with_size(
        "`spline(2)`, {:,} rows",
        lambda n: bl.LifeData(*censored_lives(n), covariates={"x": rng.normal(size=n)}),
        lambda data: hazard_ratios(data, "x"),
        (10_000, 100_000),
    )
    with_size(
        "paths, {:,} units of 100 readings",
        lambda n: wearing_units(rng, n, np.linspace(0, 2500, 100))[0],
        life_from,
        (1000, 10_000),
    )
    with_size(
        "Kijima I, about {:,} events",
        lambda n: kijima_log(rng, n // 33, 2500)[0],
        repair_effect,
        (10_000, 100_000),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(machine("surpyval", "lifelines"))
    against_peers(Path(os.environ["LIFE_DATA"]) if "LIFE_DATA" in os.environ else None)
    against_size()
