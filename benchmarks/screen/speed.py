"""Processor time beside MinCovDet's, on correlated normal columns with one cell in 500 slipped."""

import time
import tracemalloc

import numpy as np
from sklearn.covariance import MinCovDet

import hstar_bayes as hb
from benchmarks.real_data.methods import table

COMPARED = ((100, 8), (1000, 20), (100_000, 50))
ALONE = ((100_000, 10), (1_000_000, 10), (60, 2000))


def _seconds(function, n, p):
    rng, times = np.random.default_rng([n, p]), []
    values = 10 + rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    values[rng.random((n, p)) < 0.002] *= 10
    for _ in range(5 if n * p < 10**5 else 1):
        start = time.process_time()
        function(values)
        times.append(time.process_time() - start)
    return f"{min(times):.3g}"


def _screen(values):
    return hb.screen(values).cells


def _peak_megabytes(n, p):
    tracemalloc.start()
    _screen(10 + np.random.default_rng(0).normal(size=(n, p)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return round(peak / 2**20)


def speed(_held_out):
    peer = MinCovDet(random_state=0).fit
    rows = (
        [*size, _seconds(_screen, *size), _seconds(peer, *size) if size in COMPARED else ""]
        for size in (*COMPARED, *ALONE)
    )
    table("Seconds of processor time", ["rows", "columns", "screen", "MinCovDet"], rows)
    table("Peak memory", ["rows", "columns", "MB"], ([*size, _peak_megabytes(*size)] for size in ALONE[:2]))
