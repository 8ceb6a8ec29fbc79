import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import hstar_bayes as hb
from hstar_bayes.frequentist.differences import ALTERNATIVES, DifferenceTest

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

SCORES = hb.load_dataset("loneliness")
PRE, POST = SCORES["pre"], SCORES["post"]
# Hoorn and Ho's table of h* before and after.
PAPER = {
    26: (2.85, 2.40),
    59: (3.59, 2.21),
    68: (3.89, 2.34),
    158: (3.89, 2.12),
    173: (4.29, 2.60),
    177: (3.81, 2.21),
}


@pytest.fixture(scope="module")
def loneliness():
    return hb.paired_test(PRE, POST, transform="log")


def test_the_papers_example(loneliness):
    cases = loneliness.cases.sort_index()
    assert cases.index.tolist() == list(PAPER)
    np.testing.assert_allclose(cases[["hstar_pre", "hstar_post"]], list(PAPER.values()), atol=0.015)
    assert (loneliness.statistic, loneliness.pvalue) == (21, 1 / 64)
    assert cases.p_value_post[173] == pytest.approx(0.0467, abs=0.001)
    as_printed = hb.paired_test(PRE, POST, transform="log", alternative="two-sided", exact=False)
    assert round(as_printed.pvalue, 3) == 0.036


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize(
    "differences", [[0.3, 0.1 + 0.2, -0.3, 0, 1.2, 2, -2, 0.7], [1, 2, 3, -4.5, 5], [-1, -1, -1]]
)
def test_the_tests_of_differences_equal_enumeration_and_scipy(differences, alternative):
    typed = np.round(differences, 9)

    def run(method, exact=True):
        return DifferenceTest(method, alternative, exact).run(np.array(differences, float), None, 0)

    def enumerated(scores):
        sums = (np.array(list(itertools.product([1, -1], repeat=len(scores)))) @ scores).round(9)
        upper, lower = np.mean(sums >= sums[0]), np.mean(sums <= sums[0])
        return {"greater": upper, "less": lower, "two-sided": min(2 * upper, 2 * lower, 1)}[alternative]

    changed = typed[typed != 0]
    ranks = stats.rankdata(np.abs(changed)) * np.sign(changed)
    assert run("wilcoxon") == pytest.approx((ranks[ranks > 0].sum(), enumerated(ranks)))
    assert run("permutation") == pytest.approx((typed.mean(), enumerated(typed)))
    approximate = stats.wilcoxon(typed, alternative=alternative, method="approx", correction=True)
    assert run("wilcoxon", exact=False)[1] == pytest.approx(approximate.pvalue)
    if np.ptp(typed):
        assert run("t") == pytest.approx(tuple(stats.ttest_1samp(typed, 0, alternative=alternative)))
    else:
        with pytest.raises(hb.DataError, match="same amount"):
            run("t")


def test_a_simulated_permutation_test_of_equal_sizes_is_the_sign_test():
    differences = np.repeat([1.0, -1.0], [20, 10])
    p = DifferenceTest("permutation", "greater", True).run(differences, np.random.default_rng(0), 40_000)[1]
    assert p == pytest.approx(stats.binom.sf(19, 30, 0.5), abs=0.004)


def test_order_side_and_container_change_nothing(loneliness):
    shuffled = -np.log(PRE).sample(frac=1, random_state=1), -np.log(POST).sample(frac=1, random_state=2)
    mirrored = hb.paired_test(shuffled[0].to_xarray(), shuffled[1].to_dict(), side="min")
    assert mirrored.cases.index.tolist() == loneliness.cases.index.tolist()
    np.testing.assert_allclose(mirrored.cases.iloc[:, 2:], loneliness.cases.iloc[:, 2:])
    assert mirrored.untreated_rate == loneliness.untreated_rate
    plain = hb.paired_test(PRE.tolist(), POST.to_numpy(), transform="log")
    assert (plain.cases.index + 1).tolist() == loneliness.cases.index.tolist()


def test_given_cases_are_measured_against_everyone_else():
    index = pd.MultiIndex.from_product([["a", "b"], range(90)])
    test = hb.paired_test(PRE.set_axis(index), POST.set_axis(index), cases=[("a", 0), ("b", 82)])
    others = POST.drop([1, 173]).to_numpy()
    pairs = np.subtract.outer(others, others)[np.triu_indices(len(others), 1)]
    expected = [np.sqrt(np.mean((POST[i] - others) ** 2) / np.mean(pairs**2)) for i in (173, 1)]
    assert test.cases.hstar_post.tolist() == pytest.approx(expected)
    assert test.cases.p_value_post.isna().tolist() == [False, True]
    assert "impossible; it takes at least 5" in " ".join(test.warnings)


def test_missing_values_are_named():
    post = POST.astype("Float64").mask(POST.index.isin([3, 173]))
    with pytest.warns(hb.ReliabilityWarning, match="2 pairs with a missing value: 3 and 173.*lose 173"):
        test = hb.paired_test(PRE, post, transform="log")
    assert (test.n, test.omitted, len(test.cases), test.pvalue) == (178, [3, 173], 5, 1 / 32)


@pytest.mark.parametrize(
    ("post", "options", "error", "words"),
    [
        (POST.drop(7), {}, hb.DataError, "label 7 is in pre but not in post"),
        (pd.concat([POST, pd.Series({999: 1.0})]), {}, hb.DataError, "999 is in post but not in pre"),
        (POST.rename({8: 7}), {}, hb.DataError, "post: label 7 is repeated"),
        (POST.rename({8: np.nan}), {}, hb.DataError, "position 7 has no label"),
        (POST.tolist()[1:], {}, hb.DataError, "equally long"),
        (POST.mask(POST.index == 5), {"nan_policy": "raise"}, hb.DataError, "post: missing value at label 5"),
        (POST * 0 + 1, {}, hb.DataError, "post: no spread"),
        (POST, {"side": "min"}, hb.DataError, "no outlier on the min side"),
        (POST, {"cases": [999]}, hb.DataError, "999, which is not in the data"),
        (POST, {"cases": range(1, 91)}, hb.DataError, "too many cases"),
        (POST, {"cases": [1], "method": "t"}, hb.DataError, "only one case"),
        (POST, {"cases": [1, 1]}, ValueError, "repeats"),
        (POST, {"cases": PRE > 2}, ValueError, "mask"),
        (POST, {"method": "t", "exact": False}, ValueError, "exact"),
    ],
)
def test_refusals(post, options, error, words):
    with pytest.raises(error, match=words):
        hb.paired_test(PRE, post, **options)


def test_no_change_and_overshooting_are_told():
    same = hb.paired_test(PRE, PRE * 3 + 1, cases=list(PAPER))
    assert (same.pvalue, same.untreated_rate) == (1, 0)
    assert "6 cases with no change" in same.warnings[0]
    assert "opposite side" in " ".join(hb.paired_test(PRE, POST.mask(POST.index == 173, 0.1)).warnings)


def test_the_untreated_rate_matches_studies_without_a_treatment():
    rng, r = np.random.default_rng(3), 0.9
    pre = np.append(stats.norm.ppf((np.arange(400) + 0.5) / 400), np.linspace(4, 5, 6))
    posts = r * pre + np.sqrt(1 - r * r) * rng.normal(size=(2000, len(pre)))
    z = (posts[:, 400:] - posts[:, :400].mean(1, keepdims=True)) / posts[:, :400].std(1, keepdims=True)
    positive = pre[400:] > z
    ranks = stats.rankdata(np.abs(pre[400:] - z), axis=1)
    expected = np.mean((ranks * positive).sum(axis=1) >= 19)  # the 5% point of W for six cases
    nearest = np.argmin([abs(np.corrcoef(pre[:400], post[:400])[0, 1] - r) for post in posts[:200]])
    test = hb.paired_test(pre, posts[nearest], cases=range(400, 406))
    assert test.untreated_rate == pytest.approx(expected, abs=0.05)


def test_a_significant_result_warns_of_regression_and_plots(loneliness):
    assert "regression to the mean" in loneliness.warnings[0]
    ax = loneliness.plot(Figure().add_subplot())
    assert ax.lines[1].get_xdata().tolist() == loneliness.cases.hstar_post.tolist()
    assert ax.get_yticklabels()[0].get_text() == "173"
