"""Whether the probabilities come true in samples that are drawn from the model's own prior."""

import numpy as np
from scipy import special

from benchmarks.real_data.methods import table
from hstar_bayes.models.registry import without_family
from hstar_bayes.models.tail.gaps import CLEAR, MOST_COUNTED, default_depth, log_shares
from hstar_bayes.models.tail.law import TailPrior, exceedance
from hstar_bayes.models.tail.odds import prior_odds
from hstar_bayes.models.tail.quadrature import log_gap_p
from hstar_bayes.models.tail.tails import tail_size, tails_below
from hstar_bayes.observations import Observations

PRIOR = TailPrior()
EDGES = np.linspace(0, 1, 11)
SAMPLES = 20_000


def draw_breaks(n, rng):
    """Each gap's log p-value and the values set aside above it, and each sample's number of outliers."""
    log_share = log_shares(default_depth(n), 1, PRIOR)
    chance = special.expit(np.log(prior_odds(log_share, 1, PRIOR)))
    log_p = -rng.standard_exponential((SAMPLES, len(log_share)))
    removed, (last_clear, count) = np.zeros(log_p.shape, dtype=int), np.zeros((2, SAMPLES), dtype=int)
    for k in range(len(log_share)):
        removed[:, k], rank = last_clear, k - last_clear
        is_break = rng.random(SAMPLES) < chance[rank]
        log_p[is_break, k] /= PRIOR.strength
        count[is_break] = k + 1
        last_clear[log_p[:, k] - log_share[rank] <= np.log(CLEAR)] = k + 1
    return log_p, removed, count


def draw_samples(n, rng):
    """Rows from the largest value down: outliers, on top of ordinary values with a tail from the prior."""
    log_p, removed, count = draw_breaks(n, rng)
    size = tail_size(n)
    shape = PRIOR.shape(np.array(size / n), np.array(False)).draw((SAMPLES, 1), rng)
    tail = exceedance(shape, np.array(1.0), rng.standard_exponential((SAMPLES, size)))
    tail[np.arange(size) < count[:, None]] = np.inf
    x = -np.sort(-np.hstack([tail, np.tile(-np.linspace(0, 1, n - size), (SAMPLES, 1))]))
    x[np.arange(n) < count[:, None]] = np.inf
    for k in range(count.max(), 0, -1):
        row = np.flatnonzero(count >= k)
        aside = removed[row, k - 1]
        tails = tails_below(x, np.zeros(SAMPLES), row, np.full(len(row), k), aside)
        # Find the width that has the drawn p-value, by bisection on its logarithm.
        log_width = np.full(len(row), 6.0)
        for step in 8 / 2 ** np.arange(10):
            found = log_gap_p(tails, np.exp(log_width), np.minimum(k - aside, MOST_COUNTED), PRIOR)
            log_width += np.where(found > log_p[row, k - 1], step, -step)
        x[row, k - 1] = x[row, k] + tails.unit * np.exp(log_width)
    return x, count


def bins(n):
    x, count = draw_samples(n, np.random.default_rng([4, n]))
    found = without_family("max").fit(Observations.of(x)).candidates
    said, true = special.expit(found.log_odds[found.real]), (found.position < count[:, None])[found.real]
    which = np.digitize(said, EDGES[1:-1])
    for at in range(len(EDGES) - 1):
        chosen = which == at
        yield [
            n,
            f"{EDGES[at]:.1f} to {EDGES[at + 1]:.1f}",
            chosen.sum(),
            said[chosen].mean(),
            true[chosen].mean(),
        ]


def main():
    table(
        "Candidates by their probability, in samples from the prior",
        ["n", "probability", "candidates", "mean, per cent", "were outliers"],
        (row for row in bins(30)),
    )
