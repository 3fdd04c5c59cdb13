"""Two exponential components: each failure's is known, and the survivors' is not."""

import numpy as np
import pymc as pm

first, second = np.array([3.0, 7, 12, 18, 26]), np.array([41.0, 95, 130, 188, 240, 275])
survivors, end = 4, 300

with pm.Model():
    weight = pm.Beta("weight", 0.5, 0.5)
    log_rates = pm.Flat("log_rates", shape=2, initval=-np.log([first.mean(), second.mean()]))
    rate_1 = pm.Deterministic("rate_1", pm.math.exp(log_rates[0]))
    rate_2 = pm.Deterministic("rate_2", pm.math.exp(log_rates[1]))
    pm.Binomial("causes", n=first.size + second.size, p=weight, observed=first.size)
    pm.Exponential("first", lam=rate_1, observed=first)
    pm.Exponential("second", lam=rate_2, observed=second)
    survival = weight * pm.math.exp(-rate_1 * end) + (1 - weight) * pm.math.exp(-rate_2 * end)
    pm.Potential("survivors", survivors * pm.math.log(survival))
    idata = pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1)

for name in ("weight", "rate_1", "rate_2"):
    print(name, np.quantile(idata.posterior[name], [0.025, 0.5, 0.975]))
