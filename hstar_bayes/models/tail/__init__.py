"""The tail model, which assumes no family: an outlier lies beyond a gap too wide for the tail beneath it.

Read `law`, `tails`, `gaps` and `odds`, in that order. PyMC is loaded only by the `pymc_model` module.
"""

from hstar_bayes.models.tail.model import TailModel as MODEL

__all__ = ["MODEL"]
