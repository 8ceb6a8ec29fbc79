"""h* against its definition."""

import itertools

import numpy as np
import pandas as pd
import pytest

import hstar_bayes as hb


def by_definition(x, eta=2.0, weights=None):
    """Hoorn and Ho's double sum, term by term."""
    n, top = len(x), int(np.argmax(x))
    others = [i for i in range(n) if i != top]
    w = np.ones(n) if weights is None else np.asarray(weights)
    outward = {i: w[i, top] if w.ndim == 2 else w[i] for i in others}
    pairs = {
        (i, j): w[i, j] if w.ndim == 2 else np.sqrt(w[i] * w[j]) for i, j in itertools.combinations(others, 2)
    }
    signal = sum(v * abs(x[i] - x[top]) ** eta for i, v in outward.items()) / sum(outward.values())
    noise = sum(v * abs(x[i] - x[j]) ** eta for (i, j), v in pairs.items()) / sum(pairs.values())
    return (signal / noise) ** (1 / eta)


X = np.random.default_rng(1).gamma(2, size=13)
VECTOR = np.random.default_rng(2).random(13) * (np.arange(13) != 4)
MATRIX = (lambda m: m + m.T)(np.random.default_rng(3).random((13, 13)))


def test_the_papers_worked_example_is_corrected():
    assert hb.hstar([3, 4, 5, 8]) == pytest.approx(np.sqrt(50 / 3 / 2))


@pytest.mark.parametrize("eta", [0.5, 1, 2, 3, 4.5])
@pytest.mark.parametrize("weights", [None, VECTOR, MATRIX], ids=["plain", "vector", "matrix"])
def test_equals_the_double_loop(eta, weights):
    assert hb.hstar(X, eta=eta, weights=weights) == pytest.approx(by_definition(X, eta, weights), rel=1e-12)
    assert hb.hstar(X, side="min", eta=eta, weights=weights) == pytest.approx(by_definition(-X, eta, weights))


@pytest.mark.parametrize("weights", [np.ones(13), np.full((13, 13), 7.0)])
def test_equal_weights_give_plain_hstar(weights):
    assert hb.hstar(X, weights=weights) == pytest.approx(hb.hstar(X), rel=1e-12)


def test_a_tie_for_the_maximum_stays_among_the_ordinary_values():
    assert hb.hstar([1, 2, 9, 9]) == pytest.approx(by_definition([1, 2, 9, 9]))


def test_tied_maxima_with_unequal_weights_do_not_depend_on_row_order():
    x, w = np.array([1, 2, 4, 9, 9.0]), np.array([1, 1, 1, 0.2, 3])
    assert hb.hstar(x, weights=w) == pytest.approx(hb.hstar(x[::-1], weights=w[::-1]))


def test_samples_run_along_an_axis():
    block = np.random.default_rng(4).normal(size=(3, 9, 2))
    expected = [[by_definition(block[i, :, j]) for j in range(2)] for i in range(3)]
    np.testing.assert_allclose(hb.hstar(block, axis=1), expected)


WHOLE = np.array([3, 9, 4, 7, 5, 6, 8, 40, 5])


@pytest.mark.parametrize(
    "x",
    [
        1e9 + WHOLE / 64,
        WHOLE * 1e-200,
        WHOLE * 1e200,
        (WHOLE - 20) * 8e306,
        WHOLE + 2**62,
        WHOLE.astype(np.uint64) + np.uint64(2**63 + 5),
        [10**30 + int(v) for v in WHOLE],
        WHOLE.astype(np.uint8),
        WHOLE.astype(np.float32),
    ],
)
@pytest.mark.parametrize("side", ["max", "min"])
@pytest.mark.parametrize("eta", [2, 3])
def test_awkward_numbers_give_the_same_hstar(x, side, eta):
    plain = WHOLE * (1.0 if side == "max" else -1.0)
    assert hb.hstar(x, side=side, eta=eta) == pytest.approx(by_definition(plain, eta), rel=1e-10)


def test_a_gross_error_does_not_overflow():
    assert hb.hstar([1e-100, 2e-100, 3e-100, 1e100]) == pytest.approx(1e200 / np.sqrt(2))


def test_missing_values_are_left_out_with_their_weights_and_a_warning():
    with pytest.warns(hb.ReliabilityWarning, match="1 missing"):
        found = hb.hstar(np.insert(X, 2, np.nan), weights=np.insert(VECTOR, 2, 5.0))
    assert found == pytest.approx(by_definition(X, 2, VECTOR))


def test_an_array_names_the_sample_that_has_no_spread():
    with pytest.raises(hb.DataError, match="sample 1: no spread"):
        hb.hstar([[1, 2, 3, 9], [4, 4, 4, 5]])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"eta": 0}, "eta"),
        ({"side": "both"}, "side"),
        ({"weights": [1, 2]}, "shape"),
        ({"weights": -np.ones(13)}, "negative"),
        ({"weights": np.triu(np.ones((13, 13)))}, "symmetric"),
        ({"weights": np.eye(13)[0]}, "no weight"),
    ],
)
def test_senseless_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        hb.hstar(X, **options)


def test_labelled_weights_must_match_the_values():
    x, w = pd.Series([3, 4, 5, 8.0]), pd.Series([1, 1, 4, 1.0])
    assert hb.hstar(x[::-1], weights=w[::-1]) == pytest.approx(by_definition(x.to_numpy(), 2, w))
    for values, weights in (
        (x[::-1], w),
        (x, w.sort_values()),
        (x, pd.DataFrame(np.ones((4, 4)))[[1, 0, 2, 3]]),
    ):
        with pytest.raises(ValueError, match="different labels"):
            hb.hstar(values, weights=weights)
