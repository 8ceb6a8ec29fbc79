"""The tail model withdraws its rate where the tails are far heavier than its prior."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb
from hstar_bayes.models.registry import without_family
from hstar_bayes.observations import Observations


def shuffled_quantiles(family, n=100):
    return family.ppf((np.random.default_rng(0).permutation(n) + 0.5) / n)


@pytest.mark.parametrize(
    ("family", "least", "most"),
    [
        (stats.cauchy(), 0.75, 0.92),
        (stats.lognorm(2), 0.4, 0.6),
        (stats.t(4), 0, 0.1),
        (stats.expon(), 0, 0.03),
        (stats.norm(), 0, 0.01),
        (stats.poisson(3), 0, 0.01),
    ],
)
def test_how_often_it_warns(family, least, most):
    x = family.rvs((500, 100), random_state=np.random.default_rng(1)).astype(float)
    assert least <= without_family().fit(Observations.of(x)).in_doubt().mean() <= most


def test_gross_errors_do_not_make_a_tail_heavy():
    post = hb.posterior_outlier_probability(
        [*shuffled_quantiles(stats.norm()), 50, 900, 1e6], family="unknown"
    )
    assert len(post.decide().outliers) == 3 and not post.warnings and "about 5%" in str(post)


@pytest.mark.parametrize(("family", "logs_cure"), [(stats.lognorm(3), True), (stats.cauchy(), False)])
def test_the_rate_is_withdrawn_and_logs_are_named_where_they_cure_it(family, logs_cure):
    x = shuffled_quantiles(family)
    with pytest.warns(hb.ReliabilityWarning, match="far heavier than the tail model expects"):
        post = hb.posterior_outlier_probability(x, family="unknown")
    assert "5%" not in str(post) and ("transform='log'" in post.warnings[0]) == logs_cure
    if logs_cure:
        assert not hb.posterior_outlier_probability(x, family="unknown", transform="log").warnings


def test_in_a_report_only_the_heavy_data_set_is_warned_of():
    table = pd.DataFrame({"a": shuffled_quantiles(stats.norm()), "b": shuffled_quantiles(stats.cauchy())})
    with pytest.warns(hb.ReliabilityWarning):
        report = hb.analyze(table, family="unknown", compare=False)
    assert report.summary["warned"].tolist() == [False, True] and "5%" not in str(report)
