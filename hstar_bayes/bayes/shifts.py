"""How far each candidate was shifted, if it is an outlier."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from hstar_bayes._options import check_number
from hstar_bayes._parallel import stream
from hstar_bayes.bayes import joint, joint_assessment
from hstar_bayes.bayes.joint.conditional import draw_noise
from hstar_bayes.bayes.joint.prior import log_outlier_density, log_subset_prior
from hstar_bayes.bayes.shift_profile import directions, profiles
from hstar_bayes.sample import Floats

if TYPE_CHECKING:
    from hstar_bayes.bayes.posterior import Posterior

_DRAWS = 20_000
_FEWEST_EFFECTIVE = 50
_CERTAIN = 1e6  # standard scores past this all mean the same, and their squares could overflow
_ENDS = ("", "_low", "_high")

# For each candidate: its distance, the quantiles of delta and of the shift, and whether the prior binds.
Summary = tuple[float, Floats, Floats, bool]


def shift_table(post: "Posterior", prob: float) -> pd.DataFrame:
    """The table of `Posterior.shifts`."""
    prob = check_number("prob", prob, 0, 1)
    levels = np.array([0.5, (1 - prob) / 2, (1 + prob) / 2])
    summaries = (_joint if post._model.kind == "joint" else _nested)(post, levels)
    distance, delta, shift, limited = map(np.array, zip(*summaries, strict=True))
    with np.errstate(over="ignore"):
        shift = shift * post._sample.unit
        factor = np.exp(shift) if post._sample.transform == "log" else np.full(shift.shape, np.nan)

    def columns(name: str, quantiles: Floats) -> dict[str, Floats]:
        return {name + end: column for end, column in zip(_ENDS, quantiles.T, strict=True)}

    return post._candidates[["value", "nested_probability"]].assign(
        distance=distance,
        **columns("delta", delta),
        limited_by_prior=limited,
        **columns("shift", shift),
        **columns("factor", factor),
    )


def _nested(post: "Posterior", levels: Floats) -> list[Summary]:
    found = []
    for curve, sign in zip(profiles(post), directions(post), strict=True):
        sizes = curve.quantile((np.arange(_DRAWS) + 0.5) / _DRAWS)
        # The same random numbers for every candidate give equal values equal rows.
        shifts = curve.draw_shift(sizes, np.ones(_DRAWS, dtype=bool), stream(post._model.seed, "shifts"))
        delta, shift = np.quantile([sign * sizes, sign * shifts], levels, axis=1).T
        found.append((sign * curve.distance, delta, shift * post._batch.result.sd[0], curve.limited))
    return found


def _joint(post: "Posterior", levels: Floats) -> list[Summary]:
    """Weight every draw by the chance, given the rest of it, that the candidate is an outlier.

    An improbable candidate is an outlier in too few draws for those alone to give an interval.
    """
    model, values = post._model, post._sample.values
    options, one_sided = joint_assessment.options(model, post._k), model.side != "both"
    # Sorted and centred, the values give the same draws in any row order and keep their digits.
    ordered, ranks = post._batch.ordered[0], post._batch.result.rank[0]
    centre = ordered[post.n // 2]
    draws = joint.joint_draws(
        ordered - centre, **options, size=_DRAWS, rng=stream(model.seed, "shifts"), keep=ranks
    )
    log_prior_odds = np.append(np.diff(log_subset_prior(post.n, post._k, model.pi_prior)), -np.inf)
    sign, found = -1.0 if model.side == "min" else 1.0, []
    for j, value in enumerate(values[post._where] - centre):
        z = sign * (value - draws["mu"]) / draws["sigma"]
        near = np.clip(z, -_CERTAIN, _CERTAIN)
        log_ratio = log_outlier_density(near, model.tau, one_sided) + near * near / 2
        weights = special.expit(log_ratio + log_prior_odds[draws["count"] - draws["L"][:, j]])
        delta = sign * (z - draw_noise(near, one_sided, model.tau, stream(model.seed, "noise"))[0])
        quantiles = np.full((2, len(levels)), np.nan)
        if weights.sum() ** 2 > _FEWEST_EFFECTIVE * (weights @ weights):
            for row, series in zip(quantiles, (delta, delta * draws["sigma"]), strict=True):
                row[:] = np.quantile(series, levels, weights=weights, method="inverted_cdf")
        found.append((sign * float(np.median(z)), quantiles[0], quantiles[1], False))
    return found
