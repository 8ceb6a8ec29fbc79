"""Quantiles that are solved for all at once, where SciPy has no formula for them."""

import numpy as np
import pytest
from scipy import special, stats

from hstar_bayes.distributions.shape import quantiles_of, shape_of

LEVELS = np.array([0.001, 0.1, 0.5, 0.9, 0.999])


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("exponnorm", [[0.05], [2], [100]]),
        ("foldnorm", [[0.1], [30]]),
        ("recipinvgauss", [[0.6]]),
        ("argus", [[1], [4]]),
    ],
)
def test_they_agree_with_scipys_solver(name, shapes):
    generator = getattr(stats, name)
    expected = [generator.ppf(LEVELS, *shape) for shape in shapes]
    np.testing.assert_allclose(quantiles_of(generator, LEVELS, np.array(shapes, float)), expected, rtol=1e-8)


def test_both_far_tails_follow_the_closed_form():
    class Logistic(stats.rv_continuous):
        def _cdf(self, x):
            return special.expit(x)

        def _sf(self, x):
            return special.expit(-x)

        def _stats(self):
            return 0, np.pi**2 / 3, 0, 1.2

    logits = np.array([-35, -20, -1, 1, 20, 35])
    shape = shape_of(Logistic(name="by its cdf"), ())
    np.testing.assert_allclose(shape.quantile(logits), logits * np.sqrt(3) / np.pi, rtol=1e-8)
