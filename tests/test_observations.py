"""Columns of numbers as researchers pass them, through every entry point that takes one."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from scipy import stats

import hstar_bayes as hb

MASS = [10.2, 9.8, 10.1, 9.9, 10.4, 9.7, 10.0, 10.3, 14.9, 9.6, 10.1, 9.9, 10.2, 9.8, 10.0]
ENTRY_POINTS = {
    "nested": hb.posterior_outlier_probability,
    "joint": lambda x, **options: hb.posterior_outlier_probability(
        x, model="joint", simulations=1000, **options
    ),
    "scan": hb.scan,
    "test": hb.hstar_test,
}


@pytest.fixture(params=list(ENTRY_POINTS))
def run(request):
    return ENTRY_POINTS[request.param]


def outliers(result):
    return (result.decide() if isinstance(result, hb.Posterior) else result).outliers


@pytest.mark.parametrize(
    ("x", "label"),
    [
        (MASS, 8),
        (tuple(Decimal(str(v)) for v in MASS), 8),
        (np.float32(MASS), 8),
        (pl.Series(MASS), 8),
        (pd.Series(MASS, index=range(114, 99, -1)), 106),
        (pd.Series(MASS, index=list("abcdefghijklmno")), "i"),
        (pd.Series(MASS, index=pd.date_range("2024-01-01", periods=15)), pd.Timestamp("2024-01-09")),
        (pd.Series(MASS, index=pd.MultiIndex.from_product([list("abc"), range(5)])), ("b", 3)),
        (xr.DataArray(MASS, dims="id", coords={"id": np.arange(15) * 2}), 16),
        (xr.DataArray(MASS), 8),
    ],
)
def test_labels(run, x, label):
    assert outliers(run(x)) == [label]


def test_repeated_labels_do_not_confuse_rows():
    decision = hb.posterior_outlier_probability(pd.Series([np.nan, *MASS], index=["a", "b"] * 8)).decide()
    assert (decision.outliers, decision.positions) == (["b"], [9])
    assert decision.candidates.value.iloc[0] == 14.9


def test_several_outliers_keep_their_places_in_unsorted_input():
    assert hb.posterior_outlier_probability([30.0, *MASS, -5.0]).decide().outliers == [0, 16, 9]


@pytest.mark.parametrize(
    "x",
    [
        [np.nan, *MASS],
        [None, *MASS],
        [pd.NA, *MASS],
        [np.ma.masked, *MASS],
        np.ma.masked_equal([-999, *MASS], -999),
        np.ma.masked_invalid([np.inf, *MASS]),
        pd.Series([None, *MASS], dtype="Float64"),
        pd.Series([None, *(round(10 * v) for v in MASS)], dtype="Int64"),
        pl.Series([None, *MASS]),
    ],
)
def test_a_missing_value_is_counted_and_shifts_no_label(run, x):
    result = run(x)
    assert (outliers(result), result.n, result.n_missing) == ([9], 15, 1)
    assert "1 missing" in str(result)
    with pytest.raises(hb.DataError, match="missing value at label 0"):
        run(x, nan_policy="raise")


def test_no_outlier_is_an_empty_list(run):
    assert outliers(run(MASS[:8])) == []


def test_changing_the_input_afterwards_changes_no_result():
    x = np.array(MASS)
    post = hb.posterior_outlier_probability(x)
    x[8] = 0
    assert post.candidates.value.iloc[0] == 14.9


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ([7.0] * 12, "no spread"),
        ([4, 4, 4, 4, 5], "no spread"),
        ([0.3, 0.1 + 0.2, 0.3, 0.3, 0.3, 0.4], "no spread"),
        ([3.0, 3.0, 2.9], "too few values: 3"),
        ([], "too few values: 0"),
        ([None] * 6, r"too few values: 0 \(and 6 missing\)"),
        (pd.Series([1, 2, np.inf, 4, 5], index=list("abcde")), "infinite value at label 'c'"),
        (np.ones((5, 2)), "2-D"),
        ([[1, 2], [3], [4], [5]], "nested sequences"),
        (pd.DataFrame({"a": MASS}), "2-D"),
        (3.5, "a float"),
        ("data.csv", "a str"),
        ([1, 2, "3", 4, 5], "text: '3' at label 2"),
        (pd.Series(list("abcde")), "text: 'a' at label 0"),
        (pd.Series(pd.date_range("2024-01-01", periods=6)), "dates"),
        ([datetime.date(2024, 1, day) for day in range(1, 7)], "a date"),
        (np.array([True, False] * 3), "true/false"),
        ([1, 2, 3, 4, 10**400], "too large"),
    ],
)
def test_refusals_name_the_cause(run, x, cause):
    with pytest.raises(hb.DataError, match=cause):
        run(x)


def test_the_log_transform_names_the_value_it_cannot_take(run):
    with pytest.raises(hb.DataError, match=r"found 0.0 at label 15 \(and 1 more\)"):
        run([*MASS, 0, -2], transform="log")


@pytest.mark.parametrize(
    "x",
    [
        np.repeat([1, 2, 3, 4, 5, 6], [2, 5, 9, 8, 4, 2]),
        np.round(stats.norm.ppf((np.arange(500) + 0.5) / 500) * 1.5),
    ],
)
def test_coarse_ties_warn(run, x):
    with pytest.warns(hb.ReliabilityWarning) as caught:
        result = run(x)
    assert "ties make" in str(caught[0].message)
    assert "ties make" in " ".join(str(result).split())


def test_skewed_data_warn_and_say_what_to_try(run):
    with pytest.warns(hb.ReliabilityWarning, match="poorly.*transform='log'"):
        run(stats.lognorm(1).ppf((np.arange(60) + 0.5) / 60))


def test_a_flagged_tail_that_hides_the_skew_warns():
    x = np.random.default_rng(2).lognormal(size=(60, 15))
    with pytest.warns(hb.ReliabilityWarning):
        posts = [hb.posterior_outlier_probability(row) for row in x]
    flagged = [post for post in posts if post.decide().outliers]
    assert len(flagged) > 30
    assert np.mean([any("transform='log'" in w for w in post.warnings) for post in flagged]) > 0.8


@pytest.mark.filterwarnings("error")
def test_well_behaved_data_raise_no_warning(run):
    assert run(MASS).warnings == ()


def test_fifty_thousand_clean_values():
    x = np.random.default_rng(4).normal(size=50_000)
    test = hb.hstar_test(x)
    assert 0.05 < test.pvalue <= 1
    assert "is not a significant outlier" in str(test)
    assert str(hb.posterior_outlier_probability(x)).startswith("No outliers")


@pytest.mark.parametrize(
    "call",
    [
        hb.posterior_outlier_probability,
        hb.grubbs_test,
        lambda x: hb.posterior_outlier_probability(x, replicates=["a"] * 3),
        lambda x: hb.analyze(x).posterior(),
    ],
)
@pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")
def test_of_three_values_the_far_one_is_named_with_no_probability(call):
    named = "can be given, but 31.1 lies 5.08 from the nearer of the other two, which differ by 0.02"
    with pytest.raises(hb.DataError, match=named):
        call([26.0, 31.1, 26.02])
    with pytest.raises(hb.DataError) as evenly_spaced:
        call([26.1, 26.2, 26.3])
    assert "lies" not in str(evenly_spaced.value)
