"""The joint model: a probability for every value, conditioned on the whole sample.

numba is loaded only by the `kernel` module, and PyMC only by the `pymc_model` module.
"""

from hstar_bayes.models.joint.fit import JointModel as MODEL

__all__ = ["MODEL"]
