import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb
from hstar_bayes.extremes import Ends
from hstar_bayes.frequentist.classical_statistics import dixon_ratio, dixon_sf, esd_steps

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

TESTS = [hb.grubbs_test, hb.generalized_esd, hb.dixon_test, lambda x, **o: hb.tietjen_moore_test(x, k=1, **o)]
BODY = stats.norm.ppf((np.arange(19) + 0.5) / 19)


def test_grubbs_is_the_largest_z_and_agrees_with_hstar():
    x = np.append(BODY, 3.6)
    test = hb.grubbs_test(x, side="max")
    assert test.statistic == pytest.approx(stats.zscore(x, ddof=1).max())
    assert test.pvalue == pytest.approx(hb.hstar_test(x).pvalue)
    t = (3.6 - BODY.mean()) / (BODY.std(ddof=1) * np.sqrt(20 / 19))
    assert hb.grubbs_test(-x).pvalue == pytest.approx(40 * stats.t.sf(t, 18), rel=1e-4)


def test_esd_and_grubbs_agree_with_scikit_posthocs():
    posthocs = pytest.importorskip("scikit_posthocs")
    rng, counts = np.random.default_rng(1), set()
    rows = rng.normal(size=(40, 30))
    rows[:, :3] += rng.normal(0, 4, (40, 3))
    batch = esd_steps(Ends.of(np.sort(rows), 5), 5, "both", 0.05)
    for x, count in zip(rows, batch.count, strict=True):
        order = np.argsort(x)  # older releases give their mask in sorted order
        expected = sorted(order[posthocs.outliers_gesd(x[order], 5, hypo=True)].tolist())
        assert sorted(hb.generalized_esd(x, max_outliers=5).positions) == expected
        assert count == len(expected)
        assert hb.grubbs_test(x).reject == posthocs.outliers_grubbs(x, hypo=True)
        counts.add(count)
    assert counts >= {0, 1, 2, 3}


@pytest.mark.parametrize("side", ["both", "max", "min"])
def test_esd_steps_equal_a_plain_loop(side):
    x = np.random.default_rng(2).standard_t(3, 25)
    result = hb.generalized_esd(x, max_outliers=6, side=side)
    for step in result.steps.itertuples():
        z, n = stats.zscore(x, ddof=1), len(x)
        z = {"both": np.abs(z), "max": z, "min": -z}[side]
        t = stats.t.isf(0.05 / n / (2 if side == "both" else 1), n - 2)
        assert (step.statistic, step.value) == pytest.approx((z.max(), x[z.argmax()]))
        assert step.critical_value == pytest.approx((n - 1) * t / np.sqrt(n * (n - 2 + t * t)))
        x = np.delete(x, z.argmax())


@pytest.mark.parametrize("q", [0.1, 0.5, 0.941, 0.999999])
def test_dixon_has_its_closed_form_for_three_values(q):
    expected = 0.5 - 3 / np.pi * np.arctan((2 * q - 1) / np.sqrt(3))
    assert dixon_sf(1 - q, 3) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("n", [4, 7, 8, 10, 11, 13, 14, 30])
def test_dixon_p_values_match_simulation(n):
    x = np.sort(np.random.default_rng(n).normal(size=(40_000, n)))
    j, k = dixon_ratio(n)
    ratios = (x[:, -1] - x[:, -1 - j]) / (x[:, -1] - x[:, k])
    for p in (0.5, 0.05, 0.01):
        row = np.argsort(-ratios)[int(p * len(x))]
        test = hb.dixon_test(x[row], side="max")
        assert test.statistic == pytest.approx(ratios[row])
        assert test.pvalue == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / len(x)))
    assert dixon_sf(1.0, n) == pytest.approx(1, abs=1e-7)


def test_dixon_refuses_large_samples():
    with pytest.raises(hb.DataError, match="at most 30"):
        hb.dixon_test(np.arange(31))


def test_tietjen_moore_equals_its_definition_and_grubbs_for_one_value():
    x = np.append(BODY, [-3.1, 3.4, 3.5])
    kept = x[np.argsort(np.abs(x - x.mean()))[:-3]]
    test = hb.tietjen_moore_test(x, k=3)
    assert test.statistic == pytest.approx(kept.var() * len(kept) / (x.var() * len(x)))
    assert sorted(test.labels) == [19, 20, 21]
    one = hb.tietjen_moore_test(x, k=1, side="min")
    assert one.pvalue == pytest.approx(hb.grubbs_test(x, side="min").pvalue, abs=4 * one.pvalue_error)


@pytest.mark.parametrize("test", TESTS)
def test_labels_positions_and_missing_values(test):
    x = pd.Series([np.nan, *BODY, -9], index=list("abcdefghijklmnopqrstu"))
    for data, options in [(x, {}), (x + 1e9, {}), (x * 1e-200, {}), (np.exp(x), {"transform": "log"})]:
        result = test(data, **options)
        assert (result.outliers, result.positions, result.n, result.n_missing) == (["u"], [20], 20, 1)
    assert repr(result).splitlines()[0].count("finds 1 outlier") == 1
    assert test(x, side="max").outliers == []
    with pytest.raises(hb.DataError, match="missing"):
        test(x, nan_policy="raise")


@pytest.mark.parametrize("test", TESTS)
def test_equal_values_share_a_verdict(test):
    assert sorted(test([30, *BODY, 30]).outliers) == [0, 20]


@pytest.mark.parametrize("test", TESTS)
def test_refusals(test):
    for x in ([2] * 8, [2] * 7 + [3]):
        with pytest.raises(hb.DataError, match="no spread"):
            test(x)
    for option in ({"side": "left"}, {"alpha": 5}):
        with pytest.raises(ValueError, match=next(iter(option))):
            test(BODY, **option)


def test_a_gross_error_does_not_hide_a_mild_outlier():
    assert hb.generalized_esd([*BODY, 1e200, -6]).outliers == [19, 20]


def test_skewed_data_and_small_samples_are_warned_of():
    with pytest.warns(hb.ReliabilityWarning, match="log"):
        hb.grubbs_test(np.exp(1.5 * BODY))
    with pytest.warns(hb.ReliabilityWarning, match="flags more than 5%"):
        hb.generalized_esd([*BODY[::2], 9], max_outliers=3)
