"""Two competing failure modes, on simulated lives. Each mode censors the other."""

import numpy as np
import pymc as pm

import bayeslife as bl

lives = np.random.default_rng(3).weibull([0.7, 4], (60, 2)) * [900, 300]
time = np.minimum(lives.min(axis=1), 300)
cause = np.where(time < 300, np.array(["early", "wear"])[lives.argmin(axis=1)], None)
data = bl.LifeData(time, time < 300, cause=cause)

with pm.Model():
    for mode in ("early", "wear"):
        logs = pm.Flat(f"logs_{mode}", shape=2, initval=np.log([1.0, 300.0]))
        shape = pm.Deterministic(f"shape_{mode}", pm.math.exp(logs[0]))
        scale = pm.Deterministic(f"scale_{mode}", pm.math.exp(logs[1]))
        pm.Weibull(mode, alpha=shape, beta=scale, observed=time[cause == mode])
        pm.Potential(f"spared_{mode}", -((time[cause != mode] / scale) ** shape).sum())
    idata = pm.sample(nuts_sampler="nutpie", chains=4, target_accept=0.9, random_seed=1)

draws = idata.posterior
survival = {
    mode: np.exp(-((150 / draws[f"scale_{mode}"]) ** draws[f"shape_{mode}"]))
    for mode in ("early", "wear")
}
levels = [0.025, 0.5, 0.975]
print("One Weibull:", bl.fit(data, method="auto").reliability(150).ppf(levels))
print("Reliability at 150:", np.quantile(survival["early"] * survival["wear"], levels))
for removed, left in (("early", "wear"), ("wear", "early")):
    print(f"With {removed} designed out:", np.quantile(survival[left], levels))
