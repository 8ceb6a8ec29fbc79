"""Outliers from a trend or a curve: values that lie far from what their covariates predict."""

from hstar_bayes.models.regression.model import RegressionModel as MODEL

__all__ = ["MODEL"]
