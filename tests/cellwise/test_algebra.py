"""The shortcuts, against the long way round."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import mahalanobis as scipy_mahalanobis

from hstar_bayes.cellwise.joint import Joint
from hstar_bayes.cellwise.laws import t_density
from hstar_bayes.cellwise.rows import mahalanobis
from hstar_bayes.cellwise.summaries import quantile


@pytest.fixture
def values():
    rng = np.random.default_rng(0)
    return rng.normal(size=(40, 4)) + rng.normal(size=(40, 1))


def test_densities_and_quantiles(values):
    np.testing.assert_allclose(t_density(values, 2.5), stats.t.pdf(values, 2.5))
    values[:7, 1] = np.nan
    np.testing.assert_allclose(quantile(values, 0.3), np.nanquantile(values, 0.3, axis=0))


def test_a_cell_given_the_cells_present_in_a_fit_without_its_row(values):
    joint = Joint.of(values, np.zeros(4))
    row = values[5].copy()
    row[[0, 2]] = np.nan
    found = joint.given(row[None], np.array([5]))
    mean = joint.mean - joint.pull[5]
    covariance = np.linalg.inv(joint.precision + np.outer(joint.lift[5], joint.lift[5]))
    for j in range(4):
        given = [k for k in (1, 3) if k != j]
        slopes = np.linalg.solve(covariance[np.ix_(given, given)], covariance[given, j])
        assert found.centre[0, j] == pytest.approx(mean[j] + slopes @ (row - mean)[given])
        assert found.variance[0, j] == pytest.approx(covariance[j, j] - slopes @ covariance[given, j])


def test_the_classical_distance(values):
    values[0, 3] = np.nan
    mean, covariance = values[1:].mean(axis=0), np.cov(values[1:].T)
    distance, p_value = mahalanobis(values)
    for row, p in ((0, 3), (1, 4)):
        expected = scipy_mahalanobis(values[row, :p], mean[:p], np.linalg.inv(covariance[:p, :p]))
        assert (distance[row], p_value[row]) == pytest.approx((expected, stats.chi2.sf(expected**2, p)))
