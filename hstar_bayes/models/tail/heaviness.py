"""Whether a sample's tails are far heavier than the prior expects, so that its false alarms multiply."""

from dataclasses import replace

import numpy as np

from hstar_bayes.models.tail.judgement import Judgement
from hstar_bayes.models.tail.quadrature import log_evidence
from hstar_bayes.models.tail.tails import tail_end, tail_size, tails_below
from hstar_bayes.observations import Bools

# `python -m benchmarks.real_data heavy` measures what these two give.
_HEAVIER = 0.7  # added to the prior's shape, which then covers the tails of t(2) and of Cauchy's law
_FACTOR = 5  # the Bayes factor for that prior, which few real columns reach


def is_heavy(judgement: Judgement) -> Bools:
    """For each sample, whether a heavier prior fits one tail, or both, far better than the one in use.

    Of the flagged values only their number counts, or every gross error would make its tail look heavy.
    """
    x, cell, prior = judgement.sides.x, judgement.sides.cell, judgement.prior
    # Past the middle, the far side of a peaked sample would make the tail look light.
    size = min(tail_size(x.shape[1]), x.shape[1] // 2)
    flagged = judgement.gaps.clear_depth(len(x), judgement.log_share)
    rows = np.flatnonzero(flagged < tail_end(x, np.arange(len(x)), flagged, size))
    log_factor = np.zeros(len(x))
    if len(rows):
        tails = tails_below(x, cell, rows, flagged[rows], np.zeros_like(rows), size)
        usual, heavier = log_evidence(tails, [prior, replace(prior, shift=prior.shift + _HEAVIER)])
        log_factor[rows] = heavier - usual
    by_side = log_factor.reshape(len(judgement.sides.signs), -1)
    return np.maximum(by_side.max(axis=0), by_side.sum(axis=0)) > np.log(_FACTOR)
