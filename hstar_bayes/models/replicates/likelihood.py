"""The model of one group, with its mean and variance summed out.

The ordinary values are normal. Their mean has a flat prior, and their variance is scale² dof / chi²(dof),
which moderates each group's own estimate as in Smyth (2004).
An outlier lies on either side of the ordinary values' mean, at d of their estimated standard deviations:

    P(distance > d) = 1 / (1 + log2(1 + (d / (1.6 tau))⁴))

So five outliers in six lie beyond tau, and no error is too gross to be one. With much weight nearer than
that, a group that is merely more variable than the others would read as one with an outlier.

Arrays have a row for each split and a column for each setting of the spread.
"""

import numpy as np
from scipy import special

from hstar_bayes.models.replicates.prior import ReplicatesPrior
from hstar_bayes.models.replicates.splits import GroupSplits
from hstar_bayes.observations import Floats, Ints

_LOG_2 = np.log(2)


def ordinary_values(count: Ints, squares: Floats, log_scale: Floats, dof: Floats) -> tuple[Floats, Floats]:
    """The log density of ordinary values, and their variance as estimated with the other groups' help."""
    counts, index = np.unique(count, return_inverse=True)
    half = (counts[:, None] - 1) / 2
    constant = special.gammaln(dof / 2 + half) - special.gammaln(dof / 2) - half * np.log(np.pi * dof)
    constant -= np.log(counts[:, None]) / 2
    own = count[:, None] - 1.0
    prior_squares = dof * np.exp(2 * log_scale)
    total = dof + own
    log_density = constant[index] - own * log_scale - total / 2 * np.log1p(squares[:, None] / prior_squares)
    return log_density, (prior_squares + squares[:, None]) / total


def log_density(splits: GroupSplits, log_scale: Floats, dof: Floats, prior: ReplicatesPrior) -> Floats:
    """The log density of a group's values under each split. `log_scale` has a row for each group."""
    ordinary, variance = ordinary_values(splits.ordinary, splits.squares, log_scale[splits.group], dof)
    distance = np.maximum(np.abs(splits.residual), 1e-30)
    power = ((distance / (prior.median_distance * prior.tau)) ** 2)[:, None] / variance[splits.split]
    power *= power
    shape = np.log(power / (1 + power) / (_LOG_2 + np.log1p(power)) ** 2 + 1e-300)
    return ordinary + splits.membership @ shape + (splits.membership @ np.log(2 * _LOG_2 / distance))[:, None]
