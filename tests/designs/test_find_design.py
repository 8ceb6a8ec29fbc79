import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import hstar_bayes as hb
from hstar_bayes.designs import find_design, wide_replicates

LINKED = {
    "triplicates": {"replicates": "sample"},
    "two_keys": {"replicates": ["sample", "gene"]},
    "visits": {"given": "C(subject) + C(visit)"},
    "doses": {"given": "`dose (uM)`", "curve": "logistic4"},
    "compounds": {"given": "conc", "curve": "logistic4", "by": "compound"},
    "growth": {"given": "smooth(months)"},
    "seasons": {"given": "season(date) + smooth(date)"},
    "drift": {"given": "smooth(date)"},
    "laboratories": {"replicates": "lab"},
}


@pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")
@pytest.mark.parametrize("make", LINKED)
def test_each_structure_is_found_and_its_options_run(make, made):
    table = getattr(made, make)()
    design = find_design(table)
    assert design.columns == ("y",)
    assert set(design.skipped) == set(table) - {"y"}
    assert design.links["y"].options == LINKED[make]
    hb.analyze(table, columns="y", compare=False, **design.links["y"].options)


@pytest.mark.parametrize("make", LINKED)
def test_order_units_and_a_gross_error_change_nothing(make, made):
    table = getattr(made, make)()
    other = table.sample(frac=1, random_state=1).iloc[:, ::-1].assign(y=lambda t: 1000 * t["y"])
    other.loc[5, "y"] *= 10
    assert find_design(other).links == find_design(table).links


def test_unstructured_columns_seldom_get_a_link(made):
    rng, claims = np.random.default_rng(0), 0
    for make in list(LINKED) * 5:
        table = getattr(made, make)()
        claims += bool(find_design(table.assign(y=rng.lognormal(size=len(table)))).links)
    assert claims <= 2


def test_drift_in_row_order_is_no_structure():
    assert not find_design(pd.DataFrame({"y": np.random.default_rng(0).normal(size=80).cumsum()})).links


def test_ratings_and_counts_are_judged_but_settings_and_labels_are_not():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "name": [f"P{i}" for i in range(48)],
            "rating": rng.integers(1, 6, 48),
            "count": rng.poisson(3, 48),
            "age": rng.integers(18, 80, 48),
            "load": np.tile([2.5, 5, 10, 20], 12),
            "line": rng.permutation(48),
            "site": rng.integers(1, 4, 48),
            "colour": rng.choice(["red", "blue"], 48),
            "one": 1.5,
            "date": pd.date_range("2024-01-01", periods=48),
        }
    )
    design = find_design(table)
    assert (design.columns, design.id) == (("rating", "count", "age"), "name")
    assert design.skipped == {
        "name": "an identifier",
        "load": "set values",
        "line": "a row counter",
        "site": "group codes",
        "colour": "a factor",
        "one": "constant",
        "date": "dates",
    }


def test_named_columns_are_judged_and_the_rest_still_serve(made):
    table = made.doses().assign(z=np.random.default_rng(0).normal(size=24))
    design = find_design(table, columns="Y")
    assert (design.columns, design.skipped["z"], list(design.links)) == (("y",), "not asked for", ["y"])
    assert find_design(table, columns="dose (uM)").columns == ("dose (uM)",)
    with pytest.raises(hb.DataError, match="no column"):
        find_design(table, columns="mass")
    with pytest.raises(ValueError, match="cannot be both"):
        find_design(table, columns="y", by="y")


def test_a_factor_is_kept_where_it_matters_and_is_no_link():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"kind": np.repeat(list("abc"), 30), "coin": rng.choice(list("ht"), 90)})
    table["y"] = np.repeat([0, 5, 10], 30) + rng.normal(size=90)
    table.loc[0, "kind"] = None
    design = find_design(table)
    assert (design.factors, design.links) == (("kind",), {})
    assert design.factor_codes[[0, 1, 30, 60], 0].tolist() == [-1, 0, 1, 2]
    assert find_design(table, by="coin").factors == ("coin", "kind")


def test_links_stay_within_the_users_groups(made):
    link = find_design(made.two_keys(), by="gene").links["y"]
    assert link.options == {"replicates": "sample", "by": "gene"}


def test_what_is_copied_down_a_subjects_rows_is_judged_without_a_link(made):
    table = made.visits()
    table["height"] = np.repeat(np.random.default_rng(0).normal(170, 9, 12), 4)
    design = find_design(table)
    assert (design.columns, list(design.links)) == (("y", "height"), ["y"])


def test_a_steady_rise_is_neither_a_season_nor_a_setting(made):
    dates = pd.date_range("2020-01-01", periods=60, freq="MS")
    table = pd.DataFrame({"date": dates, "y": 1000 * 1.004 ** np.arange(60) + made.noise(60, 0.2)})
    assert find_design(table).links["y"].options == {"given": "smooth(date)"}


def test_a_questionnaire_is_five_ratings_on_one_scale():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(1, 6, (60, 6))).add_prefix("q").assign(age=rng.integers(18, 80, 60))
    table.loc[3, "q2"] = 55
    assert find_design(table).items == tuple(f"q{i}" for i in range(6))
    assert not find_design(table.iloc[:, 2:]).is_questionnaire


def test_replicates_side_by_side():
    rng = np.random.default_rng(0)
    values = rng.normal(25, 3, (12, 1)) + rng.normal(0, 0.2, (12, 3))

    def found(names, shift=0):
        table = pd.DataFrame(values + shift, columns=names)
        return wide_replicates(table, find_design(table))

    for names in (("rep1", "rep2", "rep3"), ("Ct 1", "Ct 2", "Ct 3"), ("a", "b", "c")):
        assert found(names) == names
    assert found(["x1", "x2", "x3"], [0, 1, 2]) == found(["week1", "week2", "week3"]) == ()
    assert found(["x", "x1", "x2"]) == found(["p80", "p90", "p95"]) == ()
    assert found(["length", "width", "depth"]) == ()


ODD = [
    [[1]] * 36,
    [None] * 36,
    [np.nan] * 36,
    [np.inf, -np.inf, 1.5] * 12,
    [1j] * 36,
    [10**400, 1, 2] * 12,
    [1e308, -1e308, 0.5] * 12,
    ["1.5", "2.5", "1O.1"] * 12,
    ["a", 1, 2.5, None] * 9,
    [b"a", b"b"] * 18,
    [True, None] * 18,
    pd.array([1, None, 3] * 12),
    pd.Categorical([1, 2, 3] * 12),
    pd.period_range("2020-01", periods=36, freq="M"),
    pd.date_range("2020-01-01", periods=36, tz="UTC"),
    pd.to_datetime([None] * 35 + ["2020-01-01"]),
    pd.to_timedelta(np.arange(36), "h"),
    pd.interval_range(0, 36),
    ["31/02/2024", "01/03/2024", "x"] * 12,
]


@pytest.mark.parametrize("name", ["odd", "dose", "date", "subject", 7, ("a", "b"), "a`b"])
def test_no_odd_column_raises(name, made):
    for cells in ODD:
        table = made.triplicates()
        table[name] = pd.Series(cells, dtype=getattr(cells, "dtype", object))
        design = find_design(table)
        assert set(design.columns) | set(design.skipped) == set(table)
        assert "y" in design.columns


def test_tables_with_little_in_them(made):
    assert find_design(pd.DataFrame({"word": list("abc")})).columns == ()
    assert find_design(made.triplicates().head(1)).columns == ("y",)
    twice = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 3)), columns=list("aab"))
    assert find_design(twice).columns == ("b",)


def test_a_long_table_is_sampled_by_group_and_in_any_order(made):
    table = made.triplicates(8000)
    design = find_design(table)
    assert design.links["y"].options == {"replicates": "sample"}
    assert find_design(table.sample(frac=1, random_state=0)).links == design.links


def test_no_heavy_library_is_loaded(made):
    code = (
        "import sys; from hstar_bayes.designs import find_design; import pandas as pd;"
        "find_design(pd.read_csv(sys.stdin)); assert not {'numba', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run(
        [sys.executable, "-c", code], check=True, input=made.seasons().to_csv(index=False), text=True
    )
