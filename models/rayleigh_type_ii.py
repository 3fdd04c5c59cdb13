"""Rayleigh lives under type II censoring and Jeffreys' prior, with the likelihood by hand.

Aircraft components (Mann and Fertig, 1973): the test of 13 stopped at the tenth failure.
"""

import numpy as np
import pymc as pm
from scipy import stats

failures = np.array([0.22, 0.50, 0.88, 1.00, 1.32, 1.33, 1.54, 1.76, 2.50, 3.00])
survivors = 3

with pm.Model():
    # Jeffreys' prior, 1/rate, is flat in the log of the rate.
    rate = pm.Deterministic("rate", pm.math.exp(pm.Flat("log_rate")))
    pm.Weibull("failures", alpha=2, beta=rate**-0.5, observed=failures)
    # Each survivor adds its log survival, -rate t^2, at the time when the test stopped.
    pm.Potential("survivors", -survivors * rate * failures.max() ** 2)
    idata = pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1)

exposure = (failures**2).sum() + survivors * failures.max() ** 2
print("sampled:", np.quantile(idata.posterior["rate"], [0.025, 0.5, 0.975]))
print("exact:  ", stats.gamma(failures.size, scale=1 / exposure).ppf([0.025, 0.5, 0.975]))
