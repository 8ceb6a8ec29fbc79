"""Measure `hstar_bayes.cellwise` on real tables, beside the usual methods."""
