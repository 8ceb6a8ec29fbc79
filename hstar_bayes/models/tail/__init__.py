"""The tail model: an outlier lies beyond a gap too wide for the tail beneath it.

The user names no family. Each tail is taken to be generalized Pareto, with a prior tuned on real columns.
Read `law`, `tails`, `gaps` and `odds`, in that order. PyMC is loaded only by the `pymc_model` module.
"""

from hstar_bayes.models.tail.model import TailModel as MODEL

__all__ = ["MODEL"]
