"""The second opinion, in the first lines of a result."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hstar_bayes as hb

pytestmark = pytest.mark.filterwarnings("ignore::hstar_bayes.ReliabilityWarning")

SKEWED = np.round(40 * stats.lognorm(0.8).ppf((np.random.default_rng(0).permutation(100) + 0.5) / 100))
NORMAL = np.round(stats.norm(50, 5).ppf((np.random.default_rng(0).permutation(40) + 0.5) / 40), 1)


def first_lines(x):
    return " ".join(str(hb.posterior_outlier_probability(x, simulations=1000)).split("\n\n")[0].split())


def test_a_long_tail_is_called_ordinary_and_no_rate_is_claimed():
    text = first_lines(SKEWED)
    assert "314" in text and "ordinary for data this skewed" in text and "family='unknown'" in text
    assert "5%" not in text and "also flags" not in text


def test_a_gross_error_stands_in_skewed_data():
    assert "The tail model, which allows for long tails, also flags 40000." in first_lines([*SKEWED, 40_000])


def test_newcombs_verdict_rests_on_a_family_that_fits():
    text = first_lines(hb.load_dataset("newcomb")["time"])
    assert "The verdict assumes the normal distribution, and the other values are consistent with it." in text
    assert "also flags -44 and -2, though less surely (its own probabilities: 0.68 and 0.58)" in text


def test_a_near_miss_is_not_called_ordinary():
    text = first_lines([*NORMAL, 73])
    assert "falls just short of flagging 73 (its own probability: 0." in text and "ordinary" not in text


def test_clean_normal_data_get_no_second_opinion():
    assert "distribution" not in first_lines(NORMAL)


@pytest.mark.parametrize("compare", [False, True])
def test_reports_count_the_flags_that_stand(compare):
    answers = np.random.default_rng(1).permutation(np.repeat([1, 2, 3, 4, 5], [2, 4, 10, 24, 160]))
    table = pd.DataFrame({"q1": answers, "q2": np.append(answers[:-1], 55)})
    text = " ".join(str(hb.analyze(table, compare=compare, simulations=1000)).split())
    assert "agrees with 1 of the 33 flags; the other 32 depend" in text and "5%" not in text


def test_one_figure_alone_is_called_p_outlier_and_each_value_gets_its_own():
    runs = hb.load_dataset("michelson").query("experiment == 3")["speed"]
    text = first_lines(runs)
    assert "flags 620, 720 and 720, though less surely (its own probabilities: 0.53, 0.48 and 0.48)" in text
    assert "P(outlier)" not in text


def test_agreement_is_not_passed_off_as_proof_in_very_heavy_tails():
    x = stats.cauchy.ppf((np.random.default_rng(0).permutation(100) + 0.5) / 100)
    text = first_lines([*x, 1e5])
    assert "also flags 100000" in text and "heavier than even it expects" in text
