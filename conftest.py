"""Keep the tests and the docstring examples away from the user's cache folder and screen."""

import os
import sys

import pytest

os.environ["HSTAR_BAYES_CACHE_MB"] = "0"
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers of pytest-xdist already fill the cores


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
