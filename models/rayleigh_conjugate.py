"""The same test under a conjugate prior: as if 2 failures had been seen in 10 hours squared."""

import numpy as np
import pymc as pm
from scipy import stats

failures = np.array([0.22, 0.50, 0.88, 1.00, 1.32, 1.33, 1.54, 1.76, 2.50, 3.00])
survivors = 3

with pm.Model():
    rate = pm.Gamma("rate", alpha=2, beta=10)
    pm.Weibull("failures", alpha=2, beta=rate**-0.5, observed=failures)
    pm.Potential("survivors", -survivors * rate * failures.max() ** 2)
    idata = pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1)

exposure = (failures**2).sum() + survivors * failures.max() ** 2
exact = stats.gamma(2 + failures.size, scale=1 / (10 + exposure))
print("sampled:", np.quantile(idata.posterior["rate"], [0.025, 0.5, 0.975]))
print("exact:  ", exact.ppf([0.025, 0.5, 0.975]))
