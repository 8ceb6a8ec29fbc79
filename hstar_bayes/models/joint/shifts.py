"""How far each candidate was shifted under the joint model, if it is an outlier."""

import numpy as np
from scipy import special

from hstar_bayes._parallel import stream
from hstar_bayes.models.joint.conditional import draw_noise
from hstar_bayes.models.joint.draws import joint_draws
from hstar_bayes.models.joint.prior import JointPrior, log_subset_prior
from hstar_bayes.models.parts import Shift
from hstar_bayes.observations import Floats, Ints

_DRAWS = 20_000  # a 2.5% quantile then has up to 500 beyond it
_FEWEST_EFFECTIVE = 50  # by Kish's (1965) count; fewer leave about one beyond it
_CERTAIN = 1e6  # standard scores past this all mean the same, and their squares could overflow


def joint_shifts(prior: JointPrior, ordered: Floats, ranks: Ints, levels: Floats, seed: int) -> list[Shift]:
    """Weight every draw by the chance, given the rest of it, that the candidate is an outlier.

    An improbable candidate is an outlier in too few draws for those alone to give an interval.
    """
    n, sign, found = len(ordered), prior.sign, []
    # Sorted and centred, the values give the same draws in any row order and keep their digits.
    centred, rng = ordered - ordered[n // 2], stream(seed, "shifts")
    draws = joint_draws(centred, prior, size=_DRAWS, rng=rng, keep=ranks)
    log_prior_odds = np.append(np.diff(log_subset_prior(n, prior.max_outliers, prior.pi_prior)), -np.inf)
    for j, value in enumerate(centred[ranks]):
        z = sign * (value - draws["mu"]) / draws["sigma"]
        near = np.clip(z, -_CERTAIN, _CERTAIN)
        log_ratio = prior.log_outlier_density(near) + near * near / 2
        weights = special.expit(log_ratio + log_prior_odds[draws["count"] - draws["L"][:, j]])
        delta = sign * (z - draw_noise(near, prior, stream(seed, "noise"))[0])
        quantiles = np.full((2, len(levels)), np.nan)
        if weights.sum() ** 2 > _FEWEST_EFFECTIVE * (weights @ weights):
            for row, series in zip(quantiles, (delta, delta * draws["sigma"]), strict=True):
                row[:] = np.quantile(series, levels, weights=weights, method="inverted_cdf")
        found.append(Shift(sign * float(np.median(z)), quantiles[0], quantiles[1]))
    return found
