"""Each package's default Weibull fit on the same data: python benchmarks/peers.py"""

import contextlib
import io
import warnings

import lifelines
import numpy as np
import surpyval
from reliability.Fitters import Fit_Weibull_2P
from timing import censored_lives, machine, seconds, shown

import bayeslife as bl

FITS = {
    "bayeslife": lambda t, f: bl.fit(bl.LifeData(t, f), method="auto"),
    "surpyval": lambda t, f: surpyval.Weibull.fit(t, c=1 - f),
    "lifelines": lambda t, f: lifelines.WeibullFitter().fit(t, f),
    "reliability": lambda t, f: Fit_Weibull_2P(
        t[f], t[~f], show_probability_plot=False, print_results=False
    ),
}


def said(fit, time, failed):
    """All that a user sees: the printed result, warnings, or the refusal."""
    with (
        warnings.catch_warnings(record=True) as caught,
        contextlib.redirect_stdout(io.StringIO()) as out,
    ):
        warnings.simplefilter("always")
        try:
            result = fit(time, failed)
            print(result.results if isinstance(result, Fit_Weibull_2P) else result)
            print(*[result.summary] if isinstance(result, lifelines.WeibullFitter) else [])
        except Exception as error:
            print(f"{type(error).__name__}: {error}")
    return out.getvalue() + "".join(f"Warning: {one.message}\n" for one in caught)


if __name__ == "__main__":
    print(machine("surpyval", "lifelines", "reliability"))
    bathtub = (np.random.default_rng(1).weibull([0.4, 8], (200, 2)) * [3000, 1000]).min(axis=1)
    cases = {
        "a bathtub": (bathtub, bathtub > 0),
        "one failure, after all the survivors": (np.array([4.0, 6, 9]), np.arange(3) == 2),
    }
    for name, fit in FITS.items():
        print(f"\n## {name}")
        for case, data in cases.items():
            print(f"\n{case}:\n{said(fit, *data)}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for n in (30, 100_000):
                data = censored_lives(n)
                print(f"{n:,} units:", shown(seconds(lambda f=fit, d=data: f(*d), budget=1)))
