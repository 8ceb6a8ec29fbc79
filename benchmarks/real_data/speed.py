"""Processor time beside a baseline in the same process."""

import time
import warnings

import numpy as np
import pandas as pd
from scikit_posthocs import outliers_gesd

import hstar_bayes as hb


def seconds(work, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main():
    warnings.simplefilter("ignore", hb.ReliabilityWarning)
    rng = np.random.default_rng(5)
    groups, million = rng.normal(size=(10_000, 30)), rng.lognormal(size=1_000_000)
    frame = pd.DataFrame({"group": np.repeat(np.arange(10_000), 30), "x": groups.ravel()})

    def verdict(x):
        return hb.posterior_outlier_probability(x, family="unknown").decide().outliers

    print(f"\nOne sample of 30: {1000 * seconds(lambda: verdict(groups[0]), 5):.1f} ms")
    ours = seconds(
        lambda: hb.analyze(frame, columns="x", by="group", family="unknown", compare=False).summary
    )
    loop = seconds(lambda: [outliers_gesd(group) for group in groups])
    print(f"10,000 groups of 30: {ours:.1f} s; a loop over outliers_gesd: {loop:.1f} s")
    ours, sort = (seconds(work, 5) for work in (lambda: verdict(million), lambda: np.sort(million)))
    print(f"A million values: {ours:.2f} s, or {ours / sort:.1f} sorts")
