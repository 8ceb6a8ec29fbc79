"""Outliers from a linear model: values that lie far from what their covariates predict."""

from hstar_bayes.models.regression.fit import RegressionModel as MODEL

__all__ = ["MODEL"]
