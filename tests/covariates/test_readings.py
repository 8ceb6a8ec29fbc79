import datetime

import numpy as np
import pandas as pd
import pytest

from hstar_bayes.covariates import Covariates, formula_columns
from hstar_bayes.errors import DataError
from hstar_bayes.structure import date_order

DAYS = pd.to_datetime(["2023-12-30 09:00", "2024-01-31 00:30", "2024-02-01 12:00", "2024-03-04 21:15"])


def read(cells, formula=None, name="x"):
    table = pd.DataFrame({name: cells.split("|") if isinstance(cells, str) else cells})
    return Covariates.from_formula(table, formula) if formula else Covariates.of(table)


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ("%d/%m/%Y", "dates (day first)"),
        ("%d.%m.%y", "dates (day first)"),
        ("%d-%m-%Y %H:%M:%S", "dates (day first)"),
        ("%m/%d/%y", "dates (month first)"),
        ("%m/%d/%Y %I:%M %p", "dates (month first)"),
        ("%m/%d/%Y %I:%M:%S %p EST", "dates (month first)"),
        ("%d.%m.%Y.", "dates (day first)"),
        ("%d.%m.%Y %H.%M", "dates (day first)"),
        ("%Y_%m_%d", "dates"),
        ("%Y/%m/%d", "dates"),
        ("%Y%m%d", "dates"),
        ("%Y%m%d%H%M", "dates"),
        ("%d-%b-%y", "dates"),
        ("%d%b%Y:%H:%M:%S", "dates"),
        ("%A, %B %d, %Y", "dates"),
        ("%a, %d %b %Y %H:%M:%S +0000", "dates"),
        ("%Y-%m", "dates"),
        ("%m/%Y", "dates"),
        ("%Y%m", "dates"),
        ("%b-%y", "dates"),
        ("%B %Y", "dates"),
    ],
)
def test_dates_are_read_as_strptime_reads_them(layout, words):
    cells = DAYS.strftime(layout).tolist()
    expected = [datetime.datetime.strptime(cell, layout).replace(tzinfo=None) for cell in cells]
    given = read([*cells, None])
    assert given.table["x"][:4].tolist() == expected
    assert (given.readings, given.missing.sum(), given.doubts()) == ({"x": words}, 1, [])
    assert np.argsort(date_order(pd.Index(cells[::-1]))).tolist() == [3, 2, 1, 0]


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        ([20240131, 20240201, 20240301], [0, 1, 30]),
        ([31012024, 1022024, 1032024], [0, 1, 30]),
        ("45322|45323,5|45352", [0, 1.5, 30]),
        ("31. Januar 2024|1 févr. 2024|March 1st, 2024", [0, 1, 30]),
        ("2024-01-31|01/02/2024|2024-03-01", [0, 1, 30]),
        ("31/01/2024 01:00 +01:00|31/01/2024 12:00 UTC", [0, 0.5]),
        ("31 de enero de 2024|1 de febrero de 2024", [0, 1]),
        ("2023-1|2023-2|2023-12", [0, 31, 334]),
        ("2024 Q1|Q2-2024", [0, 91]),
        ("99-12-31|00-01-15", [0, 15]),
        ("1600-01-01|2000-01-01", [0, 146_097]),  # the days of one Gregorian cycle
        ([datetime.date(1600, 1, 1), datetime.date(2000, 1, 1)], [0, 146_097]),
        (pd.PeriodIndex(["1600-01", "2000-01"], freq="M"), [0, 146_097]),
    ],
)
def test_other_dates_count_in_days(cells, days):
    assert read(cells, name="date").design()[0][:, 1].tolist() == days


@pytest.mark.parametrize(
    ("cells", "values", "words"),
    [
        ("09:00|9:30 PM|12:15 am|1pm|12:00:36", [9, 21.5, 0.25, 13, 12.01], "times of day"),
        ([datetime.time(9), datetime.time(10, 30)], [9, 10.5], "times of day"),
        ("6:00:00|1 day, 6:00:00|48:30:00", [6, 30, 48.5], "durations in hours"),
        ("0|5 mg|10mg", [0, 5, 10], "numbers in mg"),
        ("5 mg|5 g|0.5 kg", [5, 5000, 500_000], "numbers in mg"),
        ("500 nM|5 µM|5 uM|1 mM", [500, 5000, 5000, 1e6], "numbers in nM"),
        ("5 mg/l|1 g/L", [5, 1000], "numbers in mg/l"),
        ("30 min|2 h|1 day", [30, 120, 1440], "numbers in min"),
        ("0,5 mg|1,250 mg|2 000 mg", [0.5, 1.25, 2000], "numbers in mg"),
        ("1,000.5 mg|2,000 mg", [1000.5, 2000], "numbers in mg"),
        ("-5 °C|37°C", [-5, 37], "numbers in °C"),
        ("5%|10 %", [5, 10], "numbers in %"),
        (
            "20:00|22:00|23:30|00:00|02:00|06:00",
            [20, 22, 23.5, 24, 26, 30],
            "times of day that run past midnight",
        ),
        ("1,5|2,5|1,5", [1.5, 2.5, 1.5], "numbers"),
    ],
)
def test_times_and_quantities(cells, values, words):
    given = read(cells)
    assert given.design()[0][:, 1] == pytest.approx(values)
    assert (given.readings, given.doubts()) == ({"x": words}, [])


def test_any_word_is_a_unit_where_numbers_are_asked_for():
    assert read("1 tablet|2 tablets|3 tablets", "I(x)").design()[0][:, 1].tolist() == [1, 2, 3]


@pytest.mark.parametrize("name", ["year", "Visit", "visit_no", "month", "dose (mg)"])
def test_steps_in_time_and_doses_are_numbers(name):
    assert read("01|2|2|12", name=name).design()[0][:, 1].tolist() == [1, 2, 2, 12]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        *((name, "1|2|5") for name in ("subject", "id", "Batch", "plate", "lot", "patient_no", "visit_id")),
        ("lot", "6E7|6E8|7E1"),
        ("lot", "2024-01|2024-02|2024-03"),
        ("batch", "20240131|20240201|20240202"),
        ("genotype", "AA|Aa|aa"),
        ("site", "Troms\u00e5|Tromsa\u030a|Oslo|Bergen"),
        ("group", "1h|2h|3h"),
        ("treatment", "none|5 mg|10 mg"),
        ("treatment", "2 h|5 mg|10 mg"),
        *(("x", cells) for cells in ("007|008|110", "1A|2A|3B", "1A|2A|3A", "1st|2nd|3rd", "4th|5th|6th")),
        *(("x", cells) for cells in ("1:10|1:20|1:40", "50:50|60:40|70:30", "1 low|2 mid|3 high")),
        *(("x", cells) for cells in ("2009-10|2010-11|2011-12", "1970s|1980s|1990s", "18-24|25-34|35+")),
    ],
)
def test_codes_and_labels_stay_factors(name, cells):
    given = read(cells.split("|") * 2, name=name)
    assert (given.readings, given.doubts()) == ({name: "a factor with 3 levels"}, [])


@pytest.mark.parametrize(
    ("cells", "doubt"),
    [
        ("101|205|307", "numbers as text"),
        ("1.1|1.10|1.2", "numbers as text"),
        ("0 back|1 back|2 back", "numbers as text"),
        ("2024年1月3日|2024年1月14日|2024年2月1日", "2024年1月3日 cannot be read as a date"),
        ("3 gennaio 2024|14 gennaio 2024|1 febbraio 2024", "cannot be read as a date"),
        ("vehicle|1 mg|5 mg|10 mg", "holds vehicle among its numbers"),
        ("31-Jan|01-Feb|02-Feb", "31-Jan cannot be read as a date"),
        ("North|South|north", "North and north are taken as two levels"),
        ("22:00|23:00|00:00|01:00", "count from midnight"),
    ],
)
def test_a_reading_that_may_not_be_meant_is_named(cells, doubt):
    (found,) = read(cells.split("|") * 3).doubts()
    assert doubt in found.words


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("01/02/2024|01/03/2024", "x holds dates such as 01/02/2024.* Write the dates as 2024-01-31"),
        ("24-01-05|24-01-19|24-02-02", "none shows the order"),
        ("2024-01-15|03/04/2024|2024-12-20", "such as 03/04/2024"),
        ("2024-01-02|2024-02-02|13/02/2024", "swapped the day and the month"),
        ("31/01/2024|15/02/2024|02/16/2024", "02/16/2024 is not one"),
        ("31/01/2024|soon|15/02/2024", "soon is not one"),
        ([20240131, 20240201, 20240202, 20240203, 20240231], "20240231 is not one"),
        ("15/06/55|15/06/72|20/01/90", "15/06/55, whose year is not clear"),
        ("Jan-05|Jan-12|Jan-19", "Jan-05, whose year is not clear"),
        ("09:00|10:00|9.30", "9.30 among its times of day"),
        ("59:30|1:02:10|1:10:00", "59:30 among its durations"),
        ("5 mg|1O mg|20 mg", "1O mg among its numbers"),
        ("5 mg|5 Mg|20 mg", "5 Mg among its numbers"),
        ("5 mM|5 mm", "not in one unit"),
        ("20 °C|30 °C|0 °F", "not in one unit"),
        ("5 mg|10 mg|7", "5 mg and 7, which are not in one unit"),
        ("500 mg|1,000 mg", "1,000 mg, and its decimal mark is not clear"),
        ("50 mg|1.000 mg", "1.000 mg, and its decimal mark is not clear"),
    ],
)
def test_what_cannot_be_settled_is_refused_but_can_be_a_factor(cells, cause):
    with pytest.raises(DataError, match=cause):
        read(cells)
    cells = cells.split("|") if isinstance(cells, str) else cells
    for given in (read(cells * 2, "C(x)"), read(pd.Categorical(cells * 2))):
        assert given.readings == {"x": f"a factor with {len(cells)} levels"}
        assert given.design()[0].shape[1] == len(cells)
    assert date_order(pd.Series(cells)) is None


def test_two_spellings_of_a_date_are_one_level():
    given = read("31/01/2024|2024-01-31|01/03/2024", "C(x)")
    assert given.design()[1] == ("Intercept", "C(x)[2024-03-01]")


@pytest.mark.parametrize(
    ("name", "cells"), [("batch", "1|2|2|5"), ("x", "001|002|002|005"), ("x", "1V|2V|2V|5V")]
)
def test_arithmetic_forces_numbers(name, cells):
    assert read(cells, f"I({name})", name).design()[0][:, 1].tolist() == [1, 2, 2, 5]


def test_readings_follow_the_rows_and_the_formula():
    table = pd.DataFrame({"n": [1, 2, 2, 3], "site": list("abcc"), "dose": ["1 g", "2 g"] * 2})
    given = Covariates.from_formula(table, "C(n) + site + dose:C(dose)")
    assert given.take([1, 2]).readings == {
        "n": "a factor with 1 level",
        "site": "a factor with 2 levels",
        "dose": "numbers in g and as a factor with 2 levels",
    }


def test_names_match_in_any_case():
    names = ["Date", "Body Weight", "Dose (mg)", "ph", "pH", "PI"]
    assert formula_columns("date + log(body weight) + DATE:pH + I(pi * ph)", names) == [
        *names[:2],
        "pH",
        "ph",
    ]
    assert formula_columns("dose (MG)", names) == formula_columns("log(`dose (mg)`)", names) == ["Dose (mg)"]
    with pytest.raises(DataError, match="more than one column is called 'PH'"):
        formula_columns("date + PH", names)


@pytest.mark.parametrize(
    "column",
    [
        pd.Series([], dtype=object),
        pd.Series(["S1", "S2"]),
        pd.Series(["2024-01-31", None]),
        pd.Series(["2024-01-31", ["2024-02-01"]]),
        pd.Series(["09:00", "10:00"]),
        pd.Series(["45322", "45323"], name="subject"),
        pd.MultiIndex.from_tuples([("2024-01-31", 1)]),
    ],
)
def test_only_complete_dates_have_an_order(column):
    assert date_order(column) is None
