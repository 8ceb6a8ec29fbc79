import io
from decimal import Decimal, localcontext

import numpy as np
import pytest

from hstar_bayes.tables import decimals, read_table


def parse(cells):
    rows = np.array(cells, "S64").view(np.uint8).reshape(-1, 64)
    return decimals.parse(rows, np.array(list(map(len, cells))))


def same_bits(found, cells):
    return found.tobytes() == np.array(list(map(float, cells))).tobytes()


@pytest.mark.parametrize("form", ["{!r}", "{:.18e}", "{:+.3E}", "{:.17g}", "{:.6g}"])
@pytest.mark.parametrize("reach", [3, 200])
def test_gives_the_bits_that_float_does(form, reach):
    rng = np.random.default_rng(reach)
    values = rng.normal(size=20_000) * 10 ** rng.uniform(-reach, reach, 20_000)
    cells = np.array([form.format(value) for value in values.tolist()])
    found = parse(cells)
    assert np.isnan(found).mean() < 0.005
    assert same_bits(found[~np.isnan(found)], cells[~np.isnan(found)])


def test_numerals_next_to_half_way_between_two_floats():
    cells = []
    with localcontext(prec=100):
        for value in np.exp(np.random.default_rng(0).uniform(-30, 43, 5000)).tolist():
            middle = (Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2
            cells += [f"{middle:.18e}", f"{middle:.17e}"]
    cells, found = np.array(cells), parse(cells)
    assert 0 < np.isnan(found).sum() < len(cells) / 4
    assert same_bits(found[~np.isnan(found)], cells[~np.isnan(found)])


def test_short_forms():
    cells = ["0", "-0", "-0.0", "5.", ".5", "-.5", "+7", "007", "1e5", "1E-05", "2.e+2", "0.1", "123456.789"]
    assert same_bits(parse(cells), cells)
    assert same_bits(parse(cells[:8]), cells[:8])


def test_leaves_what_it_cannot_be_sure_of():
    cells = [
        "9007199254740993",
        "1" * 20 + "0",
        "1e251",
        "1e-320",
        "1e" + "9" * 30,
        "1,020",
        "1.020.300",
        "inf",
        "1 020",
    ]
    assert np.isnan(parse(cells)).all()


def test_a_long_file_keeps_every_bit():
    values = np.random.default_rng(1).normal(size=40_000).tolist()
    cells = [*map(repr, values), "9007199254740993", "5e-324", "1.7976931348623157e308", "0." + "3" * 30]
    assert same_bits(read_table(io.StringIO("x\n" + "\n".join(cells)))["x"].to_numpy(), cells)
