"""Outliers from a linear model: values that lie far from what their covariates predict."""
