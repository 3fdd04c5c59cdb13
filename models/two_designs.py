"""An old design and a new one that share a Weibull shape, with bayeslife's censored likelihood."""

import numpy as np
import pymc as pm

import bayeslife as bl

data = bl.datasets.load("bearing_cage")
redesign = bl.LifeData.type_i([1400, 1900], n=300, end=2000)  # made up
prior = {"shape": bl.priors.LogNormal(0.7, 0.2), "scale": bl.priors.LogNormal(9, 1)}

# The old design's model, whose variables are the parameters, is the start of a larger one.
with bl.build_model(data, "weibull", prior, natural=True) as model:
    gain = pm.LogNormal("gain", 0, 1)
    bl.add_likelihood(
        redesign, "weibull", name="redesign", shape=model["shape"], scale=gain * model["scale"]
    )
    idata = pm.sample(nuts_sampler="nutpie", chains=4, target_accept=0.95, random_seed=1)

print(
    "life of the new design over the old:",
    np.quantile(idata.posterior["gain"], [0.025, 0.5, 0.975]),
)
