"""Time `analyze` on many groups, against a loop over scikit-posthocs' generalized ESD.

Run ``python benchmarks/groups.py``; ``--reports`` also times the comparison and each format.
Times are seconds of processor time, with the disk cache off.
"""

import argparse
import os
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scikit_posthocs import outliers_gesd

import hstar_bayes as hb
from hstar_bayes._cache import clear_memory

GROUPS = 10_000


def make_table(sizes):
    """Normal groups, one in 25 of them with a value shifted by 5 standard deviations."""
    x = np.random.default_rng(1).normal(100, 10, sizes.sum())
    x[(np.cumsum(sizes) - 1)[::25]] += 50
    return pd.DataFrame({"group": np.repeat(np.arange(len(sizes)), sizes), "x": x})


def seconds(work, repeats=1):
    best = np.inf
    for _ in range(repeats):
        start = time.process_time()
        work()
        best = min(best, time.process_time() - start)
    return best


def analyze(table):
    report = hb.analyze(table, columns="x", by="group", compare=False)
    return report.summary, report.to_frame()


def time_groups():
    equal = make_table(np.full(GROUPS, 30))
    mixed = make_table(np.random.default_rng(2).integers(10, 201, GROUPS))
    samples = equal["x"].to_numpy().reshape(GROUPS, 30)
    loop = seconds(lambda: [outliers_gesd(sample, outliers=3) for sample in samples])
    cold, warm = seconds(lambda: analyze(equal)), seconds(lambda: analyze(equal), 3)
    clear_memory()
    mixed_cold, mixed_warm = seconds(lambda: analyze(mixed)), seconds(lambda: analyze(mixed), 3)
    print(f"{GROUPS:,} groups")
    print(f"  of 30, outliers_gesd in a loop  {loop:6.2f}")
    print(f"  of 30, warm                     {warm:6.2f}  {loop / warm:.0f}x faster than the loop")
    print(f"  of 30, empty cache              {cold:6.2f}")
    print(f"  of 10 to 200, empty cache       {mixed_cold:6.2f}  {mixed_cold / cold:.0f}x the equal sizes")
    print(f"  of 10 to 200, warm              {mixed_warm:6.2f}")


def time_reports():
    table, reports = make_table(np.full(1000, 30)), []
    clear_memory()
    print("1,000 groups of 30")
    taken = seconds(lambda: reports.append(hb.analyze(table, by="group")))
    print(f"  with comparison, empty cache    {taken:6.2f}")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("html", "md", "json", "csv", "txt"):
            path = Path(folder, f"report.{suffix}")
            taken = seconds(lambda path=path: reports[0].save(path))
            print(f"  {suffix:31} {taken:6.2f}  {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reports", action="store_true")
    with_reports = parser.parse_args().reports
    os.environ["HSTAR_BAYES_CACHE_MB"] = "0"
    warnings.simplefilter("ignore", hb.ReliabilityWarning)
    time_groups()
    if with_reports:
        time_reports()
