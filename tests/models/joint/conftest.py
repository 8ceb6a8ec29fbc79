import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

# The documented prior on the size of a shift, written out afresh: weight, mean, scale, in units of tau.
PARTS = [(0.765, 1, 0.25), (0.135, 2, 0.5), (0.09, 0, 10), (0.009, 0, 100), (0.0009, 0, 1000)]
PARTS += [(1e-6, 0, 10.0**j) for j in range(4, 8)]


def outlier_density(z, side, tau):
    """Noise plus shift, and the same weighted by the shift, by numerical convolution."""
    knots = np.sinh(np.linspace(-12, 12, 4001))
    plain, first = np.zeros(knots.size), np.zeros(knots.size)
    nodes, weights = special.roots_legendre(60)
    for sign, share in {"both": [(1, 0.5), (-1, 0.5)], "max": [(1, 1)], "min": [(-1, 1)]}[side]:
        at = sign * knots[:, None]
        low, high = np.maximum(at - 8, 0), np.maximum(at + 8, 4)
        size = (high + low) / 2 + (high - low) / 2 * nodes
        prior = sum(
            w
            * (np.exp(-0.5 * ((size / tau - m) / s) ** 2) + np.exp(-0.5 * ((size / tau + m) / s) ** 2))
            / (s * tau)
            for w, m, s in PARTS
        )
        mass = share * prior * np.exp(-0.5 * (at - size) ** 2) * weights * (high - low) / (4 * np.pi)
        plain += mass.sum(axis=1)
        first += sign * (mass * size).sum(axis=1)
    plain = np.maximum(plain, 1e-300)
    return np.interp(z, knots, np.log(plain)), np.interp(z, knots, first / plain)


def enumerate_subsets(x, *, max_outliers, side, tau, pi_prior):
    """The posterior from every subset in turn, on a plain dense grid."""
    x, n = np.asarray(x, float), len(x)
    sets = [s for k in range(max_outliers + 1) for s in itertools.combinations(range(n), k)]
    member = np.array([[i in s for i in range(n)] for s in sets], dtype=float)
    k = member.sum(axis=1).astype(int)
    least = min(x[row == 0].std() for row in member)
    log_sigma = np.arange(np.log(least) - 2, np.log(x.std()) + 16 / (n - 1) + 1, 0.06)
    sigma = np.repeat(np.exp(log_sigma), 41)
    mu = np.median(x) + sigma * np.tile(np.linspace(-4, 4, 41), log_sigma.size)
    z = (x[:, None] - mu) / sigma
    shifted, shift = outlier_density(z, side, tau)
    log_mass = member @ shifted + (1 - member) @ stats.norm.logpdf(z) - (n - 1) * np.log(sigma)
    mass = special.softmax(log_mass + special.betaln(pi_prior[0] + k, pi_prior[1] + n - k)[:, None])
    by_set, by_node = mass.sum(axis=1), mass.sum(axis=0)
    return SimpleNamespace(
        probability=by_set @ member,
        log_odds=np.log(by_set @ member) - np.log(by_set @ (1 - member)),
        count=np.bincount(k, by_set),
        mu=by_node @ mu,
        mu_squared=by_node @ mu**2,
        log_sigma=by_node @ np.log(sigma),
        log_sigma_squared=by_node @ np.log(sigma) ** 2,
        log_sigma_density=by_node.reshape(-1, 41).sum(axis=1),
        shift=((member.T @ mass) * shift).sum(axis=1),
    )


@pytest.fixture(scope="session")
def enumeration():
    return enumerate_subsets
