"""Exponential lives of which the first two and the last three went unrecorded."""

import numpy as np
import pymc as pm

recorded = np.array([24.4, 28.6, 43.2, 46.9, 70.7, 75.3, 95.5])
left, right = 2, 3

with pm.Model():
    log_rate = pm.Flat("log_rate", initval=-np.log(recorded.mean()))  # Jeffreys' prior
    rate = pm.Deterministic("rate", pm.math.exp(log_rate))
    pm.Exponential("failures", lam=rate, observed=recorded)
    pm.Potential("left_censored", left * pm.math.log1mexp(-rate * recorded.min()))
    pm.Potential("survivors", -right * rate * recorded.max())
    idata = pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1)

print("mean life:", np.quantile(1 / idata.posterior["rate"], [0.025, 0.5, 0.975]))
