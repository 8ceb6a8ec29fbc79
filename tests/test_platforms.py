"""What differs on other machines and in threads, each by simulation."""

import logging
import os
import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb
from hstar_bayes._quiet import silenced
from hstar_bayes.distributions.shape import quantiles_of

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

VALUES = np.append(np.random.default_rng(0).normal(10, 1, 23), 17)


def overlap(first, second, patience=30):
    """Run two functions in threads, so that the one that starts its work first also ends it first.

    Each is given a function to call in the midst of its work.
    """
    first_in, second_in, first_out = (threading.Event() for _ in range(3))
    with ThreadPoolExecutor(2) as pool:
        one = pool.submit(first, lambda: (first_in.set(), second_in.wait(patience)))
        first_in.wait(30)
        two = pool.submit(second, lambda: (second_in.set(), first_out.wait(30)))
        one.result()
        first_out.set()
        two.result()


def probe(pause):
    class Paused(stats.rv_continuous):
        def _ppf(self, level, shape):
            pause()
            return level

    quantiles_of(Paused(shapes="shape"), np.array([0.5]), np.ones((1, 1)))


def another_library(pause):
    with warnings.catch_warnings():
        pause()


@pytest.mark.parametrize("second", [probe, another_library])
def test_threads_that_overlap_leave_warnings_on(second):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        overlap(probe, second)
        warnings.warn("afterwards", stacklevel=1)
    assert [str(one.message) for one in heard] == ["afterwards"]


def test_silence_covers_only_its_own_thread_block_category_and_words():
    with warnings.catch_warnings(record=True) as heard, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        with silenced(FutureWarning, message="old"):
            warnings.warn("old news", FutureWarning, stacklevel=1)
            warnings.warn("other words", FutureWarning, stacklevel=1)
            warnings.warn("old, of another category", stacklevel=1)
            pool.submit(warnings.warn, "old, in another thread", FutureWarning).result()
        assert warnings.filters == before
    assert [str(one.message) for one in heard] == [
        "other words",
        "old, of another category",
        "old, in another thread",
    ]


def test_pages_drawn_in_threads_leave_the_users_plot_style():
    import matplotlib

    from hstar_bayes.report.figures import picture

    def draw(pause):
        assert picture(lambda _: pause(), "caption").address

    with matplotlib.rc_context({"lines.linewidth": 7}):
        overlap(draw, draw, patience=0.3)
        assert matplotlib.rcParams["lines.linewidth"] == 7


def test_samplers_in_threads_leave_pymcs_log_on(monkeypatch):
    from hstar_bayes.results import versions

    def sample(pause):
        versions.sample(pause, {})

    monkeypatch.setitem(sys.modules, "pymc", SimpleNamespace(sample=lambda model, **_: model()))
    before = logging.getLogger("pymc").level
    overlap(sample, sample, patience=0.3)
    assert logging.getLogger("pymc").level == before


def test_draws_need_no_cache_folder(tmp_path):
    # Nobody can make a folder inside a file, whereas permissions do not stop an administrator.
    (tmp_path / "file").touch()
    folders = {"XDG_CACHE_HOME": str(tmp_path / "file" / "cache"), "HSTAR_BAYES_CACHE_MB": "10"}
    script = (
        "import hstar_bayes as hb\n"
        "post = hb.posterior_outlier_probability([9, 10, 11, 10.5, 9.5, 30], draws=50, chains=2)\n"
        "print(post.idata['posterior']['L'].shape[:2])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | folders, capture_output=True, text=True
    )
    assert done.stdout.strip() == "(2, 50)", done.stderr
    assert "ArviZ" not in done.stderr


def test_a_report_pickles_after_it_has_been_shown(tmp_path):
    report = hb.analyze(pd.DataFrame({"x": VALUES}))
    shown = str(report), report._repr_html_()
    report.save(tmp_path / "report.html")
    str(report.posterior())
    again = pickle.loads(pickle.dumps(report))
    assert (str(again), again._repr_html_()) == shown
    pd.testing.assert_frame_equal(again.summary, report.summary)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "joint"},
        {"model": "joint", "transform": "log"},
        {"replicates": np.repeat(np.arange(8), 3)},
        {"given": pd.DataFrame({"age": np.arange(24.0)})},
    ],
    ids=["joint", "log", "replicates", "regression"],
)
def test_arviz_draws_the_predictive_check(options):
    from matplotlib import pyplot

    from hstar_bayes.results.versions import OLD_ARVIZ, az

    idata = hb.posterior_outlier_probability(VALUES, draws=50, chains=2, **options).idata
    if OLD_ARVIZ:
        az.plot_ppc(idata, num_pp_samples=10)
    else:
        az.plot_ppc_dist(idata, num_samples=10, backend="matplotlib")
    curves = [line.get_xdata() for line in pyplot.gcf().axes[0].lines if len(line.get_xdata()) > 10]
    usual = np.log(10) if "transform" in options else 10
    assert len(curves) > 10
    assert all(x.min() < usual < x.max() for x in curves)
