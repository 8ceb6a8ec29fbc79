"""False alarms and detection on seeded tables of 16 triplicates.

The measured figures are those of the shipped prior on these very tables. Their margins are below the
sampling error on purpose: a tuned number that moves one has changed the product.
"""

import numpy as np
import pytest

from hstar_bayes.models.replicates.groups import arrange
from hstar_bayes.models.replicates.posterior import Mixture
from hstar_bayes.models.replicates.prior import ReplicatesPrior
from hstar_bayes.models.replicates.suspects import find_suspects, probabilities

pytestmark = pytest.mark.slow

CODES = np.arange(48) // 3
LEVEL = np.geomspace(100, 1000, 16)


def judged(tables, dof=None, growth=0, shift=0):
    """Whether the default rule flags each value, and its probability. The first value is shifted."""
    rng, flags, probability = np.random.default_rng(1), np.zeros((tables, 48), bool), np.zeros((tables, 48))
    for at in range(tables):
        sd = LEVEL**growth / LEVEL[8] ** growth * (np.sqrt(dof / rng.chisquare(dof, 16)) if dof else 1)
        noise = rng.standard_normal(48) + np.pad([shift], (0, 47))
        groups = arrange(LEVEL[CODES] + sd[CODES] * noise, CODES)
        posterior = Mixture(groups, ReplicatesPrior()).fit()
        found = find_suspects(posterior)
        flags[at, groups.rows[found.value]] = found.adjusted_p <= 0.05
        probability[at, groups.rows] = probabilities(posterior)
    return flags, probability


@pytest.mark.parametrize(
    ("tables", "spread", "alarms", "outliers"),
    [(400, {"dof": 6}, 0.078, 0.487), (150, {}, 0.013, 0.114), (100, {"growth": 1}, 0.03, 0.257)],
    ids=["unequal variances", "equal variances", "constant CV"],
)
def test_false_alarms(tables, spread, alarms, outliers):
    flags, probability = judged(tables, **spread)
    assert flags.any(axis=1).mean() == pytest.approx(alarms, abs=0.015)
    assert probability.sum(axis=1).mean() == pytest.approx(outliers, rel=0.05)


@pytest.mark.parametrize(
    ("growth", "found", "mean_probability"),
    [(0, 0.7, 0.672), (0.5, 0.125, 0.235), (-0.5, 0.85, 0.837)],
    ids=["constant", "rising", "falling"],
)
def test_a_shift_of_six_in_the_lowest_group(growth, found, mean_probability):
    flags, probability = judged(80, growth=growth, shift=6)
    assert flags[:, 0].mean() == pytest.approx(found, abs=0.03)
    assert probability[:, 0].mean() == pytest.approx(mean_probability, abs=0.015)
    assert flags[:, 1:3].mean() < 0.02
