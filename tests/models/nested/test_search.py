"""The automatic search: what it finds, what it spares, and what it says."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import special, stats

import hstar_bayes as hb
from hstar_bayes.distributions import steps
from hstar_bayes.distributions.family import NORMAL
from hstar_bayes.extremes import Ends
from hstar_bayes.frequentist.search import Search
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Observations

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

posterior = hb.posterior_outlier_probability
SIXTEEN = [10.1, 9.8, 10.3, 9.9, 10.0, 10.2, 9.7, 10.4, 9.6, 10.05, 9.95, 10.15, 9.85, 10.25, 9.75, 10.0]


def scores(n):
    return np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(n) + 0.5) / n))


def planted(n, shifts, size=3000, **options):
    """The share of the planted values that are flagged, and of samples with any other flagged."""
    x = np.random.default_rng(5).normal(size=(size, n))
    x[:, : len(shifts)] += shifts
    mask = choose_model(likelihood="exact", **options).fit(Observations.of(x)).mask().reshape(x.shape)
    return mask[:, : len(shifts)].sum() / max(len(shifts), 1) / size, mask[:, len(shifts) :].any(
        axis=1
    ).mean()


def flagged(x, **options):
    return set(posterior(x, likelihood="exact", **options).decide().outliers)


def test_each_step_measures_its_value_against_those_that_remain():
    x = np.sort(np.random.default_rng(1).standard_t(2, (20, 11)))
    found = steps.take_off(Ends.of(x, 5), 5, "both")
    for row, ranks, distances in zip(x, found.rank, found.distance, strict=True):
        assert ranks.tolist() == np.argsort(-np.abs(row - np.median(row)))[:5].tolist()
        rests = [np.delete(row, ranks[: j + 1]) for j in range(5)]
        expected = [
            abs(row[at] - rest.mean()) / rest.std(ddof=1) for at, rest in zip(ranks, rests, strict=True)
        ]
        np.testing.assert_allclose(distances, expected)


@pytest.mark.parametrize("side", ["both", "max"])
@pytest.mark.parametrize("n", [5, 7, 10, 15, 30, 75, 700])
def test_the_shipped_bars_hold_their_levels_in_fresh_samples(n, side):
    x = np.random.default_rng(n).normal(size=(size := 20_000 if n < 100 else 8000, n))
    p = choose_model(likelihood="exact", side=side).fit(Observations.of(x)).candidates.adjusted_p[:, 0]
    for level in (0.2, 0.05, 0.01):
        assert (p <= level).mean() == pytest.approx(level, abs=4 * np.sqrt(level / size))


def test_the_shipped_bars_are_what_the_code_simulates():
    shipped = steps.bars(NORMAL.only, 12, 5, "both", 0, 0)
    fresh = steps.simulate_bars(NORMAL.only, 12, 5, 2, "both", 40_000, 1)["bars"]
    usual = (steps.LEVELS <= 0.5) & (steps.LEVELS >= 0.02)
    np.testing.assert_allclose(shipped[..., usual], fresh[..., usual], atol=0.06)


@pytest.mark.parametrize(
    ("n", "shifts", "least"),
    [(6, [1000, -1000], 0.95), (10, [9] * 3, 0.85), (15, [6] * 5, 0.6), (30, [8] * 6, 0.98), (30, [4], 0.59)],
)
def test_clusters_and_opposite_errors_are_found_and_the_rest_spared(n, shifts, least):
    found, others = planted(n, shifts)
    assert found > least and others < 0.06


@pytest.mark.slow
@pytest.mark.parametrize(("n", "shifts"), [(10, [9, 9]), (30, [5, 5, 5])])
def test_the_joint_model_spares_the_values_beside_outliers(n, shifts):
    found, others = planted(n, shifts, 2500, model="joint", simulations=5000)
    assert found > 0.8 and 0.03 < others < 0.065


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        ([10.2, 9.8, 10.1, 9.9, 10.4, 9.7, 10.0, 1000, -999], {7, 8}),
        ([*SIXTEEN, 1001, 1002, 999, 1000, 10000], {16, 17, 18, 19, 20}),
        ([*SIXTEEN, 1e200, -1e150, 1e100], {16, 17, 18}),
        ([60] * 8 + [61, 600], {9}),
        ([100.0] * 18 + [97.5, 50], {19}),
    ],
)
def test_gross_errors(x, expected):
    decision = posterior(x).decide()
    assert set(decision.outliers) == expected
    assert (decision.candidates.query("flagged").calibrated_probability > 0.98).all()


def test_ties_leave_the_joint_model_fewer_candidates_too():
    table = pd.DataFrame({"tied": [60] * 8 + [61, 600], "free": [*SIXTEEN[:9], 600]})
    assert hb.analyze(table, model="joint", simulations=1000, compare=False).summary.n_outliers.tolist() == [
        1,
        1,
    ]


def test_a_refusal_for_no_spread_names_the_value_that_differs():
    with pytest.raises(hb.DataError, match=r"no spread.*check 100000 in the record"):
        posterior([10, 10, 10, 10, 10, 100000])


SAMPLES = {
    "seed": st.integers(0, 2**32 - 1),
    "n": st.sampled_from([6, 9, 10, 15, 30, 80]),
    "shifts": st.lists(st.sampled_from([-30.0, -6.0, -4.0, 4.0, 5.0, 9.0, 1000.0]), min_size=1, max_size=5),
    "factor": st.sampled_from([1.01, 2.0, 1e3, 1e12]),
}


def contaminated(seed, n, shifts):
    x = np.random.default_rng(seed).normal(size=n)
    shifts = shifts[: (n - 1) // 2]
    x[: len(shifts)] += shifts
    return x


@pytest.mark.xfail(strict=True, reason="a known limit: see 'The search' in docs/method.md")
@settings(derandomize=True, deadline=None, max_examples=150)
@given(**SAMPLES)
@example(seed=1190, n=15, shifts=[-30.0, -30.0, 4.0, -6.0, -30.0], factor=1.01)
def test_making_a_flagged_value_more_extreme_removes_no_flag(seed, n, shifts, factor):
    x = contaminated(seed, n, shifts)
    for at in (before := flagged(x)):
        moved = x.copy()
        moved[at] = np.median(x) + factor * (x[at] - np.median(x))
        assert flagged(moved) >= before


@pytest.mark.parametrize("n", [6, 9, 10, 15, 30, 80])
def test_making_a_flagged_value_more_extreme_seldom_removes_a_flag_and_never_a_clear_one(n):
    rng, size, k = np.random.default_rng(n), 4000, min(5, (n - 1) // 2)
    x = rng.normal(size=(size, n))
    x[:, :k] += rng.choice([-30, -6, -4, 4, 5, 9, 1000], (size, k)) * (
        np.arange(k) <= rng.integers(5, size=(size, 1))
    )

    def adjusted_p(x):
        search, order, p = Search(NORMAL, "both", None, 0, 0), np.argsort(x), np.ones(x.shape)
        steps, found = search.run(Ends.of(np.sort(x), search.cap(n)))
        np.put_along_axis(p, np.take_along_axis(order, steps.rank, axis=1), found, axis=1)
        return p

    before, middle, lost = adjusted_p(x), np.median(x, axis=1), np.zeros(x.shape, bool)
    for at in range(k):
        moved = x.copy()
        moved[:, at] = middle + rng.choice([1.01, 1.2, 2, 1e3, 1e12], size) * (x[:, at] - middle)
        lost |= (before[:, [at]] <= 0.05) & (before <= 0.05) & (adjusted_p(moved) > 0.05)
    assert lost.any(axis=1).mean() < 0.005
    assert (before[lost] > 0.001).all()


@settings(derandomize=True, deadline=None, max_examples=150)
@given(**SAMPLES, sign=st.sampled_from([-1, 1]))
def test_one_more_gross_error_leaves_clear_outliers_flagged(seed, n, shifts, factor, sign):
    x = contaminated(seed, n, shifts)
    clear = set(posterior(x, likelihood="exact").decide(hb.FalseAlarmRate(0.005)).outliers)
    if len(clear) < n // 2:
        assert flagged(np.append(x, sign * 1e5 * factor)) >= clear | {n} or len(shifts) >= (n - 1) // 2


@pytest.mark.parametrize(
    ("truth", "n", "most"), [(stats.norm(), 10, None), (stats.norm(), 100, None), (stats.gamma(2), 30, 3)]
)
def test_the_printed_probability_comes_true_under_the_prior(truth, n, most):
    rng, size, k = np.random.default_rng(3), 40_000, min(3, n // 5)
    shifts = rng.normal(0, 5, (size, k)) * (np.arange(k) < rng.integers(k + 1, size=(size, 1)))
    shifts = np.pad(shifts, [(0, 0), (0, n - k)])
    x = truth.rvs((size, n), random_state=rng) + truth.std() * shifts
    fit = choose_model(family=truth, max_outliers=most, simulations=1000).fit(Observations.of(x))
    real = fit.candidates.real
    stated = special.expit(fit.calibrated())[real]
    outlier = np.take_along_axis(shifts != 0, fit.candidates.position, axis=1)[real]
    bins = np.minimum(10 * stated, 9).astype(int)
    assert np.abs(np.bincount(bins, outlier - stated) / np.bincount(bins)).max() < 0.03


@pytest.mark.parametrize("make", [hb.Threshold, hb.Costs, hb.MostProbable])
def test_a_fixed_rule_says_what_it_reads_and_can_read_the_calibrated_probability(make):
    post = posterior(np.append(scores(28), [3.6, 3.5]))
    paper, calibrated = post.decide(make()), post.decide(make(calibrated=True))
    assert 'uses the column "paper\'s P"' in " ".join(str(paper).split())
    assert "uses the column" not in str(calibrated)
    x = np.random.default_rng(8).normal(size=(8000, 30))
    seen = choose_model().fit(Observations.of(x)).flags(calibrated.rule).any(axis=1).mean()
    assert seen == pytest.approx(calibrated.false_alarm_rate, abs=4 * np.sqrt(seen / 5000) + 1e-3)
    assert calibrated.false_alarm_rate < paper.false_alarm_rate / 3


def test_the_search_follows_the_rule_in_use():
    x, rule = np.append(scores(100), [9, 8, 3.5, -3.45]), hb.FalseAlarmRate(0.2)
    post, report = posterior(x), hb.analyze(x, rule=rule, compare=False)
    assert post.decide().outliers == [100, 101]
    assert (
        set(post.decide(rule).outliers)
        == set(report.to_frame().query("flagged").label)
        == {100, 101, 102, 103}
    )
    pd.testing.assert_frame_equal(report.posterior().candidates, post.candidates, check_names=False)
    assert "so others could go unseen" in str(post.decide(hb.Threshold(0.1))) and not post.warnings


@pytest.mark.parametrize("model", ["nested", "joint"])
def test_a_max_outliers_that_is_used_up_warns_with_advice_that_works(model):
    x = np.append(scores(100), [9, 8, -7])
    post = posterior(x, model=model, max_outliers=2, simulations=1000)
    assert any(
        "so others could go unseen" in one and "Leave max_outliers out" in one for one in post.warnings
    )
    assert len(posterior(x, model=model, simulations=1000).decide().outliers) == 3


def test_the_threshold_is_the_probability_at_which_a_lone_value_is_just_flagged():
    steps_out = np.arange(3, 4.5, 0.01)
    first = next(
        post for far in steps_out if (post := posterior(np.append(scores(29), far))).decide().outliers
    )
    assert first.decide().threshold == pytest.approx(first.candidates.nested_probability.iloc[0], abs=0.01)


@pytest.mark.parametrize("sizes", [(16, 14), (10, 10, 10), (3,) * 10])
def test_a_mix_of_levels_is_called_several_groups(sizes):
    rng = np.random.default_rng(4)
    x = rng.permutation(np.repeat(20.0 + 8 * np.arange(len(sizes)), sizes) + rng.normal(0, 0.2, 30))
    text = " ".join(str(posterior(x)).split())
    assert (
        "look like several groups" in text
        and "max_outliers" not in text
        and "5%" not in text.split("label")[0]
    )


def test_one_tie_among_six_values_is_no_reason_to_warn():
    assert posterior([5.1, 5.3, 5.2, 5.2, 5.0, 5.4]).warnings == ()


def test_a_fitted_shape_promises_at_most_its_rate():
    post = posterior(
        stats.gamma(3).ppf(stats.norm.cdf(scores(20))), family="gamma", side="max", simulations=1000
    )
    assert "at most 5% of samples" in str(post)


@pytest.mark.slow
def test_a_fitted_shape_keeps_that_promise():
    x = np.random.default_rng(6).gamma(3, size=(3000, 20))
    fit = choose_model(family="gamma", side="max", simulations=1000).fit(Observations.of(x))
    assert 0.035 < fit.flags().any(axis=1).mean() < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gamma(2.123456789)", stats.gamma(2.123456789), stats.Uniform(a=0, b=1)])
def test_the_settings_reproduce_a_shape_and_the_draws(family):
    x = np.append(scores(11), 9)
    post = posterior(x, family=family, side="max", draws=20, chains=2, simulations=1000, max_outliers=1)
    again = posterior(x, **post.settings)
    pd.testing.assert_frame_equal(again.candidates, post.candidates, check_exact=True)
    np.testing.assert_array_equal(again.idata["posterior"]["delta"], post.idata["posterior"]["delta"])


def test_methods_are_compared_at_the_level_that_fdr_leaves():
    table = pd.DataFrame({f"c{i}": np.append(scores(29), 3.7 if i == 0 else 0.0) for i in range(12)})
    alone, together = (hb.analyze(table, **options).summary for options in ({}, {"fdr": 0.05}))
    assert alone.n_outliers[0] == 1 and together.n_outliers[0] == 0
    assert not together.methods_differ.any()
