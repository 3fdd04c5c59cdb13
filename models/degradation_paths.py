"""Straight paths of wear, with each unit's start and slope integrated out, and the B10 life.

The readings are simulated. Copy this to give the paths another form, or the noise a memory.
"""

import numpy as np
import pymc as pm
from scipy import stats

import bayeslife as bl

rng = np.random.default_rng(1)
ages, limit = np.arange(6.0), 10.0
values = rng.normal(rng.normal(1, 0.3, (12, 1)) + rng.normal(1, 0.2, (12, 1)) * ages, 0.2)
readings = bl.degradation.Readings(np.repeat(np.arange(12), 6), np.tile(ages, 12), values.ravel())

with pm.Model():
    start_mean, slope_mean = pm.Normal("start_mean", 0, 5), pm.Normal("slope_mean", 0, 5)
    start_sd, slope_sd = pm.HalfNormal("start_sd", 1), pm.HalfNormal("slope_sd", 1)
    correlation, noise_sd = pm.Uniform("correlation", -1, 1), pm.HalfNormal("noise_sd", 1)
    covariance = (
        start_sd**2
        + correlation * start_sd * slope_sd * np.add.outer(ages, ages)
        + slope_sd**2 * np.outer(ages, ages)
        + noise_sd**2 * np.eye(ages.size)
    )
    pm.MvNormal("values", start_mean + slope_mean * ages, covariance, observed=values)
    idata = pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1, target_accept=0.95)

draws = {name: found.values.reshape(-1, 1) for name, found in idata.posterior.items()}
grid = np.linspace(0, 20, 2001)
of_start, of_slope = draws["start_sd"], draws["slope_sd"] * grid
spread = np.sqrt(of_start**2 + 2 * draws["correlation"] * of_start * of_slope + of_slope**2)
crossed = stats.norm.sf(limit, draws["start_mean"] + draws["slope_mean"] * grid, spread)
print("B10:", np.quantile(grid[(crossed >= 0.1).argmax(axis=1)], [0.025, 0.5, 0.975]))
