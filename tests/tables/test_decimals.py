"""Every numeral is read to the same last bit as `float` gives, in short files and in long ones."""

import io
from decimal import Decimal, localcontext

import numpy as np
import pytest

from hstar_bayes.tables import read_table


def check_same_bits(cells, decimal="."):
    text = "x\n" + "\n".join(cells).replace(".", decimal)
    found = read_table(io.StringIO(text), sep=";", decimal=decimal, header=1)["x"].to_numpy()
    assert found.tobytes() == np.array(list(map(float, cells))).tobytes()


@pytest.mark.parametrize("form", ["{!r}", "{:.18e}", "{:+.3E}", "{:.17g}", "{:.6g}"])
@pytest.mark.parametrize(("reach", "decimal"), [(3, ","), (200, ".")])
def test_gives_the_bits_that_float_does(form, reach, decimal):
    rng = np.random.default_rng(reach)
    values = rng.normal(size=30_000) * 10 ** rng.uniform(-reach, reach, 30_000)
    check_same_bits([form.format(value) for value in values.tolist()], decimal)


def test_numerals_at_and_next_to_half_way_between_two_floats():
    cells = []
    with localcontext(prec=200):
        for value in np.exp(np.random.default_rng(0).uniform(-30, 43, 5000)).tolist():
            middle = (Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2
            cells += [f"{middle:.18e}", f"{middle:.17e}", f"{middle:f}"]
    check_same_bits(cells)


@pytest.mark.parametrize("repeats", [1, 2000])
def test_short_and_extreme_forms(repeats):
    cells = ["0", "-0", "-0.0", "5.", ".5", "-.5", "+7", "007", "1e5", "1E-05", "2.e+2", "0.1", "123456.789"]
    cells += ["9007199254740993", "1" * 20 + "0", "1e251", "1e-320", "5e-324", "1.7976931348623157e308"]
    cells += ["0." + "3" * 30, "1e-" + "9" * 30, "inf", "-Infinity"]
    check_same_bits(cells * repeats)
