"""The joint model on arrays: a probability for every value, conditioned on the whole sample.

numba is loaded by the first computation, and PyMC only by the `pymc_model` module.
"""

from hstar_bayes.bayes.joint.clean import clean_top_log_odds
from hstar_bayes.bayes.joint.draws import joint_draws, joint_prior_draws
from hstar_bayes.bayes.joint.posterior import JointFit, joint_posterior
from hstar_bayes.bayes.joint.prior import default_max_outliers, prior_count

__all__ = [
    "JointFit",
    "clean_top_log_odds",
    "default_max_outliers",
    "joint_draws",
    "joint_posterior",
    "joint_prior_draws",
    "prior_count",
]
