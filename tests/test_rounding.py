import numpy as np
import pytest

from hstar_bayes.observations import prepare
from hstar_bayes.rounding import cell_width, gaps, grid_step, tied_step


@pytest.mark.parametrize(
    ("values", "step"),
    [([0.002, 0.009, 0.021, 0.8], 0.001), ([10, 25, 35, 1e200], 5), ([1, np.e, np.pi, 2**0.5, 7**0.5], 0)],
)
def test_the_step_of_a_grid(values, step):
    assert grid_step(np.array(values)) == pytest.approx(step)


def test_floating_point_error_is_no_gap():
    assert gaps(np.array([0.3, 0.1 + 0.2, 0.5]), 1e-15).tolist() == [0, pytest.approx(0.2)]


@pytest.mark.parametrize(
    ("values", "tied", "cell", "grid"),
    [
        ([0, 4, 10, 20], 0, 0, 2),
        ([0, 4, 4, 10, 20], 4, 4, 2),
        ([0, 0, 0, 4, 10, 10, 10, 20, 20, 20], 4, 10, 2),
        ([7, 7, 7, 7], np.inf, 0, 0),
    ],
)
def test_where_the_three_rules_differ(values, tied, cell, grid):
    x = np.array(values, dtype=float)
    assert (tied_step(np.diff(x)), cell_width(x[None])[0], grid_step(x)) == pytest.approx((tied, cell, grid))


def test_observations_give_the_step_of_their_working_values():
    x, rows = [10, 25, 50, 65, 101], np.arange(4)
    assert prepare(x).data.rounding_step(None, rows) == pytest.approx(5)
    assert prepare(x, transform="log").data.rounding_step("log", rows) == pytest.approx(1 / 50)
