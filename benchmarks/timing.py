"""What the benchmarks share: the data, the clock and the table."""

import os
import platform
import statistics
import subprocess
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np


def censored_lives(n, seed=1):
    """Weibull(1.5, 1000) lives censored uniformly on (0, 2000): times, and which failed."""
    rng = np.random.default_rng(seed)
    life, end = 1000 * rng.weibull(1.5, n), rng.uniform(0, 2000, n)
    return np.minimum(life, end), life <= end


def seconds(job, budget=2.0, least=3):
    """The median time of a job, after one run that is not counted."""
    job()
    times = []
    while len(times) < least or sum(times) < budget:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def process(*command):
    return lambda: subprocess.run(command, check=True, capture_output=True)


def shown(duration):
    return f"{duration * 1000:.3g} ms" if duration < 1 else f"{duration:.3g} s"


def machine(*packages):
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    processor = names[0] if names else platform.processor()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {versions}"
