"""Groups from a Parquet file on worker processes: python benchmarks/cluster.py [groups]"""

import sys
import tempfile
import threading
import time
from pathlib import Path

import dask
import joblib
import numpy as np
import psutil
import pyarrow
from distributed import Client, LocalCluster
from pyarrow import parquet
from timing import censored_lives, machine

import bayeslife as bl


def write(path, groups):
    """Of 30 units each."""
    schema = pyarrow.schema({"part": "int64", "time": "float64", "failed": "bool"})
    with parquet.ParquetWriter(path, schema) as writer:
        for first in range(0, groups, 10_000):
            part = np.repeat(np.arange(first, min(first + 10_000, groups)), 30)
            writer.write_table(pyarrow.table([part, *censored_lives(part.size, first)], schema))


def measure(path, workers):
    cluster = LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        processes = [psutil.Process(), *map(psutil.Process, client.run(own_pid).values())]
        peaks, done = np.zeros(len(processes)), threading.Event()

        def watch():
            while not done.wait(0.2):
                np.maximum(peaks, [one.memory_info().rss / 1e6 for one in processes], out=peaks)

        threading.Thread(target=watch, daemon=True).start()
        start = time.perf_counter()
        table = bl.fit_many(path, "part")
        taken = time.perf_counter() - start
        done.set()
    result = table.memory_usage(deep=True).sum() / 1e6
    print(
        f"| {len(table):,} | {workers} | {taken:.0f} s | {len(table) / taken:,.0f} | "
        f"{result:.0f} MB | {peaks[0]:.0f} MB | {peaks[1:].max():.0f} MB |",
        flush=True,
    )


def own_pid():
    return psutil.Process().pid


if __name__ == "__main__":
    most = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    dask.config.set({"distributed.admin.low-level-log-length": 0})
    print(machine("dask", "joblib", "pyarrow"))
    print("\n| groups | workers | time | groups a second | result | caller | a worker |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for groups, counts in ((most // 5, (1, 2)), (most, (2,))):
            write(path := Path(folder, "lives.parquet"), groups)
            for workers in counts:
                measure(path, workers)
