"""The quadrature of `plan.py` in plain NumPy: all the nodes that are waiting, at once.

It visits the same nodes as `kernel.py`, whose functions explain each step. It takes about ten times as long
for a sample, but loading the kernel takes as long as a hundred samples, and compiling it as a thousand.
Arrays have a column for each node.
"""

import itertools

import numpy as np

from hstar_bayes.models.joint.plan import FLOOR, POWERS, TABLE_DENSITY, TABLE_REACH, Quadrature
from hstar_bayes.observations import Floats

_ROW = 2**32  # node (u, s) is known by the number u * _ROW + s
_AHEAD = np.array([u * _ROW + s for u in range(-4, 5) for s in range(-4, 5) if u * u + s * s <= 18])
_MOST_POINTS = 600  # bounds the memory
# Passes of the loop over points that this process may still make; in all, under half the cost of compiling.
_allowance = 400_000.0


def integrate(points: Floats, weights: Floats, plan: Quadrature) -> tuple[Floats, Floats, Floats] | None:
    """One sample's posterior mass with each point ordinary, with it an outlier, and at each count.

    None once the kernel is the quicker way: after many samples, or on the long ridge of a gross error.
    """
    global _allowance
    waiting = dict.fromkeys(_starts(points, weights, plan), -np.inf)  # each node, and its parent's height
    seen, highest, known = set(waiting), -np.inf, dict[int, Floats]()
    sums, count = np.zeros((2 * points.size, 1)), np.zeros(plan.log_subset_prior.size)
    while waiting:
        if missing := list(waiting.keys() - known.keys()):
            # A call costs as much as fifty nodes in it, so it takes in those that the next waves may reach.
            new = [node for node in np.unique(np.add.outer(missing, _AHEAD)).tolist() if node not in known]
            _allowance -= points.size * (1 + len(new) * count.size / 1000)
            if _allowance < 0 or points.size > _MOST_POINTS:
                return None
            row = np.add(new, _ROW // 2) // _ROW
            column = new - row * _ROW
            known |= zip(
                new, _evaluate(points, weights, row * plan.u_step, column * plan.s_step, plan).T, strict=True
            )
        found = np.transpose([known[node] for node in waiting])
        height, shares, counts = found[0], found[1 : -count.size], found[-count.size :]
        shrink, highest = np.exp(highest - max(highest, height.max())), max(highest, height.max())
        mass = np.exp(height - highest)
        mass[mass <= FLOOR] = 0.0
        added = shares * mass
        sums = shrink * sums[:, -1:] + np.cumsum(added, axis=1)
        count = shrink * count + (counts * mass).sum(axis=1)
        spreads = (height > list(waiting.values())) | (added > plan.negligible * sums + FLOOR).any(axis=0)
        parents, waiting = itertools.compress(zip(waiting, height.tolist(), strict=True), spreads), {}
        for at, parent in parents:
            for node in at - _ROW, at - 1, at + _ROW, at + 1:
                if node not in seen:
                    seen.add(node)
                    waiting[node] = parent
    return sums[: points.size, -1], sums[points.size :, -1], count


def _starts(points: Floats, weights: Floats, plan: Quadrature) -> list[int]:
    most, single = plan.log_subset_prior.size - 1, points.size - weights.size
    low = np.arange(1 if plan.one_sided else most + 1)[:, None]
    dropped = low + single - 1 - np.arange(single)
    runs, size = np.where(np.arange(single) >= low, points[:single], 0.0), plan.n - dropped[dropped <= most]
    total, squares = (
        (np.cumsum(runs**power, axis=1) + (weights * points[single:] ** power).sum())[dropped <= most]
        for power in (1, 2)
    )
    sigma = np.sqrt((squares - total * total / size) / (size - 1))
    row, column = np.rint([total / size / sigma / plan.u_step, np.log(sigma) / plan.s_step]).astype(np.int64)
    return (row * _ROW + column).tolist()


def _outlier_log_density(z: Floats, plan: Quadrature) -> Floats:
    place = (z.clip(-TABLE_REACH, TABLE_REACH) + TABLE_REACH) * TABLE_DENSITY
    cell = place.astype(np.intp)
    left = plan.log_density.take(cell)
    found = left + (place - cell) * (plan.log_density.take(cell + 1) - left)
    if (far := np.abs(z) >= TABLE_REACH).any():
        z, (height, mean, precision) = z[far], plan.parts.T[..., None]
        terms = height - 0.5 * ((z - mean) * precision) ** 2
        peak = terms.max(axis=0)
        beyond = peak + np.log(np.exp(np.maximum(terms - peak, -50)).sum(axis=0) * (1 + plan.one_sided))
        against = plan.log_density[0] + 0.5 * (TABLE_REACH**2 - z * z) + np.log(TABLE_REACH / np.abs(z))
        found[far] = np.where((z < 0) & plan.one_sided, against, beyond)
    return found


def _factors(z: Floats, weights: Floats, plan: Quadrature) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Stay and go of the single points, the central ratios, and the logs of the tilt and the divisor."""
    most, single = plan.log_subset_prior.size - 1, len(z) - weights.size
    normal, shifted = -0.5 * z * z, _outlier_log_density(z, plan)
    pivot = np.partition((shifted - normal)[:single], -most - 1, axis=0)[-most - 1]
    tilt = np.minimum(plan.log_subset_prior[most] / most, -pivot)
    while True:
        gap = shifted + tilt - normal
        go, central = np.exp(np.minimum(gap[:single], 0.0)), np.exp(gap[single:])
        expected = go.sum(axis=0) + np.einsum("c,cn->n", weights, central)
        if not (crowded := expected > 3 * (most + 1)).any():
            break
        tilt[crowded] -= np.log(expected[crowded] / (most + 1))
    removed = np.where(gap > 0, shifted + tilt, normal)[:single].sum(axis=0)
    removed += np.einsum("c,cn->n", weights, normal[single:])
    return np.exp(-np.maximum(gap[:single], 0.0)), go, central, tilt, removed


def _central_product(central: Floats, weights: Floats, width: int) -> Floats:
    """The sums over sets of k outliers among the central values, by Newton's identities."""
    found = np.zeros((width, central.shape[1]))
    found[0] = 1.0
    sums = -np.einsum("c,jcn->jn", weights, np.cumprod([-central] * POWERS, axis=0))
    for k in range(1, width if weights.size else 0):
        found[k] = np.maximum(np.einsum("jn,jn->n", sums[:k], found[k - 1 :: -1][:POWERS]) / k, 0.0)
    return found


def _evaluate(points: Floats, weights: Floats, u: Floats, s: Floats, plan: Quadrature) -> Floats:
    """Rows of log mass, and of its share with each point ordinary, with it an outlier, and at each count."""
    stay, go, central, tilt, removed = _factors(points[:, None] * np.exp(-s) - u, weights, plan)
    width, nodes = plan.log_subset_prior.size, len(u)
    log_prior = plan.log_subset_prior[:, None] - np.arange(width)[:, None] * tilt
    prior_peak = np.maximum(log_prior[-1], 0.0)
    prior = np.exp(log_prior - prior_peak)

    # With the points and the counts reversed, the backward pass is the forward one, so they share a loop.
    table = np.empty((len(stay) + 1, width, 2 * nodes))
    table[0] = np.hstack([_central_product(central, weights, width), prior[::-1]])
    both = (np.hstack([factor, factor[::-1]]) for factor in (stay, go))
    for a, b, before, after in zip(*both, table, table[1:], strict=False):
        np.multiply(a, before, out=after)
        after[1:] += b * before[:-1]
    forward, rest = table[:, :, :nodes], table[::-1, ::-1, nodes:]

    counts = prior * forward[-1]
    total = counts.sum(axis=0)
    ordinary = stay * np.einsum("ikn,ikn->in", forward[:-1], rest[1:])
    outlying = go * np.einsum("ikn,ikn->in", forward[:-1, :-1], rest[1:, 1:])
    share = np.zeros_like(central)
    for j in range(min(POWERS, width - 1) if weights.size else 0, 0, -1):
        share = central * (np.einsum("kn,kn->n", forward[0, :-j], rest[0, j:]) - share)
    height = removed + prior_peak + np.log(total) - (plan.n - 1) * s
    return np.vstack([height, np.vstack([ordinary, total - share, outlying, share, counts]) / total])
