"""Time a report on 1,000 groups, with the comparison of methods, in each format.

Run from the project's root: python benchmarks/reports.py
"""

import os
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hstar_bayes as hb

if __name__ == "__main__":
    os.environ["HSTAR_BAYES_CACHE_MB"] = "0"
    warnings.simplefilter("ignore", hb.ReliabilityWarning)
    x = np.random.default_rng(1).normal(100, 10, (1000, 30))
    x[::25, -1] += 50
    table = pd.DataFrame({"group": np.repeat(np.arange(1000), 30), "x": x.ravel()})

    start = time.perf_counter()
    report = hb.analyze(table, by="group")
    assert report.summary["methods_differ"].notna().all()  # the comparison runs when it is first shown
    print(f"analyze, empty cache: {time.perf_counter() - start:.1f} s")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("html", "md", "json", "csv", "txt"):
            path, start = Path(folder, f"report.{suffix}"), time.perf_counter()
            report.save(path)
            print(f"{suffix}: {time.perf_counter() - start:.1f} s, {path.stat().st_size / 1e6:.1f} MB")
