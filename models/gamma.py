"""Gamma lives, with priors on the shape and on the mean, which the data keep well apart."""

import numpy as np
import pymc as pm

import bayeslife as bl

hours = bl.datasets.load("air_conditioning").lower

with pm.Model():
    shape = pm.LogNormal("shape", mu=0, sigma=1)
    mean = pm.Deterministic("mean", pm.math.exp(pm.Flat("log_mean", initval=np.log(hours.mean()))))
    scale = pm.Deterministic("scale", mean / shape)
    pm.Gamma("failures", alpha=shape, beta=1 / scale, observed=hours)
    idata = pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1)

for name in ("shape", "scale", "mean"):
    print(name, np.quantile(idata.posterior[name], [0.025, 0.5, 0.975]))
