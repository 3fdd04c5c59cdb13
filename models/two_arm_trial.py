"""A two-arm trial under Weibull proportional hazards: the hazard ratio, and the life gained.

The data are simulated. Copy this to let the effect fade with time, or to add centres.
"""

import numpy as np
import pymc as pm

import bayeslife as bl

rng = np.random.default_rng(1)
treated = np.arange(200) % 2
life = 3 * (rng.exponential(size=200) / 0.6**treated) ** (1 / 1.4)
end = rng.uniform(2, 6, 200)
data = bl.LifeData(np.minimum(life, end), life < end, covariates={"treated": treated})

with pm.Model():
    shape = pm.LogNormal("shape", mu=0, sigma=1)
    scale = pm.LogNormal("scale", mu=1, sigma=2)  # of the control arm
    log_ratio = pm.Normal("treated", mu=0, sigma=1)
    # Multiplying a Weibull's hazard by r divides its scale by r^(1/shape).
    own_scale = scale * pm.math.exp(-log_ratio * treated / shape)
    bl.add_likelihood(data, "weibull", shape=shape, scale=own_scale)
    idata = pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1)

draws = {name: values.values.reshape(-1, 1) for name, values in idata.posterior.items()}
ratio, ages = np.exp(draws["treated"]), (np.arange(500) + 0.5) * 5 / 500
control = np.exp(-((ages / draws["scale"]) ** draws["shape"]))
gained = 5 * (control**ratio - control).mean(axis=1)
print("hazard ratio:", np.quantile(ratio, [0.025, 0.5, 0.975]))
print("years gained in the first five:", np.quantile(gained, [0.025, 0.5, 0.975]))
