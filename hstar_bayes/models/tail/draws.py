"""Draws of the tails and of which candidates are outliers, from the quadrature or by way of NUTS."""

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays
from hstar_bayes.errors import DataError
from hstar_bayes.models.tail.gaps import Gaps
from hstar_bayes.models.tail.judgement import Judgement
from hstar_bayes.models.tail.quadrature import draw_parameters
from hstar_bayes.models.tail.ranking import Outer
from hstar_bayes.observations import Floats

SIDE_NAMES = {1: "high", -1: "low"}
Size = tuple[int, int]


def tail_draws(judgement: Judgement, size: Size, unit: float, rng: np.random.Generator) -> Arrays:
    """The shape and the scale of each side's tail, as `shape_high`, `scale_high` and the same for low."""
    found: Arrays = {}
    for sign, tail in judgement.tails().items():
        shape, scale = draw_parameters(tail, judgement.prior, size[0] * size[1], rng)
        found |= _named(sign, shape.reshape(size), unit * scale.reshape(size))
    return found


def prior_shapes(judgement: Judgement, size: Size, rng: np.random.Generator) -> Arrays:
    """The shapes before the data. The scale has no proper prior."""
    return {
        f"shape_{SIDE_NAMES[sign]}": judgement.prior.shape(tail.share, tail.piled).draw(size, rng)
        for sign, tail in judgement.tails().items()
    }


def outlier_draws(judgement: Judgement, found: Outer, size: Size, rng: np.random.Generator) -> Arrays:
    """`L` for each candidate, and the count."""
    by_side = [rng.choice(len(p), size, p=p) for p in judgement.breaks.side_counts()[:, 0]]
    deepest = np.stack(by_side, axis=-1)
    return {
        "L": (deepest[..., found.side[0]] > found.beyond[0]).astype(np.int8),
        "count": deepest.sum(axis=-1),
    }


def to_sample(judgement: Judgement) -> tuple[Gaps, list[str]]:
    """The named tails for NUTS: one beneath each gap, then each side's own, as a gap with none above it."""
    weighed, signs = judgement.gaps[~np.isnan(judgement.gaps.log_p)], judgement.sides.signs
    rows = np.array([signs.index(sign) for sign in judgement.tails()], dtype=np.intp)
    if not len(rows):
        raise DataError("these values have no tail for MCMC to sample; use method='quadrature'")
    removed = judgement.gaps.clear_depth(len(signs), judgement.log_share)[rows]
    own = Gaps(rows, removed, removed, np.zeros_like(rows), np.zeros(len(rows)))
    names = [f"{SIDE_NAMES[signs[row]]}, gap {k}" for row, k in zip(weighed.row, weighed.depth, strict=True)]
    return Gaps.joined([weighed, own]), names + [SIDE_NAMES[signs[row]] for row in rows]


def from_sampler(
    judgement: Judgement, found: Outer, drawn: Arrays, unit: float
) -> tuple[Judgement, Arrays, Floats]:
    """The judgement with the sampler's p-values, its draws of the tails, and each draw's probabilities.

    A probability is a function of mean p-values and no mean itself. So a draw's share of it is taken to
    first order, which has the right mean and Monte Carlo error.
    """
    tails = judgement.tails()
    count = drawn["log_p"].shape[-1] - len(tails)
    gaps, each = to_sample(judgement)[0][:count], drawn["log_p"][..., :count]
    mean = special.logsumexp(each, axis=(0, 1)) - np.log(each.shape[0] * each.shape[1])
    least = gaps.evidence(judgement.sides)[2]
    again = judgement.with_log_p(np.maximum(mean, least))

    probability = special.expit(found.under(again.breaks).log_odds[0])
    is_break = special.expit(again.breaks.log_odds[gaps.row, 0, gaps.depth - 1]) * (mean > least)
    beneath = (gaps.row[:, None] == found.side[0]) & (gaps.depth[:, None] > found.beyond[0])
    slope = (judgement.prior.strength - 1) * is_break[:, None] * beneath * (1 - probability)
    series = probability + np.expm1(each - mean) @ slope

    parameters: Arrays = {}
    for at, (sign, tail) in enumerate(tails.items(), count):
        scale = unit * tail.unit[0] * np.exp(drawn["log_scale"][..., at])
        parameters |= _named(sign, drawn["shape"][..., at], scale)
    return again, parameters, series


def _named(sign: int, shape: Floats, scale: Floats) -> Arrays:
    return {f"shape_{SIDE_NAMES[sign]}": shape, f"scale_{SIDE_NAMES[sign]}": scale}
