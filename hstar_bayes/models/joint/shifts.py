"""How far each candidate was shifted under the joint model, if it is an outlier."""

import numpy as np
from scipy import special

from hstar_bayes._parallel import stream
from hstar_bayes.models.joint.conditional import draw_noise
from hstar_bayes.models.joint.draws import joint_draws
from hstar_bayes.models.joint.prior import log_outlier_density, log_subset_prior
from hstar_bayes.models.joint.search import prior_of
from hstar_bayes.models.parts import Shift
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Floats, Ints

_DRAWS = 20_000
_FEWEST_EFFECTIVE = 50
_CERTAIN = 1e6  # standard scores past this all mean the same, and their squares could overflow


def joint_shifts(settings: Settings, ordered: Floats, ranks: Ints, levels: Floats) -> list[Shift]:
    """Weight every draw by the chance, given the rest of it, that the candidate is an outlier.

    An improbable candidate is an outlier in too few draws for those alone to give an interval.
    """
    n, k, tau, one_sided = len(ordered), len(ranks), settings.tau, settings.side != "both"
    # Sorted and centred, the values give the same draws in any row order and keep their digits.
    centred, rng = ordered - ordered[n // 2], stream(settings.rng, "shifts")
    draws = joint_draws(centred, prior_of(settings, k), size=_DRAWS, rng=rng, keep=ranks)
    log_prior_odds = np.append(np.diff(log_subset_prior(n, k, settings.pi_prior)), -np.inf)
    sign, found = -1.0 if settings.side == "min" else 1.0, []
    for j, value in enumerate(centred[ranks]):
        z = sign * (value - draws["mu"]) / draws["sigma"]
        near = np.clip(z, -_CERTAIN, _CERTAIN)
        log_ratio = log_outlier_density(near, tau, one_sided) + near * near / 2
        weights = special.expit(log_ratio + log_prior_odds[draws["count"] - draws["L"][:, j]])
        delta = sign * (z - draw_noise(near, one_sided, tau, stream(settings.rng, "noise"))[0])
        quantiles = np.full((2, len(levels)), np.nan)
        if weights.sum() ** 2 > _FEWEST_EFFECTIVE * (weights @ weights):
            for row, series in zip(quantiles, (delta, delta * draws["sigma"]), strict=True):
                row[:] = np.quantile(series, levels, weights=weights, method="inverted_cdf")
        found.append(Shift(sign * float(np.median(z)), quantiles[0], quantiles[1]))
    return found
