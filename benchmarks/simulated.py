"""Readings and repair logs for the benchmarks, simulated without the package's help."""

import numpy as np

import bayeslife as bl

PATHS = {"start_mean": 1.0, "start_sd": 0.3, "slope_mean": 0.002, "slope_sd": 0.0004}
AGES = np.linspace(0, 2500, 6)
LIMIT = 10.0


def wearing_units(rng, units, ages):
    """Readings of straight paths with noise of 0.2, and the age at which each path crosses."""
    start = rng.normal(PATHS["start_mean"], PATHS["start_sd"], (units, 1))
    slope = rng.normal(PATHS["slope_mean"], PATHS["slope_sd"], (units, 1))
    values = rng.normal(start + slope * ages, 0.2)
    subject = np.repeat(np.arange(units), ages.size)
    readings = bl.degradation.Readings(subject, np.tile(ages, units), values.ravel())
    return readings, ((LIMIT - start) / slope).ravel()


def kijima_steps(rng, last, virtual, now, end):
    """Repairs from `now` to `end` of a system whose last left it at a `virtual` age; and its state.

    The hazard is a Weibull's of shape 3 and scale 300, and q is 0.2.
    """
    ages = []
    while True:
        reached = (virtual + now - last) / 300
        now = last - virtual + 300 * (reached**3 + rng.exponential()) ** (1 / 3)
        if now > end:
            return ages, (last, virtual)
        ages.append(now)
        last, virtual = now, virtual + 0.2 * (now - last)


def kijima_log(rng, systems, end):
    """A log under Kijima's first model, and each system's last repair and virtual age then."""
    ages, states = zip(*(kijima_steps(rng, 0, 0, 0, end) for _ in range(systems)), strict=True)
    system = np.repeat(np.arange(systems), [len(own) for own in ages])
    return bl.repairable.History(system, np.concatenate(ages), end=end), states
