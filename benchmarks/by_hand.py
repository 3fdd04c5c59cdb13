"""The peer for NUTS: a censored Weibull model as a PyMC user would write it."""

import sys

import numpy as np
import pymc as pm


def sample(time, failed, seed=1):
    with pm.Model():
        shape = pm.math.exp(pm.Flat("log_shape"))
        scale = pm.math.exp(pm.Flat("log_scale", initval=np.log(time.mean())))
        pm.Deterministic("b10", scale * (-np.log(0.9)) ** (1 / shape))
        lives = pm.Weibull.dist(alpha=shape, beta=scale)
        pm.Censored("life", lives, lower=None, upper=np.where(failed, np.inf, time), observed=time)
        return pm.sample(1000, chains=4, random_seed=seed, progressbar=False)


if __name__ == "__main__":
    time, failed = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, unpack=True)
    print(np.quantile(sample(time, failed == 1).posterior["b10"], [0.025, 0.975]))
