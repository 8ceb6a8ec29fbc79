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
    assert "5%" not in text and "whatever the shape" not in text


def test_a_gross_error_stands_in_skewed_data():
    assert "40000 is flagged whatever the shape of the data." in first_lines([*SKEWED, 40_000])


def test_newcombs_verdict_rests_on_a_family_that_fits():
    text = first_lines(hb.load_dataset("newcomb")["time"])
    assert "The verdict assumes the normal distribution, and the other values are consistent with it." in text
    assert "-44 and -2 are flagged whatever the shape of the data, though less surely" in text


def test_a_near_miss_is_not_called_ordinary():
    text = first_lines([*NORMAL, 73])
    assert (
        "If no distribution is assumed, 73 falls just short of being flagged (P(outlier) = 0." in text
        and "ordinary" not in text
    )


def test_clean_normal_data_get_no_second_opinion():
    assert "distribution" not in first_lines(NORMAL)


@pytest.mark.parametrize("compare", [False, True])
def test_reports_count_the_flags_that_stand(compare):
    answers = np.random.default_rng(1).permutation(np.repeat([1, 2, 3, 4, 5], [2, 4, 10, 24, 160]))
    table = pd.DataFrame({"q1": answers, "q2": np.append(answers[:-1], 55)})
    text = " ".join(str(hb.analyze(table, compare=compare, simulations=1000)).split())
    assert "flags, 1 would stand whatever the shape of the data; the other" in text and "5%" not in text
