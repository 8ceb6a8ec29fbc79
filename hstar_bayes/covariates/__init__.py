"""The one door for covariates: a table and a formula in, a design matrix out."""

from hstar_bayes.covariates.formula import formula_columns
from hstar_bayes.covariates.table import Covariates

__all__ = ["Covariates", "formula_columns"]
