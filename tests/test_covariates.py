import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

from hstar_bayes.covariates import Covariates, formula_columns
from hstar_bayes.errors import DataError

X = np.array([1.0, 2, 3, 5, 8, 13, 21, 34])
TABLE = pd.DataFrame({"x": X, "z": X[::-1] ** 0.5, "site": list("abcabcab")}, index=list("stuvwxyz"))


def design(formula, table=TABLE):
    return Covariates.from_formula(table, formula).design()


def same_span(a, b):
    rank = np.linalg.matrix_rank
    return rank(a) == rank(b) == rank(np.column_stack([a, b]))


@pytest.mark.parametrize(
    "given", [X, list(X), X[:, None], pd.Series(X), {"x": X}, pd.DataFrame({"x": X}), X.astype(object)]
)
def test_every_container_gives_an_intercept_and_the_column(given):
    matrix, terms = Covariates.of(given).design()
    assert terms == ("Intercept", "x")
    np.testing.assert_array_equal(matrix, np.column_stack([np.ones(8), X]))


def test_text_and_booleans_are_factors():
    matrix, terms = Covariates.of([[1.5, "b", True], [2.5, "a", False], [4, "b ", False]]).design()
    assert terms == ("Intercept", "x1", "x2[b]", "x3[True]")
    np.testing.assert_array_equal(matrix, [[1, 1.5, 1, 1], [1, 2.5, 0, 0], [1, 4, 1, 0]])


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-03-01", "2024-02-28", "2024-03-03"],
        ["2024-03-01T01:00+01:00", "2024-02-28 00:00:00", "2024-03-03"],
        pd.to_datetime(["2024-03-01", "2024-02-28", "2024-03-03"]),
        pd.to_datetime(["2024-03-01", "2024-02-28", "2024-03-03"], utc=True),
        [datetime.date(2024, 3, 1), datetime.date(2024, 2, 28), datetime.date(2024, 3, 3)],
        pd.to_timedelta([48, 0, 96], unit="h"),
    ],
)
def test_dates_count_in_days(dates):
    matrix, terms = Covariates.of({"when": dates}).design()
    assert terms[1] == "when (days)"
    np.testing.assert_array_equal(matrix[:, 1], [2, 0, 4])


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("~ log(x) + sqrt(z)", [X**0, np.log(X), X[::-1] ** 0.25]),
        ("poly(x, 2)", [X**0, X, X**2]),
        ("x + I(x^2)", [X**0, X, X**2]),
        ("I((x - 1)**2 / (2 + log(x)))", [X**0, (X - 1) ** 2 / (2 + np.log(X))]),
        ("bs(x, df=3)", [X**0, X, X**2, X**3]),
        ("0 + x", [X]),
        ("(x + z)**2", [X**0, X, TABLE.z, X * TABLE.z]),
        ("sin(2 * pi * x / 7)", [X**0, np.sin(2 * np.pi * X / 7)]),
        ("x * site", [(TABLE.site == level) * X**power for level in "abc" for power in (0, 1)]),
    ],
)
def test_formulas_span_what_they_say(formula, columns):
    assert same_span(design(formula)[0], np.column_stack(columns))


def test_natural_splines_hold_the_line():
    matrix, _ = design("cr(x, df=4)")
    assert np.linalg.matrix_rank(np.column_stack([matrix, X])) == 4


def test_a_group_gets_its_own_levels():
    given = Covariates.from_formula(TABLE, "site + x").take(TABLE.site.to_numpy() != "a")
    assert given.design()[1] == ("Intercept", "site[c]", "x")
    assert list(given.index) == list("tuwxz")
    assert given.take([0, 2, 4]).design()[1] == ("Intercept", "x")
    assert len(given.take([])) == 0


def test_numbers_can_be_made_a_factor():
    assert design("C(n)", pd.DataFrame({"n": [1, 2, 2, 3]}))[0].shape == (4, 3)


def test_missing_cells_of_every_kind_are_marked():
    given = Covariates.of(
        {
            "x": pd.array([None, 2, 3, 4], dtype="Int64"),
            "site": ["a", " ", "b", "a"],
            "day": ["2024-01-01", "2024-01-02", None, "2024-01-04"],
        }
    )
    assert given.missing.tolist() == [True, True, True, False]
    with pytest.raises(DataError, match="missing in 3 rows"):
        given.design()


@pytest.mark.parametrize("name", ["log.Te", "body weight", "dose (mg/L)", "a+b", "1/0", "_c1_", "C", 7, "µg"])
def test_odd_names_are_only_names(name):
    table = pd.DataFrame({name: X, "site": TABLE.site.to_numpy()})
    assert design(str(name), table)[1] == ("Intercept", str(name))
    assert design(f"log(`{name}`) + site", table)[1][1] == f"log({name})"
    assert formula_columns(f"site:`{name}`", table.columns) == ["site", name]


def test_dots_and_spaces_need_no_backticks():
    names = ["body", "body weight", "log.Te"]
    assert formula_columns("log.Te + log(body weight) + body", names) == names[::-1]


def test_names_and_cells_are_never_run(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    table = pd.DataFrame({code: X, "site": [code, "_c0_"] * 4})
    terms = ("Intercept", code, f"site[{code}]")
    assert Covariates.of(table).design()[1] == design(f"`{code}` + C(site)", table)[1][:2] + terms[2:]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("open(x)", "cannot use open"),
        ("I(x.real)", "x.real, which is no column"),
        ("I(x[0])", "cannot hold"),
        ("{x + 1}", "cannot hold"),
        ("C(x, 'a')", "cannot hold"),
        ("I(log(x)(x))", "not arithmetic"),
        ("I(x * 9**9**9)", "as one number"),
        ("log(x, z)", "not arithmetic"),
        ("poly(x, 1000000)", "whole number up to 50"),
        ("bs(x)", r"bs\(x, df=3\)"),
        ("(x + z)**99", "too many interactions"),
        ("x + x^2", r"I\(x\*\*2\)"),
        ("z ~ x", "right-hand side"),
        ("x +* z)", "brackets must match"),
        ("x z", "joined by"),
        ("x - x", "no covariate"),
        ("1", "names no column"),
        ("", "must be a formula"),
        ("dose", "dose, which is no column. The columns are x, z and site"),
        ("log(site)", "site holds text"),
        ("log(x - 1)", r"log\(x - 1\) has no finite value in 1 row"),
        ("bs(x, df=2)", "cannot be built"),
    ],
)
def test_bad_formulas_are_refused_by_cause(formula, cause):
    with pytest.raises(ValueError, match=cause):
        design(formula)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("x + z", "a formula needs a table"),
        (3.0, "a column or a table"),
        ({}, "no covariate"),
        ({"a": [1, 2], "b": [1]}, "one length"),
        ({"a": [1, np.inf]}, "a is infinite in 1 row"),
        ({"a": [1j, 2]}, "complex"),
        ({"a": ["2024-02-30", "2024-02-01"]}, "2024-02-30 is not one"),
        ({"a": ["p", "q", "r"]}, "a level for every row"),
        ({"a": [str(i // 2) for i in range(1000)]}, "a is a factor with 500 levels"),
        ({"a": ["1.5", "2.5", "2.5", "3.1", "7", "1O.2"]}, "holds 1O.2 among its numbers"),
        (TABLE[["x", "x"]], "two covariates are named x"),
    ],
)
def test_bad_covariates_are_refused_by_cause(given, cause):
    with pytest.raises(ValueError, match=cause):
        Covariates.of(given).design()


def test_covariates_survive_pickling():
    given = pickle.loads(pickle.dumps(Covariates.from_formula(TABLE, "poly(x, 2) + site")))
    assert (given.names, given.formula, len(given)) == (("x", "site"), "poly(x, 2) + site", 8)
    np.testing.assert_array_equal(given.design()[0], design("poly(x, 2) + site")[0])


def test_a_slip_that_turns_numbers_into_a_factor_is_named():
    (doubt,) = Covariates.of({"dose": ["1", "2", "5", "10", "2O"] * 2}).doubts()
    assert "holds 2O among its numbers" in doubt.words
    assert Covariates.of(TABLE).doubts() == []
