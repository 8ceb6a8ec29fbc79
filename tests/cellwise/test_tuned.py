"""The tuned numbers, held to what they promise on the real tables."""

from pathlib import Path

import numpy as np
import pytest

from hstar_bayes.cellwise import judge

pytestmark = pytest.mark.slow


@pytest.fixture
def samples(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    from benchmarks.screen.samples import samples

    return samples


@pytest.mark.parametrize("n", [20, 200])
def test_false_alarms(samples, n):
    found = [judge(one.values) for one in samples(n, 1, seed=2)]
    lowest = np.concatenate([one.adjusted_p.min(axis=0) for one in found])
    assert 0.025 < np.mean(lowest <= 0.05) < 0.075
    assert 0.14 < np.mean(lowest <= 0.2) < 0.26
    assert 0.005 < np.mean([one.rows.adjusted_p.min() <= 0.05 for one in found]) < 0.1


def test_slips_are_found_and_probabilities_are_honest(samples):
    drawn = list(samples(60, 1, share=0.02, seed=2))
    found = [judge(one.values) for one in drawn]
    wrong = np.concatenate([one.kinds.ravel() >= 0 for one in drawn])
    probability = np.concatenate([one.probability.ravel() for one in found])
    assert np.concatenate([one.adjusted_p.ravel() <= 0.05 for one in found])[wrong].mean() > 0.55
    for low, high in ((0, 0.1), (0.1, 0.5), (0.5, 0.9), (0.9, 1)):
        within = (low < probability) & (probability <= high)
        assert wrong[within].mean() == pytest.approx(probability[within].mean(), abs=0.1)
