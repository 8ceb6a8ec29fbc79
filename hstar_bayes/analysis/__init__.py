"""A table in, one result for each column and group out."""

from hstar_bayes.analysis.entry import analyze
from hstar_bayes.analysis.result import Report

__all__ = ["Report", "analyze"]
