from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from hstar_bayes.designs import find_design, guides

SMALL = [(name,) for name in ("triplicates", "two_keys", "visits", "doses", "compounds", "seasons", "drift")]
LARGE = [("triplicates", 6000), ("visits", 500), ("drift", 3000)]


def strays(table, **options):
    level, spread = guides(table, find_design(table), **options)["y"]
    return (table["y"].to_numpy() - level) / spread


@pytest.mark.parametrize("make", SMALL + LARGE)
def test_a_bad_cell_stands_out_and_spoils_no_partner(make, made):
    table = getattr(made, make[0])(*make[1:])
    table.loc[13, "y"] *= 3
    table.loc[20, "y"] = np.nan
    z = strays(table)
    assert z[13] > 15
    assert np.nanmax(np.abs(z[[9, 10, 11, 12, 14, 15, 16, 17]])) < 4
    assert 0.7 < np.nanstd(np.delete(z, 13)) < 1.4


@pytest.mark.parametrize("row", [0, 1, 2998, 2999])
def test_the_ends_of_a_long_series_are_told_apart(row, made):
    table = made.drift(3000)
    table.loc[row, "y"] *= 3
    assert np.flatnonzero(np.abs(strays(table)) > 6).tolist() == [row]


@pytest.mark.parametrize("samples", [20, 9000])
def test_both_of_a_pair_that_disagrees_look_off(samples, made):
    table = made.triplicates(samples).iloc[np.arange(3 * samples) % 3 > 0].reset_index(drop=True)
    table.loc[4, "y"] += 5
    z = strays(table)
    assert z[4] > 10 and z[5] < -10


@pytest.mark.parametrize("make", [("triplicates",), ("compounds",), *LARGE])
def test_neither_row_order_nor_an_executor_matters(make, made):
    table = getattr(made, make[0])(*make[1:])
    shuffled = table.sample(frac=1, random_state=0)
    with ThreadPoolExecutor(1) as pool:
        assert np.allclose(strays(shuffled, executor=pool), strays(table)[shuffled.index], atol=1e-3)


def test_a_value_without_a_partner_has_no_expectation(made):
    table = pd.concat([made.triplicates(), pd.DataFrame({"sample": ["lone", None], "y": [20.0, 21.0]})])
    assert np.flatnonzero(np.isnan(strays(table))).tolist() == [36, 37]


def test_a_model_that_refuses_gives_no_guide(made):
    table = made.triplicates()
    assert guides(table.assign(y=1.0), find_design(table)) == {}
