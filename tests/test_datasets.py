"""The shipped data against the summaries published with them."""

import pytest

import hstar_bayes as hb


@pytest.mark.parametrize(
    ("name", "column", "n", "mean"),
    [
        ("newcomb", "time", 66, 26.212),
        ("michelson", "speed", 100, 852.4),
        ("darwin", "difference", 15, 2.6167),
    ],
)
def test_published_means(name, column, n, mean):
    table = hb.load_dataset(name)
    assert (len(table), table[column].mean()) == (n, pytest.approx(mean, abs=1e-3))
    assert name.capitalize() in table.attrs["citation"]


def test_the_generated_data_say_so():
    table = hb.load_dataset("loneliness")
    assert table.loc[173].tolist() == [3.22, 2.37]
    assert "generated" in table.attrs["citation"]


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(ValueError, match="'newcomb'"):
        hb.load_dataset("../pyproject")
