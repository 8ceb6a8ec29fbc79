"""Values below a detection limit."""

import io

import numpy as np
import pandas as pd
import pytest

from hstar_bayes.errors import DataError
from hstar_bayes.tables import read_table, select_columns, split_nondetects

NAN = np.nan


def read(text, **options):
    return read_table(io.StringIO(text), **options)


def assert_split(column, numbers, below):
    found, mask = split_nondetects(column)
    np.testing.assert_array_equal(found, numbers)
    assert mask.tolist() == list(map(bool, below))
    assert found.index.equals(column.index)


@pytest.mark.parametrize(
    ("cell", "limit"),
    [
        *[
            (cell, 0.5)
            for cell in ("<0,5", "< 0,5", "<=0,5", "\u22640,5", "<5e-1", "ND (<0,5)", "<LOD (0,5)")
        ],
        *[(cell, NAN) for cell in ("ND", "n.d.", "BDL", "<LOD", "< LOQ", "<DL", "BLQ", "Not detected")],
    ],
)
def test_spellings(cell, limit):
    text = f"id;lead\na;1,5\nb;{cell}\nc;NA\nd;48\n"
    with pytest.raises(DataError, match=r"line 3.*nondetects=True$"):
        read(text)
    table = read(text, nondetects=True)
    assert table.attrs["nondetects"] is True
    assert_split(table["lead"], [1.5, limit, NAN, 48], [0, 1, 0, 0])


@pytest.mark.parametrize("cell", [">100", "Undetermined", "<0.5.1", "<", "1O.2"])
def test_other_strays_are_still_refused(cell):
    with pytest.raises(DataError, match=r"line 3.*missing="):
        read(f"id,lead\na,1.5\nb,{cell}\nc,<1\nd,48\n", nondetects=True)


def test_they_survive_sorting_filtering_and_joining():
    first = read("id,lead\na,<0.25\nb,0.7\nc,ND\nd,9\n", nondetects=True)
    second = read("id;lead\ne;1,5\nf;2,5\n", nondetects=True)
    joined = pd.concat([first.sort_values("lead").query("id != 'd'"), second]).sort_values("id")
    assert_split(joined["lead"], [0.25, 0.7, NAN, 1.5, 2.5], [1, 0, 1, 0, 0])


def test_the_options_of_the_reading_are_not_needed_again():
    table = read(
        "x;y\n<1,025;1\n980;2\n870;4\n99;5\n<99;7\nND;9", nondetects=True, decimal=",", missing=[99, "nd"]
    )
    assert_split(table["x"], [1.025, 980, 870, NAN, 99, NAN], [1, 0, 0, 0, 1, 0])


def test_choice_of_columns():
    rows = ["ND,<1,ND,1.5", "TX,not detected,<2,2.5", "OH,not detected,ND,2", "NY,4,ND,3.5"]
    table = read("\n".join(["state,lead,tin,zinc", *rows]), nondetects=True)
    chosen = select_columns(table, nondetects=True)
    assert (chosen.columns, chosen.id, table["state"][0]) == (("lead", "zinc"), "state", "ND")
    assert "'tin' (non-detects only)" in chosen.notes[0]
    with pytest.raises(DataError, match="nondetects=True"):
        select_columns(table)
