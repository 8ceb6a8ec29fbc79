"""The same seed gives the same result wherever the work runs."""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import hstar_bayes as hb
from hstar_bayes import _cache

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

GRID = np.geomspace(0.8, 30, 200)
TABLE = pd.DataFrame({"site": np.repeat(np.arange(600), np.tile([9, 10, 11], 200))})
TABLE["mass"] = np.random.default_rng(0).standard_t(5, len(TABLE))


def survival(executor, draws=1_000_000):
    _cache.clear_memory()
    return hb.null_distribution(10, family="gamma(2)", side="min", draws=draws, executor=executor).sf(GRID)


def frame(executor):
    return hb.analyze(TABLE, columns="mass", by="site", compare=False, executor=executor).to_frame()


@pytest.fixture(scope="module")
def expected():
    return survival(None), frame(None)


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with Client(cluster) as client:
        yield client
    with contextlib.suppress(
        TimeoutError
    ):  # on a busy machine, Dask 2025.1 can lose track of a killed worker
        cluster.close()


@pytest.mark.parametrize(
    "make",
    [
        lambda: ThreadPoolExecutor(1),
        lambda: ThreadPoolExecutor(5),
        lambda: ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")),
    ],
    ids=["one thread", "five threads", "a process"],
)
def test_standard_executors(make, expected):
    with make() as executor:
        np.testing.assert_array_equal(survival(executor), expected[0])
        pd.testing.assert_frame_equal(frame(executor), expected[1], check_exact=True)


def test_a_dask_cluster(client, expected):
    np.testing.assert_array_equal(survival(client), expected[0])
    pd.testing.assert_frame_equal(frame(client), expected[1], check_exact=True)
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 6


def test_screening_on_a_dask_cluster(client):
    values = 10 + np.random.default_rng(1).normal(size=(20_000, 3))
    values[17, 1] *= 10
    found = hb.screen(values, executor=client)
    pd.testing.assert_frame_equal(found.cells, hb.screen(values).cells, check_exact=True)
    assert found.mask.iloc[17, 1]


@pytest.mark.slow
def test_a_worker_lost_in_mid_run(client):
    draws = 8_000_000
    address, pid = next(iter(client.run(os.getpid).items()))
    finished, killed = threading.Event(), threading.Event()

    def executed():
        return client.run(lambda dask_worker: dask_worker.state.executed_count, workers=[address])[address]

    def kill_once_busy(before):
        while not finished.is_set() and executed() < before + 2:
            time.sleep(0.01)
        if not finished.is_set():
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.set()

    killer = threading.Thread(target=kill_once_busy, args=(executed(),))
    killer.start()
    try:
        found = survival(client, draws)
    finally:
        finished.set()
        killer.join()
    assert killed.is_set()
    np.testing.assert_array_equal(found, survival(None, draws))
