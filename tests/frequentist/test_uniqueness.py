import numpy as np
import pytest
from scipy import stats

import hstar_bayes as hb

BODY = stats.norm.ppf((np.arange(30) + 0.5) / 30).tolist()


@pytest.mark.parametrize(
    ("frequency", "holds"),
    [([1, 1, 1], [1, 1, 1]), ([1, 10, 100], [1, 1, 1]), ([1, 20, 500], [1, 0, 0]), ([1, 11, 11], [1, 0, 1])],
)
def test_growing_samples(frequency, holds):
    check = hb.check_uniqueness(frequency, [10, 100, 1000])
    assert (check.holds, check.table.holds.tolist()) == (all(holds), holds)
    assert check.table.uniqueness_index.tolist() == [f / 10**i for i, f in enumerate(frequency, 1)]
    assert ("does not hold" in repr(check)) != check.holds


@pytest.mark.parametrize(
    ("extra", "options", "category", "frequency"),
    [
        ([7], {}, "unique outlier", 1),
        ([7, 7, 7], {}, "recurring outlier", 3),
        ([7.4, 7.3], {"tolerance": 0.1}, "recurring outlier", 2),
        ([7, 7], {"max_index": 0.1}, "unique outlier", 2),
        ([7], {"seen": (5, 1000)}, "recurring outlier", 5),
        ([], {}, "rare ordinary value", 1),
        ([2.2, 2.2], {}, "common ordinary value", 2),
        ([], {"tolerance": 100}, "common ordinary value", 30),
    ],
)
def test_the_four_categories(extra, options, category, frequency):
    for sign, side in ((1, "max"), (-1, "min")):
        result = hb.classify_extreme(sign * np.array(BODY + extra), side=side, **options)
        assert (result.category, result.frequency) == (category, frequency)
        assert result.uniqueness_index == frequency / result.n
        assert category in " ".join(repr(result).split())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hb.uniqueness_index(0, 10), "at least 1"),
        (lambda: hb.uniqueness_index(11, 10), "cannot exceed"),
        (lambda: hb.uniqueness_index(1.5, 10), "whole number"),
        (lambda: hb.check_uniqueness([1], [10]), "two samples"),
        (lambda: hb.check_uniqueness([2, 1], [10, 100]), "running totals"),
        (lambda: hb.check_uniqueness([1, 1], [10, 10]), "running totals"),
        (lambda: hb.classify_extreme(BODY, tolerance=-1), "tolerance"),
        (lambda: hb.classify_extreme(BODY, seen=3), "seen"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()
