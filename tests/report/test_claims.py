"""The words that people will publish claim no more than the method shows."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

CALM = stats.norm.ppf((np.random.default_rng(0).permutation(24) + 0.5) / 24)
TABLE = pd.DataFrame({"y": [*CALM[:-1], 30], "x": np.arange(24.0), "sample": np.arange(24) // 3})
# Options, what decides under a false-alarm rate, and what gives the probabilities.
MODELS = [
    ({}, "a frequentist step-down search", "a nested Bayesian model"),
    ({"max_outliers": 2, "simulations": 1000}, "a step-down comparison of the uncal", "a nested Bayesian"),
    ({"model": "joint"}, "a step-down comparison of each value's posterior odds", "a joint Bayesian"),
    ({"family": "unknown"}, "posterior predictive tests of the gaps", "a Bayesian model in which a gap"),
    ({"replicates": "sample"}, "t tests of each value against its own group", "a Bayesian model of repl"),
    ({"given": "x"}, "step-down Bonferroni tests", "a Bayesian linear model"),
]


def saved(folder, table, **options):
    hb.analyze(table, compare=False, **options).save(folder / "report.json")
    return json.loads((folder / "report.json").read_text())


def paragraph(folder, **options):
    return saved(folder, TABLE, columns="y", **options)["data_sets"][0]["methods_sentence"]


def printed(table, **options):
    return " ".join(str(hb.analyze(table, compare=False, **options)).split())


@pytest.mark.parametrize(("options", "test", "model"), MODELS)
def test_the_paragraph_tells_the_test_from_the_model(tmp_path, options, test, model):
    before, _, after = paragraph(tmp_path, **options).partition(". Probabilities came from ")
    assert f"Flags were decided by {test}" in before and after.startswith(model)
    assert "tau" not in before


def test_the_search_that_is_said_to_use_no_prior_uses_none(tmp_path):
    assert "which uses no prior" in paragraph(tmp_path)
    x = hb.load_dataset("darwin")["difference"]
    usual = hb.posterior_outlier_probability(x).candidates
    other = hb.posterior_outlier_probability(x, tau=1, pi_prior=(1, 50), simulations=1000, rng=7).candidates
    assert other["adjusted_p"].tolist() == usual["adjusted_p"].tolist()
    assert (other["nested_probability"] < usual["nested_probability"] / 2).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rule": hb.Threshold(0.9)}, "the posterior probabilities before calibration, flagging prob"),
        (
            {"rule": hb.MostProbable(calibrated=True), "simulations": 1000},
            "the posterior probabilities after",
        ),
        ({"rule": hb.Costs(), "family": "unknown"}, "the posterior probabilities, flagging for the least"),
    ],
)
def test_under_a_fixed_rule_the_probabilities_decide(tmp_path, options, words):
    text = paragraph(tmp_path, **options)
    assert f"Flags were decided by {words}" in text and "step-down" not in text


def test_a_false_discovery_rate_is_named_also_where_the_family_fails():
    skewed = pd.DataFrame({"a": np.exp(2 * CALM), "b": CALM})
    text = printed(skewed, fdr=0.1)
    assert "a false discovery rate of 10% across 2 data sets (Benjamini-Hochberg), whose error rate" in text


def test_bounds_are_credited_with_their_flags(tmp_path):
    assert "values above 9 were flagged as impossible and left out: 30." in paragraph(
        tmp_path, bounds=(None, 9)
    )


def test_every_result_says_how_its_covariates_were_taken(tmp_path):
    table = TABLE.assign(site=["a", "b"] * 12)
    taken = "The covariate x was taken as numbers; site as a factor with 2 levels."
    report = saved(tmp_path, table, columns="y", given="x + site")
    assert taken in report["notes"] and taken in report["data_sets"][0]["methods_sentence"]
    post = hb.posterior_outlier_probability(table["y"], given=table[["x", "site"]])
    assert taken in " ".join(str(post.decide()).split())


def with_far_values(*distances):
    """Ten data sets, of which the first few hold one value so far out."""
    table = pd.DataFrame({f"c{at}x": CALM for at in range(10)})
    table.iloc[-1, : len(distances)] = distances
    return table


@pytest.mark.parametrize("rule", [None, hb.Threshold(0.99), hb.FalseAlarmRate(0.2)])
def test_a_flag_that_survives_the_number_of_data_sets_is_not_put_down_to_chance(rule):
    text = printed(with_far_values(50), rule=rule)
    assert "The evidence in c0x holds even allowing for" in text and "chance could well give" not in text


def test_a_weak_flag_is_put_down_to_chance_and_a_strong_one_beside_it_is_not():
    table = with_far_values(50, 4.1)
    p = hb.analyze(table, compare=False).summary["p_value"]
    assert p[1] < 0.05 < stats.false_discovery_control(p)[1]
    text = printed(table)
    assert "The evidence in c0x holds" in text
    assert "The other 1 flagged here is no more than chance could well give" in text


def test_a_simulated_p_value_at_its_floor_is_not_put_down_to_chance():
    table = pd.DataFrame({"y": np.tile(CALM, 60), "site": np.repeat(np.arange(60), 24)})
    table.loc[0, "y"] = 500  # its p of 1 / 1,001 does not survive 60 data sets, but the true one would
    text = printed(table, by="site", max_outliers=1, simulations=1000)
    assert text.startswith("1 outlier") and "chance could well give" not in text
