"""The h* test, the scan and the fit check."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb
from hstar_bayes.checks.fit import fit_statistics
from hstar_bayes.distributions.lookup import resolve_family
from hstar_bayes.extremes import Ends, split
from hstar_bayes.frequentist.scan import adjusted_trials

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

LONELINESS = hb.load_dataset("loneliness")


def clean_ends(truth, n, size, depth=3):
    return Ends.of(np.sort(truth.rvs((size, n), random_state=np.random.default_rng(12)), axis=1), depth)


def test_the_papers_loneliness_trials():
    table = pd.read_csv(Path(__file__).parents[1] / "reference" / "loneliness_trials.csv")
    for (column, side, k), rows in table.groupby(["column", "side", "k"]):
        test = hb.hstar_test(LONELINESS[column], k=k, side=side, transform="log")
        # The paper prints four decimals of p, and two of the scores, which moves a p-value by a few per cent.
        np.testing.assert_allclose(test.candidates.p_value, rows.p, atol=0.012)
        np.testing.assert_allclose(test.candidates.p_value, rows.p, rtol=0.12, atol=0.00005)
        assert (test.candidates.p_value > 0).all()
        assert test.candidates.value.tolist() == LONELINESS[column][rows.participant].tolist()
        assert test.reject == (rows.decision.iloc[0] == "reject")
        assert (test.statistic, test.pvalue) == (test.candidates.hstar.min(), test.candidates.p_value.max())


def test_one_candidate_is_the_grubbs_test():
    x = hb.load_dataset("darwin").difference[:10]
    n, g = len(x), (x.mean() - x.min()) / x.std()
    t = np.sqrt(n * (n - 2) * g**2 / ((n - 1) ** 2 - n * g**2))
    test = hb.hstar_test(x, side="min")
    assert test.pvalue == pytest.approx(n * stats.t.sf(t, n - 2))
    assert "Grubbs" in str(test)


@pytest.mark.parametrize("side", ["both", "max"])
@pytest.mark.parametrize("adjust", [True, False])
def test_the_scan_of_the_loneliness_study(side, adjust):
    before, after = (
        hb.scan(LONELINESS[column], transform="log", side=side, adjust=adjust) for column in ("pre", "post")
    )
    # With the six high scores set aside, two low ones stand out too, as generalized ESD also finds.
    low = [40, 63] * (side == "both" and adjust)
    assert sorted(before.outliers) == sorted([26, 59, 68, 158, 173, 177, *low])
    assert not low or set(before.outliers) == set(
        hb.generalized_esd(LONELINESS.pre, transform="log").outliers
    )
    assert after.outliers == []
    assert before.fit.pvalue < (1e-3 if low else 1e-4)
    assert any("poorly" in warning for warning in before.warnings)


def test_a_scans_trials_are_the_single_tests():
    x = hb.load_dataset("darwin").difference
    trials = hb.scan(x, max_outliers=3, alpha=0.01).trials
    assert len(trials) == 6
    for trial in trials.itertuples():
        assert trial.p_value == pytest.approx(hb.hstar_test(x, k=trial.k, side=trial.side).pvalue, rel=1e-12)
    assert trials.p_value.min() < trials.adjusted_p.min() <= 6 * trials.p_value.min()


def test_equal_values_get_one_verdict():
    x = np.append(np.linspace(-2, 2, 100), [30, 30])
    assert hb.hstar_test(x).outliers == hb.scan(x, max_outliers=1).outliers == [100, 101]


def test_the_scan_says_when_it_runs_out_of_spread():
    found = hb.scan([5] * 18 + [6, 9], side="max")
    assert found.trials.k.tolist() == [1]
    assert any("remaining values are all equal" in warning for warning in found.warnings)


@pytest.mark.parametrize(("truth", "most"), [(stats.norm(), 3), (stats.norm(), None), (stats.expon(), 3)])
def test_the_scans_false_alarms(truth, most):
    trials = adjusted_trials(resolve_family(truth), clean_ends(truth, 30, 20_000).ordered, most, "both", 1)
    assert 0.04 < (np.minimum(trials["max"], trials["min"])[:, 0] <= 0.05).mean() < 0.06


def test_unadjusted_trials_about_double_the_false_alarms():
    ends, normal = clean_ends(stats.norm(), 30, 20_000), resolve_family("normal")
    p = [
        normal.p_values(ends, split(ends, k, side), 1)[0][:, -1] for k in (1, 2, 3) for side in ("max", "min")
    ]
    assert 0.095 < (np.min(p, axis=0) <= 0.05).mean() < 0.115


@pytest.mark.parametrize("most", [None, 2])
def test_the_scan_finds_an_outlier_opposite_a_gross_error(most):
    ordinary = stats.norm.ppf((np.arange(28) + 0.5) / 28)
    assert hb.scan(np.append(ordinary, [1000, -5]), max_outliers=most).outliers == [28, 29]
    assert hb.scan([10.2, 9.8, 10.1, 9.9, 10.4, 9.7, 10.0, 1000, -999], max_outliers=most).outliers == [7, 8]


@pytest.mark.parametrize(
    ("truth", "side"), [(stats.t(4), "max"), (stats.gamma(2), "min"), (stats.lognorm(1), "max")]
)
def test_a_p_value_allows_for_the_fitted_shape(truth, side):
    ends = clean_ends(truth, 30, 4000)
    p = resolve_family(truth.dist).p_values(ends, split(ends, 1, side), 1, 2000)[0]
    assert 0.01 < (p <= 0.05).mean() < 0.07


def test_a_simulated_test_reports_its_error():
    test = hb.hstar_test(
        np.append(stats.expon.ppf(np.linspace(0.02, 0.98, 20)), 1e6), family="expon", draws=9999
    )
    assert (test.pvalue, test.pvalue_error) == pytest.approx((1e-4, 1e-4), rel=0.01)
    assert "+/-" in str(test)


@pytest.mark.parametrize(("n", "cause"), [(8, "too few values to fit"), (10_001, "too many values")])
def test_fitting_has_limits(n, cause):
    with pytest.raises(hb.DataError, match=cause):
        hb.hstar_test(np.arange(n), family=stats.gamma)


@pytest.mark.parametrize("weights", [np.arange(1.0, 13), np.add.outer(np.arange(12.0), np.arange(12.0))])
def test_a_generalised_test_does_not_depend_on_row_order(weights):
    x, order = np.random.default_rng(1).normal(size=12), np.random.default_rng(2).permutation(12)
    first = hb.hstar_test(x, eta=1.5, weights=weights, draws=5000)
    second = hb.hstar_test(x[order], eta=1.5, weights=weights[np.ix_(*[order] * weights.ndim)], draws=5000)
    assert first.statistic == pytest.approx(hb.hstar(x, eta=1.5, weights=weights))
    assert first.pvalue == pytest.approx(second.pvalue)


def test_unit_weights_give_the_exact_p_value():
    x = hb.load_dataset("michelson").speed[:20]
    weighted = hb.hstar_test(x, k=2, side="min", weights=np.ones(20), draws=40_000)
    assert weighted.pvalue == pytest.approx(
        hb.hstar_test(x, k=2, side="min").pvalue, abs=4 * weighted.pvalue_error
    )


@pytest.mark.parametrize("n", [3, 4, 5, 6, 11, 12, 50, 5000])
def test_shapiro_wilk_is_scipys(n):
    ordered = np.sort(np.random.default_rng(n).gamma(30, size=(5, n)), axis=1)
    w, p = fit_statistics(resolve_family("normal"), ordered, 0)
    expected = stats.shapiro(ordered, axis=1)
    np.testing.assert_allclose(w, expected.statistic, rtol=1e-7)
    np.testing.assert_allclose(p, expected.pvalue, rtol=1e-3)


def test_large_samples_get_jarque_bera():
    x = np.random.default_rng(0).normal(size=6000)
    assert hb.check_fit(x).pvalue == pytest.approx(stats.jarque_bera(x).pvalue)


@pytest.mark.parametrize("n", [15, 100])
@pytest.mark.parametrize(
    ("truth", "family"), [(stats.expon(), "expon"), (stats.t(4), "t(4)"), (stats.gamma(2), "gamma")]
)
def test_the_fit_check_holds_its_level(truth, family, n):
    p = fit_statistics(resolve_family(family), clean_ends(truth, n, 4000).ordered, 0)[1]
    assert 0.03 < (p < 0.05).mean() < 0.07


def test_the_fit_check_notices_the_wrong_family():
    p = fit_statistics(resolve_family("expon"), clean_ends(stats.norm(), 60, 500).ordered, 0)[1]
    assert (p < 0.05).mean() > 0.95


def test_a_poor_fit_suggests_a_family():
    x = stats.t(2).ppf((np.arange(200) + 0.5) / 200)
    assert "family='t'" in hb.hstar_test(x, alpha=1e-30).warnings[0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda x: hb.hstar_test(x, k=0), "k must"),
        (lambda x: hb.hstar_test(x, k=8), "at most 7"),
        (lambda x: hb.hstar_test(x, side="both"), "side"),
        (lambda x: hb.hstar_test(x, alpha=5), "alpha"),
        (lambda x: hb.hstar_test(x, eta=1, family="gamma"), "shape is given"),
        (lambda x: hb.scan(x, adjust="no"), "adjust"),
    ],
)
def test_senseless_options(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(hb.load_dataset("darwin").difference)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_trial_shapes_that_scipy_cannot_solve_are_passed_over():
    class Fragile(type(stats.weibull_min)):
        def _ppf(self, q, c):
            if np.any(c > 50):
                raise RuntimeError("failed to converge")
            return super()._ppf(q, c)

    x = stats.weibull_min(2).ppf((np.arange(20) + 0.5) / 20)
    test = hb.hstar_test(np.append(x, 40), family=Fragile(a=0, name="fragile"), draws=1000)
    assert test.reject
    assert float(test.family.removeprefix("fragile(").partition(")")[0]) == pytest.approx(2, rel=0.4)


def test_the_search_continues_its_bars_beyond_the_simulation():
    x = np.append(np.linspace(1, 3, 12), 1e6)
    assert hb.scan(x, family="expon", side="max", alpha=1e-5, draws=2000).outliers == [12]


@pytest.mark.parametrize("test", [hb.hstar_test, partial(hb.scan, adjust=False)])
def test_a_level_finer_than_the_simulation_is_refused(test):
    with pytest.raises(ValueError, match="pass draws="):
        test(np.append(np.linspace(1, 3, 12), 1e6), family="expon", side="max", alpha=1e-5, draws=2000)


def test_too_much_simulation_is_refused_before_the_statistic_is_computed(monkeypatch):
    monkeypatch.setattr(
        "hstar_bayes.frequentist.single_test.hstar_of_maxima", lambda *_: pytest.fail("the work began")
    )
    with pytest.raises(ValueError, match="exceed the limit"):
        hb.hstar_test(np.arange(30_000.0), eta=1.5)
