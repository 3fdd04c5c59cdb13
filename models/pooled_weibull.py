"""Weibull lives whose scale varies by lot, with `add_likelihood` for the censoring.

The data are simulated. Copy this to pool the shape too, or to nest lots within suppliers.
"""

import numpy as np
import pymc as pm

import bayeslife as bl

rng = np.random.default_rng(1)
lot = np.repeat(np.arange(12), 10)
life = 100 * np.exp(0.3 * rng.normal(size=12))[lot] * rng.weibull(2, lot.size)
data = bl.LifeData(np.minimum(life, 70), life < 70, covariates={"lot": lot})

with pm.Model():
    shape = pm.LogNormal("shape", mu=np.log(2), sigma=0.5)
    scale = pm.LogNormal("scale", mu=np.log(100), sigma=1)
    group_sd = pm.HalfNormal("group_sd", sigma=0.5)
    effect = group_sd * pm.Normal("standard_effect", shape=12)  # non-centred
    bl.add_likelihood(data, "weibull", shape=shape, scale=scale * pm.math.exp(effect)[lot])
    idata = pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1, target_accept=0.95)

for name in ("shape", "scale", "group_sd"):
    print(name, np.quantile(idata.posterior[name], [0.025, 0.5, 0.975]))
