"""A family that PyMC lacks, F(t) = (1 - exp(-rate t))^shape, as a Potential of its own."""

import numpy as np
import pymc as pm

import bayeslife as bl

hours = bl.datasets.load("air_conditioning").lower

with pm.Model():
    # Flat in the logs is the prior 1/(shape rate).
    log_shape = pm.Flat("log_shape")
    log_rate = pm.Flat("log_rate", initval=-np.log(hours.mean()))
    shape = pm.Deterministic("shape", pm.math.exp(log_shape))
    rate = pm.Deterministic("rate", pm.math.exp(log_rate))
    log_density = (
        log_shape + log_rate - rate * hours + (shape - 1) * pm.math.log1mexp(-rate * hours)
    )
    pm.Potential("failures", log_density.sum())
    idata = pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1)

for name in ("shape", "rate"):
    print(name, np.quantile(idata.posterior[name], [0.025, 0.5, 0.975]))
