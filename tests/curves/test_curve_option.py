import pickle

import numpy as np
import pytest

from hstar_bayes.curves import NAMES, check_curve
from hstar_bayes.errors import DataError


def michaelis_menten(x, vmax, km):
    return vmax * x / (km + x)


@pytest.mark.parametrize("option", [*NAMES, (michaelis_menten, np.array([1, 2]))])
def test_curves_and_fits_pickle(option):
    curve = check_curve(option)
    assert curve.option is option
    assert {pickle.loads(pickle.dumps(curve)), check_curve(option)} == {curve}
    fit = curve.robust_fit(np.arange(8), np.sqrt(np.arange(8)))
    assert pickle.loads(pickle.dumps(fit)).at([2.5]) == fit.at([2.5])


def test_parameter_names_come_from_the_signature():
    assert check_curve((michaelis_menten, [1, 2])).parameters == ("vmax", "km")
    assert check_curve((lambda x, a, *rest: x, [1, 2])).parameters == ("a", "p2")


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("4PL", "Did you mean 'logistic4'"),
        ("michaelis_menten", "Did you mean 'michaelis-menten'"),
        (4, "must be one of"),
        (michaelis_menten, "needs starting values"),
        ((michaelis_menten, [1]), "x and 1 starting value"),
        ((michaelis_menten, [1, np.nan]), "finite number"),
    ],
)
def test_bad_options(option, words):
    with pytest.raises(ValueError, match=words):
        check_curve(option)


@pytest.mark.parametrize(
    ("x", "words"), [([-2, -1, 0, 1], "rather than their logarithms"), ([1, 1, 2, 3], "distinct values of x")]
)
def test_bad_doses(x, words):
    with pytest.raises(DataError, match=words):
        check_curve("logistic4").robust_fit(x, [1, 2, 3, 4])
