"""Speed beside the peers, as ratios in one run: python benchmarks/speed.py [part ...]"""

import compileall
import logging
import os
import sys
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import surpyval
from timing import censored_lives, machine, process, seconds, shown

import bayeslife as bl

ADVISED = (
    "mixture(weibull, weibull)",
    "competing(weibull, weibull)",
    "generalized_gamma",
    "cure(weibull)",
    "threshold(weibull)",
    "spline(2)",
)


def row(job, ours, peer, theirs, target, remark=""):
    verdict = "met" if theirs / ours >= target else "NOT MET"
    print(
        f"| {job} | {shown(ours)} | {peer} | {shown(theirs)} | {theirs / ours:.3g} | {target:.3g}, "
        f"{verdict}{remark} |",
        flush=True,
    )


def bayes(time, failed, family="weibull", method="quadrature"):
    """From arrays to a checked fit and its B10 interval."""
    return lambda: (
        bl.fit(bl.LifeData(time, failed), family, method=method, seed=1).life(0.1).interval()
    )


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def quadrature():
    for family, n, target in (("Weibull", 30, 5), ("Gamma", 30, 10), ("Weibull", 10_000, 100)):
        time, failed = censored_lives(n)
        peer = getattr(surpyval, family)
        theirs = seconds(lambda: peer.fit_bayes(time, c=1 - failed))  # noqa: B023
        row(
            f"quadrature, {family}, n = {n:,}",
            seconds(bayes(time, failed, family)),
            "surpyval `fit_bayes`",
            theirs,
            target,
        )


def size():
    time, failed = censored_lives(1_000_000)
    job = bayes(time, failed)
    ours, memory = seconds(job), peak_megabytes(job)
    theirs = seconds(lambda: surpyval.Weibull.fit(time, c=1 - failed))
    row(
        "quadrature, Weibull, n = 1,000,000",
        ours,
        "surpyval `fit` (MLE)",
        theirs,
        3,
        f"; {memory:.0f} MB at peak",
    )
    job = bayes(*censored_lives(10_000_000))
    longer, more = seconds(job), peak_megabytes(job)
    row(
        "the same, n = 10,000,000",
        longer,
        "12 times the row above",
        12 * ours,
        1,
        f"; {more / memory:.1f} times the memory",
    )


def nuts():
    import arviz
    import by_hand
    import lifelines

    time, failed = censored_lives(30)
    seeds = range(5)
    ours = np.mean(
        [arviz.ess(bl.fit(bl.LifeData(time, failed), seed=s).life(0.1).draws.values) for s in seeds]
    )
    theirs = np.mean(
        [arviz.ess(by_hand.sample(time, failed, s).posterior["b10"].values) for s in seeds]
    )
    peer = seconds(lambda: by_hand.sample(time, failed))
    row(
        "NUTS with checks, n = 30, a later fit",
        seconds(bayes(time, failed, method="nuts")),
        "`pm.Censored`, `pm.sample`",
        peer,
        8,
        f"; B10's ESS {ours:,.0f} against {theirs:,.0f}",
    )
    time, failed = censored_lives(1_000_000)
    peer = seconds(lambda: lifelines.WeibullFitter().fit(time, failed))
    row(
        "the same, n = 1,000,000",
        seconds(bayes(time, failed, method="nuts")),
        "lifelines' MLE",
        peer,
        5,
    )


def commands():
    compileall.compile_dir(Path(bl.__file__).parent, quiet=1)  # as an installer does
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "lives.csv"))
        time, failed = censored_lives(30)
        pd.DataFrame({"time": time, "failed": failed.astype(int)}).to_csv(file, index=False)
        theirs = seconds(process(sys.executable, str(Path(__file__).with_name("by_hand.py")), file))
        for method, target in (("nuts", 1), ("auto", 4)):
            ours = seconds(
                process(sys.executable, "-m", "bayeslife", "fit", file, "--method", method), least=5
            )
            row(
                f"`bayeslife fit --method {method}`, whole process",
                ours,
                "that PyMC model as a script",
                theirs,
                target,
            )
        plain = (sys.executable, "-m", "bayeslife", "fit", file, "--method", "auto")
        report = seconds(process(*plain, "--report", str(Path(folder, "report.html"))), least=5)
        row("the same with `--report`", report, "3 times the row above", 3 * ours, 1)


def mle():
    import lifelines
    from reliability.Fitters import Fit_Weibull_2P
    from scipy import stats

    for n in (30, 1_000_000):
        time, failed = censored_lives(n)
        peers = {
            "surpyval": lambda t=time, f=failed: surpyval.Weibull.fit(t, c=1 - f),
            "lifelines": lambda t=time, f=failed: lifelines.WeibullFitter().fit(t, f),
            "reliability": lambda t=time, f=failed: Fit_Weibull_2P(
                t[f], t[~f], show_probability_plot=False, print_results=False
            ),
            "SciPy": lambda t=time, f=failed: stats.weibull_min.fit(
                stats.CensoredData.right_censored(t, ~f), floc=0
            ),
        }
        theirs = {name: seconds(job, budget=1, least=1) for name, job in peers.items()}
        fastest = min(theirs, key=theirs.get)
        ours = seconds(lambda t=time, f=failed: bl.classical.mle(bl.LifeData(t, f)).covariance)
        row(
            f"Weibull MLE with covariance, n = {n:,}",
            ours,
            f"the fastest of four: {fastest}",
            theirs[fastest],
            15 if n == 30 else 3,
        )


def regression():
    import lifelines

    rng, (time, failed) = np.random.default_rng(2), censored_lives(100_000)
    covariates = pd.DataFrame({"x": rng.normal(size=time.size), "z": rng.random(time.size)})
    frame = covariates.assign(time=time * np.exp(0.5 * covariates.x - covariates.z), failed=failed)
    ours = seconds(lambda: bl.classical.mle(frame, formula="x + z").covariance)
    theirs = seconds(lambda: lifelines.WeibullAFTFitter().fit(frame, "time", "failed"))
    row("regression MLE, 100,000 rows", ours, "lifelines' `WeibullAFTFitter`", theirs, 5)
    for n, target in ((400, 1.5), (10_000, 1), (100_000, 1)):
        time, failed = censored_lives(n)
        x = pd.DataFrame(rng.normal(size=(n, 5)), columns=list("abcde"))
        frame = x.assign(time=time * np.exp(x @ np.linspace(0.5, -0.3, 5)), failed=failed)
        options = {"formula": " + ".join(x), "method": "auto", "seed": 1}
        ours = seconds(lambda f=frame, o=options: bl.fit(f, **o)["a"].interval())
        theirs = seconds(lambda f=frame: lifelines.WeibullAFTFitter().fit(f, "time", "failed"))
        row(f"regression posterior, 5 covariates, {n:,} rows", ours, "that MLE", theirs, target)


def published():
    """On Meeker and Escobar's DeviceG.txt and ValveSeat.txt, if LIFE_DATA names their folder."""
    from surpyval.recurrent import CrowAMSAA
    from surpyval.univariate.competing_risks import ParametricCompetingRisks

    if not (folder := os.environ.get("LIFE_DATA")):
        return
    data = bl.read(Path(folder, "DeviceG.txt"))
    time, failed, cause = data.lower, data.upper < np.inf, data.cause

    def modes():
        fit = bl.fit(bl.LifeData(time, failed, cause=cause), "competing(weibull)", method="auto")
        return fit.life(0.1).interval()

    theirs = seconds(lambda: ParametricCompetingRisks.fit_bayes(time, cause, 1 - failed))
    row("`competing(weibull)`, Device G", seconds(modes), "surpyval `fit_bayes`", theirs, 15)
    log = pd.read_csv(Path(folder, "ValveSeat.txt"), sep="\t")
    engine, days, event = log["Engine"].to_numpy(), log["Days"].to_numpy(), log["Event"] != "end"

    def repairs():
        return bl.repairable.fit(bl.repairable.History(engine, days, event)).mtbf().interval()

    theirs = seconds(lambda: CrowAMSAA.fit_bayes(days, engine, 1 - event.to_numpy()))
    row("power-law process, valve seats", seconds(repairs), "surpyval `fit_bayes`", theirs, 5)


def mixtures():
    """Without labels, and on lives that show no second component, which is the hard case."""
    time, failed = censored_lives(30)
    plain = seconds(bayes(time, failed))
    for family in ("exponential_mixture", "mixture(weibull, weibull)"):
        ours = seconds(bayes(time, failed, family, "auto"))
        row(f"`{family}`, n = 30", ours, "200 plain Weibull fits", 200 * plain, 1)


def with_cautions(data, family="weibull"):
    return lambda: str(bl.fit(data, family, method="auto", seed=1))


def two_kinds(n):
    """30% of the lives are Weibull(1.5, 100), and the rest Weibull(4, 1000)."""
    rng = np.random.default_rng(1)
    life = np.where(rng.random(n) < 0.3, 100 * rng.weibull(1.5, n), 1000 * rng.weibull(4, n))
    end = rng.uniform(500, 2500, n)
    return bl.LifeData(np.minimum(life, end), life <= end)


def advised():
    """Each family that a caution may advise, at its slowest over the sizes, with its printout."""
    sizes = (40, 100, 1000)
    samples = {
        "two kinds of unit": [two_kinds(n) for n in sizes],
        "one Weibull": [bl.LifeData(*censored_lives(n)) for n in sizes],
    }
    if folder := os.environ.get("LIFE_DATA"):
        samples["Fan.txt"] = [bl.read(Path(folder, "Fan.txt"))]
    plain = seconds(with_cautions(bl.LifeData(*censored_lives(30))))
    for family in ADVISED:
        ratios = {
            name: max(seconds(with_cautions(data, family), 0, 1) for data in each) / plain
            for name, each in samples.items()
        }
        remark = "; times a plain one: " + ", ".join(f"{k} {v:.0f}" for k, v in ratios.items())
        job = f"`{family}` with its printout, at worst"
        row(job, max(ratios.values()) * plain, "20 plain Weibulls of 30", 20 * plain, 1, remark)


def pooled():
    rng, (time, failed), lot = np.random.default_rng(1), censored_lives(300), np.arange(300) // 15
    time *= np.exp(0.4 * rng.normal(size=20))[lot]
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "lots.csv"))
        pd.DataFrame({"time": time, "failed": 1 * failed, "lot": lot}).to_csv(file, index=False)
        os.environ["BAYESLIFE_CACHE"] = ""
        plain = (sys.executable, "-m", "bayeslife", "fit", file, "--method", "auto")
        ours, alone = seconds(process(*plain, "--group", "lot")), seconds(process(*plain))
        del os.environ["BAYESLIFE_CACHE"]
    row("`fit --group lot`, 20 lots of 15, no cache", ours, "3 times that without", 3 * alone, 1)


def parts():
    cell = bl.fit(bl.LifeData(*censored_lives(30)), method="auto")
    pack, one = (
        seconds(lambda s=system: s.reliability(200).interval())
        for system in (bl.system.k_of_n(900, [cell] * 1000), bl.system.series(cell))
    )
    row("a reliability of 900 of 1,000 like parts", pack, "twice that of one part", 2 * one, 1)


def by_mode():
    lives = np.random.default_rng(3).weibull([0.7, 4], (400, 2)) * [900, 300]
    end = np.linspace(20, 300, 400)
    failed = lives.min(axis=1) < end
    cause = np.where(failed, np.array(["early", "wear"])[lives.argmin(axis=1)], None)
    data = bl.LifeData(np.minimum(lives.min(axis=1), end), failed, cause=cause)
    fit = bl.fit(data, "competing(weibull)", method="auto", seed=1)
    whole, split = (
        seconds(lambda: fit.forecast(50).summary()),
        seconds(lambda: fit.forecast(50).by_mode()),
    )
    row("a forecast of two modes and their total", split, "3 plain forecasts", 3 * whole, 1)


def fleet():
    groups, (time, failed) = 10_000, censored_lives(300_000)
    frame = pd.DataFrame({"part": np.repeat(np.arange(groups), 30), "time": time, "failed": failed})
    ours = seconds(lambda: bl.fit_many(frame, by="part", n_jobs=2), budget=0, least=1)
    sample = [rows for _, rows in frame.head(3000).groupby("part")]
    loop = seconds(
        lambda: [
            surpyval.Weibull.fit_bayes(rows.time.values, c=1 - rows.failed.values)
            for rows in sample
        ],
        budget=0,
        least=1,
    )
    small, large = (
        peak_megabytes(lambda k=k: bl.fit_many(frame.head(30 * k), by="part")) for k in (1000, 5000)
    )
    row(
        "10,000 groups of 30, two workers",
        ours,
        "a loop over `fit_bayes`, from 100 groups",
        loop * groups / len(sample),
        8,
        f"; {(large - small) / 4:.1f} kB a group",
    )


def groups():
    sizes = np.random.default_rng(1).integers(5, 56, 10_000)
    for family, size, name, target in (
        ("Weibull", 30, "30", 20),
        ("LogNormal", 30, "30", 5),
        ("Weibull", sizes, "5 to 55", 15),
    ):
        part = np.repeat(np.arange(10_000), size)
        time, failed = censored_lives(part.size)
        frame = pd.DataFrame({"part": part, "time": time, "failed": failed})
        job = partial(bl.fit_many, frame, "part", family.lower())
        sample = [rows for _, rows in frame[part < 200].groupby("part") if rows.failed.sum() > 1]
        fit = getattr(surpyval, family).fit
        loop = seconds(
            lambda: [fit(r.time.values, c=1 - r.failed.values) for r in sample],  # noqa: B023
            budget=0,
            least=1,
        )
        row(
            f"`fit_many`, 10,000 {family.replace('LogN', 'logn')} groups of {name}, one worker",
            seconds(job, budget=0, least=1),
            "a loop over surpyval's MLE, from 200 groups",
            loop * 10_000 / len(sample),
            target,
        )


def coverage():
    truth, scheme = {"shape": 1.5, "scale": 1000}, bl.Scheme.staggered(30, 2000)
    ours = seconds(lambda: bl.coverage("weibull", truth, scheme, "jeffreys", samples=1000, seed=1))
    samples = (bl.simulate("weibull", truth, scheme, seed=seed) for seed in range(100))
    loop = seconds(
        lambda s=tuple(samples): [bl.fit(d, method="auto").life(0.1).interval() for d in s]
    )
    row(
        "`coverage`, 1,000 Weibull samples of 30",
        ours,
        "a loop over `fit`, from 100",
        10 * loop,
        10,
    )


def reading():
    time, failed = censored_lives(1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        for name, status in (
            ("0 and 1", failed.astype(int)),
            ("words", np.where(failed, "failed", "running")),
        ):
            file = Path(folder, "lives.csv")
            pd.DataFrame({"hours": time.round(3), "status": status}).to_csv(file, index=False)
            row(
                f"reading 1,000,000 rows, status as {name}",
                seconds(lambda f=file: bl.read(f)),
                "`pandas.read_csv`",
                seconds(lambda f=file: pd.read_csv(f)),
                0.5,
            )


PARTS = {
    part.__name__: part
    for part in (
        quadrature,
        size,
        nuts,
        commands,
        mle,
        regression,
        published,
        mixtures,
        advised,
        pooled,
        parts,
        by_mode,
        fleet,
        groups,
        coverage,
        reading,
    )
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.CRITICAL)
    print(machine("pymc", "nutpie", "surpyval", "lifelines", "reliability", "scipy", "pandas"))
    print(
        "\n| job | bayeslife | peer | its time | times faster | target |\n|---|--:|---|--:|--:|---|"
    )
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
