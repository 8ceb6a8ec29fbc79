"""Processor time beside MinCovDet's, on correlated normal columns with one cell in 500 slipped."""

import time

import numpy as np
from sklearn.covariance import MinCovDet

from benchmarks.real_data.methods import table
from hstar_bayes.cellwise import judge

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


def speed(_held_out):
    peer = MinCovDet(random_state=0).fit
    rows = (
        [*size, _seconds(judge, *size), _seconds(peer, *size) if size in COMPARED else ""]
        for size in (*COMPARED, *ALONE)
    )
    table("Seconds of processor time", ["rows", "columns", "screen", "MinCovDet"], rows)
