"""A reviewer's decisions on cells and rows, and the table that follows from them."""

from hstar_bayes.decisions.entry import apply_decisions

__all__ = ["apply_decisions"]
