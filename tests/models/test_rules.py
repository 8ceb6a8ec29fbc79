"""Each rule's stated false-alarm rate against fresh clean samples."""

import numpy as np
import pytest
from scipy import stats

import hstar_bayes as hb
from hstar_bayes.models.nested import search
from hstar_bayes.models.nested.clean import clean_outcomes
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Observations

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")


def clean_batch(truth, n, size, **options):
    ordered = np.sort(truth.rvs((size, n), random_state=np.random.default_rng(11)), axis=1)
    return choose_model(**options).fit(Observations.of(ordered))


@pytest.mark.parametrize("n", [8, 30, 200])
@pytest.mark.parametrize("side", ["both", "min"])
def test_the_default_verdict_on_normal_data(n, side):
    assert 0.04 < clean_batch(stats.norm(), n, 20_000, side=side).flags().any(axis=1).mean() < 0.06


@pytest.mark.parametrize(
    ("family", "side"),
    [(stats.expon(), "min"), (stats.gamma(2), "both"), (stats.lognorm(1), "max"), (stats.t(4), "both")],
)
def test_the_default_verdict_on_given_families(family, side):
    batch = clean_batch(family, 30, 20_000, family=family, side=side, max_outliers=3)
    assert 0.04 < batch.flags().any(axis=1).mean() < 0.06


@pytest.mark.slow
def test_the_default_verdict_allows_for_a_fitted_shape():
    batch = clean_batch(stats.t(4), 30, 4000, family=stats.t, side="max", max_outliers=3, simulations=2000)
    # The least favourable shape sets the bar, which leaves about half of the rate unused.
    assert 0.018 < batch.flags().any(axis=1).mean() < 0.032


@pytest.mark.parametrize(
    "rule", [hb.FalseAlarmRate(0.2), hb.Threshold(0.99), hb.Costs(false_alarm=3, miss=1), hb.MostProbable()]
)
@pytest.mark.parametrize("model", ["nested", pytest.param("joint", marks=pytest.mark.slow)])
def test_every_rule_states_its_own_rate(rule, model):
    batch = clean_batch(stats.norm(), 12, 5000, model=model, simulations=5000)
    stated = batch.false_alarm_rates(rule)[0]
    assert batch.flags(rule).any(axis=1).mean() == pytest.approx(stated, abs=4 * np.sqrt(stated / 2500))


def test_fixed_thresholds_are_no_safe_default():
    post = hb.posterior_outlier_probability(np.random.default_rng(0).normal(size=30), max_outliers=3)
    assert post.decide(hb.Threshold(0.5)).false_alarm_rate == pytest.approx(0.72, abs=0.015)
    assert post.decide(hb.Threshold(0.95)).false_alarm_rate == pytest.approx(0.086, abs=0.008)
    assert post.decide().threshold == pytest.approx(0.975, abs=0.004)


@pytest.mark.parametrize("step", [0.1, 1])
def test_a_batch_gives_each_sample_what_a_single_call_does(step):
    rng = np.random.default_rng(2)
    samples = (rng.normal(size=(80, 16)) / step).round() * step - 7 * (rng.random((80, 16)) < 0.1)
    batch = choose_model().fit(Observations.of(samples))
    assert len(set(batch.candidates.k)) > 2
    for i, x in enumerate(samples):
        post = hb.posterior_outlier_probability(x)
        assert len(post.decide().outliers) == batch.flags()[i].sum()
        np.testing.assert_array_equal(post.candidates.adjusted_p, batch.candidates.take([i]).adjusted_p[0])
        assert bool(post.warnings) == any(one.rows[i] for one in batch.cautions(hb.FalseAlarmRate()))


def test_the_rule_steps_down():
    x = np.append(stats.norm.ppf((np.arange(28) + 0.5) / 28), [3.9, 1000])
    post = hb.posterior_outlier_probability(x, max_outliers=3)
    assert post.candidates.nested_probability[28] < post.decide().threshold
    assert post.decide().outliers == [29, 28]


def test_costs_are_a_threshold():
    post = hb.posterior_outlier_probability(hb.load_dataset("darwin").difference)
    costs, threshold = post.decide(hb.Costs(false_alarm=4, miss=1)), post.decide(hb.Threshold(0.8))
    assert costs.outliers == threshold.outliers == [2, 15]
    assert costs.false_alarm_rate == threshold.false_alarm_rate


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: hb.FalseAlarmRate(5), "rate"),
        (lambda: hb.Threshold(1), "probability"),
        (lambda: hb.Costs(false_alarm=0), "false_alarm"),
        (lambda: 0.05, "rule must be"),
        (lambda: hb.FalseAlarmRate(1e-5), "simulations=2000000"),
    ],
)
def test_senseless_rules(make, cause):
    with pytest.raises(ValueError, match=cause):
        hb.posterior_outlier_probability([1, 2, 4, 9, 3], max_outliers=1).decide(make())


@pytest.mark.slow
@pytest.mark.parametrize("n", [38, 150])
def test_sizes_that_share_a_calibration_keep_the_rate(n):
    batch = clean_batch(stats.norm(), n, 40_000, max_outliers=3, simulations=40_000)
    assert batch.flags().any(axis=1).mean() == pytest.approx(0.05, abs=0.005)


@pytest.mark.slow
def test_a_fixed_rules_rate_under_a_fitted_shape_is_close_to_that_of_the_whole_search():
    settings = choose_model(family="t", simulations=1000).settings
    stated = clean_outcomes(settings, 3, 16, False)

    def top(ends):
        return search.assess(settings, ends).log_odds[:, 0]

    depth = settings.family.search_cap(16)
    whole = settings.family.over_clean_samples(top, 3, 16, depth, 1000, settings.rng)
    for log_odds in (1.0, 3.0):
        assert (stated["top"] > log_odds).mean() == pytest.approx((whole > log_odds).mean(), abs=0.015)
