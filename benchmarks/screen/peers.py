"""The usual methods, each as a score for every cell or row, with the cut that it ships with."""

import warnings

import numpy as np
from scipy import stats
from sklearn.covariance import MinCovDet


def least_squares(values):
    """The externally studentized residual of each column on all the others."""
    n, scores = len(values), np.zeros(values.shape)
    standard = (values - values.mean(axis=0)) / values.std(axis=0)
    for j, column in enumerate(standard.T):
        design = np.column_stack([np.ones(n), np.delete(standard, j, axis=1)])
        hat = design @ np.linalg.pinv(design)
        residuals, free = column - hat @ column, np.maximum(1 - np.diag(hat), 1e-12)
        variance = (residuals @ residuals - residuals**2 / free) / (n - np.trace(hat) - 1)
        scores[:, j] = np.abs(residuals) / np.sqrt(np.maximum(variance * free, 1e-16))
    return scores


def _surprise(squares, values):
    """Minus the log of the chi-square p-value times n, which puts tables of any width on one scale."""
    return -np.maximum(stats.chi2.logsf(squares, values.shape[1]), -700 - squares) - np.log(len(values))


def mahalanobis(values):
    standard = (values - values.mean(axis=0)) / values.std(axis=0)
    return _surprise(np.sum(standard @ np.linalg.pinv(np.cov(standard.T)) * standard, axis=1), values)


def min_cov_det(values):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return _surprise(MinCovDet(random_state=0).fit(values / values.std(axis=0)).dist_, values)
        except ValueError:  # most rows are the same
            return np.full(len(values), -np.inf)


# The methods for rows get Bonferroni's correction at 5%, which is kinder to them than the usual 2.5% a row.
PEERS = {
    "least squares": (least_squares, 3.29),
    "Mahalanobis": (mahalanobis, -np.log(0.05)),
    "MinCovDet": (min_cov_det, -np.log(0.05)),
}
