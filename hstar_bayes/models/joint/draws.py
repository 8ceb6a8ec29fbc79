"""Independent draws from the joint model's prior and posterior."""

from collections.abc import Sequence

import numpy as np

from hstar_bayes.models.joint import centre
from hstar_bayes.models.joint.conditional import Subsets, draw_noise, row_blocks
from hstar_bayes.models.joint.lattice import MuSigmaLattice, standardise
from hstar_bayes.models.joint.prior import JointPrior, prior_count

Positions = Sequence[int] | np.ndarray


class Oriented:
    """One sample sorted and standardised, and mirrored if its outliers point down."""

    def __init__(self, values: np.ndarray, prior: JointPrior):
        order = np.argsort(prior.sign * values, kind="stable")
        self.rank = np.argsort(order)
        scaled, median, unit = standardise(prior.sign * values[None, order], prior)
        self.scaled, self.median, self.unit = scaled[0], prior.sign * float(median[0]), float(unit[0])


def latent_draws(
    members: np.ndarray,
    shifts: np.ndarray,
    keep: np.ndarray,
    n: int,
    prior: JointPrior,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """Complete drawn sets of outliers, padded with -1, and their shifts to `pi`, `count`, `L` and `delta`."""
    size = len(members)
    count = (members >= 0).sum(axis=1)
    column = np.full(n + 1, -1)  # the spare last entry is where the padding looks
    column[keep] = np.arange(keep.size)
    row, slot = np.nonzero(column[members] >= 0)
    kept = row, column[members[row, slot]]
    labels = np.zeros((size, keep.size), dtype=np.int64)
    delta = prior.draw_shifts(labels.shape, rng)
    labels[kept], delta[kept] = 1, shifts[row, slot]
    return {
        "pi": rng.beta(prior.pi_prior[0] + count, prior.pi_prior[1] + n - count),
        "count": count,
        "L": labels,
        "delta": delta,
    }


def _draw_precision(power: np.ndarray, a: np.ndarray, b: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw t > 0 with density t^power exp(-a t^2 / 2 + b t), by rejection from the tangent at its mode."""
    mode = (b + np.sqrt(b * b + 4 * a * power)) / (2 * a)
    drawn = np.empty(mode.size)
    waiting = np.arange(mode.size)
    while waiting.size:
        drawn[waiting] = rng.normal(mode[waiting], a[waiting] ** -0.5)
        ratio = np.maximum(drawn[waiting] / mode[waiting], 1e-300)
        waiting = waiting[
            power[waiting] * (ratio - 1 - np.log(ratio)) > rng.standard_exponential(waiting.size)
        ]
    return drawn


def _ordinary_sums(scaled: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, ...]:
    """Sum and sum of squares of the values outside each set, without ever adding in a gross error."""
    n, most = scaled.size, members.shape[1]
    outer = np.concatenate([np.arange(most), np.arange(n - most, n)])
    ordinary = np.ones((len(members), 2 * most))
    row, slot = np.nonzero(np.isin(members, outer))
    ordinary[row, np.searchsorted(outer, members[row, slot])] = 0.0
    inner = np.where((members >= most) & (members < n - most), scaled[members], 0.0)
    return tuple(
        (scaled[most:-most] ** p).sum() - (inner**p).sum(axis=1) + ordinary @ scaled[outer] ** p
        for p in (1, 2)
    )


def joint_draws(
    values: np.ndarray, prior: JointPrior, size: int, rng: np.random.Generator, keep: Positions
) -> dict[str, np.ndarray]:
    """Draw independently from the posterior of one sample.

    `mu`, `sigma`, `pi` and `count` have shape (size,). `L` and `delta` have a column for each of the values
    at the positions `keep`; `delta` is signed, in sigma, and follows its prior where `L` is 0.
    """
    n, sample = np.size(values), Oriented(values, prior)
    kept, scaled = sample.rank[np.asarray(keep, dtype=np.intp)], sample.scaled
    points, weights = centre.compress(scaled[None], centre.tail_depth(scaled[None], prior.max_outliers)[0])
    mu, sigma, mass = MuSigmaLattice(n, prior).nodes(points[0], weights[0])

    used, node = np.unique(rng.choice(mass.size, size, p=mass), return_inverse=True)
    mu, sigma = mu[used, None], sigma[used, None]
    members = np.empty((size, prior.max_outliers), dtype=np.intp)
    for block in row_blocks(used.size, n, prior.max_outliers):
        subsets = Subsets((scaled - mu[block]) / sigma[block], prior)
        inside = (node >= block.start) & (node < block.stop)
        members[inside] = subsets.draw(node[inside] - block.start, rng)
    mu, sigma, present = mu[node], sigma[node], members >= 0
    noise, mean, scale = np.zeros(members.shape), np.zeros(members.shape), np.ones(members.shape)
    z = (scaled[members] - mu) / sigma
    noise[present], mean[present], scale[present] = draw_noise(z[present], prior, rng)

    # The sets and their shifts in the data's units now have their marginal posterior, as the lattice has
    # integrated mu and sigma out. Drawing those two afresh given them frees the draws from the lattice.
    restored = np.where(present, mu + sigma * noise, 0.0)
    moved = np.where(present, scaled[members] - restored, 0.0)
    total, squares = _ordinary_sums(scaled, members)
    average = (total + restored.sum(axis=1)) / n
    squares += (restored**2).sum(axis=1) - n * average**2 + ((moved / scale) ** 2).sum(axis=1)
    pull = (moved / scale * (mean / scale)).sum(axis=1)
    sigma = 1 / _draw_precision(n - 2 + present.sum(axis=1), squares, pull, rng)
    mu = rng.normal(average, sigma / np.sqrt(n))
    return {
        "mu": sample.median + prior.sign * sample.unit * mu,
        "sigma": sample.unit * sigma,
        **latent_draws(members, prior.sign * moved / sigma[:, None], kept, n, prior, rng),
    }


def joint_prior_draws(
    n: int, prior: JointPrior, size: int, rng: np.random.Generator, keep: Positions
) -> dict[str, np.ndarray]:
    """Draw `pi`, `count`, `L` and `delta` from the prior for `n` values, shaped as in `joint_draws`."""
    kept = np.asarray(keep, dtype=np.intp)
    count = rng.choice(prior.max_outliers + 1, size, p=prior_count(n, prior.max_outliers, prior.pi_prior))
    members = np.full((size, prior.max_outliers), -1)
    for row, k in zip(members, count, strict=True):
        row[:k] = rng.choice(n, k, replace=False)
    shifts = prior.draw_shifts(members.shape, rng)
    return latent_draws(members, shifts, kept, n, prior, rng)
